"""Column-and-constraint generation, the paper's Algorithm 1. Numbers in brackets are its own."""

from collections.abc import Callable
from itertools import count

from pyomo.core import Constraint, NonNegativeReals, Objective, Var

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.methods.registry import Task
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.solvers.highs import QUICK_MILP
from edgero_dist.solvers.other_solvers import make_solver

SubproblemStep = Callable[[FirstStage, Plan, Pass, float], tuple[Floats, Flags | None]]
"""Offers a plan's worst cost to the bounds, to within a relative gap, and returns that scenario."""


def solve_by_ccg(task: Task, solve_subproblem: SubproblemStep, tighten: bool) -> Solution:
    """`tighten` adds x ≤ λ·z for the first scenario, which the paper does not have."""

    def search(instance: Instance, bounds: Pass) -> None:
        gap = bounds.tolerance / 4  # for each of the two problems, which leaves room for rounding
        # Step 1. The master problem (30) starts from the demand with the greatest total.
        demand, failed, met = instance.uncertainty.busiest, None, set()
        stage = FirstStage(instance, demand, bounds.money_unit)
        model, solver = stage.model, task.parameters.solver
        model.worst_cost = Var(domain=NonNegativeReals)  # η
        model.cost = Objective(expr=stage.payment + model.worst_cost)
        master = make_solver(solver, model, bounds.deadline, QUICK_MILP, stage.columns)

        for k in count():
            # Step 3. Give the master a routing for the new scenario, (31) to (35), and solve it.
            scenario = add_scenario(stage, f"scenario_{k}", demand, None, tighten and not k, failed)
            scenario.cover = Constraint(expr=model.worst_cost >= scenario.total_cost)
            master.add(scenario)
            result = master.solve(gap)
            bounds.raise_lower_by_solver(result.bound)  # (36); inf if infeasible
            if bounds.have_crossed and not task.method.exact:
                bounds.withdraw()  # a later scenario breaks a plan that the subproblem had passed
            if result.status != "optimal" or bounds.have_met:
                return

            # Step 4. Solve the subproblem (37). A plan that no scenario breaks gives a bound, (55).
            demand, failed = solve_subproblem(stage, stage.plan(master.values()), bounds, gap)
            bounds.end_iteration()

            # Steps 5 and 6. Stop once the bounds meet, or if the master would learn nothing new.
            key = demand.tobytes(), None if failed is None else failed.tobytes()
            if bounds.have_met or key in met:
                return
            met.add(key)

    return solve_in_passes(
        task.instance, task.instance.uncertainty.busiest, task.parameters, search
    )
