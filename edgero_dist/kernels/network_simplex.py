"""Optimal routing by the dual network simplex method, from any starting prices.

It maximises  Σᵢ λᵢ·σᵢ(π) − c·π  over a box floor ≤ π ≤ ceiling, where σᵢ is what a request of
access point i pays on its cheapest routes. A pivot detaches a subtree of the basis whose load
cannot be passed on, and moves its prices together until a new tie joins it to the forest or a price
meets the box.

Unlike the `shortest_paths` of operation, it profits from prices that are nearly right, as they are
from one round of cuts or one box of the search to the next.
"""

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.kernels.network import (
    ARC,
    BALANCED,
    CEILING,
    FLOOR,
    HEAP,
    MASK_BITS,
    MOVING,
    ORDER,
    PARENT,
    REACH,
    SIZE,
    USED,
    Network,
    assign,
    hang,
    join_ties,
    pass_load_up,
)
from edgero_dist.kernels.on_demand import choose_sides, cross_kinks
from edgero_dist.kernels.sorting import sift_down
from edgero_dist.problem.arrays import Floats


@inner
def find_prices(
    network: Network,
    demand: Floats,
    capacity: Floats,
    floor: Floats,
    ceiling: Floats,
    price: Floats,
) -> bool:
    """Move `price` to an optimum within the box, and return False if exact ties made it cycle."""
    forest, nodes = network.forest, len(price)
    for j in range(nodes):
        price[j] = min(max(price[j], floor[j]), ceiling[j])
        network.excess[j], forest[PARENT, j] = -capacity[j], -1
    least, most = floor, ceiling
    if network.on_demand.shape[1]:
        choose_sides(network, least, most, price)
        floor, ceiling = network.on_demand[FLOOR], network.on_demand[CEILING]
    for i in range(len(demand)):
        join_ties(network, i, assign(network, i, demand[i], price), floor, ceiling, price)
    patience = 20 + 5 * (nodes + len(demand))  # a few pivots a node are usual
    for pivots in range(10 * patience):
        count = pass_load_up(network, len(price))
        # Exact ties can make the pivots cycle, which a search from a moving start breaks.
        first = -1 if pivots < patience else pivots * pivots // 7 % count
        leaving = _leaving_vertex(network, count, first, demand, floor, ceiling, price)
        if leaving < 0:
            if not cross_kinks(network, least, most, price):
                return True
        elif leaving >= nodes and forest[SIZE, leaving] == 1:  # it ties no nodes together
            i = leaving - nodes
            for arc in range(network.first_arc[i], network.first_arc[i + 1]):
                network.excess[network.node[arc]] -= network.flow[arc]
            assign(network, i, demand[i], price)
        else:
            _detach(network, count, leaving, demand)
            _move_prices(network, demand, floor, ceiling, price)
    return False


@inner
def imbalance_cost(network: Network, floor: Floats, ceiling: Floats) -> float:
    """Charge overload at the ceiling, and credit spare capacity at the floor.

    With the flow's own cost this bounds the optimum, whatever rounding did to the prices.
    """
    value = 0.0
    for j in range(len(floor)):
        excess = network.excess[j]
        value += excess * ceiling[j] if excess > BALANCED else min(excess, 0.0) * floor[j]
    return value


@inner
def _beyond_limits(network: Network, vertex: int, demand: Floats) -> float:
    """Return the flow on a vertex's arc that is below zero (as a negative) or above its share."""
    arc, nodes = network.forest[ARC, vertex], len(network.share)
    i = max(vertex, network.forest[PARENT, vertex]) - nodes
    flow = network.flow[arc]
    return flow - min(max(flow, 0.0), network.share[network.node[arc]] * demand[i])


@inner
def _leaving_vertex(
    network: Network,
    count: int,
    first: int,
    demand: Floats,
    floor: Floats,
    ceiling: Floats,
    price: Floats,
) -> int:
    """Steepest edge: the vertex whose subtree is most out of balance for its size, or -1.

    A top may have spare capacity at its floor, and overload at its ceiling. Given a `first`
    position in the order, it is the last fault before that position instead, if there is one.
    """
    forest, leaving, most = network.forest, -1, 0.0
    for position in range(count):
        v = forest[ORDER, position]
        if position == first and leaving >= 0:
            break
        if forest[PARENT, v] >= 0:
            fault = _beyond_limits(network, v, demand)
        else:
            fault = network.excess[v]
            if price[v] >= ceiling[v] if fault > 0.0 else price[v] <= floor[v]:
                continue
        if abs(fault) > BALANCED and (first >= 0 or fault * fault > most * forest[SIZE, v]):
            leaving, most = v, fault * fault / forest[SIZE, v]
    return leaving


