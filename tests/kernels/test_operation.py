import math

import numpy as np
import pytest

from edgero_dist.kernels.operation_plain import operate
from tests import oracles
from tests.instances import random_instance


def test_routing_equals_the_operation_lp():
    causes = set()
    for seed in range(300):
        rng = np.random.default_rng(seed)
        features = ("gaps",) * (seed % 3 == 0)
        instance = random_instance(
            seed, *features, points=rng.integers(1, 15), sites=rng.integers(1, 7)
        )
        delays, demand = instance.node_delays, instance.forecast
        capacity = rng.dirichlet(np.ones(delays.shape[1])) * demand.sum() * rng.uniform(0.5, 3)
        capacity *= rng.random(len(capacity)) < 0.9
        terms = (
            instance.delay_cost,
            float(rng.choice([0, 0.1, 1, 40, 40])),
            instance.max_delay_ms / rng.choice([1, 2]),
        )

        def dropped(delay_cost, penalty, bound, arrays=(delays, capacity[None], demand[None])):
            return operate(*arrays, delay_cost, penalty, float(bound))[0]

        delay, drop = dropped(*terms)
        expected = oracles.operation_cost(delays, capacity, demand, *terms)
        assert terms[0] * delay + terms[1] * drop == pytest.approx(expected, abs=1e-8), seed
        assert delay == 0 or delay <= terms[2] * demand.sum() * (1 - drop + 1e-12)

        unbounded, unpriced = dropped(*terms[:2], math.inf)[1], dropped(0.0, 1.0, math.inf)[1]
        found = {"bound": drop > unbounded + 1e-6, "price": unbounded > unpriced + 1e-6}
        found |= {"capacity": unpriced > 1e-6, "none": drop == 0}
        causes |= {cause for cause, present in found.items() if present}
    assert causes == {"bound", "price", "capacity", "none"}


def test_without_nodes_everything_is_dropped():
    outcome = operate(np.empty((2, 0)), np.empty((1, 0)), np.array([[1.0, 2.0]]), 0.1, 40.0, 30.0)
    assert outcome.tolist() == [[0.0, 1.0]]
