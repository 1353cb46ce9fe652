"""The `history` and `test_history` tables: demand by period and place, wide or long."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import TOTALS, Names, fold
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.tables.headers import NAME_WORDS, find_named_header, find_open_header, word
from edgero_dist.inputs.tables.numbers import sum_of_others
from edgero_dist.inputs.tables.sheets import Sheet, check_cell_count
from edgero_dist.inputs.tables.table import Table
from edgero_dist.inputs.tables.times import (
    TIME_WORDS,
    are_dates,
    is_index,
    is_time,
    read_periods,
    time_columns,
)
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

_PLACE_WORDS = tuple(w + end for end in ("", "_id") for w in ("place", *NAME_WORDS) if w != "id")
_VALUE_WORDS = ("value", "demand", "requests", "traffic", "load", "count")
_GAP = "Fill the gap (with 0 if there was no demand), or delete the whole period."
_REPEAT = "Keep one of them; if the clocks were put back, write times in UTC or with offsets."


@dataclass(frozen=True, eq=False)
class History:
    """Observed demand: a row per period, a column per name."""

    names: Names
    values: Floats
    faults: Mapping[int, str]
    """The message for each column with a gap or a bad cell, should it be needed."""
    places: tuple[int, ...]
    """The columns that are places, in natural order; the rest count only if asked for by name."""
    summary: str
    notes: tuple[str, ...]

    def pick(self, columns: Ints) -> Floats:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
        return np.ascontiguousarray(self.values[:, columns])


def read_history(sheet: Sheet, role: str) -> History:
    """Read `history` or `test_history`."""
    at = find_named_header(sheet, {*_PLACE_WORDS, *_VALUE_WORDS, *TIME_WORDS})
    header = {word(cell) for cell in sheet.rows[at]}
    if not (header.intersection(_PLACE_WORDS) and header.intersection(_VALUE_WORDS)):
        at = find_open_header(sheet, {*TIME_WORDS, "t", "name"})
    table = Table(sheet, at)
    times = time_columns(table)
    indices = [at for at in table.used if at not in times and is_index(table, at)]
    rest = [at for at in table.used if at not in times and at not in indices]
    _refuse_row_per_place(table, times, rest)
    if (long_form := _long_columns(table, times, rest, indices)) is None:
        return _read_wide(table, times or sorted(indices, key=table.words.__getitem__)[:1], rest)
    # Row numbers tell no time here, as a period takes several rows.
    times = [at for at in times if len(set(table.columns[at])) < len(table.lines)] or times
    spare = [at for at in rest if at not in long_form and not table.is_remark(at)]
    if not (times := times or [at for at in spare if len(spare) == 1]):
        raise table.header_fault(
            f"{role} has a column of places, so it needs a column of times too. Head it 'time'."
        )
    return _read_long(table, times, *long_form)


def _refuse_row_per_place(table: Table, times: list[int], rest: list[int]) -> None:
    """Read as it stands, such a table would give a place for each period."""
    if times or len(numeric := [at for at in rest if not table.is_remark(at)]) < 2:
        return
    place = table.find(_PLACE_WORDS)
    named = place is not None and table.is_remark(place)
    listed = place is not None and len(set(table.columns[place])) == len(table.lines)
    if (named and listed) or are_dates([table.header[at] for at in numeric]):
        raise table.header_fault(
            f"{listing((table.header[at] for at in numeric), 3)} look like periods, and the rows "
            "like places. Give a row per period and a column per access point; if that is so "
            "already, head the column that names the periods 'period'."
        )


def _long_columns(
    table: Table, times: list[int], rest: list[int], indices: list[int]
) -> tuple[int, int] | None:
    """Return the columns of places and of values, if the table is long."""
    place, value = table.find(_PLACE_WORDS), table.find(_VALUE_WORDS)
    if place is not None and value is not None:
        return place, value
    worded = [at for at in rest if table.is_remark(at)]
    stamps = set(zip(*(table.columns[at] for at in times), strict=True))
    repeating = bool(times) and 2 * len(stamps) <= len(table.lines)
    if place is None and repeating:
        # Among several columns, places are those that come once in every period.
        crossing = (at for at in (*worded, *rest) if _crosses(table, times, len(stamps), at))
        place = next(crossing, worded[0] if len(worded) == 1 else None)
    numeric = [at for at in rest if at != place and at not in worded] or indices
    if place is None or not (repeating or (place in worded and len(numeric) == 1)):
        return None
    if value is None and len(numeric) != 1:
        raise table.header_fault(
            f"times repeat and {table.title(place)} holds names, so this is a long table, but its "
            "column of demand cannot be told. Head that column 'value'. If the names are part of "
            "the time, head them 'hour' or 'step'."
        )
    return place, numeric[0] if value is None else value


def _crosses(table: Table, times: list[int], periods: int, at: int) -> bool:
    if periods < 2 or periods * len(set(table.columns[at])) != len(table.lines):
        return False
    pairs = zip(*(table.columns[each] for each in (*times, at)), strict=True)
    return len(set(pairs)) == len(table.lines)


def _read_wide(table: Table, times: list[int], rest: list[int]) -> History:
    for at in rest:
        if not table.header[at]:
            raise table.header_fault(f"column {at + 1} has no header. Name its access point.")
    rows, order, notes = np.arange(len(table.lines)), "in file order", list(table.notes)
    if times:
        periods = read_periods(table, times)
        if not periods.may_recur:
            table.refuse_repeats(periods.of_row, times[-1], "time", _REPEAT)
        if periods.of_row.max() + 1 == len(rows):
            rows, order = np.argsort(periods.of_row), periods.order
            notes += periods.notes
    columns = [at for at in table.used if table.header[at]]
    names = table.header_names(columns)
    values, faults = table.block(columns, gap=_GAP)
    demands = {
        at for at in rest if not table.is_remark(at) and fold(table.header[at]) not in TOTALS
    }
    places = [position for position in names.natural_order() if columns[position] in demands]
    if not places:
        raise table.header_fault(
            f"no column holds demand; the header has {listing(names.values)}. Give a column per "
            "access point, or the columns time, place and value."
        )
    _refuse_unlabelled_totals(table, values[:, places])
    if len(times) > 1:
        notes.append(f"{table.file}: took {listing(table.header[at] for at in times)} for times.")
    if (total := sum_of_others(values[:, places])) is not None:
        title = table.title(columns[places[total]])
        notes.append(Doubt(f"{table.file}: {title} is the sum of the others; delete any total."))
    for at in columns:
        if at not in demands and table.is_remark(at) and at not in times:
            note = f"{table.file}: ignored {table.title(at)}, which holds words."
            lone = len(places) == 1 and all(table.columns[at])
            notes.append(Doubt(f"{note} If they are places, head it 'place'.") if lone else note)
        elif at not in demands and not is_time(table, at):
            notes.append(
                Doubt(
                    f"{table.file}: {table.title(at)} looks like times, row numbers or totals, so "
                    "it is a place only if demand names it."
                )
            )
    summary = _summary(table, f"wide, {order}", len(rows), names.take(places))
    return History(names, values[rows], faults, tuple(places), summary, tuple(notes))


def _refuse_unlabelled_totals(table: Table, values: Floats) -> None:
    *periods, last = values
    if len(periods) >= 5 and last.any() and np.allclose(np.sum(periods, axis=0), last, rtol=1e-6):
        raise InputError(
            f"{table.file}, row {table.lines[-1]}: every column holds the sum of the rows above, "
            "so this looks like a row of totals. Delete it."
        )


def _read_long(table: Table, times: list[int], place_at: int, value_at: int) -> History:
    periods = read_periods(table, times)
    names, place_of = table.grouped_names(place_at)
    count = int(periods.of_row.max()) + 1
    check_cell_count(f"{table.file}, as periods × places,", count * len(names))
    keys = periods.of_row * len(names) + place_of
    table.refuse_repeats(keys, place_at, "time and place", _REPEAT)
    values = np.full((count, len(names)), np.nan)
    values[periods.of_row, place_of] = table.numbers(value_at, gap=_GAP)
    starts = np.unique(periods.of_row, return_index=True)[1]
    faults = {}
    for place in np.flatnonzero(np.isnan(values).any(axis=0)):
        row = starts[np.isnan(values[:, place]).argmax()]
        when = quoted(" ".join(table.columns[at][row] for at in times))
        problem = f"the period {when} has no row for {quoted(names.values[place])}. {_GAP}"
        faults[int(place)] = str(table.fault(row, times[0], problem))
    places = names.natural_order()
    form = f"long, with demand in {table.title(value_at)}, {periods.order}"
    summary = _summary(table, form, count, names.take(places))
    return History(names, values, faults, tuple(places), summary, (*table.notes, *periods.notes))


def _summary(table: Table, form: str, periods: int, places: Names) -> str:
    return (
        f"{table.file} ({table.form}; {form}): {counted(periods, 'period')} at "
        f"{counted(len(places), 'place')} ({listing(places.values, 4)})."
    )
