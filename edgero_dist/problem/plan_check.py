"""Hold a plan that no method of ours made against an instance."""

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import ROUNDING
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.wording import counted


def check_plan(instance: Instance, plan: object) -> Plan:
    """Refuse a plan that cannot be bought. Return it without a solver's rounding errors."""
    if not isinstance(plan, Plan):
        raise InputError(
            f"The plan is a {type(plan).__name__}; it must be a Plan(placed, vcpus, cloud_vcpus)."
        )
    names, plan = instance.site_names, plan._in_order_of(instance)
    if len(plan.placed) != len(names):
        raise InputError(
            f"The plan has {counted(len(plan.placed), 'site')} and the instance has {len(names)}. "
            "Give an entry for each of instance.site_names, in that order."
        )
    nodes = [*(f"site '{name}'" for name in names), "the cloud"]
    vcpus = np.append(plan.vcpus, plan.cloud_vcpus)
    capacity = np.append(instance.capacity, np.inf if instance.has_cloud else 0.0)
    usable = np.where(np.append(plan.placed, True), capacity, 0.0)
    beyond = vcpus > usable + ROUNDING * np.where(usable > 0, usable, min(vcpus.max(), 1.0))
    for j, amount in enumerate(vcpus.tolist()):
        if beyond[j] and j == len(names):
            problem = "but no cloud is on offer. Set them to 0, or set cloud to true"
        elif beyond[j] and not plan.placed[j]:
            problem = "which it does not place. Place the site, or set them to 0"
        elif beyond[j]:
            problem = f"above its capacity of {capacity[j]:.10g}. Lower them"
        elif instance.whole_vcpus and abs(amount - round(amount)) > ROUNDING:
            problem = "but whole_vcpus is true. Round them"
        else:
            continue
        raise InputError(f"The plan has {amount:.10g} vCPUs at {nodes[j]}, {problem}.")
    vcpus = np.minimum(np.round(vcpus) if instance.whole_vcpus else vcpus, usable)
    return Plan(plan.placed, vcpus[:-1], vcpus[-1])
