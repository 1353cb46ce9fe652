import math
from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.problem.plan import Plan
from edgero_dist.worst_case.ceiling import punctual_ceiling
from edgero_dist.worst_case.recourse import Recourse
from tests import oracles
from tests.instances import generated, random_plan, random_terms


def ceiling_in_dollars(instance, plan):
    recourse = Recourse(instance)
    if not len(recourse.cost.lateness):
        return None
    routing = recourse.dollars * punctual_ceiling(recourse, recourse.capacity_of(plan).total > 0)
    return oracles.payment(instance, plan) + routing


def test_no_robust_plan_costs_more_than_its_ceiling():
    compared = 0
    for seed in range(60):
        instance = random_terms(seed, "transfer", without=["limits"])
        plan = random_plan(instance, seed)
        worst = oracles.worst_case(instance, plan)
        if worst < math.inf and (ceiling := ceiling_in_dollars(instance, plan)) is not None:
            compared += 1
            assert worst <= ceiling * (1 + 1e-9), seed
    assert compared >= 10


def test_the_ceiling_buys_on_demand_only_what_the_delay_bound_allows():
    instance = generated(edge_nodes=2, on_demand_price=1.0, max_delay_ms=17, delay_weight=0)
    instance = replace(
        instance, delays=np.full(instance.delays.shape, 10.0), cloud_delays=np.full(20, 80.0)
    )
    plan = Plan(np.ones(2, bool), instance.capacity, 0.0)
    vcpus = instance.vcpu_per_request * instance.uncertainty.busiest.sum()
    bought = ceiling_in_dollars(instance, plan) - oracles.payment(instance, plan)
    assert bought == pytest.approx(vcpus * (17 - 10) / (80 - 10), rel=1e-4)
