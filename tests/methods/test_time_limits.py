"""The clock is replaced by one that ticks at every look, so that each moment can be tried."""

import itertools

import pytest

from benchmarks import families
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.registry import METHODS
from edgero_dist.parameters import make_parameters
from edgero_dist.search_settings import SearchSettings
from edgero_dist.solvers import deadline
from tests import oracles
from tests.instances import generated, solved

TICK = 100
SHORT_BATCHES = {"exact_boxes": 1, "batch_pairs": 1}


@pytest.fixture
def ticking(monkeypatch):
    looks = itertools.count(step=TICK)
    monkeypatch.setattr(deadline, "awake_time", lambda: next(looks))


def after(looks):
    return make_parameters({"time_limit_s": looks * TICK, "train_scenarios": 5})


@pytest.mark.parametrize("settings", [{"delay_weight": 1}, {"max_delay_ms": 14}], ids=str)
def test_stopped_at_any_moment_the_plan_is_robust_and_the_gap_honest(ticking, settings):
    instance = generated(3, access_points=4, edge_nodes=8, uncertainty_budget=2, **settings)
    optimum, outcomes, worst_cases = oracles.adaptive_optimum(instance), set(), {}
    for looks in itertools.count(1):
        solution = solved("adaptive", instance, after(looks), **SHORT_BATCHES)
        outcomes.add((solution.status, solution.plan is not None))
        assert solution.lower_bound <= optimum * (1 + 1e-7)
        if solution.plan is not None:
            key = solution.plan.vcpus.tobytes()
            worst_cases[key] = worst_cases.get(key) or oracles.worst_case(instance, solution.plan)
            assert worst_cases[key] <= solution.objective * (1 + 1e-7)
        if solution.status != "time_limit":
            break
    assert outcomes == {("time_limit", False), ("time_limit", True), ("optimal", True)}
    assert solution.objective == pytest.approx(optimum, rel=1e-4)


def test_stopped_among_the_first_cuts_many_sites_have_a_plan_and_a_rising_bound(ticking):
    instance = families.on_a_map(50, 25, 0, 0)
    stopped = [solved("deterministic", instance, after(n), **SHORT_BATCHES) for n in range(1, 60)]
    optimum = solved("deterministic", instance, after(10_000), **SHORT_BATCHES).objective
    bounds = [each.lower_bound for each in stopped]
    assert bounds == sorted(bounds)
    assert len({bound for bound in bounds if 0 < bound < optimum}) > 2
    first = next(each for each in stopped if each.plan)
    assert first.plan.placed.sum() > 8
    assert first.lower_bound < optimum * (1 - 1e-9) < first.objective < 1.5 * optimum


@pytest.mark.parametrize("method", [name for name, m in METHODS.items() if m.optimises])
def test_without_time_no_method_claims_anything(ticking, method):
    solution = solved(method, generated(), after(1), **SHORT_BATCHES)
    assert (solution.status, solution.plan, solution.objective) == ("time_limit", None, None)


def test_certify_says_only_what_it_had_time_to_prove(ticking):
    instance = generated(1, delay_weight=1e-4)
    plan = solved("adaptive", instance, after(10_000), **SHORT_BATCHES).plan
    certificates = [
        certify_plan(instance, plan, after(looks), SearchSettings(**SHORT_BATCHES))
        for looks in range(1, 60)
    ]
    assert {certificate.robust for certificate in certificates} == {None, True}
    costs = [c.worst_case_cost for c in certificates if c.worst_case_cost is not None]
    found = [c.worst_demand_cost for c in certificates if c.robust]
    exact = certify_plan(
        instance, plan, after(10_000), SearchSettings(**SHORT_BATCHES)
    ).worst_case_cost
    assert len(costs) == len(found)
    assert costs == sorted(costs, reverse=True)
    assert max(found) <= exact * (1 + 1e-9) <= min(costs) * (1 + 2e-9)
    assert costs[0] > costs[-1] == pytest.approx(exact, rel=1e-4)


def test_the_bounds_are_logged_as_they_close(caplog):
    with caplog.at_level("INFO", "edgero_dist.decomposition"):
        solution = solved("adaptive", generated(1, delay_weight=1))
    gaps = [record.upper_bound - record.lower_bound for record in caplog.records]
    assert len(gaps) > 2
    assert gaps == sorted(gaps, reverse=True)
    assert caplog.records[-1].upper_bound == solution.objective
