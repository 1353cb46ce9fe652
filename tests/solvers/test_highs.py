import threading

import highspy
import numpy as np
import pytest
from pyomo.core import Binary, ConcreteModel, Constraint, Objective, Var, maximize

from edgero_dist.errors import InputError
from edgero_dist.solvers import deadline
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import QUICK_MILP, Solver
from edgero_dist.solvers.standard_form import standard_form


def small():
    model = ConcreteModel()
    model.x = Var(bounds=(0, 4))
    model.z = Var(domain=Binary)
    model.cover = Constraint(expr=model.x + 3 * model.z >= 2)
    model.cost = Objective(expr=model.x + 5 * model.z)
    return model


def knapsack(items=60, rows=12):
    """Far too hard to finish, and easy to find points of."""
    weights = np.random.default_rng(0).integers(100, 1000, (rows, items)).tolist()
    model = ConcreteModel()
    model.z = Var(range(items), domain=Binary)
    loads = [sum(w * z for w, z in zip(row, model.z.values(), strict=True)) for row in weights]
    model.fits = Constraint(range(rows), rule=lambda _, r: loads[r] <= sum(weights[r]) // 2)
    model.value = Objective(expr=sum(loads), sense=maximize)
    return model


def solver_of(model, seconds=60, first=()):
    return Solver(model, Deadline(seconds), QUICK_MILP, first)


def test_a_fixed_variable_keeps_its_value():
    model = small()
    model.z.fix(1)
    solver = solver_of(model)
    assert solver.solve().objective == 5
    form = standard_form(model)
    assert solver.values().tolist() == form.lower.tolist() == [0, 1]
    assert (form.upper.tolist(), form.whole.tolist()) == ([4, 1], [False, True])
    assert solver_of(form).solve().objective == 5


def test_a_variable_fixed_outside_its_bounds_is_infeasible():
    model = small()
    model.x.fix(5, skip_validation=True)
    assert solver_of(model).solve().status == "infeasible"


def test_the_caller_names_the_first_columns():
    model = small()
    solver = solver_of(model, first=[model.z])
    solver.solve()
    assert solver.values().tolist() == [0, 2]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda model, _: model.x * model.z, "'extra' is not linear"),
        (lambda model, _: abs(model.x), "'extra' is not linear"),
        (lambda model, _: np.nan * model.x, "'extra' holds a number that is infinite or NaN"),
        (lambda model, other: model.x + other.z, "'extra' uses the variable 'z', which is not"),
    ],
)
def test_what_highs_cannot_hold_is_refused(body, message):
    model, other = small(), small()
    model.extra = Constraint(expr=body(model, other) <= 1)
    with pytest.raises(InputError, match=message):
        solver_of(model)


def test_a_nonlinear_objective_is_refused():
    model = small()
    model.cost.expr = model.x**2
    with pytest.raises(InputError, match="'cost' is not linear"):
        solver_of(model)


def test_our_solves_and_a_users_threaded_ones_take_turns():
    for _ in range(2):
        theirs = highspy.Highs()
        theirs.silent()
        theirs.setOptionValue("threads", 3)
        theirs.addVar(0, 1)
        assert theirs.run() == highspy.HighsStatus.kOk
        assert solver_of(small()).solve().objective == 2


def test_a_milp_reports_its_progress_and_an_interrupt_stops_it(monkeypatch):
    monkeypatch.setattr(deadline, "interrupted", threading.Event())
    news = []

    def report(progress):
        news.append(progress)
        if progress.objective and progress.bound:
            deadline.interrupted.set()

    solver = solver_of(knapsack(), 3600)
    result = solver.solve(report=report)
    points = [item for item in news if item.objective is not None]
    assert result.status == "time_limit"
    assert points[-1].objective == result.objective < result.bound
    assert points[-1].values.tolist() == solver.values().tolist()
    assert min(item.bound for item in news if item.bound is not None) >= result.bound - 1e-6


def test_only_the_deadline_decides_that_time_is_up():
    class Suspended:
        """It has next to no time left for a while, and then plenty."""

        def __init__(self):
            self._seconds = iter([1e-9] * 3)

        left = property(lambda self: next(self._seconds, 60.0))

    form = standard_form(knapsack(10, 3))
    for stated in (form, form._replace(whole=~form.whole)):
        assert Solver(stated, Suspended(), {"presolve": "off"}).solve().status == "optimal"
