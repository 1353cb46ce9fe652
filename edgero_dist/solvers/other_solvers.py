"""Choose a solver by name. Those other than HiGHS are reached through Pyomo's own interfaces."""

import math
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from subprocess import TimeoutExpired
from typing import Any

import numpy as np
import psutil
from pyomo.common import tee
from pyomo.common.enums import CaptureOutputMode
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.core import ConcreteModel, ConstraintList, Integers, Objective, Reals, Var

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.deadline import Deadline, interrupted
from edgero_dist.solvers.highs import SMALL_LP, Ending, Report, Result, Solver, SolverError
from edgero_dist.solvers.solver_names import SolverEntry, check_solver
from edgero_dist.solvers.standard_form import StandardForm, standard_form
from edgero_dist.solvers.sums import weighted_sum

_ENDINGS: dict[str, Ending] = {
    **dict.fromkeys(("convergenceCriteriaSatisfied", "optimal"), "optimal"),
    **dict.fromkeys(("provenInfeasible", "infeasible", "infeasibleOrUnbounded"), "infeasible"),
    **dict.fromkeys(("maxTimeLimit", "feasible"), "time_limit"),
    "intermediateNonInteger": "time_limit",
}
_SUSPENDED_S = 1.0
"""With more than this left after a solver's own time ran out, the process was suspended."""
_NOTICE_S = 0.25
"""How long the thread that listens for Ctrl-C may take to end the deadlines."""


def make_solver(
    name: str, model: Any, deadline: Deadline, options: dict[str, Any], first: Sequence[Any] = ()
) -> "Solver | PyomoSolver":
    """Return the solver of that name for a model. `options` are HiGHS's, and for it alone."""
    if name == "highs" or (entry := check_solver(name)).pyomo_name == "highs":
        return Solver(model, deadline, options, first)
    return PyomoSolver(entry, model, deadline, first)


class PyomoSolver:
    """The part of `Solver` that methods use, on another solver. Each solve starts afresh."""

    def __init__(
        self, entry: SolverEntry, model: Any, deadline: Deadline, first: Sequence[Any]
    ) -> None:
        import_module("pyomo.environ")  # registers the solvers; HiGHS alone need not wait for it
        self._entry, self._model, self._deadline = entry, model, deadline
        self._form = standard_form(model, first, deadline)
        self._values: Floats = np.empty(0)

    def add(self, block: Any) -> None:
        """Take in a block that is new in the model."""
        self._form = standard_form(self._model, self._form.variables, self._deadline)

    def values(self) -> Floats:
        return self._values

    def solve(self, gap: float = 0.0, report: Report | None = None) -> Result:
        """Solve within a relative `gap`. Pyomo's interfaces have no progress to `report`."""
        form, sign = self._form, -1.0 if self._form.maximises else 1.0
        if (model := _minimisation(form, sign)) is None:
            return Result("infeasible", None, math.inf)
        status: Ending = "time_limit"
        bound, found, seconds = None, False, self._deadline.left
        while seconds:
            status, bound, found = self._run(model, gap, seconds)
            left = self._deadline.left
            seconds = left if status == "time_limit" and _SUSPENDED_S < left < seconds / 2 else 0.0
        if status == "infeasible":
            return Result(status, None, math.inf)
        objective = None
        if found:
            values = np.array([column.value for column in model.x.values()])
            self._values = _polished(form, np.clip(values, form.lower, form.upper))
            objective = float(form.costs @ self._values) + form.offset
        return Result(status, objective, None if bound is None else sign * bound + form.offset)

    def _run(self, model: Any, gap: float, seconds: float) -> tuple[Ending, float | None, bool]:
        """Return how the solver ended, its bound, and whether it loaded a point into the model."""
        ending, bound, found = self._call(model, gap, seconds)
        while ending == "interrupted":
            # SCIP and Gurobi take Ctrl-C for themselves. Hand it on to this process's own handler,
            # which raises, ends the deadline, or means the solve to go on.
            signal.raise_signal(signal.SIGINT)
            interrupted.wait(_NOTICE_S)
            if seconds := self._deadline.left:
                ending, bound, found = self._call(model, gap, seconds)
            else:
                ending = "maxTimeLimit"
        if self._entry.is_program and ending != "optimal":
            # A program gets the terminal's Ctrl-C too. Cut short, CBC can claim infeasibility.
            interrupted.wait(0 if ending in _ENDINGS else _NOTICE_S)
            ending = ending if self._deadline.left else "maxTimeLimit"
        if ending not in _ENDINGS:
            raise SolverError(f"{self._entry.needs} ended with '{ending}'")
        return _ENDINGS[ending], bound if bound is None or abs(bound) < 1e19 else None, found

    def _call(self, model: Any, gap: float, seconds: float) -> tuple[str, Any, bool]:
        run = _run_older if self._entry.gap_option else _run_newer
        try:
            # Pyomo logs warnings about its own internals, to standard output.
            with LoggingIntercept(module="pyomo"), ExitStack() as stack:
                if self._entry.holds_gil:
                    stack.enter_context(_output_discarded())
                if self._entry.is_program:
                    stack.enter_context(_ended_when_interrupted(self._entry.needs))
                return run(self._entry, model, gap, seconds)
        except Exception as error:
            if any(word in str(error).lower() for word in ("licens", "community edition")):
                raise InputError(
                    f"The licence of {self._entry.needs} does not allow this solve ({error}). "
                    "Install a full licence, or set solver to highs or scip.",
                    "solver",
                ) from None
            raise


