"""Optimal routing by the dual network simplex method, from any starting prices.

It maximises  Σᵢ λᵢ·σᵢ(π) − c·π  over a box floor ≤ π ≤ ceiling, where σᵢ is what a request of
access point i pays on its cheapest routes. The basis is a forest whose vertices are the nodes and
the *split* access points, those that tie between nodes. All others simply take their cheapest
routes. A pivot detaches a subtree whose load cannot be passed on, and moves its prices together
until a new tie joins it to the forest or a price meets the box.

Unlike the shortest paths of `transport`, it profits from prices that are nearly right, as they are
from one round of cuts or one box of the search to the next.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.sorting import sift_down
from edgero_dist.problem.arrays import Floats, Ints

BALANCED = 1e-13
"""Excess load that counts as rounding error. Demand is scaled to a total of about 1."""
_TIE = 1e-13
"""Relative difference between two routes' costs that counts as none."""
_MASK_BITS = 63


class Network(NamedTuple):
    """The routes that may be used, as arcs from access points to nodes, and a routing on them.

    Of K nodes, node j is vertex j, and access point i is vertex K + i.
    """

    first_arc: Ints
    """Access point i has the arcs from `first_arc[i]` up to `first_arc[i + 1]`."""
    node: Ints
    cost: Floats
    flow: Floats
    share: Floats
    """Per node, the most that it takes of any one access point's demand: z, if fractional."""
    excess: Floats
    """Per vertex, load on its way up the tree. What ends at a top is its load minus capacity."""
    forest: Ints
    """A row for each of the names below."""
    step: Floats
    """Per access point, how far prices must move before its routing changes."""


_PARENT, _ARC = 0, 1
"""Per vertex, its parent and the arc to it; -1 for a top, and for an unsplit access point."""
_ORDER, _CHILDREN, _SIZE, _MOVING, _HEAP = 2, 3, 4, 5, 6
"""The forest's vertices with children before parents; per vertex, its children not yet ordered,
the size of its subtree and whether the pivot moves it; the line search's access points."""
_REACH, _USED = 7, 8
"""Per access point with a choice, one bit for each node that it reaches, and for each that it has
used or tied with. Nodes share the bits, which only lets a few more through the line search."""


@kernel
def new_network(points: int, nodes: int) -> Network:
    share = np.empty(nodes)
    for j in range(nodes):
        share[j] = 1.0
    return Network(
        np.empty(points + 1, np.int64),
        np.empty(points * nodes, np.int64),
        np.empty(points * nodes),
        np.empty(points * nodes),
        share,
        np.empty(nodes + points),
        np.empty((9, nodes + points), np.int64),
        np.empty(points),
    )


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
        network.excess[j], forest[_PARENT, j] = -capacity[j], -1
    for i in range(len(demand)):
        _join_ties(network, i, _assign(network, i, demand[i], price), floor, ceiling, price)
    patience = 20 + 5 * (nodes + len(demand))  # a few pivots a node are usual
    for pivots in range(10 * patience):
        count = _pass_load_up(network, len(price))
        # Exact ties can make the pivots cycle, which a search from a moving start breaks.
        first = -1 if pivots < patience else pivots * pivots // 7 % count
        leaving = _leaving_vertex(network, count, first, demand, floor, ceiling, price)
        if leaving < 0:
            return True
        if leaving >= nodes and forest[_SIZE, leaving] == 1:  # it ties no nodes together
            i = leaving - nodes
            for arc in range(network.first_arc[i], network.first_arc[i + 1]):
                network.excess[network.node[arc]] -= network.flow[arc]
            _assign(network, i, demand[i], price)
        else:
            _detach(network, count, leaving, demand)
            _move_prices(network, demand, floor, ceiling, price)
    return False


@inner
def routing_bound(network: Network, floor: Floats, ceiling: Floats) -> float:
    """Bound the optimum from above by the flow alone, whatever rounding did to the prices."""
    value = 0.0
    for arc in range(network.first_arc[-1]):
        value += max(network.flow[arc], 0.0) * network.cost[arc]
    for j in range(len(floor)):
        excess = network.excess[j]
        value += excess * ceiling[j] if excess > BALANCED else min(excess, 0.0) * floor[j]
    return value


