"""Solve an LP with few columns and many dense rows, and check the answer against its data.

Only rows that bind, or lately did, are in the tableau. The others are loaded when a solution
breaks them, so the LP doubles as a pool of cuts. No bound rests on the tableau's arithmetic: it is
computed from A and the multipliers alone, and holds for any multipliers (Neumaier and Shcherbina).
"""

import numpy as np

from edgero_dist.kernels.compiler import allocating, inner, kernel
from edgero_dist.kernels.tableau import (
    CUT_OFF,
    HEIGHT,
    OPTIMAL,
    PRIMAL_TOLERANCE,
    ROW_COUNT,
    SOLVES,
    STALE_PIVOTS,
    STUCK,
    Lp,
    load,
    optimise,
    pivot,
    unload,
)
from edgero_dist.problem.arrays import Floats, Ints

STEEPEST = 1e3
"""An added row with a greater factor is scaled down to it. Its activity could not otherwise be
computed to the tolerance."""
SUM_ERROR = 1e-15
"""The error of a sum, as a share of its terms' sizes."""
_LOADED_AT_ONCE = 24
_SPARE_ROWS = 128
"""Room in the tableau for rows that do not bind."""
_IDLE_SOLVES = 2
"""A row that has not bound for longer than this leaves the tableau."""
_REBUILDS = 4
"""How often one solve may compute the tableau afresh before it gives up."""


def new_lp(cost: Floats, room: int) -> Lp:
    """Return an LP with no rows yet and room for so many. Its columns' bounds are 0."""
    columns = len(cost)
    lower, upper, value, dual = np.zeros((4, columns + room))
    return Lp(
        matrix=np.empty((columns, room)),
        cost=cost,
        lower=lower,
        upper=upper,
        value=value,
        dual=dual,
        tableau=np.empty((columns + _SPARE_ROWS, columns)),
        basic=np.empty(columns + _SPARE_ROWS, np.int64),
        nonbasic=np.arange(columns, dtype=np.int64),
        reduced=cost.copy(),
        loaded=np.zeros(room, np.bool_),
        last_bound=np.zeros(room, np.int64),
        scale=np.ones(room),
        counts=np.zeros(5, np.int64),
    )


def reset_basis(lp: Lp) -> None:
    """Empty the tableau, so that the next solve starts from any values of the columns."""
    lp.nonbasic[:], lp.reduced[:], lp.loaded[:] = np.arange(len(lp.cost)), lp.cost, False
    lp.counts[HEIGHT] = lp.counts[STALE_PIVOTS] = 0


@kernel
def add_rows(lp: Lp, rows: Floats, limits: Floats, box: Floats, permanent: int) -> Ints:
    """Add rows·x ≤ limits, which span the first columns, and return where they were put.

    `box` holds the widest bounds that the columns will ever have. When A is full, a row takes the
    place of the one that has been idle longest, but never of the first `permanent`.
    """
    columns, places = len(lp.cost), np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        place = lp.counts[ROW_COUNT]
        if place < len(lp.loaded):
            lp.counts[ROW_COUNT] += 1
        else:
            place = -1
            for r in range(permanent, len(lp.loaded)):
                if not lp.loaded[r] and (place < 0 or lp.last_bound[r] < lp.last_bound[place]):
                    place = r
        least, scale = 0.0, 1.0
        for c in range(rows.shape[1]):
            scale = max(scale, abs(rows[k, c]) / STEEPEST)
        limit, lp.scale[place] = limits[k] / scale, scale
        for c in range(columns):
            factor = lp.matrix[c, place] = rows[k, c] / scale if c < rows.shape[1] else 0.0
            least += min(factor * box[0, c], factor * box[1, c])
        lp.lower[columns + place] = min(least, limit) - 1.0  # finite, and never reached
        lp.upper[columns + place] = limit
        lp.last_bound[place], places[k] = lp.counts[SOLVES] + 1, place
    return places


@kernel
def solve_lp(lp: Lp, cutoff: float) -> float:
    """Return a proven bound on the optimum: inf if there is no solution, NaN if undecided.

    Below `cutoff` the bound is the optimum, and `lp.value` a solution.
    """
    columns = len(lp.cost)
    ratio, activity = np.empty(columns), np.empty(lp.counts[ROW_COUNT])
    lp.counts[SOLVES] += 1
    _unload_idle(lp, lp.counts[SOLVES] - _IDLE_SOLVES)
    rebuilds = 0
    for _ in range(100 + lp.counts[ROW_COUNT]):  # more rounds of loading than this is cycling
        outcome = optimise(lp, cutoff, ratio)
        if outcome >= 0:
            if _proves_infeasibility(lp, outcome):
                return np.inf
        elif outcome == CUT_OFF:
            bound, error = _dual_bound(lp)
            if bound - error >= cutoff:
                return bound - error
            cutoff = np.inf
            continue
        elif outcome == OPTIMAL and _compute_activity(lp, activity):
            if _load_violated(lp, activity):
                continue
            (bound, error), objective = _dual_bound(lp), 0.0
            for c in range(columns):
                objective += lp.cost[c] * lp.value[c]
            if objective - bound <= PRIMAL_TOLERANCE * (1 + abs(objective)):
                return bound - error
        if rebuilds == _REBUILDS or (outcome != STUCK and not lp.counts[STALE_PIVOTS]):
            break
        rebuilds += 1
        _rebuild(lp, outcome != STUCK)
    return np.nan


@inner
def _unload_idle(lp: Lp, since: int) -> None:
    columns = len(lp.cost)
    for position in range(lp.counts[HEIGHT] - 1, -1, -1):
        if lp.basic[position] >= columns and lp.last_bound[lp.basic[position] - columns] < since:
            unload(lp, position)


