"""`delays`, `download_costs` and `transfer_costs`: a value for each pair of names, wide or long."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import Names, RepeatedNames, fold
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.delays import question_delays, question_outlier, to_one_way_ms
from edgero_dist.reading.tables.header_faults import question_first_row
from edgero_dist.reading.tables.matrix_columns import (
    find_corner,
    find_long_columns,
    is_aside,
    open_matrix,
)
from edgero_dist.reading.tables.number_columns import Values, combine
from edgero_dist.reading.tables.repeated_rows import note_merged, quantity_choices
from edgero_dist.reading.tables.sheets import Sheet, check_cell_count
from edgero_dist.reading.tables.table import InputTable, first_repeat
from edgero_dist.reading.tables.totals import question_totals
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class Matrix(ParsedInput):
    """Values by row and column name; inf for a pair that cannot be used."""

    rows: Names
    columns: Names
    values: Floats
    kinds: tuple[str, str] = ("row", "column")
    """What the file calls an entry of `rows` and of `columns`."""
    remarks: frozenset[int] = frozenset()
    """Columns that are plainly not about a place."""

    @property
    def likely_fault(self) -> str | None:
        return next((fault for at, fault in self.faults.items() if at not in self.remarks), None)

    @property
    def is_square(self) -> bool:
        """Whether each row is a column too, so that other files are meant to pick among them."""
        return self.rows.index.keys() <= self.columns.index.keys()

    def pick(self, rows: Ints, columns: Ints) -> Floats:
        self.require(columns)
        return self.values[np.ix_(rows, columns)]

    @property
    def place_columns(self) -> Ints:
        return np.array([at for at in range(len(self.columns)) if at not in self.remarks], np.int64)


def read_matrix(sheet: Sheet) -> Matrix:
    table, is_long = open_matrix(sheet)
    matrix, title_column = _read_long(table) if is_long else _read_wide(table)
    places = matrix.place_columns
    question_totals(table, matrix.rows, matrix.values[:, places])
    question_totals(table, matrix.columns.take(places), matrix.values[:, places].T)
    matrix = _complete(matrix, table)
    places = matrix.place_columns
    if table.options.parameter == "delays":
        factor = to_one_way_ms(table, title_column, is_long)
        matrix = replace(matrix, values=matrix.values * factor)
        names = matrix.rows, matrix.columns.take(places)
        question_delays(table, *names, matrix.values[:, places], is_long)
        question_outlier(table, matrix.values[:, places], factor)
    elif len(empty := np.flatnonzero(np.isinf(matrix.values).all(axis=0))):
        table.note(f"the columns {listing(matrix.columns.take(empty).values)} are empty.")
    usable = (values := matrix.values[:, places])[np.isfinite(values)]
    span = f"from {usable.min():g} to {usable.max():g}" if usable.size else "all empty"
    shape = f"{matrix.rows.described('row')} by {matrix.columns.take(places).described('column')}"
    size = counted(usable.size, "pair") if is_long else shape
    return replace(matrix, **table.parsed(f"{size}, {span}"))


def _read_long(table: InputTable) -> tuple[Matrix, int]:
    question_first_row(table)
    row_at, column_at, value_at = find_long_columns(table)
    (rows, row_of), (columns, column_of) = map(table.grouped_names, (row_at, column_at))
    check_cell_count(f"{table.file}, as a matrix,", size := len(rows) * len(columns))
    pairs = row_of * len(columns) + column_of
    others = [at for at in table.unassigned if at not in (row_at, column_at, value_at)]
    if not table.options.repeats and (repeat := first_repeat(pairs)):
        cell = quoted(table.columns[column_at][repeat[0]])
        raise table.fault(
            repeat[0],
            column_at,
            f"{cell} repeats the pair of {table.row_title(repeat[1])}. If these are repeated "
            f"measurements, write {table.advice(repeats='mean')}; min and max work too."
            + quantity_choices(table, others),
        )
    reader = Values(table)
    numbers = reader.column(value_at, empty=math.inf, infinite=True)
    reader.review([value_at])
    note_merged(table, pairs, others)
    values = combine(pairs, numbers, size, table.options.repeats or "max")
    values = np.where(np.isnan(values), math.inf, values).reshape(len(rows), len(columns))
    kinds = (f"entry under '{table.header[row_at]}'", f"entry under '{table.header[column_at]}'")
    return Matrix(rows, columns, values, kinds, options=table.options), value_at


def _read_wide(table: InputTable) -> tuple[Matrix, int]:
    table.options.refuse_idle(("repeats",), f"{table.file} has a row per name, not per pair")
    corner = find_corner(table)
    others = [at for at in table.used if at != corner and table.header[at]]
    if not others:
        raise table.header_fault("there is only a column of names. Add a column for each site.")
    for at in table.used[1:]:  # the first may be a column of row numbers
        if at != corner and not table.header[at]:
            mend = f"To leave it out, write {table.ignoring(at)}."
            raise table.header_fault(f"column {at + 1} has no header. {mend}")
    is_square = corner is None and len(others) == len(table.lines)
    try:
        columns = table.header_names(others)
    except RepeatedNames as error:
        if not is_square:
            raise
        removal = table.advice(
            ignore=[others[at] + 1 for at in error.twins],
            skip_rows=[table.lines[at] for at in error.twins],
        )
        raise InputError(f"{error.problem} To keep the first of each, write {removal}.") from None
    rows = (
        columns if is_square else table.made_up_names() if corner is None else table.names(corner)
    )
    reader = Values(table)
    values, faults = reader.block(others, empty=math.inf, infinite=True)
    unnamed = (at for at in others if fold(table.header[at]) not in rows.index)
    asides = {at for at in unnamed if table.holds_words(at) or is_aside(table, at)}
    reader.review([at for at in others if at not in asides], is_wide=True)
    remarks = frozenset(map(others.index, asides))
    matrix = Matrix(rows, columns, values, options=table.options, faults=faults, remarks=remarks)
    return matrix, table.used[0] if corner is None else corner


def _complete(matrix: Matrix, table: InputTable) -> Matrix:
    """Apply the options `transpose`, `symmetric` and `diagonal`."""
    options = matrix.options
    # Where 0 stands for a missing value, a place is still no distance from itself.
    implied = 0.0 if options.symmetric or 0.0 in options.missing or "0" in options.missing else None
    diagonal = implied if options.diagonal is None else options.diagonal
    if options.transpose or options.symmetric:
        places = matrix.place_columns
        rows, columns = matrix.rows, matrix.columns.take(places)
        values = matrix.pick(np.arange(len(rows)), places)
        matrix = Matrix(rows, columns, values, matrix.kinds, options=options)
        if options.transpose:
            matrix = Matrix(columns, rows, values.T.copy(), matrix.kinds[::-1], options=options)
    if options.symmetric:
        given, matrix = int(np.isfinite(matrix.values).sum()), _mirrored(matrix)
        known = int(np.isfinite(matrix.values).sum())
        table.tally("`symmetric` filled", known - given, known, "pair", much=1)
    if diagonal is not None:
        own = matrix.columns.search(matrix.rows)
        rows_at = np.flatnonzero((own >= 0) & np.isinf(matrix.values[np.arange(len(own)), own]))
        matrix.values[rows_at, own[rows_at]] = diagonal
        if len(rows_at):
            places_named = counted(len(rows_at), "place")
            table.note(f"took {diagonal:g} from {places_named} to itself; see `diagonal`.")
    return matrix


def _mirrored(matrix: Matrix) -> Matrix:
    """Return the square matrix over all names in which an absent pair equals its reverse."""
    rows = matrix.rows
    more = matrix.columns.take(np.flatnonzero(rows.search(matrix.columns) < 0))
    names = replace(rows, values=rows.values + more.values, places=rows.places + more.places)
    check_cell_count(f"{rows.file}, as a square matrix,", len(names) ** 2)
    square = np.full((len(names), len(names)), math.inf)
    square[: len(rows), names.search(matrix.columns)] = matrix.values
    values = np.where(np.isinf(square), square.T, square)
    return replace(matrix, rows=names, columns=names, values=values)
