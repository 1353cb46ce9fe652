"""Benders cuts: linear lower bounds on the least cost of routing, from one routing's prices.

For any σ and any π ≥ 0, every plan (z, c) has

    T(c, λ) ≥ Σᵢ λᵢσᵢ − Σⱼ πⱼcⱼ − Σⱼ zⱼ Σᵢ λᵢ·max(σᵢ − dᵢⱼ − πⱼ, 0),

because xᵢⱼ ≤ λᵢ·zⱼ. Routing only chooses the σ and π that make a cut tight, so no error in it can
make one invalid. Where a site of capacity C sells on demand at q, πⱼcⱼ gives way to
min(πⱼ, q)·cⱼ + max(πⱼ − q, 0)·C·zⱼ.
A cut is stored as (the factors of z, the factors of c, the constant).
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.deviations import Deviations, farthest
from edgero_dist.kernels.fractional_routing import OpenNodes, open_nodes, route_scenario
from edgero_dist.kernels.network import BALANCED, EXTRA, RENT, Network, new_network
from edgero_dist.kernels.sorting import indices
from edgero_dist.problem.arrays import Floats, Ints

_BISECTIONS = 9


class Routes(NamedTuple):
    """Every route on offer, open or not, and the quantity that routing minimises over them."""

    cost: Floats
    """Access points × routes; inf where a pair cannot be used."""
    lateness: Floats
    """The same shape, if routing must also keep Σ lateness·x ≤ `allowance`; else empty."""
    allowance: float
    limit: Floats
    """The most capacity that each can have."""
    premium: Floats
    """What its capacity costs above the cheapest. It only guides the choice among valid cuts."""
    path_length: float
    """How many times the range of `cost` one more request can add at most."""
    rent: Floats
    """What a request costs on top where it is served on demand; empty if no route offers that."""
    full: Floats
    """The capacity that each then has in all, once it is placed; 0 where it offers none."""


class Adversary(NamedTuple):
    """What may happen: demand from the set, and `failures` of the first `sites` routes."""

    centres: Floats
    deviations: Deviations
    sites: int
    failures: int


@kernel
def make_cuts(
    routes: Routes,
    adversary: Adversary,
    placed: Floats,
    capacity: Floats,
    floor: Floats,
    scenarios: Floats,
    steps: int,
    precision: float,
) -> tuple[Floats, Floats, Floats]:
    """Return a cut per scenario at a plan that may be fractional, and a bound on each one's cost.

    A scenario is a row of demands, then 1 for each route that is down, then the multiplier and the
    prices to start from; a multiplier below 0 says to start where the row before ended. It first
    takes up to `steps` steps of ascent, in place: the best prices for its demand, then the worst
    demand for those prices. With no step, the bound is within `precision` of the cut's height.
    Where `floor` is above zero, capacity is not yet bought: it is on offer at that price.
    The third result is each route's load in the last scenario.
    """
    points, count = routes.cost.shape
    nodes = open_nodes(
        routes.cost, routes.lateness, routes.path_length, routes.rent, placed, capacity, floor
    )
    network = new_network(points, len(nodes.capacity), len(routes.rent) > 0)
    for k in range(network.on_demand.shape[1]):
        network.on_demand[RENT, k] = network.on_demand[EXTRA, k] = 0.0
    for k in range(len(nodes.route)):
        j = nodes.route[k]
        network.share[k] = min(placed[j], 1.0)
        if len(routes.rent):
            network.on_demand[RENT, k] = routes.rent[j]
            network.on_demand[EXTRA, k] = max(routes.full[j] * placed[j] - capacity[j], 0.0)
    cuts, bounds = np.empty((len(scenarios), 2 * count + 1)), np.empty(len(scenarios))
    work, order, loss = np.empty((4, points)), indices(points), np.empty(len(nodes.capacity))
    worth, slope = work[0], work[1]
    for s in range(len(scenarios)):
        demand, down = scenarios[s, :points], scenarios[s, points : points + count]
        start, step = scenarios[s, points + count :], 0
        for j in range(count + 1 if start[0] < 0.0 else 0):
            start[j] = scenarios[s - 1, points + count + j]
        price = start[1:]
        failures = adversary.failures if steps else 0
        for j in range(adversary.sites if steps else 0):
            down[j] *= placed[j] > 0.0  # the loss of a closed site is better spent elsewhere
            failures -= int(down[j])
        while True:
            multiplier, bounds[s] = route_scenario(
                network,
                nodes,
                adversary.sites,
                routes.allowance,
                demand,
                down,
                price,
                start[0],
                precision,
            )
            start[0] = multiplier if bounds[s] < np.inf else start[0]
            _value_requests(network, nodes.box[2], demand, worth, slope, loss)
            if failures > 0 and _fail_site(adversary.sites, nodes, network.on_demand, loss, down):
                failures -= 1
                continue
            step += 1
            if step > steps or not _worsen_demand(adversary, slope, order, work[2:], demand):
                break
            if step == steps:  # the new demand's cut at the old prices is already the higher one
                break
        _write_cut(routes, nodes, multiplier, demand, down, price, worth, work[2:], cuts[s])
    loads = np.empty(count)
    for j in range(count):
        loads[j] = 0.0
    for arc in range(network.first_arc[-1]):
        if network.node[arc] < len(nodes.route):
            loads[nodes.route[network.node[arc]]] += network.flow[arc]
    return cuts, bounds, loads


@inner
def _value_requests(
    network: Network, price: Floats, demand: Floats, worth: Floats, slope: Floats, loss: Floats
) -> None:
    """Write σ, the cut's slope in each demand, and what each open node saves by its z."""
    for k in range(len(loss)):
        loss[k] = 0.0
    for i in range(len(demand)):
        cheapest, dearest_used = np.inf, -np.inf
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            paid = network.cost[arc] + price[network.node[arc]]
            cheapest = min(cheapest, paid)
            if network.flow[arc] > BALANCED:
                dearest_used = max(dearest_used, paid)
        slope[i] = worth[i] = max(cheapest, dearest_used)
        for arc in range(network.first_arc[i], network.first_arc[i + 1]):
            k = network.node[arc]
            saving = network.share[k] * max(worth[i] - network.cost[arc] - price[k], 0.0)
            slope[i] -= saving
            loss[k] += demand[i] * saving


