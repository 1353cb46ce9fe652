"""Which columns of a history hold times, places and demand, and so whether it is wide or long."""

from dataclasses import dataclass
from itertools import combinations

from edgero_dist.inputs.names import TOTALS, fold
from edgero_dist.inputs.notes import Doubt, listing
from edgero_dist.inputs.tables.headers import NAME_WORDS
from edgero_dist.inputs.tables.table import Table
from edgero_dist.inputs.tables.time_columns import (
    are_dates,
    find_time_columns,
    has_index_header,
    in_order_of_significance,
    is_index,
)

PLACE_WORDS = tuple(w + end for end in ("", "_id") for w in ("place", *NAME_WORDS) if w != "id")
VALUE_WORDS = ("value", "demand", "requests", "traffic", "load", "count")
_MOST_COLUMNS_OF_A_LONG_TABLE = 12


@dataclass(frozen=True)
class Wide:
    times: list[int]
    places: list[int]


@dataclass(frozen=True)
class Long:
    times: list[int]
    place: int
    value: int


@dataclass(frozen=True)
class _Columns:
    """The columns that have no stated role, by what they hold."""

    times: list[int]
    indices: list[int]
    """Running counts: row numbers, or times under a header that we do not know."""
    worded: list[int]
    numeric: list[int]
    named: list[int]
    """Those of the last three kinds that a word for a place heads, the likeliest first."""


def find_columns(table: Table) -> Wide | Long:
    """Return the table's layout, and add to its notes whatever could be read otherwise."""
    columns = _classify(table)
    if table.roles.get("place") == [] or (place := _find_place(table, columns)) is None:
        return _wide(table, columns)
    value = _find_value(table, columns, place)
    return Long(_long_times(table, columns, place, value), place, value)


def _classify(table: Table) -> _Columns:
    free = table.unassigned
    named = [at for word in PLACE_WORDS for at in free if table.words[at] == word]
    found = find_time_columns(table, [at for at in free if at not in named])
    times = in_order_of_significance(table, table.roles.get("time", found))
    if "time" in table.roles:  # further columns may then be labels, but never demand
        found = [at for at in found if not are_dates(table.columns[at])]
    # Where the time is known, a column that rises evenly is demand if the user has spoken.
    trusted = "time" in table.roles or (times and table.options.counter)
    rest = [at for at in free if at not in found]
    indices = [
        at for at in rest if (not trusted or has_index_header(table, at)) and is_index(table, at)
    ]
    worded = [at for at in rest if at not in indices and table.holds_words(at)]
    numeric = [at for at in rest if at not in indices and at not in worded]
    return _Columns(times, indices, worded, numeric, named)


def _recurring(table: Table, times: list[int]) -> list[int]:
    """Row numbers tell no time in a long table, as a period takes several rows."""
    return [at for at in times if table.count_distinct(at) < len(table.lines)] or times


def _density(table: Table, times: list[int], at: int) -> float:
    """Return the share of all pairs of a time and a cell of the column that the table has."""
    pairs = table.count_distinct(*times, at)
    return pairs / (table.count_distinct(*times) * table.count_distinct(at))


def _find_place(table: Table, columns: _Columns) -> int | None:
    """Return the column of places, or None if the table is wide."""
    if "place" in table.roles:
        return table.find("place", ())
    named, rows = columns.named, len(table.lines)
    has_value = table.find("value", VALUE_WORDS) is not None
    is_labelled = bool(named) and (
        has_value or (named[0] in columns.worded and len(columns.numeric) == 1)
    )
    is_long = is_labelled or "value" in table.roles
    times = _recurring(table, columns.times) if is_long else columns.times
    if not times or not (is_long or 3 * table.count_distinct(*times) <= 2 * rows):
        return named[0] if is_long and named else None
    labels = named + sorted(
        set(columns.worded) - set(named), key=lambda at: (table.words[at] != "instance", at)
    )
    if "value" in table.roles:
        candidates = labels + [
            at for at in columns.numeric if at not in named and _holds_ids(table, times, at)
        ]
    else:
        candidates = [
            at
            for at in labels
            if at in named or len(labels) == 1 or _density(table, times, at) >= 0.5
        ]
        if len(columns.numeric) + len(columns.indices) > 1 and not any(
            table.count_distinct(at) > 1 for at in named
        ):
            ids = [at for at in columns.numeric if at not in named and _holds_ids(table, times, at)]
            candidates += sorted(
                ids,
                key=lambda at: (not table.words[at].endswith("_id"), -_density(table, times, at)),
            )
    if not candidates:
        return None
    # Places tell apart the rows of one period.
    pairs = {at: table.count_distinct(*times, at) for at in candidates}
    place, *rivals = [at for at in candidates if pairs[at] == max(pairs.values())]
    rivals = [at for at in rivals if table.count_distinct(at) > 1]
    if place not in named and (rivals := rivals + named) and table.count_distinct(place) > 1:
        problem = f"took the places from {table.title(place)}."
        table.notes.append(
            Doubt(f"{table.file}: {problem} {table.choices('place', [place, *rivals])}")
        )
    return place


def _holds_ids(table: Table, times: list[int], at: int) -> bool:
    """Whether a column of numbers is like places: the same few, about once in each period."""
    if table.words[at] in VALUE_WORDS or table.count_distinct(at) < 2:
        return False
    if table.words[at].endswith("_id") or table.sheet.roles:
        return True
    once = table.count_distinct(*times, at) >= 0.75 * len(table.lines)
    return once and table.count_distinct(*times) > 1 and _density(table, times, at) > 0.5


