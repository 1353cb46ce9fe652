import numpy as np
import pytest

from edgero_dist.kernels.cuts import Adversary, Routes, make_cuts
from edgero_dist.kernels.deviations import deviations_of
from edgero_dist.problem.uncertainty import hull_of
from tests import oracles
from tests.instances import random_instance

NONE = np.zeros(0)


def cut_at(routes, demand, placed, prices):
    adversary = Adversary(demand[None], deviations_of(hull_of(demand[None]), 1.0), 0, 0)
    scenario = np.concatenate([demand, np.zeros(len(placed) + 1), prices])[None]
    cuts, bounds, _ = make_cuts(
        routes, adversary, placed, routes.limit * placed, 0 * placed, scenario, 0, 0.0
    )
    return cuts[0], bounds[0]


@pytest.mark.parametrize(("points", "sites"), [(6, 4), (25, 12)])
@pytest.mark.parametrize("features", [(), ("gaps",)], ids=str)
def test_a_cut_is_below_every_plan_and_touches_its_own(features, points, sites):
    touched = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        delays = random_instance(seed, *features, points=points, sites=sites).node_delays / 10
        nodes, demand = delays.shape[1], rng.dirichlet(np.ones(points))
        limit, premium = rng.uniform(0.2, 1, nodes) * 4 / sites, rng.uniform(0, 0.5, nodes)
        routes = Routes(delays, np.empty((0, 0)), 0.0, limit, premium, float(nodes), NONE, NONE)
        plans = 1.0 * (rng.random((4, nodes)) < 0.7)
        fractional = rng.random((2, nodes))
        cuts, bounds = zip(
            *(cut_at(routes, demand, z, rng.uniform(0, 3, nodes)) for z in [*plans, *fractional]),
            strict=True,
        )
        for own, plan in enumerate(plans):
            delay = oracles.least_delay(delays, limit * plan, demand)
            heights = np.array(cuts) @ np.concatenate([plan, limit * plan, [1]])
            assert heights.max() <= delay + 1e-7
            if delay < np.inf:
                assert [heights[own], bounds[own]] == pytest.approx([delay] * 2, abs=1e-7)
                touched += 1
        for z, cut, bound in zip(fractional, cuts[4:], bounds[4:], strict=True):
            assert cut @ np.concatenate([z, limit * z, [1]]) == pytest.approx(bound, abs=1e-7)
    assert touched > 15


def test_routing_ends_at_an_optimum_despite_exact_ties():
    for seed in range(300):
        rng = np.random.default_rng(seed)
        points, nodes = rng.integers(5, 50), rng.integers(2, 25)
        delays, limit = np.ceil(rng.random((points, nodes)) * 3) * 0.73, rng.integers(1, 4, nodes)
        placed = rng.choice([0.25, 0.5, 1.0], nodes) if seed % 2 else np.ones(nodes)
        limit = limit / (limit @ placed)
        routes = Routes(delays, np.empty((0, 0)), 0.0, limit, np.zeros(nodes), 1.01, NONE, NONE)
        cut, bound = cut_at(routes, np.full(points, 1 / points), placed, np.zeros(nodes))
        # A lower bound from prices that meets an upper bound from flows proves both.
        assert cut @ np.concatenate([placed, limit * placed, [1]]) == pytest.approx(bound), seed
