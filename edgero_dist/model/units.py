"""Units of flow, delay and money that bring a model's numbers to about 1."""

import numpy as np

from edgero_dist.problem.arrays import Floats

SPAN = 1e3
"""The most that any one option costs, in units of money, in a search that proves a plan's cost.
Flows are right to 10⁻¹⁰, so costs are then right to 10⁻⁷. Searches stall from about 10⁴."""


def flow_unit(busiest: Floats) -> float:
    """Return the requests that count as one: the greatest total demand."""
    return float(busiest.sum()) or 1.0


def cheapest_total(costs: Floats, demand: Floats) -> float:
    """Return the total cost if every request that has a route took its cheapest."""
    cheapest = costs.min(axis=1, initial=np.inf)
    return float(np.where(cheapest < np.inf, cheapest, 0.0) @ demand)


def routing_unit(costs: Floats, shares: Floats, money_unit: float) -> float:
    """Return the least average cost of a request, unless that is next to nothing or very dear.

    `money_unit` is in the unit of `costs`.
    """
    positive = costs[(costs > 0) & (costs < np.inf)]
    if not len(positive):
        return money_unit if money_unit < np.inf else 1.0
    quartile = len(positive) // 4
    typical = max(cheapest_total(costs, shares), np.partition(positive, quartile)[quartile] / 20)
    return float(min(max(typical, positive.max() / SPAN), money_unit))
