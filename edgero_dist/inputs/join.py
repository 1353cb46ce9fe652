"""One point's tables, matched with each other by name. Nothing here depends on the seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgero_dist.errors import attributed_to
from edgero_dist.inputs.networks import Candidates, DelayNetwork, make_network
from edgero_dist.inputs.planner_terms import Terms, join_terms
from edgero_dist.inputs.sources import Files
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.reading.option_checks import HISTORIES
from edgero_dist.reading.tables.places import SITE_VALUES, PlaceTable

_NO_COLUMNS: dict[str, Floats] = {}


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every array is in the order of the network's candidates."""

    files: Files
    network: DelayNetwork
    sites: PlaceTable | dict[str, Floats]
    demand: PlaceTable | dict[str, Floats]
    """With `sites`: that table's columns, and none where there is no table."""
    history: Floats | None
    test_history: Floats | None
    scenarios: Floats | None
    terms: Terms
    notes: tuple[str, ...]

    @property
    def estimates_forecast(self) -> bool:
        return self.history is not None and "forecast" not in self.demand

    def absent_columns(self) -> Iterator[tuple[str, PlaceTable, list[str]]]:
        """Yield `sites` and `demand`, each with the columns that it leaves to the generator."""
        wanted = {"sites": SITE_VALUES, "demand": ("forecast",) if self.history is None else ()}
        for parameter, columns in wanted.items():
            table = getattr(self.files, parameter)
            if table and (absent := [column for column in columns if column not in table]):
                yield parameter, table, absent

    def size(self, parameters: Parameters) -> tuple[int, int]:
        """Return the true numbers of access points and sites."""
        return (
            _count(self.network.access_points, parameters.access_points),
            _count(self.network.sites, parameters.edge_nodes),
        )


def _count(candidates: Candidates, asked: int) -> int:
    return min(asked, len(candidates.names)) if candidates.drawn else len(candidates.names)


def join_files(files: Files, parameters: Parameters) -> Inputs:
    size = (parameters.access_points, parameters.edge_nodes)
    return _join(files, (0, 0) if files.delays or files.topology else size)


@lru_cache(maxsize=32)
def _join(files: Files, generated_size: tuple[int, int]) -> Inputs:
    network = make_network(files, generated_size)
    notes = [note for file in files if file for note in file.notes]
    history, test, scenarios = (_periods(files, name, network, notes) for name in HISTORIES)
    terms = join_terms(files, network, notes)
    sites, demand = files.sites or _NO_COLUMNS, files.demand or _NO_COLUMNS
    notes += network.notes
    return Inputs(files, network, sites, demand, history, test, scenarios, terms, tuple(notes))


def _periods(
    files: Files, parameter: str, network: DelayNetwork, notes: list[str]
) -> Floats | None:
    if (history := getattr(files, parameter)) is None:
        return None
    with attributed_to(parameter):
        columns = history.names.locate(network.access_points.names, "demand")
        if len(unused := np.setdiff1d(history.places, columns)):
            problem = f"ignored {listing(history.names.take(unused).values)}"
            notes.append(Doubt(f"{history.file}: {problem}, which are not access points."))
        return history.pick(columns)
