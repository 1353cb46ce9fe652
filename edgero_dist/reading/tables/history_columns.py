"""Which columns of a history hold times, places and demand, and so whether it is wide or long."""

from itertools import combinations, groupby
from typing import NamedTuple

from edgero_dist.reading.names import TOTALS, fold
from edgero_dist.reading.notes import listing
from edgero_dist.reading.tables.headers import NAME_WORDS
from edgero_dist.reading.tables.series import REQUEST_LABELS
from edgero_dist.reading.tables.table import MOST_COLUMNS_OF_A_LONG_TABLE, InputTable
from edgero_dist.reading.tables.time_columns import (
    are_dates,
    find_time_columns,
    has_index_header,
    has_time_header,
    is_cyclic,
    is_index,
)

PLACE_WORDS = tuple(w + end for end in ("", "_id") for w in ("place", *NAME_WORDS) if w != "id")
VALUE_WORDS = ("value", "demand", "requests", "traffic", "load", "count")


class Wide(NamedTuple):
    times: list[int]
    places: list[int]
    named: list[int]
    """The places, and the other columns that demand may ask for by name."""


class Long(NamedTuple):
    times: list[int]
    place: int
    value: int


class _Columns(NamedTuple):
    """The columns that have no stated role, by what they hold."""

    times: list[int]
    indices: list[int]
    """Running counts: row numbers, or times under a header that we do not know."""
    worded: list[int]
    numeric: list[int]
    named: list[int]
    """Those of the last three kinds that a word for a place heads, the likeliest first."""


def find_columns(table: InputTable) -> Wide | Long:
    """Return the table's layout, and add to its notes whatever could be read otherwise."""
    columns = _classify(table)
    if table.roles.get("place") == [] or (place := _find_place(table, columns)) is None:
        return _wide(table, columns)
    value = _find_value(table, columns, place)
    return Long(_long_times(table, columns, place, value), place, value)


def _classify(table: InputTable) -> _Columns:
    free = table.unassigned
    named = [at for word in PLACE_WORDS for at in free if table.words[at] == word]
    found = find_time_columns(table, [at for at in free if at not in named])
    times = table.roles.get("time", found)
    if "time" in table.roles:  # further columns may then be labels, but never demand
        found = [at for at in found if not are_dates(table.columns[at])]
    # Where the time is known, a column that rises evenly is demand if the user has spoken.
    trusted = "time" in table.roles or (times and table.options.counter)
    rest = [at for at in free if at not in found]
    indices = [
        c for c in rest if (not trusted or has_index_header(table, c)) and is_index(table, c)
    ]
    worded = [at for at in rest if at not in indices and table.holds_words(at)]
    numeric = [at for at in rest if at not in indices and at not in worded]
    return _Columns(times, indices, worded, numeric, named)


def recur(table: InputTable, times: list[int]) -> bool:
    """Whether times repeat as often as two places, with a few holes, would make them."""
    return 3 * table.count_distinct(*times) <= 2 * len(table.lines)


def _recurring(table: InputTable, times: list[int]) -> list[int]:
    """Row numbers tell no time in a long table, as a period takes several rows."""
    return [at for at in times if table.count_distinct(at) < len(table.lines)] or times


def _density(table: InputTable, times: list[int], at: int) -> float:
    """Return the share of all pairs of a time and a cell of the column that the table has."""
    pairs = table.count_distinct(*times, at)
    return pairs / (table.count_distinct(*times) * table.count_distinct(at))


