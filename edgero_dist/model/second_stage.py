"""The second stage, stated once: route one demand to the nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Block, Constraint, NonNegativeReals, Var

from edgero_dist.model.first_stage import FirstStage, weighted_sum
from edgero_dist.problem.arrays import Floats


def state_routing(
    block: Any, delays: Floats, demand: Sequence[Any], room: Sequence[Any], allowance: Any
) -> None:
    """Give a block `flow` (x, on usable pairs), `load`, `total_delay` and their constraints.

    Demand, room and the allowance of total delay (None for no bound) are numbers or expressions.
    """
    points, nodes = delays.shape
    usable = np.isfinite(delays)
    block.flow = Var([(i, j) for i, j in np.argwhere(usable).tolist()], domain=NonNegativeReals)
    # A zero term keeps a sum with no flow in it an expression, for the solver to judge.
    block.nothing = Var(bounds=(0, 0))
    served: list[list[Any]] = [[] for _ in range(points)]
    carried: list[list[Any]] = [[] for _ in range(nodes)]
    for (i, j), flow in block.flow.items():
        served[i].append(flow)
        carried[j].append(flow)
    block.loads = [sum(flows or [block.nothing]) for flows in carried]
    block.total_delay = weighted_sum(
        [-1.0, *delays[usable].tolist()], [block.nothing, *block.flow.values()]
    )

    def serve_demand(_: Any, i: int) -> Any:
        """Σ_j x_ij = λ_i."""
        return sum(served[i] or [block.nothing]) == demand[i]

    def node_capacity(_: Any, j: int) -> Any:
        """w·Σ_i x_ij ≤ y_j."""
        return block.loads[j] <= room[j]

    def delay_bound(_: Any) -> Any:
        """Σ d_ij·x_ij ≤ Dm·Σλ."""
        return block.total_delay <= allowance

    block.serve_demand = Constraint(range(points), rule=serve_demand)
    block.node_capacity = Constraint(range(nodes), rule=node_capacity)
    if allowance is not None:
        block.delay_bound = Constraint(rule=delay_bound)


def add_scenario(
    stage: FirstStage, name: str, demand: Floats, total: float | None = None, tighten: bool = False
) -> Any:
    """Add the routing of a known demand to a first stage, and return its block.

    The delay bound is Dm times `total`, which defaults to the demand's own.
    """
    instance, flows = stage.instance, (demand / stage.flow_unit).tolist()
    share = sum(flows) if total is None else total / stage.flow_unit
    allowance = instance.max_delay_ms * share if instance.max_delay_ms < np.inf else None
    block = Block(concrete=True)
    stage.model.add_component(name, block)
    state_routing(block, instance.node_delays, flows, stage.room, allowance)

    def placed_only(_: Any, i: int, j: int) -> Any:
        """x_ij ≤ λ_i·z_j. Capacity implies it, but far more weakly while z is fractional."""
        if j == len(stage.placed):
            return Constraint.Skip
        return block.flow[i, j] <= flows[i] * stage.placed[j]

    if tighten:
        block.placed_only = Constraint(block.flow.index_set(), rule=placed_only)
    return block
