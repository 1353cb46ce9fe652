"""Telling a history's columns of times and row numbers from its places."""

import re
from collections.abc import Sequence

import numpy as np

from edgero_dist.reading.tables.numbers import read_all
from edgero_dist.reading.tables.table import InputTable

CALENDAR = ("year", "quarter", "month", "week", "date", "day", "weekday", "hour", "minute")
_MOMENTS = {
    *("time", "timestamp", "datetime", "date", "epoch", "utc", "elapsed"),
    *("datum", "zeit", "zeitpunkt", "uhrzeit", "fecha", "hora", "tiempo", "heure", "temps"),
}
COUNTS = {"period", "step", "timestep", "interval", "slot", "scenario", "sample", "index"}
_SPELLINGS = {
    **{f"{word}s": word for word in CALENDAR},
    **dict.fromkeys(("jahr", "año", "année"), "year"),
    **dict.fromkeys(("monat", "mes", "mois"), "month"),
    **dict.fromkeys(("woche", "semana", "semaine"), "week"),
    **dict.fromkeys(("tag", "día", "jour"), "day"),
    "dayofweek": "weekday",
    "stunde": "hour",
}
TIME_WORDS = frozenset({*CALENDAR, *_MOMENTS, *COUNTS})
_QUALIFIERS = {
    *("of", "the", "in", "start", "end", "local", "unix", "gmt", "stamp", "id", "no", "number"),
    *("h", "min", "s", "sec", "seconds", "ms", "us", "ns"),
}
_MAYBE_INDEX = {
    *("t", "ts", "second", "seconds"),
    *("i", "idx", "n", "no", "no.", "nr", "nr.", "id", "row", "row_id", "#"),
}
"""Headers that may as well be places, so their values must look like a count."""
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
DATE = re.compile(
    rf"(?:\d{{4}}-(?:0[1-9]|1[0-2])(?:-{_DAY})?|\d{{4}}([./-]){_DAY}\1{_DAY}"
    rf"|{_DAY}([./-]){_DAY}\2(?:(?:19|20)\d\d|\d\d)|{_DAY}[ -][A-Za-z]{{3,9}}[ -]\d{{2,4}}"
    rf"|[A-Za-z]{{3,9}} {_DAY},? \d{{4}})(?=$|[ T,_/]|\.(?!\d)|[-:]\d\d(?::|$))"
)
"""The start of a date. It is strict, so that 10.0.1.5:9100 and 262-01-4711 stay names."""
PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d\d){0,3}")
CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?")
FIRST_UNIX_TIME = 1e9
"""September 2001, in seconds."""
SPREADSHEET_DAYS = (30_000, 70_000)
"""The years 1982 to 2091, as spreadsheets count days."""
_LONG_RUN = 20


def find_time_columns(table: InputTable, candidates: Sequence[int]) -> list[int]:
    """Return the columns that tell the time, the most significant first."""
    headed = [at for at in candidates if has_time_header(table, at)]
    dated = [at for at in candidates if at not in headed and are_dates(table.columns[at])]
    undated = [at for at in candidates if at not in dated]
    known = headed or [at for at in undated if _holds_repeated_times(table, at)][:1]
    # Beside whole timestamps, further dates either repeat them or are names that look like dates.
    if stamps := [at for at in known + dated if _holds_stamps(table.columns[at])][:1]:
        periods = table.count_distinct(*stamps)
        dated = [at for at in dated if table.count_distinct(*stamps, at) == periods]
    found = known + dated
    return sorted(found, key=lambda at: (_significance(table, at), table.words[at]))


def header_parts(table: InputTable, at: int) -> set[str]:
    return {_SPELLINGS.get(word, word) for word in re.findall(r"[^\W_]+", table.words[at])}


def has_time_header(table: InputTable, at: int) -> bool:
    parts = header_parts(table, at)
    return bool(parts & TIME_WORDS) and parts <= TIME_WORDS | _QUALIFIERS


def is_cyclic(table: InputTable, at: int) -> bool:
    """Whether a column's times come round again, as the hour of the day does."""
    first = table.columns[at][0]
    calendar = header_parts(table, at) & (set(CALENDAR) - {"date"}) and not DATE.match(first)
    return bool(calendar or CLOCK.fullmatch(first))


def are_dates(cells: Sequence[str]) -> bool:
    """Whether most cells are dates or times of day."""
    sample = cells[:50]
    return 2 * sum(bool(DATE.match(c) or CLOCK.fullmatch(c)) for c in sample) > len(sample)


def _holds_stamps(cells: Sequence[str]) -> bool:
    """Whether cells tell both the day and the time of day."""
    return bool(DATE.match(cells[0]) and ":" in cells[0]) or _are_unix_times(cells[:50])


def _are_unix_times(cells: Sequence[str]) -> bool:
    values = read_all(cells)
    return values is not None and values.min() >= max(FIRST_UNIX_TIME, 0.8 * values.max())


def _holds_repeated_times(table: InputTable, at: int) -> bool:
    """Whether a column under an unknown header is the time of a long table."""
    leads = table.words[at] in ("t", "ts") and not any(table.header[:at])
    if not leads and not _are_unix_times(table.columns[at][:50]):
        return False
    return 1 < table.count_distinct(at) <= 2 * len(table.lines) / 3


def _significance(table: InputTable, at: int) -> int:
    if DATE.match(table.columns[at][0]):
        return -1
    parts = header_parts(table, at)
    ranks = [rank for rank, word in enumerate(CALENDAR) if word in parts]
    return max(ranks, default=len(CALENDAR) + bool(parts & COUNTS))


def has_index_header(table: InputTable, at: int) -> bool:
    word = table.words[at]
    return not word or word in _MAYBE_INDEX or word.startswith("unnamed:")


def is_index(table: InputTable, at: int) -> bool:
    """Whether a column counts the rows or the seconds, whatever it is called."""
    cells, word = table.columns[at], table.words[at]
    if word.startswith("unnamed:") or (not word and at == table.used[0]):
        return True
    if at == 0 and table.sheet.starts_with_index and not table.holds_words(at):
        return table.count_distinct(at) == len(cells)
    if all(PACKED_DATE.fullmatch(cell) for cell in cells):
        return True
    if len(set(cells[:50])) < len(cells[:50]) or (values := read_all(cells)) is None:
        return False
    # Row numbers with gaps, and Unix times that are not evenly spaced, still only rise or fall.
    one_way = len(values) > 2 and abs(np.sign(np.diff(values)).sum()) == len(values) - 1
    if one_way and (word in _MAYBE_INDEX or _are_unix_times(cells)):
        return True
    steps = np.diff(values := np.sort(values))
    if word in _MAYBE_INDEX or not word:
        usual = np.isclose(steps, steps.min(initial=np.inf), rtol=1e-4)
        return bool(steps.all() and 2 * usual.sum() >= len(steps))
    if len(steps) < 2 or not steps.all() or not np.allclose(steps, steps[0], rtol=1e-4):
        return False
    counts = values[0] == 0 or (steps[0] == 1 and (values[0] == 1 or len(values) >= _LONG_RUN))
    days = SPREADSHEET_DAYS[0] < values[0] and values[-1] < SPREADSHEET_DAYS[1] and steps[0] <= 1
    return bool(counts or days or values[0] >= FIRST_UNIX_TIME)
