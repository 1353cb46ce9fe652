from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from edgero_dist.kernels.covering import cover
from edgero_dist.kernels.lagrangian import Location, raise_bound


def test_the_cover_is_the_cheapest_of_all_choices():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        cost, size = rng.integers(-2, 12, 7) * 1.0, rng.integers(1, 9, 7) * 1.0
        need, chosen = rng.integers(size.sum() + 3) * 1.0, np.zeros(7)
        choices = np.array(list(product([0, 1], repeat=7)))
        best = (choices @ cost).min(where=choices @ size >= need, initial=np.inf)
        order, path = np.argsort(cost / size), np.empty((4, 7), int)
        bound, fractional, _ = cover.py_func(cost, size, order, need, 0.0, path, chosen)
        assert fractional <= bound + 1e-9, seed
        assert bound == pytest.approx(best), seed
        assert best == np.inf or (chosen @ cost == best and chosen @ size >= need), seed


def cost_of(location, placed):
    routes, points = location.cost.shape
    loads, served = np.kron(np.eye(routes), np.ones(points)), np.tile(np.eye(points), routes)
    costs = np.minimum(location.cost, 1e6).ravel()
    found = linprog(costs, loads, location.capacity * placed, served, location.demand)
    return location.fixed @ placed + found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", range(8))
def test_no_placement_costs_less_than_the_bound_with_its_reduced_costs(seed):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((5, 8)) < 0.15, np.inf, rng.random((5, 8)))
    demand = rng.dirichlet(np.ones(8))
    location = Location(cost, demand, rng.uniform(0.3, 0.7, 5), rng.uniform(0, 0.2, 5), 1 - 1e-9)
    lower, upper = np.array([seed % 2, 0, 0, 0, 0.0]), np.array([1, 1, 1, 1, seed % 3 > 0], float)
    placements = [z for z in np.array(list(product([0, 1], repeat=5))) if all(lower <= z)]
    placements = np.array([z for z in placements if all(z <= upper)])
    costs = np.array([cost_of(location, z) for z in placements])
    duals = np.zeros(13)
    for _ in range(20):
        bound, _, reduced, base = raise_bound(
            location, lower, upper, duals, 0.2, np.inf, 1.05 * costs.min(), 0.0, 60
        )
        assert bound <= costs.min() + 1e-8
        against = np.where(reduced > 0, placements - lower, placements - upper) @ reduced
        assert (base + against <= costs + 1e-8).all()
    assert bound >= 0.9 * costs.min()
