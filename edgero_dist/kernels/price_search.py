"""Branch and bound over boxes of prices, for the demand whose routing costs most.

By duality the greatest cost is the maximum over π ≥ 0 of f(π) = max over λ of λ·σ(π) − c·π, with
σᵢ = minⱼ(costᵢⱼ + πⱼ). The inner maximum is a sort, so the search has one dimension per open node.
The box with the greatest bound goes first, so the bound on the whole falls steadily.
"""

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.deviations import Deviations, farthest
from edgero_dist.kernels.line_search import (
    BOUND,
    MOST_STEPS,
    next_weight,
    route_weighted,
    start_search,
)
from edgero_dist.kernels.narrowing import Subproblem, common_step, narrow
from edgero_dist.kernels.network import EXTRA, KINK, RENT, Network, new_network
from edgero_dist.kernels.price_box import Ranges, chord_demand, chord_error, new_ranges, spend_rest
from edgero_dist.kernels.sorting import indices, sift_down, sift_up
from edgero_dist.problem.arrays import Floats, Ints

_BOUND, _PRIORITY, _FACE, _LOW, _HIGH = range(5)
"""What is kept beside a box: its bound, its place in the queue, the node whose price is 0 in it,
and its range of weights."""
_SPLIT_AT = 0.35
"""Where a price's range is split. Ceilings are far looser than floors, so below the middle."""
_FLOOR_SHARE = 0.6
"""How much of a σ's range is put down to its cheapest node at the floor, not at the ceiling."""
_UNLIMITED_ABOVE = 1.5
"""A capacity beyond this holds any demand, whose total is 1 at most, and so never has a price."""
_LEAST_WIDTH = 1e-12
_DEPTH_PER_NODE = 128
"""More splits of one price than a float's digits allow."""
_FIRST = -1e100
"""A priority ahead of any bound."""


class PriceSearch:
    """A search that advances by a number of boxes at a time, so that its caller keeps the clock.

    Once its boxes fill `memory` bytes it goes depth first, which needs little more.
    """

    def __init__(self, problem: Subproblem, deviations: Deviations, memory: int) -> None:
        points, nodes = problem.cost.shape
        self._problem, self._deviations = problem, deviations
        self._most_boxes = memory // (8 * (3 * nodes + 6)) + nodes
        self._boxes, self._tags, self._queue, self._open = _first_boxes(problem, 2 * nodes + 30)
        self._values = np.array([-np.inf, -np.inf, 0.0])
        self.demand = np.zeros(points)
        """The demand that last raised `best`."""
        self.bound = np.inf
        """Proven at any moment, unless `best` is greater."""

    def advance(self, boxes: int, best: float, gap: float) -> tuple[float, int]:
        """Examine up to so many boxes, and close those within `gap` of the best value.

        `best` is the greatest value known so far. Returns the new one, and the boxes examined.
        """
        values, before = self._values, self._values.item(2)
        values[0] = best
        while self._open and (left := boxes - int(values.item(2) - before)):
            if self._open + 1 >= len(self._queue) and not self._grow():
                break
            self._open, self.bound = _explore(
                self._problem,
                self._deviations,
                self._boxes,
                self._tags,
                self._queue,
                self._open,
                self._most_boxes,
                left,
                gap,
                values,
                self.demand,
            )
        return values.item(0), int(values.item(2) - before)

    @property
    def has_ended(self) -> bool:
        return not self._open

    def _grow(self) -> bool:
        size, nodes = len(self._queue), self._boxes.shape[2]
        extra = min(size, self._most_boxes + _DEPTH_PER_NODE * (nodes + 1) - size)
        if extra <= 0:  # the boxes that remain keep their bounds
            self._open = 0
            return False
        self._boxes = np.concatenate([self._boxes, np.empty((extra, 3, nodes))])
        self._tags = np.concatenate([self._tags, np.empty((5, extra))], axis=1)
        self._queue = np.concatenate([self._queue, np.arange(size, size + extra)])
        return True


