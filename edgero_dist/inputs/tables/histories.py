"""The `history` and `test_history` tables: demand by period and place, wide or long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import Names
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.read_options import ReadOptions
from edgero_dist.inputs.tables.headers import find_named_header, find_open_header, word
from edgero_dist.inputs.tables.history_columns import (
    PLACE_WORDS,
    VALUE_WORDS,
    Long,
    Wide,
    find_columns,
    recur,
)
from edgero_dist.inputs.tables.numbers import sum_of_others
from edgero_dist.inputs.tables.periods import Periods, read_periods
from edgero_dist.inputs.tables.resampling import JUMP, Series, as_duration, resample, usual_step
from edgero_dist.inputs.tables.sheets import Sheet
from edgero_dist.inputs.tables.table import Table, first_repeat
from edgero_dist.inputs.tables.time_columns import TIME_WORDS
from edgero_dist.inputs.tables.values import Values, combine
from edgero_dist.inputs.tables.zones import zone_that_skips
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

_FEWEST_RISES_OF_A_COUNTER = 4


@dataclass(frozen=True, eq=False)
class History:
    """Observed demand: a row per period, a column per name."""

    names: Names
    values: Floats
    faults: Mapping[int, str]
    """The message for each column with a gap or a bad cell, should it be needed."""
    places: tuple[int, ...]
    """The columns that are places, in natural order; the rest count only if asked for by name."""
    options: ReadOptions
    summary: str
    notes: tuple[str, ...]

    def pick(self, columns: Ints) -> Floats:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
        return np.ascontiguousarray(self.values[:, columns])


class _Samples(NamedTuple):
    """What a table holds, whether it is wide or long: a series for each name."""

    periods: Periods
    names: Names
    series: list[Series]
    places: list[int]
    faults: dict[int, str]
    form: str


def read_history(sheet: Sheet) -> History:
    table = _open_table(sheet)
    layout = find_columns(table)
    samples = _read_long(table, layout) if isinstance(layout, Long) else _read_wide(table, layout)
    periods, names, series, places, faults, form = samples
    if table.options.timezone and periods.clock != "utc":
        table.options.refuse_idle(("timezone",), f"{table.file} gives no dates beyond doubt")
    sound = [at for at in places if at not in faults]
    if not sound:
        raise InputError(faults[places[0]])
    result = resample(table, periods, _times(periods), series, sound)
    for at in np.flatnonzero(np.isnan(result.values).any(axis=0)).tolist():
        if at not in faults:
            start = result.starts[np.isnan(result.values[:, at]).argmax()]
            faults[at] = _gap_fault(table, layout, samples, at, start)
    if not (table.options.gaps or table.options.every or table.options.counter):
        table.notes += _jump_doubts(table, layout.times, periods)
    if table.options.counter is None:
        table.notes += _counter_doubts(table, [series[at].known() for at in sound])
    if (total := sum_of_others(result.values[:, places])) is not None:
        name = names.values[places[total]]
        mend = f"If it is a total, write {_leaving_out(table, layout, name)}."
        table.doubt(f"{quoted(name)} is the sum of the others. {mend}")
    length = f" of {as_duration(table.options.every)}" if table.options.every else ""
    summary = (
        f"{table.file} ({table.form}; {form}, {periods.order}): "
        f"{counted(len(result.values), 'period')}{length} at {counted(len(places), 'place')} "
        f"({listing(names.take(places).values, 4)})"
        f"{', from the rises of counters' if table.options.counter else ''}."
    )
    notes = tuple(table.notes)
    return History(names, result.values, faults, tuple(places), sheet.options, summary, notes)


def _leaving_out(table: Table, layout: Wide | Long, name: str) -> str:
    """Return the `read` section that leaves out a place."""
    if isinstance(layout, Long):
        return table.exclusion(layout.place, name)
    return table.advice(ignore=[name])


def _open_table(sheet: Sheet) -> Table:
    if sheet.options.transpose:
        return _transposed(Table(sheet, find_open_header(sheet, {*PLACE_WORDS, *TIME_WORDS})))
    at = find_named_header(sheet, {*PLACE_WORDS, *VALUE_WORDS, *TIME_WORDS})
    header = {word(cell) for cell in sheet.rows[at]}
    if not (header.intersection(PLACE_WORDS) and header.intersection(VALUE_WORDS)):
        at = find_open_header(sheet, {*TIME_WORDS, "t", "name"})
    return Table(sheet, at)


def _transposed(table: Table) -> Table:
    """Turn a table with a row per place into a wide one. Its rows keep their columns' numbers."""
    for role in table.roles.keys() - {"place"}:
        raise table.options.fault(f"columns.{role}", "has no meaning beside transpose. Delete it.")
    worded = [at for at in table.used if table.holds_words(at)]
    place = table.find("place", PLACE_WORDS)
    place = (worded or table.used)[0] if place is None else place
    periods = [at for at in table.used if at != place and at not in worded and table.header[at]]
    options = replace(
        table.options, columns={"time": [1], "place": None}, ignore=(), where={}, exclude={}
    )
    sheet = replace(
        table.sheet,
        options=options,
        form=f"{table.form}, transposed",
        row_noun="column",
        rows=[
            ["time", *table.names(place).values],
            *([table.header[at], *table.columns[at]] for at in periods),
        ],
        lines=[0, *(at + 1 for at in periods)],
    )
    return Table(sheet, 0)


