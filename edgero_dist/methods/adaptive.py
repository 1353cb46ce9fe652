"""The two-stage robust plan (Section IV, corrected), by branch-and-Benders-cut."""

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.worst_case.recourse import Recourse


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    def search(instance: Instance, bounds: Pass) -> None:
        recourse = Recourse(
            instance, instance.uncertainty, instance.site_failures, bounds.money_unit
        )
        BranchAndCut(recourse, bounds).solve()

    return solve_in_passes(instance, instance.uncertainty.busiest, parameters, search)
