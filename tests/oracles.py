"""Slow, plain answers that share no model or search with the product."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.spatial import ConvexHull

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
    points = np.concatenate([centre + changes for centre in uncertainty.centres])
    if uncertainty.limits is not None:
        for factors, at_most in zip(
            uncertainty.limits.factors, uncertainty.limits.at_most, strict=True
        ):
            size = np.where(
                points.any(axis=0), np.abs(points).max(axis=0), 1e-300
            )  # of each demand
            points = _vertices(_cut(_vertices(points / size), factors * size, at_most)) * size
    return np.maximum(points, 0.0)


def _cut(points, factors, at_most):
    """Cut a hull by a half-space. Each new vertex lies between a point inside and one outside."""
    excess = points @ factors - at_most
    inside = excess <= 1e-12 * np.abs(points).max() * np.abs(factors).sum()
    kept, lost = points[inside, None], points[~inside]
    share = np.clip(excess[inside, None] / (excess[inside, None] - excess[~inside]), 0, 1)
    crossings = kept + share[:, :, None] * (lost - kept)
    return np.concatenate([points[inside], crossings.reshape(-1, len(factors))])


def _vertices(points):
    """Drop inner points. Qhull needs them in coordinates of the flat that they span."""
    spread = (points - points[0]) / (np.abs(points).max() or 1.0)
    _, sizes, axes = np.linalg.svd(spread, full_matrices=False)
    flat = spread @ axes[sizes > 1e-9].T
    if flat.shape[1] < 2:
        return points[np.unique([flat.sum(axis=1).argmin(), flat.sum(axis=1).argmax()])]
    return points[ConvexHull(flat, qhull_options="Q12").vertices]


def failure_sets(instance):
    """For each way that k sites can fail, which nodes still work."""
    sites, nodes = len(instance.site_names), len(instance.site_names) + instance.has_cloud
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


class Routes(NamedTuple):
    """Every way to deal with a request, as a column: whose it is, what it loads, costs, takes.

    `carried` has a row for what each node has reserved, then one for what each sells on demand.
    """

    served: np.ndarray
    carried: np.ndarray
    cost: np.ndarray
    delay: np.ndarray
    dropped: np.ndarray


def site_rents(instance):
    prices = instance.site_on_demand_prices
    return np.full(len(instance.site_names), math.inf) if prices is None else prices


def routes_of(instance, drop_prices=None):
    points, sites = instance.delays.shape
    nodes = sites + instance.has_cloud
    drop_prices = instance.drop_prices if drop_prices is None else drop_prices
    routes = []
    for i, j in itertools.product(range(points), range(nodes)):
        delay = instance.delays[i, j] if j < sites else instance.cloud_delays[i]
        if delay < math.inf and delay <= instance.max_request_delay_ms:
            transfer = 0 if instance.transfer_costs is None else instance.transfer_costs[i, j]
            cost = instance.delay_cost * delay + transfer
            routes.append((i, j, cost, delay, False))
            if j < sites and (rent := site_rents(instance)[j]) < math.inf:
                routes.append((i, nodes + j, cost + rent * instance.vcpu_per_request, delay, False))
            if j == sites and instance.on_demand_price is not None:
                rent = instance.on_demand_price * instance.vcpu_per_request
                routes.append((i, -1, cost + rent, delay, False))
    for i, price in enumerate([] if drop_prices is None else drop_prices):
        if price < math.inf:
            routes.append((i, -1, price, 0.0, True))
    point, node, cost, delay, dropped = np.reshape(routes, (-1, 5)).T
    served, carried = np.arange(points)[:, None] == point, np.arange(2 * nodes)[:, None] == node
    return Routes(served * 1.0, carried * 1.0, cost, delay, dropped)


def _each(count, rows):
    return sparse.kron(sparse.eye(count), sparse.csr_array(np.atleast_2d(rows)))


def routing_costs(instance, capacities, demands, drop_prices=None, slack=1e-8):
    """The least cost of each demand, with its row of capacities; None if one cannot be served.

    One LP holds them all. Capacity and the delay bound are wider by the share `slack`.
    """
    routes, count = routes_of(instance, drop_prices), len(demands)
    totals = demands.sum(axis=1, keepdims=True)
    if not len(routes.cost):
        return None if totals.any() else np.zeros(count)
    scale = totals.max() or 1.0
    rows, limits = [_each(count, routes.carried)], [(capacities / scale + slack).ravel()]
    if (bound := instance.max_delay_ms) < math.inf:
        rows.append(_each(count, (routes.delay - bound) * (1 - routes.dropped)))
        limits.append(np.full(count, slack * bound))
    result = linprog(
        np.tile(routes.cost / (routes.cost.max() or 1.0), count),
        *(sparse.vstack(rows), np.concatenate(limits)),
        *(_each(count, routes.served), demands.ravel() / scale),
        options=TIGHT,
    )
    assert result.status in (0, 2), result.message
    return result.x.reshape(count, -1) @ routes.cost * scale if result.status == 0 else None


def node_requests(instance, plan):
    vcpus = [*plan.vcpus, plan.cloud_vcpus] if instance.has_cloud else plan.vcpus
    return np.array(vcpus) / instance.vcpu_per_request


def capacities_of(instance, plan, alive=True):
    """The requests that each row of `Routes.carried` allows."""
    spare = np.maximum(instance.capacity * plan.placed - plan.vcpus, 0) / instance.vcpu_per_request
    rows = [node_requests(instance, plan), np.append(spare, [0.0] * instance.has_cloud)]
    return (np.array(rows) * alive).ravel()


def payment(instance, plan):
    owned = 0 if instance.owned_vcpus is None else instance.owned_vcpus
    fixed = (instance.placement_cost + instance.storage_cost)[plan.placed].sum()
    edge = instance.price @ np.maximum(plan.vcpus - owned, 0)
    return fixed + edge + instance.cloud_price * plan.cloud_vcpus


def scenario_cost(instance, plan, demand, failed_names=()):
    """A plan's cost in one scenario; inf if that breaks it."""
    alive = [name not in failed_names for name in instance.site_names] + [True] * instance.has_cloud
    costs = routing_costs(instance, capacities_of(instance, plan, alive)[None], demand[None])
    return math.inf if costs is None else payment(instance, plan) + costs[0]


