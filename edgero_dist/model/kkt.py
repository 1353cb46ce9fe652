"""The worst demand as a MILP: routing's optimality conditions, with big-M (Appendices C and D)."""

from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, maximize

from edgero_dist.model.deadline import Deadline
from edgero_dist.model.other_solvers import make_solver
from edgero_dist.model.second_stage import state_routing
from edgero_dist.model.solver import Result
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet


class KktModel:
    """Maximise total delay − shift·Σλ over demands and their optimal routings.

    Prices are in ms: the paper's are β/w times these. Each big-M is the greatest value that its
    term can take at the least optimal prices. With `max_delay`, the delay bound is part of the
    system, as printed, which hides every demand that breaks it. The bound's multiplier μ only
    rescales the others, so its tightest big-M is 0 and it drops out.
    """

    def __init__(
        self,
        delays: Floats,
        room: Floats,
        uncertainty: UncertaintySet,
        shift: float = 0.0,
        max_delay: float | None = None,
    ) -> None:
        """`room` and the set, which has one centre and no limits, are in the same unit of flow."""
        self.model = ConcreteModel()
        self._delays, self._room, self._set = delays, room, uncertainty
        self._state_demand(falls=shift > 0)
        total = sum(self._demand)
        allowance = None if max_delay is None else max_delay * total
        state_routing(self.model, delays, self._demand, room.tolist(), allowance)
        self._state_optimality()
        value = self.model.total_delay - shift * total
        self.model.value = Objective(expr=value, sense=maximize)

    def _state_demand(self, falls: bool) -> None:
        """Less demand never adds delay, so it matters only against a bound on the average."""
        model, centre = self.model, self._set.centres[0].tolist()
        up, down, budget = self._set.up, self._set.down, self._set.budget
        region, region_budget = self._set.region, self._set.region_budget
        points = range(len(centre))
        model.rise = Var(points, bounds=(0, 1))
        model.fall = Var(points, bounds=(0, int(falls)))
        self._demand = [
            centre[i] + float(up[i]) * model.rise[i] - float(down[i]) * model.fall[i]
            for i in points
        ]
        spent = [model.rise[i] + model.fall[i] for i in points]
        model.one_deviation = Constraint(points, rule=lambda _, i: spent[i] <= 1)
        model.uncertainty_budget = Constraint(expr=sum(spent) <= budget)

        def within_region(_: Any, r: int) -> Any:
            return sum(spent[i] for i in np.flatnonzero(region == r)) <= region_budget

        if region_budget < np.inf:
            model.within_region = Constraint(np.unique(region).tolist(), rule=within_region)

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

    def solve(
        self, deadline: Deadline, options: dict[str, Any], gap: float = 0.0, name: str = "highs"
    ) -> tuple[Result, Floats | None]:
        """Return the result of the solver of that name, and the best demand found."""
        solver = make_solver(name, self.model, deadline, options)
        result = solver.solve(gap)
        if result.objective is None:
            return result, None
        values = np.clip(solver.values(), 0, 1)
        rise = values[solver.columns(self.model.rise.values())]
        fall = values[solver.columns(self.model.fall.values())]
        change = self._set.up * rise - self._set.down * fall
        return result, np.maximum(self._set.centres[0] + change, 0.0)


def WorstCaseModel(question: Any, deviations: Any) -> KktModel:
    """The name and arguments that `decomposition` still uses."""
    uncertainty = UncertaintySet(question.centre[None], *deviations[:5])
    return KktModel(question.delays, question.capacity, uncertainty, question.shift)


def _greatest_prices(delays: Floats) -> Floats:
    """Some node k is free, and nobody uses node j at a price above maxᵢ(d_ik − d_ij)."""
    usable = np.isfinite(delays)
    farthest = delays.max(axis=1, keepdims=True)
    lead = np.where(usable, farthest - np.where(usable, delays, 0.0), 0.0).max(axis=0)
    return np.minimum(lead, delays[usable].max(initial=0.0) * (delays.shape[1] - 1))
