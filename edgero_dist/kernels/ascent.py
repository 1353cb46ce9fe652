"""A cheap hunt for demand that a plan handles badly: best prices for a demand, and back again."""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner, kernel
from edgero_dist.kernels.cuts import Market, make_cuts
from edgero_dist.kernels.deviations import Deviations, farthest, indices, sort_falling
from edgero_dist.problem.arrays import Flags, Floats, Ints

_STEPS = 4


class Adversary(NamedTuple):
    """What may happen: demand from the set, and `failures` of the first `sites` nodes."""

    centres: Floats
    deviations: Deviations
    sites: int
    failures: int


class Pool(NamedTuple):
    """Scenarios that mattered lately."""

    demands: Floats
    failed: Flags
    recent: Ints
    """Rows, the most recently useful first."""
    size: Ints
    """One number: how many rows are filled."""


def new_pool(room: int, first: Floats, nodes: int) -> Pool:
    demands, failed = np.empty((room, len(first))), np.empty((room, nodes), bool)
    pool = Pool(demands, failed, np.arange(room, dtype=np.int64), np.zeros(1, np.int64))
    remember(pool, first, np.zeros(nodes, bool))
    return pool


@kernel
def remember(pool: Pool, demand: Floats, failed: Flags) -> None:
    """Put a scenario first in the pool, in place of itself or of the stalest."""
    place = -1
    for position in range(pool.size[0]):
        row, same = pool.recent[position], True
        for i in range(len(demand)):
            same = same and pool.demands[row, i] == demand[i]
        for j in range(len(failed)):
            same = same and pool.failed[row, j] == failed[j]
        if same:
            place = position
            break
    if place < 0:
        pool.size[0] = min(pool.size[0] + 1, len(pool.recent))
        place = pool.size[0] - 1
    row = pool.recent[place]
    for position in range(place, 0, -1):
        pool.recent[position] = pool.recent[position - 1]
    pool.recent[0] = row
    for i in range(len(demand)):
        pool.demands[row, i] = demand[i]
    for j in range(len(failed)):
        pool.failed[row, j] = failed[j]


@inner
def _height(cut: Floats, placed: Floats, capacity: Floats) -> float:
    nodes = len(placed)
    height = cut[2 * nodes]
    for j in range(nodes):
        height += cut[j] * placed[j] + cut[nodes + j] * capacity[j]
    return height


@kernel
def hunt(
    market: Market,
    adversary: Adversary,
    pool: Pool,
    shift: float,
    placed: Floats,
    capacity: Floats,
    level: float,
    width: int,
    smoothed: Floats,
) -> tuple[Floats, float]:
    """Return cuts on T − shift·Σλ that pass `level` at a plan, and the greatest value found.

    It tries the `width` freshest scenarios of the pool, then climbs from the worst of them. One
    more cut is taken at `smoothed`, a running mean of z, with the purchase that suits it best:
    that damps the zigzag of the master's points.
    """
    points, nodes = market.delays.shape
    tried = min(width, pool.size[0])
    cuts, free = np.empty((tried + 2, 2 * nodes + 1)), np.zeros(nodes)
    slope, gain, order = np.empty(points), np.empty(points), indices(points)
    best_slope, loss = np.empty(points), np.empty(nodes)
    demand, failed = np.empty((1, points)), np.empty(nodes, np.bool_)
    worst, worst_failed = np.empty(points), np.empty(nodes, np.bool_)
    best, count, climbed = -np.inf, 0, False
    for attempt in range(tried + _STEPS):
        if attempt < tried:
            row = pool.recent[attempt]
            for i in range(points):
                demand[0, i] = pool.demands[row, i]
            for j in range(nodes):
                failed[j] = pool.failed[row, j]
        else:
            _reply(adversary, best_slope, loss, order, gain, demand[0], failed)
            same = True
            for i in range(points):
                same = same and demand[0, i] == worst[i]
            for j in range(nodes):
                same = same and failed[j] == worst_failed[j]
            if same:
                break
        cut = make_cuts(market, shift, placed, capacity, free, failed, demand, slope)[0]
        height = _height(cut, placed, capacity)
        improves = height > best + 1e-11
        if attempt >= tried and not improves:
            break
        if improves:
            best = height
            for i in range(points):
                worst[i], best_slope[i] = demand[0, i], slope[i]
            for j in range(nodes):
                worst_failed[j] = failed[j]
                loss[j] = -cut[j] * placed[j] - cut[nodes + j] * capacity[j]
                loss[j] = np.inf if failed[j] and placed[j] > 0 else loss[j] + 1e-9 * capacity[j]
        if height > level:
            count -= climbed  # the top of a climb stands for its steps
            climbed = attempt >= tried
            for k in range(len(cut)):
                cuts[count, k] = cut[k]
            count += 1
    for j in range(nodes):
        smoothed[j] = 0.5 * (smoothed[j] + placed[j]) if smoothed[j] + placed[j] > 0.006 else 0.0
    if best > level:
        remember(pool, worst, worst_failed)
        for j in range(nodes):
            loss[j] = market.limit[j] * smoothed[j]
        for i in range(points):
            demand[0, i] = worst[i]
        cut = make_cuts(market, shift, smoothed, loss, market.rent, worst_failed, demand, slope)[0]
        for k in range(len(cut)):
            cuts[count, k] = cut[k]
        count += 1
    return cuts[:count], best


@kernel
def _reply(
    adversary: Adversary,
    slope: Floats,
    loss: Floats,
    order: Ints,
    gain: Floats,
    demand: Floats,
    failed: Flags,
) -> None:
    """Write the demand and the failures that are worst at given prices."""
    centres = adversary.centres
    centre, most = 0, -np.inf
    for row in range(len(centres)):
        total = 0.0
        for i in range(len(slope)):
            total += centres[row, i] * slope[i]
        if total > most:
            centre, most = row, total
    farthest(adversary.deviations, centres[centre], slope, order, gain, demand)
    sites = indices(adversary.sites if adversary.failures else 0)
    sort_falling(sites, loss)
    for j in range(len(failed)):
        failed[j] = False
    for rank in range(min(adversary.failures, len(sites))):
        failed[sites[rank]] = True
