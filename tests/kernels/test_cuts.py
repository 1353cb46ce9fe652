import numpy as np
import pytest

from edgero_dist.kernels.cuts import Market, make_cuts
from tests import oracles
from tests.instances import random_instance


@pytest.mark.parametrize("features", [(), ("gaps",)], ids=str)
def test_a_cut_is_below_every_plan_and_touches_its_own(features):
    touched = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        delays = random_instance(seed, *features, points=6, sites=4).node_delays
        nodes, demand = delays.shape[1], rng.dirichlet(np.ones(6))
        market = Market(delays, rng.uniform(0.2, 1, nodes), rng.uniform(0, 5, nodes), float(nodes))

        def cut_at(placed, floor, market=market, demand=demand):
            none = np.zeros(len(placed), bool)
            room = market.limit * placed
            return make_cuts(market, 0.0, placed, room, floor, none, demand[None], np.empty(6))[0]

        plans = 1.0 * (rng.random((4, nodes)) < 0.7)
        cuts = [cut_at(plan, np.zeros(nodes)) for plan in plans]
        cuts += [cut_at(rng.random(nodes), floor) for floor in (np.zeros(nodes), market.rent)]
        for own, plan in enumerate(plans):
            delay = oracles.least_delay(delays, market.limit * plan, demand)
            heights = np.array(cuts) @ np.concatenate([plan, market.limit * plan, [1]])
            assert heights.max() <= delay + 1e-6
            if delay < np.inf:
                assert heights[own] == pytest.approx(delay, abs=1e-6)
                touched += 1
    assert touched > 20
