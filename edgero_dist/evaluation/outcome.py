"""Test a plan in operation and sum up how it fares."""

import math
from dataclasses import dataclass

import numpy as np

from edgero_dist.evaluation.operation import Operation
from edgero_dist.evaluation.scenarios import count_scenarios, scenario_chunks
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan

MAX_STORED_SCENARIOS = 10_000
TAIL = 0.05


@dataclass(frozen=True)
class Outcome:
    """A plan's cost in operation: its payment, and what routing and dropping cost.

    Each field is the result column of the same name.
    """

    mean_cost: float
    max_cost: float
    p95_cost: float
    cvar95_cost: float
    mean_drop: float
    max_drop: float
    mean_delay_ms: float | None
    scenario_costs: list[float] | None
    mean_on_demand_vcpus: float | None = None
    max_on_demand_vcpus: float | None = None
    site_mean_on_demand_vcpus: list[float] | None = None
    site_max_on_demand_vcpus: list[float] | None = None


class _Tail:
    """The greatest costs so far: all that the 95th percentile and the mean beyond it need."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._size = min(count, math.ceil(TAIL * count) + 2)
        self._parts: list[Floats] = []
        self._held = 0

    def add(self, costs: Floats) -> None:
        self._parts.append(costs)
        self._held += len(costs)
        if self._held > 2 * self._size + MAX_STORED_SCENARIOS:
            kept = np.partition(np.concatenate(self._parts), -self._size)[-self._size :]
            self._parts, self._held = [kept.copy()], self._size

    def statistics(self) -> tuple[float, float, float]:
        """Return the maximum, the 95th percentile and the mean of the worst 5%."""
        falling = np.sort(np.concatenate(self._parts))[::-1][: self._size]
        ranks = np.arange(self._size)
        weights = np.clip(TAIL * self._count - ranks, 0, 1)
        percentile = np.interp(TAIL * (self._count - 1), ranks, falling)
        return (
            float(falling[0]),
            float(percentile),
            float((weights * falling).sum() / weights.sum()),
        )


def evaluate_plan(instance: Instance, plan: Plan, parameters: Parameters, seed: int) -> Outcome:
    """Route every test scenario with the plan's capacity, dropping what cannot be served."""
    operation = Operation(instance, plan, parameters)
    count = count_scenarios(instance, parameters)
    tail = _Tail(count)
    stored: list[float] = []
    cost_sum = drop_sum = max_drop = delay_sum = on_demand_sum = max_on_demand = 0.0
    serving, (site_sums, site_peaks) = 0, np.zeros((2, len(instance.site_names)))
    for demand, down in scenario_chunks(instance, parameters, seed):
        costs, delay, drop, on_demand, at_sites = operation.run(demand, down)
        tail.add(costs)
        if count <= MAX_STORED_SCENARIOS:
            stored += costs.tolist()
        cost_sum += float(costs.sum())
        drop_sum += float(drop.sum())
        max_drop = max(max_drop, float(drop.max()))
        served = demand.sum(axis=1) * (1 - drop) * (drop < 1 - 1e-12)
        delay_sum += float((delay[served > 0] / served[served > 0]).sum())
        serving += int(np.count_nonzero(served))
        if on_demand is not None:
            on_demand_sum += float(on_demand.sum())
            max_on_demand = max(max_on_demand, float(on_demand.max()))
        if at_sites is not None:
            site_sums += at_sites.sum(axis=0)
            site_peaks = np.maximum(site_peaks, at_sites.max(axis=0))
    at_edge = instance.site_on_demand_prices is not None
    offered = at_edge or instance.on_demand_price is not None
    return Outcome(
        cost_sum / count,
        *tail.statistics(),
        drop_sum / count,
        max_drop,
        delay_sum / serving if serving else None,
        stored or None,
        on_demand_sum / count if offered else None,
        max_on_demand if offered else None,
        (site_sums / count).tolist() if at_edge else None,
        site_peaks.tolist() if at_edge else None,
    )