def _find_value(table: Table, columns: _Columns, place: int) -> int:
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
                f"column of demand cannot be told. {choices} If that column is rather part of the "
                f"time, write {table.advice(columns={'time': times, 'place': None})}."
            )
        value = candidates[0]
    # A column that never changes within a place is a fact about it, such as its latitude.
    places = table.count_distinct(place)
    rivals = [
        at for at in (*numeric, *counts) if at != value and table.count_distinct(place, at) > places
    ]
    if rivals and columns.times:
        problem = f"{listing(table.header[at] for at in (value, *rivals))} all hold numbers."
        choices = table.choices("value", [*rivals[:2], value])
        if table.count_distinct(value) == 1:
            raise table.header_fault(f"{problem} {choices}")
        note = f"{table.file}: took the demand from {table.title(value)}, but {problem} {choices}"
        table.notes.append(note if table.words[value] == "value" else Doubt(note))
    return value


def _crosses(table: Table, one: int, other: int) -> bool:
    """Whether two columns are like the times and places of a long table."""
    if min(table.count_distinct(one), table.count_distinct(other)) < 2:
        return False
    return (
        table.count_distinct(one, other) == len(table.lines) and _density(table, [one], other) > 0.6
    )


def _long_times(table: Table, columns: _Columns, place: int, value: int) -> list[int]:
    if columns.times:
        return columns.times if "time" in table.roles else _recurring(table, columns.times)
    spare = [at for at in columns.numeric if at not in (place, value)]
    if len(spare) == 1:
        return spare
    others = [at for at in table.used if at not in (place, value)]
    mend = table.choices("time", spare or others) if others else "Add one, headed 'time'."
    raise table.header_fault(
        f"{table.options.parameter} has a column of places, so it needs a column of times too. "
        f"{mend}"
    )


def _wide(table: Table, columns: _Columns) -> Wide:
    for at in (*columns.worded, *columns.numeric):
        if not table.header[at]:
            raise table.header_fault(
                f"column {at + 1} has no header. Name its access point, or leave it out with "
                f"{table.advice(ignore=[at + 1])}."
            )
    places = [at for at in columns.numeric if fold(table.header[at]) not in TOTALS]
    places += table.roles.get("value", [])
    times = columns.times
    if "time" not in table.roles:
        times = times or sorted(columns.indices, key=table.words.__getitem__)[:1]
        _refuse_row_per_place(table, columns)
    if not places:
        rising = [
            at for at in columns.indices if at not in times and not has_index_header(table, at)
        ]
        counter = f" If they are running totals, write {table.advice(counter=True)}."
        raise table.header_fault(
            f"no column holds demand; the header has {listing(filter(None, table.header))}. Give "
            "a column per access point, or the columns time, place and "
            f"value.{counter * bool(rising)}"
        )
    if "place" not in table.roles:
        _question_wide(table, columns, places)
    _note_other_columns(table, columns, times, places)
    return Wide(times, places)


def _refuse_row_per_place(table: Table, columns: _Columns) -> None:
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


def _question_wide(table: Table, columns: _Columns, places: list[int]) -> None:
    """Refuse or doubt a wide reading of what may be a long table under headers unknown to us."""
    times, rows = columns.times, len(table.lines)
    full = [at for at in columns.worded if all(table.columns[at])]
    if times:
        recurs = 3 * table.count_distinct(*times) <= 2 * rows
        suspects = [at for at in places if recurs and 1 < table.count_distinct(at) <= rows / 2]
        found = [
            (times, at)
            for at in suspects
            if _density(table, times, at) > 0.75 or table.count_distinct(*times, at) == rows
        ]
    else:
        few = len(places) + len(full) <= _MOST_COLUMNS_OF_A_LONG_TABLE
        pairs = combinations([*places, *full] if few else (), 2)
        found = [([one], other) for one, other in pairs if _crosses(table, one, other)]
    # Headers that only a long table has, or a lone column of demand beside names.
    labelled = [at for at in places if at in columns.named or table.words[at].endswith("_id")]
    valued = [at for at in places if table.words[at] in VALUE_WORDS]
    labelled += full if len(places) == 1 or valued or not (times or columns.indices) else []
    labelled += [
        at for at in places if valued and at not in valued and table.count_distinct(at) < rows
    ]
    for stamps, place in [*found, *((times, at) for at in labelled)]:
        if values := [at for at in valued or places[::-1] if at != place and at not in stamps]:
            roles = {"place": table.reference(place), "value": table.reference(values[0])}
            time = {"time": [table.reference(at) for at in stamps]} if stamps != times else {}
            problem = (
                f"{table.title(place)} may hold places, and {table.title(values[0])} their "
                f"demand. If so, write {table.advice(columns=time | roles)}. If there is a column "
                f"per access point, write {table.advice(columns={'place': None})}."
            )
            if found and place in full:
                raise table.header_fault(problem)
            table.notes.append(
                Doubt(f"{table.file} was read with a column per access point, but {problem}")
            )
            return


def _note_other_columns(
    table: Table, columns: _Columns, times: list[int], places: list[int]
) -> None:
    if len(times) > 1:
        table.notes.append(
            f"{table.file}: took {listing(table.header[at] for at in times)} for times."
        )
    for at in columns.worded:
        table.notes.append(f"{table.file}: ignored {table.title(at)}, which holds words.")
    stated = table.advice(columns={"time": [table.reference(at) for at in columns.times] or None})
    for at in (*columns.indices, *columns.numeric):
        if at not in places and table.header[at]:
            claim = at in columns.indices and not has_index_header(table, at)
            table.notes.append(
                Doubt(
                    f"{table.file}: {table.title(at)} looks like times, row numbers or totals, so "
                    "it is a place only if demand names it."
                    + f" If it is one, write {stated}."
                    * claim
                )
            )
