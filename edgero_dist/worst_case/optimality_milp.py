"""The worst demand as a MILP of routing's optimality conditions. It always ends, but is slow.

Numbers in brackets are those of the paper's equations.
"""

from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, maximize

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import QUICK_MILP
from edgero_dist.solvers.other_solvers import make_solver
from edgero_dist.solvers.sums import weighted_sum
from edgero_dist.worst_case.kkt import state_optimality
from edgero_dist.worst_case.transport import PriceRanges, Transport


class OptimalityModel:
    """Maximise the cost of a routing that is optimal for its demand, above a threshold."""

    def __init__(self, transport: Transport, uncertainty: UncertaintySet, threshold: float) -> None:
        self._polyhedron, self._peaks = uncertainty.polyhedron, uncertainty.peaks
        self._threshold = threshold
        self._ranges = ranges = PriceRanges(transport)
        self._transport = transport._replace(costs=np.where(ranges.useful, transport.costs, np.inf))
        model = self.model = ConcreteModel()
        self._state_demand()
        self._transport.state(model, self._demand)
        self._state_weight()
        self._state_optimality()
        model.above_threshold = Constraint(expr=model.total_cost >= threshold)
        model.cost = Objective(expr=model.total_cost, sense=maximize)

    def _state_demand(self) -> None:
        """(52) and (53), for any polyhedron."""
        model, (origin, moves, rows, at_most) = self.model, self._polyhedron
        model.move = Var(range(moves.shape[1]), bounds=(0, 1))
        self._moves = list(model.move.values())
        self._demand = [
            start + change
            for start, change in zip(origin.tolist(), _products(moves, self._moves), strict=True)
        ]
        used = _products(rows, self._moves)
        model.within_set = Constraint(range(len(used)), rule=lambda _, r: used[r] <= at_most[r])

    def _state_weight(self) -> None:
        """(50): lateness has a weight only if the allowance is used up."""
        model, transport = self.model, self._transport
        model.weight = Var(bounds=(0, int(transport.lateness is not None)))
        if transport.lateness is not None:
            earliest = np.where(self._ranges.useful, transport.lateness, 0.0).min(axis=1)
            most = transport.allowance - float(np.minimum(earliest, 0.0) @ self._peaks)
            model.binds = Var(domain=Binary)
            model.weightless_unless_bound = Constraint(expr=model.weight <= model.binds)
            model.used_up_if_bound = Constraint(
                expr=transport.allowance - model.total_delay <= most * (1 - model.binds)
            )

    def _state_optimality(self) -> None:
        model, ranges = self.model, self._ranges

        def weighted_cost(i: int, j: int) -> Any:
            start, end = ranges.ends[:, i, j].tolist()
            return start + (end - start) * model.weight

        limits = ranges.top_price, (ranges.least_worth, ranges.top_worth), ranges.top_reduced_cost
        state_optimality(model, weighted_cost, self._transport.room, self._peaks, *limits)

    def solve(self, gap: float, deadline: Deadline, solver: str) -> tuple[float, Floats | None]:
        """Return a bound on the cost, to a relative `gap`, and a demand above the threshold."""
        milp = make_solver(solver, self.model, deadline, QUICK_MILP, self._moves)
        result = milp.solve(gap)
        if result.status == "infeasible":
            return self._threshold, None
        bound = np.inf if result.bound is None else max(result.bound, self._threshold)
        if result.objective is None:
            return bound, None
        return bound, self._polyhedron.demand(milp.values()[: len(self._moves)])


def _products(matrix: Any, variables: list[Any]) -> list[Any]:
    """Return the rows of a sparse matrix times a vector of variables."""
    spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
    return [
        weighted_sum(matrix.data[span].tolist(), [variables[k] for k in matrix.indices[span]])
        for span in spans
    ]
