"""The methods that are an objective and some scenarios to serve, as the registry composes them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.objectives import MeanCost, WorstCost
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.methods.registry import Scenarios, Task
from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.methods.training import training_demand
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Solution
from edgero_dist.problem.risk import Risk
from edgero_dist.problem.uncertainty import hull_of
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.worst_case.recourse import Duty


def solve(task: Task) -> Solution:
    method, instance, parameters, _, settings = task
    duties = [_duty(scenarios, task) for scenarios in method.serves]
    busiest = max((duty.uncertainty.busiest for duty in duties), key=sum)
    if parameters.solver != "highs":  # only methods with one demand allow that
        return solve_by_milp(instance, busiest, duties[0].delay_share * busiest.sum(), parameters)

    objective: Callable[[Master], WorstCost] = WorstCost
    if method.pays_mean:
        chances = instance.scenario_probabilities if method.trains else None
        if chances is not None and not chances.all():  # those must be served, but are not paid for
            scenarios, counts = duties[0].uncertainty.centres, chances > 0
            duties[:1] = Duty(hull_of(scenarios[counts])), Duty(hull_of(scenarios[~counts]))
            chances = chances[counts]
        risk = Risk(chances, parameters.risk_weight, parameters.risk_level)
        objective = partial(MeanCost, risk=risk)

    def search(instance: Instance, bounds: Pass) -> None:
        BranchAndCut(instance, duties, objective, bounds, settings).solve()

    solution = solve_in_passes(instance, busiest, parameters, search, len(duties) == 1)
    if solution.plan is not None and method.adds_guarantee:
        return replace(solution, certificate=Certificate(True, None, None))
    return solution


def _duty(scenarios: Scenarios, task: Task) -> Duty:
    instance, uncertainty = task.instance, task.instance.uncertainty
    match scenarios:
        case Scenarios.FORECAST:
            return Duty(hull_of(instance.forecast[None]))
        case Scenarios.PEAKS:  # within the delay that the least total allows (Appendix B)
            peak, least = uncertainty.peaks.sum(), uncertainty.quietest.sum()
            return Duty(hull_of(uncertainty.peaks[None]), 0, least / peak if peak else 1.0)
        case Scenarios.TRAINING:
            return Duty(hull_of(training_demand(instance, task.parameters, task.seed)))
        case Scenarios.SET:
            return Duty(uncertainty, instance.site_failures)


def solve_by_milp(
    instance: Instance, demand: Floats, total: float, parameters: Parameters
) -> Solution:
    """Serve one demand within a total delay of Dm × `total`, as one MILP for any solver."""

    def state_routing(stage: FirstStage, _: Deadline) -> Any:
        return add_scenario(stage, "routing", demand, total, True).total_cost

    return solve_milp(instance, demand, state_routing, parameters)
