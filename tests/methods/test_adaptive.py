import math
from dataclasses import replace

import numpy as np
import pytest

from edgero_dist.methods.certify import certify_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.budget_set import budget_set
from tests import oracles
from tests.instances import EXACT, generated, random_instance, solved

FAMILIES = [
    ((), 70),
    (("gaps",), 25),
    (("skewed",), 15),
    (("regions",), 20),
    (("history",), 15),
    (("failures",), 15),
    (("whole",), 15),
    (("gaps", "skewed", "regions", "failures", "whole"), 12),
    (("gaps", "history", "failures"), 12),
]


@pytest.mark.parametrize(("features", "count"), FAMILIES, ids=str)
def test_equals_enumeration_of_all_extreme_points(features, count):
    statuses = set()
    for seed in range(count):
        instance = random_instance(seed, *features)
        solution, optimum = solved("adaptive", instance), oracles.adaptive_optimum(instance)
        statuses.add(solution.status)
        assert solution.objective == oracles.near(optimum), seed
        if optimum is not None:
            # The oracle gives inf if any extreme point breaks the delay bound.
            worst = oracles.worst_case(instance, solution.plan)
            assert worst == oracles.near(optimum), seed
            assert solution.plan.payment(instance).total <= instance.budget * (1 + 1e-9)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("seed", [0, 1, 4, 7, 8, 13])
def test_cuts_for_few_sites_do_not_hold_back_plans_with_more(seed):
    settings = {"site_failures": 1 + seed % 2, "delay_weight": [0.01, 0.3, 1][seed % 3]}
    size = {"access_points": 3, "edge_nodes": 6, "min_sites": 0, "demand_scale": 8}
    instance = generated(seed, uncertainty_budget=1, **size, **settings)
    optimum = oracles.adaptive_optimum(instance)
    assert optimum is not None
    assert solved("adaptive", instance).objective == oracles.near(optimum)


def test_the_random_instances_reach_every_corner():
    seen = set()
    for seed in range(FAMILIES[0][1]):
        instance = random_instance(seed)
        objective, budget = solved("adaptive", instance).objective, instance.uncertainty.budget
        if objective is None:
            continue

        def binds(instance=instance, objective=objective, **lifted):
            return solved("adaptive", replace(instance, **lifted)).objective < objective - 1e-6

        corners = {
            "delay bound": binds(max_delay_ms=math.inf),
            "budget": binds(budget=math.inf),
            "fractional": budget % 1 > 0,
            "certain": budget == 0,
            "box": budget >= len(instance.forecast) > 1,
            "zero demand": (instance.forecast == 0).any(),
            "no demand": not instance.forecast.any(),
            "ties": len(np.unique(instance.delays)) < instance.delays.size,
            "no cloud": not instance.has_cloud,
        }
        seen |= {name for name, reached in corners.items() if reached}
    assert seen == set(corners)


@pytest.mark.parametrize("seed", range(3))
def test_a_region_budget_that_binds_lowers_the_optimum(seed):
    loose = generated(seed, access_points=4, edge_nodes=3, uncertainty_budget=3, delay_weight=0.1)
    up, regions = loose.deviation_up, np.array([0, 0, 1, 1])
    tight = replace(loose, uncertainty=budget_set(loose.forecast, up, up, 3, regions, 0.7))
    objective = solved("adaptive", tight).objective
    assert objective == pytest.approx(oracles.adaptive_optimum(tight), rel=1e-6)
    assert objective < solved("adaptive", loose).objective - 1e-3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("name", "values", "direction"),
    [
        ("forecast_error", [0, 0.1, 0.3, 0.5], 1),
        ("uncertainty_budget", [0, 0.5, 3, 10, 20, 25], 1),
        ("site_failures", [0, 1, 2], 1),
        ("edge_nodes", [2, 3, 5, 9], -1),
    ],
)
def test_cost_moves_one_way(seed, name, values, direction):
    costs = [solved("adaptive", generated(seed, **{name: value})).objective for value in values]
    steps = direction * np.diff([1e9 if cost is None else cost for cost in costs])
    assert (steps >= -1e-7).all()
    assert steps.max() > 1e-4 or name == "edge_nodes"


