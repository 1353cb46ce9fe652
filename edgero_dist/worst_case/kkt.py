"""The optimality conditions of a routing, with big-M: the paper's (46) to (49)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, Var

from edgero_dist.problem.arrays import Floats


def state_optimality(
    model: Any,
    route_cost: Callable[[int, int], Any],
    room: Floats,
    peaks: Floats,
    top_price: Floats,
    worth_range: tuple[Floats, Floats],
    top_reduced_cost: Floats,
) -> None:
    """Require a model's `flow` to be a cheapest routing. Routes beyond `room` have no limit.

    The last four arguments bound each demand, price, request's worth and reduced cost.
    """
    nodes, pairs, (least, most) = range(len(room)), model.flow.index_set(), worth_range
    model.price = Var(nodes, bounds=lambda _, j: (0, top_price[j]))
    model.worth = Var(range(len(peaks)), bounds=lambda _, i: (least[i], most[i]))
    model.used = Var(pairs, domain=Binary)
    model.full = Var(nodes, domain=Binary)

    def reduced_cost(i: int, j: int) -> Any:
        return route_cost(i, j) + (model.price[j] if j in nodes else 0.0) - model.worth[i]

    def dual_feasible(_: Any, i: int, j: int) -> Any:
        """No route is cheaper than what a request is worth."""
        return reduced_cost(i, j) >= 0

    def cheapest_if_used(_: Any, i: int, j: int) -> Any:
        return reduced_cost(i, j) <= top_reduced_cost.item(i, j) * (1 - model.used[i, j])

    def empty_unless_used(_: Any, i: int, j: int) -> Any:
        most = min(peaks.item(i), room.item(j) if j in nodes else np.inf)
        return model.flow[i, j] <= most * model.used[i, j]

    def free_unless_full(_: Any, j: int) -> Any:
        """Only a full node has a price."""
        return model.price[j] <= top_price.item(j) * model.full[j]

    def loaded_if_full(_: Any, j: int) -> Any:
        return model.loads[j] >= room.item(j) * model.full[j]

    for rule in (dual_feasible, cheapest_if_used, empty_unless_used):
        model.add_component(rule.__name__, Constraint(pairs, rule=rule))
    for node_rule in (free_unless_full, loaded_if_full):
        model.add_component(node_rule.__name__, Constraint(nodes, rule=node_rule))
