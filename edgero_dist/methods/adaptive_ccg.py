"""The two-stage robust plan by column-and-constraint generation: Algorithm 1, corrected.

The correction is in the subproblem. It first looks for a scenario that breaks the plan, which the
printed one cannot see, and only then for the costliest. Numbers in brackets are the paper's.
"""

from functools import partial
from itertools import count

from pyomo.core import Constraint, NonNegativeReals, Objective, Var

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.passes import solve_in_passes
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import OutOfTimeError
from edgero_dist.solvers.highs import QUICK_MILP
from edgero_dist.solvers.other_solvers import make_solver
from edgero_dist.worst_case.general_search import find_worst_case


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    search = partial(_generate, solver=parameters.solver)
    return solve_in_passes(instance, instance.uncertainty.busiest, parameters, search)


def _generate(instance: Instance, bounds: Pass, solver: str) -> None:
    stage = FirstStage(instance, instance.uncertainty.busiest, bounds.money_unit)
    model, deadline = stage.model, bounds.deadline
    gap = bounds.tolerance / 4  # for each of the two problems, which leaves room for rounding

    # Step 1. The master problem (30) starts from the demand with the greatest total.
    model.worst_cost = Var(domain=NonNegativeReals)  # η
    model.cost = Objective(expr=stage.payment + model.worst_cost)
    master = make_solver(solver, model, deadline, QUICK_MILP, stage.columns)
    demand, failed = instance.uncertainty.busiest, None
    met = set()

    for k in count():
        # Step 3. Give the master a routing for the new scenario, (31) to (35), and solve it.
        scenario = add_scenario(stage, f"scenario_{k}", demand, tighten=k == 0, failed=failed)
        scenario.cover = Constraint(expr=model.worst_cost >= scenario.total_cost)
        master.add(scenario)
        result = master.solve(gap)
        bounds.raise_lower((result.bound or 0.0) * stage.money_unit)  # (36); inf if infeasible
        if result.status == "infeasible" or bounds.lower >= bounds.cutoff:
            return
        if result.status != "optimal":
            raise OutOfTimeError
        plan = stage.plan(master.values())

        # Step 4. Solve the subproblem (37). A plan that no scenario breaks gives a bound, (55).
        allowed = gap * bounds.lower
        worst = find_worst_case(instance, plan, instance.site_failures, deadline, allowed, solver)
        if not worst.breaks:
            cost = plan.payment(instance).total + worst.bound
            bounds.offer(plan, cost, worst.certificate(instance, plan))
        bounds.end_iteration()

        # Steps 5 and 6. Stop once the bounds meet, or if the master would learn nothing new.
        demand, failed = worst.demand, worst.failed
        if bounds.lower >= bounds.cutoff:
            return
        deadline.check()
        if (key := (demand.tobytes(), failed.tobytes())) in met:
            return
        met.add(key)
