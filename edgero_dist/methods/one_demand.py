"""Plan for one known demand, as `deterministic` and `static` do."""

from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.model.deadline import Deadline
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.uncertainty import hull_of


class _OneDemand(BranchAndCut):
    certifies = False


def solve_for(instance: Instance, demand: Floats, total: float, parameters: Parameters) -> Solution:
    """Serve a demand with a total delay of at most Dm × `total`."""
    if parameters.solver != "highs":
        return solve_by_milp(instance, demand, total, parameters)
    deadline = Deadline(parameters.time_limit_s)
    bound = instance.max_delay_ms
    if total < demand.sum() and bound < float("inf"):
        bound *= total / demand.sum()
    recourse = Recourse(instance, hull_of(demand[None]), 0, bound)
    return _OneDemand(recourse, parameters.tolerance, deadline).solve()


def solve_by_milp(
    instance: Instance, demand: Floats, total: float, parameters: Parameters
) -> Solution:
    """The same as one MILP, which any solver can take."""
    stage = FirstStage(instance, demand)
    return solve_milp(
        stage, lambda _: add_scenario(stage, "routing", demand, total, True).total_cost, parameters
    )
