"""The plan of the table `plan`, as it stands. It need not keep to the limits on new plans."""

from edgero_dist.methods.registry import Task
from edgero_dist.problem.plan import Solution


def solve(task: Task) -> Solution:
    return Solution("supplied", task.instance.given_plan)
