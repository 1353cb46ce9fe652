import numpy as np
import pytest
from scipy.optimize import linprog

from edgero_dist.problem.sampling import sample_demand
from tests import oracles
from tests.instances import generated, random_instance

SETS = [(), ("skewed", "regions"), ("history",)]


def draw(instance, distribution, count=20_000, correlation=0.0, name="test", start=0):
    return sample_demand(instance, distribution, correlation, 0, name, range(start, count))


@pytest.mark.parametrize("features", SETS, ids=str)
def test_the_farthest_demand_is_the_best_extreme_point(features):
    for seed in range(30):
        uncertainty = random_instance(seed, *features).uncertainty
        corners = oracles.extreme_points(uncertainty)
        direction = np.random.default_rng(seed).normal(size=corners.shape[1])
        assert uncertainty.farthest(direction) @ direction == pytest.approx(
            max(corners @ direction)
        )
        assert uncertainty.peaks == pytest.approx(corners.max(axis=0))


@pytest.mark.parametrize("features", SETS, ids=str)
def test_draws_lie_in_the_set_and_extreme_ones_at_its_corners(features):
    for seed in range(8):
        instance = random_instance(seed, *features)
        corners = oracles.extreme_points(instance.uncertainty)
        for demand in draw(instance, "extreme", 20):
            assert np.abs(corners - demand).max(axis=1).min() < 1e-6
        for demand in draw(instance, "in_set", 5):
            mixing = np.vstack([corners.T, np.ones(len(corners))])
            assert linprog(np.zeros(len(corners)), A_eq=mixing, b_eq=[*demand, 1]).status == 0


@pytest.mark.parametrize("distribution", ["normal", "lognormal"])
def test_mean_spread_and_correlation_are_as_declared(distribution):
    instance = generated(forecast_error=0.6)
    demand = draw(instance, distribution, correlation=0.5)
    assert demand.mean(axis=0) == pytest.approx(instance.forecast, rel=0.01)
    assert demand.std(axis=0) == pytest.approx(instance.deviation_up / 3, rel=0.03)
    assert np.corrcoef(demand.T)[0, 1:] == pytest.approx(0.5, abs=0.03)
    skew = (((demand - demand.mean(axis=0)) / demand.std(axis=0)) ** 3).mean()
    assert skew == pytest.approx(0.6 if distribution == "lognormal" else 0, abs=0.06)


def test_normal_demand_is_cut_at_zero():
    assert draw(generated(forecast_error=1), "normal").min() == 0


@pytest.mark.parametrize("distribution", ["in_set", "extreme", "normal", "lognormal"])
def test_smaller_draws_are_parts_of_larger_ones(distribution):
    large, small = (generated(access_points=m, uncertainty_budget=99) for m in (30, 7))
    whole = draw(large, distribution, 500, 0.3)
    assert (draw(small, distribution, 300, 0.3, start=100) == whole[100:300, :7]).all()
    assert (draw(large, distribution, 500, 0.3, name="train") != whole).any()
