from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.evaluation.scenarios import scenario_chunks
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.sampling import sample_demand
from edgero_dist.problem.uncertainty import DemandLimits
from tests import oracles
from tests.instances import random_terms


def test_the_farthest_demands_are_those_of_the_enumerated_vertices():
    cut = 0
    for seed in range(60):
        uncertainty = random_terms(seed, "limits", points=3 + seed % 2).uncertainty
        vertices, limits = oracles.extreme_points(uncertainty), uncertainty.limits
        direction = np.random.default_rng(seed).normal(size=len(uncertainty.up))
        farthest, totals = uncertainty.farthest(direction), vertices.sum(axis=1)
        found = [farthest @ direction, uncertainty.busiest.sum(), uncertainty.quietest.sum()]
        expected = [(vertices @ direction).max(), totals.max(), totals.min(), *vertices.max(axis=0)]
        assert [*found, *uncertainty.peaks] == pytest.approx(expected, abs=1e-5), seed
        assert (limits.factors @ farthest <= limits.at_most + 1e-5).all()
        cut += totals.max() < replace(uncertainty, limits=None).busiest.sum() - 1
    assert cut > 15


@pytest.mark.parametrize("distribution", ["in_set", "extreme"])
def test_draws_shrink_toward_the_forecast_until_they_meet_the_limits(distribution):
    shrunk = 0
    for seed in range(20):
        instance = random_terms(seed, "limits", without=["history"])
        limits = instance.uncertainty.limits
        free = replace(instance, uncertainty=replace(instance.uncertainty, limits=None))
        cut, uncut = (
            sample_demand(one, distribution, 0.0, seed, "test", range(50))
            for one in (instance, free)
        )
        moved = (uncut @ limits.factors.T > limits.at_most + 1e-6).any(axis=1)
        assert cut[~moved] == pytest.approx(uncut[~moved])
        excess = (cut @ limits.factors.T - limits.at_most).max(axis=1)
        assert excess[moved] == pytest.approx(0, abs=1e-6)
        before, after = uncut[moved] - instance.forecast, cut[moved] - instance.forecast
        shares = np.linalg.norm(after, axis=1) / np.linalg.norm(before, axis=1)
        assert after == pytest.approx(before * shares[:, None], abs=1e-6)
        shrunk += moved.sum()
    assert shrunk > 100


def test_another_test_error_keeps_the_limits():
    instance = random_terms(1, without=["history", "limits", "regions"])
    total = instance.forecast.sum()
    limits = DemandLimits(("total",), np.ones((1, 3)), np.array([1.01 * total]))
    instance = replace(instance, uncertainty=replace(instance.uncertainty, budget=3, limits=limits))
    ((demands, _),) = scenario_chunks(instance, make_parameters({"test_error": 0.9}), 0)
    assert demands.sum(axis=1).max() == pytest.approx(1.01 * total)
    assert demands.sum(axis=1).min() < 0.7 * total


def test_limits_that_the_forecast_breaks_are_refused():
    limits = DemandLimits(("total",), np.ones((1, 3)), np.array([-1.0]))
    with pytest.raises(InputError, match="'total' is at most -1"):
        replace(random_terms(1).uncertainty, limits=limits)
