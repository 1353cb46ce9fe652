"""Operate a plan: route demand with its capacity, and drop what cannot or should not be served."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.operation_plain import operate
from edgero_dist.kernels.operation_priced import operate_priced
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan

_DUST = 1e-12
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
    """At the sites and the cloud together."""
    site_on_demand_vcpus: Floats | None = None
    """Scenarios × sites."""


class Operation:
    """A plan's routes that can carry anything: the nodes with vCPUs, and on demand."""

    def __init__(self, instance: Instance, plan: Plan, parameters: Parameters) -> None:
        self._instance, self._drop_penalty = instance, parameters.drop_penalty
        self._payment = plan.payment(instance).total
        self._on_demand = instance.on_demand_price is not None
        requests = np.append(plan.node_requests(instance), [np.inf] * self._on_demand)
        extra = np.append(plan.extra_requests(instance), [0.0] * self._on_demand)
        self._route_count, self._used = len(requests), np.flatnonzero(requests + extra > 0)
        self._requests, self._extra = requests[self._used], extra[self._used]
        self._delays = instance.route_delays.take(self._used, axis=1)

    def run(self, demands: Floats, down: Flags | None) -> Operated:
        """Route each row of `demands`, without the sites that its row of `down` marks."""
        instance = self._instance
        if instance.has_request_prices:
            outcome = self._run_priced(demands, down)[0]
            (delay, drop, cost), loads = outcome[:, :3].T, outcome[:, 3:]
            return Operated(self._payment + cost, delay, drop, *self._bought_on_demand(loads))
        capacities = self._alive(self._requests, len(demands), down)
        beta, penalty = instance.delay_cost, self._drop_penalty
        delay, drop = operate(
            self._delays, capacities, demands, beta, penalty, instance.max_delay_ms
        ).T
        return Operated(self._payment + beta * delay + penalty * drop, delay, drop)

    def _bought_on_demand(self, loads: Floats) -> tuple[Floats | None, Floats | None]:
        """Return the vCPUs of each scenario in all, and at each site."""
        instance, vcpus = self._instance, self._instance.vcpu_per_request
        cloud = loads[:, -1] * vcpus if self._on_demand else None
        if instance.site_on_demand_prices is None:
            return cloud, None
        beyond, sells = np.minimum(loads - self._requests, self._extra), self._extra > 0
        beyond[beyond <= _DUST * loads.sum(axis=1, keepdims=True)] = 0.0
        at_sites = np.zeros((len(loads), len(instance.site_names)))
        at_sites[:, self._used[sells]] = beyond[:, sells] * vcpus
        return at_sites.sum(axis=1) + (0.0 if cloud is None else cloud), at_sites

    def flows(self, demand: Floats, down: Flags | None = None) -> Floats:
        """Return the requests of one demand, as access points × (nodes, on demand, dropped).

        The column for on demand is there only if that is on offer. The last is always there.
        """
        demands = np.array(demand, float, ndmin=2)
        shares = self._run_priced(demands, None if down is None else down[None])[1].T
        flows = np.zeros((len(shares), self._route_count + 1))
        flows[:, [*self._used, -1]] = np.where(shares > _DUST, shares, 0.0) * demands.sum()
        return flows

    def _alive(self, requests: Floats, count: int, down: Flags | None) -> Floats:
        capacities = np.tile(requests, (count, 1))
        if down is not None:
            sites = self._used[self._used < len(self._instance.site_names)]
            capacities[:, : len(sites)] *= ~down[:, sites]
        return capacities

    def _run_priced(self, demands: Floats, down: Flags | None) -> tuple[Floats, Floats]:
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
            prices = np.concatenate([costs[usable], dropping, instance.route_rents])
            tie_break = _TIE_BREAK * float(prices[prices > 0].min(initial=1.0)) / longest
        bound, flows = (
            min(instance.max_delay_ms, longest),
            np.empty((delays.shape[1] + 1, len(delays))),
        )
        terms = (self._drop_penalty, bound, tie_break)
        rents = instance.route_rents[self._used]
        room, extra = (
            self._alive(each, len(demands), down) for each in (self._requests, self._extra)
        )
        return operate_priced(
            costs, delays, drop_prices, rents, room, extra, demands, *terms, flows
        ), flows
