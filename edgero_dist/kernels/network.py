"""A routing on a sparse network, and the forest that is its basis in the network simplex method.

The forest's vertices are the nodes and the *split* access points, those that tie between nodes.
All other access points simply take their cheapest routes.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner
from edgero_dist.problem.arrays import Floats, Ints

BALANCED = 1e-13
"""Excess load that counts as rounding error. Demand is scaled to a total of about 1."""
_TIE = 1e-13
"""Relative difference between two routes' costs that counts as none."""
MASK_BITS = 63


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
    on_demand: Floats
    """A row for each of the names from `RENT` on. It has no columns if no node sells on demand."""


PARENT, ARC = 0, 1
"""Per vertex, its parent and the arc to it; -1 for a top, and for an unsplit access point."""
ORDER, CHILDREN, SIZE, MOVING, HEAP = 2, 3, 4, 5, 6
"""The forest's vertices with children before parents; per vertex, its children not yet ordered,
the size of its subtree and whether the pivot moves it; the line search's access points."""
REACH, USED = 7, 8
"""Per access point with a choice, one bit for each node that it reaches, and for each that it has
used or tied with. Nodes share the bits, which only lets a few more through the line search."""
RENT, EXTRA, KINK, RENTED = 0, 1, 2, 3
"""Per node: what a request costs beyond its capacity, and how many more it takes at that price;
that price under the present weight, and how many it took in the last routing."""
FLOOR, CEILING = 4, 5
"""The part of the box on the side of the kink where each price now is."""


@allocating
def new_network(points: int, nodes: int, sells_on_demand: bool) -> Network:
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
        np.empty((6, nodes if sells_on_demand else 0)),
    )


@inner
def assign(network: Network, i: int, demand: float, price: Floats) -> int:
    """Send an access point's demand along its cheapest arcs, and return the dearest of them."""
    node, cost, flow, forest = network.node, network.cost, network.flow, network.forest
    start, stop, reach = network.first_arc[i], network.first_arc[i + 1], 0
    for arc in range(start, stop):
        flow[arc] = 0.0
        reach |= 1 << (node[arc] % MASK_BITS)
    forest[REACH, i] = reach = reach if stop - start > 1 and demand > 0.0 else 0
    forest[PARENT, len(price) + i], network.excess[len(price) + i] = -1, 0.0
    left, last, forest[USED, i] = 1.0, -1, 0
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
        forest[USED, i] |= reach and 1 << (node[last] % MASK_BITS)
        left -= taken
    return last


@inner
def join_ties(
    network: Network, i: int, last: int, floor: Floats, ceiling: Floats, price: Floats
) -> None:
    """Recover the basis that the starting prices came from. A price at the box stays a top."""
    forest, node, vertex = network.forest, network.node, len(price) + i
    if not forest[REACH, i] or last < 0:
        return
    paid = network.cost[last] + price[node[last]]
    for arc in range(network.first_arc[i], network.first_arc[i + 1]):
        if abs(network.cost[arc] + price[node[arc]] - paid) > _TIE * abs(paid) or arc == last:
            continue
        ours, theirs = node[last], node[arc]
        while forest[PARENT, ours] >= 0:
            ours = forest[PARENT, ours]
        while forest[PARENT, theirs] >= 0:
            theirs = forest[PARENT, theirs]
        theirs_is_free = floor[theirs] < price[theirs] < ceiling[theirs]
        if ours != theirs and (theirs_is_free or floor[ours] < price[ours] < ceiling[ours]):
            if forest[PARENT, vertex] < 0:
                forest[PARENT, vertex], forest[ARC, vertex] = node[last], last
            forest[USED, i] |= 1 << (node[arc] % MASK_BITS)
            if theirs_is_free:
                hang(forest, node[arc], vertex, arc)
            else:
                hang(forest, vertex, node[arc], arc)


@inner
def hang(forest: Ints, vertex: int, parent: int, arc: int) -> None:
    """Make a vertex the top of its tree, and then a child of `parent` unless that is -1."""
    while vertex >= 0:
        above, above_arc = forest[PARENT, vertex], forest[ARC, vertex]
        forest[PARENT, vertex], forest[ARC, vertex] = parent, arc
        vertex, parent, arc = above, vertex, above_arc


@inner
def pass_load_up(network: Network, nodes: int) -> int:
    """Give the forest's arcs the flows that balance all but the tops; return its vertex count."""
    forest, excess = network.forest, network.excess
    parent, order, children = forest[PARENT], forest[ORDER], forest[CHILDREN]
    for v in range(len(parent)):
        children[v], forest[SIZE, v] = 0, 1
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
            network.flow[forest[ARC, v]] += excess[v] if v >= nodes else -excess[v]
            excess[above] += excess[v]
            excess[v] = 0.0
            forest[SIZE, above] += forest[SIZE, v]
            children[above] -= 1
            if children[above] == 0:
                order[count] = above
                count += 1
    return count
