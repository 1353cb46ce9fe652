from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.model.own_check import meets_constraints
from edgero_dist.model.terms import broken_terms
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.plan_check import check_plan
from tests import oracles
from tests.instances import TERMS, generated, random_plan, random_terms


@pytest.fixture(scope="module")
def instance():
    return replace(generated(access_points=3, edge_nodes=2), capacity=[4, 8], site_names="ab")


def test_nothing_that_an_instance_or_a_plan_holds_can_be_changed():
    instance = random_terms(0, *TERMS)
    parts = (instance, instance.uncertainty, instance.uncertainty.limits, random_plan(instance, 0))
    values = [getattr(part, name) for part in parts for name in vars(type(part)) | vars(part)]
    arrays = [value for value in values if isinstance(value, np.ndarray)]
    assert len(arrays) > 20
    assert not any(array.flags.writeable for array in arrays)


def test_the_callers_arrays_are_copied(instance):
    numbers = np.array([1.0, 2.0])
    priced, plan = replace(instance, price=numbers), Plan([1, 1], numbers)
    numbers[:] = 0
    assert priced.price.tolist() == plan.vcpus.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"price": [1, 2, 3]}, r"price has the shape \(3,\); it must have the shape \(2,\)"),
        ({"price": None}, "price has the shape"),
        ({"capacity": [1, -2]}, r"capacity\[1\] is -2"),
        ({"forecast": [1, np.inf, 1]}, r"forecast\[1\] is inf"),
        ({"delays": [[1, 1], [1, np.nan], [1, 1]]}, r"delays\[1, 1\] is nan"),
        ({"storage_cost": ["a", "b"]}, "must hold numbers"),
        ({"history": np.ones((5, 2))}, r"shape \(any, 3\)"),
        ({"pinned_open": [1, 0.5]}, r"pinned_open\[1\] is 0.5"),
        ({"site_names": ("a", "a")}, "each of them once"),
        ({"min_sites": 1.5}, "min_sites is 1.5; it must be a whole number"),
        ({"budget": None}, "or inf for no limit"),
        ({"vcpu_per_request": 0}, "above 0"),
        ({"cloud_delays": None, "on_demand_price": 1}, "without a cloud"),
    ],
)
def test_a_faulty_instance_is_refused(instance, change, message):
    with pytest.raises(InputError, match=message):
        replace(instance, **change)


@pytest.mark.parametrize(
    ("parts", "change", "message"),
    [
        (([1, 1], [1, np.nan], 0), {}, r"vcpus\[1\] is nan"),
        (([1, 1], [-1, 1], 0), {}, r"vcpus\[0\] is -1"),
        (([1, 1], [1, 1], None), {}, "cloud_vcpus is nan"),
        (([1, 2], [1, 1], 0), {}, r"placed\[1\] is 2"),
        (([1, 1], [1], 0), {}, "vcpus has the shape"),
        (([1], [1], 0), {}, "1 site and the instance has 2"),
        (([1, 1], [4.01, 1], 1e6), {}, "4.01 vCPUs at site 'a', above its capacity of 4"),
        (([1, 0], [1, 1], 0), {}, "site 'b', which it does not place"),
        (([1, 1], [1, 1], 0.5), {"whole_vcpus": True}, "0.5 vCPUs at the cloud, but whole_vcpus"),
        (([1, 1], [1, 1], 2), {"cloud_delays": None}, "no cloud is on offer"),
    ],
)
def test_a_plan_that_cannot_be_bought_is_refused(instance, parts, change, message):
    with pytest.raises(InputError, match=message):
        check_plan(replace(instance, **change), Plan(*parts))


def test_a_solvers_rounding_errors_are_removed(instance):
    plan = check_plan(instance, Plan([1 - 1e-7, 1e-7], [4 + 1e-7, 1e-8], -1e-16))
    assert (plan.placed.tolist(), plan.vcpus.tolist(), plan.cloud_vcpus) == ([1, 0], [4, 0], 0)


def test_a_plan_breaks_a_term_exactly_when_a_plain_milp_forbids_it():
    verdicts = set()
    for seed in range(60):
        instance = random_terms(seed, without=["whole"])
        plan = random_plan(instance, seed)
        verdict = not broken_terms(instance, plan), meets_constraints(instance, plan)
        assert all(verdict) == oracles.allows(instance, plan), seed
        verdicts.add(verdict)
    assert len(verdicts) == 4
