"""One routing for every demand of the set (Appendix B, by its closed forms)."""

from edgero_dist.methods.one_demand import solve_for
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    """Cover every access point's own peak, within the delay that the least total allows."""
    peaks, least = instance.uncertainty.peaks, float(instance.uncertainty.quietest.sum())
    return solve_for(instance, peaks, least, parameters)