@contextmanager
def _output_discarded() -> Iterator[None]:
    """Pyomo would send it down a pipe that a thread drains, and that thread needs the GIL."""
    earlier = tee.OVERRIDE_CAPTURE_OUTPUT
    tee.OVERRIDE_CAPTURE_OUTPUT = CaptureOutputMode.DISABLE
    try:
        with tee.redirect_fd(1, synchronize=False), tee.redirect_fd(2, synchronize=False):
            yield
    finally:
        tee.OVERRIDE_CAPTURE_OUTPUT = earlier


@contextmanager
def _ended_when_interrupted(program: str) -> Iterator[None]:
    """A program misses a Ctrl-C that came before it started, or that went to this process alone."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_NOTICE_S):
            for child in psutil.Process().children() if interrupted.is_set() else ():
                with suppress(psutil.Error):
                    if child.name() == program:
                        child.kill()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()


def _run_newer(entry: SolverEntry, model: Any, gap: float, seconds: float) -> tuple[str, Any, bool]:
    from pyomo.contrib.solver.common.factory import SolverFactory

    results = SolverFactory(entry.pyomo_name).solve(
        model,
        time_limit=seconds,
        rel_gap=gap,
        abs_gap=0.0,
        threads=1,
        solver_options=dict(entry.options),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if found := results.solution_status.name in ("optimal", "feasible"):
        results.solution_loader.load_vars()
    return results.termination_condition.name, results.objective_bound, found


def _run_older(entry: SolverEntry, model: Any, gap: float, seconds: float) -> tuple[str, Any, bool]:
    """These interfaces report bounds to few digits, so only an optimum's own value counts."""
    from pyomo.opt import SolverFactory

    options = {**dict(entry.options), entry.gap_option: 0.0}
    try:
        with TempfileManager:  # Pyomo removes its files only after a solve that ends well
            results = SolverFactory(entry.pyomo_name).solve(
                model, timelimit=math.ceil(seconds), options=options, load_solutions=False
            )
    except TimeoutExpired:  # The program overran its limit, and Pyomo has ended it.
        return "maxTimeLimit", None, False
    except ApplicationError as error:
        return str(error), None, False
    ending = results.solver.termination_condition.name
    if ending != "optimal":
        return ending, None, False
    model.solutions.load_from(results)
    return ending, model.cost(), True


def _minimisation(form: StandardForm, sign: float) -> Any:
    """Restate a form in the plainest Pyomo; None if an empty row or range makes it infeasible.

    Interfaces differ in what they make of empty rows, fixed variables and constants.
    """
    filled = np.diff(form.starts) > 0
    impossible = (form.row_lower > 1e-9) | (form.row_upper < -1e-9)
    if (form.lower > form.upper).any() or (impossible & ~filled).any():
        return None
    model, lower, upper = ConcreteModel(), form.lower.tolist(), form.upper.tolist()
    model.x = Var(
        range(len(lower)),
        domain=lambda _, k: Integers if form.whole[k] else Reals,
        bounds=lambda _, k: (lower[k], upper[k]),
        initialize=lambda _, k: min(max(0, lower[k]), upper[k]),  # for those that no row holds
    )
    columns = list(model.x.values())
    model.rows = ConstraintList()
    for row in np.flatnonzero(filled):
        span = slice(form.starts[row], form.starts[row + 1])
        body = weighted_sum(form.factors[span].tolist(), [columns[k] for k in form.indices[span]])
        low, high = form.row_lower.item(row), form.row_upper.item(row)
        model.rows.add(body == low if low == high else (low, body, high))
    model.cost = Objective(expr=weighted_sum((sign * form.costs).tolist(), columns))
    return model


def _polished(form: StandardForm, values: Floats) -> Floats:
    """Keep the whole numbers and find the rest again, since some solvers print only 8 digits."""
    lower, upper = np.where(form.whole, np.round(values), [form.lower, form.upper])
    fixed = form._replace(lower=lower, upper=upper, whole=np.zeros_like(form.whole))
    solver = Solver(fixed, Deadline(60), SMALL_LP)
    return solver.values() if solver.solve().status == "optimal" else values
