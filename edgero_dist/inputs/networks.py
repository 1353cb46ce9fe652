"""The four kinds of network: random, a table of delays, a topology, and coordinates alone.

Each knows its candidates for access points and sites whatever the seed, so that files can be
checked against them once.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.generator import numbered, random_network
from edgero_dist.inputs.geography import directions, great_circle_km
from edgero_dist.inputs.graphs.topology import Topology
from edgero_dist.inputs.names import CLOUD, Names
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.sources import blaming
from edgero_dist.inputs.tables.matrices import Matrix
from edgero_dist.inputs.tables.places import Places
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class Roster:
    """The candidates for one role."""

    names: Names
    named_by: str | None = None
    """The parameter whose file lists exactly those in use; None if a parameter counts them."""
    shuffled: bool = False
    """Whether each seed draws its own among them."""


class Physics(NamedTuple):
    """What delays depend on, apart from files."""

    seed: int
    attachment_rate: int
    link_ms: tuple[float, float]
    km_per_ms: float


class Network:
    """Delays between positions in `points` and positions in `sites`."""

    points: Roster
    sites: Roster
    notes: tuple[str, ...] = ()
    uses_speed = False
    cloud_delays: Floats | None = None

    def delays(self, points: Ints, sites: Ints, physics: Physics) -> Floats:
        raise NotImplementedError

    def separations(self, points: Ints, others: Ints, physics: Physics) -> Floats:
        """Return the delays between access points, from which regions are cut."""
        raise NotImplementedError


class GeneratedNetwork(Network):
    def __init__(self, points: Roster | None, sites: Roster | None, size: tuple[int, int]) -> None:
        self.points = points or _numbered_roster("ap", size[0], "access_points")
        self.sites = sites or _numbered_roster("en", size[1], "edge_nodes")
        if points or sites:
            mend = "For real ones, give delays or topology, or coordinates in sites and demand."
            self.notes = (Doubt(f"Delays are drawn at random, by seed. {mend}"),)

    def delays(self, points: Ints, sites: Ints, physics: Physics) -> Floats:
        graph = random_network(*physics[:3], len(points), len(sites))
        return graph.delays(graph.points[points], graph.sites[sites])

    def separations(self, points: Ints, others: Ints, physics: Physics) -> Floats:
        graph = random_network(*physics[:3], len(points), 1)
        return graph.delays(graph.points[points], graph.points[others])


def _numbered_roster(prefix: str, count: int, parameter: str) -> Roster:
    return Roster(Names("The generator", numbered(prefix, count), (parameter,) * count))


class TabulatedNetwork(Network):
    def __init__(self, points: Roster | None, sites: Roster | None, table: Matrix) -> None:
        cloud = table.columns.index.get(CLOUD)
        self.points = points or _all_but(table.rows, {table.rows.index.get(CLOUD)})
        self.sites = sites or _all_but(table.columns, {cloud, *table.remarks})
        if points and sites and _is_transposed(points.names, sites.names, table):
            raise InputError(
                f"{table.rows.file} runs from sites to access points. Swap them: access points "
                "are its rows (or 'from'), and sites its columns (or 'to')."
            )
        rows = table.rows.locate(self.points.names, table.kinds[0])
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

    def _doubt_omissions(self, table: Matrix) -> list[str]:
        """Latency matrices often leave out the diagonal or one triangle as going without saying."""
        points, sites = self.points.names, self.sites.names
        rows, columns = table.rows.search(sites), table.columns.search(points)
        way_back = np.isfinite(table.values[np.ix_(rows, columns)].T)
        way_back &= (rows >= 0) & (columns >= 0)[:, None]
        itself = sites.search(points)[:, None] == np.arange(len(sites))
        if not len(omitted := np.argwhere(np.isinf(self.matrix) & (way_back | itself))):
            return []
        point, site = omitted[0]
        return [
            Doubt(
                f"{table.rows.file} leaves out {counted(len(omitted), 'pair')} that may be meant, "
                f"such as {quoted(points.values[point])} to {quoted(sites.values[site])}. Fill "
                "them in if so: a delay counts one way only, and a place needs one to itself."
            )
        ]

    def delays(self, points: Ints, sites: Ints, physics: Physics) -> Floats:
        return self.matrix


def _all_but(names: Names, skipped: set[int | None]) -> Roster:
    if not (kept := [at for at in names.natural_order() if at not in skipped]):
        raise InputError(f"{names.file} names no edge site or no access point; add one.")
    return Roster(names.take(kept), "delays")


def _is_transposed(points: Names, sites: Names, table: Matrix) -> bool:
    def fits(rows: Names, columns: Names) -> bool:
        return min(table.rows.search(rows).min(), table.columns.search(columns).min()) >= 0

    return not fits(points, sites) and fits(sites, points)


class RoutedNetwork(Network):
    """Nodes that no file names are drawn from those that reach the others, whatever the seed."""

    def __init__(self, points: Roster | None, sites: Roster | None, topology: Topology) -> None:
        self._topology = topology
        self.uses_speed = bool(topology.km.any())
        part = topology.part
        point_nodes = topology.locate(points.names) if points else None
        site_nodes = topology.locate(sites.names) if sites else None
        if site_nodes is None:
            crowd = part[topology.is_place] if point_nodes is None else part[point_nodes]
            site_nodes = np.flatnonzero(topology.is_place & (part == np.bincount(crowd).argmax()))
        served = np.isin(part, part[site_nodes])
        if point_nodes is None:
            point_nodes = np.flatnonzero(topology.is_place & served)
        self._point_nodes, self._site_nodes = point_nodes, site_nodes
        self.points = points or Roster(topology.names.take(point_nodes), shuffled=True)
        self.sites = sites or Roster(topology.names.take(site_nodes), shuffled=True)
        if len(cut_off := np.flatnonzero(~served[point_nodes])):
            raise self.points.names.fault(
                cut_off[0],
                f"{listing(self.points.names.take(cut_off).values)} can reach no site in "
                f"{topology.names.file}. Add the links that are missing, name a site in that part "
                "of the network, or leave these access points out.",
            )
        if not (points and sites) and not served.all():
            apart = listing(topology.names.take(np.flatnonzero(~served)).values)
            self.notes = (Doubt(f"{topology.names.file}: {apart} are cut off and never drawn."),)

    def delays(self, points: Ints, sites: Ints, physics: Physics) -> Floats:
        nodes = self._point_nodes[points], self._site_nodes[sites]
        return self._topology.delays(*nodes, physics.km_per_ms)

    def separations(self, points: Ints, others: Ints, physics: Physics) -> Floats:
        nodes = self._point_nodes[points], self._point_nodes[others]
        return self._topology.delays(*nodes, physics.km_per_ms)


class DirectNetwork(Network):
    """Fibre along the great circle between each access point and each site."""

    uses_speed = True

    def __init__(self, demand: Places, sites: Places) -> None:
        self.points, self.sites = Roster(demand.names, "demand"), Roster(sites.names, "sites")
        self._point_spots, self._site_spots = _spots(demand, "demand"), _spots(sites, "sites")
        self.notes = ("Delays follow great circles; real fibre is longer.",)

    def delays(self, points: Ints, sites: Ints, physics: Physics) -> Floats:
        km = great_circle_km(self._point_spots[points, None], self._site_spots[sites])
        return km / physics.km_per_ms

    def separations(self, points: Ints, others: Ints, physics: Physics) -> Floats:
        km = great_circle_km(self._point_spots[points, None], self._point_spots[others])
        return km / physics.km_per_ms


def _spots(places: Places, parameter: str) -> Floats:
    with blaming(parameter):
        for column in ("latitude", "longitude"):
            if column not in places:
                raise InputError(
                    f"{places.names.file} has no column '{column}'. Give latitude and longitude "
                    "in both sites and demand, or give delays or topology."
                )
        return directions(places["latitude"], places["longitude"])
