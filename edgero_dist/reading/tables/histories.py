"""`history`, `test_history` and `scenarios`: demand by period and place, wide or long."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import Names
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.counters import without_stale
from edgero_dist.reading.tables.header_faults import question_first_row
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
    question_counters,
    question_jumps,
    question_total_periods,
    refuse_unlabelled_totals,
    repeat_fault,
)
from edgero_dist.reading.tables.number_columns import Values, combine
from edgero_dist.reading.tables.periods import Periods, find_periods, read_times, time_ranks
from edgero_dist.reading.tables.place_series import PlaceSeries
from edgero_dist.reading.tables.probabilities import read_probabilities, set_aside_probability
from edgero_dist.reading.tables.repeated_rows import note_merged, question_equal_rows
from edgero_dist.reading.tables.resampling import Samples, as_duration, resample
from edgero_dist.reading.tables.series import Series, find_labels, number_series, usual_step
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.stated_scales import question_scale
from edgero_dist.reading.tables.table import InputTable, first_repeat
from edgero_dist.reading.tables.time_columns import TIME_WORDS
from edgero_dist.reading.tables.totals import question_totals
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class History(ParsedInput):
    """Observed demand: a row per period, a column per name."""

    names: Names
    values: Floats
    places: tuple[int, ...]
    """The columns that are places, in natural order; the rest count only if asked for by name."""
    probabilities: Floats | None = None

    @property
    def likely_fault(self) -> str | None:
        return next((self.faults[at] for at in self.places if at in self.faults), None)

    def pick(self, columns: Ints) -> Floats:
        self.require(columns)
        return np.ascontiguousarray(self.values[:, columns])


def read_history(sheet: Sheet) -> History:
    options = sheet.options
    table, given_names = _transposed(sheet) if options.transpose else (_open_table(sheet), None)
    chance = set_aside_probability(table)
    layout = find_columns(table)
    samples = _read_long(table, layout) if isinstance(layout, Long) else _read_wide(table, layout)
    if given_names:
        others = [at for at in range(len(given_names)) if at + 1 != chance]
        samples = samples._replace(names=given_names.take(others))
    periods, names, places, faults, form, *_ = samples
    if options.timezone and periods.clock != "utc":
        options.refuse_idle(("timezone",), f"{table.file} gives no dates beyond doubt")
    if faults.keys() >= set(places):
        raise InputError(faults[places[0]])
    result = resample(table, samples)
    for at in np.flatnonzero(np.isnan(result.values).any(axis=0)).tolist():
        if at not in faults:
            faults[at] = gap_fault(table, layout, samples, result, at)
    question_jumps(table, layout.times, periods, result.gaps)
    if options.counter is None:
        question_counters(table, samples)
    in_file_order = sorted(places)
    question_totals(table, names.take(in_file_order), result.values[:, in_file_order].T)
    if chance is None:
        question_total_periods(table, layout.times, samples, result)
    length = f" of {as_duration(options.every)}" if options.every else ""
    content = (
        f"{counted(len(result.values), 'period')}{length} at "
        f"{names.take(places).described('place')}"
        f"{', from the rises of counters' if options.counter else ''}"
    )
    about = table.parsed(content, f"{form}, {periods.order}")
    chances = None if chance is None else read_probabilities(table, chance, periods, result.starts)
    return History(names, result.values, tuple(places), chances, faults=faults, **about)


def _open_table(sheet: Sheet) -> InputTable:
    at = find_named_header(sheet, {*PLACE_WORDS, *VALUE_WORDS, *TIME_WORDS})
    header = {word(cell) for cell in sheet.rows[at]}
    if not (header.intersection(PLACE_WORDS) and header.intersection(VALUE_WORDS)):
        at = find_open_header(sheet, {*TIME_WORDS, "t", "name"})
    return InputTable(sheet, at)


def _transposed(sheet: Sheet) -> tuple[InputTable, Names]:
    """Turn a table with a row per place into a wide one. Its rows keep their columns' numbers."""
    options = sheet.options
    options.refuse_idle(("per", "replicas"), f"{sheet.file} is transposed")
    # A factor by header means a place here.
    common = options.scale.get("", 1.0)
    sheet.options = replace(options, scale={"": common} if options.scale else {})
    table = InputTable(sheet, find_open_header(sheet, {*PLACE_WORDS, *TIME_WORDS}))
    for role in table.roles.keys() - {"place", "unit"}:
        raise options.fault(f"columns.{role}", "has no meaning beside transpose. Delete it.")
    worded = [at for at in table.used if table.holds_words(at)]
    place = table.find("place", PLACE_WORDS)
    place = (worded or table.used)[0] if place is None else place
    periods = [at for at in table.used if at != place and at not in worded and table.header[at]]
    names, scale = table.names(place), dict(options.scale)
    question_scale(table, periods, is_wide=True)
    if "unit" in table.roles:
        factors = np.broadcast_to(Values(table).row_factors, len(names)).tolist()
        for name, factor in zip(names.values, factors, strict=True):
            scale[name] = factor * options.scale.get(name, common)
    columns = {"time": [1], "place": None}
    wide = replace(
        sheet,
        options=replace(
            options, columns=columns, ignore=(), where={}, exclude={}, rename={}, scale=scale
        ),
        form=f"{table.form}, transposed",
        notes=table.notes,
        remarks=[],
        skipped=[],
        row_noun="column",
        rows=[["time", *names.values], *([table.header[at], *table.columns[at]] for at in periods)],
        lines=[0, *(at + 1 for at in periods)],
    )
    return InputTable(wide, 0), names


