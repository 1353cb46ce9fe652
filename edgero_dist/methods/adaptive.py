"""The two-stage robust plan (Section IV, corrected), by branch-and-Benders-cut."""

from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.model.deadline import Deadline
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, instance.uncertainty, instance.site_failures)
    return BranchAndCut(recourse, parameters.tolerance, deadline).solve()