@inner
def _assign(network: Network, i: int, demand: float, price: Floats) -> int:
    """Send an access point's demand along its cheapest arcs, and return the dearest of them."""
    node, cost, flow, forest = network.node, network.cost, network.flow, network.forest
    start, stop, reach = network.first_arc[i], network.first_arc[i + 1], 0
    for arc in range(start, stop):
        flow[arc] = 0.0
        reach |= 1 << (node[arc] % _MASK_BITS)
    forest[_REACH, i] = reach = reach if stop - start > 1 and demand > 0.0 else 0
    forest[_PARENT, len(price) + i], network.excess[len(price) + i] = -1, 0.0
    left, last, forest[_USED, i] = 1.0, -1, 0
    while left > 1e-15 and demand > 0.0:
        last, least = -1, np.inf
        for arc in range(start, stop):
            if cost[arc] + price[node[arc]] < least and flow[arc] == 0.0:
                last, least = arc, cost[arc] + price[node[arc]]
        if last < 0:
            break
        taken = min(left, network.share[node[last]])
        flow[last] = taken * demand
        network.excess[node[last]] += flow[last]
        forest[_USED, i] |= reach and 1 << (node[last] % _MASK_BITS)
        left -= taken
    return last


@inner
def _join_ties(
    network: Network, i: int, last: int, floor: Floats, ceiling: Floats, price: Floats
) -> None:
    """Recover the basis that the starting prices came from. A price at the box stays a top."""
    forest, node, vertex = network.forest, network.node, len(price) + i
    if not forest[_REACH, i] or last < 0:
        return
    paid = network.cost[last] + price[node[last]]
    for arc in range(network.first_arc[i], network.first_arc[i + 1]):
        if abs(network.cost[arc] + price[node[arc]] - paid) > _TIE * abs(paid) or arc == last:
            continue
        ours, theirs = node[last], node[arc]
        while forest[_PARENT, ours] >= 0:
            ours = forest[_PARENT, ours]
        while forest[_PARENT, theirs] >= 0:
            theirs = forest[_PARENT, theirs]
        theirs_is_free = floor[theirs] < price[theirs] < ceiling[theirs]
        if ours != theirs and (theirs_is_free or floor[ours] < price[ours] < ceiling[ours]):
            if forest[_PARENT, vertex] < 0:
                forest[_PARENT, vertex], forest[_ARC, vertex] = node[last], last
            forest[_USED, i] |= 1 << (node[arc] % _MASK_BITS)
            if theirs_is_free:
                _hang(forest, node[arc], vertex, arc)
            else:
                _hang(forest, vertex, node[arc], arc)


@inner
def _hang(forest: Ints, vertex: int, parent: int, arc: int) -> None:
    """Make a vertex the top of its tree, and then a child of `parent` unless that is -1."""
    while vertex >= 0:
        above, above_arc = forest[_PARENT, vertex], forest[_ARC, vertex]
        forest[_PARENT, vertex], forest[_ARC, vertex] = parent, arc
        vertex, parent, arc = above, vertex, above_arc


@inner
def _pass_load_up(network: Network, nodes: int) -> int:
    """Give the forest's arcs the flows that balance all but the tops; return its vertex count."""
    forest, excess = network.forest, network.excess
    parent, order, children = forest[_PARENT], forest[_ORDER], forest[_CHILDREN]
    for v in range(len(parent)):
        children[v], forest[_SIZE, v] = 0, 1
    for v in range(len(parent)):
        if parent[v] >= 0:
            children[parent[v]] += 1
    count = position = 0
    for v in range(len(parent)):
        if children[v] == 0 and (v < nodes or parent[v] >= 0):
            order[count] = v
            count += 1
    while position < count:
        v = order[position]
        position += 1
        above = parent[v]
        if above >= 0:
            network.flow[forest[_ARC, v]] += excess[v] if v >= nodes else -excess[v]
            excess[above] += excess[v]
            excess[v] = 0.0
            forest[_SIZE, above] += forest[_SIZE, v]
            children[above] -= 1
            if children[above] == 0:
                order[count] = above
                count += 1
    return count


