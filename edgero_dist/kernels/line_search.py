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

_MOST_STEPS = 60
"""Each step finds a new linear piece; fewer than ten are usual."""
_FAR_ABOVE = 1e3
"""Prices from so much greater a weight are no start: they would keep its rounding errors."""


@inner
def flow_times(network: Network, matrix: Floats) -> float:
    """Return Σ matrix·x for the network's routing."""
    total = 0.0
    for i in range(len(matrix)):
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            total += max(network.flow[arc], 0.0) * matrix[i, network.node[arc]]
    return total


@inner
def best_weight(
    network: Network,
    base: Floats,
    slope: Floats,
    demand: Floats,
    capacity: Floats,
    box: Floats,
    low: float,
    high: float,
    drift: float,
    rent_slope: float,
) -> tuple[float, float]:
    """Maximise (least cost under base + w·slope) + w·drift over low ≤ w ≤ high.

    Returns w and a bound on the maximum, which is inf if a routing failed. The rows of `box` are
    the prices' floor, ceiling and start; the last gets the prices at w, and the network their flow.
    The price of capacity on demand is its rent times 1 + w·`rent_slope`.
    """
    weight, bound, priced_at = low, np.inf, low
    left_height = left_slope = right_height = right_slope = 0.0  # two tangents, by height at w = 0
    for step in range(_MOST_STEPS):
        for i in range(len(demand)):
            for arc in range(network.first_arc[i], network.first_arc[i + 1]):
                j = network.node[arc]
                network.cost[arc] = base[i, j] + weight * slope[i, j] if weight else base[i, j]
        for j in range(box.shape[1] if priced_at > _FAR_ABOVE * (1 + weight) else 0):
            box[2, j] = box[0, j]
        priced_at = weight
        for j in range(network.on_demand.shape[1]):
            network.on_demand[KINK, j] = network.on_demand[RENT, j] * (1 + weight * rent_slope)
        if not find_prices(network, demand, capacity, box[0], box[1], box[2]):
            return weight, np.inf
        # Taken back from the value at a large w, the height would lose most of its digits.
        rent = rent_paid(network)
        height = flow_times(network, base) + rent + imbalance_cost(network, box[0], box[1])
        rate = flow_times(network, slope) + rent * rent_slope + drift if high else 0.0
        value = height + weight * rate
        if high == low or (step == 0 and rate <= 0.0) or (step == 1 and rate >= 0.0):
            return weight, value
        if value >= bound - 1e-12 * (1 + abs(bound)) or step == _MOST_STEPS - 1:
            break
        if rate > 0.0:
            left_height, left_slope = height, rate
        else:
            right_height, right_slope = height, rate
        weight = high
        if step > 0:
            weight = min(max((right_height - left_height) / (left_slope - right_slope), low), high)
            bound = max(left_height + weight * left_slope, right_height + weight * right_slope)
    return weight, bound
