import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import on_a_map
from edgero_dist.problem.plan import Plan
from edgero_dist.search_settings import TUNED, SearchSettings
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.worst_case.general_search import find_worst_case
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.recourse import Recourse
from tests import oracles
from tests.instances import generated, random_instance

FEATURES = [(), ("skewed",), ("regions", "skewed")]


def tight_case(seed, features, gamma=None, **size):
    """An instance, and a plan with little or no capacity to spare."""
    instance, rng = random_instance(seed, *features, **size), np.random.default_rng(seed)
    uncertainty = instance.uncertainty
    if gamma is not None:
        uncertainty = replace(uncertainty, budget=gamma)
    instance = replace(instance, uncertainty=uncertainty, max_delay_ms=math.inf, delay_cost=1e-5)
    needed = uncertainty.busiest.sum() * instance.vcpu_per_request * rng.choice([1, 1.05, 1.5])
    vcpus, sites = rng.dirichlet(np.ones(instance.node_delays.shape[1])), len(instance.capacity)
    vcpus *= needed
    return instance, Plan(np.ones(sites, bool), vcpus[:sites], float(vcpus[sites:].sum()))


def bounds_on(instance, plan, **settings):
    """Each step's cost found and cost proven."""
    check = PlanProof(
        Recourse(instance, settings=SearchSettings(**settings)), plan, 1e-9, Deadline(200)
    )
    assert check.find_breach() is None
    return [(check.in_dollars(f.value), check.in_dollars(f.bound)) for f in check.bound_cost()]


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_the_search_equals_enumeration(features):
    for seed in range(20):
        instance, plan = tight_case(seed, features)
        greatest = oracles.worst_case(instance, plan)
        assert bounds_on(instance, plan)[-1] == pytest.approx([greatest] * 2, rel=1e-6), seed


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_it_agrees_with_the_general_search_on_mid_sized_instances(features):
    for seed in range(3):
        instance, plan = tight_case(seed, features, 4.5, points=12, sites=4)
        general = find_worst_case(instance, plan, Deadline(200), 1e-8)
        greatest = plan.payment(instance).total + general.cost
        assert bounds_on(instance, plan)[-1] == pytest.approx([greatest] * 2, abs=1e-6), seed


@pytest.mark.parametrize("memory", [TUNED.box_memory, 0], ids=["best first", "depth first"])
def test_the_bound_holds_and_falls_at_every_step(memory):
    instance = on_a_map(30, 6, 9, seed=0)
    needed = instance.uncertainty.busiest.sum() * instance.vcpu_per_request
    plan = Plan(np.ones(6, bool), np.full(6, needed / 6), 0.0)
    greatest = bounds_on(instance, plan)[-1][0]
    found, proven = np.transpose(bounds_on(instance, plan, batch_pairs=1, box_memory=memory))
    assert len(set(proven)) > 5
    assert (found <= greatest + 1e-9).all()
    assert (np.diff(proven) <= 1e-12).all()
    assert proven[-1] == pytest.approx(greatest, abs=1e-8)


def test_a_long_search_falls_back_on_the_general_one():
    instance, plan = tight_case(5, ("skewed",), 4.0, points=14, sites=4)
    expected = bounds_on(instance, plan)[-1]
    first, last = bounds_on(instance, plan, batch_pairs=1, stalled_routings=0)
    assert first[1] > 1.01 * last[1]
    assert last == pytest.approx(expected, abs=1e-6)


def test_exact_ties_beside_sentinel_delays_do_not_stall_the_search():
    equal = {"forecast_min": 2500, "forecast_max": 2500}
    equal |= {"link_delay_min_ms": 7.3, "link_delay_max_ms": 7.3}
    for seed in range(4):
        instance = generated(seed, access_points=60, edge_nodes=6, uncertainty_budget=20, **equal)
        never = np.random.default_rng(seed).random(instance.delays.shape) < 0.1
        delays = np.where(never, 9999, instance.delays)
        instance = replace(instance, delays=delays, max_delay_ms=math.inf)
        vcpus = np.full(6, instance.uncertainty.busiest.sum() * instance.vcpu_per_request / 6)
        steps = bounds_on(instance, Plan(np.ones(6, bool), vcpus, 0.0))
        assert len(steps) < 200
        assert steps[-1][1] == pytest.approx(steps[-1][0], abs=1e-8)
