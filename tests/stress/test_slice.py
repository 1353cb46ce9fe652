"""A slice of `make stress`, and proof that its judge can fail an answer."""

from dataclasses import replace

import pytest

from edgero_dist.problem.plan import Plan, Solution
from tests.instances import generated, solved
from tests.stress import trial

MENDED = [600, 1457, 1595, 2607, 3029, 5390]
"""Seeds that each showed a fault."""


@pytest.mark.parametrize("seeds", [range(60), range(60, 120), MENDED], ids=str)
def test_extreme_instances_are_solved_rightly(seeds):
    verdicts = [trial.run_trial(seed) for seed in seeds]
    assert [each for each in verdicts if each.kind not in ("optimal", "infeasible")] == []


def test_the_judge_fails_each_kind_of_wrong_answer():
    instance = generated(0, access_points=3, edge_nodes=3, uncertainty_budget=1, drop_price=1e6)
    right = solved("adaptive", instance)
    trial.judge("adaptive", instance, right)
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
            trial.judge("adaptive", instance, wrong)
