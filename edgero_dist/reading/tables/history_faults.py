"""What is wrong or doubtful in a history's values, and the options that settle it."""

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.names import Names
from edgero_dist.reading.notes import Doubt, listing, quoted
from edgero_dist.reading.tables.history_columns import PLACE_WORDS, Long, Wide, recur
from edgero_dist.reading.tables.periods import Periods
from edgero_dist.reading.tables.resampling import (
    JUMP,
    Samples,
    Series,
    as_duration,
    usual_step,
)
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.zones import zone_that_skips
from edgero_dist.wording import counted

_FEWEST_RISES = 4
_FEWEST_RISES_ALONE = 24
"""One place may rise for half a day by itself, but hardly for a whole one."""


def leaving_out(table: InputTable, layout: Wide | Long, name: str) -> str:
    """Return the `read` section that leaves out a place."""
    if isinstance(layout, Long):
        return table.exclusion(layout.place, name)
    return table.advice(ignore=[name])


def refuse_unlabelled_totals(table: InputTable, values: Floats) -> None:
    earlier, last = values[:-1], values[-1]
    if len(earlier) >= 5 and last.any() and np.allclose(earlier.sum(axis=0), last, rtol=1e-6):
        option = "ignore" if table.sheet.row_noun == "column" else "skip_rows"
        raise InputError(
            f"{table.file}, {table.row_title(-1)}: it holds the sums of all periods before it, so "
            "these look like totals. To leave them out, write "
            f"{table.advice(**{option: table.lines[-1:]})}."
        )


def repeat_fault(table: InputTable, layout: Wide | Long, repeat: tuple[int, int]) -> InputError:
    """Name what tells two rows of one time and place apart, as that is the likely cause."""
    row, first = repeat
    is_long = isinstance(layout, Long)
    at = layout.place if isinstance(layout, Long) else layout.times[-1]
    what = "time and place" if is_long else "time"
    problem = f"{quoted(table.columns[at][row])} repeats the {what} of {table.row_title(first)}."
    value = layout.value if isinstance(layout, Long) else None
    differing = [c for c in table.used if table.columns[c][row] != table.columns[c][first]]
    labels = [
        c for c in differing if c != value and table.header[c] and (is_long or table.holds_words(c))
    ]
    labels = [c for c in labels if table.count_distinct(c) < len(table.lines)]
    if not differing:
        mend = f"The rows are equal; to count them once, write {table.advice(repeats='mean')}."
    elif labels:
        label, header = labels[0], table.header[labels[0]]
        text = table.columns[label][first]
        mend = (
            f"They differ in {table.title(label)}. If that holds the places, write "
            f"{table.advice(columns={'place': table.reference(label)})}. To keep only "
            f"{quoted(text)}, write {table.advice(where={header: text})}. To add such rows up, "
            f"write {table.advice(repeats='sum')}."
        )
    elif not is_long and recur(table, layout.times):
        mend = (
            f"Most times do, so one column may hold places. {table.choices('place', differing)} "
            f"To add such rows up instead, write {table.advice(repeats='sum')}."
        )
    else:
        mend = (
            f"To add such rows up, write {table.advice(repeats='sum')}; mean, min and max work "
            "too. If the clocks were put back then, give their zone as `timezone` instead."
        )
    if is_long and table.words[at] not in PLACE_WORDS and "place" not in table.roles:
        mend += f" If there is a column per place, write {table.advice(columns={'place': None})}."
    return table.fault(row, at, f"{problem} {mend}")


def _label(table: InputTable, times: list[int], periods: Periods, period: int) -> tuple[int, str]:
    """Return a period's first row, and its time as the table writes it."""
    row = int(np.argmax(periods.of_row == period))
    return row, quoted(" ".join(table.columns[at][row] for at in times))


def gap_fault(
    table: InputTable, layout: Wide | Long, samples: Samples, at: int, start: float
) -> str:
    options, periods, name = table.options, samples.periods, quoted(samples.names.values[at])
    if not len(samples.series[at].known().times):
        mend = f"Fill it in, or write {leaving_out(table, layout, samples.names.values[at])}."
        return str(samples.names.fault(at, f"{name} has no value at all. {mend}"))
    times = periods.times
    period = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
    row, when = _label(table, layout.times, periods, period)
    mend = (
        f"Fill the gap; or write {table.advice(gaps='interpolate')}, or "
        f"{table.advice(gaps='zero')} if there was no demand, or {table.advice(gaps='drop')} to "
        "leave out the whole period."
    )
    step = usual_step([samples.series[place] for place in samples.places])
    if options.every or options.counter:
        problem = f"{name} lacks a sample in the period that follows {when}."
    elif isinstance(layout, Wide):
        return str(table.fault(row, layout.named[at], f"there is no value. {mend}"))
    else:
        lacks = "value" if start in samples.series[at].times else "row"
        problem = f"the period {when} has no {lacks} for {name}."
    if periods.clock and not options.every and step > JUMP * usual_step([Series(times, times)]):
        every = as_duration(max(round(step), 1))
        mend = f"If the places are sampled at different moments, write {table.advice(every=every)}."
    mend = _spring_advice(table, periods, start, step) or mend
    return str(table.fault(row, (layout.times or table.used)[0], f"{problem} {mend}"))


def _spring_advice(table: InputTable, periods: Periods, start: float, step: float) -> str | None:
    """Return the mend for a gap that follows `start`, if it is the hour that summer time skips."""
    if periods.clock != "local" or periods.moments is None:
        return None
    later = periods.moments[periods.moments >= start - step]
    jumps = np.flatnonzero(np.diff(later) > JUMP * step)
    if not len(jumps) or later[jumps[0]] > start + (table.options.every or step):
        return None
    zone = zone_that_skips(later[jumps[0]] + step)
    return zone and (
        f"Clocks go forward then in {zone}. If that is the cause, write "
        f"{table.advice(timezone=zone)}, or your own zone."
    )


def question_jumps(table: InputTable, columns: list[int], periods: Periods) -> None:
    if periods.moments is None or len(steps := np.diff(periods.moments)) == 0:
        return
    if not len(jumps := np.flatnonzero(steps > JUMP * np.median(steps))):
        return
    (_, before), (row, after) = (
        _label(table, columns, periods, jumps[0] + side) for side in (0, 1)
    )
    mend = _spring_advice(table, periods, periods.moments[jumps[0]], float(np.median(steps))) or (
        f"Only the periods listed count; if that is right, write {table.advice(gaps='drop')}. If "
        f"those left out had no demand, write {table.advice(gaps='zero')}."
    )
    problem = f"time jumps from {before} to {after} ({counted(len(jumps), 'gap')} in all)."
    table.notes.append(Doubt(table.fault(row, columns[0], f"{problem} {mend}")))


def question_counters(table: InputTable, names: Names, series: list[Series]) -> None:
    """Warn if all places rise nearly always, or one does so for long. Counters seldom restart."""
    changes = [np.diff(each.known().values) for each in series]
    rises, falls = (np.array([np.sum(sign * change > 0) for change in changes]) for sign in (1, -1))
    rising = (rises >= _FEWEST_RISES) & (10 * falls <= rises)
    if not np.all(rising | (rises + falls == 0)):
        rising &= rises >= _FEWEST_RISES_ALONE
    if rising.any():
        table.doubt(
            f"the demand at {listing(names.take(np.flatnonzero(rising)).values, 3)} hardly ever "
            f"falls, so it may be a counter. If these are running totals, write "
            f"{table.advice(counter=True)}; if not, write {table.advice(counter=False)}."
        )
