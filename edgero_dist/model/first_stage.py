"""The first stage, stated once: where to place the service and how many vCPUs to buy.

Numbers in brackets are those of the paper's equations.
"""

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    NonNegativeIntegers,
    NonNegativeReals,
    Suffix,
    Var,
)

from edgero_dist.model.own_constraints import add_own_constraints
from edgero_dist.model.own_rows import restate_extreme_rows
from edgero_dist.model.units import flow_unit
from edgero_dist.problem.arrays import ROUNDING, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import Solver
from edgero_dist.solvers.standard_form import bounds_of
from edgero_dist.solvers.sums import plain_sum, weighted_sum

_PLAIN_SHARES = 1e-4, 1e3
"""The range of a node's purchases, as a share of all demand, in which they can count as flows."""
_PLAIN_VCPUS = 1e-3, 1e6
"""The same for all demand in vCPUs, where purchases must be stated in those."""
_MOST_WHOLE_VCPUS = 1e7
"""Beyond this a solver cannot tell whole numbers, and rounding up costs under 10⁻⁷ of the price."""


class FirstStage:
    """A Pyomo model of the plan: `placed` (z, per site) and `vcpus` (y, per node).

    `busiest` is the demand with the greatest total that the plan must serve. Given a `money_unit`,
    everything is scaled to about 1, so that the solver's tolerances mean the same in any units.
    Without one, the model is in the user's units and assumes nothing about what will be added.
    """

    def __init__(self, instance: Instance, busiest: Floats, money_unit: float | None) -> None:
        self.instance, scaled = instance, money_unit is not None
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
        self._find_ranges(scaled)
        self._state_payment()
        self._state_constraints()
        if scaled:
            restate_extreme_rows(self.model)
            self._part_flows_from_purchases()
            self._state_total_capacity()
        self.room = [self.flow_per_purchase * bought for bought in self.bought]
        """c = y / w."""

    def _state_variables(self) -> None:
        instance, model = self.instance, self.model
        domain = NonNegativeIntegers if instance.whole_vcpus else NonNegativeReals
        model.placed = Var(instance.site_names, domain=Binary)
        model.vcpus = Var(model.placed.index_set(), domain=domain)
        self.placed, self._vcpus = list(model.placed.values()), list(model.vcpus.values())
        if instance.has_cloud or instance.constraints is not None:
            model.cloud_vcpus = Var(domain=domain, bounds=(0, None if instance.has_cloud else 0))
        if instance.has_cloud:
            self._vcpus.append(model.cloud_vcpus)
        self.bought = self._vcpus
        """Per node, the purchases that carry flow."""
        self.columns = self.placed + self.bought
        """What a solver must take as its first columns, for `plan` to read them."""
        self._units = np.ones(len(self._vcpus))
        """What one of the solver's units of each of `_vcpus` is."""

    def _find_ranges(self, scaled: bool) -> None:
        """Set the least and the most to have at each node, given the user's constraints."""
        instance, sites, nodes = self.instance, len(self.placed), len(self._vcpus)
        capacity = np.append(instance.capacity / self.vcpu_unit, [np.inf] * instance.has_cloud)
        self._owned, least = np.zeros(nodes), np.zeros(nodes)
        if instance.owned_vcpus is not None:
            self._owned[:sites] = np.minimum(
                instance.owned_vcpus / self.vcpu_unit, capacity[:sites]
            )
        least[:sites], taken = instance.min_site_vcpus / self.vcpu_unit, self._owned.copy()
        # No node carries more than all demand, so more vCPUs than that are never worth buying.
        enough = np.full(nodes, self.total_flow / self.flow_per_purchase if scaled else np.inf)
        self._is_whole = np.full(nodes, instance.whole_vcpus)
        if instance.constraints is not None:
            restraints = add_own_constraints(self.model, instance, self._vcpus)
            enough[restraints.from_falling], taken[restraints.from_rising] = np.inf, 0.0
            self._is_whole = np.array([not vcpus.is_continuous() for vcpus in self._vcpus])
        if scaled:
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                self._affordable = instance.budget / self.money_unit / self.purchase_price
            self._affordable[self.purchase_price == 0] = np.inf
            capacity = np.minimum(capacity, (self._owned + self._affordable) * (1 + 1e-12))
        if (whole := self._is_whole).any():
            capacity[whole], taken[whole] = np.floor(capacity[whole]), np.floor(taken[whole])
            least[whole], enough[whole] = np.ceil(least[whole]), _rounded_up(enough[whole])
        self.least: Floats = np.maximum(least, taken)
        """The fewest vCPUs at a placed site. Those that are owned are free, so it takes them."""
        self.limit: Floats = np.minimum(capacity, np.maximum(enough, self.least))
        """The most worth having at each node: C, cut to the greatest total demand if that is safe.

        The cloud's is inf if the user's constraints might ask for more than demand does.
        """
        self._is_ruled_out = np.zeros(sites, bool)
        if scaled:  # such a site's numbers may be too large to state
            too_dear = instance.fixed_cost > instance.budget * (1 + 1e-12)
            self._is_ruled_out = too_dear | (self.least > self.limit)[:sites]
            self.least[:sites][self._is_ruled_out] = self.limit[:sites][self._is_ruled_out] = 0.0
        for vcpus, limit in zip(self._vcpus, self.limit.tolist(), strict=True):
            vcpus.setub(limit if vcpus.upper is None else min(limit, vcpus.ub))
        # Pins are bounds, so that a user's `fix` against one makes the model infeasible.
        if instance.pinned_open is not None:
            for placed in compress(self.placed, instance.pinned_open):
                placed.setlb(1)
        closed = self._is_ruled_out | (
            False if instance.pinned_closed is None else instance.pinned_closed
        )
        for placed in compress(self.placed, closed):
            placed.setub(0)

    def _state_payment(self) -> None:
        """Σ h_j·z_j + Σ p_j·y_j + p₀·y₀, the first stage's part of (7), less owned vCPUs."""
        instance, model, charged = self.instance, self.model, list(self.columns)
        owned, self._payable = self._owned.tolist(), np.maximum(self.limit - self._owned, 0.0)
        self._paid = {
            j: None for j in np.flatnonzero((self._owned > 0) & (self._payable > 0)).tolist()
        }
        if self._paid:
            owners = {instance.site_names[j]: j for j in self._paid}
            model.paid_vcpus = Var(list(owners), domain=NonNegativeReals)

            def pay_beyond_owned(_: Any, name: str) -> Any:
                """paid_j ≥ y_j − o_j·z_j."""
                j = owners[name]
                return model.paid_vcpus[name] >= self._vcpus[j] - owned[j] * self.placed[j]

            model.pay_beyond_owned = Constraint(list(owners), rule=pay_beyond_owned)
            for name, j in owners.items():
                model.paid_vcpus[name].setub(self._payable.item(j))
                charged[len(self.placed) + j] = self._paid[j] = model.paid_vcpus[name]
        fixed = np.where(self._is_ruled_out, 0.0, instance.fixed_cost / self.money_unit)
        self._prices = [*fixed.tolist(), *(self.purchase_price * (self._payable > 0)).tolist()]
        self._charged = charged
        self.payment = weighted_sum(self._prices, charged)

    def _state_constraints(self) -> None:
        instance, model = self.instance, self.model
        sites = model.placed.index_set()
        limit = dict(zip(instance.site_names, self.limit.tolist(), strict=False))
        least = dict(zip(instance.site_names, self.least.tolist(), strict=False))

        def budget() -> Any:
            """(8): payment ≤ B."""
            limit = instance.budget / self.money_unit
            if not 0 < limit < 0.1:
                return (None, self.payment, limit)
            return (None, weighted_sum([price / limit for price in self._prices], self._charged), 1)

        def reliability() -> Any:
            """(9): Σ z_j ≥ r."""
            return (instance.min_sites, plain_sum(self.placed), None)

        def site_count() -> Any:
            """Σ z_j ≤ max_sites."""
            return (None, plain_sum(self.placed), instance.max_sites)

        def site_capacity(_: Any, j: str) -> Any:
            """(13): y_j ≤ C_j·z_j."""
            return (None, weighted_sum((1.0, -limit[j]), (model.vcpus[j], model.placed[j])), 0.0)

        def site_minimum(_: Any, j: str) -> Any:
            """y_j ≥ m_j·z_j, where m_j is min_site_vcpus or what the site owns."""
            return model.vcpus[j] >= least[j] * model.placed[j] if least[j] else Constraint.Skip

        model.site_capacity = Constraint(sites, rule=site_capacity)
        # The scalar rules are called here, since Pyomo takes longer to inspect one than to run it.
        model.reliability = Constraint(expr=reliability())
        if instance.budget < math.inf:
            model.budget = Constraint(expr=budget())
        if instance.max_sites is not None:
            model.site_count = Constraint(expr=site_count())
        if self.least.any():
            model.site_minimum = Constraint(sites, rule=site_minimum)

    def _part_flows_from_purchases(self) -> None:
        """Where purchases and demand differ too much to share a unit, give each its own columns.

        `bought` is then the part of each node's vCPUs that can carry flow, in units of flow.
        """
        full, model, sites = 1 / self.flow_per_purchase, self.model, len(self.placed)
        sizes = np.concatenate([self.limit, self._payable]) / full
        sizes = sizes[(sizes > 0) & (sizes < np.inf)]
        is_plain = ((sizes >= _PLAIN_SHARES[0]) & (sizes <= _PLAIN_SHARES[1])).all()
        if is_plain and _PLAIN_VCPUS[0] <= full <= _PLAIN_VCPUS[1]:
            return
        # Own constraints are written in vCPUs, and may ask for some whatever the demand.
        usual = np.maximum(self.least, max(full, self.instance.constraints is not None))
        self._units = np.where(self.limit > 0, np.minimum(self.limit, usual), full)
        model.scaling_factor = Suffix()
        for j, vcpus in enumerate(self._vcpus):
            if self._is_whole[j] and self._units[j] <= _MOST_WHOLE_VCPUS:
                self._units[j] = 1.0
                continue
            vcpus.domain, model.scaling_factor[vcpus] = NonNegativeReals, 1 / self._units.item(j)
        for j, paid in self._paid.items():
            model.scaling_factor[paid] = 1 / min(self._payable.item(j), self._units.item(j))
        self.limit = np.minimum(self.limit / full, 1.0)
        model.carrying = Var(range(len(self.limit)), bounds=lambda _, j: (0, self.limit.item(j)))
        model.within_purchase = ConstraintList()
        self.bought = list(model.carrying.values())
        for j, (bought, vcpus) in enumerate(zip(self.bought, self._vcpus, strict=True)):
            # One whole vCPU may be more than all demand needs.
            model.within_purchase.add(bought <= vcpus / max(full, float(vcpus.is_integer())))
            if j < sites:
                model.within_purchase.add(bought <= self.limit.item(j) * self.placed[j])
        self.columns = self.placed + self.bought + self._vcpus
        self.purchase_price, self.flow_per_purchase = self.purchase_price * full, 1.0

    def _state_total_capacity(self) -> None:
        """Σ y ≥ w·Σλ. Routing implies it, but not rounded up to whole vCPUs."""
        needed = self.required_flow / self.flow_per_purchase
        if self._is_whole.all() and self.bought is self._vcpus:
            needed = float(_rounded_up(needed))
        self.model.total_capacity = Constraint(expr=(needed, plain_sum(self.bought), None))

    def plan(self, values: Floats) -> Plan:
        """Read a plan from the values of `columns`, without the solver's dust."""
        instance, sites, nodes = self.instance, len(self.placed), len(self._vcpus)
        placed, bought = values[:sites] > 0.5, values[len(self.columns) - nodes : len(self.columns)]
        vcpus = np.where(bought > 1e-11, bought, 0.0) * self._units * self.vcpu_unit
        if self.bought is not self._vcpus:  # the flow of a large node may be dust beside its vCPUs
            full = instance.vcpu_per_request * self.flow_unit
            carrying = np.where(values[sites:][:nodes] > 1e-11, values[sites:][:nodes] * full, 0.0)
            is_large = (self._units * self.vcpu_unit > full) & ~self._is_whole
            vcpus = np.where(is_large, np.maximum(vcpus, carrying), vcpus)
        if (whole := self._is_whole).any():
            vcpus[whole] = np.where(self._units > 1, _rounded_up(vcpus), np.round(vcpus))[whole]
        edge = np.maximum(vcpus[:sites], instance.min_site_vcpus)
        for size in (instance.capacity, instance.owned_vcpus):
            if size is not None:  # dust beyond what a site owns could be charged at any price
                edge = np.where((np.abs(edge - size) <= 1e-10 * size) & ~whole[:sites], size, edge)
        most = np.where(whole[:sites], np.floor(instance.capacity), instance.capacity)
        return Plan(placed, np.minimum(edge, most) * placed, float(vcpus[sites:].sum()))


def _rounded_up(vcpus: Any) -> Any:
    return np.ceil(vcpus * (1 - 1e-12))


def meets_constraints(instance: Instance, plan: Plan) -> bool:
    """Whether the user's `constraints` allow a plan, for some values of their own variables."""
    if instance.constraints is None:
        return True
    unpinned = replace(instance, pinned_open=None, pinned_closed=None)
    stage = FirstStage(unpinned, instance.forecast, None)
    for constraint in stage.model.component_objects(Constraint, descend_into=False):
        constraint.deactivate()  # ours: the user's are in the block `own`
    bought = np.append(plan.vcpus, [plan.cloud_vcpus] * instance.has_cloud)
    wanted = np.concatenate([plan.placed, bought])
    slack = ROUNDING * np.concatenate([np.zeros(len(plan.placed)), np.maximum(bought, 1.0)])
    for column, low, high in zip(stage.columns, wanted - slack, wanted + slack, strict=True):
        lower, upper = bounds_of(column)
        column.bounds = max(lower, float(low)), min(upper, float(high))
    restate_extreme_rows(stage.model)
    return Solver(stage.model, Deadline(math.inf), {}).solve().status == "optimal"
