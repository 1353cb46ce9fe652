"""Seeded small instances that reach the awkward corners."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pyomo.core import ConstraintList, NonNegativeIntegers, Var

from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.uncertainty import DemandLimits, hull_of
from edgero_dist.search_settings import SearchSettings

EXACT = make_parameters({"tolerance": 1e-8})
FIRST_STAGE_TERMS = ("max_sites", "min_site_vcpus", "pins", "owned", "constraints")
PRICES = ("transfer", "on_demand", "drop")
TERMS = (*FIRST_STAGE_TERMS, *PRICES, "request_delay", "limits")
FEATURES = ("regions", "history", "failures", "whole", "gaps", "skewed")


def solved(method, instance, parameters=EXACT, **settings):
    return solve_plan(method, instance, parameters, 0, SearchSettings(**settings))


def generated(seed=0, **settings):
    return build_instance(make_parameters(settings), seed, Sources())


def random_instance(seed, *features, points=None, sites=None):
    """Features are among `FEATURES` and `TERMS`. Gaps are unusable pairs; skewed is up ≠ down."""
    rng = np.random.default_rng([seed, *map(len, features)])

    def pick(*options):
        return options[rng.integers(len(options))]

    points, sites = points or pick(1, 3, 4, 4), sites or pick(1, 2, 3, 3, 4)
    sites += "failures" in features
    tied = rng.random() < 0.3
    forecast = np.full(points, 4000.0) if tied else rng.uniform(1000, 9000, points)
    forecast *= rng.random(points) > pick(0, 0, 0, 0.3, 0.3, 0.9)
    up = down = forecast * pick(0.3, 0.6, 1.0)
    if "skewed" in features:
        up, down = rng.uniform(0, 9000, points), forecast * rng.random(points)
    delays = rng.uniform(1, 30, (points, sites))
    if tied:
        delays = np.ceil(delays / 10) * pick(10, 7.3)
    cloud = np.full(points, pick(80.0, 25.0)) if rng.random() < 0.7 else None
    if "gaps" in features:
        delays[rng.random(delays.shape) < 0.35] = np.inf
        if cloud is not None:
            cloud[rng.random(points) < 0.2] = np.inf
    budget = pick(0, 0.4, 1, 1.5, 2, 2.7, points, points + 3)
    uncertainty = budget_set(forecast, up, down, budget)
    if "regions" in features:
        region = np.unique(rng.integers(2, size=points), return_inverse=True)[1]
        uncertainty = budget_set(forecast, up, down, budget, region, pick(0.5, 1, 1.2))
    if "history" in features:
        uncertainty = hull_of(forecast * rng.uniform(0.2, 2, (6, points)))
    slack = 2 if "failures" in features else 1  # or next to none would be feasible
    instance = Instance(
        access_point_names=tuple(f"ap{i}" for i in range(points)),
        site_names=tuple(f"en{j}" for j in range(sites)),
        forecast=forecast,
        deviation_up=up,
        deviation_down=down,
        uncertainty=uncertainty,
        delays=delays,
        cloud_delays=cloud,
        capacity=rng.choice([2.0, 4.0, 5.5, 8.0, 16.0], sites) * max(slack, points // 4),
        price=rng.uniform(0.04, 0.06, sites),
        placement_cost=rng.uniform(0, 0.25, sites) * (rng.random(sites) < 0.8),
        storage_cost=rng.uniform(0, 0.12, sites),
        cloud_price=0.03,
        vcpu_per_request=0.0004,
        delay_cost=pick(0, 0.001, 0.01, 0.1, 3) / (forecast.sum() or 1),
        max_delay_ms=pick(12.0, 16.0, 20.0, 30.0, 30.0, math.inf) * slack**0.5,
        budget=pick(0.6, 0.9, 1.2, 100.0, math.inf) * slack,
        min_sites=pick(0, 0, 1, 1, 2),
        whole_vcpus="whole" in features,
        site_failures=pick(1, 1, 2) if "failures" in features else 0,
    )
    for term in TERMS:
        if term in features:
            instance = replace(instance, **_draw_term(term, instance, rng))
    return instance


def random_terms(seed, *always, without=(), **size):
    """A random combination of all features and terms, small enough to enumerate."""
    rng = np.random.default_rng([seed, 1])
    chances = dict.fromkeys(FEATURES + TERMS, 0.3) | dict.fromkeys(PRICES, 0.4) | {"history": 0.1}
    drawn = [name for name, chance in chances.items() if rng.random() < chance]
    features = [*always, *(name for name in drawn if name not in (*always, *without))]
    return random_instance(seed, *features, **{"points": 3, "sites": rng.integers(2, 4)} | size)


def with_edge_on_demand(instance, seed):
    """Most sites sell on demand, some for less than reserving costs, or for nothing."""
    rng = np.random.default_rng([seed, 3])
    markups = rng.choice([0, 0.8, 1, 1.2, 1.5, 1.5, 3, math.inf], len(instance.price))
    tied = rng.random() < 0.3
    return replace(instance, site_on_demand_prices=markups * (0.05 if tied else instance.price))


def with_scenarios(instance, seed):
    """A few training scenarios, which need not lie in the set. Some may have probability 0."""
    rng = np.random.default_rng([seed, 4])
    scenarios = instance.forecast * rng.uniform(
        0.2, 1.6, (rng.integers(1, 6), len(instance.forecast))
    )
    weights = rng.random(len(scenarios)) * (rng.random(len(scenarios)) < 0.8)
    chances = weights / weights.sum() if weights.any() and rng.random() < 0.7 else None
    return replace(instance, scenarios=scenarios, scenario_probabilities=chances)


def random_plan(instance, seed):
    """A plan within the capacities, which may be far too small or ample."""
    rng = np.random.default_rng([seed, 2])
    placed = rng.random(len(instance.site_names)) < 0.8
    needed = instance.vcpu_per_request * instance.uncertainty.busiest.sum()
    vcpus = np.minimum(needed * rng.uniform(0.1, 1, len(placed)), instance.capacity) * placed
    return Plan(placed, vcpus, needed * rng.choice([0, 0.3, 0.6, 1]) * instance.has_cloud)


def _draw_term(term, instance, rng):
    points, sites = instance.delays.shape
    # About what a request costs at a site, so that each price sometimes wins and sometimes loses.
    usual = 0.05 * instance.vcpu_per_request + 15 * instance.delay_cost
    match term:
        case "max_sites":
            return {"max_sites": int(rng.integers(max(sites - 2, 0), sites))}
        case "min_site_vcpus":
            return {"min_site_vcpus": float(rng.choice([0.7, 2, 3.5, 7.5]))}
        case "pins":
            pin = rng.integers(4, size=sites)
            return {"pinned_open": pin == 0, "pinned_closed": pin == 1}
        case "owned":
            return {"owned_vcpus": instance.capacity * rng.choice([0, 0.3, 0.5, 1], sites)}
        case "constraints":
            return {"constraints": _draw_rules(instance, rng)}
        case "transfer":
            shape = (rng.choice([1, points]), sites + instance.has_cloud)
            return {"transfer_costs": usual * rng.random(shape) * np.ones((points, 1))}
        case "on_demand":
            price = float(rng.choice([0.02, 0.031, 0.045, 0.1]))
            return {"on_demand_price": price if instance.has_cloud else None}
        case "drop":
            prices = usual * rng.uniform(0.5, 5, rng.choice([1, points])) * np.ones(points)
            return {"drop_prices": np.where(rng.random(points) < 0.2, np.inf, prices)}
        case "request_delay":
            return {"max_request_delay_ms": float(rng.choice([20, 25, 28, 50]))}
    uncertainty = instance.uncertainty
    factors = rng.choice([-1, 0, 0.5, 1, 1, 2], (rng.integers(1, 3), points))
    inside = np.maximum(factors @ instance.forecast, factors @ uncertainty.centres.mean(axis=0))
    outside = np.array([row @ uncertainty.farthest(row) for row in factors])
    at_most = inside + rng.choice([0, 0.3, 0.6], len(factors)) * np.maximum(outside - inside, 0)
    limits = DemandLimits(tuple(f"limit{k}" for k in range(len(factors))), factors, at_most)
    return {"uncertainty": replace(uncertainty, limits=limits)}


@dataclass(frozen=True, eq=False)
class Rules:
    """A user's constraints, as rows (factors, low, high) that the oracles can read too.

    The columns are z, y and one whole number of the user's own. A row that sets one column to a
    value is stated by fixing that variable.
    """

    rows: list
    whole: tuple = ()
    """The nodes whose vCPUs get an integer domain."""

    def __call__(self, model, instance):
        model.count = Var(domain=NonNegativeIntegers)
        model.budget = ConstraintList()  # names that the methods use too
        columns = [model.placed[name] for name in instance.site_names]
        columns += [model.vcpus[name] for name in instance.site_names]
        columns += [model.cloud_vcpus] * instance.has_cloud + [model.count]
        for node in self.whole:
            columns[len(instance.site_names) + node].domain = NonNegativeIntegers
        for factors, low, high in self.rows:
            terms = [(float(f), column) for f, column in zip(factors, columns, strict=True) if f]
            if low == high and [f for f, _ in terms] == [1]:
                terms[0][1].fix(low)
            else:
                model.budget.add((low, sum(f * column for f, column in terms), high))


def _draw_rules(instance, rng):
    sites = len(instance.site_names)
    nodes = sites + instance.has_cloud
    z, y, (own,) = np.split(np.eye(sites + nodes + 1), [sites, sites + nodes])
    a, b = rng.permutation(sites)[[0, -1]]
    options = [
        (z[a] + z[b], -math.inf, 1),
        (z[a] - z[b], 0, math.inf),
        (z[a], *[int(rng.integers(2))] * 2),
        (y[b], 2, 2),
        (y[a] + y[b], -math.inf, 3),
        (y[a] - instance.capacity[a] * z[a], 0, math.inf),  # the whole site, even beyond demand
        (y[a] - 2 * own, 0, 0),  # in pairs
        (y[-1] - 2 * y[a], 0, math.inf),
        (y[-1], -math.inf, 1),
    ]
    return Rules([options[k] for k in rng.choice(len(options), rng.integers(1, 3), replace=False)])
