"""The test scenarios of a run: the same for every method."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.sampling import BLOCK, draw_rows, sample_demand

_CHUNK_VALUES = 1 << 15
"""Numbers held at once: few enough for the processor's cache."""


def count_scenarios(instance: Instance, parameters: Parameters) -> int:
    history = instance.test_history
    return parameters.test_scenarios if history is None else len(history)


def scenario_chunks(
    instance: Instance, parameters: Parameters, seed: int
) -> Iterator[tuple[Floats, Flags | None]]:
    """Yield demands, and which sites are down in each, a bounded number at a time."""
    count = count_scenarios(instance, parameters)
    size = BLOCK * max(1, _CHUNK_VALUES // (BLOCK * max(instance.delays.shape)))
    tested = _with_test_error(instance, parameters)
    for start in range(0, count, size):
        scenarios = range(start, min(start + size, count))
        if instance.test_history is not None:
            demand = np.array(instance.test_history[start : start + size], float, order="C")
        else:
            distribution, correlation = parameters.test_distribution, parameters.correlation
            demand = sample_demand(tested, distribution, correlation, seed, "test", scenarios)
        yield demand, _failures(instance, seed, scenarios)


def _with_test_error(instance: Instance, parameters: Parameters) -> Instance:
    if parameters.test_error is None:
        return instance
    planned, deviation = instance.uncertainty, parameters.test_error * instance.forecast
    budget = planned.budget if len(planned.centres) == 1 else parameters.uncertainty_budget
    uncertainty = budget_set(
        instance.forecast, deviation, deviation, budget, planned.region, planned.region_budget
    )
    uncertainty = replace(uncertainty, limits=planned.limits)
    return replace(
        instance, deviation_up=deviation, deviation_down=deviation, uncertainty=uncertainty
    )


def _failures(instance: Instance, seed: int, scenarios: range) -> Flags | None:
    """Take k of all candidate sites down, whatever the plan, so that methods can be compared."""
    if not instance.site_failures:
        return None
    sites = len(instance.site_names)
    luck = draw_rows(np.random.Generator.random, seed, "failures", scenarios, sites)
    return luck.argsort(axis=1).argsort(axis=1) < instance.site_failures
