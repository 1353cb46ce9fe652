"""The cheapest choice of sites that holds all demand: a knapsack problem."""

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.problem.arrays import Floats, Ints

_MOST_STEPS = 2000
"""A longer search means many near ties, and then the fractional optimum is nearly as high."""


@inner
def cover(
    cost: Floats, size: Floats, order: Ints, need: float, gap: float, path: Ints, chosen: Floats
) -> tuple[float, float, float]:
    """Choose among the sites of `order`, by rising cost for their size, to hold `need`.

    Returns a bound on the least cost, the fractional optimum, and that one's price of size. The
    choice is written to `chosen`: whole and within `gap` of the bound, or else the fractional one.
    The search flips sites outward from the first that is not wholly needed (Pisinger's `expknap`).
    """
    total, split = 0.0, 0
    while split < len(order) and (cost[order[split]] <= 0.0 or size[order[split]] < need):
        total, need = total + cost[order[split]], need - size[order[split]]
        chosen[order[split]] = 1.0
        split += 1
    if need <= 0.0:
        return total, total, 0.0
    if split == len(order):
        return np.inf, np.inf, 0.0
    price, part = cost[order[split]] / size[order[split]], need / size[order[split]]
    fractional, best, flips = total + price * need, np.inf, 0
    left, right, depth = split - 1, split, 0
    for _ in range(_MOST_STEPS):
        if need <= 0.0 and total < best:
            best, flips = total, depth
            for k in range(depth):
                path[2, k] = path[0, k]
        k = left if need <= 0.0 else right
        if 0 <= k < len(order) and total + need * cost[order[k]] / size[order[k]] < best - gap:
            path[0, depth], path[1, depth] = k, right if k < split else left
            depth, sign = depth + 1, -1.0 if k < split else 1.0
        elif depth:
            depth -= 1
            k, sign = path[0, depth], 1.0 if path[0, depth] < split else -1.0
            left = right = path[1, depth]
        else:
            for k in range(flips):
                chosen[order[path[2, k]]] = path[2, k] >= split
            return max(best - gap, fractional), fractional, price
        total, need = total + sign * cost[order[k]], need - sign * size[order[k]]
        left, right = (k - 1, right) if k < split else (left, k + 1)
    chosen[order[split]] = part
    return fractional, fractional, price
