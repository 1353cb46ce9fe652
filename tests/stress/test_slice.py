"""A slice of `make stress`, and proof that its judge can fail an answer."""

from dataclasses import replace

import pytest

from edgero_dist.problem.plan import Plan, Solution
from tests.instances import generated, solved
from tests.stress import trial

SMALL = {"access_points": 2, "edge_nodes": 3, "uncertainty_budget": 1, "budget": None}
MANY_VCPUS = {"whole_vcpus": True, "vcpu_per_request": 1e10, "max_delay_ms": None}


@pytest.mark.parametrize("seeds", [range(60), range(60, 120)], ids=str)
def test_extreme_instances_are_solved_rightly(seeds):
    verdicts = [trial.run_trial(seed) for seed in seeds]
    assert [each for each in verdicts if each.kind not in ("optimal", "infeasible")] == []


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("affine", {"max_delay_ms": 1e12}),  # delays vanished beside their bound
        ("adaptive_ccg", {"delay_weight": 3e5}),  # prices vanished within HiGHS's tolerance
        ("stochastic", MANY_VCPUS | {"budget": 1.39e5, "drop_price": 5e10}),  # a bound past 10⁶
    ],
)
def test_instances_of_the_kinds_that_once_failed(method, settings):
    case = trial.Case(method, generated(0, **SMALL | settings), trial.PARAMETERS, True)
    trial.judge(case, solved(method, case.instance, case.parameters))


@pytest.mark.parametrize(
    "seed",
    [
        8002,  # free vCPUs without limit, and an own constraint that asks for some
        9217,  # no delay is allowed, and the least is 10⁻¹⁵ ms
        16245,  # an own constraint asks for 2 vCPUs at a site that could have 10¹⁴
        16831,  # a site that cannot be placed shares an own constraint, beside a vast demand
        19046,  # a site's capacity is just above HiGHS's tolerance
        23649,  # a training scenario lies outside the set, beside a site failure
        28473,  # an own constraint allows one vCPU at the cloud, beside a vast demand
        35605,  # `affine` has one route a million times slower than the others
        68044,  # a site with 10⁻¹⁰ of all demand sells on demand
        79267,  # presolve calls a feasible master infeasible
        85037,  # and so does HiGHS without presolve, on another
        94180,  # a price on demand of 10⁻⁹ misleads it either way
        55132,  # owned vCPUs make the optimum 10⁻¹⁴ of the first guess at it
        162189,  # `affine` has an access point with 10⁻⁹ of all demand
        152861,  # a negative flow of rounding size on a slow route would meet the delay bound
    ],
)
def test_trials_that_once_failed(seed):
    assert trial.run_trial(seed).kind in ("optimal", "infeasible")


def test_the_judge_fails_each_kind_of_wrong_answer():
    instance = generated(0, access_points=3, edge_nodes=3, uncertainty_budget=1, drop_price=1e6)
    right = solved("adaptive", instance)
    case = trial.Case("adaptive", instance, trial.PARAMETERS, True)
    trial.judge(case, right)
    plan, cost = right.plan, right.objective
    short = Plan(plan.placed, plan.vcpus * 0.999, plan.cloud_vcpus)
    for wrong, complaint in (
        (replace(right, objective=cost * 1.001, lower_bound=cost * 1.001), "costs less"),
        (replace(right, objective=cost * 0.999, lower_bound=cost * 0.999), " > "),
        (replace(right, lower_bound=cost * 0.999), "a gap"),
        (replace(right, plan=short), " > "),
        (replace(right, plan=Plan([True, False, False], [1, 0, 0])), "min_sites"),
        (Solution("infeasible"), "costs less"),
    ):
        with pytest.raises(trial.FaultError, match=complaint):
            trial.judge(case, wrong)
