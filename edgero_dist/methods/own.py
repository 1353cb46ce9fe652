"""A user's own method. Its plan is compared with ours, so it must keep to the same terms."""

from collections.abc import Callable

from edgero_dist.errors import InputError
from edgero_dist.model.own_check import meets_constraints
from edgero_dist.model.terms import broken_terms
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.plan_check import check_plan


def solve_own(
    name: str,
    function: Callable[..., object],
    instance: Instance,
    parameters: Parameters,
    seed: int,
) -> Solution:
    returned = function(instance, parameters, seed)
    try:
        plan = check_plan(instance, returned)
        for broken in broken_terms(instance, plan):
            raise InputError(broken)
    except InputError as error:
        raise InputError(f"Method '{name}' returned an invalid plan. {error}") from None
    if instance.constraints is not None and not meets_constraints(instance, plan):
        raise InputError(
            f"Method '{name}' returned a plan that breaks the constraints of "
            f"{parameters.constraints}. Keep to them; build_model(instance) states them."
        )
    return Solution("supplied", plan)
