"""Least mean cost over training scenarios, each served in full within the bound (Appendix F)."""

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.mean_cost import MeanCost
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.problem.sampling import sample_demand
from edgero_dist.problem.uncertainty import hull_of
from edgero_dist.worst_case.recourse import Recourse


def training_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    if instance.history is not None:
        return instance.history
    distribution, count = parameters.train_distribution, parameters.train_scenarios
    return sample_demand(
        instance, distribution, parameters.correlation, seed, "train", range(count)
    )


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    scenarios = hull_of(training_demand(instance, parameters, seed))

    def search(instance: Instance, bounds: Pass) -> None:
        MeanCost(Recourse(instance, scenarios, 0, bounds.money_unit), bounds).solve()

    return solve_in_passes(instance, scenarios.busiest, parameters, search)
