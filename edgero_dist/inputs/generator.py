"""The paper's random instances. For one seed, a smaller instance is a prefix of a larger one."""

import random
from functools import lru_cache

import numpy as np

from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.streams import stream

M5_SIZES = np.array([2.0, 4, 8, 16, 32, 48, 64, 96])
ACCESS_POINT_POOL, SITE_POOL = 80, 20
STAGE = ACCESS_POINT_POOL + SITE_POOL
RANGES = {
    "forecast": ("forecast_min", "forecast_max"),
    "price": ("edge_price_min", "edge_price_max"),
    "placement_cost": ("placement_cost_min", "placement_cost_max"),
    "storage_cost": ("storage_cost_min", "storage_cost_max"),
}
"""The parameters that bound each column that can be drawn."""


@lru_cache(maxsize=1024)
def _uniforms(seed: int, column: str, count: int) -> Floats:
    return stream(seed, f"network.{column}").random(count)


def draw_column(column: str, count: int, parameters: Parameters, seed: int) -> Floats:
    """Draw `capacity` or a column of `RANGES`. The uniforms are the same whatever the range."""
    uniforms = _uniforms(seed, column, count)
    if column == "capacity":
        return M5_SIZES[(uniforms * len(M5_SIZES)).astype(int)]
    low, high = (getattr(parameters, name) for name in RANGES[column])
    return low + (high - low) * uniforms


def _attach_by_degree(size: int, rate: int, seed: int) -> list[tuple[int, int]]:
    """Return the sorted links (newer, older) of NetworkX's `barabasi_albert_graph`.

    Importing NetworkX would take a seventh of a short command's time.
    """
    draw, links = random.Random(seed), [(node, 0) for node in range(1, rate + 1)]
    ends = [0] * rate + list(range(1, rate + 1))
    for node in range(rate + 1, size):
        targets: set[int] = set()
        while len(targets) < rate:
            targets.add(draw.choice(ends))
        links += [(node, target) for target in sorted(targets)]
        ends += [*targets, *[node] * rate]
    return links


class RandomNetwork:
    """A Barabási–Albert graph that grows in stages of 100 nodes: 80 access points and 20 sites.

    Two nodes' delay is their shortest path at the stage when the later one joined. Later nodes
    open shortcuts, which would otherwise change the delays of the smaller instance.
    """

    def __init__(
        self, seed: int, rate: int, link_ms: tuple[float, float], access_points: int, sites: int
    ) -> None:
        """Grow the seed's network until it holds so many access points and sites."""
        from scipy.sparse import csr_array

        stages = max(-(-access_points // ACCESS_POINT_POOL), -(-sites // SITE_POOL))
        size = stages * STAGE
        graph_seed = int(stream(seed, "network.graph").integers(2**63))
        newer, older = np.array(_attach_by_degree(size, rate, graph_seed)).T
        low, high = link_ms
        delays = low + (high - low) * stream(seed, "network.links").random(len(newer))
        self._links = csr_array((delays, (newer, older)), shape=(size, size))
        orders = (stream(seed, "network.roles", n).permutation(STAGE) for n in range(stages))
        roles = np.array([stage * STAGE + order for stage, order in enumerate(orders)])
        self.access_points: Ints = roles[:, :ACCESS_POINT_POOL].ravel()
        self.sites: Ints = roles[:, ACCESS_POINT_POOL:].ravel()

    def delays(self, rows: Ints, columns: Ints) -> Floats:
        """Return the delays between two lists of nodes."""
        delays = np.empty((len(rows), len(columns)))
        for stage in range(max(rows.max(), columns.max()) // STAGE + 1):
            start, end = stage * STAGE, (stage + 1) * STAGE
            for one, other, present, view in (
                (columns, rows, rows < end, delays.T),
                (rows, columns, columns < start, delays),
            ):
                new = (start <= one) & (one < end)
                if new.any() and present.any():
                    view[np.ix_(new, present)] = self._paths(one[new], end)[:, other[present]]
        return delays

    def _paths(self, origins: Ints, size: int) -> Floats:
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._links[:size, :size], directed=False, indices=origins)


def random_delays(
    origins: Ints, targets: Ints, seed: int, rate: int, link_ms: tuple[float, float]
) -> Floats:
    """Return delays in the seed's network, in which access point i is i and site j is −1 − j."""
    graph = RandomNetwork(seed, rate, link_ms, len(origins), max(1, -targets.min()))
    nodes = np.concatenate([graph.access_points, graph.sites[::-1]])
    return graph.delays(nodes[origins], nodes[targets])
