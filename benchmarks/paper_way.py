"""The baselines: each job as the paper does it, on the same Pyomo and HiGHS as the product."""

import highspy
import numpy as np
from pyomo.core import ConcreteModel, Constraint, NonNegativeReals, Objective, Var

from edgero_dist.evaluation.scenarios import scenario_chunks
from edgero_dist.methods.composed import solve_by_milp
from edgero_dist.methods.registry import solve_plan
from edgero_dist.methods.single_milp import solve_milp
from edgero_dist.methods.training import training_demand
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario, state_routing
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import SMALL_LP, Solver


def solve(method: str, instance: Instance, parameters: Parameters, seed: int) -> Solution:
    if method == "stochastic":
        return _single_milp(instance, parameters, seed)
    if method == "adaptive":
        return solve_plan("adaptive_published", instance, parameters, seed)
    demand = least = instance.forecast
    if method == "static":
        demand, least = instance.uncertainty.peaks, instance.uncertainty.quietest
    return solve_by_milp(instance, demand, float(least.sum()), parameters)


def _single_milp(instance: Instance, parameters: Parameters, seed: int) -> Solution:
    """Appendix F: a routing for every training scenario in one model."""
    demands = training_demand(instance, parameters, seed)

    def mean_cost(stage: FirstStage, _: Deadline) -> object:
        blocks = [add_scenario(stage, f"s{n}", demand) for n, demand in enumerate(demands)]
        mean = sum(block.total_cost for block in blocks) / len(blocks)
        if not (weight := parameters.risk_weight):
            return mean
        model = stage.model  # the CVaR as Rockafellar and Uryasev state it
        model.var = Var(bounds=(0, None))
        model.tail = Var(range(len(blocks)), bounds=(0, None))
        model.beyond = Constraint(
            range(len(blocks)), rule=lambda _, n: blocks[n].total_cost <= model.var + model.tail[n]
        )
        tail = sum(model.tail.values()) / len(blocks) / (1 - parameters.risk_level)
        return (1 - weight) * mean + weight * (model.var + tail)

    return solve_milp(instance, demands[demands.sum(axis=1).argmax()], mean_cost, parameters)


def _test_demand(instance: Instance, parameters: Parameters, seed: int) -> Floats:
    return np.concatenate([demand for demand, _ in scenario_chunks(instance, parameters, seed)])


def costs_by_pyomo(instance: Instance, plan: Plan, parameters: Parameters, seed: int) -> Floats:
    """Appendix A: build and solve one LP for each test scenario."""
    costs = []
    for demand in _test_demand(instance, parameters, seed):
        total, model = float(demand.sum()), ConcreteModel()
        model.dropped = Var(range(len(demand)), domain=NonNegativeReals)
        served = [share - model.dropped[i] for i, share in enumerate((demand / total).tolist())]
        room, dropped = (plan.node_requests(instance) / total).tolist(), sum(model.dropped.values())
        state_routing(
            model, instance.node_delays, served, room, instance.max_delay_ms * (1 - dropped)
        )
        delay_cost = instance.delay_cost * total * model.total_delay
        model.cost = Objective(expr=delay_cost + parameters.drop_penalty * dropped)
        costs.append(Solver(model, Deadline(600), SMALL_LP).solve().objective)
    return plan.payment(instance).total + np.array(costs)


def costs_by_warm_lp(instance: Instance, plan: Plan, parameters: Parameters, seed: int) -> Floats:
    """The best that an LP solver does: one highspy model on open nodes, from the last basis."""
    unit, requests = instance.forecast.sum(), plan.node_requests(instance)
    delays, room = instance.node_delays[:, requests > 0], requests[requests > 0] / unit
    points, nodes = delays.shape
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **SMALL_LP}.items():
        highs.setOptionValue(name, value)
    columns, rows, none = np.arange(delays.size), np.arange(points), np.zeros(points)
    highs.addVars(delays.size, np.zeros(delays.size), np.full(delays.size, np.inf))
    for flows in columns.reshape(points, nodes):
        highs.addRow(0, 0, nodes, flows, np.ones(nodes))
    for flows, limit in zip(columns.reshape(points, nodes).T, room, strict=True):
        highs.addRow(0, limit, points, flows.copy(), np.ones(points))
    highs.addRow(-np.inf, 0, delays.size, columns, delays.ravel() - instance.max_delay_ms)
    delay_costs, penalty, costs = (
        instance.delay_cost * unit * delays.ravel(),
        parameters.drop_penalty,
        [],
    )
    for demand in _test_demand(instance, parameters, seed) / unit:
        highs.changeRowsBounds(points, rows, none, demand)
        highs.changeColsCost(delays.size, columns, delay_costs - penalty / demand.sum())
        highs.run()
        costs.append(highs.getObjectiveValue() + penalty)
    return plan.payment(instance).total + np.array(costs)
