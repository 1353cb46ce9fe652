"""The first stage, stated once: where to place the service and how many vCPUs to buy.

Numbers in brackets are those of the paper's equations.
"""

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, NonNegativeIntegers, NonNegativeReals, Var

from edgero_dist.model.deadline import Deadline
from edgero_dist.model.own_constraints import add_own_constraints
from edgero_dist.model.solver import Solver
from edgero_dist.model.standard_form import standard_form
from edgero_dist.model.sums import plain_sum, weighted_sum
from edgero_dist.model.units import flow_unit, typical_cost
from edgero_dist.problem.arrays import ROUNDING, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan


class FirstStage:
    """A Pyomo model of the plan: `placed` (z, per site) and `bought` (y, per node).

    `busiest` is the demand with the greatest total that the plan must serve. Everything is
    scaled to about 1, so that the solver's tolerances mean the same in any units. Without
    `scaled`, the model is in the user's units and assumes nothing about what will be added to it.
    """

    def __init__(self, instance: Instance, busiest: Floats, scaled: bool = True) -> None:
        self.instance = instance
        self.flow_unit = flow_unit(busiest) if scaled else 1.0
        """Requests."""
        self.money_unit = typical_cost(instance, busiest) if scaled else 1.0
        """$."""
        self.total_flow = self.required_flow = float(busiest.sum()) / self.flow_unit
        """Of `busiest`: all of it, and the part that can be neither dropped nor sent on demand."""
        if instance.has_request_prices:
            self.required_flow = float(busiest @ instance.needs_capacity) / self.flow_unit
        self.delay_price = instance.delay_cost * self.flow_unit / self.money_unit
        """β, per unit of flow and ms."""
        full = instance.vcpu_per_request * self.flow_unit
        in_vcpus = instance.whole_vcpus or instance.constraints is not None or not scaled
        self.vcpu_unit = 1.0 if in_vcpus else full
        self.flow_per_purchase = self.vcpu_unit / full
        self.purchase_price: Floats = instance.node_prices * (self.vcpu_unit / self.money_unit)

        self.model = ConcreteModel()
        self._state_variables()
        self._find_ranges(scaled)
        self._state_payment()
        self._state_constraints(scaled)

    def _state_variables(self) -> None:
        instance, model = self.instance, self.model
        domain = NonNegativeIntegers if instance.whole_vcpus else NonNegativeReals
        model.placed = Var(instance.site_names, domain=Binary)
        model.vcpus = Var(model.placed.index_set(), domain=domain)
        self.placed, self.bought = list(model.placed.values()), list(model.vcpus.values())
        if instance.has_cloud or instance.constraints is not None:
            model.cloud_vcpus = Var(domain=domain, bounds=(0, None if instance.has_cloud else 0))
        if instance.has_cloud:
            self.bought.append(model.cloud_vcpus)
        self.columns = self.placed + self.bought
        """What a solver must take as its first columns, for `plan` to read them."""
        self.room = [self.flow_per_purchase * bought for bought in self.bought]
        """c = y / w."""

    def _find_ranges(self, scaled: bool) -> None:
        """Set the least and the most to have at each node, given the user's constraints."""
        instance, sites = self.instance, len(self.placed)
        capacity = np.append(instance.capacity / self.vcpu_unit, [np.inf] * instance.has_cloud)
        owned, least = np.zeros(len(capacity)), np.zeros(len(capacity))
        if instance.owned_vcpus is not None:
            owned[:sites] = np.minimum(instance.owned_vcpus, instance.capacity) / self.vcpu_unit
        least[:sites] = instance.min_site_vcpus / self.vcpu_unit
        if instance.whole_vcpus:
            capacity, owned, least = np.floor(capacity), np.floor(owned), np.ceil(least)
        # No node carries more than all demand, so more vCPUs than that are never worth buying.
        most = self._purchases_for(self.total_flow) if scaled else np.inf
        enough = np.full(len(capacity), most, float)
        if instance.constraints is not None:
            restraints = add_own_constraints(self.model, instance, self.bought)
            enough[restraints.from_falling], owned[restraints.from_rising] = np.inf, 0.0
        self.least: Floats = np.maximum(least, owned)
        """The fewest vCPUs at a placed site. Those that are owned are free, so it takes them."""
        self.limit: Floats = np.minimum(capacity, np.maximum(enough, self.least))
        """The most worth having at each node: C, cut to the greatest total demand if that is safe.

        The cloud's is inf if the user's constraints might ask for more than demand does.
        """
        for bought, limit in zip(self.bought, self.limit.tolist(), strict=True):
            bought.setub(limit if bought.upper is None else min(limit, bought.ub))
        # Pins are bounds, so that a user's `fix` against one makes the model infeasible.
        if instance.pinned_open is not None:
            for placed in compress(self.placed, instance.pinned_open):
                placed.setlb(1)
        if instance.pinned_closed is not None:
            for placed in compress(self.placed, instance.pinned_closed):
                placed.setub(0)

    def _purchases_for(self, flow: float) -> float:
        purchases = flow / self.flow_per_purchase
        return math.ceil(purchases * (1 - 1e-12)) if self.instance.whole_vcpus else purchases

    def _state_payment(self) -> None:
        """Σ h_j·z_j + Σ p_j·y_j + p₀·y₀, the first stage's part of (7), less owned vCPUs."""
        instance, model, charged = self.instance, self.model, list(self.columns)
        if instance.owned_vcpus is not None:
            owned = (np.minimum(instance.owned_vcpus, instance.capacity) / self.vcpu_unit).tolist()
            owners = {name: j for j, name in enumerate(instance.site_names) if owned[j]}
            model.paid_vcpus = Var(list(owners), domain=NonNegativeReals)

            def pay_beyond_owned(_: Any, name: str) -> Any:
                """paid_j ≥ y_j − o_j·z_j."""
                j = owners[name]
                return model.paid_vcpus[name] >= self.bought[j] - owned[j] * self.placed[j]

            model.pay_beyond_owned = Constraint(list(owners), rule=pay_beyond_owned)
            for name, j in owners.items():
                model.paid_vcpus[name].setub(self.limit.item(j))
                charged[len(self.placed) + j] = model.paid_vcpus[name]
        prices = [*(instance.fixed_cost / self.money_unit).tolist(), *self.purchase_price.tolist()]
        self.payment = weighted_sum(prices, charged)

    def _state_constraints(self, scaled: bool) -> None:
        instance, model = self.instance, self.model
        sites = model.placed.index_set()
        limit = dict(zip(instance.site_names, self.limit.tolist(), strict=False))
        least = dict(zip(instance.site_names, self.least.tolist(), strict=False))

        def budget() -> Any:
            """(8): payment ≤ B."""
            return (None, self.payment, instance.budget / self.money_unit)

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

        def total_capacity() -> Any:
            """Σ y ≥ w·Σλ. Routing implies it, but not rounded up to whole vCPUs."""
            return (self._purchases_for(self.required_flow), plain_sum(self.bought), None)

        model.site_capacity = Constraint(sites, rule=site_capacity)
        # The scalar rules are called here, since Pyomo takes longer to inspect one than to run it.
        model.reliability = Constraint(expr=reliability())
        if scaled:
            model.total_capacity = Constraint(expr=total_capacity())
        if instance.budget < math.inf:
            model.budget = Constraint(expr=budget())
        if instance.max_sites is not None:
            model.site_count = Constraint(expr=site_count())
        if self.least.any():
            model.site_minimum = Constraint(sites, rule=site_minimum)

    def plan(self, values: Floats) -> Plan:
        """Read a plan from the solver's first columns, without the solver's dust."""
        instance, sites = self.instance, len(self.placed)
        placed = values[:sites] > 0.5
        bought = values[sites : len(self.columns)]
        bought = np.round(bought) if instance.whole_vcpus else bought
        vcpus = np.where(bought > 1e-11, bought, 0.0) * self.vcpu_unit
        edge = np.maximum(vcpus[:sites], instance.min_site_vcpus)
        edge = np.where(edge > instance.capacity * (1 - 1e-13), instance.capacity, edge) * placed
        return Plan(placed, edge, float(vcpus[sites:].sum()))


def meets_constraints(instance: Instance, plan: Plan) -> bool:
    """Whether the user's `constraints` allow a plan, for some values of their own variables."""
    if instance.constraints is None:
        return True
    unpinned = replace(instance, pinned_open=None, pinned_closed=None)
    stage = FirstStage(unpinned, instance.forecast, scaled=False)
    for constraint in stage.model.component_objects(Constraint, descend_into=False):
        constraint.deactivate()  # ours: the user's are in the block `own`
    form = standard_form(stage.model, stage.columns)
    bought = np.append(plan.vcpus, [plan.cloud_vcpus] * instance.has_cloud)
    wanted = np.concatenate([plan.placed, bought])
    slack = ROUNDING * np.concatenate([np.zeros(len(plan.placed)), np.maximum(bought, 1.0)])
    lower, upper = form.lower[: len(wanted)], form.upper[: len(wanted)]
    lower[:], upper[:] = np.maximum(lower, wanted - slack), np.minimum(upper, wanted + slack)
    return Solver(form, Deadline(math.inf), {}).solve().status == "optimal"