@inner
def _fail_site(sites: int, nodes: OpenNodes, on_demand: Floats, loss: Floats, down: Floats) -> bool:
    """Take down the site whose loss raises the cut most, or else the largest; False if none."""
    worst, most = -1, 0.0
    for k in range(len(nodes.route)):
        size = nodes.capacity[k] + (on_demand[EXTRA, k] if on_demand.shape[1] else 0.0)
        j, harm = nodes.route[k], loss[k] + (nodes.box[2, k] + 1e-9) * size
        if j < sites and not down[j] and harm > most:
            worst, most = j, harm
    if worst >= 0:
        down[worst] = 1.0
    return worst >= 0


@inner
def _worsen_demand(
    adversary: Adversary, slope: Floats, order: Ints, work: Floats, demand: Floats
) -> bool:
    """Replace a demand by the set's farthest along `slope`, if that is farther."""
    centres, centre, most = adversary.centres, 0, -np.inf
    for row in range(len(centres) if len(centres) > 1 else 0):
        total = 0.0
        for i in range(len(slope)):
            total += centres[row, i] * slope[i]
        if total > most:
            centre, most = row, total
    gain = farthest(adversary.deviations, centres[centre], slope, order, work[0], work[1])
    for i in range(len(demand)):
        gain -= demand[i] * slope[i]
    if gain > 1e-12:
        for i in range(len(demand)):
            demand[i] = work[1, i]
    return gain > 1e-12


@inner
def _write_cut(
    routes: Routes,
    nodes: OpenNodes,
    multiplier: float,
    demand: Floats,
    down: Floats,
    price: Floats,
    worth: Floats,
    work: Floats,
    cut: Floats,
) -> None:
    """Choose prices for the closed routes, which do not change the cut's height, and write it.

    A closed route's price follows its own premium, at the lowest level found among open nodes.
    A lower price would let the master gain by a z that buys no capacity.
    """
    count, level, k = len(price), np.inf, 0
    for position in range(len(nodes.route)):
        j = nodes.route[position]
        if not down[j]:
            level = min(level, min(price[j], _kink(routes, j)) - routes.premium[j])
    cut[2 * count] = 0.0
    for i in range(len(demand)):
        cut[2 * count] += demand[i] * worth[i]
    bid, weight = work[0], work[1]
    for j in range(count):
        is_open = k < len(nodes.route) and nodes.route[k] == j
        k += is_open
        cut[j] = cut[count + j] = 0.0
        if down[j]:
            continue
        if not is_open:
            price[j] = max(routes.premium[j] + level, 0.0) if level < np.inf else 0.0
            price[j] = min(price[j], _kink(routes, j))
        bidders = 0
        for i in range(len(demand)):
            bid[bidders] = worth[i] - routes.cost[i, j]
            if multiplier:
                bid[bidders] -= multiplier * routes.lateness[i, j]
            if bid[bidders] > price[j]:
                weight[bidders] = demand[i]
                bidders += 1
        if not is_open:
            price[j] = _clearing_price(bid[:bidders], weight, routes.limit[j], price[j])
        for i in range(bidders):
            cut[j] -= weight[i] * max(bid[i] - price[j], 0.0)
        cut[count + j] = -min(price[j], _kink(routes, j))
        if price[j] > _kink(routes, j):
            cut[j] -= routes.full[j] * (price[j] - routes.rent[j])


@inner
def _kink(routes: Routes, j: int) -> float:
    """Return the price above which a route sells all that it has on demand."""
    return routes.rent[j] if len(routes.rent) and routes.full[j] > 0.0 else np.inf


@inner
def _clearing_price(bid: Floats, demand: Floats, limit: float, least: float) -> float:
    """Return about the lowest price, `least` or more, at which the bidders fit within `limit`."""
    low = high = price = least
    for step in range(_BISECTIONS):
        wanted = 0.0
        for i in range(len(bid)):
            wanted += demand[i] * (bid[i] > price + 1e-9)
            high = max(high, bid[i]) if step == 0 else high
        if wanted > limit:
            low = price
        elif step == 0:
            return least
        else:
            high = price
        price = 0.5 * (low + high)
    return price
