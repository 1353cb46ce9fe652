"""The two-stage robust plan by column-and-constraint generation: Algorithm 1, corrected.

The correction is in the subproblem. It first looks for a scenario that breaks the plan, which the
printed one cannot see, and only then for the costliest.
"""

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.methods.ccg import solve_by_ccg
from edgero_dist.methods.registry import Task
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.worst_case.general_search import find_worst_case


def solve(task: Task) -> Solution:
    def subproblem(stage: FirstStage, plan: Plan, bounds: Pass, gap: float) -> tuple[Floats, Flags]:
        instance, allowed, solver = stage.instance, gap * bounds.lower, task.parameters.solver
        worst = find_worst_case(instance, plan, bounds.deadline, allowed, solver, task.settings)
        if not worst.breaks:
            cost = plan.payment(instance).total + worst.bound
            bounds.offer(plan, cost, worst.certificate(instance, plan))
        return worst.demand, worst.failed

    return solve_by_ccg(task, subproblem, tighten=True)