def _find_place(table: InputTable, columns: _Columns) -> int | None:
    """Return the column of places, or None if the table is wide."""
    if "place" in table.roles:
        return table.find("place", ())
    named = columns.named
    is_long = "value" in table.roles
    if named:
        lone_number = named[0] in columns.worded and len(columns.numeric) == 1
        is_long = is_long or lone_number or table.find("value", VALUE_WORDS) is not None
    times = _recurring(table, columns.times) if is_long else columns.times
    if not times or not (is_long or recur(table, times)):
        return named[0] if is_long and named else None
    if not (candidates := _place_candidates(table, columns, times)):
        return None
    # Places tell apart the rows of one period. A lone candidate spares us the counting.
    pairs = {at: table.count_distinct(*times, at) if candidates[1:] else 0 for at in candidates}
    place, *equals = [at for at in candidates if pairs[at] == max(pairs.values())]
    rivals = [at for at in equals if table.count_distinct(at) > 1 and at not in named] + named
    if table.sheet.is_prometheus or table.options.repeats:  # a place may have several series
        others = (at for at in candidates if at != place and table.count_distinct(at) > 1)
        rivals += [c for c in others if c not in rivals and table.words[c] not in REQUEST_LABELS]
    if rivals and table.words[place] in REQUEST_LABELS and table.sheet.is_prometheus:
        choices = table.choices("place", [*rivals[:2], place])
        raise table.header_fault(f"several labels tell its series apart. {choices}")
    if place in named or table.count_distinct(place) == 1:
        rivals = [at for _, at in _dates_as_places(table, times)]
    if rivals:
        choices = table.choices("place", [place, *rivals])
        table.doubt(f"took the places from {table.title(place)}. {choices}")
    return place


def _place_candidates(table: InputTable, columns: _Columns, times: list[int]) -> list[int]:
    """Return the columns that may hold places, the likeliest first."""
    named, is_long = columns.named, "value" in table.roles
    worded = [at for at in columns.worded if at not in named and all(table.columns[at])]
    if len(worded) > 1 and not is_long:
        worded = [at for at in worded if _density(table, times, at) >= 0.5]
    if not is_long and 2 * table.count_distinct(*times) > len(table.lines):
        # So few repeats are weak evidence, unless only one column can be the demand.
        is_clear = len(columns.numeric) == 1 or not all(is_cyclic(table, at) for at in times)
        worded = [at for at in worded if is_clear and _fits_long_table(table, times, at)]
    worded.sort(key=lambda at: table.words[at] != "instance")  # Prometheus's label for a host
    leaves_no_value = len(columns.numeric) + len(columns.indices) < 2 and not is_long
    if leaves_no_value or any(table.count_distinct(at) > 1 for at in named):
        return named + worded
    ids = [at for at in columns.numeric if at not in named and _holds_ids(table, times, at)]
    ids.sort(key=lambda at: (not table.words[at].endswith("_id"), -_density(table, times, at)))
    return named + worded + ids


def _holds_ids(table: InputTable, times: list[int], at: int) -> bool:
    """Whether a column of numbers is like places: the same few, about once in each period."""
    if table.words[at] in VALUE_WORDS or table.count_distinct(at) < 2:
        return False
    if table.words[at].endswith("_id") or table.sheet.roles:
        return True
    if table.count_distinct(*times) < 2 or _density(table, times, at) <= 0.5:
        return False
    return _fits_long_table(table, times, at)


def _fits_long_table(table: InputTable, times: list[int], at: int) -> bool:
    """Whether a column explains why times repeat.

    Hours of the day repeat in a wide table too, and small demands may then look like ids. So
    beside them a column must come exactly once in each period, or the rows must be sorted.
    """
    rows, pairs = len(table.lines), table.count_distinct(*times, at)
    if not all(is_cyclic(table, time) for time in times):
        return pairs >= 0.75 * rows
    is_sorted = any(
        sum(1 for _ in groupby(zip(*(table.columns[c] for c in key), strict=True)))
        == table.count_distinct(*key)
        for key in (times, [at])
    )
    return pairs == rows and _density(table, times, at) >= (0.7 if is_sorted else 1)


