"""Solve a method that is one MILP."""

from collections.abc import Callable
from typing import Any

from pyomo.core import Objective

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.other_solvers import make_solver
from edgero_dist.model.solver import QUICK_MILP, Progress
from edgero_dist.parameters import Parameters
from edgero_dist.problem.plan import Solution

_OPTIONS = {**QUICK_MILP, "presolve": "off"}  # it finds little in these models, and takes long


def solve_milp(
    stage: FirstStage, state_routing: Callable[[Deadline], Any], parameters: Parameters
) -> Solution:
    """Minimise payment + routing cost, where `state_routing` adds routing and returns its cost."""
    deadline = Deadline(parameters.time_limit_s)
    bounds = Bounds(parameters.tolerance, stage.money_unit)
    try:
        routing_cost = state_routing(deadline)
        stage.model.cost = Objective(expr=stage.payment + routing_cost)
        solver = make_solver(parameters.solver, stage.model, deadline, _OPTIONS, stage.columns)
    except OutOfTimeError:
        return bounds.solution(finished=False)

    def note(progress: Progress) -> None:
        bounds.raise_lower((progress.bound or 0.0) * stage.money_unit)
        if progress.objective is not None and progress.values is not None:
            bounds.offer(stage.plan(progress.values), progress.objective * stage.money_unit)

    result = solver.solve(parameters.tolerance / 2, report=note)
    found = result.objective is not None
    note(Progress(result.bound, result.objective, solver.values() if found else None))
    return bounds.solution(finished=result.status != "time_limit")
