"""Instances whose plans open tens of sites: random families, and public files."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.instance import Instance

CAPB_OPTIMA = {5000: 13656379.578, 6000: 13361927.449, 7000: 13198556.434, 8000: 13082516.496}
"""Published with J. E. Beasley's OR-Library, by the capacity of a site."""
AVELLA_BOCCIA_OPTIMA = {
    300: {"i300_5.txt": 18037.61, "i300_7.txt": 11392.52},
    500: {"i500_1.txt": 26412.41, "i500_11.txt": 13437.72},
}
"""Published by Guastaroba and Speranza (2012)."""
_EARTH_RADIUS_MILES = 3958.8


def _instance(
    forecast: Floats,
    deviation: Floats,
    gamma: float,
    delays: Floats,
    fixed_cost: Floats,
    **others: object,
) -> Instance:
    points, sites = delays.shape
    fields = {
        "price": np.zeros(sites),
        "cloud_delays": None,
        "cloud_price": 0.0,
        "vcpu_per_request": 1.0,
        "delay_cost": 1.0,
    }
    return Instance(
        access_point_names=tuple(f"ap{i}" for i in range(points)),
        site_names=tuple(f"en{j}" for j in range(sites)),
        forecast=forecast,
        deviation_up=deviation,
        deviation_down=deviation,
        uncertainty=budget_set(forecast, deviation, deviation, gamma),
        delays=delays,
        placement_cost=fixed_cost,
        storage_cost=np.zeros(sites),
        max_delay_ms=math.inf,
        budget=math.inf,
        min_sites=0,
        **fields | others,
    )


def on_a_map(points: int, sites: int, gamma: float, seed: int) -> Instance:
    """Places are uniform on a square 30 ms wide. Forecasts and prices are the paper's."""
    rng = np.random.default_rng([seed, points, sites])
    access_points, places = rng.uniform(0, 30, (points, 2)), rng.uniform(0, 30, (sites, 2))
    forecast, vcpu_per_request = rng.uniform(1000, 4000, points), 0.0004
    mean_capacity = 4 * vcpu_per_request * forecast.sum() / sites
    return _instance(
        forecast,
        0.3 * forecast,
        gamma,
        np.linalg.norm(access_points[:, None] - places, axis=2),
        rng.uniform(0.08, 0.12, sites),
        capacity=mean_capacity * rng.uniform(0.5, 1.5, sites),
        price=rng.uniform(0.04, 0.06, sites),
        cloud_delays=np.full(points, 80.0),
        cloud_price=0.03,
        vcpu_per_request=vcpu_per_request,
        delay_cost=1 / forecast.sum(),
    )


def zeng_zhao(size: int, seed: int) -> Instance:
    """The random location-transportation instances of Zeng and Zhao (2013), with Γ = 0.3n."""
    rng = np.random.default_rng([seed, size])
    forecast = rng.uniform(10, 500, size)
    deviation = forecast * rng.uniform(0.1, 0.5, size)
    while (capacity := rng.uniform(200, 700, size)).sum() < (forecast + deviation).sum():
        pass
    return _instance(
        forecast,
        deviation,
        0.3 * size,
        rng.uniform(1, 1000, (size, size)),
        rng.uniform(100, 1000, size),
        capacity=capacity,
        price=rng.uniform(10, 100, size),
    )


def or_library(path: Path, capacity: float = 0) -> Instance:
    """Read a capacitated warehouse file. `capacity` replaces that word where the file has it."""
    numbers = np.array(path.read_text().replace("capacity", str(capacity)).split(), float)
    sites, points = numbers[:2].astype(int)
    supply = numbers[2 : 2 + 2 * sites].reshape(sites, 2)
    customers = numbers[2 + 2 * sites :].reshape(points, sites + 1)
    demand = customers[:, 0].copy()
    delays = customers[:, 1:] / demand[:, None]
    return _instance(demand, 0 * demand, 0, delays, supply[:, 1], capacity=supply[:, 0])


def cities(path: Path, failures: int, sites: int = 25) -> Instance:
    """Read Cheng, Adulyasak and Rousseau's US cities. Unserved demand goes to a free, far cloud."""
    rows = [line.split() for line in path.read_text().splitlines()]
    table = np.array([row for row in rows if row and row[0].isdigit()], float)
    longitude, latitude = np.radians(table[:, 1:3]).T
    across = np.outer(np.cos(latitude), np.cos(latitude))
    haversine = np.sin((latitude[:, None] - latitude) / 2) ** 2
    haversine += across * np.sin((longitude[:, None] - longitude) / 2) ** 2
    miles = (2 * _EARTH_RADIUS_MILES * np.arcsin(np.sqrt(haversine)))[:, :sites]
    demand = table[:, 3] / 1e5
    return _instance(
        demand,
        0 * demand,
        0,
        miles,
        table[:sites, 4],
        capacity=table[:sites, 5],
        cloud_delays=np.full(len(demand), miles.max()),
        site_failures=failures,
    )


def cap41_cvar(path: Path, scenarios: int, seed: int) -> Instance:
    """As in Ramírez-Pico, Ljubić and Moreno: cap41 with capacities and fixed costs swapped."""
    plain = or_library(path)
    draws = np.random.default_rng(seed).random((len(plain.forecast), scenarios)).T
    swapped = {"capacity": plain.placement_cost, "placement_cost": plain.capacity}
    return replace(plain, scenarios=draws * plain.forecast, **swapped)


def avella_boccia(path: Path) -> Instance:
    """Read a file of Avella and Boccia's test bed, whose costs are for one unit of demand."""
    numbers = np.array(path.read_text().split(), float)
    points, sites = numbers[:2].astype(int)
    demand, capacity, fixed, costs = np.split(numbers[2:], np.cumsum([points, sites, sites]))
    return _instance(
        demand, 0 * demand, 0, costs.reshape(sites, points).T, fixed, capacity=capacity
    )


def like_avella_boccia(size: int, ratio: float, seed: int) -> Instance:
    """Draw as Cornuéjols et al. do, with fixed costs as spread as that test bed's are.

    `ratio` is capacity over demand.
    """
    rng = np.random.default_rng([seed, size, int(ratio)])
    customers, sites = rng.random((2, size, 2))
    demand, sizes = rng.integers(5, 36, size) * 1.0, rng.uniform(10, 160, size)
    fixed = rng.uniform(0, 90, size) + rng.uniform(100, 110, size) * np.sqrt(sizes)
    fixed *= rng.uniform(0.12, 1, size)
    costs = 10 * np.linalg.norm(customers[:, None] - sites, axis=2)
    capacity = np.round(sizes * ratio * demand.sum() / sizes.sum())
    return _instance(demand, 0 * demand, 0, costs, fixed, capacity=capacity)


def lightly_weighted(seed: int, max_delay_ms: float, **terms: object) -> Instance:
    """The map of 100×50 with β0 = 0.01, so that the delay bound binds."""
    plain = on_a_map(100, 50, 30, seed)
    return replace(plain, delay_cost=plain.delay_cost / 100, max_delay_ms=max_delay_ms, **terms)


def with_bursts(seed: int) -> Instance:
    """That map with Dm = 5 and one failure, where sites sell on demand at a markup of 1.67."""
    plain = lightly_weighted(seed, 5.0, site_failures=1)
    return replace(plain, site_on_demand_prices=1.67 * plain.price)
