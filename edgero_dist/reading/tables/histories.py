"""The `history` and `test_history` tables: demand by period and place, wide or long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import Names
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.counters import summed_counters
from edgero_dist.reading.tables.headers import find_named_header, find_open_header, word
from edgero_dist.reading.tables.history_columns import (
    PLACE_WORDS,
    VALUE_WORDS,
    Long,
    Wide,
    find_columns,
)
from edgero_dist.reading.tables.history_faults import (
    gap_fault,
    leaving_out,
    question_counters,
    question_jumps,
    refuse_unlabelled_totals,
    repeat_fault,
)
from edgero_dist.reading.tables.number_columns import Values, combine
from edgero_dist.reading.tables.numbers import sum_of_others
from edgero_dist.reading.tables.periods import Periods, read_periods
from edgero_dist.reading.tables.resampling import Samples, Series, as_duration, resample
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.table import InputTable, first_repeat
from edgero_dist.reading.tables.time_columns import TIME_WORDS
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class History(ParsedInput):
    """Observed demand: a row per period, a column per name."""

    names: Names
    values: Floats
    faults: Mapping[int, str]
    """The message for each column with a gap or a bad cell, should it be needed."""
    places: tuple[int, ...]
    """The columns that are places, in natural order; the rest count only if asked for by name."""

    def pick(self, columns: Ints) -> Floats:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
        return np.ascontiguousarray(self.values[:, columns])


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
    result = resample(table, periods, series, sound)
    for at in np.flatnonzero(np.isnan(result.values).any(axis=0)).tolist():
        if at not in faults:
            start = result.starts[np.isnan(result.values[:, at]).argmax()]
            faults[at] = gap_fault(table, layout, samples, at, start)
    if not (table.options.gaps or table.options.every or table.options.counter):
        question_jumps(table, layout.times, periods)
    if table.options.counter is None:
        question_counters(table, names.take(sound), [series[at] for at in sound])
    if (total := sum_of_others(result.values[:, places])) is not None:
        name = names.values[places[total]]
        mend = f"If it is a total, write {leaving_out(table, layout, name)}."
        table.doubt(f"{quoted(name)} is the sum of the others. {mend}")
    length = f" of {as_duration(table.options.every)}" if table.options.every else ""
    content = (
        f"{counted(len(result.values), 'period')}{length} at "
        f"{names.take(places).described('place')}"
        f"{', from the rises of counters' if table.options.counter else ''}"
    )
    about = table.parsed(content, f"{form}, {periods.order}")
    return History(names, result.values, faults, tuple(places), **about)


def _open_table(sheet: Sheet) -> InputTable:
    if sheet.options.transpose:
        return _transposed(InputTable(sheet, find_open_header(sheet, {*PLACE_WORDS, *TIME_WORDS})))
    at = find_named_header(sheet, {*PLACE_WORDS, *VALUE_WORDS, *TIME_WORDS})
    header = {word(cell) for cell in sheet.rows[at]}
    if not (header.intersection(PLACE_WORDS) and header.intersection(VALUE_WORDS)):
        at = find_open_header(sheet, {*TIME_WORDS, "t", "name"})
    return InputTable(sheet, at)


def _transposed(table: InputTable) -> InputTable:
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
    return InputTable(sheet, 0)


def _read_wide(table: InputTable, layout: Wide) -> Samples:
    rows = np.arange(len(table.lines))
    periods = Periods(rows, None, None, True, "in file order")
    if layout.times:
        read = read_periods(table, layout.times, np.zeros_like(rows))
        repeat = None if table.options.repeats else first_repeat(read.of_row)
        if repeat and not read.may_recur:
            raise repeat_fault(table, layout, repeat)
        periods = periods if repeat else read
    columns = layout.named
    names = table.header_names(columns)
    values, faults = Values(table).block(columns, empty=math.nan)
    places = [position for position in names.natural_order() if columns[position] in layout.places]
    if not table.options.counter:
        refuse_unlabelled_totals(table, values[:, places])
    times, how = periods.times, table.options.repeats
    order = np.argsort(periods.of_row)
    series = [
        Series(times, combine(periods.of_row, column, len(times), how) if how else column[order])
        for column in values.T
    ]
    return Samples(periods, names, series, places, faults, "wide")


def _read_long(table: InputTable, layout: Long) -> Samples:
    names, place_of = table.grouped_names(layout.place)
    periods = read_periods(table, layout.times, place_of)
    keys = place_of * periods.count + periods.of_row
    if not table.options.repeats and (repeat := first_repeat(keys)):
        raise repeat_fault(table, layout, repeat)
    distinct, groups = np.unique(keys, return_inverse=True)
    numbers = Values(table).column(layout.value, empty=math.nan)
    if table.options.counter and table.options.repeats == "sum":
        others = [at for at in table.used if at not in (*layout.times, layout.place, layout.value)]
        values = summed_counters(table, others, place_of, periods.of_row, groups, numbers)
    else:
        values = combine(groups, numbers, len(distinct), table.options.repeats or "max")
    ends = np.searchsorted(distinct, periods.count * np.arange(1, len(names)))
    times = periods.times[distinct % periods.count]
    series = list(map(Series, np.split(times, ends), np.split(values, ends)))
    place, value = table.title(layout.place), table.title(layout.value)
    form = f"long, with places in {place} and demand in {value}"
    return Samples(periods, names, series, names.natural_order(), {}, form)
