"""The units in which a solver sees purchases, and the way back from its values to a plan."""

from typing import TYPE_CHECKING

import numpy as np
from pyomo.core import ConstraintList, NonNegativeReals, Suffix, Var

from edgero_dist.model.ranges import rounded_up
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan

if TYPE_CHECKING:
    from edgero_dist.model.first_stage import FirstStage

_PLAIN_SHARES = 1e-4, 1e3
"""The range of a node's purchases, as a share of all demand, in which they can count as flows."""
_PLAIN_VCPUS = 1e-3, 1e6
"""The same for all demand in vCPUs, where purchases must be stated in those."""
_MOST_WHOLE_VCPUS = 1e7
"""Beyond this a solver cannot tell whole numbers, and rounding up costs under 10⁻⁷ of the price."""


def part_flows_from_purchases(stage: "FirstStage") -> None:
    """Where purchases and demand differ too much to share a unit, give each its own columns.

    `bought` is then the part of each node's vCPUs that can carry flow, in units of flow.
    """
    full, model, sites = 1 / stage.flow_per_purchase, stage.model, len(stage.placed)
    sizes = np.concatenate([stage.limit, stage.payable]) / full
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    is_plain = ((sizes >= _PLAIN_SHARES[0]) & (sizes <= _PLAIN_SHARES[1])).all()
    if is_plain and _PLAIN_VCPUS[0] <= full <= _PLAIN_VCPUS[1]:
        return
    # Own constraints are written in vCPUs, and may ask for some whatever the demand.
    usual = np.maximum(stage.least, max(full, stage.instance.constraints is not None))
    stage.units = np.where(stage.limit > 0, np.minimum(stage.limit, usual), full)
    model.scaling_factor = Suffix()
    for j, vcpus in enumerate(stage.vcpus):
        if stage.ranges.is_whole[j] and stage.units[j] <= _MOST_WHOLE_VCPUS:
            stage.units[j] = 1.0
            continue
        vcpus.domain, model.scaling_factor[vcpus] = NonNegativeReals, 1 / stage.units.item(j)
    for j, paid in stage.paid.items():
        model.scaling_factor[paid] = 1 / min(stage.payable.item(j), stage.units.item(j))
    stage.limit = np.minimum(stage.limit / full, 1.0)
    model.carrying = Var(range(len(stage.limit)), bounds=lambda _, j: (0, stage.limit.item(j)))
    model.within_purchase = ConstraintList()
    stage.bought = list(model.carrying.values())
    for j, (bought, vcpus) in enumerate(zip(stage.bought, stage.vcpus, strict=True)):
        # One whole vCPU may be more than all demand needs.
        model.within_purchase.add(bought <= vcpus / max(full, float(vcpus.is_integer())))
        if j < sites:
            model.within_purchase.add(bought <= stage.limit.item(j) * stage.placed[j])
    stage.columns = stage.placed + stage.bought + stage.vcpus
    stage.purchase_price, stage.flow_per_purchase = stage.purchase_price * full, 1.0


def read_plan(stage: "FirstStage", values: Floats) -> Plan:
    """Read a plan from the values of `columns`, without the solver's dust."""
    instance, sites, nodes = stage.instance, len(stage.placed), len(stage.vcpus)
    placed, bought = values[:sites] > 0.5, values[len(stage.columns) - nodes : len(stage.columns)]
    vcpus = np.where(bought > 1e-11, bought, 0.0) * stage.units * stage.vcpu_unit
    if stage.bought is not stage.vcpus:  # the flow of a large node may be dust beside its vCPUs
        full = instance.vcpu_per_request * stage.flow_unit
        carrying = np.where(values[sites:][:nodes] > 1e-11, values[sites:][:nodes] * full, 0.0)
        is_large = (stage.units * stage.vcpu_unit > full) & ~stage.ranges.is_whole
        vcpus = np.where(is_large, np.maximum(vcpus, carrying), vcpus)
    if (whole := stage.ranges.is_whole).any():
        vcpus[whole] = np.where(stage.units > 1, rounded_up(vcpus), np.round(vcpus))[whole]
    edge, most = np.maximum(vcpus[:sites], stage.ranges.required), instance.capacity
    for size in (most, instance.owned_vcpus):
        if size is not None:  # dust beyond what a site owns could be charged at any price
            edge = np.where(np.abs(edge - size) <= 1e-10 * size, size, edge)
    edge = np.minimum(edge, most) * placed
    return Plan(placed, np.floor(edge, out=edge, where=whole[:sites]), float(vcpus[sites:].sum()))