@kernel
def _first_boxes(problem: Subproblem, room: int) -> tuple[Floats, Floats, Ints, int]:
    """Make one box per node k with π_k = 0: the least optimal prices always have such a node.

    Above maxᵢ(cost_ik − cost_ij), nobody would use node j. A node that can hold all demand never
    has a price, so its box is the only one. A box has rows for the floor, ceiling and best guess.
    Where nodes sell on demand, π_k is only known to be at most its kink.
    """
    cost, slope = problem.cost, problem.slope
    points, nodes = cost.shape
    boxes, tags, count = np.empty((room, 3, nodes)), np.empty((5, room)), 0
    weights, free, spread = 2 if len(slope) else 1, -1, 0.0
    for i in range(points):
        for weight in range(weights):
            least, greatest = np.inf, -np.inf
            for j in range(nodes):
                if cost[i, j] < np.inf:
                    entry = cost[i, j] + (slope[i, j] if weight else 0.0)
                    least, greatest = min(least, entry), max(greatest, entry)
            spread = max(spread, greatest - least)
    dearest = 0.0
    for j in range(nodes):
        dearest = max(dearest, _kink(problem, j))
        free = j if problem.capacity[j] > _UNLIMITED_ABOVE else free
    for k in range(nodes):
        if free >= 0 and k != free:
            continue
        own = _kink(problem, k) if free < 0 else 0.0
        for j in range(nodes):
            ceiling = -own
            for i in range(points if problem.capacity[j] <= _UNLIMITED_ABOVE else 0):
                if cost[i, j] < np.inf:
                    lead = cost[i, k] - cost[i, j]
                    ceiling = max(ceiling, lead)
                    if weights > 1:
                        ceiling = max(ceiling, lead + slope[i, k] - slope[i, j])
            boxes[count, 0, j] = boxes[count, 2, j] = 0.0
            # No path is longer, from the dearest kink.
            boxes[count, 1, j] = min(ceiling + own, spread * (nodes - 1) + dearest)
            if j > k and free < 0 and weights == 1:  # below its kink, j's own box covers it
                boxes[count, 0, j] = boxes[count, 2, j] = min(_kink(problem, j), boxes[count, 1, j])
        tags[_BOUND, count], tags[_PRIORITY, count] = np.inf, _FIRST
        tags[_FACE, count] = k if free < 0 else nodes
        tags[_LOW, count], tags[_HIGH, count] = 0.0, weights - 1
        count += 1
    return boxes, tags, indices(room), count


@inner
def _kink(problem: Subproblem, j: int) -> float:
    return problem.on_demand[RENT, j] if problem.on_demand.shape[1] else 0.0


@kernel
def _explore(
    problem: Subproblem,
    deviations: Deviations,
    boxes: Floats,
    tags: Floats,
    queue: Ints,
    size: int,
    most_boxes: int,
    steps: int,
    gap: float,
    values: Floats,
    worst: Floats,
) -> tuple[int, float]:
    """Examine up to `steps` boxes; return how many are left open, and the bound on all.

    The first `size` entries of `queue` are a heap of open boxes, and the others are free places.
    `values` holds the best value, the greatest closed bound and a count of the boxes examined.
    `worst` gets each demand that raises the best value.
    """
    points, nodes = problem.cost.shape
    network = new_network(points, nodes, problem.on_demand.shape[1] > 0)
    for j in range(problem.on_demand.shape[1]):
        network.on_demand[RENT, j] = network.on_demand[KINK, j] = problem.on_demand[RENT, j]
        network.on_demand[EXTRA, j] = problem.on_demand[EXTRA, j]
    ranges, order = new_ranges(points), indices(points)
    per_point, score, tangents = np.empty((4, points)), np.empty(nodes + 1), np.empty(5)
    narrowing, threshold = np.empty((4, nodes)), np.empty((2, len(deviations.spent)))
    stand_in, rate, worth, reply = per_point[0], per_point[1], per_point[2], per_point[3]
    priority = tags[_PRIORITY]
    while size and steps and size + 1 < len(queue):
        slot, size = queue[0], size - 1
        queue[0], queue[size] = queue[size], slot
        sift_down(queue, priority, 0, size) if size else None
        box, bound, low, high = boxes[slot], tags[_BOUND, slot], tags[_LOW, slot], tags[_HIGH, slot]
        if bound <= values[0] + gap:
            values[1] = max(values[1], bound)
            continue
        steps -= 1
        values[2] += 1
        undecided = narrow(problem, deviations, box, low, high, network, ranges, narrowing)
        for j in range(int(tags[_FACE, slot]) + 1, nodes):
            undecided = -1 if box[1, j] == 0.0 else undecided  # then node j's own box covers it
        if undecided < 0:
            continue

        # f ≤ (a stand-in demand's routing within the box) + (the most that others differ from it).
        for i in range(points):
            rate[i] = 0.5 * (ranges.gain[0, i] + ranges.gain[1, i])
        spend_rest(ranges, deviations, rate, threshold[0])
        chord_demand(ranges, deviations, problem.centre, threshold[0], stand_in)
        # With a weight t, a cost is above `level` only if f(π, t) − t·allowance > (1 − t)·level.
        level = max(values[0] + gap, 0.0) if high else 0.0
        weight, excess = _best_weight(problem, network, stand_in, box, low, high, level, tangents)
        excess += chord_error(ranges, deviations, problem.centre, stand_in, rate, threshold[1])
        excess -= level
        bound = min(bound, level + excess / (1 - (high if excess > 0.0 else low)))

        improved = False
        if bound > values[0] and weight < 1.0:
            found = -weight * problem.allowance - _price_requests(problem, network, box[2], worth)
            found += farthest(deviations, problem.centre, worth, order, rate, reply)
            improved = found > values[0] * (1 - weight)
            if improved:
                values[0] = found / (1 - weight)
                for i in range(points):
                    worst[i] = reply[i]

        split = _branching_node(problem, ranges, stand_in, box, high - low, score)
        if split < 0 and high and improved and values[0] > level:
            split = nodes  # the bound was for a lower level, so it is worth taking again
        if split < 0 or bound <= values[0] + gap:
            values[1] = max(values[1], bound)
            continue
        tags[_BOUND, slot], priority[slot] = bound, max(-bound, _FIRST)
        if size >= most_boxes:
            priority[slot] = _FIRST * (1 + values[2])
        _split(boxes, tags, slot, queue[size + 1], split, 0.0 if high else common_step(network))
        for _ in range(2):
            sift_up(queue, priority, size)
            size += 1
    bound = values[1]
    for position in range(size):
        bound = max(bound, tags[_BOUND, queue[position]])
    return size, bound