@inner
def _beyond_limits(network: Network, vertex: int, demand: Floats) -> float:
    """Return the flow on a vertex's arc that is below zero (as a negative) or above its share."""
    arc, nodes = network.forest[_ARC, vertex], len(network.share)
    i = max(vertex, network.forest[_PARENT, vertex]) - nodes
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
        v = forest[_ORDER, position]
        if position == first and leaving >= 0:
            break
        if forest[_PARENT, v] >= 0:
            fault = _beyond_limits(network, v, demand)
        else:
            fault = network.excess[v]
            if price[v] >= ceiling[v] if fault > 0.0 else price[v] <= floor[v]:
                continue
        if abs(fault) > BALANCED and (first >= 0 or fault * fault > most * forest[_SIZE, v]):
            leaving, most = v, fault * fault / forest[_SIZE, v]
    return leaving


@inner
def _detach(network: Network, count: int, leaving: int, demand: Floats) -> None:
    """Mark the leaving vertex's subtree as moving, and take its arc out of the basis."""
    forest, nodes = network.forest, len(network.share)
    parent, moving, child = forest[_PARENT], forest[_MOVING], -1
    for position in range(count - 1, -1, -1):
        v = forest[_ORDER, position]
        moving[v] = v == leaving or (parent[v] >= 0 and moving[parent[v]] != 0)
        child = v if parent[v] == leaving else child
    if parent[leaving] < 0:
        return
    arc, surplus = forest[_ARC, leaving], _beyond_limits(network, leaving, demand)
    split = max(leaving, parent[leaving])
    parent[leaving] = -1
    if leaving == split:  # only a node can be a top
        _hang(forest, child, -1, -1)
    full = network.share[network.node[arc]] * demand[split - nodes]
    network.flow[arc] = full if surplus > 0.0 else 0.0
    network.excess[network.node[arc]] -= surplus
    network.flow[forest[_ARC, split]] += surplus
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
        if (forest[_MOVING, node[arc]] != 0) == rising:
            if flow[arc] > 0.0 and paid > dearest:
                source, dearest = arc, paid
        elif paid < cheapest and flow[arc] < network.share[node[arc]] * demand:
            target, cheapest = arc, paid
    above = forest[_PARENT, len(price) + i]
    if above >= 0:
        arc = forest[_ARC, len(price) + i]
        if (forest[_MOVING, above] != 0) == rising:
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
    heap, moving, nodes = forest[_HEAP], forest[_MOVING], len(price)
    left, members = 0.0, 0
    for j in range(nodes):
        if moving[j]:
            left += network.excess[j]
            members |= 1 << (j % _MASK_BITS)
    rising, left = left > 0.0, abs(left)
    limit = ceiling if rising else floor
    length, stopper, size = np.inf, -1, 0
    for j in range(nodes):
        if moving[j] and abs(limit[j] - price[j]) < length:
            length, stopper = abs(limit[j] - price[j]), j
    horizon = length
    for i in range(len(demand)):
        if forest[_USED if rising else _REACH, i] & members:
            step[i] = _next_change(network, i, demand[i], rising, price)[0]
            if step[i] < horizon:
                heap[size] = i
                size += 1
                if forest[_PARENT, nodes + i] >= 0:  # no step passes a split access point
                    horizon = step[i]
    for position in range(size // 2 - 1, -1, -1):
        sift_down(heap, step, position, size)
    while size and step[heap[0]] < length:
        i, vertex = heap[0], nodes + heap[0]
        _, source, target = _next_change(network, i, demand[i], rising, price)
        forest[_USED, i] |= 1 << (node[target] % _MASK_BITS)
        full = network.share[node[target]] * demand[i]
        amount = min(flow[source], full - flow[target])
        if forest[_PARENT, vertex] >= 0 or amount >= left - BALANCED / 2:
            inside, outside = (source, target) if rising else (target, source)
            if forest[_PARENT, vertex] < 0:
                forest[_PARENT, vertex], forest[_ARC, vertex] = node[outside], outside
            if moving[forest[_PARENT, vertex]]:
                _hang(forest, vertex, node[outside], outside)
            else:
                _hang(forest, node[inside], vertex, inside)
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
        _hang(forest, stopper, -1, -1)
