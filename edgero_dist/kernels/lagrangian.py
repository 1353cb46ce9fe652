"""A bound on the cost of serving one demand, from a worth σᵢ for each access point's requests.

Once requests are paid σ in place of having to be served, each site takes those that gain it most,
and has the net cost  vⱼ = fⱼ − πⱼ·Cⱼ − Σᵢ λᵢ·max(σᵢ − dᵢⱼ − πⱼ, 0).  For any σ and any π ≥ 0,
no plan costs less than λ·σ plus the least Σ vⱼ·zⱼ over sites that together hold all demand. So no
error in the choice of σ or π can make the bound invalid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgero_dist.kernels.compiler import allocating, inner, kernel
from edgero_dist.kernels.covering import cover
from edgero_dist.problem.arrays import Floats, Ints

_FIRST_STRIDE, _LONGEST_STRIDE = 0.1, 2.0
"""As shares of the step that would reach the target if the bound kept its slope."""
_LONGER, _SHORTER, _PATIENCE = 1.1, 0.66, 5
"""The stride's factor after a gain, and after each so many steps without one."""
_GREATEST_HOPE = 0.05
"""How far above the bound the target may be, as a share of it."""
_GREATEST_SHARE = 0.2
"""Of the newest subgradient in the direction. It has a tenth of that at least."""
_WINDOW, _WORTH_MORE_STEPS = 20, 0.2
"""So many steps must gain this share of the way to the cutoff, or a split will gain more."""
_FULL = 1e-12
"""Spare capacity that is rounding. Without it, sums in another order could make π go back."""


class Location(NamedTuple):
    """Capacitated facility location. Routes that are always open count as placed sites."""

    cost: Floats
    """d, routes × access points, with the price of capacity; inf where a pair cannot be used."""
    demand: Floats
    capacity: Floats
    """Each is above 0."""
    fixed: Floats
    need: float
    """The total demand, less what counts as rounding."""


class Arcs(NamedTuple):
    """For each route that may be placed, the access points whose σ − d can pass its `floor`."""

    first: Ints
    point: NDArray[np.uint32]
    """Unsigned, so that the inner loops need not check for an index from the end."""
    cost: Floats
    demand: Floats
    gain: Floats
    floor: Floats
    marginal: Ints
    """Per route, the arc that last set its price π, or -1."""


@kernel
def raise_bound(
    location: Location,
    lower: Floats,
    upper: Floats,
    duals: Floats,
    headroom: float,
    cutoff: float,
    target: float,
    gap: float,
    steps: int,
) -> tuple[float, Floats, Floats, float]:
    """Improve `duals`, σ and then π, in place by Barahona and Anbil's volume algorithm.

    No σ rises, and no π falls, by more than `headroom`, so that few pairs matter. The steps aim at
    `target`, and end at `cutoff`. The choice of sites may lose `gap`.

    Returns the bound and a running mean of z, which nears a solution of the relaxation. Then come
    the reduced costs of z, and the bound that they add to.
    """
    routes, points = location.cost.shape
    worth = duals[:points]
    per_point, per_route = np.empty((4, points)), np.empty((7, routes))
    ceiling, trial, unserved, direction = per_point[0], per_point[1], per_point[2], per_point[3]
    net, price, placed, ratio = per_route[0], per_route[1], per_route[2], per_route[3]
    mean, reduced, floor = per_route[4], per_route[5], per_route[6]
    path, free = np.empty((4, routes), np.int64), 0
    for i in range(points):
        ceiling[i], trial[i] = worth[i] + headroom, worth[i]
    for j in range(routes):
        price[j], floor[j] = duals[points + j], max(duals[points + j] - headroom, 0.0)
        path[3, free], net[j] = j, 0.0
        free += lower[j] < upper[j]
    order, arcs = path[3, :free], _select_arcs(location, upper, ceiling, floor)
    best = base = before = -np.inf
    stride, failures = _FIRST_STRIDE, 0
    for step in range(steps):
        total, need = 0.0, location.need
        for i in range(points):
            total += location.demand[i] * trial[i]
            unserved[i] = 1.0
        for j in range(routes):
            placed[j] = lower[j]
            if upper[j]:
                net[j], price[j] = _net_cost(location, arcs, j, trial, price[j])
                ratio[j] = net[j] / location.capacity[j]
                total, need = total + lower[j] * net[j], need - lower[j] * location.capacity[j]
        _sort_again(order, ratio)
        whole, fractional, rate = cover(net, location.capacity, order, need, gap, path, placed)
        for j in range(routes):
            if placed[j]:
                _serve(location, arcs, j, price[j], placed[j], unserved)
        # The new direction is the shortest blend of the old one and the subgradient, within limits.
        old = cross = new = 0.0
        for i in range(points if step else 0):
            old += location.demand[i] * direction[i] * direction[i]
            cross += location.demand[i] * direction[i] * unserved[i]
            new += location.demand[i] * unserved[i] * unserved[i]
        share = (old - cross) / max(old - 2 * cross + new, 1e-300)
        share = max(min(share, _GREATEST_SHARE), _GREATEST_SHARE / 10, 1 / (step + 1))
        if total + whole > best:
            best, base, failures = total + whole, total + fractional, 0
            stride = min(stride * (_LONGER if cross > 0.0 else 1.0), _LONGEST_STRIDE)
            for i in range(points):
                worth[i] = trial[i]
            for j in range(routes):
                reduced[j], duals[points + j] = net[j] - rate * location.capacity[j], price[j]
        else:
            failures += 1
            stride *= _SHORTER if failures % _PATIENCE == 0 else 1.0
        length = 0.0
        for i in range(points):
            direction[i] = share * unserved[i] + ((1 - share) * direction[i] if step else 0.0)
            length += location.demand[i] * direction[i] * direction[i]
        for j in range(routes):
            mean[j] = share * placed[j] + ((1 - share) * mean[j] if step else 0.0)
        if best >= cutoff or length == 0.0:
            break
        if (step + 1) % _WINDOW == 0 and cutoff < np.inf:
            if best - before < _WORTH_MORE_STEPS * (cutoff - best):
                break
            before = best
        reach = stride * min(target - best, _GREATEST_HOPE * abs(best)) / length
        for i in range(points):
            trial[i] = min(worth[i] + reach * direction[i], ceiling[i])
    return best, mean, reduced, base


