"""Plan for the forecast alone (Appendix A)."""

from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    stage = FirstStage(instance, instance.forecast)
    return solve_milp(
        stage,
        lambda _: add_scenario(stage, "forecast", instance.forecast, tighten=True).total_delay,
        parameters,
    )
