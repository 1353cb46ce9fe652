"""A dense simplex tableau over a few of an LP's rows, and the dual simplex steps on it.

The LP is min cost·x with lower ≤ (x, A·x) ≤ upper, every bound finite. A *variable* is a column
of x or, after those, the activity of a row of A. The tableau writes each basic variable as a
linear function of the nonbasic ones. As all bounds are finite, any basis is dual feasible once
each nonbasic variable sits at the bound that its reduced cost favours. So the dual simplex method
alone can resume after any change of bounds or rows.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.kernels.compiler import inner
from edgero_dist.problem.arrays import Flags, Floats, Ints

PRIMAL_TOLERANCE = 1e-10
_DUAL_TOLERANCE = 1e-12
_LEAST_PIVOT = 1e-10
"""Relative to the largest entry of its row. Anything smaller is taken for rounding error."""

HEIGHT, ROW_COUNT, STALE_PIVOTS, PIVOTS, SOLVES = range(5)
"""What `Lp.counts` holds: rows of the tableau, rows of A, pivots since the tableau was last
computed from A, pivots in all, and solves in all."""
OPTIMAL, CUT_OFF, STUCK = -1, -2, -3
"""How `optimise` ends, unless it returns a row of the tableau that shows infeasibility."""


class Lp(NamedTuple):
    matrix: Floats
    """A, transposed: columns × room for rows."""
    cost: Floats
    lower: Floats
    upper: Floats
    value: Floats
    """With `lower` and `upper`, one entry per variable."""
    dual: Floats
    """Per variable, after a solve: a column's reduced cost, or a row's multiplier."""
    tableau: Floats
    basic: Ints
    """The variable of each row of the tableau."""
    nonbasic: Ints
    """The variable of each column of the tableau."""
    reduced: Floats
    """The reduced cost of each column of the tableau."""
    loaded: Flags
    """Per row of A, whether the tableau holds its activity."""
    last_bound: Ints
    """Per row of A, the last solve that ended with it at a bound."""
    scale: Floats
    """Per row of A, what it was divided by."""
    counts: Ints


@inner
def pivot(lp: Lp, row: int, column: int) -> None:
    """Exchange a basic variable for a nonbasic one. No value changes."""
    tableau, reduced = lp.tableau, lp.reduced
    source, inverse = tableau[row], 1.0 / tableau[row, column]
    for c in range(len(source)):
        source[c] *= -inverse
    source[column] = inverse
    for r in range(lp.counts[HEIGHT] + 1):
        target = tableau[r] if r < lp.counts[HEIGHT] else reduced
        factor = target[column]
        if r != row and factor != 0.0:
            target[column] = 0.0
            for c in range(len(source)):
                target[c] += factor * source[c]
    lp.basic[row], lp.nonbasic[column] = lp.nonbasic[column], lp.basic[row]
    lp.counts[STALE_PIVOTS] += 1
    lp.counts[PIVOTS] += 1


@inner
def move(lp: Lp, column: int, to: float) -> None:
    """Set a nonbasic variable, and let the basic ones follow."""
    step = to - lp.value[lp.nonbasic[column]]
    if step != 0.0:
        lp.value[lp.nonbasic[column]] = to
        for r in range(lp.counts[HEIGHT]):
            lp.value[lp.basic[r]] += step * lp.tableau[r, column]


@inner
def load(lp: Lp, row: int) -> None:
    """Give the tableau a row of A, whose activity becomes basic."""
    columns, height = len(lp.cost), lp.counts[HEIGHT]
    target = lp.tableau[height]
    for c in range(columns):
        target[c] = lp.matrix[lp.nonbasic[c], row] if lp.nonbasic[c] < columns else 0.0
    for r in range(height):
        factor = lp.matrix[lp.basic[r], row] if lp.basic[r] < columns else 0.0
        if factor != 0.0:
            source = lp.tableau[r]
            for c in range(columns):
                target[c] += factor * source[c]
    lp.basic[height], lp.loaded[row] = columns + row, True
    lp.counts[HEIGHT] += 1


@inner
def unload(lp: Lp, position: int) -> None:
    """Take a basic activity out of the tableau; the last row takes its position."""
    lp.counts[HEIGHT] -= 1
    last = lp.counts[HEIGHT]
    lp.loaded[lp.basic[position] - len(lp.cost)] = False
    lp.basic[position] = lp.basic[last]
    for c in range(len(lp.cost)):
        lp.tableau[position, c] = lp.tableau[last, c]


@inner
def optimise(lp: Lp, cutoff: float, ratio: Floats) -> int:
    """Pivot until no basic variable is out of bounds, or the objective reaches `cutoff`.

    `ratio` is room for one number per column.
    """
    value, lower, upper, columns = lp.value, lp.lower, lp.upper, len(lp.cost)
    for c in range(columns):
        v = lp.nonbasic[c]
        if abs(lp.reduced[c]) > 10 * _DUAL_TOLERANCE:
            move(lp, c, lower[v] if lp.reduced[c] > 0.0 else upper[v])
        else:
            move(lp, c, lower[v] if value[v] - lower[v] <= upper[v] - value[v] else upper[v])
    for _ in range(200 + 20 * columns):  # more than this is cycling
        objective = 0.0
        for c in range(columns):
            objective += lp.cost[c] * value[c]
        if objective >= cutoff:
            return CUT_OFF
        row = _leaving_row(lp)
        if row < 0:
            return OPTIMAL
        v = lp.basic[row]
        target = lower[v] if value[v] < lower[v] else upper[v]
        column = _entering_column(lp, row, target, ratio)
        if column < 0:
            return row
        entering = lp.nonbasic[column]
        move(lp, column, value[entering] + (target - value[v]) / lp.tableau[row, column])
        value[v] = target
        pivot(lp, row, column)
    return STUCK


@inner
def _leaving_row(lp: Lp) -> int:
    """Steepest edge: the row whose violation is greatest for its length, or -1."""
    best, most, columns = -1, 0.0, len(lp.cost)
    for r in range(lp.counts[HEIGHT]):
        v = lp.basic[r]
        violation = max(lp.lower[v] - lp.value[v], lp.value[v] - lp.upper[v])
        if violation > PRIMAL_TOLERANCE / 2:
            entries = lp.tableau[r]
            a = b = c = d = 1e-30  # four sums, so that the processor can overlap them
            for k in range(columns // 4):
                a += entries[4 * k] * entries[4 * k]
                b += entries[4 * k + 1] * entries[4 * k + 1]
                c += entries[4 * k + 2] * entries[4 * k + 2]
                d += entries[4 * k + 3] * entries[4 * k + 3]
            for k in range(columns - columns % 4, columns):
                a += entries[k] * entries[k]
            score = violation * violation / (a + b + c + d)
            if score > most:
                best, most = r, score
    return best


@inner
def _entering_column(lp: Lp, row: int, target: float, ratio: Floats) -> int:
    """The ratio test: the column that brings a row's variable to `target` at least cost, or -1.

    A column that cannot get it there alone is flipped to its other bound, and the test goes on.
    Among columns whose ratios tie within the tolerance, the largest pivot wins (Harris).
    """
    value, lower, upper, entries = lp.value, lp.lower, lp.upper, lp.tableau[row]
    leaving, largest = lp.basic[row], 0.0
    direction = 1.0 if target > value[leaving] else -1.0
    for c in range(len(entries)):
        largest = max(largest, abs(entries[c]))
    for c in range(len(entries)):
        v, ratio[c] = lp.nonbasic[c], np.inf
        inward = 1.0 if value[v] == lower[v] else -1.0
        if upper[v] > lower[v] and direction * inward * entries[c] > _LEAST_PIVOT * largest:
            ratio[c] = max(inward * lp.reduced[c], 0.0) / abs(entries[c])
    while True:
        reach = np.inf
        for c in range(len(entries)):
            if ratio[c] < reach:
                reach = min(reach, ratio[c] + _DUAL_TOLERANCE / abs(entries[c]))
        if reach == np.inf:
            return -1
        column = -1
        for c in range(len(entries)):
            if ratio[c] <= reach and (column < 0 or abs(entries[c]) > abs(entries[column])):
                column = c
        v = lp.nonbasic[column]
        missing = direction * (target - value[leaving])
        if (upper[v] - lower[v]) * abs(entries[column]) >= missing - PRIMAL_TOLERANCE / 2:
            return column
        move(lp, column, upper[v] if value[v] == lower[v] else lower[v])
        ratio[column] = np.inf