def _times(periods: Periods) -> Floats:
    return np.arange(periods.count, dtype=float) if periods.moments is None else periods.moments


def _named_columns(table: Table) -> list[int]:
    """Return the columns of a wide table that demand may ask for as places."""
    return [at for at in table.used if table.header[at] and at not in table.roles.get("time", ())]


def _read_wide(table: Table, layout: Wide) -> _Samples:
    rows = np.arange(len(table.lines))
    periods = Periods(rows, None, None, True, "in file order")
    if layout.times:
        read = read_periods(table, layout.times, np.zeros_like(rows))
        repeat = None if table.options.repeats else first_repeat(read.of_row)
        if repeat and not read.may_recur:
            raise _repeat_fault(table, layout, repeat)
        periods = periods if repeat else read
    columns = _named_columns(table)
    names = table.header_names(columns)
    values, faults = Values(table).block(columns, empty=math.nan)
    places = [position for position in names.natural_order() if columns[position] in layout.places]
    if not table.options.counter:
        _refuse_unlabelled_totals(table, values[:, places])
    times, how = _times(periods), table.options.repeats
    order = np.argsort(periods.of_row)
    series = [
        Series(times, combine(periods.of_row, column, len(times), how) if how else column[order])
        for column in values.T
    ]
    return _Samples(periods, names, series, places, faults, "wide")


def _refuse_unlabelled_totals(table: Table, values: Floats) -> None:
    earlier, last = values[:-1], values[-1]
    if len(earlier) >= 5 and last.any() and np.allclose(earlier.sum(axis=0), last, rtol=1e-6):
        option = "ignore" if table.sheet.row_noun == "column" else "skip_rows"
        raise InputError(
            f"{table.file}, {table.row_title(-1)}: it holds the sums of all periods before it, so "
            "these look like totals. To leave them out, write "
            f"{table.advice(**{option: table.lines[-1:]})}."
        )


def _read_long(table: Table, layout: Long) -> _Samples:
    names, place_of = table.grouped_names(layout.place)
    periods = read_periods(table, layout.times, place_of)
    keys = place_of * periods.count + periods.of_row
    if not table.options.repeats and (repeat := first_repeat(keys)):
        raise _repeat_fault(table, layout, repeat)
    distinct, groups = np.unique(keys, return_inverse=True)
    numbers = Values(table).column(layout.value, empty=math.nan)
    values = combine(groups, numbers, len(distinct), table.options.repeats or "max")
    ends = np.searchsorted(distinct, periods.count * np.arange(1, len(names)))
    times = _times(periods)[distinct % periods.count]
    series = list(map(Series, np.split(times, ends), np.split(values, ends)))
    place, value = table.title(layout.place), table.title(layout.value)
    form = f"long, with places in {place} and demand in {value}"
    return _Samples(periods, names, series, names.natural_order(), {}, form)


