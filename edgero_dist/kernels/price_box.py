"""What can be proven about the worst demand while the prices lie in one box.

The search maximises f(π) = max over λ of λ·σ(π) − c·π, with σᵢ = minⱼ(dᵢⱼ + πⱼ).
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner
from edgero_dist.kernels.deviations import Deviations
from edgero_dist.kernels.sorting import sort_falling
from edgero_dist.problem.arrays import Floats, Ints


class Ranges(NamedTuple):
    """Per access point, the least (row 0) and greatest (row 1) value over a box of prices."""

    value: Floats
    """σ."""
    gain: Floats
    """What a full deviation adds to λ·σ."""
    spend: Floats
    """|g| in the farthest demand."""
    demand: Floats
    order: Ints
    """Access points by falling gain, and a third row for other sorts."""
    nearest: Ints
    """The cheapest node at the box's floor, and at its ceiling."""


@allocating
def new_ranges(points: int) -> Ranges:
    order = np.empty((3, points), np.int64)
    for row in range(3):
        for i in range(points):
            order[row, i] = i
    return Ranges(
        np.empty((2, points)),
        np.empty((2, points)),
        np.empty((2, points)),
        np.empty((2, points)),
        order,
        np.empty((2, points), np.int64),
    )


@inner
def bracket_demand(ranges: Ranges, deviations: Deviations, centre: Floats) -> int:
    """From `ranges.value`, fill the rest; return how many access points' demand stays open."""
    value, gain, spend, demand, order, _ = ranges
    up, down, points = deviations.up, deviations.down, len(centre)
    for i in range(points):
        gain[0, i] = max(value[0, i] * up[i], -value[1, i] * down[i], 0.0)
        gain[1, i] = max(value[1, i] * up[i], -value[0, i] * down[i])
    for side in range(2):
        sort_falling(order[side], gain[side])
    for side in range(2):
        _spend_against_rivals(ranges, deviations, side)
    undecided = 0
    for i in range(points):
        least, most = spend[0, i], spend[1, i]
        fall = -most * down[i] if value[0, i] < 0.0 else least * up[i]
        rise = most * up[i] if value[1, i] >= 0.0 else -least * down[i]
        demand[0, i], demand[1, i] = max(centre[i] + fall, 0.0), max(centre[i] + rise, 0.0)
        undecided += demand[1, i] > demand[0, i]
    return undecided


@inner
def _spend_against_rivals(ranges: Ranges, deviations: Deviations, side: int) -> None:
    """Find each |g| when its own gain is at one end of its range and all others at the other."""
    _, gain, spend, _, order, _ = ranges
    _, _, gamma, region, region_gamma, count = deviations
    for r in range(len(count)):
        count[r] = 0.0
    other, ahead, used = 1 - side, 0, 0.0
    for i in order[side]:
        while ahead < order.shape[1]:
            rival = order[other, ahead]
            if gain[other, rival] < gain[side, i] or (
                gain[other, rival] == gain[side, i] and (rival > i or (rival == i and side == 1))
            ):
                break
            used += max(min(1.0, region_gamma - count[region[rival]]), 0.0)
            count[region[rival]] += 1.0
            ahead += 1
        # At its least gain, an access point has been counted among its own rivals.
        own = max(min(1.0, region_gamma - (count[region[i]] - other)), 0.0)
        spend[side, i] = max(min(own, gamma - (used - own * other)), 0.0)


@inner
def spend_rest(ranges: Ranges, deviations: Deviations, rate: Floats, threshold: Floats) -> float:
    """Give the part of Γ that the box leaves open to the best rates, and return the sum.

    `threshold` gets, per region, the rate at which Γ ran out.
    """
    spend, order = ranges.spend, ranges.order[2]
    _, _, left, region, region_gamma, spent = deviations
    for r in range(len(spent)):
        spent[r] = threshold[r] = 0.0
    for i in order:
        left -= spend[0, i]
        spent[region[i]] += spend[0, i]
    sort_falling(order, rate)
    total = 0.0
    for i in order:
        if rate[i] <= 0.0:
            break
        r, wanted = region[i], spend[1, i] - spend[0, i]
        g = max(min(wanted, left, region_gamma - spent[r]), 0.0)
        if g < wanted - 1e-12:
            threshold[r] = max(threshold[r], rate[i])
        left -= g
        spent[r] += g
        total += g * rate[i]
    return total


@inner
def chord_demand(
    ranges: Ranges, deviations: Deviations, centre: Floats, threshold: Floats, out: Floats
) -> None:
    """Write the one demand that stands in best for all of the box, given the dual price of Γ.

    It is the slope of the chord of each access point's convex term of f.
    """
    value, _, spend, demand, _, _ = ranges
    for i in range(len(centre)):
        out[i] = demand[0, i]
        if demand[1, i] > demand[0, i] and value[1, i] > value[0, i]:
            rise = 0.0
            for side in range(2):
                v = value[side, i]
                net = max(v * deviations.up[i], -v * deviations.down[i])
                net -= threshold[deviations.region[i]]
                rise += (2 * side - 1) * max(net * spend[0, i], net * spend[1, i])
            slope = centre[i] + rise / (value[1, i] - value[0, i])
            out[i] = min(max(slope, demand[0, i]), demand[1, i])


@inner
def chord_error(
    ranges: Ranges,
    deviations: Deviations,
    centre: Floats,
    stand_in: Floats,
    rate: Floats,
    threshold: Floats,
) -> float:
    """Bound (λ − stand_in)·σ over the box, for every λ that can be farthest in it."""
    value, _, spend, demand, _, _ = ranges
    total = 0.0
    for i in range(len(centre)):
        rate[i] = 0.0
        if demand[1, i] == demand[0, i]:
            continue
        at_least = at_most = -np.inf
        for side in range(2):
            v = value[side, i]
            base = (centre[i] - stand_in[i]) * v
            gain = max(v * deviations.up[i], -v * deviations.down[i])
            at_least = max(at_least, base + spend[0, i] * gain)
            at_most = max(at_most, base + spend[1, i] * gain)
        total += at_least
        if spend[1, i] > spend[0, i]:
            rate[i] = (at_most - at_least) / (spend[1, i] - spend[0, i])
    return total + spend_rest(ranges, deviations, rate, threshold)
