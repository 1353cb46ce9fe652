import math

import numpy as np
import pytest

import edgero_dist
from edgero_dist.methods.certify import certify_plan
from edgero_dist.problem.plan import Plan
from tests import oracles
from tests.instances import EXACT, generated, random_instance, solved
from tests.support import CASES


@pytest.mark.parametrize(
    "features", [(), ("gaps", "skewed"), ("regions", "failures"), ("history", "gaps")], ids=str
)
def test_any_plan_is_judged_as_by_enumeration(features):
    verdicts = set()
    for seed in range(25):
        instance, rng = random_instance(seed, *features), np.random.default_rng(seed)
        placed = rng.random(len(instance.capacity)) < 0.9
        vcpus = placed * rng.uniform(1, 12, len(placed))
        plan = Plan(placed, vcpus, rng.uniform(0, 10) * instance.has_cloud)
        certificate, worst = certify_plan(instance, plan, EXACT), oracles.worst_case(instance, plan)
        verdicts.add(certificate.robust)
        assert certificate.robust == (worst < math.inf), seed

        demand = certificate.worst_demand
        assert (
            np.abs(oracles.extreme_points(instance.uncertainty) - demand).max(axis=1).min() < 1e-6
        )
        capacity = plan.node_requests(instance)
        capacity[[instance.site_names.index(name) for name in certificate.worst_failures]] = 0
        assert len(certificate.worst_failures) <= instance.site_failures
        delay = oracles.least_delay(instance.node_delays, capacity, demand)
        if certificate.robust:
            shown = plan.payment(instance).total + instance.delay_cost * delay
            assert [certificate.worst_case_cost, shown] == pytest.approx([worst] * 2, rel=1e-7)
        else:
            assert certificate.worst_case_cost is None
            assert delay == math.inf or delay > instance.max_delay_ms * demand.sum()
    assert verdicts == {True, False}


def test_the_published_plan_is_rejected_on_tight_delay():
    spec = CASES / "tight-delay" / "spec.yaml"
    published = edgero_dist.solve(spec, method="adaptive_published")
    assert published.status == "optimal"
    assert edgero_dist.certify(published).robust is False
    assert edgero_dist.certify(edgero_dist.solve(spec, method="adaptive")).robust is True


def test_the_published_algorithm_misses_a_fall_in_demand():
    spec = CASES / "two-points" / "spec.yaml"
    published = edgero_dist.solve(spec, method="adaptive_published", certify=True)
    assert published.objective == pytest.approx(0.66, abs=0.005)
    assert (published.robust, published.worst_demand) == (False, pytest.approx([500, 1000]))


@pytest.mark.parametrize("seed", range(4))
def test_the_published_algorithm_is_exact_without_a_delay_bound(seed):
    instance = generated(seed, access_points=10, uncertainty_budget=3.5, max_delay_ms=None)
    published = solved("adaptive_published", instance)
    assert published.objective == pytest.approx(solved("adaptive", instance).objective, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", ["static", "adaptive"])
def test_robust_plans_pass_even_where_the_bound_is_tight(method, seed):
    answer = edgero_dist.solve(method=method, seed=seed, delay_weight=1e-4)
    certificate = edgero_dist.certify(answer)
    assert answer.cloud_vcpus > 0
    assert certificate.robust is True
    assert certificate.worst_case_cost <= answer.objective * (1 + 1e-4)


def test_the_failure_that_breaks_a_plan_is_named():
    answer = edgero_dist.solve(method="adaptive")
    certificate = edgero_dist.certify(answer, site_failures=1)
    assert certificate.robust is False
    assert certificate.worst_failures == (answer.site_names[np.argmax(answer.site_vcpus)],)