def worst_case(instance, plan):
    """A plan's greatest cost over all extreme points and failures; inf if one breaks it."""
    demands, alives = extreme_points(instance.uncertainty), failure_sets(instance)
    capacities = np.tile([capacities_of(instance, plan, a) for a in alives], (len(demands), 1))
    costs = routing_costs(instance, capacities, np.repeat(demands, len(alives), axis=0), slack=3e-8)
    return math.inf if costs is None else payment(instance, plan) + costs.max()


def extensive_optimum(instance, demands, alives=None, risk=None, totals=None, plan=None, also=()):
    """The optimum of one MILP with a routing for every scenario; None if it is infeasible.

    Columns are z, y, the whole number of `Rules`, the vCPUs paid for, η and the flows. The delay
    bound is Dm times `totals`, if they are given. With a `plan`, z and y are held at it.
    With a `risk` (probabilities, weight, level) the cost is that blend, not the greatest. `also`
    has pairs of a demand and the nodes alive, which must be served but are not paid for.
    """
    served, carried, cost, delay, dropped = routes_of(instance)
    sites, nodes = len(instance.site_names), len(carried) // 2
    scale = max(demands.sum(axis=1).max(), *(demand.sum() for demand, _ in also), 1e-9)
    totals = demands.sum(axis=1) if totals is None else totals
    alives = [np.ones(nodes, bool)] if alives is None else alives
    scenarios = [(*pair, alive) for pair in zip(demands, totals, strict=True) for alive in alives]
    priced, scenarios = len(scenarios), scenarios + [(d, d.sum(), alive) for d, alive in also]
    count, head = len(scenarios), sites + 2 * nodes + 3 + priced * (risk is not None)
    z, y, _, paid, eta, var, tail = np.split(
        np.eye(head), np.cumsum([sites, nodes, 1, nodes, 1, 1])
    )
    prices = np.append(instance.price, instance.cloud_price)[:nodes]
    spent = (instance.placement_cost + instance.storage_cost) @ z + prices @ paid
    constraints = []

    def add(first_stage, low, high, flows=None):
        first_stage = np.atleast_2d(first_stage)
        flows = sparse.csr_array((len(first_stage), count * len(delay))) if flows is None else flows
        rows = sparse.hstack([sparse.csr_array(first_stage), flows])
        constraints.append(LinearConstraint(rows, low, high))

    add(spent, -np.inf, instance.budget)
    add(z.sum(axis=0), instance.min_sites, np.inf)
    add(z.sum(axis=0), 0, np.inf if instance.max_sites is None else instance.max_sites)
    add(y[:sites] - instance.capacity[:, None] * z, -np.inf, 0)
    add(y[:sites] - instance.min_site_vcpus * z, 0, np.inf)
    owned = np.zeros(sites) if instance.owned_vcpus is None else instance.owned_vcpus
    add(paid - y + np.eye(nodes, sites) @ (owned[:, None] * z), 0, np.inf)
    for pinned, value in ((instance.pinned_open, 1), (instance.pinned_closed, 0)):
        if pinned is not None and pinned.any():
            add(z[pinned], value, value)
    if instance.constraints is not None:
        for factors, low, high in instance.constraints.rows:
            add(np.pad(factors, (0, head - len(factors))), low, high)
    if plan is not None:
        vcpus = node_requests(instance, plan) * instance.vcpu_per_request
        add(z, plan.placed * 1.0, plan.placed * 1.0)
        add(y, vcpus - 1e-7, vcpus + 1e-7)

    wanted = np.concatenate([demand for demand, _, _ in scenarios]) / scale
    add(np.zeros((len(wanted), head)), wanted, wanted, _each(count, served))
    spare = np.eye(nodes, sites) @ (instance.capacity[:, None] * z - y[:sites])
    room = np.vstack([part * alive[:, None] for _, _, alive in scenarios for part in (y, spare)])
    add(-room, -np.inf, 0, _each(count, carried * instance.vcpu_per_request * scale))
    if (bound := instance.max_delay_ms) < math.inf:
        allowed = [bound * total / scale for _, total, _ in scenarios]
        add(np.zeros((count, head)), -np.inf, allowed, _each(count, delay + bound * dropped))
    money = cost.max(initial=0.0) * scale / 100 or 1.0
    cost = cost * scale / money
    costs = sparse.csr_array(_each(count, cost))[:priced]
    if risk is not None:  # the CVaR as Rockafellar and Uryasev state it
        chances, weight, level = risk
        chances = np.full(priced, 1 / priced) if chances is None else chances
        add(-var - tail, -np.inf, 0, costs)
        blend = weight * (var + chances @ tail / (1 - level)) - eta
        add(blend, -np.inf, 0, sparse.csr_array((1 - weight) * chances[None] @ costs))
    else:
        add(-np.repeat(eta, priced, axis=0), -np.inf, 0, costs)

    objective = np.pad(spent + eta[0] * money, (0, count * len(delay)))
    position = np.arange(len(objective))
    whole = (position < sites + nodes * instance.whole_vcpus) | (position == sites + nodes)
    whole[[sites + node for node in getattr(instance.constraints, "whole", ())]] = True
    bounds = Bounds(0, np.where(position < sites, 1, np.inf))
    options = {"mip_rel_gap": 1e-9, "presolve": False}
    result = milp(
        objective * 1e3, integrality=whole, bounds=bounds, constraints=constraints, options=options
    )
    assert result.status in (0, 2), result.message
    return result.fun / 1e3 if result.status == 0 else None


def allows(instance, plan):
    """Whether a plan meets every first-stage term."""
    nothing = np.zeros((1, len(instance.forecast)))
    return extensive_optimum(instance, nothing, plan=plan) is not None


def deterministic_optimum(instance):
    return extensive_optimum(instance, instance.forecast[None])


def static_optimum(instance):
    corners = extreme_points(instance.uncertainty)
    return extensive_optimum(
        instance, corners.max(axis=0)[None], totals=[corners.sum(axis=1).min()]
    )


def adaptive_optimum(instance):
    return extensive_optimum(instance, extreme_points(instance.uncertainty), failure_sets(instance))


def mean_optimum(instance, demands, weight=0.0, level=0.0, guaranteed=False):
    """The optimum of `stochastic` or, if the whole set is `guaranteed`, of `hybrid`."""
    corners = extreme_points(instance.uncertainty) if guaranteed else []
    also = list(itertools.product(corners, failure_sets(instance)))
    risk = instance.scenario_probabilities, weight, level
    return extensive_optimum(instance, demands, risk=risk, also=also)


def near(optimum):
    """What an objective must equal: None where there is no plan."""
    return None if optimum is None else pytest.approx(optimum, rel=1e-6, abs=1e-9)
