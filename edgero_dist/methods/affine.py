"""Routing that is affine in the deviations: one MILP, between `adaptive` and `static`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, NonNegativeReals, VarList

from edgero_dist.methods.registry import Task
from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.sums import plain_sum

_PLAIN = 100.0
"""Times the unit of money, or the delay bound. A flow that is negative by rounding earns its cost
and its delay, so a route beyond this counts its flow in a finer unit."""


class _Policy:
    """x_ij(λ) = flow_ij + Σ_k slope_ijk·g_k, with each constraint held over the set.

    g_k is λ_k − λᶠ_k as a share of its wider deviation, so a tiny demand brings no tiny factor.
    """

    def __init__(self, stage: FirstStage, deadline: Deadline) -> None:
        self._stage, self._deadline = stage, deadline
        self._set = stage.instance.uncertainty
        spread = np.maximum(self._set.up, self._set.down) * self._set.deviates
        self._moving: list[int] = np.flatnonzero(spread).tolist()
        self._spread = (spread[self._moving] / stage.flow_unit).tolist()
        self._up = (self._set.up[self._moving] / spread[self._moving]).tolist()
        self._down = (self._set.down[self._moving] / spread[self._moving]).tolist()
        self.block = add_scenario(stage, "policy", self._set.centres[0], tighten=True)
        self.block.slope = VarList()
        self.block.multiplier = VarList(domain=NonNegativeReals)
        self.block.robust = ConstraintList()

    def _greatest(self, slopes: Sequence[Any]) -> Any:
        """Return a bound on Σ_k slope_k·g_k that is tight at its least: the LP dual."""
        self._deadline.check()
        uncertainty, block = self._set, self.block
        overall = block.multiplier.add()
        bound = uncertainty.budget * overall
        regional = {}
        if uncertainty.has_regions:
            regional = {r: block.multiplier.add() for r in np.unique(uncertainty.region)}
            bound += uncertainty.region_budget * sum(regional.values())
        for k, slope, up, down in zip(self._moving, slopes, self._up, self._down, strict=True):
            own = block.multiplier.add()
            price = own + overall + regional.get(uncertainty.region[k], 0)
            block.robust.add(price >= up * slope)
            block.robust.add(price >= -down * slope)
            bound += own
        return bound

    def state(self) -> Any:
        """Add the constraints, and return the greatest cost of delay."""
        instance, block, moving = self._stage.instance, self.block, range(len(self._moving))
        block.follow_demand = ConstraintList()
        price, bound = self._stage.delay_price, self._stage.max_delay_ms
        per_ms = max(price, 1 / bound if bound else 0.0)
        load = [[plain_sum([]) for _ in moving] for _ in self._stage.room]
        delay = [plain_sum([]) for _ in moving]
        for i, delays in enumerate(instance.node_delays):
            served = [plain_sum([]) for _ in moving]
            for j in np.flatnonzero(np.isfinite(delays)).tolist():
                unit = 1 / max(float(delays[j]) * per_ms / _PLAIN, 1.0)
                slopes = [block.slope.add() for _ in moving]
                least = self._greatest([-slope for slope in slopes])
                block.robust.add(block.flow[i, j] / unit >= least)
                for k, slope in enumerate(slopes):
                    served[k] += unit * slope
                    load[j][k] += unit * slope
                    delay[k] += float(delays[j]) * unit * slope
            for k, point in enumerate(self._moving):
                block.follow_demand.add(served[k] == self._spread[k] * (point == i))
        for j, room in enumerate(self._stage.room):
            block.robust.add(block.loads[j] + self._greatest(load[j]) <= room)
        if bound < np.inf:
            allowance = bound * float(self._set.centres[0].sum()) / self._stage.flow_unit
            late = self._greatest(
                [slope - bound * spread for slope, spread in zip(delay, self._spread, strict=True)]
            )
            block.robust.add(block.total_delay + late <= allowance)
        # Rows in money: in ms, a solver's tolerance could be worth a great deal.
        return price * block.total_delay + self._greatest([price * slope for slope in delay])


def solve(task: Task) -> Solution:
    def state_routing(stage: FirstStage, deadline: Deadline) -> Any:
        return _Policy(stage, deadline).state()

    return solve_milp(
        task.instance, task.instance.uncertainty.busiest, state_routing, task.parameters
    )
