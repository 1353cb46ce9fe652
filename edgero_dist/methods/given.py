"""The plan of the table `plan`, as it stands. It need not keep to the limits on new plans."""

from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    return Solution("supplied", instance.given_plan)
