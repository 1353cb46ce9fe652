"""The four kinds of network: random, a table of delays, a topology, and coordinates alone.

Each knows its candidates for access points and sites whatever the seed, so that files can be
checked against them once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.generator import random_delays
from edgero_dist.inputs.locations import attach, locate, locations_of
from edgero_dist.inputs.sources import Files
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.geography import directions, great_circle_km
from edgero_dist.reading.graphs.topology import Topology
from edgero_dist.reading.names import CLOUD, Names
from edgero_dist.reading.notes import Doubt, listing, quoted
from edgero_dist.reading.tables.matrices import Matrix
from edgero_dist.reading.tables.places import PlaceTable
from edgero_dist.wording import counted

_LINKED_NODE = np.dtype([("node", np.int64), ("km", float)])
"""A node of a topology, and a place's distance from it."""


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
    nodes: Any = None
    """An array of where each lies, in the terms of its network's `delays`."""
    table: PlaceTable | None = None


class DelaySettings(NamedTuple):
    """What delays depend on, apart from files."""

    seed: int
    attachment_rate: int
    link_ms: tuple[float, float]
    km_per_ms: float


@dataclass(frozen=True, eq=False)
class DelayNetwork:
    access_points: Candidates
    sites: Candidates
    delays: Callable[[Any, Any, DelaySettings], Floats]
    """From the `nodes` of access points to those of sites or, but for a table, access points."""
    notes: tuple[str, ...] = ()
    is_random: bool = False
    uses_speed: bool = False
    matrix: Floats | None = None
    cloud_delays: Floats | None = None
    """With `matrix`, what a table of delays states."""


def make_network(files: Files, generated_size: tuple[int, int]) -> DelayNetwork:
    access_points, sites = (
        Candidates(table.names, name, positions=table.positions, table=table) if table else None
        for name, table in (("demand", files.demand), ("sites", files.sites))
    )
    if files.history and not access_points:
        access_points = Candidates(files.history.names.take(files.history.places), "history")
    if files.delays and files.topology:
        raise InputError("delays and topology both give the delays; keep one.", "topology")
    if files.delays:
        with attributed_to("delays"):
            return _tabulated(access_points, sites, files.delays)
    if files.topology:
        with attributed_to("topology"):
            return _routed(access_points, sites, files.topology)
    if files.demand and files.sites:
        tables = (files.demand, files.sites)
        if any(column in table for table in tables for column in ("latitude", "longitude")):
            return DelayNetwork(
                _on_the_globe(files.demand, "demand"),
                _on_the_globe(files.sites, "sites"),
                lambda one, other, by: great_circle_km(one[:, None], other) / by.km_per_ms,
                ("Delays follow great circles; real fibre is longer.",),
                uses_speed=True,
            )
    return _random(access_points, sites, generated_size)


def _on_the_globe(places: PlaceTable, parameter: str) -> Candidates:
    with attributed_to(parameter):
        for column in ("latitude", "longitude"):
            if column not in places:
                raise InputError(
                    f"{places.names.file} has no column '{column}'. Give latitude and longitude "
                    f"in both sites and demand, or give delays or topology.{places.claims(column)}"
                )
        nodes = directions(places["latitude"], places["longitude"])
    return Candidates(places.names, parameter, positions=places.positions, nodes=nodes)


def _random(
    access_points: Candidates | None, sites: Candidates | None, size: tuple[int, int]
) -> DelayNetwork:
    mend = "For real ones, give delays or topology, or coordinates in sites and demand."
    notes = [Doubt(f"Delays are drawn at random, by seed. {mend}")] * bool(access_points or sites)
    access_points = access_points or _numbered("ap", size[0], "access_points")
    sites = sites or _numbered("en", size[1], "edge_nodes")
    return DelayNetwork(
        replace(access_points, nodes=np.arange(len(access_points.names))),
        replace(sites, nodes=-1 - np.arange(len(sites.names))),
        lambda origins, targets, by: random_delays(origins, targets, *by[:3]),
        tuple(notes),
        is_random=True,
    )


def _numbered(prefix: str, count: int, parameter: str) -> Candidates:
    names = tuple(f"{prefix}{index}" for index in range(count))
    return Candidates(Names("The generator", names, (parameter,) * count))


def _tabulated(
    named: Candidates | None, named_sites: Candidates | None, table: Matrix
) -> DelayNetwork:
    file, cloud = table.file, table.columns.index.get(CLOUD)
    access_points = named or _all_but(table.rows, {table.rows.index.get(CLOUD)})
    sites = named_sites or _all_but(table.columns, {cloud, *table.remarks})
    origins, of_origin = locations_of(access_points.names, access_points.table)
    targets, of_target = locations_of(sites.names, sites.table)
    if named and named_sites and _is_transposed(origins, targets, table):
        raise InputError(
            f"{file} runs from sites to access points, but access points must be its rows (or "
            "'from'), and sites its columns (or 'to'). Swap them with "
            f"{table.options.advice(transpose=not table.options.transpose)}."
        )
    rows = locate(access_points.names, access_points.table, table.rows, table.kinds[0])
    columns = locate(sites.names, sites.table, table.columns, table.kinds[1])
    matrix, notes = table.pick(rows, columns), list[str]()
    unused = table.rows.others(rows)
    unused += table.columns.others([*columns, *table.remarks, -1 if cloud is None else cloud])
    if unused and not table.is_square:
        notes.append(Doubt(f"{file}: ignored {listing(unused)}, named nowhere else."))
    asides = [at for at in table.remarks - {cloud} if np.isfinite(table.values[:, at]).any()]
    if asides and not named_sites:
        names = listing(table.columns.take(sorted(asides)).values)
        notes.append(Doubt(f"{file}: ignored {names}; name any site in sites."))
    if closed := int(np.isinf(matrix).sum()):
        notes.append(f"{file}: {counted(closed, 'pair')} cannot be used.")
        firsts = (np.unique(each, return_index=True)[1] for each in (of_origin, of_target))
        notes += _doubt_omissions(origins, targets, table, matrix[np.ix_(*firsts)])
    in_use = {*columns.tolist(), *(() if named_sites else table.remarks)}
    in_use |= set() if cloud is None else {cloud}
    if empty := [at for at in sorted(in_use) if np.isinf(table.values[rows, at]).all()]:
        notes.append(_doubt_empty_columns(table, empty, sites, columns))
    return DelayNetwork(
        replace(access_points, nodes=rows),
        replace(sites, nodes=columns),
        lambda *_: matrix,
        tuple(notes),
        matrix=matrix,
        cloud_delays=None if cloud is None else table.pick(rows, np.array([cloud]))[:, 0],
    )


