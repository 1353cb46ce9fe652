"""The operation stage where a request's cost is not a multiple of its delay.

Routing minimises cost, while the bound limits delay. The bound gets a multiplier μ ≥ 0: for each
μ, the routing under cost + μ·(d − Dm) is a plain transport problem. Its value is concave and
piecewise linear in μ, and its greatest value is the least cost within the bound.
"""

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.shortest_paths import DUST, Routing, new_routing, route
from edgero_dist.problem.arrays import Floats

_ROUNDING = 1e-12
_MOST_STEPS = 100
"""Each step finds another linear piece, and ten usually do. This only guards against rounding."""


@kernel
def operate_priced(
    costs: Floats,
    delays: Floats,
    drop_prices: Floats,
    rents: Floats,
    capacities: Floats,
    extras: Floats,
    demands: Floats,
    drop_penalty: float,
    max_delay: float,
    least_multiplier: float,
    flows: Floats,
) -> Floats:
    """Return (total delay, share dropped, cost, each route's requests) for each row of `demands`.

    `costs` ($ a request) and `delays` are access points × routes, and `capacities` has the
    routes' requests for each demand. `extras` has those that they take beyond, for `rents` more
    each. Dropping is one more route. It costs `drop_prices`, or where those are inf,
    `drop_penalty` for all of the demand. `max_delay` must be finite.
    `least_multiplier` is a tiny μ, which settles ties in cost by delay. `flows`, which is
    (routes + 1) × access points, is left with the last demand's routing, as shares of its total.
    """
    points, routes = costs.shape
    routing = new_routing(points, routes + 1)
    # Cost and lateness are those of the whole demand, so that flows are shares of it.
    cost, lateness = np.zeros((points, routes + 1)), np.zeros((points, routes + 1))
    blend, late_flows = np.empty((points, routes + 1)), np.empty((routes + 1, points))
    # Its rows are the capacity, the extra, and the capacity that a routing has bought so far.
    demand, room = np.empty(points), np.zeros((3, routes + 1))
    room[0, routes] = np.inf
    outcome = np.zeros((len(demands), 3 + routes))
    for s in range(len(demands)):
        total = 0.0
        for i in range(points):
            total += demands[s, i]
        for i in range(points):
            demand[i] = demands[s, i] / total if total else 0.0
            cost[i, routes] = drop_prices[i] * total if drop_prices[i] < np.inf else drop_penalty
            for j in range(routes):
                usable = delays[i, j] < np.inf
                cost[i, j] = costs[i, j] * total if usable else np.inf
                lateness[i, j] = delays[i, j] - max_delay if usable else 0.0
        for j in range(routes):
            room[0, j] = capacities[s, j] / total if total else 0.0
            room[1, j], routing.rent[j] = extras[s, j] / total if total else 0.0, rents[j] * total
        first = least_multiplier * total
        _search(routing, cost, lateness, demand, room, max_delay, first, blend, late_flows, flows)
        for j in range(routes + 1):
            load = delay = paid = 0.0
            for i in range(points):
                if flows[j, i] > 0.0:
                    load += flows[j, i]
                    paid += flows[j, i] * cost[i, j]
                    delay += flows[j, i] * delays[i, j] if j < routes else 0.0
            if load > 10 * DUST:
                outcome[s, 0] += delay * total
                outcome[s, 2] += paid + _rent(routing, room, j, load)
                if j == routes:
                    outcome[s, 1] = min(load, 1.0)
                else:
                    outcome[s, 3 + j] = load * total
    return outcome


@inner
def _rent(routing: Routing, room: Floats, j: int, load: float) -> float:
    beyond = min(load - room[0, j], room[1, j])
    return routing.rent[j] * beyond if beyond > 10 * DUST else 0.0


@inner
def _search(
    routing: Routing,
    cost: Floats,
    lateness: Floats,
    demand: Floats,
    room: Floats,
    max_delay: float,
    multiplier: float,
    blend: Floats,
    late_flows: Floats,
    flows: Floats,
) -> None:
    """Write the cheapest routing whose lateness is at most zero to `flows`.

    A routing is a line in μ. The search keeps one that is late and one that is on time, and
    routes at the μ where they cross. If that gives no lower line, both are optimal there, and so
    is the mixture of the two that meets the bound exactly.
    """
    points, routes = cost.shape
    timely_cost = timely_lateness = late_cost = late_lateness = 0.0
    for i in range(points):  # dropping everything is on time
        timely_cost += demand[i] * cost[i, routes - 1]
        for j in range(routes):
            flows[j, i] = demand[i] if j == routes - 1 else 0.0
    for step in range(_MOST_STEPS):
        for i in range(points):
            for j in range(routes):
                blend[i, j] = cost[i, j] + multiplier * lateness[i, j]
        for j in range(routes):
            room[2, j], routing.extra[j] = room[0, j], room[1, j]
        route(routing, blend, demand, room[2])
        paid = excess = 0.0
        for j in range(routes):
            paid += _rent(routing, room, j, routing.load[j])
            for i in range(points):
                if routing.flow[j, i] > 0.0:
                    paid += routing.flow[j, i] * cost[i, j]
                    excess += routing.flow[j, i] * lateness[i, j]
        gain = late_cost - paid + multiplier * (late_lateness - excess)
        if step and gain <= _ROUNDING * (late_cost + multiplier * max_delay):
            break
        if excess > _ROUNDING * max_delay:
            late_cost, late_lateness = paid, excess
            _mix(late_flows, routing.flow, 1.0)
        else:
            timely_cost, timely_lateness = paid, min(excess, 0.0)
            _mix(flows, routing.flow, 1.0)
            if step == 0:
                return
        multiplier = (timely_cost - late_cost) / (late_lateness - timely_lateness)
    _mix(flows, late_flows, timely_lateness / (timely_lateness - late_lateness))


@inner
def _mix(flows: Floats, others: Floats, share: float) -> None:
    """Replace that share of `flows` with `others`."""
    for j in range(flows.shape[0]):
        for i in range(flows.shape[1]):
            kept = (1.0 - share) * flows[j, i] if share < 1.0 else 0.0
            flows[j, i] = kept + share * others[j, i]
