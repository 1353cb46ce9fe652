"""The `delays` and `download_costs` tables: a value for each pair of names, wide or long."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import TOTALS, Names, fold
from edgero_dist.inputs.notes import Doubt, listing
from edgero_dist.inputs.tables.headers import NAME_WORDS, find_named_header, find_open_header, word
from edgero_dist.inputs.tables.sheets import Sheet, check_cell_count
from edgero_dist.inputs.tables.table import Table
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

_FROM = ("from", "source", "src", "origin")
_TO = ("to", "target", "dst", "destination", "dest")
_LONG_FORMS = {  # the headers of the wide form's row, its column and the value
    "delays": (
        (*_FROM, "access_point", "ap"),
        (*_TO, "site", "edge_node"),
        ("delay", "delay_ms", "latency", "latency_ms", "ms", "value"),
    ),
    "download_costs": ((*_TO, "site", "name"), _FROM, ("cost", "download_cost", "value")),
}
_CORNER_WORDS = (*NAME_WORDS, "from", "from/to", "from\\to", "customer", "unnamed:_0", "")
_NOT_PLACES = {*TOTALS, "latitude", "longitude", "forecast", "deviation"}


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
    return _read_wide(Table(sheet, find_open_header(sheet, _CORNER_WORDS)))


def _read_wide(table: Table) -> Matrix:
    worded = [at for at in table.used if table.is_remark(at)]
    # A site may be called "city" too, so a corner word counts first where words stand below it.
    corners = [at for word in _CORNER_WORDS for at in table.used if table.words[at] == word]
    corner = next(iter([at for at in corners if at in worded] or corners or worded), table.used[0])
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
        if at in worded or fold(table.header[at]) in _NOT_PLACES
    )
    summary = (
        f"{table.file} ({table.form}): {counted(len(rows), 'row')} by "
        f"{counted(len(others) - len(remarks), 'column')}{_span(values)}."
    )
    columns = table.header_names(others)
    kinds = ("row", "column")
    return Matrix(rows, columns, values, faults, remarks, kinds, summary, tuple(table.notes))


def _read_long(table: Table, long_form: tuple[tuple[str, ...], ...]) -> Matrix:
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
    notes = list(table.notes)
    if (unlisted := values.size - len(row_of)) and rows.index.keys() & columns.index.keys():
        notes.append(
            Doubt(
                f"{table.file} leaves out {counted(unlisted, 'pair')}, which cannot be used. A row "
                "counts in its own direction only, and a place needs a row to itself as well."
            )
        )
    summary = f"{table.file} ({table.form}): {counted(len(row_of), 'pair')}{_span(values)}."
    kinds = (f"entry under '{table.header[row_at]}'", f"entry under '{table.header[column_at]}'")
    return Matrix(rows, columns, values, {}, frozenset(), kinds, summary, tuple(notes))


def _span(values: Floats) -> str:
    usable = values[np.isfinite(values)]
    return f", from {usable.min():g} to {usable.max():g}" if usable.size else ", all empty"
