"""The published subproblem: routing's optimality conditions, with big-M (Appendices C and D)."""

import numpy as np
from pyomo.core import ConcreteModel, Constraint, Objective, Var, maximize

from edgero_dist.model.second_stage import state_routing
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import QUICK_MILP, Result
from edgero_dist.solvers.other_solvers import make_solver
from edgero_dist.worst_case.kkt import state_optimality


class KktModel:
    """Maximise total delay over upward deviations and their optimal routings.

    Prices are in ms: the paper's are β/w times these. Each big-M is the greatest value that its
    term can take at the least optimal prices. The delay bound is part of the system, as printed,
    which hides every demand that breaks it. The bound's multiplier μ only rescales the others, so
    its tightest big-M is 0 and it drops out.
    """

    def __init__(
        self, delays: Floats, room: Floats, uncertainty: UncertaintySet, max_delay: float
    ) -> None:
        """`room` and the set, a plain budget set, are in the same unit of flow."""
        model = self.model = ConcreteModel()
        self._set = uncertainty
        centre, up = uncertainty.centres[0].tolist(), uncertainty.up.tolist()
        model.rise = Var(range(len(centre)), bounds=(0, 1))
        model.uncertainty_budget = Constraint(expr=sum(model.rise.values()) <= uncertainty.budget)
        demand = [centre[i] + up[i] * rise for i, rise in model.rise.items()]
        allowance = max_delay * sum(demand) if max_delay < np.inf else None
        state_routing(model, delays, demand, room.tolist(), allowance)
        price = _greatest_prices(delays)
        nearest, dearest = (
            np.nan_to_num(d.min(axis=1), posinf=0.0) for d in (delays, delays + price)
        )
        limits = price, (nearest, dearest), delays + price - nearest[:, None]
        state_optimality(model, delays.item, room, uncertainty.peaks, *limits)
        model.value = Objective(expr=model.total_delay, sense=maximize)

    def solve(self, solver: str, deadline: Deadline, gap: float) -> tuple[Result, Floats | None]:
        """Return the result, and the best demand found."""
        rises = list(self.model.rise.values())
        milp = make_solver(solver, self.model, deadline, QUICK_MILP, rises)
        result = milp.solve(gap)
        if result.objective is None:
            return result, None
        rise = np.clip(milp.values()[: len(rises)], 0, 1)
        return result, self._set.centres[0] + self._set.up * rise


def _greatest_prices(delays: Floats) -> Floats:
    """Some node k is free, and nobody uses node j at a price above maxᵢ(d_ik − d_ij)."""
    usable = np.isfinite(delays)
    farthest = delays.max(axis=1, keepdims=True)
    lead = np.where(usable, farthest - np.where(usable, delays, 0.0), 0.0).max(axis=0)
    return np.minimum(lead, delays[usable].max(initial=0.0) * (delays.shape[1] - 1))
