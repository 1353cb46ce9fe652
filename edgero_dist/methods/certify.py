"""Judge any plan over the whole uncertainty set."""

from contextlib import suppress

from edgero_dist.decomposition.plan_check import PlanCheck
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.units import nearest_delay
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan


def certify_plan(instance: Instance, plan: Plan, parameters: Parameters) -> Certificate:
    """Find a scenario that breaks the plan, or prove that none does and find the costliest.

    If time runs out in the second search, the cost is still a proven bound, but a looser one.
    """
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, instance.uncertainty, instance.site_failures)
    is_open = recourse.capacity_of(plan) > 0
    least_cost = recourse.dollars * nearest_delay(recourse.cost.cost[:, is_open], recourse.busiest)
    gap = parameters.tolerance / 2 * (plan.payment(instance).total + least_cost or recourse.dollars)
    check = PlanCheck(recourse, plan, gap, deadline)
    try:
        if breach := check.find_breach():
            return check.certificate(breach, is_breach=True)
    except OutOfTimeError:
        return Certificate(None, None, None)
    with suppress(OutOfTimeError):
        for found in check.bound_cost():
            certificate = check.certificate(found)
            deadline.check()
    return certificate
