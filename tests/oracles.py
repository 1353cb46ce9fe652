"""Slow, plain answers that share no model or search with the product."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

TIGHT = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def extreme_points(uncertainty):
    """Every extreme point of a set, the downward ones too, and perhaps some inner points."""
    budget, limit, region = uncertainty.budget, uncertainty.region_budget, uncertainty.region
    sizes = {0.0, 1.0, budget % 1}
    if limit < math.inf:
        sizes |= {limit % 1} | {(budget - k * limit) % 1 for k in range(region.max() + 1)}
    sizes = sorted({round(size, 12) for size in sizes})
    spends = np.array(list(itertools.product(sizes, repeat=len(region))))
    by_region = spends @ (region[:, None] == np.arange(region.max() + 1))
    spends = spends[(spends.sum(axis=1) <= budget + 1e-9) & (by_region <= limit + 1e-9).all(axis=1)]
    spends = spends[spends.sum(axis=1) >= spends.sum(axis=1).max() - 1e-9]
    changes = [
        np.where(rising, uncertainty.up, -uncertainty.down) * spends
        for rising in itertools.product([True, False], repeat=len(region))
    ]
    changes = np.unique(np.concatenate(changes) + 0.0, axis=0)
    return np.concatenate([centre + changes for centre in uncertainty.centres])


def failure_sets(instance):
    """For each way that k sites can fail, which nodes still work."""
    sites, nodes = len(instance.site_names), instance.node_delays.shape[1]
    downs = itertools.combinations(range(sites), min(instance.site_failures, sites))
    return [~np.isin(np.arange(nodes), down) for down in downs]


def _routing_rows(delays):
    points, nodes = delays.shape
    usable = np.isfinite(delays).ravel()
    served = np.kron(np.eye(points), np.ones(nodes))[:, usable]
    carried = np.kron(np.ones(points), np.eye(nodes))[:, usable]
    return served, carried, delays.ravel()[usable]


def least_delay(delays, capacity, demand):
    """T(c, λ) by a plain LP; inf if the demand cannot be served."""
    scale = demand.sum()
    if scale == 0:
        return 0.0
    served, carried, cost = _routing_rows(delays)
    if not len(cost):
        return math.inf
    room = capacity / scale + 1e-10
    result = linprog(cost, carried, room, served, demand / scale, options=TIGHT)
    return result.fun * scale if result.status == 0 else math.inf


def operation_cost(delays, capacity, demand, delay_cost, drop_penalty, max_delay):
    """The operation stage of Appendix A by a plain LP."""
    scale = demand.sum()
    served, carried, delay = _routing_rows(delays)
    if scale == 0 or not len(delay):
        return drop_penalty * (scale > 0)
    rows, limits = [served, carried], [demand / scale, capacity / scale]
    if max_delay < math.inf:
        rows.append([delay - max_delay])
        limits.append([0.0])
    cost = delay_cost * scale * delay - drop_penalty
    return linprog(cost, np.vstack(rows), np.concatenate(limits), options=TIGHT).fun + drop_penalty


def worst_case(instance, plan):
    """A plan's greatest cost over all extreme points and failures; inf if one breaks it."""
    capacity, worst = plan.node_requests(instance), 0.0
    for demand in extreme_points(instance.uncertainty):
        for alive in failure_sets(instance):
            delay = least_delay(instance.node_delays, capacity * alive, demand)
            if delay == math.inf or (
                delay and delay / demand.sum() > instance.max_delay_ms * (1 + 1e-7)
            ):
                return math.inf
            worst = max(worst, delay)
    return plan.payment(instance).total + instance.delay_cost * worst


def extensive_optimum(instance, demands, alives=None, mean=False, totals=None):
    """The optimum of one MILP with a routing for every scenario; None if it is infeasible.

    Columns are z, y, η and the flows. The delay bound is Dm times `totals`, if they are given.
    """
    served, carried, delay = _routing_rows(instance.node_delays)
    sites, nodes = len(instance.site_names), len(carried)
    scale = max(demands.sum(axis=1).max(), 1e-9)
    totals = demands.sum(axis=1) if totals is None else totals
    alives = [np.ones(nodes, bool)] if alives is None else alives
    scenarios = [(*pair, alive) for pair in zip(demands, totals, strict=True) for alive in alives]
    count, head = len(scenarios), sites + nodes + 1
    payment = np.concatenate([instance.fixed_cost, instance.node_prices, [0]])
    constraints = []

    def add(first_stage, flows, low, high):
        first_stage = np.atleast_2d(first_stage)
        flows = sparse.csr_array((len(first_stage), count * len(delay))) if flows is None else flows
        rows = sparse.hstack([sparse.csr_array(first_stage), flows])
        constraints.append(LinearConstraint(rows, low, high))

    def each(rows):
        return sparse.kron(sparse.eye(count), sparse.csr_array(np.atleast_2d(rows)))

    add(payment, None, -np.inf, instance.budget)
    add(np.arange(head) < sites, None, instance.min_sites, np.inf)
    add(np.hstack([-np.diag(instance.capacity), np.eye(sites, nodes + 1)]), None, -np.inf, 0)
    wanted = np.concatenate([demand for demand, _, _ in scenarios]) / scale
    add(np.zeros((len(wanted), head)), each(served), wanted, wanted)
    room = np.vstack([np.eye(nodes, head, sites) * alive[:, None] for _, _, alive in scenarios])
    add(-room, each(carried * instance.vcpu_per_request * scale), -np.inf, 0)
    if instance.max_delay_ms < math.inf:
        allowed = [instance.max_delay_ms * total / scale for _, total, _ in scenarios]
        add(np.zeros((count, head)), each(delay), -np.inf, allowed)
    eta = np.eye(1, head, head - 1)
    if mean:
        add(-eta, sparse.csr_array(np.tile(delay, (1, count)) / count), -np.inf, 0)
    else:
        add(-np.repeat(eta, count, axis=0), each(delay), -np.inf, 0)

    flows = np.zeros(count * len(delay))
    cost = np.concatenate([payment + eta[0] * instance.delay_cost * scale, flows])
    position = np.arange(len(cost))
    whole = position < (sites + nodes if instance.whole_vcpus else sites)
    bounds = Bounds(0, np.where(position < sites, 1, np.inf))
    options = {"mip_rel_gap": 1e-9, "presolve": False}
    result = milp(
        cost * 1e3, integrality=whole, bounds=bounds, constraints=constraints, options=options
    )
    assert result.status in (0, 2), result.message
    return result.fun / 1e3 if result.status == 0 else None


def adaptive_optimum(instance):
    return extensive_optimum(instance, extreme_points(instance.uncertainty), failure_sets(instance))


def near(optimum):
    """What an objective must equal: None where there is no plan."""
    return None if optimum is None else pytest.approx(optimum, rel=1e-6, abs=1e-9)
