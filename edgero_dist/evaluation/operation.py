"""Operate a plan: route demand with its capacity, and drop what cannot or should not be served."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.operation_plain import operate
from edgero_dist.kernels.operation_priced import operate_priced
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan

_TIE_BREAK = 1e-10
"""Where delay costs nothing, the share of a request's cost at which it still settles ties."""


class Operated(NamedTuple):
    """What happened in each of some scenarios."""

    cost: Floats
    """$, with the payment."""
    delay: Floats
    """The total delay of the requests that were served."""
    drop: Floats
    """The share of requests that were dropped."""
    on_demand_vcpus: Floats | None = None


class Operation:
    """A plan's routes that can carry anything: the nodes with vCPUs, and on demand."""

    def __init__(self, instance: Instance, plan: Plan, parameters: Parameters) -> None:
        self._instance, self._drop_penalty = instance, parameters.drop_penalty
        self._payment = plan.payment(instance).total
        self._on_demand = instance.on_demand_price is not None
        requests = np.append(plan.node_requests(instance), [np.inf] * self._on_demand)
        self._route_count, self._used = len(requests), np.flatnonzero(requests > 0)
        self._requests = requests[self._used]
        self._delays = instance.route_delays.take(self._used, axis=1)

    def run(self, demands: Floats, down: Flags | None) -> Operated:
        """Route each row of `demands`, without the sites that its row of `down` marks."""
        instance, capacities = self._instance, self._capacities(len(demands), down)
        if instance.has_request_prices:
            delay, drop, cost, last = self._run_priced(demands, capacities)[0].T
            on_demand = last * instance.vcpu_per_request if self._on_demand else None
            return Operated(self._payment + cost, delay, drop, on_demand)
        beta, penalty = instance.delay_cost, self._drop_penalty
        delay, drop = operate(
            self._delays, capacities, demands, beta, penalty, instance.max_delay_ms
        ).T
        return Operated(self._payment + beta * delay + penalty * drop, delay, drop)

    def flows(self, demand: Floats, down: Flags | None = None) -> Floats:
        """Return the requests of one demand, as access points × (nodes, on demand, dropped).

        The column for on demand is there only if that is on offer. The last is always there.
        """
        demands = np.array(demand, float, ndmin=2)
        capacities = self._capacities(1, None if down is None else down[None])
        shares = self._run_priced(demands, capacities)[1].T
        flows = np.zeros((len(shares), self._route_count + 1))
        flows[:, [*self._used, -1]] = np.where(shares > 1e-12, shares, 0.0) * demands.sum()
        return flows

    def _capacities(self, count: int, down: Flags | None) -> Floats:
        capacities = np.tile(self._requests, (count, 1))
        if down is not None:
            sites = self._used[self._used < len(self._instance.site_names)]
            capacities[:, : len(sites)] *= ~down[:, sites]
        return capacities

    def _run_priced(self, demands: Floats, capacities: Floats) -> tuple[Floats, Floats]:
        instance, delays = self._instance, self._delays
        costs, usable = instance.route_costs.take(self._used, axis=1), np.isfinite(delays)
        drop_prices = np.full(len(delays), np.inf)
        if instance.drop_prices is not None:
            drop_prices[:] = instance.drop_prices
        longest = float(delays[usable].max(initial=0.0))
        tie_break = 0.0
        if longest and not instance.delay_cost:
            dropping = np.minimum(
                drop_prices, self._drop_penalty / (demands.sum(axis=1).max() or 1)
            )
            prices = np.append(costs[usable], dropping)
            tie_break = _TIE_BREAK * float(prices[prices > 0].min(initial=1.0)) / longest
        bound, flows = (
            min(instance.max_delay_ms, longest),
            np.empty((delays.shape[1] + 1, len(delays))),
        )
        terms = (self._drop_penalty, bound, tie_break)
        return operate_priced(costs, delays, drop_prices, capacities, demands, *terms, flows), flows


def operation_flows(
    instance: Instance,
    plan: Plan,
    parameters: Parameters,
    demand: Floats,
    down: Flags | None = None,
) -> Floats:
    """Return `Operation.flows` for one demand, with the sites marked in `down` failed."""
    return Operation(instance, plan, parameters).flows(demand, down)
