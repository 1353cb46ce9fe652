"""How long each link of a topology is: its delay, else its length, else its ends' distance."""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading import geography
from edgero_dist.reading.graphs.graph_files import RawGraph
from edgero_dist.reading.graphs.measures import DELAY, LENGTH, offer, read_measure, sounding_like
from edgero_dist.reading.names import Names
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.tables.numbers import MISSING, read_number
from edgero_dist.wording import counted

_SAME_PLACE_KM = 1e-3
_MEND = (
    "Give the links a 'delay' in ms or a 'length' in km, or the nodes a 'Latitude' and a "
    "'Longitude'. If other attributes hold these, name them in `columns` under read.topology."
)


class Links(NamedTuple):
    """A link's delay is `ms` + `km` / speed. One of the two is zero; `km` is NaN if unknown."""

    ms: Floats
    km: Floats
    summary: str


def components(count: int, ends: Ints) -> Ints:
    """Label each node with the connected part that it lies in."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    adjacency = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return connected_components(adjacency, directed=False)[1].astype(np.int64)


def measure_links(graph: RawGraph, names: Names, ends: Ints) -> Links:
    """Measure the links of a graph whose nodes are in the order of `names`."""
    titles = [f"{names.values[one]} – {names.values[other]}" for one, other in ends]

    ms, km = (read_measure(graph, measure, titles) for measure in (DELAY, LENGTH))
    by_delay = ~np.isnan(ms)
    by_length = ~by_delay & ~np.isnan(km)
    open_links = ~by_delay & ~by_length
    part = components(len(names), ends)
    if open_links.any():
        longitude, latitude = read_positions(graph, names).T
        spots = geography.directions(latitude, longitude)
        unplaced = np.isnan(spots[:, 0])
        km = np.where(np.isnan(km), _distances(spots, ends, part), km)
        guessed = ends[open_links & ~np.isnan(km)].ravel()
        if len(guessed := np.unique(guessed[unplaced[guessed]])):
            graph.doubt(
                f"{listing(names.take(guessed).values)} have no coordinates. Each was put amid "
                "its neighbours or, at a dead end, a median link away."
            )
    # Unknown attributes may be a better measure than the one that a link got.
    among = {DELAY: ~by_delay, LENGTH: open_links}
    unread = {measure: sounding_like(graph, measure, among[measure]) for measure in among}
    if offers := " ".join(offer(graph, m, keys[0]) for m, keys in unread.items() if keys):
        keys = sorted({key for keys in unread.values() for key in keys})
        graph.doubt(f"ignored the links' {listing(keys)}. {offers}")
    km[by_delay] = 0.0
    if (unknown := np.isnan(km)).any():
        nodes = listing(names.take(np.unique(ends[unknown])).values)
        if unknown.all() or np.isin(part[ends[unknown, 0]], part[ends[~unknown, 0]]).any():
            if not offers and any("weight" in link for link in graph.links):
                offers = " ".join(offer(graph, measure, "weight") for measure in (DELAY, LENGTH))
            raise InputError(
                f"{graph.file} has no usable distances for {counted(int(unknown.sum()), 'link')}, "
                f"between the nodes {nodes}. {offers or _MEND}"
            )
        graph.doubt(f"left out the links of {nodes}, which have no distances.")
    ms[~by_delay] = 0.0
    if zero := int(np.sum(ms + km == 0)):
        graph.note(f"took {counted(zero, 'link')} of zero length to have no delay.")
    origins = {"delay": by_delay, "length": by_length, "coordinates": open_links & ~unknown}
    summary = ", ".join(f"{by.sum():,} by {origin}" for origin, by in origins.items() if by.any())
    return Links(ms, km, summary)


def read_positions(graph: RawGraph, names: Names, *, strict: bool = True) -> Floats:
    """Return each node's longitude and latitude; NaN where absent or, unless `strict`, faulty."""
    degrees = np.full((len(names), 2), math.nan)
    axes = ((geography.LONGITUDE_WORDS, 360), (geography.LATITUDE_WORDS, 90))
    for axis, (words, limit) in enumerate(axes):
        keys = graph.keys_for(words[0], words, graph.nodes)
        for at, node in enumerate(graph.nodes):
            text = next((node[key] for key in keys if node.get(key)), "")
            if abs(value := read_number(text.replace(",", "."))) <= limit:
                degrees[at, axis] = value
            elif strict and text and text.casefold() not in MISSING:
                problem = f"must be decimal degrees from {-limit} to {limit}"
                raise names.fault(at, f"the {words[0]} {quoted(text)} {problem}; mend it.")
    degrees[np.isnan(degrees).any(axis=1)] = math.nan
    return degrees


def _distances(spots: Floats, ends: Ints, part: Ints) -> Floats:
    """Return each link's great-circle length, with a node of no position amid its neighbours."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import laplacian
    from scipy.sparse.linalg import spsolve

    placed = ~np.isnan(spots[:, 0])
    free = np.flatnonzero(~placed & np.isin(part, part[placed]))
    spots = spots.copy()
    if len(free):
        pairs = np.unique(np.vstack([ends, ends[:, ::-1]]), axis=0)
        adjacency = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(spots),) * 2)
        balance = laplacian(adjacency).tocsr()[free]
        pull = -balance[:, np.flatnonzero(placed)] @ spots[placed]
        spots[free] = spsolve(balance[:, free].tocsc(), pull)
    km = geography.great_circle_km(spots[ends[:, 0]], spots[ends[:, 1]])
    # A dead end falls onto its neighbour, and a link of no length would flatter it.
    collapsed = ~placed[ends].all(axis=1) & (km < _SAME_PLACE_KM)
    real = km[km >= _SAME_PLACE_KM]
    km[collapsed] = np.median(real) if len(real) else math.nan
    return km
