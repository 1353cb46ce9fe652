"""The mean cost under a guarantee, vCPUs on demand at the edge and CVaR, against one MILP."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pyomo.environ import SolverFactory

import edgero_dist
from edgero_dist.methods.certify import certify_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.risk import Risk
from tests import oracles
from tests.instances import (
    EXACT,
    generated,
    random_instance,
    random_plan,
    random_terms,
    solved,
    with_edge_on_demand,
    with_scenarios,
)
from tests.methods.test_terms import OPTIMA, TRAINED, assert_shown

EAGER = {"few_sites": 0, "batch_pairs": 1, "plans_before_all_scenarios": 1, "wide_gap": -1}


@pytest.mark.parametrize("settings", [{}, EAGER], ids=["few sites", "many sites"])
@pytest.mark.parametrize("method", ["stochastic", "hybrid"])
def test_the_mean_and_its_cvar_equal_one_milp_over_every_scenario(method, settings):
    feasible = 0
    for seed in range(24):
        instance = with_scenarios(random_terms(seed), seed)
        instance = with_edge_on_demand(instance, seed) if seed % 3 else instance
        weight, level = [0, 0.5, 1, 0.2][seed % 4], [0.8, 0, 0.5, 0.95, 0.3][seed % 5]
        parameters = make_parameters(
            {"tolerance": 1e-8, "risk_weight": weight, "risk_level": level}
        )
        solution = solved(method, instance, parameters, **settings)
        optimum = oracles.mean_optimum(
            instance, instance.scenarios, weight, level, method == "hybrid"
        )
        assert solution.objective == oracles.near(optimum), seed
        assert solution.status == ("infeasible" if optimum is None else "optimal"), seed
        if optimum is not None:
            feasible += 1
            assert oracles.allows(instance, solution.plan), seed
            assert method != "hybrid" or oracles.worst_case(instance, solution.plan) < math.inf
    assert 6 < feasible < 24


def test_a_training_scenario_beyond_the_set_need_not_survive_a_failure():
    for seed in range(15):
        instance = random_instance(seed, "failures", "gaps", points=3, sites=4)
        beyond = 1.1 * instance.uncertainty.peaks[None]
        instance = replace(instance, budget=math.inf, site_failures=1, scenarios=beyond)
        optimum = oracles.mean_optimum(instance, beyond, guaranteed=True)
        assert solved("hybrid", instance).objective == oracles.near(optimum), seed


@pytest.mark.parametrize("method", ["deterministic", "static", "adaptive", "adaptive_ccg"])
def test_the_other_methods_buy_on_demand_too(method):
    for seed in range(20):
        instance = random_terms(seed, without=["failures"] * (method == "static"))
        instance = with_edge_on_demand(instance, seed)
        assert solved(method, instance, TRAINED).objective == oracles.near(OPTIMA[method](instance))


def test_certify_counts_what_a_plan_can_buy_on_demand():
    for seed in range(40):
        instance = with_edge_on_demand(random_terms(seed), seed)
        plan = random_plan(instance, seed)
        certificate = certify_plan(instance, plan, EXACT)
        assert_shown(instance, plan, certificate, oracles.worst_case(instance, plan))


@pytest.mark.parametrize("seed", range(3))
def test_the_price_search_agrees_with_the_general_one_beyond_enumeration(seed):
    size = {"access_points": 12, "edge_nodes": 4, "uncertainty_budget": 4.5, "delay_weight": 0.1}
    instance = generated(seed, edge_on_demand=True, on_demand_markup=1.2, **size)
    close = make_parameters({"tolerance": 1e-6})
    fast, plain = (solved(method, instance, close) for method in ("adaptive", "adaptive_ccg"))
    assert fast.objective == pytest.approx(plain.objective, rel=2e-6)


def test_the_users_model_buys_on_demand():
    instance = with_edge_on_demand(generated(1, access_points=4, edge_nodes=3), 1)
    demands = np.array([instance.forecast, instance.uncertainty.busiest])
    model = edgero_dist.build_model(instance, demands)
    SolverFactory("highs").solve(model)
    assert model.cost() == pytest.approx(oracles.extensive_optimum(instance, demands), rel=1e-4)
    assert sum(rented.value for rented in model.routing[1].on_demand.values()) > 1


def test_the_cvar_takes_a_share_of_the_scenario_at_its_edge():
    shares = Risk(np.array([0.5, 0.1, 0.4]), 1.0, 0.8).shares(np.array([1.0, 9.0, 5.0]))
    assert shares == pytest.approx([0, 0.5, 0.5])


def test_a_hybrid_row_is_robust_and_has_a_worst_case_only_on_request():
    settings = {"method": "hybrid", "edge_on_demand": True, "train_scenarios": 30}
    plain, certified = edgero_dist.solve(**settings), edgero_dist.solve(certify=True, **settings)
    assert (plain.robust, plain.worst_case_cost, certified.robust) == (True, None, True)
    assert certified.worst_case_cost > certified.max_cost > certified.objective * 0.9
    assert sum(plain.site_mean_on_demand_vcpus) == pytest.approx(plain.mean_on_demand_vcpus)
    assert plain.mean_on_demand_vcpus > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"on_demand_markup": 0.9}, "on_demand_markup is 0.9; it must be a number, at least 1"),
        ({"risk_level": 1}, "risk_level is 1; it must be a number, at least 0, below 1"),
        ({"method": "affine", "edge_on_demand": True}, "'affine' does not support edge_on_demand"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(settings, message):
    with pytest.raises(edgero_dist.InputError, match=message):
        edgero_dist.solve(**settings)