def _doubt_empty_columns(table: Matrix, empty: list[int], sites: Candidates, columns: Ints) -> str:
    names = listing(table.columns.take(empty).values)
    problem = f"{table.file} has no delay at all to {names}, so no request goes there."
    closed = np.flatnonzero(np.isin(columns, empty)).tolist()
    owner, positions = (sites.names, closed) if sites.table and closed else (table.columns, empty)
    return Doubt(problem + owner.removal(positions, "If that is right"))


def _doubt_omissions(origins: Names, sites: Names, table: Matrix, matrix: Floats) -> Iterator[str]:
    """Latency matrices often leave out the diagonal or one triangle as going without saying."""
    rows, columns = table.rows.match(sites), table.columns.match(origins)
    way_back = np.isfinite(table.values[np.ix_(rows, columns)].T)
    way_back &= (rows >= 0) & (columns >= 0)[:, None]
    itself = sites.search(origins)[:, None] == np.arange(len(sites))
    for suspects, guess, option, value in (
        (way_back, "a delay counts both ways", "symmetric", True),
        (itself, "a place reaches itself at once", "diagonal", 0),
    ):
        omitted = np.argwhere(np.isinf(matrix) & suspects)
        if len(omitted) and option not in table.options.given:
            origin, site = origins.values[omitted[0, 0]], sites.values[omitted[0, 1]]
            yield Doubt(
                f"{table.file} leaves out {counted(len(omitted), 'pair')} that may be meant, "
                f"such as {quoted(origin)} to {quoted(site)}. If {guess}, write "
                f"{table.options.advice(**{option: value})}."
            )


def _all_but(names: Names, skipped: set[int | None]) -> Candidates:
    if not (kept := [at for at in names.natural_order() if at not in skipped]):
        raise InputError(f"{names.file} names no edge site or no access point; add one.")
    return Candidates(names.take(kept), "delays")


def _is_transposed(access_points: Names, sites: Names, table: Matrix) -> bool:
    def fits(rows: Names, columns: Names) -> bool:
        return min(table.rows.search(rows).min(), table.columns.search(columns).min()) >= 0

    return not fits(access_points, sites) and fits(sites, access_points)


def _routed(
    access_points: Candidates | None, sites: Candidates | None, graph: Topology
) -> DelayNetwork:
    """Nodes that no file names are drawn from those that reach the others, whatever the seed."""
    notes: list[str] = []
    (origins, from_km), (targets, to_km) = (
        attach(each.names, each.table, graph, notes) if each else (None, None)
        for each in (access_points, sites)
    )
    if targets is None:
        crowd = graph.part[graph.is_place] if origins is None else graph.part[origins]
        targets = np.flatnonzero(graph.is_place & (graph.part == np.bincount(crowd).argmax()))
    served = np.isin(graph.part, graph.part[targets])
    if origins is None:
        origins = np.flatnonzero(graph.is_place & served)
    if access_points and len(cut_off := np.flatnonzero(~served[origins])):
        names, mend = access_points.names, "Add the links that are missing, or a site in that part."
        mend += names.removal(cut_off, "To leave them out")
        lost = listing(names.take(cut_off).values)
        raise names.fault(cut_off[0], f"{lost} can reach no site in {graph.file}. {mend}")
    if not (access_points and sites) and not served.all():
        apart = listing(graph.names.take(np.flatnonzero(~served)).values)
        notes.append(Doubt(f"{graph.file}: {apart} are cut off and never drawn."))

    def at(nodes: Ints, km: Floats | None, named: Candidates | None) -> Candidates:
        places = named or Candidates(graph.names.take(nodes), drawn=True)
        positions = graph.positions[nodes] if places.positions is None else places.positions
        ends = np.rec.fromarrays([nodes, 0.0 * nodes if km is None else km], dtype=_LINKED_NODE)
        return replace(places, positions=positions, nodes=ends)

    def delays(one: Any, other: Any, by: DelaySettings) -> Floats:
        access_ms = np.add.outer(one.km, other.km) / by.km_per_ms
        return graph.delays(one.node, other.node, by.km_per_ms) + access_ms

    ends = at(origins, from_km, access_points), at(targets, to_km, sites)
    uses_speed = bool(graph.km.any() or any(each.nodes.km.any() for each in ends))
    return DelayNetwork(*ends, delays, tuple(notes), uses_speed=uses_speed)
