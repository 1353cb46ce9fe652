"""Least mean cost over training scenarios, each served in full within the bound (Appendix F)."""

from edgero_dist.decomposition.mean_cost import MeanCost
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.model.deadline import Deadline
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.sampling import sample_demand
from edgero_dist.problem.uncertainty import hull_of


def training_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    if instance.history is not None:
        return instance.history
    distribution, count = parameters.train_distribution, parameters.train_scenarios
    return sample_demand(
        instance, distribution, parameters.correlation, seed, "train", range(count)
    )


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    deadline = Deadline(parameters.time_limit_s)
    recourse = Recourse(instance, hull_of(training_demand(instance, parameters, seed)), failures=0)
    return MeanCost(recourse, parameters.tolerance, deadline).solve()
