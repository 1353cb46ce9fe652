"""The periods that a history's time columns name, in order of time."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Literal

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import first_positions
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.local_times import in_utc, period_starts
from edgero_dist.reading.tables.numbers import read_all
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.time_columns import (
    CLOCK,
    COUNTS,
    DATE,
    FIRST_UNIX_TIME,
    PACKED_DATE,
    SPREADSHEET_DAYS,
    header_parts,
    is_cyclic,
)
from edgero_dist.reading.tables.zones import DAY

Clock = Literal["local", "utc", "elapsed"]
"""What a number of seconds counts from: 1970 on a local clock, 1970 in UTC, or any start."""
_SECONDS_BY_WORD = {
    **{"hour": 3600, "h": 3600, "minute": 60, "min": 60},
    **{"s": 1, "sec": 1, "second": 1, "seconds": 1, "ms": 1e-3},
}
_SPREADSHEET_1970 = 25_569


@dataclass(frozen=True)
class Periods:
    """Periods count in time order or, where that is unclear, in file order."""

    of_row: Ints
    moments: Floats | None
    """Each period's time, where that is known as a number."""
    clock: Clock | None
    """None unless `moments` are seconds."""
    may_recur: bool
    """Whether equal times are ordinary, as with the hour of the day alone."""
    order: str

    @cached_property
    def count(self) -> int:
        return int(self.of_row.max()) + 1

    @property
    def times(self) -> Floats:
        """The moments or, failing those, the periods' numbers."""
        return np.arange(self.count, dtype=float) if self.moments is None else self.moments


@dataclass(frozen=True)
class TimeKey:
    """One time column, or several that add up, as numbers."""

    columns: tuple[int, ...]
    values: Floats
    sorts: bool
    """Whether the numbers follow time; if not, they only tell the labels apart."""
    cyclic: bool
    clock: Clock | None = None


def read_times(table: InputTable, columns: list[int]) -> list[TimeKey]:
    keys = [_read_key(table, at) for at in columns]
    whole = _whole_time(keys)
    if table.options.period_ending and whole:
        whole = replace(whole, values=period_starts(whole.values))
    elif table.options.period_ending:
        table.options.refuse_idle(("period_ending",), f"{table.file} gives no dates beyond doubt")
    return [whole] if whole else keys


def time_ranks(keys: list[TimeKey]) -> Ints:
    """Number the rows' times in rough order, before any change of the clocks is allowed for."""
    return _groups(keys)[1]


def find_periods(
    table: InputTable, keys: list[TimeKey], place_of: Ints, series_of: Ints
) -> Periods:
    """Number the periods. Each row belongs to a place, and to one of that place's series."""
    first = keys[0].columns[0]
    if len(keys) == 1 and keys[0].clock == "local":
        utc = in_utc(table, first, keys[0].values, place_of, series_of)
        keys = keys if utc is None else [replace(keys[0], values=utc, clock="utc")]
    starts, of_row = _groups(keys)
    may_recur = all(key.cyclic for key in keys)
    sortable = [key for key in keys if key.sorts]
    for chosen in (*([key] for key in sortable if not key.cyclic), sortable):
        if chosen and len((groups := _groups(chosen))[0]) == len(starts):
            titles = " and ".join(table.title(at) for key in chosen for at in key.columns)
            key = chosen[0]
            moments, clock = (None, None) if chosen[1:] else (key.values[groups[0]], key.clock)
            return Periods(groups[1], moments, clock, may_recur, f"ordered by {titles}")
    order = f"in file order, as {table.title(first)} gives no sure order"
    return Periods(np.argsort(np.argsort(starts))[of_row], None, None, may_recur, order)


def _groups(keys: list[TimeKey]) -> tuple[Ints, Ints]:
    """Return the first row of each distinct time, in order, and each row's place among them."""
    combined = np.zeros(len(keys[0].values), np.int64)
    for key in keys:
        ranks = np.unique(key.values, return_inverse=True)[1]
        _, starts, combined = np.unique(
            combined * len(ranks) + ranks, return_index=True, return_inverse=True
        )
    return starts, combined


def _whole_time(keys: list[TimeKey]) -> TimeKey | None:
    """Return a date, with any hour and minute added, if it tells all periods apart."""
    if (whole := next((key for key in keys if key.clock in ("local", "utc")), None)) is None:
        return None
    if not (whole.values % DAY).any():
        for key in keys:
            if key.clock == "elapsed" and key.values.max() <= DAY:
                columns = whole.columns + key.columns
                whole = replace(whole, columns=columns, values=whole.values + key.values)
    fits = len(keys) == 1 or len(np.unique(whole.values)) == len(_groups(keys)[0])
    return whole if fits else None


