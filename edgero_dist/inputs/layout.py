"""Where a seed puts the access points and sites, and the delays and regions that follow."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgero_dist.inputs.networks import Candidates, DelaySettings, GeneratedNetwork, Network
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.instance import Geography
from edgero_dist.problem.streams import stream


class Chosen(NamedTuple):
    """The candidates that serve as access points, or as sites."""

    indices: Ints
    names: tuple[str, ...]
    positions: Floats | None


class Layout(NamedTuple):
    access_points: Chosen
    sites: Chosen
    delays: Floats
    geography: Geography


@lru_cache(maxsize=128)
def lay_out(network: Network, size: tuple[int, int], settings: DelaySettings) -> Layout:
    access_points = _choose(network.access_points, size[0], settings.seed, "network.points")
    sites = _choose(network.sites, size[1], settings.seed, "network.sites")
    graph = network.topology
    links, nodes = (graph.links, graph.node_positions) if graph else ((), {})
    geography = Geography(access_points.positions, sites.positions, links, nodes)
    delays = network.delays(access_points.indices, sites.indices, settings)
    return Layout(access_points, sites, delays, geography)


def _choose(candidates: Candidates, count: int, seed: int, purpose: str) -> Chosen:
    indices = np.arange(count)
    if candidates.drawn:
        indices = stream(seed, purpose).permutation(len(candidates.names))[:count]
    positions = None if candidates.positions is None else candidates.positions[indices]
    known = positions is not None and not np.isnan(positions).any()
    names = tuple(candidates.names.values[at] for at in indices)
    return Chosen(indices, names, positions if known else None)


@lru_cache(maxsize=128)
def cut_regions(
    network: Network, size: tuple[int, int], settings: DelaySettings, count: int
) -> Ints:
    """Give each access point to the nearest of `count` access points that serve as centres.

    Drawn access points are in random order, so the first ones serve, and more access points
    leave the earlier ones in their regions. Of named ones, each centre is the farthest from those
    before it.
    """
    places = lay_out(network, size, settings).access_points.indices
    if count >= len(places):
        return np.arange(len(places))
    if network.access_points.drawn or isinstance(network, GeneratedNetwork):
        centres = list(range(count))
        separations = network.separations(places, places[centres], settings)
    else:
        centres, columns = [], []
        nearest = network.separations(places, places[:1], settings)[:, 0]
        for _ in range(count):
            nearest[centres] = -1.0
            centres.append(int(nearest.argmax()))
            columns.append(network.separations(places, places[centres[-1:]], settings)[:, 0])
            nearest = np.minimum(nearest, columns[-1]) if columns[1:] else columns[0].copy()
        separations = np.column_stack(columns)
    region = separations.argmin(axis=1)
    region[centres] = np.arange(count)  # two centres may lie at the same spot
    return region