def _find_value(table: InputTable, columns: _Columns, place: int) -> int:
    if table.roles.get("value"):
        return table.roles["value"][0]
    counts = [at for at in columns.indices if not has_index_header(table, at)]
    numeric = [at for at in columns.numeric if at != place]
    if (value := table.find("value", VALUE_WORDS)) is None:
        candidates = numeric or [at for at in counts or columns.indices if at != place]
        if not columns.times:  # one of them tells the time
            candidates = [at for at in candidates if not _crosses(table, at, place)] or candidates
        if len(candidates) != 1:
            choices = table.choices("value", candidates) if candidates else "Add a column 'value'."
            times = [table.reference(at) for at in (place, *columns.times)]
            raise table.header_fault(
                f"{table.title(place)} seems to hold places, so this is a long table, but its "
                f"column of demand cannot be told. {choices} If there is a column per access "
                f"point, write {table.advice(columns={'place': None})}; if {table.title(place)} "
                "is then part of the time, write "
                f"{table.advice(columns={'time': times, 'place': None})}."
            )
        value = candidates[0]
    # A column that never changes within a place is a fact about it, such as its latitude.
    places = table.count_distinct(place)
    others = (at for at in (*numeric, *counts) if at != value)
    rivals = [at for at in others if table.count_distinct(place, at) > places]
    if rivals and columns.times:
        problem = f"{listing(table.header[at] for at in (value, *rivals))} all hold numbers."
        choices = table.choices("value", [*rivals[:2], value])
        if table.count_distinct(value) == 1:
            raise table.header_fault(f"{problem} {choices}")
        tell = table.note if table.words[value] == "value" else table.doubt
        tell(f"took the demand from {table.title(value)}, but {problem} {choices}")
    return value


def _crosses(table: InputTable, one: int, other: int) -> bool:
    """Whether two columns are like the times and places of a long table."""
    distinct = table.count_distinct
    is_key = min(distinct(one), distinct(other)) > 1 and distinct(one, other) == len(table.lines)
    return is_key and _density(table, [one], other) > 0.6


def _long_times(table: InputTable, columns: _Columns, place: int, value: int) -> list[int]:
    if columns.times:
        return columns.times if "time" in table.roles else _recurring(table, columns.times)
    spare = [at for at in columns.numeric if at not in (place, value)]
    if len(spare) == 1:
        return spare
    others = [at for at in table.used if at not in (place, value)]
    mend = table.choices("time", spare or others) if others else "Add one, headed 'time'."
    problem = "has a column of places, so it needs a column of times too."
    raise table.header_fault(f"{table.options.parameter} {problem} {mend}")


def _wide(table: InputTable, columns: _Columns) -> Wide:
    for at in (*columns.worded, *columns.numeric):
        if not table.header[at]:
            raise table.header_fault(
                f"column {at + 1} has no header. Name its access point, or leave it out with "
                f"{table.advice(ignore=[at + 1])}."
            )
    places = [at for at in columns.numeric if fold(table.header[at]) not in TOTALS]
    places += [at for at in table.roles.get("value", []) if at in table.used]
    times = columns.times
    if "time" not in table.roles:
        times = times or sorted(columns.indices, key=table.words.__getitem__)[:1]
        _refuse_row_per_place(table, columns)
    if not places:
        rises = any(c not in times and not has_index_header(table, c) for c in columns.indices)
        counter = f" If they are running totals, write {table.advice(counter=True)}." * rises
        raise table.header_fault(
            f"no column holds demand; the header has {table.headers()}. Give a column per access "
            f"point, or the columns time, place and value.{counter}"
        )
    if "place" not in table.roles:
        _question_wide(table, columns, places)
    _note_other_columns(table, columns, times, places)
    named = [at for at in table.used if table.header[at] and at not in table.roles.get("time", ())]
    return Wide(times, places, named)


def _refuse_row_per_place(table: InputTable, columns: _Columns) -> None:
    """Read as it stands, such a table would give a place for each period."""
    if columns.times or len(columns.numeric) < 2 or table.options.transpose:
        return
    labels = [at for at in columns.worded if table.count_distinct(at) == len(table.lines)]
    headers = [table.header[at] for at in columns.numeric]
    if set(labels) & set(columns.named) or are_dates(headers):
        time = table.reference(labels[0]) if labels else None
        raise table.header_fault(
            f"{listing(headers, 3)} look like periods, and the rows like places. If so, write "
            f"{table.advice(transpose=True)}. If there is a row per period after all, write "
            f"{table.advice(columns={'time': time})}."
        )


