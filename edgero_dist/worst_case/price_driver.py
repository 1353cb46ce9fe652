"""The exact search for the demand and failures that are worst for a plan.

A search is a generator. It yields what it knows after each batch of work, so that its caller can
keep the clock, stop as soon as the bound is good enough, and come back for more.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np

from edgero_dist.kernels.cuts import Adversary, Routes, make_cuts
from edgero_dist.kernels.narrowing import Subproblem
from edgero_dist.kernels.price_search import PriceSearch
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.worst_case.recourse import UNLIMITED, Capacity, Recourse

_EXACT = 1e-11
_ROUTINGS_PER_BOX = 4
_WIDEST_COST = 1e5
"""Beside a route that costs more units than this, the weights that matter are too close to 1."""
_ROUNDING = 3e-11
"""Of a price, per node on its path and relative to the largest cost. It is far above what the
network simplex takes for a tie."""


@dataclass(frozen=True, eq=False)
class Finding:
    """The worst scenario found, its value, and a proven bound on every scenario's value."""

    demand: Floats
    failed: Flags
    value: float = -math.inf
    bound: float = math.inf
    work: int = 0
    """Routings spent so far."""


def search_worst_case(
    recourse: Recourse, routes: Routes, capacity: Capacity, gap: float, start: Finding
) -> Iterator[Finding]:
    """Search every demand and every largest set of failures, until within `gap` of the bound.

    `start` is the worst scenario known. Whatever survives must be able to serve all demand.
    """
    if recourse.adversary.deviations.gamma == 0 or not capacity.total.any():
        return _route_each_centre(recourse, routes, capacity, start)
    return _search_prices(recourse, routes, capacity, gap, start)


def _failure_sets(capacity: Floats, adversary: Adversary) -> tuple[Iterator[tuple[int, ...]], int]:
    """Return the sets of k open sites, largest first, and their count. Fewer are never worse."""
    if not adversary.failures:
        return iter([()]), 1
    largest = np.argsort(-capacity[: adversary.sites], kind="stable")
    open_sites = largest[capacity[largest] > 0].tolist()
    failures = min(adversary.failures, len(open_sites))
    return combinations(open_sites, failures), math.comb(len(open_sites), failures)


def _route_each_centre(
    recourse: Recourse, routes: Routes, capacity: Capacity, found: Finding
) -> Iterator[Finding]:
    """Cost is convex in demand, so the worst of a hull is one of its corners."""
    adversary, batch_size = recourse.adversary, recourse.settings.batch_size
    centres, placed = adversary.centres, (capacity.total > 0).astype(float)
    points, count = routes.cost.shape
    sets, set_count = _failure_sets(capacity.total, adversary)
    scenarios = ((down, row) for down in sets for row in range(len(centres)))
    prices, bound = np.zeros(count + 1), -math.inf
    while batch := list(islice(scenarios, batch_size(points, int(placed.sum())))):
        downs, rows = zip(*batch, strict=True)
        table = np.zeros((len(batch), points + 2 * count + 1))
        table[:, :points], table[:, points + count :] = centres[list(rows)], prices
        np.put_along_axis(table, points + np.array(downs, int), 1.0, axis=1)
        _, values, _ = make_cuts(
            routes, adversary, placed, capacity.reserved, 0 * placed, table, 0, 0.0
        )
        worst = table[values.argmax()]
        prices, bound = worst[points + count :], max(bound, values.max())
        if found.value < bound < math.inf:
            found = Finding(
                worst[:points], worst[points : points + count] > 0, bound, work=found.work
            )
        found = replace(found, work=found.work + len(batch))
        if found.work < set_count * len(centres):
            yield found
    yield replace(found, bound=max(bound, found.value))


