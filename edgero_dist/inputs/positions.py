"""Where a seed puts the access points and sites, and the delays and regions that follow."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edgero_dist.inputs.join import Inputs
from edgero_dist.inputs.networks import Candidates, DelaySettings
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.instance import Geography
from edgero_dist.problem.streams import stream


class Positions(NamedTuple):
    """`access_points` and `sites` are indices among the network's candidates."""

    access_points: Ints
    sites: Ints
    access_point_names: tuple[str, ...]
    site_names: tuple[str, ...]
    delays: Floats
    geography: Geography


@lru_cache(maxsize=128)
def lay_out(inputs: Inputs, size: tuple[int, int], settings: DelaySettings) -> Positions:
    network, graph, seed = inputs.network, inputs.files.topology, settings.seed
    rows, row_names, row_positions = choose(network.access_points, size[0], seed, "points")
    sites, site_names, site_positions = choose(network.sites, size[1], seed, "sites")
    delays = network.delays(network.access_points.nodes[rows], network.sites.nodes[sites], settings)
    links, nodes = (graph.links, graph.node_positions) if graph else ((), {})
    geography = Geography(row_positions, site_positions, links, nodes)
    return Positions(rows, sites, row_names, site_names, delays, geography)


def choose(
    places: Candidates, count: int, seed: int, role: str
) -> tuple[Ints, tuple[str, ...], Floats | None]:
    chosen = np.arange(count)
    if places.drawn:
        chosen = stream(seed, f"network.{role}").permutation(len(places.names))[:count]
    positions = None if places.positions is None else places.positions[chosen]
    known = positions is not None and not np.isnan(positions).any()
    return chosen, tuple(places.names.values[at] for at in chosen), positions if known else None


@lru_cache(maxsize=128)
def cut_regions(inputs: Inputs, size: tuple[int, int], settings: DelaySettings, count: int) -> Ints:
    """Give each access point to the nearest of `count` access points that serve as centres.

    Drawn access points are in random order, so the first ones serve, and more access points
    leave the earlier ones in their regions. Of named ones, each centre is the farthest from those
    before it.
    """
    network = inputs.network
    nodes = network.access_points.nodes[lay_out(inputs, size, settings).access_points]
    if count >= len(nodes):
        return np.arange(len(nodes))
    if network.access_points.drawn or network.is_random:
        centres = list(range(count))
        separations = network.delays(nodes, nodes[centres], settings)
    else:
        centres, columns = [], []
        nearest = network.delays(nodes, nodes[:1], settings)[:, 0]
        for _ in range(count):
            nearest[centres] = -1.0
            centres.append(int(nearest.argmax()))
            columns.append(network.delays(nodes, nodes[centres[-1:]], settings)[:, 0])
            nearest = np.minimum(nearest, columns[-1]) if columns[1:] else columns[0].copy()
        separations = np.column_stack(columns)
    region = separations.argmin(axis=1)
    region[centres] = np.arange(count)  # two centres may lie at the same spot
    return region
