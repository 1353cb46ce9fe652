"""The best weight for a second matrix of costs: how routing prices the bound on the average delay.

Under the costs base + w·slope, the least cost of routing is concave and piecewise linear in w.
Any one routing gives a line above that function, and an optimal routing a tangent.
"""

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.kernels.network import KINK, RENT, Network
from edgero_dist.kernels.network_simplex import find_prices, imbalance_cost
from edgero_dist.kernels.on_demand import rent_paid
from edgero_dist.problem.arrays import Floats

MOST_STEPS = 60
"""Each step finds a new linear piece; fewer than ten are usual."""
_LEFT, _RIGHT, BOUND = 0, 2, 4
"""Where a search keeps a tangent on each side of the top, as its height at w = 0 and its slope,
and the bound on the top that they give."""


@inner
def flow_times(network: Network, matrix: Floats) -> float:
    """Return Σ matrix·x for the network's routing."""
    total = 0.0
    for i in range(len(matrix)):
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            total += max(network.flow[arc], 0.0) * matrix[i, network.node[arc]]
    return total


@inner
def route_weighted(
    network: Network,
    base: Floats,
    slope: Floats,
    demand: Floats,
    capacity: Floats,
    box: Floats,
    weight: float,
    rent_slope: float,
) -> tuple[float, float]:
    """Route under base + w·slope, and return that routing's line: its height at 0 and its slope.

    The height is inf if the routing failed. The rows of `box` are the prices' floor, ceiling and
    start; the last gets the new prices. Capacity on demand costs its rent × (1 + w·`rent_slope`).
    """
    for i in range(len(demand)):
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            j = network.node[arc]
            network.cost[arc] = base[i, j] + weight * slope[i, j] if weight else base[i, j]
    for j in range(network.on_demand.shape[1]):
        network.on_demand[KINK, j] = network.on_demand[RENT, j] * (1 + weight * rent_slope)
    if not find_prices(network, demand, capacity, box[0], box[1], box[2]):
        return np.inf, 0.0
    # Taken back from the value at a large w, the height would lose most of its digits.
    rent = rent_paid(network)
    height = flow_times(network, base) + rent + imbalance_cost(network, box[0], box[1])
    return height, flow_times(network, slope) + rent * rent_slope


@inner
def start_search(tangents: Floats) -> None:
    tangents[_LEFT] = tangents[_RIGHT] = tangents[BOUND] = np.inf


@inner
def next_weight(
    tangents: Floats,
    weight: float,
    height: float,
    rate: float,
    below: float,
    above: float,
    precision: float,
) -> float:
    """Take in the tangent at a weight, and return the next to try, or the same one at the top.

    Until the top lies between two tangents, that is `below` or `above`.
    """
    value, side = height + weight * rate, _LEFT if rate > 0.0 else _RIGHT
    if rate == 0.0 or weight == (above if rate > 0.0 else below):
        tangents[BOUND] = value
        return weight
    close = max(precision, 1e-12 * (1 + abs(value)))
    if value >= tangents[BOUND] - close:
        return weight
    tangents[side], tangents[side + 1] = height, rate
    left, right = tangents[_LEFT], tangents[_RIGHT]
    if max(left, right) == np.inf:
        return above if rate > 0.0 else below
    crossing = max((right - left) / (tangents[_LEFT + 1] - tangents[_RIGHT + 1]), 0.0)
    top = max(left + crossing * tangents[_LEFT + 1], right + crossing * tangents[_RIGHT + 1])
    tangents[BOUND] = top
    return weight if value >= top - close else crossing
