"""The second stage as the kernels see it: what a plan owes to every scenario."""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.cuts import Adversary, Routes
from edgero_dist.kernels.deviations import deviations_of
from edgero_dist.model.units import SPAN, flow_unit, routing_unit
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.search_settings import TUNED, SearchSettings

FEASIBILITY = 1e-8
"""Unserved demand, or delay beyond the bound, that counts as rounding: a share of the greatest
total demand, or of the delay that it is allowed. A search may let half as much again pass,
and the cost of routing is taken with twice this to spare."""
UNLIMITED = 2.0
"""The capacity of a route that has no limit: more than any demand."""


class Duty(NamedTuple):
    """Demands that a plan must serve, with any `failures` sites down."""

    uncertainty: UncertaintySet
    failures: int = 0
    delay_share: float = 1.0
    """The share of Dm that their average delay may reach."""


class Capacity(NamedTuple):
    """What each route of a plan can carry, in units of flow."""

    reserved: Floats
    total: Floats
    """With what it sells on demand."""


class Recourse:
    """The second stage over an uncertainty set, scaled so that flows and costs are about 1.

    Routing minimises one of three measures, each a `Routes`. A plan is robust if the least
    `shortage` and `lateness` are never positive, and then the least `cost` is what it pays.
    The default duty is the instance's own set. `requests` count as one, if not its greatest total.
    Routes that cost more than `dearest_route` a request are closed.
    """

    def __init__(
        self,
        instance: Instance,
        duty: Duty | None = None,
        money_unit: float = math.inf,
        settings: SearchSettings = TUNED,
        requests: float | None = None,
        dearest_route: float = math.inf,
    ) -> None:
        uncertainty, failures, share = duty or Duty(instance.uncertainty, instance.site_failures)
        self.instance, self.uncertainty, self.settings = instance, uncertainty, settings
        self.is_of_own_set = uncertainty is instance.uncertainty
        self._around: dict[int, Floats] = {}
        self.flow_unit = requests or flow_unit(uncertainty.busiest)
        self.busiest = uncertainty.busiest / self.flow_unit
        centres = np.ascontiguousarray(uncertainty.centres / self.flow_unit)
        deviations = deviations_of(uncertainty, self.flow_unit)
        if uncertainty.limits is not None:  # the kernels' greedy rule would leave the set
            centres = np.array([uncertainty.busiest, uncertainty.quietest]) / self.flow_unit
            deviations = deviations._replace(gamma=0.0)
        self.adversary = Adversary(centres, deviations, len(instance.site_names), failures)

        delays, priced = instance.route_delays, instance.has_request_prices
        rents, full = instance.route_rents, instance.full_requests
        self.is_restricted = dearest_route < math.inf
        if self.is_restricted:
            delays = np.where(instance.route_costs > dearest_route, np.inf, delays)
            rents, full = (np.where(rents > dearest_route, 0.0, each) for each in (rents, full))
        costs = np.where(delays < np.inf, instance.route_costs, np.inf) if priced else delays
        rate = self.flow_unit * (1.0 if priced else instance.delay_cost)
        most = money_unit / rate if rate else math.inf
        unit = routing_unit(costs, self.busiest, most)
        if instance.site_on_demand_prices is not None:
            unit = max(unit, min(rents.max() / SPAN, most))
        self.dollars = unit * rate
        """What one unit of `cost` is in $."""
        bound = instance.max_delay_ms * (float(share) if instance.max_delay_ms < math.inf else 1.0)
        usable = delays < np.inf if bound else delays == 0
        costs = np.where(usable, costs, np.inf)
        self.is_complete = bool(usable.all())
        count = delays.shape[1]
        # A request that is added may push others along, each from one node to the next.
        path_length = 1.01 if self.is_complete else float(count)
        none = np.zeros(count)
        rent, full = rents / unit, np.minimum(full / self.flow_unit, UNLIMITED)
        if instance.site_on_demand_prices is None:
            rent = full = np.zeros(0)
        self.cost = Routes(costs / unit, np.empty((0, 0)), 0.0, none, none, path_length, rent, full)
        self.shortage = self.cost._replace(cost=np.where(usable, 0.0, np.inf), rent=0 * rent)
        self.dearest = np.where(usable, self.cost.cost, 0.0).max(axis=0) + (
            rent if len(rent) else 0
        )
        """Per route, its greatest cost."""

        self.is_slow = np.where(usable, delays, 0.0).max(axis=0) > bound
        """Per route, whether it can take longer than the bound."""
        self.lateness, self.punctual_cost = self.shortage, math.inf
        """No routing that costs less than `punctual_cost` passes the bound, at any demand."""
        self.cost_at_bound = math.inf
        """The least that a request costs on a route that takes exactly the bound."""
        unlimited = delays[:, instance.node_delays.shape[1] :]
        self.can_be_late = bool(self.is_slow.any())
        """Whether lateness can break a plan. It cannot if all have a quick route without limit."""
        if self.can_be_late:
            self.lateness = self.shortage._replace(cost=(delays - bound) / bound)
            timed = usable & (delays > 0)
            cost_per_ms = (self.cost.cost[timed] / delays[timed]).min() if priced else 1 / unit
            least_total = uncertainty.quietest.sum() / self.flow_unit
            self.cost_at_bound = cost_per_ms * bound
            self.punctual_cost = self.cost_at_bound * least_total
            if priced:  # the cheapest routing is then not the quickest, and the bound has a price
                self.cost = self.cost._replace(
                    lateness=self.lateness.cost, allowance=2 * FEASIBILITY
                )
                self.can_be_late = not (unlimited <= bound).any(axis=1).all()

    def may_be_late(self, cost: float) -> bool:
        """Whether lateness is worth looking for, given about the greatest cost of routing."""
        return cost >= self.settings.punctual_margin * self.punctual_cost

    def capacity_of(self, plan: Plan) -> Capacity:
        reserved, extra = np.full(len(self.dearest), UNLIMITED), np.zeros(len(self.dearest))
        requests = plan.node_requests(self.instance)
        reserved[: len(requests)] = requests / self.flow_unit
        if len(full := self.cost.full):
            sites = len(plan.placed)
            extra[:sites] = np.maximum(full[:sites] * plan.placed - reserved[:sites], 0.0)
        return Capacity(reserved, reserved + extra)

    def demand_around(self, site: int) -> Floats:
        """Return the demand that spends Γ on the access points nearest to a site."""
        if site not in self._around:
            up, cost = self.uncertainty.up, self.cost.cost[:, site]
            weight = up * (1 + np.minimum(cost, 1e30))
            priority = np.divide(1, weight, out=np.zeros(len(up)), where=up > 0)
            self._around[site] = self.uncertainty.farthest(priority) / self.flow_unit
        return self._around[site]
