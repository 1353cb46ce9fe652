"""Algorithm 1 with the subproblem of Appendix D, as printed: for reproduction, and as a baseline.

Its subproblem sees only upward deviations for which routing is feasible, so it can call a plan
optimal that breaks the delay bound. `certify` tells.
"""

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.methods.ccg import solve_by_ccg
from edgero_dist.methods.registry import Task
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.published_milp import KktModel


def solve(task: Task) -> Solution:
    def subproblem(stage: FirstStage, plan: Plan, bounds: Pass, gap: float) -> tuple[Floats, None]:
        instance, unit = stage.instance, stage.flow_unit
        room, uncertainty = (
            plan.node_requests(instance) / unit,
            instance.uncertainty.in_units_of(unit),
        )
        model = KktModel(instance.node_delays, room, uncertainty, stage.max_delay_ms)
        result, found = model.solve(task.parameters.solver, bounds.deadline, gap)
        bounds.deadline.check()
        if found is None or result.bound is None:
            raise SolverError("the subproblem lost the master's own scenario")
        bounds.offer(plan, plan.payment(instance).total + instance.delay_cost * unit * result.bound)
        return found * unit, None

    return solve_by_ccg(task, subproblem, tighten=False)