@inner
def _best_weight(
    problem: Subproblem,
    network: Network,
    demand: Floats,
    box: Floats,
    low: float,
    high: float,
    level: float,
    tangents: Floats,
) -> tuple[float, float]:
    """Maximise f + t·(level − allowance) over a box and its weights; return t and a bound."""
    weight, cost, slope = low, problem.cost, problem.slope
    start_search(tangents)
    for step in range(MOST_STEPS):
        height, rate = route_weighted(
            network, cost, slope, demand, problem.capacity, box, weight, -1.0
        )
        if height == np.inf or not high:
            return weight, height
        rate += level - problem.allowance
        following = min(max(next_weight(tangents, weight, height, rate, low, high, 0.0), low), high)
        if following == weight or step == MOST_STEPS - 1:
            break
        weight = following
    return weight, tangents[BOUND]


@inner
def _price_requests(problem: Subproblem, network: Network, price: Floats, worth: Floats) -> float:
    """Write σ at prices of the box to `worth`, and return what all capacity costs at them."""
    for i in range(len(worth)):
        worth[i] = np.inf
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            worth[i] = min(worth[i], network.cost[arc] + price[network.node[arc]])
    total = 0.0
    for j in range(len(price)):
        total += problem.capacity[j] * price[j]
    for j in range(network.on_demand.shape[1]):
        total += network.on_demand[EXTRA, j] * max(price[j] - network.on_demand[KINK, j], 0.0)
    return total


@inner
def _branching_node(
    problem: Subproblem,
    ranges: Ranges,
    stand_in: Floats,
    box: Floats,
    weights: float,
    score: Floats,
) -> int:
    """Return the node whose range of prices loosens the bound most, or -1 if none does.

    The number of nodes stands for the range of weights, whose width is `weights`.
    """
    nodes = box.shape[1]
    for j in range(nodes + 1):
        score[j] = 0.0
    for i in range(len(stand_in)):
        low, high = ranges.demand[0, i], ranges.demand[1, i]
        if high > low:
            # The chord's greatest error per unit of σ's range; never zero while it is undecided.
            error = (high - stand_in[i]) * (stand_in[i] - low) / (high - low) + 0.02 * (high - low)
            width = ranges.value[1, i] - ranges.value[0, i]
            for side in range(2):
                j, part = ranges.nearest[side, i], 1 - _FLOOR_SHARE if side else _FLOOR_SHARE
                score[j] += part * error * min(width, box[1, j] - box[0, j])
                if weights > _LEAST_WIDTH:
                    score[nodes] += part * error * weights * abs(problem.slope[i, j])
    split, most = nodes if score[nodes] else -1, score[nodes]
    for j in range(nodes):
        if score[j] > most and box[1, j] - box[0, j] > _LEAST_WIDTH * box[1, j]:
            split, most = j, score[j]
    return split


@inner
def _split(boxes: Floats, tags: Floats, slot: int, other: int, node: int, step: float) -> None:
    """Leave the lower part of a node's range in `slot`, and put the upper part in `other`."""
    for row in range(3):
        for j in range(boxes.shape[2]):
            boxes[other, row, j] = boxes[slot, row, j]
    for row in range(len(tags)):
        tags[row, other] = tags[row, slot]
    if node == boxes.shape[2]:
        tags[_HIGH, slot] = tags[_LOW, other] = 0.5 * (tags[_LOW, slot] + tags[_HIGH, slot])
        return
    floor, ceiling = boxes[slot, 0, node], boxes[slot, 1, node]
    below = above = floor + _SPLIT_AT * (ceiling - floor)
    if step:
        below = np.floor(below / step + 1e-9) * step
        above = below + step
    boxes[slot, 1, node], boxes[other, 0, node] = max(below, floor), min(above, ceiling)
