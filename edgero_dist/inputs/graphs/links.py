"""How long each link of a topology is: its delay, else its length, else its ends' distance."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import (
    LATITUDE_WORDS,
    LONGITUDE_WORDS,
    directions,
    great_circle_km,
)
from edgero_dist.inputs.graphs.graph_files import Attributes, RawGraph
from edgero_dist.inputs.names import Names
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.tables.numbers import AMBIGUOUS, MISSING, read_number
from edgero_dist.inputs.tables.table import LARGEST
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.wording import counted

_SAME_PLACE_KM = 1e-3
_MEND = (
    "Give the links a 'delay' in ms or a 'length' in km, or the nodes a 'Latitude' and a "
    "'Longitude'; or give a table as delays instead."
)


def _spellings(words: tuple[str, ...], units: Mapping[str, float]) -> dict[str, float]:
    """Return each attribute name, with or without a unit, and the factor to our unit."""
    bare = [prefix + word for word in words for prefix in ("", "link_")]
    with_units = {
        form.format(word, unit): factor
        for word in bare
        for unit, factor in units.items()
        for form in ("{}_{}", "{}{}", "{}_({})", "{}_[{}]")
    }
    return dict.fromkeys(bare, 1.0) | with_units


_MS = {"ms": 1.0, "s": 1e3, "us": 1e-3, "μs": 1e-3, "ns": 1e-6}
_KM = {"km": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}
_DELAYS = _spellings(("delay", "latency"), _MS)
_LENGTHS = _spellings(("length", "distance", "dist"), _KM) | {"km": 1.0}


@dataclass(frozen=True, eq=False)
class Links:
    """A link's delay is `ms` + `km` / speed. One of the two is zero; `km` is NaN if unknown."""

    ms: Floats
    km: Floats
    summary: str
    notes: tuple[str, ...]


def components(count: int, ends: Ints) -> Ints:
    """Label each node with the connected part that it lies in."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    adjacency = coo_array((np.ones(len(ends)), tuple(ends.T)), shape=(count, count))
    return connected_components(adjacency, directed=False)[1].astype(np.int64)


def measure_links(graph: RawGraph, names: Names, ends: Ints) -> Links:
    """Measure the links of a graph whose nodes are in the order of `names`."""
    titles = [f"{names.values[one]} – {names.values[other]}" for one, other in ends]

    def stated(words: Mapping[str, float], units: Mapping[str, float]) -> Floats:
        pairs = zip(graph.links, titles, strict=True)
        return np.array([_measure(link, words, units, graph.file, title) for link, title in pairs])

    ms, km = stated(_DELAYS, _MS), stated(_LENGTHS, _KM)
    by_delay = ~np.isnan(ms)
    by_length = ~by_delay & ~np.isnan(km)
    open_links = ~by_delay & ~by_length
    part = components(len(names), ends)
    notes: list[str] = []
    if open_links.any():
        spots = _positions(graph, names)
        unplaced = np.isnan(spots[:, 0])
        km = np.where(np.isnan(km), _distances(spots, ends, part), km)
        guessed = ends[open_links & ~np.isnan(km)].ravel()
        if len(guessed := np.unique(guessed[unplaced[guessed]])):
            notes.append(
                Doubt(
                    f"{graph.file}: {listing(names.take(guessed).values)} have no coordinates. "
                    "Each was put amid its neighbours or, at a dead end, a median link away."
                )
            )
    if unread := _unread_measures(graph, by_delay, open_links):
        notes.append(
            Doubt(
                f"{graph.file}: ignored the links' {listing(unread)}. Call a one-way delay in ms "
                "'delay', or a length in km 'length'."
            )
        )
    km[by_delay] = 0.0
    if (unknown := np.isnan(km)).any():
        nodes = listing(names.take(np.unique(ends[unknown])).values)
        if unknown.all() or np.isin(part[ends[unknown, 0]], part[ends[~unknown, 0]]).any():
            raise InputError(
                f"{graph.file} has no usable distances for {counted(int(unknown.sum()), 'link')}, "
                f"between the nodes {nodes}. {_MEND}"
            )
        notes.append(
            Doubt(f"{graph.file}: left out the links of {nodes}, which have no distances.")
        )
    ms[~by_delay] = 0.0
    if zero := int(np.sum(ms + km == 0)):
        notes.append(f"{graph.file}: took {counted(zero, 'link')} of zero length to have no delay.")
    origins = {"delay": by_delay, "length": by_length, "coordinates": open_links & ~unknown}
    summary = ", ".join(f"{by.sum():,} by {origin}" for origin, by in origins.items() if by.any())
    return Links(ms, km, summary, tuple(notes))


def _unread_measures(graph: RawGraph, by_delay: Flags, open_links: Flags) -> list[str]:
    """Return unknown attributes that sound like a better measure than the one a link got."""
    unread = set()
    for sound, measured in (("delay|latency|rtt", by_delay), ("length|dist", ~open_links)):
        keys = {key for at in np.flatnonzero(~measured) for key in graph.links[at]}
        unread |= {key for key in keys if re.search(sound, key)}
    return sorted(unread - _DELAYS.keys() - _LENGTHS.keys())


def _measure(
    link: Attributes, words: Mapping[str, float], units: Mapping[str, float], file: str, title: str
) -> float:
    for key in sorted(link.keys() & words.keys()):
        if (text := link[key]) and text.casefold() not in MISSING:
            unit = re.search(r"[^\W\d]*$", text[-8:].casefold())[0]  # type: ignore[index]
            digits = text[: len(text) - len(unit)].strip()
            value = _number(digits) * (units.get(unit, math.nan) if unit else words[key])
            if not 0 <= value <= LARGEST:
                raise InputError(
                    f"{file}, link {quoted(title)}: its {key} is {quoted(text)}. Write a number "
                    f"of at least 0 without commas, in {next(iter(units))}."
                )
            return value
    return math.nan


def _number(text: str) -> float:
    return math.nan if "," in text and AMBIGUOUS.fullmatch(text) else read_number(text)


def _positions(graph: RawGraph, names: Names) -> Floats:
    """Return each node's direction from the centre of the Earth; NaN without coordinates."""
    degrees = np.full((2, len(names)), math.nan)
    for at, node in enumerate(graph.nodes):
        for axis, (words, limit) in enumerate(((LATITUDE_WORDS, 90), (LONGITUDE_WORDS, 360))):
            text = next((node[word] for word in words if node.get(word)), "")
            if text and text.casefold() not in MISSING:
                degrees[axis, at] = read_number(text.replace(",", "."))
                if not abs(degrees[axis, at]) <= limit:
                    problem = f"must be decimal degrees from {-limit} to {limit}"
                    raise names.fault(at, f"the {words[0]} {quoted(text)} {problem}; mend it.")
    return directions(*degrees)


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
    km = great_circle_km(spots[ends[:, 0]], spots[ends[:, 1]])
    # A dead end falls onto its neighbour, and a link of no length would flatter it.
    collapsed = ~placed[ends].all(axis=1) & (km < _SAME_PLACE_KM)
    real = km[km >= _SAME_PLACE_KM]
    km[collapsed] = np.median(real) if len(real) else math.nan
    return km
