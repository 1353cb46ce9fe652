"""Linear lower bounds on the least total delay, from the prices of a routing.

For any σ and any π ≥ 0, every plan (z, c) has

    T(c, λ) ≥ Σᵢ λᵢσᵢ − Σⱼ πⱼcⱼ − Σⱼ zⱼ Σᵢ λᵢ·max(σᵢ − dᵢⱼ − πⱼ, 0).

A cut is stored as (the factors of z, the factors of c, the constant), all with a plus sign.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.deviations import indices
from edgero_dist.kernels.transport import new_routing, route
from edgero_dist.problem.arrays import Flags, Floats


class Market(NamedTuple):
    """All nodes on offer, open or not."""

    delays: Floats
    limit: Floats
    """The most capacity that can be bought at each."""
    rent: Floats
    """The price of capacity, in ms. It only guides the choice among valid cuts."""
    stretch: float
    """Times the longest usable delay, what serving one more request can cost at most."""


@inner
def _closed_price(market: Market, node: int, demand: Floats, worth: Floats, least: float) -> float:
    """Return about the lowest price, `least` or more, that would not overfill a closed node."""
    low = high = price = least
    for step in range(9):
        wanted = 0.0
        for i in range(len(demand)):
            bid = worth[i] - market.delays[i, node]
            wanted += demand[i] * (bid > price + 1e-9)
            high = max(high, bid) if step == 0 else high
        if wanted > market.limit[node]:
            low = price
        elif step == 0:
            return least
        else:
            high = price
        price = 0.5 * (low + high)
    return price


@kernel
def make_cuts(
    market: Market,
    shift: float,
    placed: Floats,
    capacity: Floats,
    floor: Floats,
    failed: Flags,
    demands: Floats,
    unit_cost: Floats,
) -> Floats:
    """Return a cut on T − shift·Σλ per row of `demands`, tight at a plan that may be fractional.

    With `floor` above zero, capacity is rented at that price instead, up to `capacity`.
    `unit_cost` gets the last cut's slope in each access point's demand.
    """
    delays = market.delays
    points, nodes = delays.shape
    slot, count = indices(nodes), 0
    for j in range(nodes):
        slot[j] = -1
        if placed[j] > 1e-9 and not failed[j]:
            slot[j] = count
            count += 1
    # A last node takes whatever the plan cannot, so that every plan has prices.
    options, routing = np.empty((points, count + 1)), new_routing(points, count + 1)
    room, share = np.empty(count + 1), np.empty(count + 1)
    least, most = np.empty(count + 1), np.empty(count + 1)
    longest = dearest = 0.0
    for j in range(nodes):
        k = slot[j]
        if k >= 0:
            room[k], least[k], most[k] = capacity[j], floor[j], np.inf
            share[k] = placed[j] if placed[j] < 1 - 1e-9 else 1.0
            dearest = max(dearest, floor[j])
            for i in range(points):
                options[i, k] = delays[i, j]
                if longest < delays[i, j] < np.inf:
                    longest = delays[i, j]
    room[count], share[count], least[count], most[count] = np.inf, 1.0, 0.0, np.inf
    for i in range(points):
        options[i, count] = (longest * market.stretch + dearest) if longest > 0 else 1.0 + dearest

    cuts, worth = np.empty((len(demands), 2 * nodes + 1)), np.empty(points)
    for s in range(len(demands)):
        demand, cut = demands[s], cuts[s]
        route(routing, options, demand, room, share, least, most)
        cut[2 * nodes] = 0.0
        for i in range(points):
            cheapest, used = np.inf, 0.0
            for k in range(count + 1):
                cheapest = min(cheapest, options[i, k] + routing.price[k])
                if routing.flow[k, i] > 0.0:
                    used = max(used, options[i, k] + routing.price[k])
            worth[i] = max(cheapest, used)
            unit_cost[i] = worth[i] - shift
            cut[2 * nodes] += demand[i] * unit_cost[i]
        premium = 0.0 if count == 0 else np.inf
        for j in range(nodes):
            if slot[j] >= 0:
                premium = min(premium, routing.price[slot[j]] - market.rent[j])
        for j in range(nodes):
            cut[j] = cut[nodes + j] = 0.0
            if failed[j]:
                continue
            if slot[j] >= 0:
                price = routing.price[slot[j]]
            else:
                price = _closed_price(market, j, demand, worth, max(market.rent[j] + premium, 0.0))
            saving = 0.0
            for i in range(points):
                surplus = max(worth[i] - delays[i, j] - price, 0.0)
                saving += demand[i] * surplus
                unit_cost[i] -= placed[j] * surplus
            cut[j], cut[nodes + j] = -saving, -price
    return cuts


@kernel
def as_rows(
    cuts: Floats, sites: int, flow_per_purchase: float, unit: float, bounds_delay: bool
) -> tuple[Floats, Floats]:
    """Rewrite cuts as rows over (z, y, η) and their upper limits. The cloud's z is 1."""
    nodes = cuts.shape[1] // 2
    rows, upper = np.empty((len(cuts), sites + nodes + 1)), np.empty(len(cuts))
    for s in range(len(cuts)):
        upper[s] = -cuts[s, 2 * nodes] / unit
        for j in range(nodes):
            rows[s, sites + j] = cuts[s, nodes + j] * flow_per_purchase / unit
            if j < sites:
                rows[s, j] = cuts[s, j] / unit
            else:
                upper[s] -= cuts[s, j] / unit
        rows[s, sites + nodes] = -1.0 if bounds_delay else 0.0
    return rows, upper