@allocating
def _select_arcs(location: Location, upper: Floats, ceiling: Floats, floor: Floats) -> Arcs:
    routes, points = location.cost.shape
    first, marginal, count = np.empty(routes + 1, np.int64), np.empty(routes, np.int64), 1
    for j in range(routes):
        cost = location.cost[j]
        for i in range(points if upper[j] else 0):
            count += ceiling[i] - cost[i] > floor[j]
    point, numbers, count = np.empty(count, np.uint32), np.empty((3, count)), 0
    for j in range(routes):
        first[j], marginal[j], cost = count, -1, location.cost[j]
        for i in range(points if upper[j] else 0):
            if ceiling[i] - cost[i] > floor[j]:
                point[count], numbers[0, count], numbers[1, count] = i, cost[i], location.demand[i]
                count += 1
    first[routes] = count
    return Arcs(first, point, numbers[0], numbers[1], numbers[2], floor, marginal)


@inner
def _net_cost(
    location: Location, arcs: Arcs, j: int, worth: Floats, price: float
) -> tuple[float, float]:
    """Return v and π: the least price at which the requests that gain more fit the site."""
    own = slice(arcs.first[j], arcs.first[j + 1])
    point, cost, demand, gain = arcs.point[own], arcs.cost[own], arcs.demand[own], arcs.gain[own]
    floor, capacity, marginal = arcs.floor[j], location.capacity[j], arcs.marginal[j]
    for arc in range(len(gain)):
        gain[arc] = worth[point[arc]] - cost[arc]
    price = max(gain[marginal], floor) if marginal >= 0 else price
    while True:  # each step goes to the next gain, and never back
        load = tied = surplus = 0.0
        for arc in range(len(gain)):
            load += demand[arc] * (gain[arc] > price)
            tied += demand[arc] * (gain[arc] == price)
            surplus += demand[arc] * max(gain[arc] - price, 0.0)
        if load <= capacity and (load + tied >= capacity - _FULL or price == floor):
            arcs.marginal[j] = marginal
            return location.fixed[j] - price * capacity - surplus, price
        sign = 1.0 if load > capacity else -1.0
        marginal, nearest = -1, np.inf if load > capacity else price - floor
        for arc in range(len(gain)):
            distance = sign * (gain[arc] - price)
            distance = distance if distance > 0.0 else np.inf
            marginal, nearest = arc if distance < nearest else marginal, min(distance, nearest)
        price = gain[marginal] if marginal >= 0 else floor


@inner
def _serve(
    location: Location, arcs: Arcs, j: int, price: float, z: float, unserved: Floats
) -> None:
    """Take the share of each access point's requests that a site serves from `unserved`."""
    own, room, tied = slice(arcs.first[j], arcs.first[j + 1]), location.capacity[j], 1e-300
    point, demand, gain = arcs.point[own], arcs.demand[own], arcs.gain[own]
    for arc in range(len(gain)):
        room -= demand[arc] * (gain[arc] > price)
        tied += demand[arc] * (gain[arc] == price)
    part = min(room / tied, 1.0) if price else 0.0
    for arc in range(len(gain)):
        unserved[point[arc]] -= z * ((gain[arc] > price) + part * (gain[arc] == price))


@inner
def _sort_again(order: Ints, key: Floats) -> None:
    """Insertion sort, which is quick on an order that is nearly right."""
    for position in range(1, len(order)):
        item, slot = order[position], position
        while slot and key[order[slot - 1]] > key[item]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = item
