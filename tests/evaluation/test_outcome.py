from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.evaluation.scenarios import scenario_chunks
from edgero_dist.parameters import make_parameters
from tests import oracles
from tests.instances import generated, solved


def scenarios(instance, **settings):
    chunks = list(scenario_chunks(instance, make_parameters(settings), 0))
    down = None if chunks[0][1] is None else np.concatenate([down for _, down in chunks])
    return np.concatenate([demand for demand, _ in chunks]), down


@pytest.mark.parametrize("distribution", ["in_set", "extreme", "normal", "lognormal"])
@pytest.mark.parametrize("failures", [0, 1])
def test_each_scenario_costs_what_its_lp_says(distribution, failures):
    instance = generated(site_failures=failures)
    plan, settings = solved("deterministic", instance).plan, {"test_distribution": distribution}
    outcome = evaluate_plan(instance, plan, make_parameters(settings | {"test_scenarios": 15}), 0)
    demands, down = scenarios(instance, test_scenarios=15, **settings)
    expected = []
    for number, demand in enumerate(demands):
        capacity = plan.node_requests(instance)
        if failures:
            capacity[np.flatnonzero(down[number])] = 0
        terms = instance.delay_cost, 40, instance.max_delay_ms
        expected.append(oracles.operation_cost(instance.node_delays, capacity, demand, *terms))
    payment = plan.payment(instance).total
    assert outcome.scenario_costs == pytest.approx(payment + np.array(expected), abs=1e-8)
    assert outcome.max_drop > outcome.mean_drop > 0


@pytest.mark.parametrize("count", [1, 2, 19, 100, 30_011])
def test_statistics_are_those_of_all_costs(count, monkeypatch):
    instance, parameters = generated(), make_parameters({"test_scenarios": count})
    plan = solved("deterministic", instance).plan
    outcome = evaluate_plan(instance, plan, parameters, 0)
    assert (outcome.scenario_costs is None) == (count > 10_000)
    monkeypatch.setattr("edgero_dist.evaluation.outcome.MAX_STORED_SCENARIOS", count)
    costs = np.array(evaluate_plan(instance, plan, parameters, 0).scenario_costs)
    worst_twentieth = np.sort(np.repeat(costs, 20))[-count:]
    assert [outcome.mean_cost, outcome.max_cost, outcome.p95_cost, outcome.cvar95_cost] == (
        pytest.approx([costs.mean(), costs.max(), np.percentile(costs, 95), worst_twentieth.mean()])
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_robust_plan_drops_nothing_and_never_passes_its_objective(seed):
    instance = generated(seed, site_failures=seed % 2, delay_weight=0.003)
    solution = solved("adaptive", instance)
    parameters = make_parameters({"test_distribution": "extreme", "test_scenarios": 2000})
    outcome = evaluate_plan(instance, solution.plan, parameters, seed)
    assert outcome.max_drop == 0
    assert outcome.max_cost <= solution.objective * (1 + 1e-9)
    assert 0 < outcome.mean_delay_ms <= instance.max_delay_ms


def test_a_test_history_is_replayed_in_order():
    instance = generated()
    history = instance.forecast * np.linspace(0, 2, 3000)[:, None]
    assert (scenarios(replace(instance, test_history=history))[0] == history).all()


def test_test_error_changes_the_spread_alone():
    wide, _ = scenarios(generated(forecast_error=0.1), test_error=0.6)
    assert (wide == scenarios(generated(forecast_error=0.6))[0]).all()


def test_exactly_k_sites_fail_and_each_as_often():
    demand, down = scenarios(generated(site_failures=2), test_scenarios=5000)
    assert (down.sum(axis=1) == 2).all()
    assert down.mean(axis=0) == pytest.approx([0.4] * 5, abs=0.03)
    assert (demand == scenarios(generated(), test_scenarios=5000)[0]).all()