@pytest.mark.parametrize("seed", range(3))
def test_bounds_close_from_both_sides(seed):
    instance = generated(seed, edge_nodes=12, delay_weight=3)
    solution = solved("adaptive", instance, make_parameters({"tolerance": 1e-3}))
    lowers, uppers = solution.lower_bounds, [u for u in solution.upper_bounds if u is not None]
    assert len(lowers) == len(solution.upper_bounds) == solution.iterations
    assert list(lowers) == sorted(lowers)
    assert uppers == sorted(uppers, reverse=True)
    assert lowers[-1] <= solved("adaptive", instance).objective <= uppers[-1] * (1 + 1e-8)
    assert solution.status == "optimal"
    assert solution.gap <= 1e-3
    assert solution.certificate.worst_case_cost == solution.objective


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("settings", [{"max_delay_ms": 6.5}, {"delay_weight": 3}], ids=str)
def test_a_network_of_exact_ties_ends_with_a_proof(seed, settings):
    equal = {"forecast_min": 2500, "forecast_max": 2500}
    equal |= {"link_delay_min_ms": 2.7, "link_delay_max_ms": 2.7}
    size = {"access_points": 80, "edge_nodes": 20, "uncertainty_budget": 40}
    instance = generated(seed, **equal, **size, **settings)
    solution = solved("adaptive", instance, make_parameters({"time_limit_s": 100}))
    assert solution.status == "optimal"
    certificate = certify_plan(instance, solution.plan, EXACT)
    assert solution.lower_bound - 1e-7 <= certificate.worst_case_cost <= solution.objective + 1e-7


def test_the_tightest_tolerance_is_reached_whatever_the_magnitudes():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        instance = random_instance(seed, "gaps", "skewed", points=14, sites=5)
        odd = rng.random(instance.delays.shape) < 0.2
        instance = replace(
            instance,
            delays=np.where(odd, rng.choice([0, 9999]), instance.delays),
            delay_cost=instance.delay_cost * rng.choice([1, 1e4]),
            placement_cost=instance.placement_cost * rng.choice([1, 1e4]),
            budget=math.inf,
        )
        solution = solved("adaptive", instance, make_parameters({"tolerance": 1e-9}))
        assert solution.status == "infeasible" or solution.gap <= 1e-9 + 1e-12, seed


@pytest.mark.parametrize("seed", [93, 277, 433, 448, 451])
def test_exact_ties_beside_sentinel_delays_end_with_a_proof(seed):
    """Prices near the sentinel form a long flat ridge, which these seeds' searches must leave."""
    rng = np.random.default_rng(seed)
    points, sites = rng.choice([14, 25, 40]), rng.choice([4, 6, 9])
    features = [name for name in ("gaps", "skewed", "regions") if rng.random() < 0.25]
    instance = random_instance(seed, *features, points=points, sites=sites)
    tied = np.ceil(instance.delays / 10) * rng.choice([10, 7.3, 2.7])
    never = rng.random(tied.shape) < rng.choice([0.1, 0.3])
    delays, weight = np.where(never, rng.choice([0, 9999, 1e6]), tied), rng.choice([1, 1, 1e3])
    instance = replace(
        instance, delays=delays, budget=math.inf, delay_cost=instance.delay_cost * weight
    )
    if seed % 2:
        equal = np.full(points, 4000.0)
        uncertainty = budget_set(equal, 0.3 * equal, 0.3 * equal, points // rng.choice([2, 3]))
        instance = replace(instance, forecast=equal, uncertainty=uncertainty)
    parameters = make_parameters({"tolerance": 1e-6, "time_limit_s": 30})
    assert solved("adaptive", instance, parameters).status == "optimal"
