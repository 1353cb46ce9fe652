"""Route a scenario through a plan whose z may be fractional, and which may fall short of it."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner
from edgero_dist.kernels.line_search import (
    BOUND,
    MOST_STEPS,
    next_weight,
    route_weighted,
    start_search,
)
from edgero_dist.kernels.network import BALANCED, EXTRA, RENT, Network
from edgero_dist.problem.arrays import Floats, Ints

CLOSED = 1e-9
"""A z up to this counts as zero."""
_FIRST_RADIUS = 1.0
"""How far prices may move from their start, in typical costs, before more arcs are brought in."""
_WIDENING, _WIDEST = 1.5, 25.0
"""The factor by which that radius grows, and the growth after which every arc is brought in."""
_FEW_NODES = 6
"""With no more nodes than this, every arc is used from the start."""
_GREATEST_MULTIPLIER = 1e8
"""Of the bound on lateness, in dearest costs. A routing that is late even then cannot help it."""
_FIRST_STRIDE = 1.1
"""The factor by which the multiplier first moves from its guess. Each further stride is cubed."""
_DEAREST_START = 1e5
"""A price that fell from higher would keep more rounding error than a cut can bear."""
_SHORTFALL = 1e-7
"""Total capacity that is short by less than this is rounding error in the master's solution."""


class OpenNodes(NamedTuple):
    """The routes with z > 0 and, last, an overflow node that is dearer than any path among them.

    The overflow node gives every plan prices, and a plan that can serve its demand never uses it.
    """

    route: Ints
    """Which route each node is, but for the last."""
    cost: Floats
    lateness: Floats
    capacity: Floats
    floor: Floats
    """The price of capacity: zero where it is already bought."""
    room: Floats
    """The capacity that the present routing uses."""
    box: Floats
    """Three rows: the prices' floor, ceiling and value."""
    tangents: Floats
    blend: Floats
    """Room for the search for the multiplier, and for one access point's costs under it."""


@allocating
def open_nodes(
    cost: Floats,
    lateness: Floats,
    path_length: float,
    rent: Floats,
    placed: Floats,
    capacity: Floats,
    floor: Floats,
) -> OpenNodes:
    route, count = np.empty(len(placed), np.int64), 0
    for j in range(len(placed)):
        route[count] = j
        count += placed[j] > CLOSED
    nodes = OpenNodes(
        route[:count],
        np.empty((len(cost), count + 1)),
        np.empty((len(lateness), count + 1)),
        np.empty(count + 1),
        np.empty(count + 1),
        np.empty(count + 1),
        np.empty((3, count + 1)),
        np.empty(5),
        np.empty(count + 1),
    )
    dearest = nodes.capacity[count] = nodes.floor[count] = 0.0
    for k in range(count):
        nodes.capacity[k], nodes.floor[k] = capacity[route[k]], floor[route[k]]
        dearest = max(dearest, nodes.floor[k], rent[route[k]] if len(rent) else 0.0)
    _copy_columns(cost, nodes.route, path_length, dearest, nodes.cost)
    _copy_columns(lateness, nodes.route, path_length, 0.0, nodes.lateness)
    return nodes


@inner
def _copy_columns(
    matrix: Floats, route: Ints, path_length: float, extra: float, out: Floats
) -> None:
    """Copy the open routes' columns, and write the overflow node's, which is `extra` dearer."""
    least = greatest = 0.0
    for i in range(len(matrix)):
        for k in range(len(route)):
            entry = out[i, k] = matrix[i, route[k]]
            if entry < np.inf:
                least, greatest = min(least, entry), max(greatest, entry)
    overflow = least + path_length * (greatest - least) if greatest > least else 1.0
    for i in range(len(matrix)):
        out[i, len(route)] = overflow + extra


@inner
def route_scenario(
    network: Network,
    nodes: OpenNodes,
    sites: int,
    allowance: float,
    demand: Floats,
    down: Floats,
    price: Floats,
    guess: float,
    precision: float,
) -> tuple[float, float]:
    """Find the least optimal prices, from `price` and into it, with the routes of `down` lost.

    Returns the multiplier of the bound on lateness, sought from `guess`, and an upper bound on the
    least cost that is within `precision` of it. If no routing meets that bound, these are zero and
    inf, and the prices are as if it were absent: the cuts on lateness deal with it.
    """
    box, last = nodes.box, len(nodes.route)
    wanted = offered = 0.0
    for i in range(len(demand)):
        wanted += demand[i]
    for k in range(last):
        offered += 0.0 if down[nodes.route[k]] else nodes.capacity[k]
    for k in range(last if network.on_demand.shape[1] else 0):
        offered += 0.0 if down[nodes.route[k]] else network.on_demand[EXTRA, k]
    # A trace of spare capacity makes the least optimal prices, which cut deepest, the only ones.
    spare = 10 * BALANCED + (wanted - offered if 0.0 < wanted - offered < _SHORTFALL else 0.0)
    for k in range(last):
        start = price[nodes.route[k]] if price[nodes.route[k]] < _DEAREST_START else 0.0
        nodes.room[k], box[2, k] = nodes.capacity[k] + spare, max(start, nodes.floor[k])
    nodes.room[last] = 2 * wanted
    multiplier, stride = guess if len(nodes.lateness) else 0.0, _FIRST_STRIDE
    most = _GREATEST_MULTIPLIER * max(nodes.cost[0, last], 1.0) if len(nodes.lateness) else 0.0
    dearest = 2 * wanted * nodes.cost[0, last]  # a bound above every routing's cost shows none
    start_search(nodes.tangents)
    for step in range(MOST_STEPS):
        if last > _FEW_NODES:
            _level_prices(network, nodes, sites, demand, down, multiplier)
        height, lateness = _route_near(network, nodes, demand, down, multiplier)
        if height == np.inf or not most:
            nodes.tangents[BOUND] = height if step == 0 else np.inf
            break
        below = multiplier / stride if stride < 10.0 else 0.0
        above = min(multiplier * stride, most) if multiplier else max(guess, 1.0)
        stride = min(stride * stride * stride, 1e3) if multiplier and (guess or step > 1) else 8.0
        rate = lateness - allowance
        following = next_weight(nodes.tangents, multiplier, height, rate, below, above, precision)
        if rate > 0.0 and (multiplier == most or height + multiplier * rate > dearest):
            following = most = 0.0
        if following == multiplier or step == MOST_STEPS - 1:
            break
        for k in range(last):  # most of a price is a difference of delays
            above_floor = (box[2, k] - nodes.floor[k]) * (2 + following) / (2 + multiplier)
            box[2, k] = nodes.floor[k] + above_floor
        multiplier = following
    for k in range(last):
        price[nodes.route[k]] = box[2, k]
    return multiplier, nodes.tangents[BOUND]


