"""The first stage, stated once: where to place the service and how many vCPUs to buy.

The rules that a user sets are in `terms`. Numbers in brackets are those of the paper's equations.
"""

import math
from itertools import compress
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, NonNegativeIntegers, NonNegativeReals, Var

from edgero_dist.model.own_constraints import add_own_constraints
from edgero_dist.model.own_rows import implied_upper_bounds, restate_extreme_rows
from edgero_dist.model.purchase_units import part_flows_from_purchases, read_plan
from edgero_dist.model.ranges import VcpuRanges, rounded_up
from edgero_dist.model.terms import terms_of
from edgero_dist.model.units import flow_unit
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers.sums import plain_sum, weighted_sum


class FirstStage:
    """A Pyomo model of the plan: `placed` (z, per site) and `vcpus` (y, per node).

    `busiest` is the demand with the greatest total that the plan must serve. Given a `money_unit`,
    everything is scaled to about 1, so that the solver's tolerances mean the same in any units.
    Without one, the model is in the user's units and assumes nothing about what will be added.
    """

    def __init__(self, instance: Instance, busiest: Floats, money_unit: float | None) -> None:
        self.instance, self._terms = instance, terms_of(instance)
        self.is_scaled = scaled = money_unit is not None
        self.flow_unit = flow_unit(busiest) if scaled else 1.0
        """Requests."""
        self.money_unit = money_unit or 1.0
        """$."""
        self.total_flow = self.required_flow = float(busiest.sum()) / self.flow_unit
        """Of `busiest`: all of it, and the part that can be neither dropped nor sent on demand."""
        if instance.has_request_prices:
            self.required_flow = float(busiest @ instance.needs_capacity) / self.flow_unit
        self.delay_price = instance.delay_cost * self.flow_unit / self.money_unit
        """β, per unit of flow and ms."""
        delays = instance.node_delays
        binds = not scaled or delays.max(where=delays < np.inf, initial=0.0) > instance.max_delay_ms
        self.max_delay_ms = instance.max_delay_ms if binds else math.inf
        """Dm, unless no route is slower: it may then be too large to state."""
        full = instance.vcpu_per_request * self.flow_unit
        in_vcpus = instance.whole_vcpus or instance.constraints is not None or not scaled
        self.vcpu_unit = 1.0 if in_vcpus else full
        self.flow_per_purchase = self.vcpu_unit / full
        self.purchase_price: Floats = instance.node_prices * (self.vcpu_unit / self.money_unit)

        self.model = ConcreteModel()
        self._state_variables()
        self._state_ranges()
        self._state_payment()
        self._state_constraints()
        if scaled:
            restate_extreme_rows(self.model)
            part_flows_from_purchases(self)
        self.room = [self.flow_per_purchase * bought for bought in self.bought]
        """c = y / w."""
        self.most_room = list(self.room)
        """The same with all that a node sells on demand: C·z / w at such a site."""
        for j in np.flatnonzero(instance.sells_on_demand).tolist():
            whole_site = instance.full_requests.item(j) / self.flow_unit
            self.most_room[j] = (min(whole_site, 1.0) if scaled else whole_site) * self.placed[j]
        if scaled:
            self._state_total_capacity()

    def _state_variables(self) -> None:
        instance, model = self.instance, self.model
        domain = NonNegativeIntegers if instance.whole_vcpus else NonNegativeReals
        model.placed = Var(instance.site_names, domain=Binary)
        model.vcpus = Var(model.placed.index_set(), domain=domain)
        self.placed, self.vcpus = list(model.placed.values()), list(model.vcpus.values())
        if instance.has_cloud or instance.constraints is not None:
            model.cloud_vcpus = Var(domain=domain, bounds=(0, None if instance.has_cloud else 0))
        if instance.has_cloud:
            self.vcpus.append(model.cloud_vcpus)
        self.site_count = plain_sum(self.placed)
        self.bought = self.vcpus
        """Per node, the purchases that carry flow."""
        self.columns = self.placed + self.bought
        """What a solver must take as its first columns, for `plan` to read them."""
        self.units = np.ones(len(self.vcpus))
        """What one of the solver's units of each of `vcpus` is."""

    def _state_ranges(self) -> None:
        all_demand = self.total_flow / self.flow_per_purchase if self.is_scaled else np.inf
        self.ranges = VcpuRanges(self.instance, self.vcpu_unit, all_demand)
        for term in self._terms:
            term.narrow(self)
        self.least, self.limit = self.ranges.settle(rule_out=self.is_scaled)
        for vcpus, limit in zip(self.vcpus, self.limit.tolist(), strict=True):
            vcpus.setub(limit if vcpus.upper is None else min(limit, vcpus.ub))
        for placed in compress(self.placed, self.ranges.is_ruled_out):
            placed.setub(0)

    def state_own_constraints(self) -> None:
        ranges, own = self.ranges, add_own_constraints(self.model, self.instance, self.vcpus)
        ranges.enough[own.from_falling], ranges.taken[own.from_rising] = np.inf, 0.0
        ranges.is_whole = np.array([not vcpus.is_continuous() for vcpus in self.vcpus])
        if self.is_scaled:  # A solver cannot see a trace of a node's range.
            allowed = np.array(implied_upper_bounds(self.model, self.vcpus))
            ranges.most = np.minimum(ranges.most, allowed * (1 + 1e-12))  # 0.9 / (0.1 + 0.2) < 3

    def _state_payment(self) -> None:
        """Σ h_j·z_j + Σ p_j·y_j + p₀·y₀, the first stage's part of (7), less owned vCPUs."""
        instance, model, charged = self.instance, self.model, list(self.columns)
        owned = self.ranges.owned
        self.payable = np.maximum(self.limit - owned, 0.0)
        partly_owned = np.flatnonzero((owned > 0) & (self.payable > 0))
        self.paid: dict[int, Any] = dict.fromkeys(partly_owned.tolist())
        if self.paid:
            owners = {instance.site_names[j]: j for j in self.paid}
            model.paid_vcpus = Var(list(owners), domain=NonNegativeReals)

            def pay_beyond_owned(_: Any, name: str) -> Any:
                """paid_j ≥ y_j − o_j·z_j."""
                j = owners[name]
                return model.paid_vcpus[name] >= self.vcpus[j] - owned.item(j) * self.placed[j]

            model.pay_beyond_owned = Constraint(list(owners), rule=pay_beyond_owned)
            for name, j in owners.items():
                model.paid_vcpus[name].setub(self.payable.item(j))
                charged[len(self.placed) + j] = self.paid[j] = model.paid_vcpus[name]
        fixed = np.where(self.ranges.is_ruled_out, 0.0, instance.fixed_cost / self.money_unit)
        self.placement_price = fixed
        self._prices = [*fixed.tolist(), *(self.purchase_price * (self.payable > 0)).tolist()]
        self._charged = charged
        self.payment = weighted_sum(self._prices, charged)

    def payment_in(self, unit: float) -> Any:
        return weighted_sum([price / unit for price in self._prices], self._charged)

    def _state_constraints(self) -> None:
        instance, model = self.instance, self.model
        sites = model.placed.index_set()
        limit = dict(zip(instance.site_names, self.limit.tolist(), strict=False))
        least = dict(zip(instance.site_names, self.least.tolist(), strict=False))

        def site_capacity(j: str) -> Any:
            """(13): y_j ≤ C_j·z_j."""
            return (None, weighted_sum((1.0, -limit[j]), (model.vcpus[j], model.placed[j])), 0.0)

        def site_minimum(_: Any, j: str) -> Any:
            """y_j ≥ m_j·z_j, where m_j is min_site_vcpus or what the site owns."""
            return model.vcpus[j] >= least[j] * model.placed[j] if least[j] else Constraint.Skip

        # Pyomo would take longer to inspect a rule than to run it.
        model.site_capacity = Constraint(
            sites, rule={j: site_capacity(j) for j in instance.site_names}
        )
        for term in self._terms:
            if (row := term.rule(self)) is not None:
                setattr(model, term.row, Constraint(expr=row))
        if self.least.any():
            model.site_minimum = Constraint(sites, rule=site_minimum)

    def _state_total_capacity(self) -> None:
        """Σ y ≥ w·Σλ. Routing implies it, but not rounded up to whole vCPUs."""
        if self.instance.site_on_demand_prices is not None:
            self.model.total_capacity = Constraint(expr=sum(self.most_room) >= self.required_flow)
            return
        needed = self.required_flow / self.flow_per_purchase
        if self.ranges.is_whole.all() and self.bought is self.vcpus:
            needed = float(rounded_up(needed))
        self.model.total_capacity = Constraint(expr=(needed, plain_sum(self.bought), None))

    def plan(self, values: Floats) -> Plan:
        return read_plan(self, values)
