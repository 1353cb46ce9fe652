"""The scenarios that a method with a mean cost is trained on (Appendix F)."""

from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.sampling import sample_demand


def training_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    """Return the scenarios that `stochastic` and `hybrid` train on, in requests.

    There is a row for each scenario and a column for each of `instance.access_point_names`. Pass
    on the three arguments that your own method was given. The rows are equally likely, unless
    `instance.scenario_probabilities` gives their probabilities.
    """
    if instance.scenarios is not None:
        return instance.scenarios
    if instance.history is not None:
        return instance.history
    distribution, count = parameters.train_distribution, parameters.train_scenarios
    return sample_demand(
        instance, distribution, parameters.correlation, seed, "train", range(count)
    )
