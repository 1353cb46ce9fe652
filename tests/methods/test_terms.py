"""Random combinations of every term, failures, regions and whole vCPUs, against enumeration."""

import json
import math

import pytest

import edgero_dist
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.training import training_demand
from edgero_dist.parameters import make_parameters
from tests import oracles
from tests.instances import EXACT, PRICES, random_plan, random_terms, solved
from tests.support import CASES

SEEDS = range(40)
TRAINED = make_parameters({"tolerance": 1e-8, "train_scenarios": 8, "train_distribution": "in_set"})
OPTIMA = {
    "deterministic": oracles.deterministic_optimum,
    "static": oracles.static_optimum,
    "stochastic": lambda instance: oracles.mean_optimum(
        instance, training_demand(instance, TRAINED, 0)
    ),
    "adaptive": oracles.adaptive_optimum,
    "adaptive_ccg": oracles.adaptive_optimum,
}
KNOWN = [
    (folder.name, method, answer)
    for folder in sorted(CASES.iterdir())
    if isinstance(answers := json.loads((folder / "expected.json").read_text()), dict)
    for listed, answer in answers.items()
    for method in [listed, *["adaptive_ccg"] * (listed == "adaptive")]
]


@pytest.mark.parametrize(("case", "method", "expected"), KNOWN)
def test_known_cases_give_their_answers(case, method, expected):
    answer = edgero_dist.solve(CASES / case / "spec.yaml", method=method)
    assert answer.status == expected["status"]
    assert answer.objective == oracles.near(expected.get("objective"))


@pytest.mark.parametrize("method", OPTIMA)
def test_the_optimum_is_that_of_enumeration(method):
    feasible = 0
    for seed in SEEDS:
        instance = random_terms(seed, without=["failures"] * (method == "static"))
        solution, optimum = solved(method, instance, TRAINED), OPTIMA[method](instance)
        assert solution.objective == oracles.near(optimum), seed
        assert solution.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            feasible += 1
            assert oracles.allows(instance, solution.plan), seed
            if method.startswith("adaptive"):
                assert oracles.worst_case(instance, solution.plan) == oracles.near(optimum), seed
                assert_shown(instance, solution.plan, solution.certificate, optimum)
    assert len(SEEDS) / 4 < feasible < len(SEEDS)


def assert_shown(instance, plan, certificate, worst):
    """The certificate's scenario is one that attains the worst case, or breaks the plan."""
    assert certificate.robust == (worst < math.inf)
    assert certificate.worst_case_cost == oracles.near(worst if certificate.robust else None)
    scenario = certificate.worst_demand, certificate.worst_failures
    assert oracles.scenario_cost(instance, plan, *scenario) == oracles.near(worst)


def test_certify_finds_the_worst_case_of_any_plan():
    for seed in SEEDS:
        instance = random_terms(seed)
        plan = random_plan(instance, seed)
        certificate = certify_plan(instance, plan, EXACT)
        assert_shown(instance, plan, certificate, oracles.worst_case(instance, plan))


def test_affine_and_the_published_algorithm_honour_the_first_stage_terms():
    refused = [*PRICES, "limits", "failures", "history", "regions"]
    for seed in range(15):
        instance = random_terms(seed, without=refused)
        exact, static = oracles.adaptive_optimum(instance), oracles.static_optimum(instance)
        affine, published = (solved(name, instance) for name in ("affine", "adaptive_published"))
        costs = [published.objective, exact, affine.objective, static]
        costs = [math.inf if cost is None else cost for cost in costs]
        assert costs == [oracles.near(cost) for cost in sorted(costs)], seed
        for solution in (affine, published):
            assert solution.plan is None or oracles.allows(instance, solution.plan), seed
