"""The time and index columns of a history: telling them from places, and ordering by them."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from edgero_dist.inputs.notes import Doubt, quoted
from edgero_dist.inputs.tables.numbers import is_number, read_number, read_plain
from edgero_dist.inputs.tables.table import Table
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

_CALENDAR = ("year", "quarter", "month", "week", "date", "day", "weekday", "hour", "minute")
_MOMENTS = {
    *("time", "timestamp", "datetime", "date", "epoch", "utc", "elapsed"),
    *("datum", "zeit", "zeitpunkt", "uhrzeit", "fecha", "hora", "tiempo", "heure", "temps"),
}
_COUNTS = {"period", "step", "timestep", "interval", "slot", "scenario", "sample", "index"}
_SPELLINGS = {
    **{f"{word}s": word for word in _CALENDAR},
    **dict.fromkeys(("jahr", "año", "année"), "year"),
    **dict.fromkeys(("monat", "mes", "mois"), "month"),
    **dict.fromkeys(("woche", "semana", "semaine"), "week"),
    **dict.fromkeys(("tag", "día", "jour"), "day"),
    "dayofweek": "weekday",
    "stunde": "hour",
}
TIME_WORDS = frozenset({*_CALENDAR, *_MOMENTS, *_COUNTS})
_QUALIFIERS = {
    *("of", "the", "in", "start", "end", "local", "unix", "gmt", "stamp", "id", "no", "number"),
    *("h", "min", "s", "sec", "seconds", "ms", "us", "ns"),
}
_MAYBE_INDEX = {
    *("t", "ts", "second", "seconds"),
    *("i", "idx", "n", "no", "no.", "nr", "nr.", "id", "row", "row_id", "#"),
}
"""Headers that may as well be places, so their values must look like a count."""
_DATE = re.compile(
    r"\d{4}-\d\d\b|\d{1,4}([./-])\d{1,2}\1\d{1,4}\b|\d{1,2}[ -][A-Za-z]{3,9}[ -]\d{2,4}\b"
    r"|[A-Za-z]{3,9} \d{1,2},? \d{4}\b"
)
_PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?")
_LONG_RUN = 20


@dataclass(frozen=True)
class Periods:
    """Each row's period, counted in time order or, where that is unclear, in file order."""

    of_row: Ints
    may_recur: bool
    """Whether equal times are ordinary, as with the hour of the day alone."""
    order: str
    notes: tuple[str, ...]


def time_columns(table: Table) -> list[int]:
    """Return the columns that tell the time, the most significant first."""
    found = [at for at in table.used if is_time(table, at)]
    return sorted(found, key=lambda at: (_significance(table, at), table.words[at]))


def _parts(table: Table, at: int) -> set[str]:
    return {_SPELLINGS.get(word, word) for word in re.findall(r"[^\W_]+", table.words[at])}


def is_time(table: Table, at: int) -> bool:
    """Whether a column is headed by words for time, or holds dates."""
    parts = _parts(table, at)
    if parts & TIME_WORDS and parts <= TIME_WORDS | _QUALIFIERS:
        return True
    return are_dates(table.columns[at])


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most cells are dates or times of day."""
    sample = cells[:50]
    return 2 * sum(bool(_DATE.match(c) or _CLOCK.fullmatch(c)) for c in sample) > len(sample)


def _significance(table: Table, at: int) -> int:
    if _DATE.match(table.columns[at][0]):
        return -1
    parts = _parts(table, at)
    ranks = [rank for rank, word in enumerate(_CALENDAR) if word in parts]
    return max(ranks, default=len(_CALENDAR) + bool(parts & _COUNTS))


def is_index(table: Table, at: int) -> bool:
    """Whether a column counts the rows or the seconds, whatever it is called."""
    cells, word = table.columns[at], table.words[at]
    if word.startswith("unnamed:") or (not word and at == table.used[0]):
        return True
    if all(_PACKED_DATE.fullmatch(cell) for cell in cells):
        return True
    if len(set(cells[:50])) < len(cells[:50]) or (values := _numbers(cells)) is None:
        return False
    # Row numbers with gaps, and Unix times that are not evenly spaced, still only rise or fall.
    one_way = len(values) > 2 and abs(np.sign(np.diff(values)).sum()) == len(values) - 1
    if one_way and (word in _MAYBE_INDEX or values.min() >= max(1e9, 0.8 * values.max())):
        return True
    steps = np.diff(values := np.sort(values))
    if word in _MAYBE_INDEX or not word:
        usual = np.isclose(steps, steps.min(initial=np.inf), rtol=1e-4)
        return bool(steps.all() and 2 * usual.sum() >= len(steps))
    if len(steps) < 2 or not steps.all() or not np.allclose(steps, steps[0], rtol=1e-4):
        return False
    counts = values[0] == 0 or (steps[0] == 1 and (values[0] == 1 or len(values) >= _LONG_RUN))
    spreadsheet_days = values[0] > 30_000 and values[-1] < 70_000 and steps[0] <= 1
    return bool(counts or spreadsheet_days or values[0] >= 1e9)


@dataclass(frozen=True)
class _Key:
    """One time column as numbers."""

    column: int
    values: Floats
    sorts: bool
    """Whether the numbers follow time; if not, they only tell the labels apart."""
    cyclic: bool
    notes: tuple[str, ...]


def read_periods(table: Table, columns: list[int]) -> Periods:
    """Number the periods that the time columns name."""
    keys = [_read_key(table, at) for at in columns]
    starts, of_row = _groups(keys)
    may_recur = all(key.cyclic for key in keys)
    sortable = [key for key in keys if key.sorts]
    for chosen in (*([key] for key in sortable if not key.cyclic), sortable):
        if chosen and len((groups := _groups(chosen))[0]) == len(starts):
            order = "ordered by " + " and ".join(table.title(key.column) for key in chosen)
            return Periods(groups[1], may_recur, order, () if chosen[1:] else chosen[0].notes)
    order = f"in file order, as {table.title(columns[0])} gives no sure order"
    return Periods(np.argsort(np.argsort(starts))[of_row], may_recur, order, ())


def _groups(keys: list[_Key]) -> tuple[Ints, Ints]:
    """Return the first row of each distinct time, in order, and each row's place among them."""
    combined = np.zeros(len(keys[0].values), np.int64)
    for key in keys:
        ranks = np.unique(key.values, return_inverse=True)[1]
        _, starts, combined = np.unique(
            combined * len(ranks) + ranks, return_index=True, return_inverse=True
        )
    return starts, combined


