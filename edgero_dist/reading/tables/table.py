"""A sheet with its header found: columns by role, their names, and faults that say where."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Ints
from edgero_dist.reading.names import TOTALS, Names, first_positions, fold
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.read_options import HISTORIES, Column
from edgero_dist.reading.records import RawInput
from edgero_dist.reading.tables.headers import is_our_unit, without_unit, word
from edgero_dist.reading.tables.numbers import MISSING, is_number, split_unit, strip_unit
from edgero_dist.reading.tables.sheets import (
    MAX_COLUMNS,
    RECALCULATE,
    UNCALCULATED,
    Sheet,
    check_cell_count,
)
from edgero_dist.reading.unit_words import MS_PER_UNIT, unit_name
from edgero_dist.wording import counted

MOST_COLUMNS_OF_A_LONG_TABLE = 16
"""Of a wider table we do not try every two columns as the keys of a long one."""
_NO_RESULT = f"the formula has no stored result. {RECALCULATE}"


class InputTable(RawInput):
    """Columns are lists of text, and rows count from 0 below the header."""

    def __init__(self, sheet: Sheet, header_row: int) -> None:
        form = sheet.form + f", below {counted(header_row, 'title row')}" * bool(header_row)
        super().__init__(sheet.file, form, sheet.options, notes=list(sheet.notes))
        self.sheet, self.advice = sheet, sheet.options.advice
        self.titles = [cell for row in sheet.rows[:header_row] for cell in row if cell]
        self._header_line = sheet.lines[header_row]
        header, rows = sheet.rows[header_row], sheet.rows[header_row + 1 :]
        self.lines = sheet.lines[header_row + 1 :]
        if not rows:
            raise InputError(
                f"{self.file} has no rows below its header ({listing(filter(None, header))}); "
                "add the data."
            )
        width = max(len(header), max(map(len, rows)))
        check_cell_count(self.file, width * len(rows))
        self.header = header + [""] * (width - len(header))
        self.words = [word(title) for title in self.header]
        if UNCALCULATED in header:
            raise self.header_fault(_NO_RESULT)
        rows = self._rows_wanted(rows)
        self.row_lengths = np.array([len(row) for row in rows])
        self.columns = list(zip_longest(*rows, fillvalue=""))
        self.columns += [("",) * len(rows)] * (width - len(self.columns))
        ignored = {self.locate(column, "ignore") for column in self.options.ignore}
        filled = (at for at in range(width) if self.header[at] or any(self.columns[at]))
        self.used = [at for at in filled if at not in ignored]
        if not self.used:
            raise self.options.fault("ignore", f"leaves no column of {self.file}. Mend the list.")
        self.roles = self._stated_roles()
        """The columns, maybe none, of each role that the user or the format has stated."""
        self.unassigned = [at for at in self.used if not any(at in c for c in self.roles.values())]
        self._distinct: dict[tuple[int, ...], int] = {}
        self._refuse_stray_cells(len(header))

    def _rows_wanted(self, rows: list[list[str]]) -> list[list[str]]:
        """Keep the rows, and their lines, that the options `where` and `exclude` leave."""
        for option, keeps in (("where", True), ("exclude", False)):
            for header, texts in getattr(self.options, option).items():
                at, listed = self.locate(header, option), set(map(fold, texts))
                cells = [row[at] if at < len(row) else "" for row in rows]
                wanted = {cell for cell in set(cells) if (fold(cell) in listed) == keeps}
                if not wanted or (keeps and listed - set(map(fold, wanted))):
                    raise self.options.fault(
                        option,
                        f"lists {listing(texts)}, but {self.title(at)} of {self.file} has "
                        f"{listing(sorted(set(cells)))}. Mend the list.",
                    )
                kept = [row for row, cell in enumerate(cells) if cell in wanted]
                rows, self.lines = [rows[row] for row in kept], [self.lines[row] for row in kept]
        return rows

    def _stated_roles(self) -> dict[str, list[int]]:
        roles = {role: [at] for role, at in self.sheet.roles.items()}
        for role, stated in self.options.columns.items():
            columns = stated if isinstance(stated, list) else [] if stated is None else [stated]
            roles[role] = [self.locate(column, f"columns.{role}") for column in columns]
        taken = [at for columns in roles.values() for at in columns]
        if twice := [at for at in taken if taken.count(at) > 1]:
            problem = f"gives {self.title(twice[0])} of {self.file} two roles. Keep one."
            raise self.options.fault("columns", problem)
        return roles

    def _refuse_stray_cells(self, header_length: int) -> None:
        """A column without a header can only be a full column of names, times or row numbers."""
        for at in self.unassigned:
            cells = self.columns[at]
            beyond = self.sheet.separator is not None and at >= header_length
            if not self.header[at] and (beyond or (at > self.used[0] and not all(cells))):
                row = next(row for row, cell in enumerate(cells) if cell)
                raise self.fault(
                    row,
                    at,
                    f"{quoted(cells[row])} has no header above it. Add one; or, if a number or "
                    "a name in this row holds the separator (as in 1,234), write it without. If "
                    f"the column holds only remarks, write {self.advice(ignore=[at + 1])}.",
                )

    def locate(self, column: Column, option: str) -> int:
        """Return the column that an option of `read` names."""
        if isinstance(column, int):
            found = [column - 1] if column <= len(self.header) else []
        else:
            found = [at for at, title in enumerate(self.header) if fold(title) == fold(column)]
            found = found or [at for at, each in enumerate(self.words) if each == word(column)]
        if len(found) == 1:
            return found[0]
        if found:
            positions = " and ".join(str(at + 1) for at in found)
            problem = f"which heads columns {positions} of {self.file}. Write one of these numbers."
        else:
            problem = (
                f"but {self.file} has no such column; its header has "
                f"{self.headers(12)}. A number without quotes is a position."
            )
        raise self.options.fault(option, f"names {column!r:.60}, {problem}")

    def reference(self, column: int) -> Column:
        """Return how an option of `read` names a column: by its header if that is enough."""
        title = "" if self.sheet.is_numbered else self.header[column]
        alone = sum(fold(other) == fold(title) for other in self.header) == 1
        return title if alone and 0 < len(title) <= 60 else column + 1

    def choices(self, role: str, candidates: Sequence[int], **more: object) -> str:
        """Return a sentence that offers the first few candidates for a role."""
        offers = (
            f"for {self.title(at)}, write {self.advice(columns={role: self.reference(at)}, **more)}"
            for at in candidates[:3]
        )
        return f"Say which column is '{role}': {'; '.join(offers)}."

    def title(self, column: int) -> str:
        noun = "row" if self.sheet.row_noun == "column" else "column"  # a transposed table
        is_headed = self.header[column] and not self.sheet.is_numbered
        return f"{noun} {quoted(self.header[column]) if is_headed else column + 1}"

    def headers(self, most: int = 8) -> str:
        return listing(filter(None, self.header), most)

    def row_title(self, row: int) -> str:
        return f"{self.sheet.row_noun} {self.lines[row]}"

    def place(self, row: int, column: int) -> str:
        return f"{self.row_title(row)}, {self.title(column)}"

    def fault(self, row: int, column: int, problem: str) -> InputError:
        """Return the fault of a cell, or the deeper cause if it has one."""
        if self.columns[column][row] == UNCALCULATED:
            problem = _NO_RESULT
        elif row == 0 and (units := self._units_row()):
            problem = self._units_problem(units)
        return InputError(f"{self.file}, {self.place(row, column)}: {problem}")

    def header_fault(self, problem: str) -> InputError:
        row = f", {self.sheet.row_noun} {self._header_line}" if self._header_line else ""
        return InputError(f"{self.file}{row}: {problem}")

    def note_ignored(self, columns: Sequence[int]) -> None:
        if columns:
            self.note(f"ignored the columns {listing(self.header[at] for at in columns)}.")

    def parsed(self, content: str, *remarks: str) -> dict[str, Any]:
        """Return the fields that every parsed input has. `content` says what the table holds."""
        summary = f"{self.file} ({'; '.join((self.form, *remarks))}): {content}."
        return {"options": self.options, "summary": summary, "notes": tuple(self.notes)}

    def _units_row(self) -> list[str]:
        """Return the units that the first row holds in place of numbers, if it does."""
        firsts = [self.columns[at][:2] for at in self.used]
        if len(self.lines) < 2 or any(re.search(r"^#|\d", first) for first, _ in firsts):
            return []
        filled = [(a, below) for a, below in firsts if fold(a) not in {"", "inf", *MISSING}]
        units = [first for first, below in filled if is_number(below)]
        # Beside a name, words are rather values that went wrong, such as `timeout`.
        is_named = any(not below[:1].isdigit() for _, below in filled)
        known = all(is_our_unit(u.strip("()[]")) or unit_name(u) in MS_PER_UNIT for u in units)
        return units if known or not is_named else []

    def _units_problem(self, units: list[str]) -> str:
        problem = f"this looks like a row of units ({listing(units, 4)})."
        names = {unit_name(unit.strip("()[]")) for unit in units}
        skip = [self.lines[0]]
        if self.options.parameter in ("delays", "topology"):
            if len(names) == 1 and names <= MS_PER_UNIT.keys():
                return f"{problem} Write {self.advice(skip_rows=skip, unit=names.pop())}."
        elif all(map(is_our_unit, names)) or (
            self.options.parameter in HISTORIES and len(names) == 1
        ):
            return f"{problem} Write {self.advice(skip_rows=skip)}."
        return (
            f"{problem} Leave it out with `skip_rows: {skip}` under read.{self.options.parameter}, "
            "and there give a `scale` for each column that is not in ms, vCPUs, $ or requests."
        )

    def find(self, role: str, words: Iterable[str]) -> int | None:
        """Return the column stated for a role, else the one headed by the first of `words`."""
        if role in self.roles:
            return next(iter(self.roles[role]), None)
        for wanted in words:
            found = [at for at in self.unassigned if self.words[at] == wanted]
            if len(found) > 1:
                raise self.header_fault(
                    f"columns {found[0] + 1} and {found[1] + 1} are both headed "
                    f"{quoted(self.header[found[0]])}. {self.choices(role, found)}"
                )
            if found:
                return found[0]
        return None

    def holds_words(self, column: int) -> bool:
        """Whether a column holds words and no number."""
        if is_number(self.columns[column][0]):
            return False
        cells = set(self.columns[column]) - {""}
        marks = MISSING | {"inf"} | {fold(m) for m in self.options.missing if isinstance(m, str)}
        worded = any(fold(cell) not in marks and not cell.startswith("#") for cell in cells)
        units = self.options.unit
        return worded and not any(
            is_number(cell) or split_unit(cell) or (units and is_number(strip_unit(cell, units)[0]))
            for cell in cells
        )

    def names(self, column: int | None, rows: Sequence[int] | None = None) -> Names:
        """Return the names in a column, or in some of its rows. Without one, rows are numbered."""
        rows = range(len(self.lines)) if rows is None else rows
        if column is None:
            return self.made_up_names(rows)
        if len(rows) > MAX_COLUMNS:
            raise self.header_fault(
                f"{self.title(column)} has {len(rows):,} names, above the limit of "
                f"{MAX_COLUMNS:,}; keep only those that are needed."
            )
        self.refuse_non_labels(column, rows, "name")
        values = tuple(self.columns[column][row] for row in rows)
        places = tuple(self.place(row, column) for row in rows)
        return Names(self.file, values, places, self.sheet.code_page)

    def made_up_names(self, values: Iterable[object]) -> Names:
        """Return names for rows that have none."""
        if len(self.lines) > MAX_COLUMNS:
            raise self.header_fault(f"there are more places than the limit of {MAX_COLUMNS:,}.")
        places = tuple(map(self.row_title, range(len(self.lines))))
        return Names(self.file, tuple(map(str, values)), places, made_up=True)

    def grouped_names(self, column: int) -> tuple[Names, Ints]:
        """Return the distinct names of a column that repeats them, and each row's among them."""
        cells = self.columns[column]
        firsts = first_positions(cells)
        spellings = {fold(cell): firsts[cell] for cell in sorted(firsts, reverse=True)}
        names = self.names(column, sorted(spellings.values()))
        names.refuse_near_twins()
        positions = {cell: names.index[fold(cell)] for cell in firsts}
        return names, np.array([positions[cell] for cell in cells], dtype=np.int64)

    def header_names(self, columns: Sequence[int]) -> Names:
        row = f"row {self._header_line}, " if self._header_line else ""
        places = tuple(f"{row}column {at + 1}" for at in columns)
        if self.sheet.row_noun == "column":
            places = tuple(map(self.title, columns))
        values = tuple(without_unit(" ".join(self.header[at].split())) for at in columns)
        return Names(self.file, values, places, self.sheet.code_page)

    def refuse_non_labels(self, column: int, rows: Iterable[int], noun: str) -> None:
        """Refuse a name or a time that is empty, or that marks a row of totals."""
        for row in rows:
            cell = self.columns[column][row]
            if fold(cell) and cell != UNCALCULATED:
                if (
                    fold(cell).rstrip(":") not in TOTALS
                    or self.options.parameter == "demand_limits"
                ):
                    continue
                problem = f"{quoted(cell)} looks like a row of totals. Rename it if it is not."
            else:
                problem = f"the {noun} is empty. Fill it in."
            raise self.fault(row, column, f"{problem} {self.skip_advice(row, column)}")

    def skip_advice(self, row: int, column: int) -> str:
        """Return a sentence on leaving out this row, and those with the same text in a column."""
        if self.sheet.row_noun == "column":
            advice = self.advice(ignore=[self.lines[row]])
        elif isinstance(self.reference(column), str):
            advice = self.exclusion(column, self.columns[column][row])
        else:
            advice = self.advice(skip_rows=[self.lines[row]])
        return f"To leave it out, write {advice}."

    def exclusion(self, column: int, text: str) -> str:
        header = self.header[column]
        return self.advice(exclude={header: [*self.options.exclude.get(header, ()), text]})

    def count_distinct(self, *columns: int) -> int:
        """Return how many different rows there are, going by some columns alone."""
        if columns not in self._distinct:
            rows = zip(*(self.columns[at] for at in columns), strict=True)
            self._distinct[columns] = len(set(rows if columns[1:] else self.columns[columns[0]]))
        return self._distinct[columns]


def first_repeat(keys: Ints) -> tuple[int, int] | None:
    """Return the first row whose key an earlier row has, and that earlier row."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[inverse] != np.arange(len(keys)))
    return (int(repeats[0]), int(firsts[inverse[repeats[0]]])) if len(repeats) else None
