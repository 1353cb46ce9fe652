from dataclasses import replace
from itertools import combinations, compress

import pytest
from pyomo.core import Constraint

from edgero_dist.methods.registry import solve_plan
from edgero_dist.runs.placements import next_best, placement_of
from edgero_dist.runs.point import read_point

SMALL = {"access_points": 6, "edge_nodes": 4, "uncertainty_budget": 2, "train_scenarios": 10}


def cost_of_every_placement(point):
    """Solve the instance that has only a placement's sites, and must place them all."""
    whole, costs = point.instance, {}
    for size in range(whole.min_sites, len(whole.site_names) + 1):
        for names in combinations(whole.site_names, size):
            kept = [name in names for name in whole.site_names]
            terms = ("capacity", "price", "placement_cost", "storage_cost")
            terms += ("site_on_demand_prices",) * point.parameters.edge_on_demand
            instance = replace(
                whole,
                site_names=tuple(compress(whole.site_names, kept)),
                delays=whole.delays[:, kept],
                min_sites=size,
                **{term: getattr(whole, term)[kept] for term in terms},
            )
            solution = solve_plan(point.method, instance, point.parameters, point.seed)
            if solution.plan is not None:
                costs[frozenset(names)] = solution.objective
    return costs


def ranking(point, count):
    best = solve_plan(point.method, point.instance, point.parameters, point.seed)
    return [best, *next_best(point, best.plan, count)]


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("adaptive", {"max_delay_ms": 12, "min_sites": 1}),
        ("adaptive", {"site_failures": 1, "whole_vcpus": True, "budget": 1.7}),
        ("deterministic", {}),
        ("stochastic", {"min_sites": 3}),
        ("hybrid", {"edge_on_demand": True, "site_failures": 1, "risk_weight": 0.5}),
    ],
)
def test_the_ranking_is_that_of_enumeration_and_ends_when_no_placement_is_left(method, settings):
    point = read_point(None, method, 1, SMALL | settings | {"tolerance": 1e-7})
    costs = cost_of_every_placement(point)

    *found, last = ranking(point, 20)

    assert last.status == "infeasible" and len(found) == len(costs) > 2
    assert [each.objective for each in found] == pytest.approx(sorted(costs.values()), rel=1e-6)
    by_placement = {placement_of(point.instance, each.plan): each.objective for each in found}
    assert by_placement == pytest.approx(costs, rel=1e-6)


def test_alternatives_keep_to_the_users_constraints():
    def not_both(model, instance):
        model.rule = Constraint(expr=model.placed["en0"] + model.placed["en1"] <= 1)

    point = read_point(None, "adaptive", 1, SMALL)
    allowed = {each for each in cost_of_every_placement(point) if not {"en0", "en1"} <= each}
    point = replace(point, instance=replace(point.instance, constraints=not_both))

    found = [placement_of(point.instance, each.plan) for each in ranking(point, 20)[:-1]]

    assert len(found) == len(allowed) and set(found) == allowed
