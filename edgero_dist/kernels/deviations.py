"""An uncertainty set as the kernels see it, and the greedy rule that finds its farthest point."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.kernels.sorting import sort_falling
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.uncertainty import UncertaintySet


class Deviations(NamedTuple):
    """The deviations of an `UncertaintySet`, in units of flow."""

    up: Floats
    down: Floats
    gamma: float
    """Γ."""
    region: Ints
    region_gamma: float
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
        np.zeros(region.max() + 1 if uncertainty.has_regions else 1),
    )


@inner
def farthest(
    deviations: Deviations, centre: Floats, value: Floats, order: Ints, gain: Floats, out: Floats
) -> float:
    """Write the demand that maximises λ·value to `out`, and return that maximum.

    `order` is any order of the access points, and `gain` is room for a number each.
    """
    up, down, left, region, region_gamma, spent = deviations
    for i in range(len(centre)):
        gain[i] = max(value[i] * up[i], -value[i] * down[i])
    if left > 0.0:
        sort_falling(order, gain)
    for r in range(len(spent)):
        spent[r] = 0.0
    total = 0.0
    for i in order:
        g = max(min(1.0, left, region_gamma - spent[region[i]]), 0.0)
        left -= g
        spent[region[i]] += g
        out[i] = max(centre[i] + g * (up[i] if value[i] >= 0.0 else -down[i]), 0.0)
        total += out[i] * value[i]
    return total
