"""Solve a method that is one MILP."""

from collections.abc import Callable
from typing import Any

from pyomo.core import Objective

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import QUICK_MILP, Progress
from edgero_dist.solvers.other_solvers import make_solver

_OPTIONS = {**QUICK_MILP, "presolve": "off"}  # it finds little in these models, and takes long


def solve_milp(
    instance: Instance,
    busiest: Floats,
    state_routing: Callable[[FirstStage, Deadline], Any],
    parameters: Parameters,
) -> Solution:
    """Minimise payment + routing cost, where `state_routing` adds routing and returns its cost."""

    def search(instance: Instance, bounds: Pass) -> None:
        stage, deadline = FirstStage(instance, busiest, bounds.money_unit), bounds.deadline
        stage.model.cost = Objective(expr=stage.payment + state_routing(stage, deadline))
        solver = make_solver(parameters.solver, stage.model, deadline, _OPTIONS, stage.columns)

        def note(progress: Progress) -> None:
            bounds.raise_lower_by_solver(progress.bound)
            if progress.objective is not None and progress.values is not None:
                bounds.offer(stage.plan(progress.values), progress.objective * stage.money_unit)

        result = solver.solve(bounds.tolerance / 2, report=note)
        found = result.objective is not None
        note(Progress(result.bound, result.objective, solver.values() if found else None))

    return solve_in_passes(instance, busiest, parameters, search)
