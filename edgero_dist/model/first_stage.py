"""The first stage, stated once: where to place the service and how many vCPUs to buy."""

import math
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, Constraint, NonNegativeIntegers, NonNegativeReals, Var

from edgero_dist.model.units import flow_unit, typical_cost
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan


def weighted_sum(weights: Any, terms: Any) -> Any:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))


class FirstStage:
    """A Pyomo model whose first columns are `placed` (z, per site) and `bought` (y, per node).

    Everything is scaled to about 1, so that the solver's tolerances mean the same in any units.
    `busiest` is the demand with the greatest total that the plan must serve.
    """

    def __init__(self, instance: Instance, busiest: Floats) -> None:
        self.instance = instance
        total = float(busiest.sum())
        self.flow_unit = flow_unit(busiest)
        """Requests."""
        self.total_flow = total / self.flow_unit
        self.money_unit = typical_cost(instance, busiest)
        """$."""
        self.delay_price = instance.delay_cost * self.flow_unit / self.money_unit
        """β, per unit of flow and ms."""
        full = instance.vcpu_per_request * self.flow_unit
        self.vcpu_unit = 1.0 if instance.whole_vcpus else full
        self.flow_per_purchase = self.vcpu_unit / full

        needed = instance.vcpu_per_request * total / self.vcpu_unit
        limit = np.append(instance.capacity / self.vcpu_unit, [np.inf] * instance.has_cloud)
        if instance.whole_vcpus:
            needed, limit = math.ceil(needed * (1 - 1e-12)), np.floor(limit)
        self.limit: Floats = np.minimum(limit, needed)
        """The most worth buying at each node: C, cut to the greatest total demand."""
        self.purchase_price: Floats = instance.node_prices * self.vcpu_unit / self.money_unit
        self._state(needed)

    def _state(self, needed: float) -> None:
        instance, limit = self.instance, self.limit.tolist()
        sites, nodes = range(len(instance.site_names)), range(len(limit))
        model = self.model = ConcreteModel()
        model.placed = Var(sites, domain=Binary)
        model.bought = Var(
            nodes,
            domain=NonNegativeIntegers if instance.whole_vcpus else NonNegativeReals,
            bounds=lambda _, j: (0, limit[j]),
        )
        self.placed, self.bought = list(model.placed.values()), list(model.bought.values())
        self.room = [self.flow_per_purchase * bought for bought in self.bought]
        """c = y / w."""
        prices = [*(instance.fixed_cost / self.money_unit).tolist(), *self.purchase_price.tolist()]
        self.payment = weighted_sum(prices, self.placed + self.bought)

        def site_capacity(_: Any, j: int) -> Any:
            """y_j ≤ C_j·z_j."""
            return self.bought[j] <= limit[j] * self.placed[j]

        def reliability(_: Any) -> Any:
            """Σ z_j ≥ r."""
            return sum(self.placed) >= instance.min_sites

        def budget(_: Any) -> Any:
            """Σ h_j·z_j + Σ p_j·y_j + p₀·y₀ ≤ B."""
            return (None, self.payment, instance.budget / self.money_unit)

        def total_capacity(_: Any) -> Any:
            """Σ y ≥ w·Σλ. Routing implies it, but not rounded up to whole vCPUs."""
            return sum(self.bought) >= needed

        model.site_capacity = Constraint(sites, rule=site_capacity)
        model.reliability = Constraint(rule=reliability)
        model.total_capacity = Constraint(rule=total_capacity)
        if instance.budget < math.inf:
            model.budget = Constraint(rule=budget)

    def plan(self, values: Floats) -> Plan:
        """Read a plan from the solver's columns, without the solver's dust."""
        instance, sites = self.instance, len(self.placed)
        placed = values[:sites] > 0.5
        bought = values[sites : sites + len(self.bought)]
        bought = np.round(bought) if instance.whole_vcpus else bought
        vcpus = np.where(bought > 1e-11, bought, 0.0) * self.vcpu_unit
        edge = np.minimum(vcpus[:sites], instance.capacity) * placed
        edge = np.where(edge > instance.capacity * (1 - 1e-13), instance.capacity, edge)
        return Plan(placed, edge, float(vcpus[sites:].sum()))
