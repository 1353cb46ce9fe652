"""Running totals, which restart from 0 now and then."""

import math
from itertools import combinations

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.tables.number_columns import combine
from edgero_dist.reading.tables.table import MOST_COLUMNS_OF_A_LONG_TABLE, InputTable
from edgero_dist.wording import counted


def summed_counters(
    table: InputTable,
    others: list[int],
    place_of: Ints,
    period_of: Ints,
    groups: Ints,
    totals: Floats,
) -> Floats:
    """Add up a place's counters, such as one for each status code, into one that never falls.

    Each restarts and begins on its own, so their rises are added, not their values. `groups`
    numbers the pairs of a place and a period, and the result has a value for each.
    """
    known = np.flatnonzero(~np.isnan(totals))
    counter_of = _counter_of(table, others, place_of, period_of)
    order = known[np.lexsort((period_of[known], counter_of[known]))]
    rises = np.full(len(totals), math.nan)
    rises[order] = np.append(0, increments(totals[order]))[: len(order)]
    firsts = np.flatnonzero(np.diff(counter_of[order], prepend=-1))
    rises[order[firsts]] = 0.0
    note_restarts(table, np.split(totals[order], firsts[1:]))
    summed = combine(groups, rises, groups.max() + 1, "sum")
    # The running total goes on across places, which shifts a place's values but not its rises.
    running = np.cumsum(np.bincount(groups, np.nan_to_num(rises)))
    return np.where(np.isnan(summed), math.nan, running)


def _counter_of(table: InputTable, others: list[int], place_of: Ints, period_of: Ints) -> Ints:
    """Number the counters by the fewest further columns that tell a period's rows apart."""
    labels = sorted(others, key=table.count_distinct)[:MOST_COLUMNS_OF_A_LONG_TABLE]
    labels = [at for at in labels if 1 < table.count_distinct(at) <= np.bincount(period_of).max()]
    for columns in ((), *combinations(labels, 1), *combinations(labels, 2), labels):
        numbers: dict[tuple[object, ...], int] = {}
        keys = zip(place_of.tolist(), *(table.columns[at] for at in columns), strict=True)
        counter_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        if len(np.unique(counter_of * (period_of.max() + 1) + period_of)) == len(counter_of):
            return counter_of
    raise table.options.fault(
        "repeats",
        f"is sum, but no column of {table.file} tells the counters of one place apart. If rows "
        f"were only sent twice, write {table.advice(repeats='max')}.",
    )


def increments(totals: Floats) -> Floats:
    """Return a counter's rise at each sample. A fall means that it restarted at 0."""
    changes = np.diff(totals)
    return np.where(changes < 0, totals[1:], changes)


def note_restarts(table: InputTable, counters: list[Floats]) -> None:
    resets, odd = 0, False
    for values in counters:
        changes = np.diff(values)
        resets += int(np.sum(changes < 0))
        odd |= bool(np.any(values[1:][changes < 0] > 2 * changes.max(initial=0)))
    note = f"took {counted(resets, 'fall')} of a counter for a restart from 0."
    if odd:
        table.doubt(f"{note} That gives a period far more demand than any other; check the data.")
    elif resets:
        table.note(note)
