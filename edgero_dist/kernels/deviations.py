"""An uncertainty set as the kernels see it, and the greedy rule that finds its farthest point."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.uncertainty import UncertaintySet


class Deviations(NamedTuple):
    """The deviations of an `UncertaintySet`, in units of flow."""

    up: Floats
    down: Floats
    budget: float
    region: Ints
    region_budget: float
    spent: Floats
    """Room to count what each region has used."""


def deviations_of(uncertainty: UncertaintySet, flow_unit: float) -> Deviations:
    region = uncertainty.region * uncertainty.has_regions
    return Deviations(
        uncertainty.up / flow_unit,
        uncertainty.down / flow_unit,
        float(uncertainty.budget) * uncertainty.deviates,
        region,
        float(uncertainty.region_budget if uncertainty.has_regions else np.inf),
        np.zeros(region.max() + 1),
    )


@kernel
def indices(count: int) -> Ints:
    order = np.empty(count, np.int64)
    for i in range(count):
        order[i] = i
    return order


@inner
def sort_falling(order: Ints, key: Floats) -> None:
    """Sort indices by falling key, ties by index.

    A Shell sort: it allocates nothing, is quick on the last call's order, and compiles seconds
    sooner than argsort.
    """
    gap = 1
    while gap * 9 < len(order):
        gap = gap * 3 + 1
    while gap > 0:
        for position in range(gap, len(order)):
            item, slot = order[position], position
            while slot >= gap:
                other = order[slot - gap]
                if key[other] > key[item] or (key[other] == key[item] and other < item):
                    break
                order[slot] = other
                slot -= gap
            order[slot] = item
        gap //= 3


@inner
def farthest(
    deviations: Deviations, centre: Floats, value: Floats, order: Ints, gain: Floats, out: Floats
) -> float:
    """Write the demand that maximises λ·value to `out`, and return that maximum."""
    up, down, left, region, region_budget, spent = deviations
    for i in range(len(centre)):
        gain[i] = max(value[i] * up[i], -value[i] * down[i])
    sort_falling(order, gain)
    for r in range(len(spent)):
        spent[r] = 0.0
    total = 0.0
    for i in order:
        g = max(min(1.0, left, region_budget - spent[region[i]]), 0.0)
        left -= g
        spent[region[i]] += g
        out[i] = max(centre[i] + g * (up[i] if value[i] >= 0.0 else -down[i]), 0.0)
        total += out[i] * value[i]
    return total