def _read_key(table: InputTable, at: int) -> TimeKey:
    cells = table.columns[at]
    firsts = first_positions(cells)
    table.refuse_non_labels(at, (r for cell, r in firsts.items() if not cell[:1].isdigit()), "time")
    _refuse_strangers(table, at, firsts)
    parts, cyclic = header_parts(table, at), is_cyclic(table, at)
    if (read := _moments(table, list(firsts), parts)) is None:
        if DATE.match(cells[0]) and len(_date_readings(list(firsts), table.options.day_first)) > 1:
            table.doubt(
                f"{table.title(at)} may have the day or the month first, so its periods keep the "
                f"file's order. Write {table.advice(day_first=True)} or "
                f"{table.advice(day_first=False)}."
            )
        return TimeKey((at,), np.array([firsts[cell] for cell in cells], float), False, cyclic)
    value = dict(zip(firsts, read[0].tolist(), strict=True))
    return TimeKey((at,), np.array([value[cell] for cell in cells]), True, cyclic, read[1])


def _refuse_strangers(table: InputTable, at: int, firsts: dict[str, int]) -> None:
    """A word among dates or numbers marks a row that is no period, such as `Average`."""
    worded = [cell for cell in firsts if not re.search(r"\d", cell)]
    if worded and 2 * len(worded) < len(firsts):
        problem = f"{quoted(worded[0])} is not a time like the others."
        raise table.row_fault(firsts[worded[0]], at, problem)


def _moments(
    table: InputTable, cells: list[str], parts: set[str]
) -> tuple[Floats, Clock | None] | None:
    """Return numbers that sort like the times, or None if their order is not certain."""
    if (numbers := read_all(cells)) is not None:
        return _numeric_moments(cells, numbers, parts) if abs(numbers).max() < 1e30 else None
    clocks = [match for cell in cells if (match := CLOCK.fullmatch(cell))]
    if len(clocks) == len(cells):
        fields = np.array([[int(part or 0) for part in clock.groups()] for clock in clocks])
        return fields @ [3600, 60, 1.0], "elapsed"
    with suppress(ValueError, OverflowError):
        return _seconds([_from_iso(cell) for cell in cells])
    readings = _date_readings(cells, table.options.day_first) if DATE.match(cells[0]) else []
    if len({np.argsort(seconds, kind="stable").tobytes() for seconds, _ in readings}) != 1:
        return None
    seconds, clock = min(readings, key=lambda reading: np.ptp(reading[0]))
    # Both readings give one order, but 1/3 to 5/3 may still be days or months apart.
    is_sure = all(np.array_equal(seconds - seconds[0], other - other[0]) for other, _ in readings)
    return seconds, clock if is_sure else None


def _from_iso(cell: str) -> datetime:
    """Read ISO 8601, in which 24:00 ends a day, with UTC spelt out as some exports do."""
    cell, ends_day = re.subn(r"(?<=[ T])24(?=:00)", "00", cell.replace(" UTC", "Z"))
    return datetime.fromisoformat(cell) + timedelta(days=ends_day)


def _seconds(stamps: list[datetime]) -> tuple[Floats, Clock]:
    seconds = np.array([stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp() for stamp in stamps])
    return seconds, "utc" if any(stamp.tzinfo for stamp in stamps) else "local"


def _numeric_moments(
    cells: list[str], numbers: Floats, parts: set[str]
) -> tuple[Floats, Clock | None]:
    if all(PACKED_DATE.fullmatch(cell) and len(cell) == len(cells[0]) for cell in cells):
        with suppress(ValueError):
            return _seconds([datetime.strptime(c.ljust(14, "0"), "%Y%m%d%H%M%S") for c in cells])
    for per_second in (1, 1e3, 1e6, 1e9):
        seconds = numbers / per_second
        is_unix = seconds.min() >= FIRST_UNIX_TIME and seconds.max() < 5 * FIRST_UNIX_TIME
        if is_unix and len(np.unique(seconds)) == len(np.unique(numbers)):
            return seconds, "utc"
    if len(units := parts & _SECONDS_BY_WORD.keys()) == 1:
        return numbers * _SECONDS_BY_WORD[units.pop()], "elapsed"
    are_days = SPREADSHEET_DAYS[0] < numbers.min() and numbers.max() < SPREADSHEET_DAYS[1]
    if are_days and not parts & COUNTS and (numbers % 1).any():
        seconds = np.round((numbers - _SPREADSHEET_1970) * DAY)
        if len(np.unique(seconds)) == len(np.unique(numbers)):
            return seconds, "local"
    return numbers, None


def _date_readings(cells: list[str], day_first: bool | None) -> list[tuple[Floats, Clock]]:
    """Read the dates with the day first and with the month first, where each is possible."""
    import pandas as pd
    from pandas.tseries.api import guess_datetime_format

    orders = (False, True) if day_first is None else (day_first,)
    if re.match(r"\d{4}", cells[0]):
        orders = (False,)
    readings: list[tuple[Floats, Clock]] = []
    with warnings.catch_warnings(action="ignore"):
        # pandas guesses no form for a year of two digits, so it is shown one of four.
        sample, short = re.subn(r"^(\d\d?([./-])\d\d?\2)(\d\d)\b", r"\g<1>20\3", cells[0])
        for form in {guess_datetime_format(sample, dayfirst=first) for first in orders} - {None}:
            with suppress(ValueError):
                form = form.replace("%Y", "%y") if short else form
                stamps = pd.to_datetime(cells, format=form, utc=True)
                seconds = (stamps - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()
                readings.append((seconds, "utc" if "%z" in form.lower() else "local"))
    return readings
