import math

import numpy as np
import pytest
from scipy.optimize import linprog

from edgero_dist.solvers import warm_lp
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.standard_form import StandardForm


def form_of(costs, upper, row, total):
    count = len(costs)
    bounds = np.zeros(count), upper, np.zeros(count, bool), np.array([total]), np.array([np.inf])
    return StandardForm(costs, 0.5, *bounds, np.array([0, count]), np.arange(count), row)


@pytest.mark.parametrize("by", ["kernel", "highs"])
def test_as_bounds_and_cuts_change_it_agrees_with_a_fresh_solve(by, monkeypatch):
    if by == "highs":
        monkeypatch.setattr(warm_lp, "solve_lp", lambda *_: math.nan)
    else:
        monkeypatch.delattr(warm_lp.WarmLp, "_solve_by_highs")
    verdicts = set()
    for seed in range(30 if by == "kernel" else 8):
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 25)
        costs = rng.normal(size=count) * (rng.random(count) < 0.8)
        form = form_of(costs, np.full(count, 3.0), np.ones(count), 1.0)
        lp, rows, limits = warm_lp.WarmLp(form, 200, Deadline(60)), [-np.ones(count)], [-1.0]
        for _ in range(5):
            cuts = np.round(rng.normal(size=(8, count)), seed % 3)  # few digits make it degenerate
            room = np.round(cuts.sum(axis=1) + 2 * rng.random(8), seed % 3)
            lp.add_cuts(cuts, room)
            rows, limits = [*rows, *cuts], [*limits, *room]
            lower = 1.0 * (rng.random(count) < 0.2)
            upper = np.where(rng.random(count) < 0.2, lower, 3.0)
            lp.set_bounds(lower, upper)
            fresh = linprog(costs, rows, limits, bounds=np.column_stack([lower, upper]))
            optimum = fresh.fun + 0.5 if fresh.status == 0 else math.inf
            verdicts.add(fresh.status)
            assert optimum - 1 <= lp.solve(optimum - 1) <= optimum + 1e-8
            assert lp.solve() == pytest.approx(optimum, abs=1e-8)
            assert optimum == math.inf or lp.excess(lp.values).max() <= 1e-9
    assert verdicts == {0, 2}


def test_a_solution_beyond_the_stand_in_for_no_bound_is_found():
    form = form_of(np.array([1.0]), np.array([np.inf]), np.array([1e-3]), 5e4)
    assert warm_lp.WarmLp(form, 200, Deadline(60)).solve() == pytest.approx(5e7 + 0.5)


def test_a_full_pool_gives_up_idle_cuts_and_keeps_those_that_bind():
    form = form_of(np.array([-1.0]), np.array([9.0]), np.ones(1), 0.0)
    lp = warm_lp.WarmLp(form, 150, Deadline(60))
    lp.add_cuts(np.ones((1, 1)), np.array([2.0]))
    for _ in range(400):
        assert lp.solve() == pytest.approx(-1.5)
        assert lp.add_cuts(np.ones((1, 1)), np.array([5.0])).item() in range(1, 150)


def test_highs_is_not_taken_on_trust(monkeypatch):
    form = form_of(np.array([1.0, 2.0]), np.full(2, 3.0), np.ones(2), 1.0)
    monkeypatch.setattr(warm_lp, "solve_lp", lambda *_: math.nan)
    solve = warm_lp.Solver.solve
    monkeypatch.setattr(warm_lp.Solver, "solve", lambda self: solve(self)._replace(objective=9.0))
    assert warm_lp.WarmLp(form, 200, Deadline(60)).solve() == pytest.approx(1.5)
    monkeypatch.setattr(warm_lp.Solver, "solve", lambda self: solve(self)._replace(objective=None))
    with pytest.raises(warm_lp.SolverError, match="do not prove"):
        warm_lp.WarmLp(form, 200, Deadline(60)).solve()


def test_large_multipliers_do_not_turn_rounding_into_infeasibility():
    """x ≥ 0.1 + 0.2 and x ≤ 0.3 differ in the last digit, and one row is stated 10⁸ times over."""
    form = form_of(np.ones(1), np.ones(1), np.array([1e8]), 1e8 * (0.1 + 0.2))
    lp = warm_lp.WarmLp(form, 200, Deadline(60))
    lp.add_cuts(np.ones((1, 1)), np.array([0.3]))
    assert lp.solve() == pytest.approx(0.8)
