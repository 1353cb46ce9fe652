"""One routing for every demand of the set (Appendix B, by its closed forms)."""

from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    """Cover every access point's own peak, within the delay that the least total allows."""
    peaks, least = instance.uncertainty.peaks, float(instance.uncertainty.quietest.sum())
    stage = FirstStage(instance, peaks)
    return solve_milp(
        stage, lambda _: add_scenario(stage, "peaks", peaks, least, True).total_delay, parameters
    )
