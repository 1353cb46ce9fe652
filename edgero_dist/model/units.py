"""Units of flow, delay and money that bring a model's numbers to about 1."""

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance


def flow_unit(busiest: Floats) -> float:
    """Return the requests that count as one: the greatest total demand."""
    return float(busiest.sum()) or 1.0


def nearest_delay(delays: Floats, demand: Floats) -> float:
    """Return the total delay if every request that can reach a node went to its nearest."""
    nearest = delays.min(axis=1, initial=np.inf)
    return float(np.where(nearest < np.inf, nearest, 0.0) @ demand)


def typical_delay(delays: Floats, demand: Floats) -> float:
    """Return the least average delay of any plan, unless that is next to nothing."""
    positive = delays[(delays > 0) & (delays < np.inf)]
    if not len(positive):
        return 1.0
    quartile = len(positive) // 4
    return max(nearest_delay(delays, demand), np.partition(positive, quartile).item(quartile) / 20)


def typical_cost(instance: Instance, demand: Floats) -> float:
    """Return a cost of the optimum's order that scales with the units of money."""
    vcpus = instance.vcpu_per_request * demand.sum()
    fixed = np.sort(instance.fixed_cost)
    delay = instance.delay_cost * nearest_delay(instance.node_delays, demand)
    least = instance.node_prices.min() * vcpus + fixed[: max(instance.min_sites, 1)].sum() + delay
    ample = instance.node_prices.mean() * vcpus + fixed.mean() + instance.delay_cost * demand.sum()
    return float(least or ample or 1.0)
