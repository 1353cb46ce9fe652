"""Seeded small instances that reach the awkward corners."""

import math

import numpy as np

from edgero_dist.inputs.build import build_instance
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.uncertainty import hull_of

EXACT = make_parameters({"tolerance": 1e-8})


def solved(method, instance, parameters=EXACT):
    return solve_plan(method, instance, parameters, 0)


def generated(seed=0, **settings):
    return build_instance(make_parameters(settings), seed, Sources())


def random_instance(seed, *features, points=None, sites=None):
    """Features: regions, history, failures, whole, gaps (unusable pairs), skewed (up ≠ down)."""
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
    return Instance(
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
