"""Shrink a box of prices to the part that can hold the search's least maximiser."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.kernels.deviations import Deviations
from edgero_dist.kernels.network import BALANCED, EXTRA, KINK, RENT, Network
from edgero_dist.kernels.network_simplex import find_prices
from edgero_dist.kernels.price_box import Ranges, bracket_demand
from edgero_dist.problem.arrays import Floats

_OFF_STEP = 1e-11
"""The most by which a difference may miss a multiple of the step. Beside a huge cost, a relative
limit alone would pass ordinary differences as rounding, and real prices would be skipped."""
_PROGRESS = 0.7
"""Narrowing repeats while it leaves at most this share of the undecided access points."""


class Subproblem(NamedTuple):
    """One search: open nodes whose capacity can serve every demand around one centre."""

    cost: Floats
    slope: Floats
    """Lateness minus `cost`, where routing must keep its lateness within `allowance`; else empty.

    The search then has one more dimension: a weight 0 ≤ t ≤ 1, which makes the costs
    cost + t·slope. The multiplier of the bound is t / (1 − t).
    """
    allowance: float
    capacity: Floats
    centre: Floats
    is_ample: bool
    """Whether the capacity is known to suffice exactly, not merely to within rounding."""
    margin: float
    """A price this far outside a box is outside it beyond any rounding."""
    on_demand: Floats
    """The network's rows `RENT` and `EXTRA`, with no columns if no node sells on demand."""
    is_separable: bool
    """Whether `slope` is −1 at every node with a limit. A weight then changes no choice among
    those nodes: it only reprices the ways around them, and the boxes can still be narrowed."""


@inner
def select_arcs(
    problem: Subproblem, box: Floats, low: float, high: float, network: Network, ranges: Ranges
) -> None:
    """Find each σ's range over a box and weights from `low` to `high`, and the arcs within it."""
    cost, slope, arcs = problem.cost, problem.slope, 0
    margin = 2 * problem.margin
    for i in range(len(cost)):
        network.first_arc[i] = arcs
        least = greatest = np.inf
        for j in range(box.shape[1]):
            paid = cost[i, j] + box[1, j]
            if high:
                paid += max(low * slope[i, j], high * slope[i, j])
            if paid < greatest:
                greatest, ranges.nearest[1, i] = paid, j
        for j in range(box.shape[1]):
            entry = cost[i, j]
            if high:
                entry += min(low * slope[i, j], high * slope[i, j])
            if entry + box[0, j] <= greatest + margin:
                network.node[arcs], network.cost[arcs] = j, entry
                arcs += 1
                if entry + box[0, j] < least:
                    least, ranges.nearest[0, i] = entry + box[0, j], j
        ranges.value[0, i], ranges.value[1, i] = least, greatest
    network.first_arc[len(cost)] = arcs


@inner
def narrow(
    problem: Subproblem,
    deviations: Deviations,
    box: Floats,
    low: float,
    high: float,
    network: Network,
    ranges: Ranges,
    work: Floats,
) -> int:
    """Shrink a box, and return how many access points stay undecided, or -1 if it is empty.

    The least maximiser is the least optimal prices of some demand between the box's least and
    greatest, and such prices never fall as demand rises. So those two demands' prices bracket it,
    and if either wants to leave the box, the box does not hold it. Nor do they fall as a
    way around the nodes gets dearer, so a range of weights is bracketed too, if it is separable.
    """
    undecided = len(problem.centre) * 2
    while True:
        select_arcs(problem, box, low, high, network, ranges)
        if not _is_anchored(network, box, low, high, problem.margin, work[0]):
            return -1
        before, undecided = undecided, bracket_demand(ranges, deviations, problem.centre)
        if not undecided or undecided > _PROGRESS * before or (high and not problem.is_separable):
            return undecided
        margin = problem.margin
        floor, ceiling, price, room = work[0], work[1], work[2], work[3]
        for side in range(1, -1, -1):
            for j in range(len(price)):
                floor[j] = max(box[0, j] - side * margin, 0.0)
                ceiling[j], price[j] = box[1, j] + (1 - side) * margin, box[side, j]
                # With a trace more capacity, any optimal prices are at most the least ones.
                room[j] = problem.capacity[j] + (1 - side) * 10 * BALANCED
            if high:
                _price_ways_around(problem, network, low, high, side)
            if not find_prices(network, ranges.demand[side], room, floor, ceiling, price):
                continue
            for j in range(len(price)):
                outside = max(box[0, j] - price[j], price[j] - box[1, j]) > margin / 2
                if outside and problem.is_ample:
                    return -1
                box[side, j] = min(max(price[j], box[0, j]), box[1, j])


@inner
def _price_ways_around(
    problem: Subproblem, network: Network, low: float, high: float, side: int
) -> None:
    """Give each arc and each rent its least cost over the weights, or on side 1 its greatest."""
    for i in range(len(problem.cost)):
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            j = network.node[arc]
            rise = problem.slope[i, j] + 1.0
            network.cost[arc] = problem.cost[i, j] + rise * (high if (rise > 0.0) == side else low)
    for j in range(network.on_demand.shape[1]):
        network.on_demand[KINK, j] = network.on_demand[RENT, j] * (1 - (low if side else high))


@inner
def _is_anchored(
    network: Network, box: Floats, low: float, high: float, margin: float, anchored: Floats
) -> bool:
    """Whether the box's arcs link every node to one whose price can be zero, or at its kink.

    Least prices are, or an unlinked group's prices could all fall together. This cuts off the long
    flat ridges that a huge delay makes, which no number of boxes could follow.
    """
    loose = 0
    for j in range(len(anchored)):
        anchored[j] = box[0, j] <= margin
        if network.on_demand.shape[1] and network.on_demand[EXTRA, j] > 0.0:
            rent = network.on_demand[RENT, j]
            if box[0, j] - margin <= rent * (1 - low) and rent * (1 - high) <= box[1, j] + margin:
                anchored[j] = 1.0
        loose += anchored[j] == 0.0
    while loose:
        before = loose
        for i in range(len(network.first_arc) - 1):
            linked = False
            for arc in range(network.first_arc[i], network.first_arc[i + 1]):
                linked |= anchored[network.node[arc]] > 0.0
            for arc in range(network.first_arc[i], network.first_arc[i + 1] if linked else 0):
                loose -= anchored[network.node[arc]] == 0.0
                anchored[network.node[arc]] = 1.0
        if loose == before:
            return False
    return True


@inner
def common_step(network: Network) -> float:
    """Return a coarse step that divides the differences between each access point's arcs, or 0.

    The least optimal prices are sums of such differences, so they are multiples too. Splitting
    between multiples ends the search where exact ties would keep the bound from ever closing. Only
    the box's own arcs count, so a huge delay that stands for "never" spoils nothing.
    """
    step = longest = 0.0
    if network.on_demand.shape[1]:  # then prices may start from a kink
        return step
    for checking in range(2):
        for i in range(len(network.first_arc) - 1):
            for arc in range(network.first_arc[i] + 1, network.first_arc[i + 1]):
                rest = abs(network.cost[arc] - network.cost[network.first_arc[i]])
                longest = max(longest, rest)
                if not checking:
                    while rest > 1e-9 * longest:  # Euclid
                        step, rest = rest, abs(step - rest * np.rint(step / rest))
                    if step < 1e-4 * longest:
                        return 0.0
                elif abs(rest - step * np.rint(rest / step)) > min(1e-13 * longest, _OFF_STEP):
                    return 0.0
        if not step:
            break
        step = longest / np.rint(longest / step)
    return step