def _read_key(table: Table, at: int) -> _Key:
    cells = table.columns[at]
    firsts = {cell: row for row, cell in reversed(list(enumerate(cells)))}
    if "" in firsts:
        raise table.fault(firsts[""], at, "the time is empty. Fill it in, or delete the row.")
    table.refuse_totals(at, (row for cell, row in firsts.items() if cell[0].isalpha()))
    _refuse_strangers(table, at, firsts)
    calendar = _parts(table, at) & (set(_CALENDAR) - {"date"}) and not _DATE.match(cells[0])
    cyclic = bool(calendar or _CLOCK.fullmatch(cells[0]))
    if (moments := _moments(list(firsts))) is None:
        return _Key(at, np.array([firsts[cell] for cell in cells], float), False, cyclic, ())
    value = dict(zip(firsts, moments.tolist(), strict=True))
    notes = tuple(_missing_periods(table, at, firsts, moments))
    return _Key(at, np.array([value[cell] for cell in cells]), True, cyclic, notes)


def _refuse_strangers(table: Table, at: int, firsts: dict[str, int]) -> None:
    """A word among dates or numbers marks a row that is no period, such as `Average`."""
    worded = [cell for cell in firsts if not re.search(r"\d", cell)]
    if worded and 2 * len(worded) < len(firsts):
        problem = f"{quoted(worded[0])} is not a time like the others. Delete the row."
        raise table.fault(firsts[worded[0]], at, problem)


def _numbers(cells: Sequence[str]) -> Floats | None:
    if not is_number(cells[0]):
        return None
    for mark in ".,":
        if (plain := read_plain(cells, mark)) is not None:
            return plain
    values = np.array([read_number(cell) for cell in cells])
    return None if np.isnan(values).any() else values


def _moments(cells: list[str]) -> Floats | None:
    """Return numbers that sort like the times, or None if their order is not certain."""
    if (numbers := _numbers(cells)) is not None:
        return numbers
    clocks = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    if len(clocks) == len(cells):
        return np.array([[int(part or 0) for part in c.groups()] for c in clocks]) @ [3600, 60, 1.0]
    with suppress(ValueError):
        stamps = [datetime.fromisoformat(cell) for cell in cells]
        return np.array([s.replace(tzinfo=s.tzinfo or UTC).timestamp() for s in stamps])
    readings = _date_readings(cells) if _DATE.match(cells[0]) else []
    orders = {np.argsort(reading, kind="stable").tobytes() for reading in readings}
    return min(readings, key=np.ptp) if len(orders) == 1 else None


def _date_readings(cells: list[str]) -> list[Floats]:
    """Read the dates with the day first and with the month first, where each is possible."""
    import pandas as pd
    from pandas.tseries.api import guess_datetime_format

    orders = (False,) if re.match(r"\d{4}", cells[0]) else (False, True)
    readings = []
    with warnings.catch_warnings(action="ignore"):
        for form in {guess_datetime_format(cells[0], dayfirst=first) for first in orders} - {None}:
            with suppress(ValueError):
                stamps = pd.to_datetime(cells, format=form, utc=True)
                readings.append((stamps - stamps[0]).total_seconds().to_numpy())
    return readings


def _missing_periods(table: Table, at: int, firsts: dict[str, int], moments: Floats) -> list[str]:
    order = np.argsort(moments)
    steps = np.diff(moments[order])
    if not steps.any() or not len(
        jumps := np.flatnonzero(steps > 1.5 * np.median(steps[steps > 0]))
    ):
        return []
    before, after = (list(firsts)[order[jumps[0] + side]] for side in (0, 1))
    return [
        Doubt(
            f"{table.file}, {table.place(firsts[after], at)}: time jumps from {quoted(before)} to "
            f"{quoted(after)} ({counted(len(jumps), 'gap')} in all). Only the periods listed "
            "count; add any that were lost."
        )
    ]
