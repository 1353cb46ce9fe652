"""Prices that mean "never", prices that must be paid, and searches that cannot finish."""

import math
from dataclasses import replace

import numpy as np
import pytest

import edgero_dist
from edgero_dist.decomposition import passes
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.methods.certify import certify_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers import deadline
from edgero_dist.solvers.highs import SolverError
from tests.instances import generated, solved
from tests.stress import trial

DEFAULT = make_parameters({})
SMALL = {"access_points": 3, "edge_nodes": 3, "uncertainty_budget": 1}


def assert_same(dear, closed):
    assert (dear.status, dear.stopped_by) == (closed.status, None)
    assert dear.objective == pytest.approx(closed.objective, rel=1e-7)


@pytest.mark.parametrize("price", [1, 100, 1e4, 1e6, 1e15])
def test_a_drop_price_that_never_pays_gives_the_answer_without_dropping(price):
    for seed in range(20):
        closed = solved("adaptive", generated(seed), DEFAULT)
        assert_same(solved("adaptive", generated(seed, drop_price=price), DEFAULT), closed)


@pytest.mark.parametrize("method", ["adaptive", "deterministic", "static", "stochastic"])
@pytest.mark.parametrize(
    ("dear", "closed"),
    [
        ({"on_demand_price": 1e9}, {}),
        ({"cloud_price": 1e9}, {"cloud": False}),
        ({"cloud_price": 1e9, "budget": None}, {"cloud": False}),
        ({"cloud_transfer_price": 1e9}, {"cloud": False}),
        ({"cloud_delay_ms": 1e9}, {"cloud": False}),
    ],
    ids=str,
)
def test_a_billion_closes_any_option(method, dear, closed):
    parameters = make_parameters({"train_scenarios": 20})
    for seed in range(8):
        expected = solved(method, generated(seed, **closed), parameters)
        assert_same(solved(method, generated(seed, **dear), parameters), expected)


def test_a_billion_ms_closes_a_pair():
    for seed in range(10):
        instance = generated(seed)
        never = np.random.default_rng(seed).random(instance.delays.shape) < 0.3
        dear, closed = (
            solved(
                "adaptive", replace(instance, delays=np.where(never, d, instance.delays)), DEFAULT
            )
            for d in (1e9, math.inf)
        )
        assert_same(dear, closed)


@pytest.mark.parametrize("method", ["adaptive", "adaptive_ccg", "static", "stochastic"])
@pytest.mark.parametrize("name", ["drop_price", "on_demand_price", "cloud_transfer_price"])
def test_a_dear_price_that_must_be_paid_gives_the_optimum(method, name):
    limits = {"budget": 0.7, "max_delay_ms": None} if name != "cloud_transfer_price" else {}
    scarce = {"demand_scale": 100, "budget": None, "max_delay_ms": None} | limits
    instance = generated(1, **SMALL, **scarce, **{name: 1e9})
    solution = solved(method, instance, trial.PARAMETERS)
    assert (solution.status, solution.objective > 1e9) == ("optimal", True)
    trial.judge(trial.Case(method, instance, trial.PARAMETERS, True), solution)


def test_the_plan_and_its_tests_pay_nothing_for_rounding():
    settings = {"seed": 19, "test_distribution": "extreme"}
    dear, closed = edgero_dist.solve(drop_price=1e9, **settings), edgero_dist.solve(**settings)
    assert dear.max_cost == pytest.approx(closed.max_cost, rel=1e-7)
    assert edgero_dist.certify(dear).worst_case_cost == pytest.approx(closed.objective, rel=1e-4)


def test_certify_charges_a_dear_price_where_the_plan_pays_it():
    instance = generated(2, **SMALL, drop_price=1e9, max_delay_ms=None)
    plan = Plan([False] * 3, [0] * 3, 1.0)
    dropped = instance.uncertainty.busiest.sum() - 1.0 / instance.vcpu_per_request
    assert certify_plan(instance, plan, DEFAULT).worst_case_cost == pytest.approx(1e9 * dropped)


def test_own_constraints_see_the_true_prices():
    seen = []
    instance = replace(generated(drop_price=1e9), constraints=lambda _, given: seen.append(given))
    assert solved("adaptive", instance, DEFAULT).status == "optimal"
    assert {given.drop_prices[0] for given in seen} == {1e9}


def run(search, **settings):
    instance = generated()
    return solve_in_passes(instance, instance.forecast, make_parameters(settings), search)


PLAN = Plan([True] * 5, [1.0] * 5)


@pytest.mark.parametrize("lower", [1.01, math.inf])
def test_bounds_that_contradict_each_other_prove_nothing(lower):
    def search(instance, bounds):
        bounds.offer(PLAN, 1.0)
        bounds.raise_lower(lower)

    solution = run(search)
    assert (solution.status, solution.stopped_by) == ("time_limit", "stall")
    assert (solution.plan, solution.lower_bound) == (None, 0)


def test_a_search_that_fails_keeps_its_plan_and_is_no_time_out():
    def search(instance, bounds):
        bounds.offer(PLAN, 1.0)
        bounds.raise_lower(0.9)
        raise SolverError("HiGHS gave up")

    solution = run(search)
    assert (solution.status, solution.stopped_by) == ("time_limit", "stall")
    assert (solution.plan, solution.objective, solution.lower_bound) == (PLAN, 1.0, 0.9)


def test_time_and_ctrl_c_are_told_apart(monkeypatch):
    assert run(lambda *_: None, time_limit_s=1e-9).stopped_by == "time_limit"
    monkeypatch.setattr(deadline.interrupted, "is_set", lambda: True)
    assert solved("adaptive", generated(drop_price=1e4)).stopped_by == "interrupt"


def test_a_stall_is_a_plain_message_that_advises_no_more_time(monkeypatch, capsys):
    from edgero_dist.commands.one_point import solve

    edgero_dist.solve()  # compiles, before every search is made to fail
    monkeypatch.setattr(passes.Passes, "_round", lambda *_: None)
    solve()
    text = " ".join(capsys.readouterr().out.split())
    assert "rounding stalled the search" in text
    assert "time_limit_s" not in text
