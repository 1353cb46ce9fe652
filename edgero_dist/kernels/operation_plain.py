"""The operation stage: serve what a plan can within the delay bound, and drop the rest."""

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.shortest_paths import (
    DUST,
    Routing,
    new_routing,
    price_ceiling,
    push,
    raise_prices,
    route,
)
from edgero_dist.problem.arrays import Floats


@kernel
def operate(
    delays: Floats,
    capacities: Floats,
    demands: Floats,
    delay_cost: float,
    drop_penalty: float,
    max_delay: float,
) -> Floats:
    """Return (total delay, share dropped) for each row of `demands` and of `capacities`.

    Minimises β·delay + v·share dropped. Dropping is one more node, whose delay is the point
    at which serving a request stops paying.
    """
    points, nodes = delays.shape
    routing = new_routing(points, nodes + 1)
    options = np.empty((points, nodes + 1))
    for i in range(points):
        for j in range(nodes):
            options[i, j] = delays[i, j]
        options[i, nodes] = 0.0
    beyond_any_path = price_ceiling(options) + 1.0
    demand, capacity = np.empty(points), np.empty(nodes + 1)
    capacity[nodes] = np.inf
    outcome = np.empty((len(demands), 2))
    for s in range(len(demands)):
        total = 0.0
        for i in range(points):
            total += demands[s, i]
        outcome[s, 0] = outcome[s, 1] = 0.0
        if total == 0.0:
            continue
        worth = beyond_any_path
        if delay_cost * total * worth > drop_penalty:
            worth = drop_penalty / (delay_cost * total)
        for i in range(points):
            demand[i], options[i, nodes] = demands[s, i] / total, worth
        for j in range(nodes):
            capacity[j] = capacities[s, j] / total
        route(routing, options, demand, capacity)
        delay = served = 0.0
        for j in range(nodes):
            for i in range(points):
                if routing.flow[j, i] > 0.0:
                    delay += routing.flow[j, i] * options[i, j]
                    served += routing.flow[j, i]
        if delay > max_delay * served * (1 + 1e-12):
            delay = _serve_to_bound(routing, options, demand, capacity, max_delay)
        outcome[s, 0] = delay * total
        if routing.load[nodes] > 10 * DUST:
            outcome[s, 1] = routing.load[nodes] if routing.load[nodes] < 1.0 else 1.0
    return outcome


@inner
def _serve_to_bound(
    routing: Routing, options: Floats, demand: Floats, capacity: Floats, max_delay: float
) -> float:
    """Start with all dropped and serve cheapest first until the average delay reaches the bound.

    The bound limits the very sum that is minimised, so no other routing serves more.
    """
    points, drop = len(demand), len(capacity) - 1
    worth = options[0, drop]
    for j in range(drop + 1):
        routing.price[j] = routing.load[j] = 0.0
        for i in range(points):
            routing.flow[j, i] = 0.0
    for i in range(points):
        options[i, drop], routing.flow[drop, i] = 0.0, demand[i]
    routing.load[drop] = 1.0
    delay = served = 0.0
    while True:
        sink = raise_prices(routing, options, capacity, drop)
        if sink < 0 or routing.price[drop] > worth:
            return delay
        marginal, room = routing.price[drop], np.inf
        if marginal > max_delay * (1 + 1e-12):
            room = max(max_delay * served - delay, 0.0) / (marginal - max_delay)
        moved = push(routing, capacity, drop, sink, room)
        delay += moved * marginal
        served += moved
        if moved == room:
            return delay
