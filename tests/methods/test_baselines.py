from dataclasses import replace

import numpy as np
import pytest

import edgero_dist
from edgero_dist.methods.registry import METHODS as ALL_METHODS
from edgero_dist.methods.registry import ignored_parameters
from edgero_dist.methods.training import training_demand
from edgero_dist.parameters import make_parameters
from tests import oracles
from tests.instances import generated, random_instance, solved

METHODS = [name for name, method in ALL_METHODS.items() if method.optimises]
FEATURES = [(), ("gaps", "skewed"), ("regions", "whole"), ("history",)]


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_deterministic_and_static_equal_a_plain_milp(features):
    for seed in range(12):
        instance = random_instance(seed, *features)
        corners = oracles.extreme_points(instance.uncertainty)
        forecast = oracles.extensive_optimum(instance, instance.forecast[None])
        covering = oracles.extensive_optimum(
            instance, corners.max(axis=0)[None], totals=[corners.sum(axis=1).min()]
        )
        assert solved("deterministic", instance).objective == oracles.near(forecast)
        assert solved("static", instance).objective == oracles.near(covering)


@pytest.mark.parametrize("features", FEATURES[:3], ids=str)
def test_stochastic_equals_the_single_milp(features):
    for seed in range(20):
        instance = random_instance(seed, *features)
        distribution = ("normal", "lognormal", "in_set", "extreme")[seed % 4]
        settings = {"train_scenarios": 12, "train_distribution": distribution, "tolerance": 1e-8}
        parameters = make_parameters(settings)
        demands = training_demand(instance, parameters, 0)
        optimum = oracles.mean_optimum(instance, demands)
        solution = solved("stochastic", instance, parameters)
        assert solution.objective == oracles.near(optimum), seed


def test_stochastic_trains_on_the_history():
    instance = generated(access_points=5)
    history = instance.forecast * np.random.default_rng(0).uniform(0.5, 3, (9, 5))
    optimum = oracles.mean_optimum(instance, history)
    solution = solved("stochastic", replace(instance, history=history))
    assert solution.objective == oracles.near(optimum)


@pytest.mark.parametrize("features", FEATURES[:3], ids=str)
def test_methods_are_ordered_by_caution(features):
    strict = np.zeros(3, bool)
    for seed in range(25):
        instance = random_instance(seed, *features)
        solutions = [solved(m, instance) for m in ("deterministic", "adaptive", "affine", "static")]
        steps = np.diff([1e9 if s.objective is None else s.objective for s in solutions])
        assert (steps >= -1e-7).all(), seed
        strict |= steps > 1e-6
        if (affine := solutions[2]).plan is not None:
            assert oracles.worst_case(instance, affine.plan) <= affine.objective * (1 + 1e-7)
    assert strict[0] and strict[2]


@pytest.mark.parametrize("seed", range(3))
def test_all_agree_without_forecast_error(seed):
    instance = generated(seed, forecast_error=0)
    objectives = [solved(method, instance).objective for method in METHODS]
    assert objectives == pytest.approx([objectives[0]] * len(METHODS), rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_whole_vcpus_are_whole_and_cost_more(method):
    instance = generated(access_points=5, edge_nodes=3, delay_weight=0.003)
    whole = solved(method, replace(instance, whole_vcpus=True))
    bought = np.append(whole.plan.vcpus, whole.plan.cloud_vcpus)
    assert (bought == np.round(bought)).all()
    assert whole.objective > solved(method, instance).objective + 1e-5


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("method", ["deterministic", "static", "stochastic", "adaptive"])
def test_units_of_demand_and_money_do_not_change_the_plan(method, factor):
    settings = {"method": method, "train_scenarios": 50, "tolerance": 1e-9}
    money = {
        name: getattr(make_parameters({}), name) * factor
        for name in (
            *(
                f"{cost}_{end}"
                for cost in ("edge_price", "placement_cost", "storage_cost")
                for end in ("min", "max")
            ),
            *("cloud_price", "delay_weight", "budget"),
        )
    }
    demand = {"demand_scale": factor, "vcpu_per_request": 0.0004 / factor}
    for seed in range(4):
        plain = edgero_dist.solve(seed=seed, **settings)
        for changes, scale in ((money, factor), (demand, 1)):
            other = edgero_dist.solve(seed=seed, **settings, **changes)
            assert other.site_placed == plain.site_placed
            assert other.site_vcpus == pytest.approx(plain.site_vcpus, abs=1e-5)
            assert other.objective == pytest.approx(plain.objective * scale, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_what_a_method_ignores_cannot_change_its_plan(method):
    base = {"access_points": 5, "edge_nodes": 3, "uncertainty_budget": 2}
    others = {
        "forecast_error": 0.5, "uncertainty_budget": 1, "region_budget": 0.5, "regions": 2,
        "site_failures": 1, "correlation": 0.5, "train_scenarios": 7, "test_error": 0.9,
        "train_distribution": "extreme", "test_distribution": "normal", "drop_penalty": 1,
    }  # fmt: skip
    ignored = ignored_parameters(ALL_METHODS[method], make_parameters(base))
    changes = {name: value for name, value in others.items() if name in ignored}
    plain = edgero_dist.solve(method=method, **base)
    other = edgero_dist.solve(method=method, **base | changes)
    assert changes
    assert (other.objective, other.site_vcpus) == (plain.objective, plain.site_vcpus)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("static", "site_failures", 1),
        ("affine", "site_failures", 1),
        ("affine", "access_points", 400),
        ("adaptive_published", "region_budget", 1),
    ],
)
def test_what_a_method_cannot_do_is_refused_by_name(method, name, value):
    with pytest.raises(edgero_dist.InputError, match=f"'{method}'") as refusal:
        edgero_dist.solve(method=method, **{name: value})
    assert str(value) in str(refusal.value)
