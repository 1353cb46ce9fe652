"""A sheet with its header found: columns of names and numbers, and faults that say where."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import zip_longest

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.inputs.names import TOTALS, Names, fold
from edgero_dist.inputs.notes import code_page_notes, listing, quoted
from edgero_dist.inputs.tables.headers import without_unit, word
from edgero_dist.inputs.tables.numbers import (
    AMBIGUOUS,
    MISSING,
    Notation,
    is_number,
    read_number,
    read_plain,
)
from edgero_dist.inputs.tables.sheets import MAX_COLUMNS, Sheet, check_cell_count
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.wording import counted

LARGEST = 1e15
_GAP = "Write the number, or delete the row."


class Table:
    """Columns are lists of text, and rows count from 0 below the header."""

    def __init__(self, sheet: Sheet, header_row: int) -> None:
        self.file, self.code_page = sheet.file, sheet.code_page
        self._separator = sheet.separator
        self._header_line = sheet.lines[header_row]
        self.lines = sheet.lines[header_row + 1 :]
        rows = sheet.rows[header_row:]
        if not self.lines:
            raise InputError(
                f"{self.file} has no rows below its header ({listing(filter(None, rows[0]))}); "
                "add the data."
            )
        self._widths = np.array([len(row) for row in rows])
        check_cell_count(self.file, int(self._widths.max()) * len(self.lines))
        columns = list(zip_longest(*rows, fillvalue=""))
        self.header = [column[0] for column in columns]
        self.words = [word(title) for title in self.header]
        self.columns = [column[1:] for column in columns]
        self.used = [at for at, column in enumerate(columns) if any(column)]
        self.form = sheet.form
        if header_row:
            self.form += f", below {counted(header_row, 'title row')}"
        self.notes = code_page_notes(self.file, self.code_page)
        self._refuse_stray_cells()

    def _refuse_stray_cells(self) -> None:
        """A column without a header can only be a full column of names, times or row numbers."""
        for at in self.used:
            cells = self.columns[at]
            beyond = self._separator is not None and at >= self._widths[0]
            if not self.header[at] and (beyond or (at > self.used[0] and not all(cells))):
                row = next(row for row, cell in enumerate(cells) if cell)
                raise self.fault(
                    row,
                    at,
                    f"{quoted(cells[row])} has no header above it. Add one; or, if a number or "
                    "a name in this row holds the separator (as in 1,234), write it without.",
                )

    def title(self, column: int) -> str:
        return f"column {quoted(self.header[column]) if self.header[column] else column + 1}"

    def place(self, row: int, column: int) -> str:
        return f"row {self.lines[row]}, {self.title(column)}"

    def fault(self, row: int, column: int, problem: str) -> InputError:
        return InputError(f"{self.file}, {self.place(row, column)}: {problem}")

    def header_fault(self, problem: str) -> InputError:
        row = f", row {self._header_line}" if self._header_line else ""
        return InputError(f"{self.file}{row}: {problem}")

    def find(self, words: Iterable[str]) -> int | None:
        """Return the column headed by the first of `words` that heads any."""
        for wanted in words:
            found = [at for at in self.used if self.words[at] == wanted]
            if len(found) > 1:
                raise self.header_fault(
                    f"columns {found[0] + 1} and {found[1] + 1} are both headed "
                    f"{quoted(self.header[found[0]])}. Rename or delete one of them."
                )
            if found:
                return found[0]
        return None

    def is_remark(self, column: int) -> bool:
        """Whether a column holds words and no number."""
        if is_number(self.columns[column][0]):
            return False
        cells = set(self.columns[column]) - {""}
        marks = MISSING | {"inf"}
        worded = any(fold(cell) not in marks and not cell.startswith("#") for cell in cells)
        return worded and not any(is_number(cell) or _has_unit(cell) for cell in cells)

    def names(self, column: int, rows: Sequence[int] | None = None) -> Names:
        """Return the names in a column, or in some of its rows."""
        rows = range(len(self.lines)) if rows is None else rows
        if len(rows) > MAX_COLUMNS:
            raise self.header_fault(
                f"{self.title(column)} has {len(rows):,} names, above the limit of "
                f"{MAX_COLUMNS:,}; keep only those that are needed."
            )
        self.refuse_totals(column, rows)
        values = tuple(self.columns[column][row] for row in rows)
        places = tuple(self.place(row, column) for row in rows)
        return Names(self.file, values, places, self.code_page)

    def grouped_names(self, column: int) -> tuple[Names, Ints]:
        """Return the distinct names of a column that repeats them, and each row's among them."""
        cells = self.columns[column]
        firsts = {cell: row for row, cell in reversed(list(enumerate(cells)))}
        spellings = {fold(cell): firsts[cell] for cell in sorted(firsts, reverse=True)}
        names = self.names(column, sorted(spellings.values()))
        names.refuse_near_twins()
        positions = {cell: names.index[fold(cell)] for cell in firsts}
        return names, np.array([positions[cell] for cell in cells], dtype=np.int64)

    def header_names(self, columns: Sequence[int]) -> Names:
        row = f"row {self._header_line}, " if self._header_line else ""
        places = tuple(f"{row}column {at + 1}" for at in columns)
        values = tuple(without_unit(" ".join(self.header[at].split())) for at in columns)
        return Names(self.file, values, places, self.code_page)

    def refuse_totals(self, column: int, rows: Iterable[int]) -> None:
        for row in rows:
            if fold(cell := self.columns[column][row]).rstrip(":") in TOTALS:
                raise self.fault(
                    row, column, f"{quoted(cell)} looks like a row of totals. Delete or rename it."
                )

    def refuse_repeats(self, keys: Ints, column: int, what: str, mend: str) -> None:
        """Refuse the first row whose key an earlier row has."""
        _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
        if len(repeats := np.flatnonzero(firsts[inverse] != np.arange(len(keys)))):
            row, first = repeats[0], self.lines[firsts[inverse[repeats[0]]]]
            cell = quoted(self.columns[column][row])
            raise self.fault(row, column, f"{cell} repeats the {what} of row {first}. {mend}")

    def numbers(
        self,
        column: int,
        *,
        within: tuple[float, float] = (0.0, LARGEST),
        empty_is_unusable: bool = False,
        gap: str = _GAP,
    ) -> Floats:
        """Return a column's numbers. `gap` is the mend for an empty cell."""
        cells = self.columns[column]
        if within[1] < 1000:  # no mark can part thousands
            values = np.array([read_number(cell.replace(",", ".")) for cell in cells])
        else:
            values = self._read(column)
        for row in np.flatnonzero(~((within[0] <= values) & (values <= within[1]))):
            cell = cells[row]
            if empty_is_unusable and fold(cell) in ("", "inf", "infinity", "∞"):
                if self._separator is None or column < self._widths[row + 1]:
                    values[row] = math.inf
                    continue
                problem = "the row ends early. Fill it, with empty cells for pairs not to be used."
            elif not cell:
                problem = f"the cell is empty. {gap}"
            elif math.isnan(values[row]):
                problem = _not_a_number(cell, empty_is_unusable)
            elif values[row] < 0 == within[0]:
                problem = f"{quoted(cell)} is negative. Write a number of at least 0."
            else:
                problem = f"{quoted(cell)} must lie from {within[0]:g} to {within[1]:g}; mend it."
            raise self.fault(int(row), column, problem)
        return values

    def _read(self, column: int) -> Floats:
        """Read each cell; NaN where it is no number or could be two."""
        cells = self.columns[column]
        trusts_point = self._separator == ","  # whoever parts cells with commas writes 1.5
        if trusts_point and (values := read_plain(cells, ".")) is not None:
            return values
        own = Notation.of([cells])
        marks = {m: own.decimal_mark(m) or self._notation.decimal_mark(m) or "" for m in ".,"}
        if trusts_point and "," not in own.decimal:
            marks["."] = marks["."] or "."
        for mark in ".,":
            if marks[mark] == mark and (values := read_plain(cells, mark)) is not None:
                return values
        read = {
            cell: read_number(cell, marks[cell[-4]] if AMBIGUOUS.fullmatch(cell) else ".,")
            for cell in set(cells)
        }
        return np.array([read[cell] for cell in cells])

    @cached_property
    def _notation(self) -> Notation:
        # Coordinates are pasted from maps with their points, whatever the sheet's own notation.
        degrees = (*LATITUDE_WORDS, *LONGITUDE_WORDS)
        return Notation.of(self.columns[at] for at in self.used if self.words[at] not in degrees)

    def block(
        self, columns: Sequence[int], *, empty_is_unusable: bool = False, gap: str = _GAP
    ) -> tuple[Floats, dict[int, str]]:
        """Return several columns' numbers. A faulty one is NaN, with its message kept."""
        values = np.full((len(self.lines), len(columns)), math.nan)
        faults = {}
        for position, at in enumerate(columns):
            try:
                values[:, position] = self.numbers(at, empty_is_unusable=empty_is_unusable, gap=gap)
            except InputError as error:
                faults[position] = str(error)
        return values, faults


def _has_unit(cell: str) -> bool:
    """Whether a cell is a number with a sign or a short unit, such as $5 or 12 ms."""
    bare = cell.strip("$€£%<>~ ")
    return any(is_number(bare[: len(bare) - unit].strip()) for unit in range(5) if len(bare) > unit)


def _not_a_number(cell: str, may_be_empty: bool) -> str:
    if AMBIGUOUS.fullmatch(cell):
        whole, rest = cell[:-4], cell[-3:]
        return (
            f"{quoted(cell)} is ambiguous: its mark may be decimal or part thousands. Write "
            f"{whole}{rest} or {whole}.{rest}0."
        )
    other = "leave the cell empty if the pair cannot be used" if may_be_empty else "delete the row"
    return f"{quoted(cell)} is not a number. Write the number alone, without a unit, or {other}."