@inner
def _compute_activity(lp: Lp, activity: Floats) -> bool:
    """Compute A·x, and return whether the tableau agrees with it."""
    columns = len(lp.cost)
    for r in range(len(activity)):
        activity[r] = 0.0
    for c in range(columns):
        x = lp.value[c]
        if x != 0.0:
            factors = lp.matrix[c]
            for r in range(len(activity)):
                activity[r] += x * factors[r]
    agrees = True
    for r in range(len(activity)):
        if lp.loaded[r]:
            error = abs(activity[r] - lp.value[columns + r])
            agrees &= error <= PRIMAL_TOLERANCE / 2 * (1 + 1e-3 * abs(activity[r]))
        else:
            lp.value[columns + r] = activity[r]
    return agrees


@inner
def _load_violated(lp: Lp, violation: Floats) -> bool:
    """Load the rows that the solution breaks most, and return whether there were any."""
    columns = len(lp.cost)
    if lp.counts[HEIGHT] + _LOADED_AT_ONCE > len(lp.basic):
        _unload_idle(lp, lp.counts[SOLVES] + 2)
    for r in range(len(violation)):
        v = columns + r
        excess = max(lp.lower[v] - lp.value[v], lp.value[v] - lp.upper[v])
        violation[r] = 0.0 if lp.loaded[r] else excess
    for count in range(_LOADED_AT_ONCE):
        row, most = -1, PRIMAL_TOLERANCE / 2
        for r in range(len(violation)):
            if violation[r] > most:
                row, most = r, violation[r]
        if row < 0:
            return count > 0
        violation[row] = 0.0
        load(lp, row)
    return True


@inner
def _dual_bound(lp: Lp) -> tuple[float, float]:
    """Return `_lagrangian` for the tableau's multipliers, and note the rows that bind."""
    columns = len(lp.cost)
    for v in range(columns + lp.counts[ROW_COUNT]):
        lp.dual[v] = lp.cost[v] if v < columns else 0.0
    for c in range(columns):
        v = lp.nonbasic[c]
        if v >= columns:
            lp.last_bound[v - columns] = lp.counts[SOLVES]
            favoured = lp.lower[v] if lp.reduced[c] > 0.0 else lp.upper[v]
            lp.dual[v] = lp.reduced[c] if favoured == lp.value[v] else 0.0
    return _lagrangian(lp)


@inner
def _proves_infeasibility(lp: Lp, position: int) -> bool:
    """Whether a row of the tableau, read as multipliers, proves 0 > 0 (Farkas).

    Large multipliers magnify rounding too, so some row must be broken beyond the tolerance.
    """
    columns, leaving, largest = len(lp.cost), lp.basic[position], 1.0
    sign = -1.0 if lp.value[leaving] < lp.lower[leaving] else 1.0
    for v in range(columns + lp.counts[ROW_COUNT]):
        lp.dual[v] = 0.0
    if leaving >= columns:
        lp.dual[leaving] = -sign
    for c in range(columns):
        v = lp.nonbasic[c]
        if v >= columns:
            multiplier = sign * lp.tableau[position, c]
            favoured = lp.lower[v] if multiplier > 0.0 else lp.upper[v]
            lp.dual[v] = multiplier if favoured == lp.value[v] else 0.0
            largest = max(largest, abs(lp.dual[v]))
    total, error = _lagrangian(lp)
    return total - error > largest * PRIMAL_TOLERANCE / 4


@inner
def _lagrangian(lp: Lp) -> tuple[float, float]:
    """Return the least of (c − Aᵀu)·x + u·s over the bounds on x and on the activities s.

    The second result is what rounding may have added to it, which grows with the multipliers.
    On entry `dual` holds c and u; it leaves with c − Aᵀu in place of c.
    """
    columns, total, size = len(lp.cost), 0.0, 0.0
    for v in range(columns + lp.counts[ROW_COUNT] - 1, -1, -1):
        multiplier = lp.dual[v]
        if multiplier != 0.0:
            term = multiplier * (lp.lower[v] if multiplier > 0.0 else lp.upper[v])
            total, size = total + term, size + abs(term)
            if v >= columns:
                for c in range(columns):
                    lp.dual[c] -= multiplier * lp.matrix[c, v - columns]
    return total, SUM_ERROR * size


@allocating
def _rebuild(lp: Lp, keep_basis: bool) -> None:
    """Compute the tableau afresh from A, which clears the rounding errors of past pivots."""
    columns = len(lp.cost)
    former, enters = np.empty(columns, np.int64), np.empty(columns, np.bool_)
    for c in range(columns):
        former[c], enters[c] = lp.nonbasic[c], True
        lp.nonbasic[c], lp.reduced[c] = c, lp.cost[c]
    for r in range(len(lp.loaded)):
        lp.loaded[r] = False
    lp.counts[HEIGHT] = 0
    for v in former:
        if v < columns:
            enters[v] = False
        elif keep_basis:
            load(lp, int(v) - columns)
    for r in range(lp.counts[HEIGHT]):
        column, largest = -1, 1e-11
        for c in range(columns):
            if enters[c] and abs(lp.tableau[r, c]) > largest:
                column, largest = c, abs(lp.tableau[r, c])
        if column >= 0:
            enters[column] = False
            pivot(lp, r, column)
    for r in range(lp.counts[HEIGHT]):
        total = 0.0
        for c in range(columns):
            total += lp.tableau[r, c] * lp.value[lp.nonbasic[c]]
        lp.value[lp.basic[r]] = total
    lp.counts[STALE_PIVOTS] = 0
