"""Least-delay routing by shortest paths on a graph whose vertices are the K nodes alone.

Moving a request of access point i from node j to node k costs d_ik − d_ij. Demand is scaled to
a total of about 1.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner
from edgero_dist.problem.arrays import Flags, Floats, Ints

DUST = 1e-13
"""Load that counts as rounding error."""


class Routing(NamedTuple):
    """A routing with its dual prices, and the room that shortest paths work in."""

    flow: Floats
    """x, nodes × access points."""
    load: Floats
    price: Floats
    """π, ms: what one more request of capacity at each node would save."""
    distance: Floats
    rank: Floats
    """Distance, plus a toll for each arc."""
    previous: Ints
    carrier: Ints
    """The access point whose requests move on the arc into each node."""
    settled: Flags
    rent: Floats
    extra: Floats
    """The capacity that each node has yet to sell on demand, once its price reaches `rent`."""


@allocating
def new_routing(points: int, nodes: int) -> Routing:
    return Routing(
        np.empty((nodes, points)),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.bool_),
        np.zeros(nodes),
        np.zeros(nodes),
    )


@inner
def raise_prices(routing: Routing, delays: Floats, capacity: Floats, source: int) -> int:
    """Raise prices until load can leave `source` at no loss, and return where it can go.

    That is a node with spare capacity, or -1 if there is none. If it is cheaper to buy capacity on
    demand, a node's `extra` joins its `capacity`.
    Only overdemanded nodes get dearer, so prices stay the least ones that clear the market.
    """
    flow, load, price, distance, rank, previous, carrier, settled, rent, extra = routing
    points, nodes = delays.shape
    # Of tied paths take the one with the fewest arcs, or a speck of flow can shuttle for ever.
    toll = 1e-200
    for k in range(nodes):
        rank[k], settled[k] = np.inf, False
        toll = max(toll, 1e-13 * price[k])
    distance[source] = rank[source] = 0.0
    sink, length, j, is_bought = -1, np.inf, source, False
    while j >= 0:
        settled[j] = True
        if j != source and load[j] < capacity[j] - DUST:
            sink, length, is_bought = j, distance[j], False
            break
        if extra[j] > 0.0 and distance[j] + (rent[j] - price[j]) < length:
            sink, length, is_bought = j, distance[j] + (rent[j] - price[j]), True
            if length <= distance[j]:
                break
        for i in range(points):
            if flow[j, i] > 0.0:
                for k in range(nodes):
                    loss = (delays[i, k] - delays[i, j]) + (price[k] - price[j])
                    if rank[j] + loss + toll < rank[k] and not settled[k]:
                        distance[k], rank[k] = distance[j] + loss, rank[j] + loss + toll
                        previous[k], carrier[k] = j, i
        j, nearest = -1, np.inf
        for k in range(nodes):
            if rank[k] < nearest and not settled[k]:
                j, nearest = k, rank[k]
        if j >= 0 and distance[j] > length:
            break
    if is_bought:
        capacity[sink], extra[sink] = capacity[sink] + extra[sink], 0.0
    if sink >= 0:
        for k in range(nodes):
            if settled[k] and length > distance[k]:
                price[k] = price[k] + length - distance[k]
    return sink


@inner
def push(routing: Routing, capacity: Floats, source: int, sink: int, amount: float) -> float:
    """Move up to `amount` along the path that `raise_prices` found; return what moved."""
    flow, load, _, _, _, previous, carrier, _, _, _ = routing
    amount = max(min(amount, capacity[sink] - load[sink]), 0.0)  # what it bought may not suffice
    k = sink
    while k != source:
        j, i = previous[k], carrier[k]
        # Where one access point carries two arcs in a row, the node between is not touched.
        while j != source and carrier[j] == i:
            j = previous[j]
        previous[k] = j
        amount = min(amount, flow[j, i])
        k = j
    k = sink
    while k != source:
        flow[k, carrier[k]] += amount
        flow[previous[k], carrier[k]] -= amount
        k = previous[k]
    load[source] -= amount
    load[sink] += amount
    return amount


@inner
def route(routing: Routing, delays: Floats, demand: Floats, capacity: Floats) -> None:
    """Find the routing of least total delay. The last node must be able to take all demand."""
    flow, load, price = routing.flow, routing.load, routing.price
    points, nodes = delays.shape
    for j in range(nodes):
        price[j] = load[j] = 0.0
        for i in range(points):
            flow[j, i] = 0.0
    for i in range(points):
        nearest = 0
        for j in range(1, nodes):
            if delays[i, j] < delays[i, nearest]:
                nearest = j
        flow[nearest, i] = demand[i]
        load[nearest] += demand[i]
    for j in range(nodes):
        while load[j] > capacity[j] + DUST:
            sink = raise_prices(routing, delays, capacity, j)
            if sink < 0:  # the overload is rounding error, with no flow behind it
                break
            push(routing, capacity, j, sink, load[j] - capacity[j])


@inner
def price_ceiling(delays: Floats) -> float:
    """Return a bound on the least optimal prices: no path is longer than this."""
    longest = 0.0
    for i in range(delays.shape[0]):
        for j in range(delays.shape[1]):
            if longest < delays[i, j] < np.inf:
                longest = delays[i, j]
    return longest * (delays.shape[1] - 1)
