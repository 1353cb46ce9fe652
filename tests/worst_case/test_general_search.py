import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.search_settings import SearchSettings
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.worst_case.ascent import Ascent
from edgero_dist.worst_case.general_search import find_worst_case
from tests import oracles
from tests.instances import random_plan, random_terms


def bound_binds(instance, plan, cost):
    unbounded = oracles.worst_case(replace(instance, max_delay_ms=math.inf), plan)
    return unbounded * (1 + 1e-4) < cost < math.inf


@pytest.fixture
def blind(monkeypatch):
    """The ascent is nearly always right, which would leave the proofs untested."""
    monkeypatch.setattr(Ascent, "explore", lambda self: self.route(self._set.middle))
    monkeypatch.setattr(Ascent, "climb", Ascent.route)


@pytest.mark.parametrize("patience", [100, 0], ids=["boxes", "milp"])
def test_each_proof_alone_equals_enumeration(blind, patience):
    settings = SearchSettings(boxes_before_milp=patience)
    broken = binding = 0
    for seed in range(60):
        always = [(), ("transfer",), ("transfer", "drop"), ("on_demand", "limits")][seed % 4]
        instance = random_terms(seed, *always, without=["history"])
        plan = random_plan(instance, seed)
        worst = find_worst_case(instance, plan, Deadline(60), 1e-8, settings=settings)
        found, expected = worst.certificate(instance, plan), oracles.worst_case(instance, plan)
        cost = oracles.scenario_cost(instance, plan, found.worst_demand, found.worst_failures)
        assert (found.robust, cost) == (expected < math.inf, oracles.near(expected)), seed
        if found.robust:
            assert [found.worst_case_cost, found.worst_demand_cost] == [oracles.near(cost)] * 2
        broken += worst.breaks
        binding += bound_binds(instance, plan, expected)
    assert broken > 10
    assert binding > 2


def test_hulls_with_and_without_limits_equal_enumeration():
    for seed in range(20):
        instance = random_terms(seed, "history", *["limits"] * (seed % 2))
        plan = random_plan(instance, seed)
        worst = find_worst_case(instance, plan, Deadline(60), 1e-9)
        cost = oracles.payment(instance, plan) + worst.bound
        assert cost == oracles.near(oracles.worst_case(instance, plan)), seed


class Looks(Deadline):
    """A deadline that passes at a given look."""

    def __init__(self, count):
        self._looks = itertools.count(count, -1)

    @property
    def left(self):
        return 60.0 * (next(self._looks) > 0)


def test_stopped_at_any_moment_the_bound_holds(blind):
    instance = random_terms(2, "transfer", "drop", without=["history", "failures", "limits"])
    instance = replace(instance, uncertainty=replace(instance.uncertainty, budget=1.5))
    plan, bounds = random_plan(instance, 2), set()
    greatest = oracles.worst_case(instance, plan) - oracles.payment(instance, plan)
    for looks in range(45):
        try:
            worst = find_worst_case(instance, plan, Looks(looks), 1e-9)
        except OutOfTimeError:
            continue
        assert worst.cost * (1 - 1e-6) <= greatest <= worst.bound * (1 + 1e-6)
        bounds.add(worst.bound)
    assert len(bounds) > 1
    assert np.isclose(min(bounds), greatest)
