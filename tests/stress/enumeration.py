"""Judge an answer by listing every extreme demand and failure, in exact arithmetic.

A plan may pass a bound by what the manual calls rounding, but a lower bound must hold exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.methods.training import training_demand
from edgero_dist.problem.plan import Plan
from tests import oracles
from tests.stress.rational import Program

ROUNDING = 2e-8
"""Of the greatest total demand, and of the delay that it is allowed."""
_FLOAT_ERROR = 1e-13


class Scenario(NamedTuple):
    demand: np.ndarray
    alive: np.ndarray
    total: float
    """The demand that the delay bound is multiplied by."""


class Problem(NamedTuple):
    """What a method must serve. It pays the greatest of their costs, unless it has `chances`."""

    instance: object
    scenarios: list
    chances: tuple = ()
    """Of the first scenarios, whose mean it pays, blended with their CVaR."""
    weight: float = 0.0
    level: float = 0.0

    def cost(self, costs):
        if not self.chances or max(costs) == math.inf:
            return max(costs)
        costs, chances = np.array(costs[: len(self.chances)]), np.array(self.chances)
        cvar = min(var + chances @ np.maximum(costs - var, 0) / (1 - self.level) for var in costs)
        return (1 - self.weight) * chances @ costs + self.weight * cvar

    @property
    def greatest_total(self):
        return max(scenario.demand.sum() for scenario in self.scenarios)


def problem_of(method, instance, parameters=None):
    everywhere = np.ones(len(instance.site_names) + instance.has_cloud, bool)
    if method == "deterministic":
        return Problem(instance, [Scenario(instance.forecast, everywhere, instance.forecast.sum())])
    if method in ("stochastic", "hybrid"):
        scenarios = [
            Scenario(d, everywhere, d.sum()) for d in training_demand(instance, parameters, 0)
        ]
        chances = instance.scenario_probabilities
        chances = tuple([1 / len(scenarios)] * len(scenarios) if chances is None else chances)
        scenarios += problem_of("adaptive", instance).scenarios if method == "hybrid" else []
        return Problem(instance, scenarios, chances, parameters.risk_weight, parameters.risk_level)
    corners = oracles.extreme_points(instance.uncertainty)
    if method == "static":
        peaks = Scenario(corners.max(axis=0), everywhere, corners.sum(axis=1).min())
        return Problem(instance, [peaks])
    corners = corners[np.argsort(-corners.sum(axis=1))]
    alives = oracles.failure_sets(instance)
    return Problem(instance, [Scenario(d, alive, d.sum()) for d in corners for alive in alives])


def _state_routing(program, instance, routes, scenario, placed, vcpus, slack):
    """Add one scenario's routing and return its cost. `slack` requests may go unserved."""
    flows = np.array([program.variable() for _ in routes.cost], int)
    unserved = [program.variable() for _ in scenario.demand] if slack else []
    for i, demand in enumerate(scenario.demand):
        served = [*flows[routes.served[i] > 0].tolist(), *unserved[i : i + 1]]
        program.require(demand, dict.fromkeys(served, 1), demand)
    program.require(0, dict.fromkeys(unserved, 1), slack)
    for j, alive in enumerate(scenario.alive):
        load = dict.fromkeys(flows[routes.carried[j] > 0].tolist(), instance.vcpu_per_request)
        program.require(-math.inf, load | {vcpus[j]: -1.0 * alive}, 0)
        if len(rented := flows[routes.carried[len(vcpus) + j] > 0].tolist()):
            load |= dict.fromkeys(rented, instance.vcpu_per_request)
            program.require(-math.inf, load | {placed[j]: -instance.capacity[j] * alive}, 0)
    if (bound := instance.max_delay_ms) < math.inf:
        # Stated as lateness, so that a delay equal to the bound cancels exactly. Where no delay
        # at all is allowed, that would round a tiny one away.
        shift = bound if scenario.total else 0.0
        delays = np.where(routes.dropped, bound, routes.delay) - shift
        lateness = dict(zip(flows.tolist(), delays, strict=True))
        allowed = shift * (scenario.total - scenario.demand.sum()) + bound * slack
        program.require(-math.inf, lateness, allowed)
    return dict(zip(flows.tolist(), routes.cost, strict=True))


def routing_costs(problem, plan, share=ROUNDING):
    """Yield each scenario's least cost under a plan; inf if it cannot be served."""
    instance, routes = problem.instance, oracles.routes_of(problem.instance)
    slack = share * problem.greatest_total
    for scenario in problem.scenarios:
        program = Program()
        placed, vcpus = (
            [program.variable() for _ in part] for part in (plan.placed, scenario.alive)
        )
        amounts = [*plan.placed, *plan.vcpus, plan.cloud_vcpus]
        for variable, amount in zip(placed + vcpus, amounts, strict=False):
            program.require(0, {variable: 1}, amount)
        program.minimise(_state_routing(program, instance, routes, scenario, placed, vcpus, slack))
        yield (program.solve_below() or [math.inf])[0]