@inner
def _level_prices(
    network: Network, nodes: OpenNodes, sites: int, demand: Floats, down: Floats, multiplier: float
) -> None:
    """Move the sites' prices together to about the level that their total capacity calls for.

    Pivots would get there too, but slowly: in tiny steps, and through ever wider boxes.
    """
    price, floor, last = nodes.box[2], nodes.floor, len(nodes.route)
    edge, spare = 0, 0.0
    while edge < last and nodes.route[edge] < sites:
        spare += 0.0 if down[nodes.route[edge]] else nodes.room[edge]
        edge += 1
    for i in range(len(demand)):
        spare -= demand[i]
    while spare > 0.0:  # down, until the sites at their floor could hold all that is spare
        held, fall = 0.0, np.inf
        for k in range(edge):
            if not down[nodes.route[k]]:
                held += nodes.room[k] * (price[k] <= floor[k])
                fall = min(fall, price[k] - floor[k] if price[k] > floor[k] else np.inf)
        if held >= spare or fall == np.inf:
            return
        for k in range(edge):
            price[k] = price[k] - fall if price[k] - floor[k] > fall else floor[k]
    rise = np.inf  # up, until a site sells on demand or a request takes a route that is no site
    for k in range(edge if network.on_demand.shape[1] else 0):
        if network.on_demand[EXTRA, k] > 0.0 and not down[nodes.route[k]]:
            rise = min(rise, network.on_demand[RENT, k] - price[k])
    for i in range(len(demand)):
        near = far = np.inf
        for k in range(last + 1 if rise > 0.0 else 0):
            paid = nodes.cost[i, k] + (multiplier * nodes.lateness[i, k] if multiplier else 0.0)
            if k >= edge:
                far = min(far, paid + (price[k] if k < last else 0.0))
            elif not down[nodes.route[k]]:
                near = min(near, paid + price[k])
        rise = min(rise, far - near if near < np.inf else np.inf)
    for k in range(edge if 0.0 < rise < np.inf else 0):
        price[k] += rise


@inner
def _route_near(
    network: Network, nodes: OpenNodes, demand: Floats, down: Floats, multiplier: float
) -> tuple[float, float]:
    """Route on the few arcs that prices near the present ones would use, and widen as needed."""
    box, last = nodes.box, len(nodes.route)
    first = radius = _FIRST_RADIUS * (1 + multiplier / 2) if last > _FEW_NODES else np.inf
    while True:
        for k in range(last):
            box[0, k], box[1, k] = max(box[2, k] - radius, nodes.floor[k]), box[2, k] + radius
        box[0, last] = box[1, last] = box[2, last] = 0.0
        _select_arcs(network, nodes, down, multiplier)
        line = route_weighted(
            network, nodes.cost, nodes.lateness, demand, nodes.room, box, multiplier, 0.0
        )
        if radius == np.inf or not _box_binds(network, nodes):
            return line
        radius = _WIDENING * radius if radius < _WIDEST * first else np.inf


@inner
def _box_binds(network: Network, nodes: OpenNodes) -> bool:
    for k in range(len(nodes.route)):
        if network.excess[k] > BALANCED or (
            network.excess[k] < -BALANCED and nodes.box[2, k] > nodes.floor[k]
        ):
            return True
    return False


@inner
def _select_arcs(network: Network, nodes: OpenNodes, down: Floats, multiplier: float) -> None:
    """Keep the arcs that some prices of the box would use.

    No request pays more than it would at the ceiling, where the cheapest nodes take a share each.
    """
    floor, ceiling, last = nodes.box[0], nodes.box[1], len(nodes.route)
    limit, blend, arcs = network.excess, nodes.blend, 0  # `excess` is free until the routing starts
    for k in range(last + 1):
        limit[k] = np.inf if k < last and down[nodes.route[k]] else ceiling[k]
    for i in range(len(nodes.cost)):
        network.first_arc[i], cost = arcs, nodes.cost[i]
        if multiplier:
            for k in range(last + 1):
                blend[k] = cost[k] + multiplier * nodes.lateness[i, k]
            cost = blend
        level, covered = -np.inf, 0.0
        while covered < 1.0:
            below, level, share = level, np.inf, 1.0
            for k in range(last + 1):
                paid = cost[k] + limit[k]
                if below < paid < level:
                    level, share = paid, network.share[k]
            covered += share
        for k in range(last + 1):
            usable = cost[k] < np.inf and not (k < last and down[nodes.route[k]])
            if cost[k] + floor[k] <= level and usable:
                network.node[arcs] = k
                arcs += 1
    network.first_arc[len(nodes.cost)] = arcs
