"""`delays`, `download_costs` and `transfer_costs`: a value for each pair of names, wide or long."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.inputs.names import TOTALS, Names, fold
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.read_options import ReadOptions
from edgero_dist.inputs.tables.delays import delay_doubts, delay_options, to_one_way_ms
from edgero_dist.inputs.tables.headers import (
    FROM_WORDS,
    NAME_WORDS,
    TO_WORDS,
    find_named_header,
    find_open_header,
    word,
)
from edgero_dist.inputs.tables.numbers import is_number
from edgero_dist.inputs.tables.sheets import Sheet, check_cell_count
from edgero_dist.inputs.tables.table import Table, first_repeat
from edgero_dist.inputs.tables.values import Values, combine
from edgero_dist.inputs.units import LENGTH_WORDS, says_delay, words_in
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted


class _Role(NamedTuple):
    name: str
    words: tuple[str, ...]


class _LongForm(NamedTuple):
    """The columns in which a long table holds the wide form's row, its column and the value."""

    row: _Role
    column: _Role
    value: _Role


_FROM_POINT = _Role("from", (*FROM_WORDS, "access_point", "ap"))
_TO_SITE = _Role("to", (*TO_WORDS, "site", "edge_node"))
_LONG_FORMS = {
    "delays": _LongForm(
        _FROM_POINT,
        _TO_SITE,
        _Role("delay", ("delay", "delay_ms", "latency", "latency_ms", "ms", "value")),
    ),
    "transfer_costs": _LongForm(
        _FROM_POINT, _TO_SITE, _Role("cost", ("cost", "transfer_cost", "price", "value"))
    ),
    "download_costs": _LongForm(
        _Role("to", (*TO_WORDS, "site", "name")),
        _Role("from", FROM_WORDS),
        _Role("cost", ("cost", "download_cost", "value")),
    ),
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
    options: ReadOptions
    kinds: tuple[str, str] = ("row", "column")
    """What the file calls an entry of `rows` and of `columns`."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """The message for each column that is not all numbers, should it be needed."""
    remarks: frozenset[int] = frozenset()
    """Columns that are plainly not about a place."""
    summary: str = ""
    notes: tuple[str, ...] = ()

    def pick(self, rows: Ints, columns: Ints) -> Floats:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
        return self.values[np.ix_(rows, columns)]

    @property
    def place_columns(self) -> Ints:
        return np.array([at for at in range(len(self.columns)) if at not in self.remarks], np.int64)


def read_matrix(sheet: Sheet, role: str = "") -> Matrix:
    options, form = sheet.options, _LONG_FORMS[sheet.options.parameter]
    is_long = "name" not in options.columns and _is_long(sheet, form)
    if is_long:
        table = Table(sheet, _long_header(sheet, form))
        matrix, title_column = _read_long(table, form)
    else:
        options.refuse_idle(("repeats",), f"{sheet.file} has a row per name, not per pair")
        table = Table(sheet, find_open_header(sheet, _CORNER_WORDS))
        matrix, title_column = _read_wide(table, form)
    matrix = _complete(matrix, table.notes)
    places = matrix.place_columns
    if options.parameter == "delays":
        matrix = replace(matrix, values=matrix.values * to_one_way_ms(table, title_column, is_long))
        names = matrix.rows, matrix.columns.take(places)
        table.notes += delay_doubts(table, *names, matrix.values[:, places], is_long)
    usable = (values := matrix.values[:, places])[np.isfinite(values)]
    span = f"from {usable.min():g} to {usable.max():g}" if usable.size else "all empty"
    shape = (
        f"{counted(len(matrix.rows), 'row')} ({listing(matrix.rows.values, 4)}) by "
        f"{counted(len(places), 'column')} ({listing(matrix.columns.take(places).values, 4)})"
    )
    size = counted(usable.size, "pair") if is_long else shape
    summary = f"{table.file} ({table.form}): {size}, {span}."
    return replace(matrix, summary=summary, notes=tuple(table.notes))


def _long_header(sheet: Sheet, form: _LongForm) -> int:
    return find_named_header(sheet, {each for role in form for each in role.words})


def _is_long(sheet: Sheet, form: _LongForm) -> bool:
    if sheet.options.columns:
        return True
    at = _long_header(sheet, form)
    header = [word(cell) for cell in sheet.rows[at]]
    has_rows, has_columns, has_values = (not set(header).isdisjoint(role.words) for role in form)
    if not (has_rows and has_columns):
        return False
    # In a wide table TO may be Turin. Then it heads numbers, and no header speaks of delays.
    below = dict(zip(header, sheet.rows[-1], strict=False))
    named = any(below.get(each) and not is_number(below[each]) for each in form.column.words)
    return has_values or len(set(header) - {""}) <= 4 or named or any(map(says_delay, header))


def _read_long(table: Table, form: _LongForm) -> tuple[Matrix, int]:
    row_at, column_at, value_at = found = [table.find(*role) for role in form]
    others = [at for at in table.unassigned if at not in found and table.header[at]]
    if row_at is None or column_at is None:
        role = form.row if row_at is None else form.column
        candidates = [at for at in others if table.holds_words(at)] or others
        raise table.header_fault(
            f"the column '{role.name}' is missing. {table.choices(role.name, candidates)}"
        )
    if value_at is None:
        raise table.header_fault(
            f"the column '{form.value.name}' is missing; the header has "
            f"{listing(filter(None, table.header))}. {_offer_values(table, form, others, {})}"
        )
    if form.value.name not in table.roles and any(
        table.words[a] in form.value.words for a in others
    ):
        rivals = [value_at, *(at for at in others if table.words[at] in form.value.words)]
        problem = f"took the values from {table.title(value_at)}."
        table.notes.append(
            Doubt(f"{table.file}: {problem} {_offer_values(table, form, rivals, {})}")
        )
    (rows, row_of), (columns, column_of) = map(table.grouped_names, (row_at, column_at))
    check_cell_count(f"{table.file}, as a matrix,", size := len(rows) * len(columns))
    pairs = row_of * len(columns) + column_of
    if not table.options.repeats and (repeat := first_repeat(pairs)):
        cell = quoted(table.columns[column_at][repeat[0]])
        raise table.fault(
            repeat[0],
            column_at,
            f"{cell} repeats the pair of {table.row_title(repeat[1])}. If these are repeated "
            f"measurements, write {table.advice(repeats='mean')}; min and max work too.",
        )
    numbers = Values(table).column(value_at, empty=math.inf, infinite=True)
    values = combine(pairs, numbers, size, table.options.repeats or "sum")
    values = np.where(np.isnan(values), math.inf, values).reshape(len(rows), len(columns))
    kinds = (f"entry under '{table.header[row_at]}'", f"entry under '{table.header[column_at]}'")
    return Matrix(rows, columns, values, table.options, kinds), value_at


def _offer_values(table: Table, form: _LongForm, columns: list[int], ends: dict[str, int]) -> str:
    """Offer the columns that may hold a long table's values, each with what its header implies."""
    numeric = [at for at in columns if not table.holds_words(at) and not _is_aside(table, at)]
    is_delay = table.options.parameter == "delays"
    likely = [at for at in numeric if is_delay and says_delay(table.header[at])]
    offers = []
    for at in (likely or numeric)[:3]:
        roles = {role: table.reference(c) for role, c in (ends | {form.value.name: at}).items()}
        more = delay_options(table.header[at]) if is_delay else {}
        if is_delay and _says_length(table.header[at]):
            offers.append(f"As {table.title(at)} holds lengths, give the table as topology.")
        else:
            offers.append(
                f"If it is {table.title(at)}, write {table.advice(columns=roles, **more)}."
            )
    meaning = "A delay counts one way, in ms." if is_delay else "A cost counts in $."
    return " ".join([meaning, *offers])


def _says_length(title: str) -> bool:
    words = words_in(title)
    return not LENGTH_WORDS.isdisjoint(words) or words == ["km"]


def _read_wide(table: Table, form: _LongForm) -> tuple[Matrix, int]:
    worded = [at for at in table.used if table.holds_words(at)]
    if "name" in table.roles:
        corner = table.find("name", ())
    else:
        corner = _guess_corner(table, worded)
        _refuse_pairs(table, corner, worded, form)
    if corner is not None:
        _refuse_transposed(table, corner, form)
    others = [at for at in table.used if at != corner and table.header[at]]
    if not others:
        raise table.header_fault("there is only a column of names. Add a column for each site.")
    for at in table.used[1:]:  # the first may be a column of row numbers
        if at != corner and not table.header[at]:
            raise table.header_fault(
                f"column {at + 1} has no header. Name its site, or leave it out with "
                f"{table.advice(ignore=[at + 1])}."
            )
    columns = table.header_names(others)
    if corner is not None:
        rows = table.names(corner)
    else:
        rows = (
            columns
            if len(others) == len(table.lines)
            else table.made_up_names(range(len(table.lines)))
        )
    values, faults = Values(table).block(others, empty=math.inf, infinite=True)
    remarks = frozenset(
        position
        for position, at in enumerate(others)
        if fold(table.header[at]) not in rows.index and (at in worded or _is_aside(table, at))
    )
    if "name" not in table.roles and len(others) > 1:
        for position, at in enumerate(others):
            if says_delay(table.header[at]) and fold(table.header[at]) not in rows.index:
                faults[position] = str(_pairs_fault(table, form, f"{table.title(at)} is no site"))
    matrix = Matrix(rows, columns, values, table.options, faults=faults, remarks=remarks)
    return matrix, table.used[0] if corner is None else corner


def _guess_corner(table: Table, worded: list[int]) -> int | None:
    """Return the column of names, or None where a DataFrame's default index gives them."""
    # A site may be called "city" too, so a corner word counts first where words stand below it.
    corners = [at for each in _CORNER_WORDS for at in table.used if table.words[at] == each]
    if found := [at for at in corners if at in worded] or corners or worded:
        return found[0]
    first = table.used[0]
    cells = table.columns[first]
    if table.sheet.has_row_labels and table.header[first].isdigit():
        return None
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers or set(cells) <= set(table.header[first + 1 :]):
        return first
    rows = "in the order of the header" if len(table.used) == len(cells) else "numbered from 0"
    problem = (
        f"{table.title(first)} holds numbers. If they are the rows' names, write "
        f"{table.advice(columns={'name': table.reference(first)})}. If the rows have no names, and "
        f"are {rows}, write {table.advice(columns={'name': None})}."
    )
    diagonal = (table.columns[at][row] for row, at in enumerate(table.used[: len(cells)]))
    may_be_ids = all(cell.isdigit() for cell in numbers) and len(set(cells)) == len(cells)
    if not may_be_ids or (len(table.used) == len(cells) and set(diagonal) <= {"0", "0.0", ""}):
        raise table.header_fault(f"there seems to be no first column of names: {problem}")
    table.notes.append(Doubt(f"{table.file}: took the first column for names, but {problem}"))
    return first


def _refuse_pairs(table: Table, corner: int | None, worded: list[int], form: _LongForm) -> None:
    """Refuse a long table under headers that we do not know."""
    if corner is None or len(worded) < 2:
        return
    ends = _ends(table, worded)
    repeating = table.count_distinct(corner) < table.count_distinct(*ends)
    linked = _shared_ends(table, worded) is not None and corner not in ends
    measured = not set(table.words).isdisjoint(form.value.words)
    if repeating or linked or measured or any(map(_says_length, table.header)):
        cause = f"{table.title(ends[0])} and {table.title(ends[1])} both hold names"
        raise _pairs_fault(table, form, cause)


def _shared_ends(table: Table, columns: list[int]) -> tuple[int, int] | None:
    """Return two columns that are like the ends of links: the same names, but never in one row."""
    for one, other in combinations(columns[:8], 2):
        a, b = table.columns[one], table.columns[other]
        apart = all(x and y and x != y for x, y in zip(a, b, strict=True))
        if apart and set(a) & set(b) and table.count_distinct(one, other) == len(a):
            return one, other
    return None


def _ends(table: Table, columns: list[int]) -> tuple[int, int]:
    """Return the two columns that most likely hold the ends of pairs."""
    rows = len(table.lines)
    repeating = [at for at in columns if 1 < table.count_distinct(at) < rows]
    first, second, *_ = repeating if len(repeating) > 1 else columns
    return _shared_ends(table, columns) or (first, second)


def _pairs_fault(table: Table, form: _LongForm, cause: str) -> InputError:
    worded = [at for at in table.used if table.holds_words(at)]
    labels = [
        at for at in table.used if not _is_aside(table, at) and not says_delay(table.header[at])
    ]
    ends = _ends(table, worded if len(worded) > 1 else labels if len(labels) > 1 else table.used)
    others = [at for at in table.used if at not in ends]
    offers = _offer_values(table, form, others, {"from": ends[0], "to": ends[1]})
    return table.header_fault(
        f"{cause}, so this looks like a row per pair, from {table.title(ends[0])} to "
        f"{table.title(ends[1])}. {offers} "
        "If it is a matrix after all, give its column of names as `columns: {name: HEADER}`."
    )


def _refuse_transposed(table: Table, corner: int, form: _LongForm) -> None:
    side = re.split(r"_?[/\\]", table.words[corner])[0]
    unsaid = table.options.transpose is None and not table.options.symmetric
    if unsaid and side in form.column.words and side in (*FROM_WORDS, *TO_WORDS):
        raise table.header_fault(
            f"{table.title(corner)} says that each row is a '{form.column.name}', but it must be a "
            f"'{form.row.name}'. Swap rows and columns with {table.advice(transpose=True)}; if the "
            f"header is wrong, write {table.advice(transpose=False)}."
        )


def _is_aside(table: Table, at: int) -> bool:
    """Whether a column is empty, or holds row numbers or facts about the rows."""
    cells = table.columns[at]
    if _ROW_NUMBERS.fullmatch(table.words[at]):
        return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    if table.words[at] in LONGITUDE_WORDS:  # alone, LON is London
        return not set(table.words).isdisjoint(LATITUDE_WORDS)
    is_empty = not any(cells) and not table.options.symmetric
    return is_empty or table.words[at].replace("_", " ") in _NOT_PLACES


def _complete(matrix: Matrix, notes: list[str]) -> Matrix:
    """Apply the options `transpose`, `symmetric` and `diagonal`."""
    options = matrix.options
    # Where 0 stands for a missing value, a place is still no distance from itself.
    implied = 0.0 if options.symmetric or 0.0 in options.missing or "0" in options.missing else None
    diagonal = implied if options.diagonal is None else options.diagonal
    if options.transpose or options.symmetric:
        places = matrix.place_columns
        rows, columns = matrix.rows, matrix.columns.take(places)
        values = matrix.pick(np.arange(len(rows)), places)
        if options.transpose:
            matrix = Matrix(columns, rows, values.T.copy(), options, matrix.kinds[::-1])
        else:
            matrix = Matrix(rows, columns, values, options, matrix.kinds)
    if options.symmetric:
        matrix = _mirrored(matrix)
    if diagonal is not None:
        own = matrix.columns.search(matrix.rows)
        rows_at = np.flatnonzero((own >= 0) & np.isinf(matrix.values[np.arange(len(own)), own]))
        matrix.values[rows_at, own[rows_at]] = diagonal
        if len(rows_at) and options.diagonal is None:
            notes.append(f"{matrix.rows.file}: took 0 from a place to itself; see `diagonal`.")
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
