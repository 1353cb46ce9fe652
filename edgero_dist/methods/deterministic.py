"""Plan for the forecast alone (Appendix A)."""

from edgero_dist.methods.one_demand import solve_for
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    return solve_for(instance, instance.forecast, float(instance.forecast.sum()), parameters)
