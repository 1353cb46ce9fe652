import math
from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.evaluation.operation import Operation
from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.evaluation.scenarios import scenario_chunks
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.plan import Plan
from tests import oracles
from tests.instances import generated, random_plan, random_terms, with_edge_on_demand


def drop_prices(instance, demand, penalty):
    stated = np.full(len(demand), np.inf) if instance.drop_prices is None else instance.drop_prices
    return np.where(stated < np.inf, stated, penalty / (demand.sum() or 1))


def test_costs_and_flows_equal_the_operation_lp():
    seen = set()
    for seed in range(250):
        rng = np.random.default_rng(seed)
        size = {"points": rng.integers(1, 15), "sites": rng.integers(1, 7)}
        instance = random_terms(seed, without=["limits", "constraints"], **size)
        instance = replace(instance, max_delay_ms=instance.max_delay_ms / rng.choice([1, 2]))
        plan, demand = random_plan(instance, seed), instance.uncertainty.busiest.copy()
        parameters = make_parameters({"drop_penalty": float(rng.choice([0, 0.3, 40, 40]))})
        down = rng.random(len(plan.placed)) < 0.2
        instance = with_edge_on_demand(instance, seed) if seed % 3 == 0 else instance
        capacities = oracles.capacities_of(instance, plan, [*~down, *[True] * instance.has_cloud])
        reserved, extra = capacities.reshape(2, -1)
        capacity = reserved + extra * instance.sells_on_demand[: len(extra)]
        prices = drop_prices(instance, demand, parameters.drop_penalty)
        (least,) = oracles.routing_costs(instance, capacities[None], demand[None], prices, slack=0)

        operated = Operation(instance, plan, parameters).run(demand[None], down[None])
        cost = operated.cost[0] - oracles.payment(instance, plan)
        assert cost == pytest.approx(least, abs=1e-8), seed
        flows = Operation(instance, plan, parameters).flows(demand, down)
        served, dust = flows[:, :-1], 1e-9 * demand.sum()
        used = np.nonzero(served)
        delay = served[used] @ instance.route_delays[used]
        cost = served[used] @ instance.route_costs[used] + flows[:, -1] @ prices
        rented = np.maximum(flows.sum(axis=0)[: len(reserved)] - reserved, 0)
        cost += rented @ instance.route_rents[: len(rented)]
        assert cost == pytest.approx(least, abs=1e-8), seed
        assert flows.sum(axis=1) == pytest.approx(demand, abs=dust)
        assert (flows.sum(axis=0)[: len(capacity)] <= capacity + dust).all()
        assert not delay or delay <= instance.max_delay_ms * (served.sum() + dust)
        if instance.has_request_prices and served.any():
            assert operated.delay[0] == pytest.approx(delay)
            assert operated.drop[0] == pytest.approx(flows[:, -1].sum() / demand.sum())
            binds = math.isclose(delay, instance.max_delay_ms * served.sum())
            seen.add((binds, flows[:, -1].any(), served[:, len(capacity) :].any()))
    assert len(seen) >= 6  # of the 8 ways to meet the bound, to drop and to buy on demand


def test_results_say_how_much_was_bought_on_demand():
    instance = generated(access_points=5, edge_nodes=2, max_delay_ms=None)
    plan, parameters = Plan([0, 0], [0, 0], 5.0), make_parameters({})
    assert evaluate_plan(instance, plan, parameters, 0).mean_on_demand_vcpus is None
    outcome = evaluate_plan(replace(instance, on_demand_price=0.1), plan, parameters, 0)
    ((demands, _),) = scenario_chunks(instance, parameters, 0)
    overflow = np.maximum(demands.sum(axis=1) * instance.vcpu_per_request - 5, 0)
    delay_costs = instance.delay_cost * 80 * demands.sum(axis=1)
    assert 0 < np.count_nonzero(overflow) < len(overflow)
    assert outcome.mean_on_demand_vcpus == pytest.approx(overflow.mean())
    assert outcome.max_on_demand_vcpus == pytest.approx(overflow.max())
    assert outcome.scenario_costs == pytest.approx(5 * 0.03 + 0.1 * overflow + delay_costs)
    assert outcome.max_drop == 0


def test_where_delay_is_free_requests_still_take_the_quickest_routes():
    instance = generated(delay_weight=0, max_delay_ms=None)
    plan, parameters = Plan(np.ones(5), instance.capacity, 50), make_parameters({})
    plain = evaluate_plan(instance, plan, parameters, 0)
    priced = evaluate_plan(replace(instance, on_demand_price=1.0), plan, parameters, 0)
    assert priced.mean_delay_ms == pytest.approx(plain.mean_delay_ms)
