"""Plan for one known demand, as `deterministic` and `static` do."""

from typing import Any

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.uncertainty import hull_of
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.worst_case.recourse import Recourse


class _OneDemand(BranchAndCut):
    certifies = False


def solve_for(instance: Instance, demand: Floats, total: float, parameters: Parameters) -> Solution:
    """Serve a demand with a total delay of at most Dm × `total`."""
    if parameters.solver != "highs":
        return solve_by_milp(instance, demand, total, parameters)
    scenarios = hull_of(demand[None])

    def search(instance: Instance, bounds: Pass) -> None:
        bound = instance.max_delay_ms
        if total < demand.sum() and bound < float("inf"):
            bound *= total / demand.sum()
        _OneDemand(Recourse(instance, scenarios, 0, bounds.money_unit, bound), bounds).solve()

    return solve_in_passes(instance, demand, parameters, search)


def solve_by_milp(
    instance: Instance, demand: Floats, total: float, parameters: Parameters
) -> Solution:
    """The same as one MILP, which any solver can take."""

    def state_routing(stage: FirstStage, _: Deadline) -> Any:
        return add_scenario(stage, "routing", demand, total, True).total_cost

    return solve_milp(instance, demand, state_routing, parameters)
