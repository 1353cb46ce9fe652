"""Judge any plan over the whole uncertainty set."""

from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.kernels.price_search import Goal
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.units import nearest_delay
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan


def certify_plan(instance: Instance, plan: Plan, parameters: Parameters) -> Certificate:
    """Find a scenario that breaks the plan, or prove that none does and find the costliest."""
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, instance.uncertainty, instance.site_failures)
    capacity = plan.node_requests(instance) / recourse.flow_unit
    try:
        if breach := recourse.find_breach(capacity, deadline):
            return recourse.certificate(breach[1], None)
    except OutOfTimeError:
        return Certificate(None, None, None)
    payment, dollars_per_ms = plan.payment(instance).total, instance.delay_cost * recourse.flow_unit
    least_delay = nearest_delay(instance.node_delays[:, capacity > 0], recourse.busiest)
    gap = parameters.tolerance / 2 * (least_delay or recourse.cost.unit)
    found = recourse.find_costliest(capacity, Goal(0.0, gap, 0.0), deadline)
    if found.bound > found.value + 2 * gap + 1e-9 * found.value:
        return Certificate(True, None, None)
    return recourse.certificate(found, payment + dollars_per_ms * found.bound)