def _search_prices(
    recourse: Recourse, routes: Routes, capacity: Capacity, gap: float, found: Finding
) -> Iterator[Finding]:
    """Run one price search per set of failures and centre, always the one of greatest bound."""
    adversary, settings = recourse.adversary, recourse.settings
    sets, unopened = _failure_sets(capacity.total, adversary)
    unopened *= len(adversary.centres)
    subproblems = ((down, centre) for down in sets for centre in adversary.centres)
    memory, closed = settings.box_memory // unopened, -math.inf
    waiting: list[tuple[float, int, int, PriceSearch, Flags]] = []
    nodes = int(np.count_nonzero(capacity.total))
    batch = min(settings.exact_boxes, settings.batch_size(len(routes.cost), nodes))
    # Until each search has begun there is no bound, so with many the first batches are short.
    first_batch = min(batch, max(nodes, 10 * batch // unopened))
    unit = _separating_unit(routes, capacity, recourse.cost_at_bound)
    scale = unit or 1.0
    while unopened or waiting:
        size = first_batch if unopened else batch
        if unopened:
            unopened -= 1
            (down, centre), ticket, examined = next(subproblems), unopened, 0
            failed = np.zeros(len(capacity.total), bool)
            failed[list(down)] = True
            problem = _subproblem(routes, capacity, failed, centre, recourse.busiest.sum(), unit)
            search = PriceSearch(problem, adversary.deviations, memory)
        else:
            _, ticket, examined, search, failed = heapq.heappop(waiting)
        allowed = gap if examined >= settings.exact_boxes else _EXACT
        known = found.value / scale
        best, boxes = search.advance(size, known, allowed / scale)
        has_risen, best, own = best > known, best * scale, search.bound * scale
        if search.has_ended:
            closed = max(closed, own)
        else:
            heapq.heappush(waiting, (-own, ticket, examined + boxes, search, failed))
        best = best if has_risen else found.value
        bound = math.inf if unopened else max(closed, best, -waiting[0][0] if waiting else best)
        if has_risen:
            found = Finding(search.demand.copy(), failed, best, work=found.work)
        found = replace(found, bound=bound, work=found.work + _ROUTINGS_PER_BOX * boxes)
        yield found


def _separating_unit(routes: Routes, capacity: Capacity, at_bound: float) -> float | None:
    """Return a unit of cost that makes the search with a delay bound separable, if there is one.

    It is what a request costs at exactly the bound, if every node's cost is that of its delay.
    """
    if not len(routes.lateness):
        return None
    usable = (routes.cost < np.inf) & (capacity.total > 0)
    largest = max(routes.cost.max(where=usable, initial=0.0), routes.rent.max(initial=0.0))
    if not largest / _WIDEST_COST < at_bound < math.inf:
        return None
    limited = usable & (capacity.reserved < UNLIMITED)
    delays = routes.lateness[limited] + 1
    is_separable = np.allclose(routes.cost[limited] / at_bound, delays, rtol=1e-14, atol=1e-14)
    return at_bound if is_separable else None


def _subproblem(
    routes: Routes, plan: Capacity, failed: Flags, centre: Floats, most: float, unit: float | None
) -> Subproblem:
    """Keep the nodes that have capacity. `unit` is the one that separates, if any does."""
    if unit:
        routes = routes._replace(cost=routes.cost / unit, rent=routes.rent / unit)
    alive, on_demand = (plan.total > 0) & ~failed, np.empty((2, 0))
    if not alive.any():  # then there is no demand either, and one node may stand for all
        free = np.zeros((len(centre), 1))
        return Subproblem(
            free, np.empty((0, 0)), 0.0, np.ones(1), centre, True, _ROUNDING, on_demand, False
        )
    cost, capacity = routes.cost.compress(alive, axis=1), plan.total[alive]
    usable = cost < np.inf
    is_ample = bool(usable.all())
    if is_ample:  # A plan may fall short of the `most` demand by rounding.
        capacity = capacity + max(most - capacity.sum(), 0.0)
    else:
        cost[~usable.any(axis=1)] = 0.0  # whoever reaches no node has no demand
    if (
        routes.rent.any()
        and (extra := (plan.total - plan.reserved)[alive] * (routes.rent[alive] > 0)).any()
    ):
        on_demand, capacity = np.array([routes.rent[alive] * (extra > 0), extra]), capacity - extra
    slope = routes.lateness
    if len(slope):
        slope = np.subtract(slope.compress(alive, axis=1), cost, np.zeros(cost.shape), where=usable)
    largest = np.abs(cost).max(where=usable, initial=on_demand[0].max(initial=1.0))
    if len(slope):
        largest = max(largest, np.abs(slope).max())
    margin = _ROUNDING * len(capacity) * float(largest)
    return Subproblem(
        cost, slope, routes.allowance, capacity, centre, is_ample, margin, on_demand, bool(unit)
    )
