"""The `delays` and `download_costs` tables: a value for each pair of names, wide or long."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.inputs.names import TOTALS, Names, fold
from edgero_dist.inputs.notes import listing
from edgero_dist.inputs.tables.headers import NAME_WORDS, find_named_header, find_open_header, word
from edgero_dist.inputs.tables.sheets import Sheet, check_cell_count
from edgero_dist.inputs.tables.table import Table
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

_FROM = ("from", "source", "src", "origin")
_TO = ("to", "target", "dst", "destination", "dest")
_LongForm = tuple[tuple[str, ...], ...]
"""The headers under which a long table holds the wide form's row, its column and the value."""
_LONG_FORMS: dict[str, _LongForm] = {
    "delays": (
        (*_FROM, "access_point", "ap"),
        (*_TO, "site", "edge_node"),
        ("delay", "delay_ms", "latency", "latency_ms", "ms", "value"),
    ),
    "download_costs": ((*_TO, "site", "name"), _FROM, ("cost", "download_cost", "value")),
}
_CORNER_WORDS = (*NAME_WORDS, "from", "from/to", "from\\to", "customer", "unnamed:_0", "")
_NOT_PLACES = {*TOTALS, *LATITUDE_WORDS, "forecast", "deviation"}
_ROW_NUMBERS = re.compile(r"#|(row_)?(id|idx|index|no|nr)\.?|row|unnamed:_\d+")


@dataclass(frozen=True, eq=False)
class Matrix:
    """Values by row and column name; inf for a pair that cannot be used."""

    rows: Names
    columns: Names
    values: Floats
    faults: Mapping[int, str]
    """The message for each column that is not all numbers, should it be needed."""
    remarks: frozenset[int]
    """Columns that are plainly not about a place."""
    kinds: tuple[str, str]
    """What the file calls an entry of `rows` and of `columns`."""
    summary: str
    notes: tuple[str, ...]

    def pick(self, rows: Ints, columns: Ints) -> Floats:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
        return self.values[np.ix_(rows, columns)]


def read_matrix(sheet: Sheet, role: str) -> Matrix:
    """Read `delays` or `download_costs`."""
    long_form = _LONG_FORMS[role]
    at = find_named_header(sheet, {w for words in long_form for w in words})
    header = {word(cell) for cell in sheet.rows[at]}
    has_rows, has_columns, has_values = (not header.isdisjoint(words) for words in long_form)
    if has_rows and has_columns and (has_values or len(header - {""}) <= 4):
        return _read_long(Table(sheet, at), long_form)
    return _read_wide(Table(sheet, find_open_header(sheet, _CORNER_WORDS)), long_form)


def _read_wide(table: Table, long_form: _LongForm) -> Matrix:
    worded = [at for at in table.used if table.is_remark(at)]
    # A site may be called "city" too, so a corner word counts first where words stand below it.
    corners = [at for word in _CORNER_WORDS for at in table.used if table.words[at] == word]
    corner = next(iter([at for at in corners if at in worded] or corners or worded), table.used[0])
    _refuse_other_shapes(table, corner, worded, long_form)
    rows = table.names(corner)
    others = [at for at in table.used if at != corner and table.header[at]]
    if not others:
        raise table.header_fault("there is only a column of names. Add a column for each site.")
    for at in table.used[1:]:  # the first may be a column of row numbers
        if at != corner and not table.header[at]:
            raise table.header_fault(f"column {at + 1} has no header. Name its site.")
    values, faults = table.block(others, empty_is_unusable=True)
    remarks = frozenset(
        position
        for position, at in enumerate(others)
        if fold(table.header[at]) not in rows.index and (at in worded or _is_aside(table, at))
    )
    columns = table.header_names(others)
    places = [position for position in range(len(others)) if position not in remarks]
    summary = (
        f"{table.file} ({table.form}): {counted(len(rows), 'row')} ({listing(rows.values, 4)}) by "
        f"{counted(len(places), 'column')} ({listing(columns.take(places).values, 4)})"
        f"{_span(values[:, places])}."
    )
    kinds = ("row", "column")
    return Matrix(rows, columns, values, faults, remarks, kinds, summary, tuple(table.notes))


def _refuse_other_shapes(
    table: Table, corner: int, worded: list[int], long_form: _LongForm
) -> None:
    """Refuse a long table under headers that we do not know, and a wide one on its side."""
    row_words, column_words, value_words = long_form
    repeating = 2 * len(set(table.columns[corner])) <= len(table.lines)
    if len(worded) > 1 and (repeating or not set(table.words).isdisjoint(value_words)):
        raise table.header_fault(
            f"{table.title(worded[0])} and {table.title(worded[1])} both hold names, so this "
            f"looks like a row per pair. Head its columns 'from', 'to' and '{value_words[0]}'."
        )
    side = re.split(r"_?[/\\]", table.words[corner])[0]
    if side in column_words and side in (*_FROM, *_TO):
        raise table.header_fault(
            f"{table.title(corner)} says that each row is a '{column_words[0]}', but it must be a "
            f"'{row_words[0]}'. Swap rows and columns if so, and head the first column 'name'."
        )


def _is_aside(table: Table, at: int) -> bool:
    """Whether a column is empty, or holds row numbers or facts about the rows."""
    cells = table.columns[at]
    if _ROW_NUMBERS.fullmatch(table.words[at]):
        return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    if table.words[at] in LONGITUDE_WORDS:  # alone, LON is London
        return not set(table.words).isdisjoint(LATITUDE_WORDS)
    return not any(cells) or table.words[at].replace("_", " ") in _NOT_PLACES


def _read_long(table: Table, long_form: _LongForm) -> Matrix:
    row_at, column_at, value_at = (table.find(words) for words in long_form)
    assert row_at is not None and column_at is not None
    if value_at is None:
        raise table.header_fault(
            f"the column '{long_form[2][0]}' is missing; the header has "
            f"{listing(filter(None, table.header))}. Rename the column that holds it; delays are "
            "one way, in ms."
        )
    (rows, row_of), (columns, column_of) = map(table.grouped_names, (row_at, column_at))
    check_cell_count(f"{table.file}, as a matrix,", len(rows) * len(columns))
    table.refuse_repeats(row_of * len(columns) + column_of, column_at, "pair", "Keep one of them.")
    values = np.full((len(rows), len(columns)), math.inf)
    values[row_of, column_of] = table.numbers(value_at, empty_is_unusable=True)
    summary = f"{table.file} ({table.form}): {counted(len(row_of), 'pair')}{_span(values)}."
    kinds = (f"entry under '{table.header[row_at]}'", f"entry under '{table.header[column_at]}'")
    return Matrix(rows, columns, values, {}, frozenset(), kinds, summary, tuple(table.notes))


def _span(values: Floats) -> str:
    usable = values[np.isfinite(values)]
    return f", from {usable.min():g} to {usable.max():g}" if usable.size else ", all empty"
