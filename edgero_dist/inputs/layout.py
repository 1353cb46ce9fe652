"""Where a seed puts the access points and sites, and the delays and regions that follow."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgero_dist.inputs.networks import GeneratedNetwork, Network, Physics, Roster
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.streams import stream


@dataclass(frozen=True, eq=False)
class Layout:
    """`points` and `sites` are positions among the network's candidates."""

    network: Network
    physics: Physics
    points: Ints
    sites: Ints
    point_names: tuple[str, ...]
    site_names: tuple[str, ...]
    delays: Floats


@lru_cache(maxsize=128)
def lay_out(network: Network, size: tuple[int, int], physics: Physics) -> Layout:
    points = _choose(network.points, size[0], physics.seed, "points")
    sites = _choose(network.sites, size[1], physics.seed, "sites")
    point_names = tuple(network.points.names.values[at] for at in points)
    site_names = tuple(network.sites.names.values[at] for at in sites)
    delays = network.delays(points, sites, physics)
    return Layout(network, physics, points, sites, point_names, site_names, delays)


def _choose(roster: Roster, count: int, seed: int, role: str) -> Ints:
    if not roster.shuffled:
        return np.arange(count)
    return stream(seed, f"network.{role}").permutation(len(roster.names))[:count]


@lru_cache(maxsize=128)
def cut_regions(layout: Layout, count: int) -> Ints:
    """Give each access point to the nearest of `count` access points that serve as centres.

    Drawn access points are in random order, so the first ones serve, and more access points
    leave the earlier ones in their regions. Of named ones, each centre is the farthest from those
    before it.
    """
    network, points = layout.network, layout.points
    if count >= len(points):
        return np.arange(len(points))
    if network.points.shuffled or isinstance(network, GeneratedNetwork):
        centres = list(range(count))
        separations = network.separations(points, points[centres], layout.physics)
    else:
        centres, columns = [], []
        nearest = network.separations(points, points[:1], layout.physics)[:, 0]
        for _ in range(count):
            nearest[centres] = -1.0
            centres.append(int(nearest.argmax()))
            columns.append(network.separations(points, points[centres[-1:]], layout.physics)[:, 0])
            nearest = np.minimum(nearest, columns[-1]) if columns[1:] else columns[0].copy()
        separations = np.column_stack(columns)
    region = separations.argmin(axis=1)
    region[centres] = np.arange(count)  # two centres may lie at the same spot
    return region
