"""A bound on the cost of every routing that keeps the delay bound, found without a search.

Such a routing has lateness·x ≤ 0, so for any ν ≥ 0 it costs at most (cost − ν·lateness)·x. That is
greatest if each access point takes its worst route, whatever the capacities. Dear routes are
usually slow too, and then the bound is close: only a few requests can take them and stay on time.
"""

import math

import numpy as np

from edgero_dist.problem.arrays import Flags
from edgero_dist.worst_case.recourse import Recourse

_DECADES, _BISECTIONS = 9.0, 24
"""ν is sought between 10⁻⁹ and 10⁹, to five digits. Any ν gives a valid bound."""


def punctual_ceiling(recourse: Recourse, is_open: Flags) -> float:
    """Bound the cost over the whole set, for a robust plan with these routes."""
    routes = recourse.cost
    usable = (routes.cost < np.inf) & is_open
    reaches = usable.any(axis=1)  # whoever reaches no route has no demand
    cost = np.where(usable, routes.cost + (routes.rent if len(routes.rent) else 0.0), -np.inf)
    lateness = np.where(usable, routes.lateness, 0.0)
    rows, low, high, ceiling = np.arange(len(cost)), -_DECADES, _DECADES, math.inf
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        blend = cost - 10**middle * lateness
        worst = rows, blend.argmax(axis=1)
        each = np.where(reaches, blend[worst], 0.0)
        demand = recourse.uncertainty.farthest(each) / recourse.flow_unit
        ceiling = min(ceiling, float(demand @ each) + 10**middle * routes.allowance)
        # The bound is convex in ν, and falls while those worst routes are late.
        low, high = (middle, high) if demand @ lateness[worst] > routes.allowance else (low, middle)
    return ceiling