@inner
def _detach(network: Network, count: int, leaving: int, demand: Floats) -> None:
    """Mark the leaving vertex's subtree as moving, and take its arc out of the basis."""
    forest, nodes = network.forest, len(network.share)
    parent, moving, child = forest[PARENT], forest[MOVING], -1
    for position in range(count - 1, -1, -1):
        v = forest[ORDER, position]
        moving[v] = v == leaving or (parent[v] >= 0 and moving[parent[v]] != 0)
        child = v if parent[v] == leaving else child
    if parent[leaving] < 0:
        return
    arc, surplus = forest[ARC, leaving], _beyond_limits(network, leaving, demand)
    split = max(leaving, parent[leaving])
    parent[leaving] = -1
    if leaving == split:  # only a node can be a top
        hang(forest, child, -1, -1)
    full = network.share[network.node[arc]] * demand[split - nodes]
    network.flow[arc] = full if surplus > 0.0 else 0.0
    network.excess[network.node[arc]] -= surplus
    network.flow[forest[ARC, split]] += surplus
    network.excess[parent[split]] += surplus
    for j in range(nodes):
        if parent[j] == split:
            return
    if abs(_beyond_limits(network, split, demand)) <= BALANCED / 10:
        parent[split] = -1


@inner
def _next_change(
    network: Network, i: int, demand: float, rising: bool, price: Floats
) -> tuple[float, int, int]:
    """Return how far the moving prices go before access point i changes route, and the arcs from
    and to which it then sends load. For a split access point, one of them is its basic arc."""
    node, flow, forest = network.node, network.flow, network.forest
    source, dearest, target, cheapest = -1, -np.inf, -1, np.inf
    for arc in range(network.first_arc[i], network.first_arc[i + 1]):
        paid = network.cost[arc] + price[node[arc]]
        if (forest[MOVING, node[arc]] != 0) == rising:
            if flow[arc] > 0.0 and paid > dearest:
                source, dearest = arc, paid
        elif paid < cheapest and flow[arc] < network.share[node[arc]] * demand:
            target, cheapest = arc, paid
    above = forest[PARENT, len(price) + i]
    if above >= 0:
        arc = forest[ARC, len(price) + i]
        if (forest[MOVING, above] != 0) == rising:
            source, dearest = arc, network.cost[arc] + price[above]
        else:
            target, cheapest = arc, network.cost[arc] + price[above]
    return max(cheapest - dearest, 0.0), source, target


@inner
def _move_prices(
    network: Network, demand: Floats, floor: Floats, ceiling: Floats, price: Floats
) -> None:
    """The ratio test, with long steps: unsplit access points change route as the prices pass."""
    forest, step, node, flow = network.forest, network.step, network.node, network.flow
    heap, moving, nodes = forest[HEAP], forest[MOVING], len(price)
    left, members = 0.0, 0
    for j in range(nodes):
        if moving[j]:
            left += network.excess[j]
            members |= 1 << (j % MASK_BITS)
    rising, left = left > 0.0, abs(left)
    limit = ceiling if rising else floor
    length, stopper, size = np.inf, -1, 0
    for j in range(nodes):
        if moving[j] and abs(limit[j] - price[j]) < length:
            length, stopper = abs(limit[j] - price[j]), j
    horizon = length
    for i in range(len(demand)):
        if forest[USED if rising else REACH, i] & members:
            step[i] = _next_change(network, i, demand[i], rising, price)[0]
            if step[i] < horizon:
                heap[size] = i
                size += 1
                if forest[PARENT, nodes + i] >= 0:  # no step passes a split access point
                    horizon = step[i]
    for position in range(size // 2 - 1, -1, -1):
        sift_down(heap, step, position, size)
    while size and step[heap[0]] < length:
        i, vertex = heap[0], nodes + heap[0]
        _, source, target = _next_change(network, i, demand[i], rising, price)
        forest[USED, i] |= 1 << (node[target] % MASK_BITS)
        full = network.share[node[target]] * demand[i]
        amount = min(flow[source], full - flow[target])
        if forest[PARENT, vertex] >= 0 or amount >= left - BALANCED / 2:
            inside, outside = (source, target) if rising else (target, source)
            if forest[PARENT, vertex] < 0:
                forest[PARENT, vertex], forest[ARC, vertex] = node[outside], outside
            if moving[forest[PARENT, vertex]]:
                hang(forest, vertex, node[outside], outside)
            else:
                hang(forest, node[inside], vertex, inside)
            length, stopper = step[i], -1
            break
        flow[source] -= amount
        flow[target] = full if amount == full - flow[target] else flow[target] + amount
        network.excess[node[source]] -= amount
        network.excess[node[target]] += amount
        left -= amount
        step[i] = _next_change(network, i, demand[i], rising, price)[0]
        sift_down(heap, step, 0, size)
    for j in range(nodes):
        if moving[j]:
            price[j] = min(max(price[j] + (length if rising else -length), floor[j]), ceiling[j])
    if stopper >= 0:
        price[stopper] = limit[stopper]
        hang(forest, stopper, -1, -1)
