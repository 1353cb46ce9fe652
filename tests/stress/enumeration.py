"""Judge an answer by listing every extreme demand and failure, in exact arithmetic.

A plan may pass a bound by what the manual calls rounding, but a lower bound must hold exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.plan import Plan
from tests import oracles
from tests.stress.rational import Program

ROUNDING = 2e-8
"""Of the greatest total demand, and of the delay that it is allowed."""
_FLOAT_ERROR = 1e-13
_MOST_WHOLE_VCPUS = 1e12
"""Beyond this a float cannot show a fraction, so the oracle lets vCPUs be fractional."""


class Scenario(NamedTuple):
    demand: np.ndarray
    alive: np.ndarray
    total: float
    """The demand that the delay bound is multiplied by."""


class Problem(NamedTuple):
    """What a method must serve, and whether it pays the mean or the greatest of their costs."""

    instance: object
    scenarios: list
    mean: bool = False

    @property
    def greatest_total(self):
        return max(scenario.demand.sum() for scenario in self.scenarios)


def problem_of(method, instance, training=None):
    everywhere = np.ones(len(instance.site_names) + instance.has_cloud, bool)
    if method in ("deterministic", "stochastic"):
        demands = [instance.forecast] if method == "deterministic" else training
        return Problem(instance, [Scenario(d, everywhere, d.sum()) for d in demands], mean=True)
    corners = oracles.extreme_points(instance.uncertainty)
    if method == "static":
        peaks = Scenario(corners.max(axis=0), everywhere, corners.sum(axis=1).min())
        return Problem(instance, [peaks])
    corners = corners[np.argsort(-corners.sum(axis=1))]
    alives = oracles.failure_sets(instance)
    return Problem(instance, [Scenario(d, alive, d.sum()) for d in corners for alive in alives])


def _state_routing(program, instance, routes, scenario, vcpus, slack):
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
    if (bound := instance.max_delay_ms) < math.inf:
        # Stated as lateness, so that a delay equal to the bound cancels exactly.
        lateness = dict(
            zip(flows.tolist(), (routes.delay - bound) * (1 - routes.dropped), strict=True)
        )
        allowed = bound * (scenario.total - scenario.demand.sum() + slack)
        program.require(-math.inf, lateness, allowed)
    return dict(zip(flows.tolist(), routes.cost, strict=True))


def routing_costs(problem, plan, share=ROUNDING):
    """Yield each scenario's least cost under a plan; inf if it cannot be served."""
    instance, routes = problem.instance, oracles.routes_of(problem.instance)
    slack = share * problem.greatest_total
    for scenario in problem.scenarios:
        program = Program()
        vcpus = [program.variable() for _ in scenario.alive]
        for variable, amount in zip(vcpus, [*plan.vcpus, plan.cloud_vcpus], strict=False):
            program.require(0, {variable: 1}, amount)
        program.minimise(_state_routing(program, instance, routes, scenario, vcpus, slack))
        yield (program.solve_below() or [math.inf])[0]


def plan_cost(problem, plan):
    """Return what a method counts for a plan, but for rounding; inf if it breaks the plan."""
    costs = list(routing_costs(problem, plan))
    return oracles.payment(problem.instance, plan) + (np.mean if problem.mean else max)(costs)


def _state_first_stage(program, instance):
    """Add z and y with every term, and return them and the payment."""
    sites = len(instance.site_names)
    capacity = [*instance.capacity, *[math.inf] * instance.has_cloud]
    owned = np.zeros(sites) if instance.owned_vcpus is None else instance.owned_vcpus
    need = instance.vcpu_per_request * instance.uncertainty.peaks.sum()
    is_whole = instance.whole_vcpus and need < _MOST_WHOLE_VCPUS
    z = [program.variable(1) for _ in range(sites)]
    y = [program.variable(math.inf if is_whole else None) for _ in capacity]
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

    For the greatest cost, a scenario joins the program only once it has refuted a plan.
    """
    instance, program = problem.instance, Program()
    routes, (z, y, objective) = oracles.routes_of(instance), _state_first_stage(program, instance)
    worst, stated = program.variable(), []
    objective[worst] = 1
    joining = range(len(problem.scenarios)) if problem.mean else [0]
    while True:
        for k in joining:
            cost = _state_routing(program, instance, routes, problem.scenarios[k], y, 0.0)
            if problem.mean:
                objective |= {flow: price / len(joining) for flow, price in cost.items()}
            else:
                program.require(-math.inf, cost | {worst: -1}, 0)
        stated += joining
        program.minimise(objective)
        if (found := program.solve_below(cutoff)) is None:
            return None
        placed, vcpus = ([found[1][k] for k in columns] for columns in (z, y))
        plan = Plan(placed, vcpus[: len(z)], sum(vcpus[len(z) :]))
        if not (others := [k for k in range(len(problem.scenarios)) if k not in stated]):
            return plan
        costs = np.array(list(routing_costs(problem, plan, _FLOAT_ERROR)))[others]
        is_refuted = found[0] - found[1][worst] + costs.max() >= cutoff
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