def _repeat_fault(table: Table, layout: Wide | Long, repeat: tuple[int, int]) -> InputError:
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
        mend = f"Most times do, so one column may hold places. {table.choices('place', differing)}"
    else:
        mend = (
            f"To add such rows up, write {table.advice(repeats='sum')}; mean, min and max work "
            "too. If the clocks were put back then, give their zone as `timezone` instead."
        )
    if is_long and table.words[at] not in PLACE_WORDS and "place" not in table.roles:
        mend += f" If there is a column per place, write {table.advice(columns={'place': None})}."
    return table.fault(row, at, f"{problem} {mend}")


def _label(table: Table, times: list[int], periods: Periods, period: int) -> tuple[int, str]:
    """Return a period's first row, and its time as the table writes it."""
    row = int(np.argmax(periods.of_row == period))
    return row, quoted(" ".join(table.columns[at][row] for at in times))


def _gap_fault(table: Table, layout: Wide | Long, samples: _Samples, at: int, start: float) -> str:
    options, periods, name = table.options, samples.periods, quoted(samples.names.values[at])
    if not len(samples.series[at].known().times):
        mend = f"Fill it in, or write {_leaving_out(table, layout, samples.names.values[at])}."
        return str(samples.names.fault(at, f"{name} has no value at all. {mend}"))
    times = _times(periods)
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
        return str(table.fault(row, _named_columns(table)[at], f"there is no value. {mend}"))
    else:
        lacks = "value" if start in samples.series[at].times else "row"
        problem = f"the period {when} has no {lacks} for {name}."
    if periods.clock and not options.every and step > JUMP * usual_step([Series(times, times)]):
        every = as_duration(max(round(step), 1))
        mend = f"If the places are sampled at different moments, write {table.advice(every=every)}."
    mend = _spring_advice(table, periods, start, step) or mend
    return str(table.fault(row, (layout.times or table.used)[0], f"{problem} {mend}"))


def _spring_advice(table: Table, periods: Periods, start: float, step: float) -> str | None:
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


def _jump_doubts(table: Table, columns: list[int], periods: Periods) -> list[str]:
    if periods.moments is None or len(steps := np.diff(periods.moments)) == 0:
        return []
    if not len(jumps := np.flatnonzero(steps > JUMP * np.median(steps))):
        return []
    (_, before), (row, after) = (
        _label(table, columns, periods, jumps[0] + side) for side in (0, 1)
    )
    mend = _spring_advice(table, periods, periods.moments[jumps[0]], float(np.median(steps))) or (
        f"Only the periods listed count; if that is right, write {table.advice(gaps='drop')}. If "
        f"those left out had no demand, write {table.advice(gaps='zero')}."
    )
    problem = f"time jumps from {before} to {after} ({counted(len(jumps), 'gap')} in all)."
    return [Doubt(table.fault(row, columns[0], f"{problem} {mend}"))]


def _counter_doubts(table: Table, series: list[Series]) -> list[str]:
    changes = [np.diff(each.values) for each in series]
    counts = [(np.sum(change > 0), np.sum(change < 0)) for change in changes if change.any()]
    # A counter falls only when it restarts, which is rare.
    if not counts or any(up < _FEWEST_RISES_OF_A_COUNTER or 10 * down > up for up, down in counts):
        return []
    return [
        Doubt(
            f"{table.file}: the demand at every place only ever rises, but for any restart, so it "
            f"may be a counter. If these are running totals, write {table.advice(counter=True)}; "
            f"if not, write {table.advice(counter=False)}."
        )
    ]