def _question_wide(table: InputTable, columns: _Columns, places: list[int]) -> None:
    """Doubt a wide reading of what may be a long table under headers unknown to us."""
    if not (readings := _long_readings(table, columns, places)):
        return
    offers = []
    for times, place in readings[:3]:
        roles: dict[str, object] = {"place": table.reference(place)}
        if times != columns.times:
            roles["time"] = [table.reference(at) for at in times]
        if len(values := [at for at in places if at != place and at not in times]) == 1:
            roles["value"] = table.reference(values[0])
        offers.append(f"If {table.title(place)} holds places, write {table.advice(columns=roles)}")
    table.doubt(
        "took each column of numbers for a place, but this may be a long table, with a row per "
        f"period and place. {'. '.join(offers)}. If there is a column per access point, write "
        f"{table.advice(columns={'place': None})}."
    )


def _long_readings(
    table: InputTable, columns: _Columns, places: list[int]
) -> list[tuple[list[int], int]]:
    """Return the columns of times and of places under which a table may be long."""
    times, rows, distinct = columns.times, len(table.lines), table.count_distinct
    labels = [at for at in columns.worded if all(table.columns[at]) and distinct(at) > 1]
    has_value = any(table.words[at] in VALUE_WORDS for at in places)
    readings = _dates_as_places(table, times)
    if not (times or columns.indices) and len(places) + len(labels) <= MOST_COLUMNS_OF_A_LONG_TABLE:
        pairs = combinations([*places, *labels], 2) if len(places) + len(labels) > 2 else ()
        readings += [([one], other) for one, other in pairs if _crosses(table, one, other)]
    recurs = bool(times) and recur(table, times)
    is_lone = has_value or len(places) == 1 or not (times or columns.indices)
    suspects = [at for at in labels if is_lone or (recurs and distinct(*times, at) == rows)]
    for at in places if len(places) > 1 else ():
        is_named = at in columns.named or table.words[at].endswith("_id")
        may_repeat = (has_value or recurs) and table.words[at] not in VALUE_WORDS
        repeats = may_repeat and 1 < distinct(at) <= 2 * rows / 3
        if is_named or (repeats and (has_value or _is_in_each_period(table, times, at))):
            suspects.append(at)
    return readings + [(times, at) for at in suspects]


def _is_in_each_period(table: InputTable, times: list[int], at: int) -> bool:
    return table.count_distinct(*times, at) == len(table.lines) or _density(table, times, at) > 0.75


def _dates_as_places(table: InputTable, times: list[int]) -> list[tuple[list[int], int]]:
    """Return each column that counts as time for its dates alone, with the times without it."""
    headed = [at for at in times if has_time_header(table, at)]
    if not headed or "time" in table.roles:
        return []
    dated = [at for at in times if at not in headed and table.header[at]]
    periods = table.count_distinct(*headed)
    return [(headed, at) for at in dated if table.count_distinct(*headed, at) > periods]


def _note_other_columns(
    table: InputTable, columns: _Columns, times: list[int], places: list[int]
) -> None:
    if len(times) > 1:
        table.note(f"took {listing(table.header[at] for at in times)} for times.")
    for at in columns.worded:
        table.note(f"ignored {table.title(at)}, which holds words.")
    claim = table.advice(columns={"time": [table.reference(at) for at in columns.times] or None})
    for at in (*columns.indices, *columns.numeric):
        if at in places or not table.header[at]:
            continue
        settle = table.claiming("time", at) if at in times else table.ignoring(at)
        mend = f"If it is no place, write {settle}."
        if at in columns.indices and not has_index_header(table, at):
            mend = f"If it is a place, write {claim}; if not, write {settle}."
        table.doubt(
            f"{table.title(at)} looks like times, row numbers or totals, so it is a place only if "
            f"demand names it. {mend}"
        )
