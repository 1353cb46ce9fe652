"""Capacity on demand in the network simplex.

A node that sells e more requests at the price q has the dual term −c·π − e·max(π − q, 0). So its
capacity is c below the *kink* at π = q, and c + e above it. The simplex keeps each price on one
side, as if the kink were a wall of its box, and lets it cross when the load there demands it.
"""

from edgero_dist.kernels.compiler import inner
from edgero_dist.kernels.network import (
    BALANCED,
    CEILING,
    EXTRA,
    FLOOR,
    KINK,
    RENT,
    RENTED,
    Network,
)
from edgero_dist.problem.arrays import Floats


@inner
def choose_sides(network: Network, floor: Floats, ceiling: Floats, price: Floats) -> None:
    """Start each node on the side where its price is. `RENTED` is then 0 or all of its extra."""
    table = network.on_demand
    for j in range(table.shape[1]):
        is_above = price[j] > table[KINK, j] or floor[j] >= table[KINK, j]
        table[RENTED, j] = 0.0
        _take_side(network, j, is_above, floor, ceiling)


@inner
def _take_side(network: Network, j: int, is_above: bool, floor: Floats, ceiling: Floats) -> None:
    table = network.on_demand
    table[FLOOR, j], table[CEILING, j] = floor[j], ceiling[j]
    if table[EXTRA, j] > 0.0:
        table[FLOOR if is_above else CEILING, j] = min(max(table[KINK, j], floor[j]), ceiling[j])
        network.excess[j] += table[RENTED, j] - is_above * table[EXTRA, j]
        table[RENTED, j] = is_above * table[EXTRA, j]


@inner
def cross_kinks(network: Network, floor: Floats, ceiling: Floats, price: Floats) -> bool:
    """Send across each price whose load the extra cannot balance. If none, settle `RENTED`."""
    table, has_crossed = network.on_demand, False
    for j in range(table.shape[1]):
        if table[EXTRA, j] > 0.0 and price[j] == table[KINK, j]:
            beyond = network.excess[j] + table[RENTED, j]  # the load less the capacity
            rises = beyond > table[EXTRA, j] + BALANCED and table[CEILING, j] < ceiling[j]
            if rises or (beyond < -BALANCED and table[FLOOR, j] > floor[j]):
                _take_side(network, j, rises, floor, ceiling)
                has_crossed = True
    for j in range(0 if has_crossed else table.shape[1]):
        if price[j] == table[KINK, j]:
            beyond = network.excess[j] + table[RENTED, j]
            table[RENTED, j] = min(max(beyond, 0.0), table[EXTRA, j])
            network.excess[j] = beyond - table[RENTED, j]
    return has_crossed


@inner
def rent_paid(network: Network) -> float:
    total = 0.0
    for j in range(network.on_demand.shape[1]):
        total += network.on_demand[RENT, j] * network.on_demand[RENTED, j]
    return total
