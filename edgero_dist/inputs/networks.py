"""The four kinds of network: random, a table of delays, a topology, and coordinates alone.

Each knows its candidates for access points and sites whatever the seed, so that files can be
checked against them once. A place is an index among the candidates.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.generator import RandomNetwork, numbered
from edgero_dist.inputs.geography import directions, great_circle_km
from edgero_dist.inputs.graphs.topology import Topology
from edgero_dist.inputs.names import CLOUD, Names
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.sources import Files
from edgero_dist.inputs.tables.matrices import Matrix
from edgero_dist.inputs.tables.places import Places
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class Candidates:
    """The places that may serve as access points, or as sites."""

    names: Names
    named_by: str | None = None
    """The parameter whose file lists exactly those in use; None if a parameter counts them."""
    drawn: bool = False
    """Whether each seed draws its own among them."""
    positions: Floats | None = None
    """Longitude and latitude, for drawing; NaN where unknown."""

    def count(self, asked: int) -> int:
        return min(asked, len(self.names)) if self.drawn else len(self.names)


class DelaySettings(NamedTuple):
    """What delays depend on, apart from files."""

    seed: int
    attachment_rate: int
    link_ms: tuple[float, float]
    km_per_ms: float


class Network:
    access_points: Candidates
    sites: Candidates
    notes: tuple[str, ...] = ()
    uses_speed = False
    cloud_delays: Floats | None = None
    topology: Topology | None = None

    def delays(self, access_points: Ints, sites: Ints, settings: DelaySettings) -> Floats:
        raise NotImplementedError

    def separations(self, access_points: Ints, others: Ints, settings: DelaySettings) -> Floats:
        """Return the delays between access points, from which regions are cut."""
        raise NotImplementedError


def make_network(files: Files, generated_size: tuple[int, int]) -> Network:
    access_points, sites = (
        table and Candidates(table.names, name, positions=table.positions)
        for name, table in (("demand", files.demand), ("sites", files.sites))
    )
    if files.history and not access_points:
        access_points = Candidates(files.history.names.take(files.history.places), "history")
    if files.delays and files.topology:
        raise InputError("delays and topology both give the delays; keep one.", "topology")
    if files.delays:
        with attributed_to("delays"):
            return TabulatedNetwork(access_points, sites, files.delays)
    if files.topology:
        with attributed_to("topology"):
            return RoutedNetwork(access_points, sites, files.topology)
    if files.demand and files.sites and access_points and sites:
        tables = (files.demand, files.sites)
        if any(column in table for table in tables for column in ("latitude", "longitude")):
            return DirectNetwork(access_points, sites, *tables)
    return GeneratedNetwork(access_points, sites, generated_size)


class GeneratedNetwork(Network):
    def __init__(
        self, access_points: Candidates | None, sites: Candidates | None, size: tuple[int, int]
    ) -> None:
        self.access_points = access_points or _numbered("ap", size[0], "access_points")
        self.sites = sites or _numbered("en", size[1], "edge_nodes")
        if access_points or sites:
            mend = "For real ones, give delays or topology, or coordinates in sites and demand."
            self.notes = (Doubt(f"Delays are drawn at random, by seed. {mend}"),)

    def delays(self, access_points: Ints, sites: Ints, settings: DelaySettings) -> Floats:
        graph = RandomNetwork(*settings[:3], len(access_points), len(sites))
        return graph.delays(graph.access_points[access_points], graph.sites[sites])

    def separations(self, access_points: Ints, others: Ints, settings: DelaySettings) -> Floats:
        graph = RandomNetwork(*settings[:3], len(access_points), 1)
        return graph.delays(graph.access_points[access_points], graph.access_points[others])


def _numbered(prefix: str, count: int, parameter: str) -> Candidates:
    return Candidates(Names("The generator", numbered(prefix, count), (parameter,) * count))


class TabulatedNetwork(Network):
    def __init__(
        self, access_points: Candidates | None, sites: Candidates | None, table: Matrix
    ) -> None:
        cloud = table.columns.index.get(CLOUD)
        self.access_points = access_points or _all_but(table.rows, {table.rows.index.get(CLOUD)})
        self.sites = sites or _all_but(table.columns, {cloud, *table.remarks})
        if access_points and sites and _is_transposed(access_points.names, sites.names, table):
            raise InputError(
                f"{table.rows.file} runs from sites to access points, but access points must be "
                "its rows (or 'from'), and sites its columns (or 'to'). Swap them with "
                f"{table.options.advice(transpose=not table.options.transpose)}."
            )
        rows = table.rows.locate(self.access_points.names, table.kinds[0])
        columns = table.columns.locate(self.sites.names, table.kinds[1])
        self.matrix = table.pick(rows, columns)
        if cloud is not None:
            self.cloud_delays = table.pick(rows, np.array([cloud]))[:, 0]
        square = table.rows.index.keys() <= table.columns.index.keys()
        unused = table.rows.others(rows)
        unused += table.columns.others([*columns, *table.remarks, -1 if cloud is None else cloud])
        notes: list[str] = []
        if unused and not square:
            notes.append(
                Doubt(f"{table.rows.file}: ignored {listing(unused)}, named nowhere else.")
            )
        asides = [at for at in table.remarks - {cloud} if np.isfinite(table.values[:, at]).any()]
        if asides and not sites:
            names = listing(table.columns.take(sorted(asides)).values)
            notes.append(Doubt(f"{table.rows.file}: ignored {names}; name any site in sites."))
        if closed := int(np.isinf(self.matrix).sum()):
            notes.append(f"{table.rows.file}: {counted(closed, 'pair')} cannot be used.")
            notes += self._doubt_omissions(table)
        self.notes = tuple(notes)

    def _doubt_omissions(self, table: Matrix) -> Iterator[str]:
        """Latency matrices often leave out the diagonal or one triangle as going without saying."""
        origins, sites = self.access_points.names, self.sites.names
        rows, columns = table.rows.search(sites), table.columns.search(origins)
        way_back = np.isfinite(table.values[np.ix_(rows, columns)].T)
        way_back &= (rows >= 0) & (columns >= 0)[:, None]
        itself = sites.search(origins)[:, None] == np.arange(len(sites))
        for suspects, guess, option in (
            (way_back, "a delay counts both ways", {"symmetric": True}),
            (itself, "a place reaches itself at once", {"diagonal": 0}),
        ):
            omitted = np.argwhere(np.isinf(self.matrix) & suspects)
            if len(omitted) and option.keys().isdisjoint(table.options.given):
                origin, site = omitted[0]
                yield Doubt(
                    f"{table.rows.file} leaves out {counted(len(omitted), 'pair')} that may be "
                    f"meant, such as {quoted(origins.values[origin])} to "
                    f"{quoted(sites.values[site])}. If {guess}, write "
                    f"{table.options.advice(**option)}."
                )

    def delays(self, access_points: Ints, sites: Ints, settings: DelaySettings) -> Floats:
        return self.matrix


def _all_but(names: Names, skipped: set[int | None]) -> Candidates:
    if not (kept := [at for at in names.natural_order() if at not in skipped]):
        raise InputError(f"{names.file} names no edge site or no access point; add one.")
    return Candidates(names.take(kept), "delays")


def _is_transposed(access_points: Names, sites: Names, table: Matrix) -> bool:
    def fits(rows: Names, columns: Names) -> bool:
        return min(table.rows.search(rows).min(), table.columns.search(columns).min()) >= 0

    return not fits(access_points, sites) and fits(sites, access_points)


class RoutedNetwork(Network):
    """Nodes that no file names are drawn from those that reach the others, whatever the seed."""

    topology: Topology

    def __init__(
        self, access_points: Candidates | None, sites: Candidates | None, topology: Topology
    ) -> None:
        self.topology, self.uses_speed, part = topology, bool(topology.km.any()), topology.part
        origins = topology.locate(access_points.names) if access_points else None
        targets = topology.locate(sites.names) if sites else None
        if targets is None:
            crowd = part[topology.is_place] if origins is None else part[origins]
            targets = np.flatnonzero(topology.is_place & (part == np.bincount(crowd).argmax()))
        served = np.isin(part, part[targets])
        if origins is None:
            origins = np.flatnonzero(topology.is_place & served)
        self._origins, self._targets = origins, targets
        self.access_points, self.sites = self._at(origins, access_points), self._at(targets, sites)
        if len(cut_off := np.flatnonzero(~served[origins])):
            raise self.access_points.names.fault(
                cut_off[0],
                f"{listing(self.access_points.names.take(cut_off).values)} can reach no site in "
                f"{topology.names.file}. Add the links that are missing, name a site in that part "
                "of the network, or leave these access points out.",
            )
        if not (access_points and sites) and not served.all():
            apart = listing(topology.names.take(np.flatnonzero(~served)).values)
            self.notes = (Doubt(f"{topology.names.file}: {apart} are cut off and never drawn."),)

    def _at(self, nodes: Ints, named: Candidates | None) -> Candidates:
        places = named or Candidates(self.topology.names.take(nodes), drawn=True)
        if places.positions is not None:
            return places
        return replace(places, positions=self.topology.positions[nodes])

    def delays(self, access_points: Ints, sites: Ints, settings: DelaySettings) -> Floats:
        origins = self._origins[access_points]
        return self.topology.delays(origins, self._targets[sites], settings.km_per_ms)

    def separations(self, access_points: Ints, others: Ints, settings: DelaySettings) -> Floats:
        origins = self._origins[access_points]
        return self.topology.delays(origins, self._origins[others], settings.km_per_ms)


class DirectNetwork(Network):
    """Fibre along the great circle between each access point and each site."""

    uses_speed = True
    notes = ("Delays follow great circles; real fibre is longer.",)

    def __init__(self, access_points: Candidates, sites: Candidates, *tables: Places) -> None:
        self.access_points, self.sites = access_points, sites
        self._origins, self._targets = map(_directions, tables, ("demand", "sites"))

    def delays(self, access_points: Ints, sites: Ints, settings: DelaySettings) -> Floats:
        km = great_circle_km(self._origins[access_points, None], self._targets[sites])
        return km / settings.km_per_ms

    def separations(self, access_points: Ints, others: Ints, settings: DelaySettings) -> Floats:
        km = great_circle_km(self._origins[access_points, None], self._origins[others])
        return km / settings.km_per_ms


def _directions(places: Places, parameter: str) -> Floats:
    with attributed_to(parameter):
        for column in ("latitude", "longitude"):
            if column not in places:
                raise InputError(
                    f"{places.names.file} has no column '{column}'. Give latitude and longitude "
                    "in both sites and demand, or give delays or topology."
                )
        return directions(places["latitude"], places["longitude"])
