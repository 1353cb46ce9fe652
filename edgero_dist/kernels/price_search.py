"""Branch and bound over boxes of prices for the demand that maximises T(c, λ) − s·Σλ."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.deviations import Deviations, farthest, indices
from edgero_dist.kernels.price_box import (
    Ranges,
    blend,
    find_ranges,
    new_ranges,
    regret,
    spend_rest,
)
from edgero_dist.kernels.transport import Routing, new_routing, price_ceiling, route
from edgero_dist.problem.arrays import Floats

_DEPTH_PER_NODE = 64
_LEAST_WIDTH = 1e-12


class Question(NamedTuple):
    """One search: open nodes whose capacity can serve every demand around one centre."""

    delays: Floats
    capacity: Floats
    centre: Floats
    shift: float


class Goal(NamedTuple):
    """A box is closed once its bound is within max(gap, slack·(best − target)) of the best."""

    target: float
    gap: float
    slack: float


class PriceSearch:
    """A search that advances by a number of boxes at a time, so that its caller keeps the clock."""

    def __init__(self, question: Question, deviations: Deviations, best: float) -> None:
        points, nodes = question.delays.shape
        self._question, self._deviations = question, deviations
        self._boxes = np.empty((nodes * (_DEPTH_PER_NODE + 1), 2, nodes))
        self._tags = np.empty((len(self._boxes), 2))
        self._values = np.array([best, -np.inf])
        self._open = _faces(question.delays, self._boxes, self._tags)
        self.demand = np.zeros(points)
        """The best demand, once `best` has risen."""

    def advance(self, boxes: int, goal: Goal) -> bool:
        """Examine up to `boxes` boxes, and return whether the search has ended."""
        self._open = _explore(
            self._question,
            self._deviations,
            goal,
            self._boxes,
            self._tags,
            self._open,
            boxes,
            self._values,
            self.demand,
        )
        return self._open == 0

    @property
    def best(self) -> float:
        return float(self._values[0])

    @property
    def bound(self) -> float:
        """Proven at any moment."""
        return float(max(*self._values, *self._tags[: self._open, 0]))


@kernel
def _faces(delays: Floats, boxes: Floats, tags: Floats) -> int:
    """Stack one box per node k with π_k = 0: the least optimal prices always have such a node.

    A tag holds a box's bound and its k. Above maxᵢ(d_ik − d_ij), nobody would use node j.
    """
    points, nodes = delays.shape
    dearest = price_ceiling(delays)
    for k in range(nodes):
        tags[k, 0], tags[k, 1] = np.inf, k
        for j in range(nodes):
            ceiling = 0.0
            for i in range(points):
                if delays[i, j] < np.inf:
                    ceiling = max(ceiling, delays[i, k] - delays[i, j])
            boxes[k, 0, j], boxes[k, 1, j] = 0.0, min(ceiling, dearest)
    return nodes


@inner
def _common_step(delays: Floats) -> float:
    """Return a coarse step of which every delay is a multiple, or 0.

    The least optimal prices are then multiples too. Splitting between multiples ends the search
    where exact ties would keep the bound from ever closing.
    """
    longest = 0.0
    for delay in delays.flat:
        if delay < np.inf:
            longest = max(longest, delay)
    step = longest
    for delay in delays.flat:
        if 0.0 < delay < np.inf:
            rest = delay
            while rest > 1e-9 * longest:  # Euclid
                step, rest = rest, abs(step - rest * np.rint(step / rest))
            step = longest / np.rint(longest / step)
            if step < 1e-4 * longest or abs(delay - step * np.rint(delay / step)) > 1e-14 * longest:
                return 0.0
    return step


@inner
def _narrow(
    question: Question,
    deviations: Deviations,
    routing: Routing,
    ranges: Ranges,
    whole: Floats,
    box: Floats,
) -> int:
    """Shrink a box to the prices of its least and greatest demand: prices rise with demand.

    Returns how many access points stay undecided.
    """
    delays, capacity, centre, shift = question
    undecided = find_ranges(ranges, deviations, centre, delays, shift, box)
    while undecided:
        for side in range(1, -1, -1):
            route(routing, delays, ranges.demand[side], capacity, whole, box[0], box[1])
            for j in range(len(capacity)):
                box[side, j] = routing.price[j]
        before, undecided = undecided, find_ranges(ranges, deviations, centre, delays, shift, box)
        if undecided > 0.7 * before:
            break
    return undecided


@kernel
def _explore(
    question: Question,
    deviations: Deviations,
    goal: Goal,
    boxes: Floats,
    tags: Floats,
    top: int,
    budget: int,
    values: Floats,
    worst: Floats,
) -> int:
    """Search depth first. `values` holds the best value and the greatest closed bound."""
    delays, capacity, centre, shift = question
    points, nodes = delays.shape
    routing, ranges, order = new_routing(points, nodes), new_ranges(points), indices(points)
    stand_in, rate = np.empty(points), np.empty(points)
    value, reply = np.empty(points), np.empty(points)
    threshold, next_threshold = np.empty(len(deviations.spent)), np.empty(len(deviations.spent))
    whole, blame = np.empty(nodes), np.empty(nodes)
    for j in range(nodes):
        whole[j] = 1.0
    step = _common_step(delays)

    while top > 0 and budget > 0:
        top -= 1
        budget -= 1
        box, bound, face = boxes[top], tags[top, 0], int(tags[top, 1])
        undecided = _narrow(question, deviations, routing, ranges, whole, box)
        repeated = False
        for j in range(face + 1, nodes):
            repeated |= box[1, j] == 0.0
        if repeated:  # it lies in a face that was searched before
            continue

        for i in range(points):
            rate[i] = 0.5 * (ranges.gain[0, i] + ranges.gain[1, i])
        spend_rest(ranges, deviations, rate, threshold)
        blend(ranges, deviations, centre, threshold, stand_in)
        estimate = route(routing, delays, stand_in, capacity, whole, box[0], box[1])
        estimate += regret(ranges, deviations, centre, stand_in, rate, next_threshold)
        rent = 0.0
        for j in range(nodes):
            rent += capacity[j] * routing.price[j]
        for i in range(points):
            estimate -= shift * stand_in[i]
            value[i] = np.inf
            for j in range(nodes):
                value[i] = min(value[i], delays[i, j] + routing.price[j] - shift)
        bound = min(bound, estimate)
        if bound > values[0]:
            found = farthest(deviations, centre, value, order, rate, reply) - rent
            if found > values[0]:
                values[0] = found
                for i in range(points):
                    worst[i] = reply[i]

        split = _blame(ranges, stand_in, box, step, blame) if undecided else -1
        allowed = max(goal.gap, goal.slack * (values[0] - goal.target))
        if split < 0 or bound <= max(values[0], goal.target) + allowed or top + 2 > len(boxes):
            values[1] = max(values[1], bound)
            continue
        middle = 0.5 * (box[0, split] + box[1, split])
        below = max(np.floor(middle / step) * step, box[0, split]) if step else middle
        above = min(below + step, box[1, split])
        for side in range(2):
            for j in range(nodes):
                boxes[top + 1, side, j] = box[side, j]
        first = 1 if routing.price[split] <= middle else 0
        boxes[top + first, 1, split], boxes[top + 1 - first, 0, split] = below, above
        tags[top, 0], tags[top + 1, 0], tags[top + 1, 1] = bound, bound, face
        top += 2
    return top


@inner
def _blame(ranges: Ranges, stand_in: Floats, box: Floats, step: float, blame: Floats) -> int:
    """Return the node whose range of prices loosens the bound most, or -1."""
    for j in range(len(blame)):
        blame[j] = 0.0
    for i in range(len(stand_in)):
        low, high = ranges.demand[0, i], ranges.demand[1, i]
        if high > low:
            doubt = (high - stand_in[i]) * (stand_in[i] - low) / (high - low) + 0.02 * (high - low)
            blame[ranges.nearest[i]] += doubt * (ranges.value[1, i] - ranges.value[0, i])
    split, most = -1, 0.0
    for j in range(len(blame)):
        if blame[j] > most and box[1, j] - box[0, j] > max(step / 2, _LEAST_WIDTH * box[1, j]):
            split, most = j, blame[j]
    return split
