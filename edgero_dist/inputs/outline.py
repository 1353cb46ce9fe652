"""One point's files, matched with each other by name. Nothing here depends on the seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import Names
from edgero_dist.inputs.networks import (
    DirectNetwork,
    GeneratedNetwork,
    Network,
    Roster,
    RoutedNetwork,
    TabulatedNetwork,
)
from edgero_dist.inputs.notes import Doubt, listing
from edgero_dist.inputs.sources import Files, Sources, blaming
from edgero_dist.inputs.tables.histories import History
from edgero_dist.inputs.tables.places import SITE_VALUES, Places
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats


@dataclass(frozen=True, eq=False)
class Outline:
    """Histories have a column for each candidate access point."""

    files: Files
    network: Network
    history: Floats | None
    test_history: Floats | None
    notes: tuple[str, ...]

    @property
    def estimates_forecast(self) -> bool:
        return self.history is not None and not self.has("demand", "forecast")

    def has(self, table: str, column: str) -> bool:
        """Whether `sites` or `demand` is given and has the column."""
        places = getattr(self.files, table)
        return places is not None and column in places

    def gaps(self) -> Iterator[tuple[str, Places, list[str]]]:
        """Yield `sites` and `demand`, each with the columns that it leaves to the generator."""
        wanted = {"sites": SITE_VALUES, "demand": ("forecast",) if self.history is None else ()}
        for parameter, columns in wanted.items():
            table = getattr(self.files, parameter)
            if table and (absent := [column for column in columns if column not in table]):
                yield parameter, table, absent

    def size(self, parameters: Parameters) -> tuple[int, int]:
        """Return the true numbers of access points and sites."""
        points, sites = self.network.points, self.network.sites
        return _count(points, parameters.access_points), _count(sites, parameters.edge_nodes)


def _count(roster: Roster, asked: int) -> int:
    return min(asked, len(roster.names)) if roster.shuffled else len(roster.names)


def outline_of(parameters: Parameters, sources: Sources) -> Outline:
    files = sources.files(parameters)
    if files.delays and files.topology:
        raise InputError("delays and topology both give the delays; keep one.", "topology")
    generated = not (files.delays or files.topology)
    return _outline(files, (parameters.access_points, parameters.edge_nodes) if generated else None)


@lru_cache(maxsize=32)
def _outline(files: Files, generated_size: tuple[int, int] | None) -> Outline:
    network = _network(files, generated_size)
    notes = [note for file in files if file for note in file.notes]
    observed: list[Floats | None] = []
    for parameter, history in (("history", files.history), ("test_history", files.test_history)):
        with blaming(parameter):
            observed.append(_observed(history, network.points.names, notes) if history else None)
    return Outline(files, network, observed[0], observed[1], (*notes, *network.notes))


def _network(files: Files, generated_size: tuple[int, int] | None) -> Network:
    sites = Roster(files.sites.names, "sites") if files.sites else None
    points = Roster(files.demand.names, "demand") if files.demand else None
    if files.history and not points:
        points = Roster(files.history.names.take(files.history.places), "history")
    if files.delays:
        with blaming("delays"):
            return TabulatedNetwork(points, sites, files.delays)
    if files.topology:
        with blaming("topology"):
            return RoutedNetwork(points, sites, files.topology)
    if files.demand and files.sites:
        tables = (files.demand, files.sites)
        if any(column in table for table in tables for column in ("latitude", "longitude")):
            return DirectNetwork(*tables)
    assert generated_size is not None
    return GeneratedNetwork(points, sites, generated_size)


def _observed(history: History, points: Names, notes: list[str]) -> Floats:
    columns = history.names.locate(points, "demand")
    if len(unused := np.setdiff1d(history.places, columns)):
        names = listing(history.names.take(unused).values)
        notes.append(Doubt(f"{history.names.file}: ignored {names}, which are not access points."))
    return history.pick(columns)
