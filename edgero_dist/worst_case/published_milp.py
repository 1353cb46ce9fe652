"""The published subproblem: routing's optimality conditions, with big-M (Appendices C and D)."""

from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, maximize

from edgero_dist.model.second_stage import state_routing
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import QUICK_MILP, Result
from edgero_dist.solvers.other_solvers import make_solver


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
        self._delays, self._room, self._set = delays, room, uncertainty
        centre, up = uncertainty.centres[0].tolist(), uncertainty.up.tolist()
        model.rise = Var(range(len(centre)), bounds=(0, 1))
        model.uncertainty_budget = Constraint(expr=sum(model.rise.values()) <= uncertainty.budget)
        demand = [centre[i] + up[i] * rise for i, rise in model.rise.items()]
        allowance = max_delay * sum(demand) if max_delay < np.inf else None
        state_routing(model, delays, demand, room.tolist(), allowance)
        self._state_optimality()
        model.value = Objective(expr=model.total_delay, sense=maximize)

    def _state_optimality(self) -> None:
        model, delays, room, peak = self.model, self._delays, self._room, self._set.peaks
        points, nodes = range(len(peak)), range(len(room))
        top_price = _greatest_prices(delays)
        top_worth = np.nan_to_num((delays + top_price).min(axis=1), posinf=0.0)
        nearest = np.nan_to_num(delays.min(axis=1), posinf=0.0)
        model.price = Var(nodes, bounds=lambda _, j: (0, top_price[j]))
        model.worth = Var(points, bounds=lambda _, i: (nearest[i], top_worth[i]))
        model.unused = Var(model.flow.index_set(), domain=Binary)
        model.spare = Var(nodes, domain=Binary)

        def reduced_cost(i: int, j: int) -> Any:
            return float(delays[i, j]) + model.price[j] - model.worth[i]

        def dual_feasible(_: Any, i: int, j: int) -> Any:
            """d_ij + π_j − σ_i ≥ 0."""
            return reduced_cost(i, j) >= 0

        def cheapest_if_used(_: Any, i: int, j: int) -> Any:
            most = delays[i, j] + top_price[j] - nearest[i]
            return reduced_cost(i, j) <= float(most) * model.unused[i, j]

        def empty_if_unused(_: Any, i: int, j: int) -> Any:
            return model.flow[i, j] <= float(min(peak[i], room[j])) * (1 - model.unused[i, j])

        def full_unless_spare(_: Any, j: int) -> Any:
            return float(room[j]) - model.loads[j] <= float(room[j]) * model.spare[j]

        def free_if_spare(_: Any, j: int) -> Any:
            return model.price[j] <= float(top_price[j]) * (1 - model.spare[j])

        for rule in (dual_feasible, cheapest_if_used, empty_if_unused):
            model.add_component(rule.__name__, Constraint(model.flow.index_set(), rule=rule))
        for node_rule in (full_unless_spare, free_if_spare):
            model.add_component(node_rule.__name__, Constraint(nodes, rule=node_rule))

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