def _read_wide(table: InputTable, layout: Wide) -> Samples:
    columns, reader = layout.named, Values(table)
    names = table.header_names(columns)
    values, faults = reader.block(columns, empty=math.nan)
    places = [position for position in names.natural_order() if columns[position] in layout.places]
    reader.review(layout.places, is_wide=True)
    rows = np.arange(len(table.lines))
    periods, labels = Periods(rows, None, None, True, "in file order"), list[int]()
    series_of = nowhere = np.zeros_like(rows)
    others = [at for at in table.used if at not in (*layout.times, *layout.places)]
    if layout.times:
        keys = read_times(table, layout.times)
        labels = find_labels(table, others, nowhere, time_ranks(keys), values[:, places[0]])
        series_of = number_series(table, labels, nowhere)
        read = find_periods(table, keys, nowhere, series_of)
        repeat = _unsettled_repeat(table, read.of_row, labels, nowhere)
        if repeat and not read.may_recur:
            raise repeat_fault(table, layout, repeat)
        periods = periods if repeat else read
    _note_repeats(table, periods.of_row, others, labels, series_of)
    if not table.options.counter:
        refuse_unlabelled_totals(table, values[:, places])
    groups, whole = _rows_by_series(series_of, periods), _rows_by_series(nowhere, periods)
    sound = set(places) - faults.keys()
    sources = [
        [_series(table, periods, own, cells, labels) for own in (groups if at in sound else whole)]
        for at, cells in enumerate(values.T)
    ]
    samples = Samples(periods, names, places, faults, "wide")
    return _merged(table, samples, sources, labels)


def _read_long(table: InputTable, layout: Long) -> Samples:
    question_first_row(table)
    (names, place_of), reader = table.grouped_names(layout.place), Values(table)
    keys = read_times(table, layout.times)
    numbers = reader.column(layout.value, empty=math.nan)
    reader.review([layout.value])
    columns = range(len(table.header)) if table.sheet.is_prometheus else table.used
    others = [at for at in columns if at not in (*layout.times, layout.place, layout.value)]
    labels = find_labels(table, others, place_of, time_ranks(keys), numbers)
    series_of = number_series(table, labels, place_of)
    periods = find_periods(table, keys, place_of, series_of)
    if repeat := _unsettled_repeat(table, periods.of_row, labels, place_of):
        raise repeat_fault(table, layout, repeat)
    _note_repeats(table, place_of * periods.count + periods.of_row, others, labels, series_of)
    sources: list[list[Series]] = [[] for _ in names.values]
    for rows in _rows_by_series(series_of, periods):
        sources[place_of[rows[0]]].append(_series(table, periods, rows, numbers, labels))
    place, value = table.title(layout.place), table.title(layout.value)
    form = f"long, with places in {place} and demand in {value}"
    samples = Samples(periods, names, names.natural_order(), {}, form)
    return _merged(table, samples, sources, labels)


def _unsettled_repeat(
    table: InputTable, period_of: Ints, labels: list[int], place_of: Ints
) -> tuple[int, int] | None:
    """Return two rows of one time and place, if neither `repeats` nor `replicas` merges them."""
    if table.options.repeats:
        return None
    replica_of = number_series(table, labels[len(labels) - len(table.options.replicas) :], place_of)
    return first_repeat(replica_of * (period_of.max() + 1) + period_of)


def _note_repeats(
    table: InputTable, keys: Ints, others: list[int], labels: list[int], series_of: Ints
) -> None:
    if not table.options.repeats:
        return
    whole = number_series(table, others, keys)
    is_explained = 2 * (len(keys) - len(np.unique(whole))) <= len(keys) - len(np.unique(keys))
    note_merged(table, keys, others, much=1 if is_explained else 0.2)
    if table.options.repeats == "sum" and not table.options.counter and labels:
        question_equal_rows(table, keys * (series_of.max() + 1) + series_of)


def _rows_by_series(series_of: Ints, periods: Periods) -> list[Ints]:
    order = np.lexsort((periods.of_row, series_of))
    return np.split(order, np.flatnonzero(np.diff(series_of[order])) + 1)


def _series(
    table: InputTable, periods: Periods, rows: Ints, values: Floats, labels: list[int]
) -> Series:
    texts = tuple(table.columns[at][rows[0]] for at in labels)
    series = Series(periods.times[periods.of_row[rows]], values[rows], texts)
    return without_stale(series) if table.options.stale else series


def _merged(
    table: InputTable, samples: Samples, sources: list[list[Series]], labels: list[int]
) -> Samples:
    """Complete the samples with a series for each name."""
    sound = [at for at in samples.places if at not in samples.faults]
    flat = [(at, each) for at in sound for each in sources[at]]
    merger = PlaceSeries(table, labels, usual_step(*(np.unique(s.times) for _, s in flat[:1000])))
    counts, how = set(sound), table.options.repeats
    series = [
        merger.merged(name, own)
        if at in counts and (own[1:] or (table.options.counter and how == "sum"))
        else _combined(own[0], how)
        for at, (name, own) in enumerate(zip(samples.names.values, sources, strict=True))
    ]
    merger.report()
    flat = [(at, _combined(each, how and "max")) for at, each in flat]
    return samples._replace(series=series, sources=flat, span=merger.span)


def _combined(series: Series, how: str | None) -> Series:
    if how is None or np.diff(series.times).all():
        return series
    times, groups = np.unique(series.times, return_inverse=True)
    return Series(times, combine(groups, series.values, len(times), how), series.labels)
