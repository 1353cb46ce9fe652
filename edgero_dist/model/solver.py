"""The one boundary to HiGHS: a Pyomo model goes in, stays there, and numbers come out.

Pyomo's own interface starts threads to capture output around every call, which takes many times
longer than the warm-started solves that it would wrap.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray
from pyomo.core import Constraint, Objective, Var, maximize
from pyomo.repn.standard_repn import generate_standard_repn

from edgero_dist.model.deadline import Deadline
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.plan import Status

_ALWAYS = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
QUICK_MILP = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}
"""On every MILP here, restarts and heuristics cost more than they save."""
SMALL_LP = {
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "presolve": "off",
    "simplex_scale_strategy": 0,
}

_STATUS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    # Every model here has a bounded objective.
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
}


class SolverError(RuntimeError):
    """HiGHS gave no usable answer, or answers that contradict each other."""


class Result(NamedTuple):
    status: Status
    objective: float | None = None
    """Of the feasible point that `Solver.values` reads, if there is one."""
    bound: float | None = None


class Solver:
    """One persistent HiGHS instance. Columns follow the order of the model's variables."""

    def __init__(self, model: Any, deadline: Deadline, options: dict[str, Any]) -> None:
        self._highs: Any = highspy.Highs()
        self._deadline = deadline
        self._columns: dict[int, int] = {}
        self._integers: list[int] = []
        self.configure({**_ALWAYS, **options})
        self.add(model)
        (objective,) = model.component_data_objects(Objective, active=True)
        terms = generate_standard_repn(objective.expr, quadratic=False)
        columns = self.columns(terms.linear_vars)
        self._highs.changeColsCost(len(columns), columns, np.array(terms.linear_coefs, float))
        self._highs.changeObjectiveOffset(terms.constant)
        if objective.sense == maximize:
            self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def configure(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value), f"option {name} = {value}")

    def add(self, block: Any) -> None:
        """Hand over the variables and constraints of a block."""
        variables = list(block.component_data_objects(Var))
        first = len(self._columns)
        self._columns.update((id(item), first + k) for k, item in enumerate(variables))
        bounds = [item.bounds for item in variables]
        lower = _or_infinite([low for low, _ in bounds], -1)
        self._highs.addVars(len(variables), lower, _or_infinite([high for _, high in bounds], 1))
        integers = [first + k for k, item in enumerate(variables) if not item.is_continuous()]
        self._integers += integers
        self._set_integrality(integers, 1)

        columns: list[int] = []
        starts, factors, lows, highs, constants = [], [], [], [], []
        for constraint in block.component_data_objects(Constraint, active=True):
            self._deadline.check()
            low, body, high = constraint.to_bounded_expression(True)
            terms = generate_standard_repn(body, quadratic=False)
            starts.append(len(columns))
            columns += [self._columns[id(item)] for item in terms.linear_vars]
            factors += terms.linear_coefs
            lows.append(low)
            highs.append(high)
            constants.append(terms.constant)
        lower, upper = _or_infinite(lows, -1) - constants, _or_infinite(highs, 1) - constants
        self._add_rows(lower, upper, np.array(starts), np.array(columns), np.array(factors, float))

    def add_cuts(self, factors: Floats, upper: Floats) -> None:
        """Add the rows `factors · columns ≤ upper`, which span the first columns."""
        lower, starts, columns = _dense_pattern(*factors.shape)
        self._add_rows(lower, upper, starts, columns, factors.ravel())

    def _add_rows(self, low: Floats, high: Floats, starts: Any, cols: Any, values: Floats) -> None:
        _check(self._highs.addRows(len(low), low, high, len(values), starts, cols, values), "rows")

    @property
    def row_count(self) -> int:
        return self._highs.getNumRow()

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows)

    def columns(self, variables: Iterable[Any]) -> Ints:
        return np.array([self._columns[id(item)] for item in variables], np.int64)

    def set_bounds(self, columns: NDArray[np.integer], lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_limits(self, rows: Ints, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), upper)

    def relax(self) -> None:
        """Drop integrality."""
        self._set_integrality(self._integers, 0)
        self._integers = []

    def _set_integrality(self, columns: list[int], kind: int) -> None:
        if columns:
            kinds = np.full(len(columns), kind, np.uint8)
            self._highs.changeColsIntegrality(len(columns), np.array(columns), kinds)

    def solve(self, gap: float = 0.0) -> Result:
        """Solve until the deadline; a MILP to within a relative `gap`."""
        highs, seconds = self._highs, self._deadline.left
        if seconds <= 0:
            return Result("time_limit")
        if self._integers:
            highs.setOptionValue("mip_rel_gap", gap)
        else:
            seconds += highs.getRunTime()  # the LP solver's clock runs on from call to call
        highs.setOptionValue("time_limit", seconds)
        highs.run()
        status = _STATUS.get(highs.getModelStatus()) or self._solve_afresh()
        if status == "infeasible":
            return Result(status, None, np.inf)
        if status == "time_limit" and not self._integers:
            return Result(status)
        if not self._integers:
            objective = highs.getObjectiveValue()
            return Result(status, objective, objective)
        info = highs.getInfo()
        feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = info.mip_dual_bound if np.isfinite(info.mip_dual_bound) else None
        return Result(status, info.objective_function_value if feasible else None, bound)

    def _solve_afresh(self) -> Status:
        """Start again without the basis, which is what fails when HiGHS cannot decide."""
        self._highs.clearSolver()
        self.configure({"presolve": "on", "simplex_scale_strategy": 2})
        self._highs.run()
        if (status := self._highs.getModelStatus()) not in _STATUS:
            raise SolverError(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")
        return _STATUS[status]

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)


@lru_cache(maxsize=64)
def _dense_pattern(count: int, width: int) -> tuple[Floats, Any, Any]:
    positions = np.arange(count * width, dtype=np.int32)
    return np.full(count, -np.inf), positions[::width].copy(), positions % width


def _or_infinite(bounds: list[float | None], sign: int) -> Floats:
    return np.array([sign * np.inf if bound is None else bound for bound in bounds], float)


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
