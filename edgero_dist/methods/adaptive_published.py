"""Algorithm 1 with the subproblem of Appendix D, as printed: for reproduction, and as a baseline.

Its subproblem sees only upward deviations for which routing is feasible, so it can call a plan
optimal that breaks the delay bound. `certify` tells.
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
from edgero_dist.solvers.highs import QUICK_MILP, SolverError
from edgero_dist.solvers.other_solvers import make_solver
from edgero_dist.worst_case.published_milp import KktModel


def solve(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    search = partial(_iterate, solver=parameters.solver)
    return solve_in_passes(instance, instance.uncertainty.busiest, parameters, search)


def _iterate(instance: Instance, bounds: Pass, solver: str) -> None:
    stage = FirstStage(instance, instance.uncertainty.busiest, bounds.money_unit)
    model, deadline, gap = stage.model, bounds.deadline, bounds.tolerance / 4
    model.delay = Var(domain=NonNegativeReals)
    model.cost = Objective(expr=stage.payment + stage.delay_price * model.delay)
    master = make_solver(solver, model, deadline, QUICK_MILP, stage.columns)
    uncertainty = instance.uncertainty.in_units_of(stage.flow_unit)
    demand, met = instance.uncertainty.busiest, set()
    for iteration in count():
        scenario = add_scenario(stage, f"scenario_{iteration}", demand)
        scenario.worst_delay = Constraint(expr=model.delay >= scenario.total_delay)
        master.add(scenario)
        result = master.solve(gap)
        bounds.raise_lower((result.bound or 0.0) * stage.money_unit)
        if bounds.have_crossed:  # a later scenario breaks a plan that the subproblem had passed
            bounds.withdraw()
        if result.status == "infeasible":
            return
        if result.status == "time_limit":
            raise OutOfTimeError
        plan = stage.plan(master.values())
        room = plan.node_requests(instance) / stage.flow_unit
        subproblem = KktModel(instance.node_delays, room, uncertainty, stage.max_delay_ms)
        result, found = subproblem.solve(solver, deadline, gap)
        if result.status == "time_limit":
            raise OutOfTimeError
        if found is None or result.bound is None:
            raise SolverError("the subproblem lost the master's own scenario")
        delay_cost = instance.delay_cost * stage.flow_unit * result.bound
        bounds.offer(plan, plan.payment(instance).total + delay_cost)
        bounds.end_iteration()
        if bounds.have_met or found.tobytes() in met:
            return
        met.add(found.tobytes())
        demand = found * stage.flow_unit