def plan_cost(problem, plan, share=ROUNDING):
    """Return what a method counts for a plan, but for rounding; inf if it breaks the plan."""
    return oracles.payment(problem.instance, plan) + problem.cost(
        [*routing_costs(problem, plan, share)]
    )


def _state_first_stage(program, instance):
    """Add z and y with every term, and return them and the payment."""
    sites = len(instance.site_names)
    capacity = [*instance.capacity, *[math.inf] * instance.has_cloud]
    owned = np.zeros(sites) if instance.owned_vcpus is None else instance.owned_vcpus
    z = [program.variable(1) for _ in range(sites)]
    y = [program.variable(math.inf if instance.whole_vcpus else None) for _ in capacity]
    payment = dict.fromkeys(y[sites:], instance.cloud_price)
    for j in range(sites):
        paid = program.variable()
        payment |= {z[j]: instance.fixed_cost[j], paid: instance.price[j]}
        program.require(0, {paid: 1, y[j]: -1, z[j]: owned[j]}, math.inf)
        program.require(0, {z[j]: capacity[j], y[j]: -1}, math.inf)
        program.require(0, {y[j]: 1, z[j]: -instance.min_site_vcpus}, math.inf)
        for pinned, value in ((instance.pinned_open, 1), (instance.pinned_closed, 0)):
            if pinned is not None and pinned[j]:
                program.require(value, {z[j]: 1}, value)
    most = math.inf if instance.max_sites is None else instance.max_sites
    program.require(instance.min_sites, dict.fromkeys(z, 1), most)
    program.require(0, payment, instance.budget)
    if instance.constraints is not None:
        columns = [*z, *y, program.variable(math.inf)]
        for factors, low, high in instance.constraints.rows:
            program.require(low, dict(zip(columns, factors, strict=True)), high)
    return z, y, payment


def plan_below(problem, cutoff):
    """Return a plan that costs less than `cutoff`, or None if it is proven that none does.

    Unless it counts in a mean, a scenario joins the program only once it has refuted a plan.
    """
    instance, program = problem.instance, Program()
    routes, (z, y, objective) = oracles.routes_of(instance), _state_first_stage(program, instance)
    worst, stated = program.variable(), []
    objective[worst] = (
        problem.weight if problem.chances else 1
    )  # the value at risk, or the greatest
    joining = range(len(problem.chances) or 1)
    while True:
        for k in joining:
            cost = _state_routing(program, instance, routes, problem.scenarios[k], z, y, 0.0)
            if not problem.chances:
                program.require(-math.inf, cost | {worst: -1}, 0)
            elif k < len(problem.chances):
                chance, beyond = problem.chances[k], program.variable()
                program.require(-math.inf, cost | {worst: -1, beyond: -1}, 0)
                objective |= {x: (1 - problem.weight) * chance * price for x, price in cost.items()}
                objective[beyond] = problem.weight * chance / (1 - problem.level)
        stated += joining
        program.minimise(objective)
        if (found := program.solve_below(cutoff)) is None:
            return None
        placed, vcpus = ([found[1][k] for k in columns] for columns in (z, y))
        plan = Plan(placed, vcpus[: len(z)], sum(vcpus[len(z) :]))
        if not (others := [k for k in range(len(problem.scenarios)) if k not in stated]):
            return plan
        costs = np.array(list(routing_costs(problem, plan, _FLOAT_ERROR)))[others]
        allowed = math.inf if problem.chances else cutoff - found[0] + found[1][worst]
        is_refuted = costs.max() >= allowed
        joining = [others[costs.argmax()]] if is_refuted else others


def broken_term(instance, plan):
    """Return the name of a first-stage term that a plan breaks by more than a millionth."""
    low, high, count = 1 - 1e-6, 1 + 1e-6, plan.placed.sum()
    vcpus = np.append(plan.vcpus, [plan.cloud_vcpus] * instance.has_cloud)
    holds = {
        "capacity": (plan.vcpus <= instance.capacity * plan.placed * high).all(),
        "budget": oracles.payment(instance, plan) <= instance.budget * high,
        "min_sites": count >= instance.min_sites,
        "max_sites": instance.max_sites is None or count <= instance.max_sites,
        "min_site_vcpus": (plan.vcpus >= instance.min_site_vcpus * plan.placed * low).all(),
        "whole_vcpus": not (instance.whole_vcpus and (vcpus % 1).any()),
        "pinned_open": instance.pinned_open is None or plan.placed[instance.pinned_open].all(),
        "pinned_closed": instance.pinned_closed is None
        or not plan.placed[instance.pinned_closed].any(),
    }
    for factors, least, most in instance.constraints.rows if instance.constraints else []:
        terms = factors[:-1] * np.append(plan.placed, vcpus)
        total, error = terms.sum(), 1e-6 * max(np.abs(terms).sum(), 1.0)
        if factors[-1]:  # the user's own whole number, in an equation
            total += factors[-1] * round((least - total) / factors[-1])
        holds["constraints"] = (
            holds.get("constraints", True) and least - error <= total <= most + error
        )
    return next((name for name, is_kept in holds.items() if not is_kept), None)
