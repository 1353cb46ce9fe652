"""The one boundary to HiGHS: a Pyomo model goes in, stays there, and numbers come out.

Pyomo's own interface starts threads to capture output around every call, which takes many times
longer than the warm-started solves that it would wrap.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import highspy
import numpy as np

from edgero_dist.clock import awake_time
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.solvers.held_interrupts import holding_interrupts
from edgero_dist.solvers.standard_form import StandardForm, standard_form

_ALWAYS = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,  # a smaller cost counts as none, which lifts the bound
    "small_matrix_value": 1e-12,
}
_LEAST_PLAIN_FACTOR = 1e-7
"""With a smaller one, HiGHS gets about one MILP in a thousand wrong: it loses feasible points."""
_CHECK_FACTOR, _LEAST_CHECK_S = 10, 2.0
"""How much longer than the first a second solve may take. Now and then it would never end."""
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
    "presolve": "off",
    "simplex_scale_strategy": 0,
}

Ending = Literal["optimal", "infeasible", "time_limit"]
_ENDINGS: dict[Any, Ending] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kTimeLimit: "time_limit",
    highspy.HighsModelStatus.kInterrupt: "time_limit",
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


Report = Callable[[Progress], object]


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
        self._raised: list[BaseException] = []
        self._has_tiny_factor = False
        self._first_values: Floats | None = None
        """The point of the first of two solves, if its answer stands."""
        self.configure({**_ALWAYS, **options})
        self._load(form)
        self.set_costs(form.costs)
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
        if len(whole := known + np.flatnonzero(form.whole[known:])):
            self._highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
            self._is_milp = True
        sizes = np.abs(form.factors)
        self._has_tiny_factor |= bool(((sizes > 0) & (sizes < _LEAST_PLAIN_FACTOR)).any())
        rows = (len(form.row_lower), form.row_lower, form.row_upper)
        entries = (len(form.factors), form.starts[:-1], form.indices, form.factors)
        _check(self._highs.addRows(*rows, *entries), "rows")

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        """Change the bounds of the first columns."""
        self._highs.changeColsBounds(len(lower), np.arange(len(lower)), lower, upper)

    def set_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs)

    def solve(self, gap: float = 0.0, report: Report | None = None) -> Result:
        """Solve until the deadline; a MILP to within a relative `gap`.

        A MILP calls `report` whenever its bound or its best point improves.
        """
        if self._is_milp:
            self.configure({"mip_rel_gap": gap})
            if self._has_tiny_factor:
                return self._solve_twice(report)
            return self._solve_milp(report, self._deadline)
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

    def optimum(self, subject: str) -> float:
        """Solve an LP that is known to be feasible."""
        result = self.solve()
        if result.status == "time_limit":
            raise OutOfTimeError
        if result.objective is None:
            raise SolverError(f"HiGHS found {subject} infeasible")
        return result.objective

    def _solve_twice(self, report: Report | None) -> Result:
        """Solve with and without presolve, which go wrong on different models.

        The first answer stands unless the second has a point beyond its bound.
        """
        points = report and (lambda news: report(news._replace(bound=None)))
        self._first_values, start = None, awake_time()
        first = self._solve_milp(points, self._deadline)
        if first.status == "time_limit":
            return first
        values, (_, presolve) = self.values(), self._highs.getOptionValue("presolve")
        seconds = max(_CHECK_FACTOR * (awake_time() - start), _LEAST_CHECK_S)
        self._highs.clearSolver()
        self.configure({"presolve": "on" if presolve == "off" else "off"})
        second = Result("time_limit")
        with suppress(SolverError):
            second = self._solve_milp(points, Deadline(min(seconds, self._deadline.left)))
        self.configure({"presolve": presolve})
        if second.objective is not None:
            sign = -1.0 if self._maximises else 1.0
            if first.objective is None or sign * second.objective < sign * (first.bound or 0.0):
                return second
        self._first_values = values
        return first

    def _solve_milp(self, report: Report | None, deadline: Deadline) -> Result:
        highs, result = self._highs, Result("time_limit")
        self._watch(report, deadline)
        try:
            while result.status == "time_limit" and (seconds := deadline.left):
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

    def _watch(self, report: Report | None, deadline: Deadline) -> None:
        """Have the MILP look at the deadline. This also lets Python handle Ctrl-C meanwhile.

        HiGHS does not call back within an LP of the MILP, so there only its own time limit acts.
        """
        reported = None

        def poll(event: Any) -> None:
            nonlocal reported
            event.interrupt(bool(self._raised) or not deadline.left)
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
            if self._is_milp:  # Only a MILP calls back.
                with holding_interrupts() as self._raised:
                    self._highs.run()
            else:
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
        if self._first_values is not None:
            return self._first_values
        return np.array(self._highs.getSolution().col_value)

    def basis(self) -> Any:
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        """Start from the basis of another LP of the same shape."""
        self._highs.setBasis(basis)

    def row_duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def farkas_duals(self) -> Floats:
        """Return the rows' multipliers that show an LP to be infeasible; zeros if none is known."""
        _, is_known, ray = self._highs.getDualRay()
        return np.array(ray) if is_known else np.zeros(self._highs.getNumRow())

    def reduced_costs(self) -> Floats:
        return np.array(self._highs.getSolution().col_dual)


def _finite(bound: float) -> float | None:
    return bound if abs(bound) < np.inf else None


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")
