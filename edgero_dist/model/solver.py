"""The one boundary to HiGHS: a Pyomo model goes in, stays there, and numbers come out.

Pyomo's own interface starts threads to capture output around every call, which takes many times
longer than the warm-started solves that it would wrap.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from edgero_dist.model.deadline import Deadline
from edgero_dist.model.standard_form import StandardForm, standard_form
from edgero_dist.problem.arrays import Floats, Ints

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

Ending = Literal["optimal", "infeasible", "time_limit", "node_limit"]
_ENDINGS: dict[Any, Ending] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kInterrupt: "time_limit",
    highspy.HighsModelStatus.kSolutionLimit: "node_limit",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    # Every model here has a bounded objective.
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "infeasible",
}


class SolverError(RuntimeError):
    """The solver gave no usable answer, or answers that contradict each other."""


class Result(NamedTuple):
    status: Ending
    objective: float | None = None
    """Of the feasible point that `Solver.values` reads, if there is one."""
    bound: float | None = None


class Progress(NamedTuple):
    """News from a running MILP: its proven bound, and perhaps a better feasible point."""

    bound: float | None
    objective: float | None = None
    values: Floats | None = None


class Solver:
    """One persistent HiGHS instance, for a Pyomo model or a `StandardForm`.

    A model's columns are the variables in `first`, then its others as they were declared.
    """

    def __init__(
        self, model: Any, deadline: Deadline, options: dict[str, Any], first: Sequence[Any] = ()
    ) -> None:
        form = model if isinstance(model, StandardForm) else standard_form(model, first, deadline)
        self._highs: Any = highspy.Highs()
        self._deadline, self._maximises, self._is_milp = deadline, form.maximises, False
        self.configure({**_ALWAYS, **options})
        self._load(form)
        self._highs.changeColsCost(len(form.costs), np.arange(len(form.costs)), form.costs)
        self._highs.changeObjectiveOffset(form.offset)
        if form.maximises:
            self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def configure(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise SolverError(f"HiGHS refused option {name} = {value}")

    def add(self, block: Any) -> None:
        """Hand over the variables and constraints of a block that is new in the model."""
        self._load(standard_form(block, self._form.variables, self._deadline))

    def _load(self, form: StandardForm) -> None:
        """Add a form's rows, and those of its columns that HiGHS does not have yet."""
        known, self._form = self._highs.getNumCol(), form
        lower, upper = form.lower[known:], form.upper[known:]
        _check(self._highs.addVars(len(lower), lower, upper), "the bounds of a variable")
        self._set_integrality(known + np.flatnonzero(form.whole[known:]), True)
        self._add_rows(form.row_lower, form.row_upper, form.starts[:-1], form.indices, form.factors)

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
        return self._form.columns(variables)

    def set_bounds(self, columns: NDArray[np.integer], lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_row_limits(self, rows: Ints, upper: Floats) -> None:
        self._highs.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), upper)

    def relax(self) -> None:
        """Drop integrality."""
        self._set_integrality(np.arange(self._highs.getNumCol()), False)

    def _set_integrality(self, columns: Ints, whole: bool) -> None:
        if len(columns):
            kinds = np.full(len(columns), whole, np.uint8)
            self._highs.changeColsIntegrality(len(columns), columns, kinds)
            self._is_milp = whole

    def solve(
        self,
        gap: float = 0.0,
        *,
        max_nodes: int | None = None,
        start: Floats | None = None,
        report: Callable[[Progress], object] | None = None,
    ) -> Result:
        """Solve until the deadline. The arguments concern a MILP alone.

        It ends within a relative `gap`, or after `max_nodes` nodes of its tree. `start` holds
        values of the first columns, which HiGHS completes to a first feasible point if it can.
        `report` is called whenever the bound or the best point improves.
        """
        if self._is_milp:
            most = highspy.kHighsIInf if max_nodes is None else max_nodes
            self.configure({"mip_rel_gap": gap, "mip_max_nodes": most})
            if start is not None:
                self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            return self._solve_milp(report)
        highs = self._highs
        # HiGHS's clock also counts time that the process spent suspended; the deadline decides.
        while seconds := self._deadline.left:
            # The LP solver's clock runs on from call to call.
            highs.setOptionValue("time_limit", seconds + highs.getRunTime())
            status = self._run_to_an_end()
            if status == "optimal":
                objective = highs.getObjectiveValue()
                return Result(status, objective, objective)
            if status == "infeasible":
                return Result(status, None, np.inf)
        return Result("time_limit")

    def _solve_milp(self, report: Callable[[Progress], object] | None) -> Result:
        highs, result = self._highs, Result("time_limit")
        self._watch(report)
        try:
            while result.status == "time_limit" and (seconds := self._deadline.left):
                highs.setOptionValue("time_limit", seconds)
                status = self._run_to_an_end()
                if status == "infeasible":
                    return Result(status, None, np.inf)
                info = highs.getInfo()
                feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
                bounds = [b for b in (_finite(info.mip_dual_bound), result.bound) if b is not None]
                bound = (min if self._maximises else max)(bounds, default=None)
                result = Result(status, info.objective_function_value if feasible else None, bound)
        finally:
            highs.clearCallbacks()
        return result

    def _watch(self, report: Callable[[Progress], object] | None) -> None:
        """Have the MILP look at the deadline. This also lets Python handle Ctrl-C meanwhile."""
        reported = None

        def poll(event: Any) -> None:
            nonlocal reported
            event.interrupt(not self._deadline.left)
            if report and (bound := _finite(event.data_out.mip_dual_bound)) != reported:
                reported = bound
                report(Progress(bound))

        def improved(event: Any) -> None:
            news = event.data_out
            if report:
                report(Progress(reported, news.objective_function_value, news.mip_solution.copy()))

        self._highs.cbMipInterrupt.subscribe(poll)
        if report:
            self._highs.cbMipImprovingSolution.subscribe(improved)

    def _run(self) -> None:
        """Run HiGHS on a thread scheduler of its own.

        HiGHS keeps one scheduler for each calling thread, and fails any later run that asks for
        another number of threads. Dropping ours and the user's takes under a microsecond.
        """
        highspy.Highs.resetGlobalScheduler(True)
        try:
            self._highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(True)

    def _run_to_an_end(self) -> Ending:
        self._run()
        return _ENDINGS.get(self._highs.getModelStatus()) or self._solve_afresh()

    def _solve_afresh(self) -> Ending:
        """Start again without the basis, which is what fails when HiGHS cannot decide."""
        self._highs.clearSolver()
        self.configure({"presolve": "on", "simplex_scale_strategy": 2})
        self._run()
        if (status := self._highs.getModelStatus()) not in _ENDINGS:
            raise SolverError(f"HiGHS ended with '{self._highs.modelStatusToString(status)}'")
        return _ENDINGS[status]

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        """Start from the basis of another LP of the same shape."""
        self._highs.setBasis(basis)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)


@lru_cache(maxsize=64)
def _dense_pattern(count: int, width: int) -> tuple[Floats, Any, Any]:
    positions = np.arange(count * width, dtype=np.int32)
    return np.full(count, -np.inf), positions[::width].copy(), positions % width


def _finite(bound: float) -> float | None:
    return bound if abs(bound) < np.inf else None


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
