"""Judge any plan over the whole uncertainty set."""

import math
from dataclasses import replace

import numpy as np

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.dear_options import Options
from edgero_dist.decomposition.passes import Passes
from edgero_dist.model.units import cheapest_total
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan
from edgero_dist.search_settings import TUNED, SearchSettings
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.recourse import Recourse


def certify_plan(
    instance: Instance, plan: Plan, parameters: Parameters, settings: SearchSettings = TUNED
) -> Certificate:
    """Find a scenario that breaks the plan, or prove that none does and find the costliest.

    If time runs out in the second search, the cost is still a proven bound, but a looser one.
    """
    witnesses: dict[float, Certificate] = {}  # by the lower bound that each gives

    def search(instance: Instance, bounds: Pass) -> None:
        recourse = Recourse(instance, None, bounds.money_unit, settings)
        gap = bounds.tolerance / 2 * (_least_cost(instance, plan) or bounds.money_unit)
        proof = PlanProof(recourse, plan, gap, bounds.deadline)
        if breach := proof.find_breach():
            witnesses[math.inf] = proof.certificate(breach, is_breach=True)
            bounds.raise_lower(math.inf)
            return
        for found in proof.bound_cost():
            cost = proof.in_dollars(found.value)
            witnesses[cost] = certificate = proof.certificate(found)
            bounds.raise_lower(cost)
            bounds.offer(plan, proof.in_dollars(found.bound), certificate)
            bounds.deadline.check()

    options = Options(instance, instance.uncertainty.busiest, buys=False)
    passes = Passes(options, parameters, search)
    passes.run(_least_cost(instance, plan) or options.least_cost())
    solution = passes.solution()
    if solution.status == "infeasible":
        return witnesses[math.inf]
    if solution.certificate is None:
        return Certificate(None, None, None, stopped_by=solution.stopped_by)
    witness = witnesses.get(solution.lower_bound or 0.0, solution.certificate)
    return replace(
        witness,
        worst_case_cost=solution.objective,
        worst_demand_cost=solution.lower_bound,
        stopped_by=solution.stopped_by,
    )


def with_worst_case(
    known: Certificate | None, instance: Instance, plan: Plan, parameters: Parameters
) -> Certificate:
    """Complete a method's own certificate. Its proof stands even if time runs out here."""
    if known is not None and (known.worst_case_cost is not None or not known.robust):
        return known
    found = certify_plan(instance, plan, parameters)
    return replace(found, robust=True) if known and found.robust is None else found


def _least_cost(instance: Instance, plan: Plan) -> float:
    is_open = np.ones(instance.route_costs.shape[1], bool)
    is_open[: len(instance.node_prices)] = (
        plan.node_requests(instance) + plan.extra_requests(instance) > 0
    )
    routing = cheapest_total(instance.route_costs[:, is_open], instance.uncertainty.busiest)
    return plan.payment(instance).total + routing
