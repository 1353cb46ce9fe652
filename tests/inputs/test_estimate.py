import numpy as np
import pytest
from scipy.optimize import linprog

from tests.inputs.support import assert_same, build, history_of, text_of


def traffic(seed, periods=40, places=4):
    random = np.random.default_rng(seed)
    values = (
        100 * random.lognormal(0, 0.2, (periods, 1)) * random.lognormal(0, 0.2, (periods, places))
    )
    values[random.random(values.shape) < 0.04] *= 12
    values[:, -1] *= random.random(periods) < 0.5  # a place that is often idle
    return values.round(1)


def share_inside(instance):
    """Ask an LP whether each period is a point of the set."""
    s = instance.uncertainty
    count, places = s.centres.shape
    spending = np.hstack([np.zeros((places, count)), np.eye(places), np.eye(places)])
    regions = [spending[s.region == r].sum(axis=0) for r in np.unique(s.region)]
    limits = [1] * places + [s.budget] + [min(s.region_budget, places)] * len(regions)
    point = np.hstack([s.centres.T, np.diag(s.up), -np.diag(s.down)])
    mixing = np.arange(point.shape[1]) < count
    model = {
        "c": np.zeros(point.shape[1]),
        "A_ub": np.vstack([spending, spending.sum(axis=0), *regions]),
        "b_ub": limits,
        "A_eq": np.vstack([point, mixing]),
    }
    return np.mean([linprog(**model, b_eq=[*period, 1]).success for period in instance.history])


@pytest.mark.parametrize(
    ("settings", "reaches"),
    [
        ({"coverage": 0.5}, True),
        ({"coverage": 0.9, "demand_scale": 3}, True),
        ({"coverage": 1}, True),
        ({"coverage": 0.5, "region_budget": 1.8, "regions": 3}, True),
        ({"coverage": 0.9, "region_budget": 0.9, "regions": 2}, False),
        ({"coverage": 0.9, "uncertainty_budget": 1.5}, False),
        ({"coverage": 0.7, "uncertainty_set": "history"}, True),
    ],
)
def test_the_coverage_reached_is_true_of_the_final_set(tmp_path, settings, reaches):
    instance = build(tmp_path, history=history_of(traffic(len(str(settings)))), **settings)
    assert instance.coverage_reached == pytest.approx(share_inside(instance))
    assert (instance.coverage_reached >= settings["coverage"]) == reaches
    assert instance.estimated and instance.uncertainty.quietest.min() >= 0


def test_the_estimated_budget_is_the_least_that_covers(tmp_path):
    history = history_of(traffic(1))
    instance = build(tmp_path, history=history, coverage=0.8)
    budget = instance.resolved["uncertainty_budget"]
    assert instance.uncertainty.budget == budget and instance.coverage_reached == 0.8
    less = build(tmp_path, history=history, coverage=0.8, uncertainty_budget=budget - 1e-6)
    assert less.coverage_reached < 0.8
    assert np.array_equal(less.deviation_up, instance.deviation_up)


def test_a_spike_widens_the_set_upward_alone(tmp_path):
    instance = build(tmp_path, history="a\n" + "10\n" * 9 + "210\n", coverage=1)
    assert [*instance.forecast, *instance.deviation_up, *instance.deviation_down] == [30, 180, 20]


def test_the_forecast_is_the_mean_whatever_the_uncertainty(tmp_path):
    periods = traffic(2)
    forecasts = {
        build(tmp_path, history=history_of(periods), **settings).forecast.tobytes()
        for settings in (
            {},
            {"coverage": 0.3},
            {"uncertainty_set": "history"},
            {"region_budget": 1},
        )
    }
    assert len(forecasts) == 1
    assert np.frombuffer(forecasts.pop()) == pytest.approx(periods.mean(axis=0))


def test_the_estimate_does_not_depend_on_the_order_of_periods(tmp_path):
    rows = traffic(3).tolist()
    one, other = (build(tmp_path, history=text_of(["abcd", *r])) for r in (rows, rows[::-1]))
    assert_same(one, other, but=["history"])


@pytest.mark.parametrize("history", ["a,b\n0,0\n0,0\n", "a,b\n0.1,7\n", "a\n0.1\n0.1\n0.1\n"])
def test_steady_demand_has_no_deviation(tmp_path, history):
    instance = build(tmp_path, history=history)
    assert not instance.uncertainty.deviates and instance.coverage_reached == 1
    assert np.isfinite(instance.delay_cost)


def test_demand_keeps_its_forecast_beside_a_history(tmp_path):
    demand = "name,forecast,deviation\na,10,5\n"
    instance = build(tmp_path, demand=demand, history="a\n4\n8\n15\n30\n")
    assert not instance.estimated and instance.forecast.tolist() == [10]
    assert instance.coverage_reached == 0.5


def test_demand_without_a_forecast_takes_it_from_history(tmp_path):
    instance = build(tmp_path, demand="name,region\nb,x\n", history="a,b\n4,1\n8,5\n")
    assert instance.estimated and instance.forecast.tolist() == [3]
