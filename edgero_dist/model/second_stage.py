"""The second stage, stated once: route one demand. Numbers in brackets are the paper's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, NonNegativeReals, Var

from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.solvers.sums import plain_sum, weighted_sum

_LEAST_PRICE = 1e-8
"""A lower one counts as none, since beside it HiGHS proves false bounds."""


def state_routing(
    block: Any,
    delays: Floats,
    demand: Sequence[Any],
    room: Sequence[Any],
    allowance: Any,
    names: tuple[Sequence[Any], Sequence[Any]] | None = None,
) -> None:
    """Give a block `flow` (x, on usable routes), `loads`, `total_delay` and their constraints.

    Demand, room and the allowance of total delay (None for no bound) are numbers or expressions.
    Routes beyond the last of `room` have no limit. Access points and routes are indexed by
    `names`, or else by position.
    """
    points, routes = names or (range(delays.shape[0]), range(delays.shape[1]))
    usable = np.isfinite(delays)
    pairs = [(points[i], routes[j]) for i, j in np.argwhere(usable).tolist()]
    block.flow = Var(pairs, domain=NonNegativeReals)
    served: dict[Any, list[Any]] = {i: [] for i in points}
    carried: dict[Any, list[Any]] = {j: [] for j in routes}
    for (i, j), flow in block.flow.items():
        served[i].append(flow)
        carried[j].append(flow)
    block.loads = [plain_sum(flows) for flows in carried.values()]
    block.total_delay = weighted_sum(delays[usable].tolist(), block.flow.values())
    wanted, limits = dict(zip(points, demand, strict=True)), dict(zip(routes, room, strict=False))

    def serve_demand(_: Any, i: Any) -> Any:
        """(10): Σ_j x_ij = λ_i."""
        return plain_sum(served[i]) == wanted[i]

    def node_capacity(_: Any, j: Any) -> Any:
        """(11) and (12): w·Σ_i x_ij ≤ y_j."""
        return plain_sum(carried[j]) <= limits[j]

    def delay_bound(_: Any) -> Any:
        """(15): Σ d_ij·x_ij ≤ Dm·Σλ."""
        return block.total_delay <= allowance

    block.serve_demand = Constraint(points, rule=serve_demand)
    block.node_capacity = Constraint(list(limits), rule=node_capacity)
    if allowance is not None:
        block.delay_bound = Constraint(rule=delay_bound)


def state_scenario(
    stage: FirstStage,
    block: Any,
    demand: Floats,
    total: float | None = None,
    failed: Flags | None = None,
    names: tuple[Sequence[Any], Sequence[Any]] | None = None,
) -> None:
    """Give a block the routing of a known demand, and its `total_cost` in the unit of money."""
    instance, flows = stage.instance, (demand / stage.flow_unit).tolist()
    share = sum(flows) if total is None else total / stage.flow_unit
    bound = stage.max_delay_ms if total is None else instance.max_delay_ms
    allowance = bound * share if bound < np.inf else None
    down = [] if failed is None else np.flatnonzero(failed).tolist()
    room = [0.0 if j in down else room for j, room in enumerate(stage.room)]
    selling = [j for j in np.flatnonzero(instance.sells_on_demand).tolist() if j not in down]
    sites = [names[1][j] for j in selling] if names else selling
    if selling:
        block.on_demand = Var(sites, domain=NonNegativeReals)
        for j, site in zip(selling, sites, strict=True):
            room[j] = room[j] + block.on_demand[site]
    state_routing(block, instance.route_delays, flows, room, allowance, names)
    costs = instance.route_costs[np.isfinite(instance.route_delays)]
    block.total_cost = weighted_sum(_in_units(stage, costs), block.flow.values())
    if selling:
        rents = _in_units(stage, instance.route_rents[selling])
        block.total_cost = block.total_cost + weighted_sum(rents, block.on_demand.values())
        position = dict(zip(sites, selling, strict=True))

        def whole_site(_: Any, site: Any) -> Any:
            """w·Σ_i x_ij ≤ C_j·z_j."""
            return block.loads[position[site]] <= stage.most_room[position[site]]

        block.whole_site = Constraint(sites, rule=whole_site)


def _in_units(stage: FirstStage, prices: Floats) -> list[float]:
    """Turn $ a request into the stage's money for a unit of flow."""
    prices = prices * (stage.flow_unit / stage.money_unit)
    return np.where(stage.is_scaled & (prices < _LEAST_PRICE), 0.0, prices).tolist()


def add_scenario(
    stage: FirstStage,
    name: str,
    demand: Floats,
    total: float | None = None,
    tighten: bool = False,
    failed: Flags | None = None,
) -> Any:
    """Add the routing of a known demand to a first stage, and return its block.

    The delay bound is Dm times `total`, which defaults to the demand's own. The sites marked in
    `failed` carry nothing.
    """
    block, flows = Block(concrete=True), (demand / stage.flow_unit).tolist()
    stage.model.add_component(name, block)
    state_scenario(stage, block, demand, total, failed)

    def placed_only(_: Any, i: int, j: int) -> Any:
        """x_ij ≤ λ_i·z_j. Capacity implies it, but far more weakly while z is fractional."""
        if j >= len(stage.placed):
            return Constraint.Skip
        return (None, weighted_sum((1.0, -flows[i]), (block.flow[i, j], stage.placed[j])), 0.0)

    if tighten:
        block.placed_only = Constraint(block.flow.index_set(), rule=placed_only)
    return block
