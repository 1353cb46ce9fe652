"""Solve a method that is one MILP."""

from collections.abc import Callable
from typing import Any

from pyomo.core import Objective

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.solver import QUICK_MILP, Solver
from edgero_dist.parameters import Parameters
from edgero_dist.problem.plan import Solution

_OPTIONS = {**QUICK_MILP, "presolve": "off"}  # it finds little in these models, and takes long


def solve_milp(
    stage: FirstStage, state_delay: Callable[[Deadline], Any], parameters: Parameters
) -> Solution:
    """Minimise payment + β·delay, where `state_delay` adds routing and returns the total delay."""
    deadline = Deadline(parameters.time_limit_s)
    bounds = Bounds(parameters.tolerance, stage.money_unit)
    try:
        delay = state_delay(deadline)
        stage.model.cost = Objective(expr=stage.payment + stage.delay_price * delay)
        solver = Solver(stage.model, deadline, _OPTIONS)
    except OutOfTimeError:
        return bounds.solution(finished=False)
    result = solver.solve(parameters.tolerance / 2)
    bounds.raise_lower((result.bound or 0.0) * stage.money_unit)
    if result.objective is not None:
        bounds.offer(stage.plan(solver.values()), result.objective * stage.money_unit)
    return bounds.solution(finished=result.status != "time_limit")
