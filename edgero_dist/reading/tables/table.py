"""A sheet with its header found: columns by role, their names, and faults that say where."""

import re
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Ints
from edgero_dist.reading.names import (
    TOTALS,
    Names,
    NameSource,
    first_positions,
    fold,
    is_declared,
    renamer,
)
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.option_checks import PLACE_TABLES, Column
from edgero_dist.reading.records import RawInput
from edgero_dist.reading.tables.header_faults import header_problem
from edgero_dist.reading.tables.headers import without_unit, word
from edgero_dist.reading.tables.numbers import MISSING, is_number, split_unit, strip_unit
from edgero_dist.reading.tables.sheets import (
    MAX_COLUMNS,
    RECALCULATE,
    UNCALCULATED,
    Sheet,
    check_cell_count,
)
from edgero_dist.wording import counted

MOST_COLUMNS_OF_A_LONG_TABLE = 16
"""Of a wider table we do not try every two columns as the keys of a long one."""
MOST_LISTED_ROWS = 50
_NO_RESULT = f"the formula has no stored result. {RECALCULATE}"


class InputTable(RawInput):
    """Columns are lists of text, and rows count from 0 below the header."""

    def __init__(self, sheet: Sheet, header_row: int) -> None:
        form = sheet.form + f", below {counted(header_row, 'title row')}" * bool(header_row)
        super().__init__(sheet.file, form, sheet.options, notes=list(sheet.notes))
        self.sheet, self.advice = sheet, sheet.options.advice
        self.is_corrected, self.renamed = sheet.is_corrected, renamer(sheet.options)
        self.skipped, self.is_turned = list(sheet.skipped), sheet.row_noun == "column"
        self.row_removal = "ignore" if self.is_turned else "skip_rows"
        """The option that leaves out rows by their numbers."""
        self.roles: dict[str, list[int]] = {}
        """The columns, maybe none, of each role that the user or the format has stated."""
        self.titles = [cell for row in sheet.rows[:header_row] for cell in row if cell]
        self.header_line = sheet.lines[header_row]
        header, rows = sheet.rows[header_row], sheet.rows[header_row + 1 :]
        self.lines = sheet.lines[header_row + 1 :]
        if not rows:
            titles = listing(filter(None, header))
            raise InputError(f"{self.file} has no rows below its header ({titles}); add the data.")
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
        self.divisors = {
            self.locate(header, "per"): None if by is None else self.locate(by, "per")
            for header, by in self.options.per.items()
        }
        if self.options.parameter not in PLACE_TABLES:  # there a divisor may be the capacity too
            asides = {*self.divisors.values(), *self.roles.get("unit", ())}
            self.used = [at for at in self.used if at not in asides]
        self.unassigned = [at for at in self.used if not any(at in c for c in self.roles.values())]
        self._names_seen: set[str] = set()
        self._first_rows: dict[int, Ints] = {}
        self._distinct: dict[tuple[int, ...], int] = {}
        self._refuse_stray_cells(len(header))
        self._refuse_repeated_header()

    def _rows_wanted(self, rows: list[list[str]]) -> list[list[str]]:
        """Keep the rows, and their lines, that the options `where` and `exclude` leave."""
        for option, keeps in (("where", True), ("exclude", False)):
            for header, texts in getattr(self.options, option).items():
                at, listed = self.locate(header, option), set(map(fold, texts))
                cells = [row[at] if at < len(row) else "" for row in rows]
                wanted = {cell for cell in set(cells) if (fold(cell) in listed) == keeps}
                present = set(map(fold, wanted))
                unknown = [text for text in texts if keeps and fold(text) not in present]
                if unknown or not wanted:
                    found = listing(sorted(set(cells)))
                    raise self.options.fault(
                        option,
                        f"lists {listing(unknown or texts)}, but {self.title(at)} of {self.file} "
                        f"has only {found}. Mend the list.",
                    )
                kept = [row for row, cell in enumerate(cells) if cell in wanted]
                # A row of units or a footnote may state a scale.
                ends = (*range(len(rows))[:3], *range(len(rows))[3:][-10:])
                left = (rows[row] for row in ends if cells[row] not in wanted)
                self.skipped += [row for row in left if not any(map(is_number, row))]
                lost, much = len(rows) - len(kept), 1 if keeps else 0.5
                self.tally(f"`{option}` left out", lost, len(rows), "row", much)
                rows, self.lines = [rows[row] for row in kept], [self.lines[row] for row in kept]
        return rows

    def _stated_roles(self) -> dict[str, list[int]]:
        roles = {role: [at] for role, at in self.sheet.roles.items()}
        for role, stated in self.options.columns.items():
            columns = stated if isinstance(stated, list) else [] if stated is None else [stated]
            roles[role] = [self.locate(column, f"columns.{role}") for column in columns]
        taken = [at for role in roles if role != "location" for at in roles[role]]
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

    def _refuse_repeated_header(self) -> None:
        """Exports that were joined end to end keep their headers."""
        at = next((at for at in self.used if re.search(r"[^\W\d]", self.header[at])), None)
        if at is not None and self.header[at] in self.columns[at] and not self.sheet.roles:
            row = self.columns[at].index(self.header[at])
            if all(self.columns[other][row] == self.header[other] for other in self.used):
                problem = f"the header comes again. {self.skip_advice(row, at)}"
                raise InputError(f"{self.file}, {self.row_title(row)}: {problem}")

    def locate(self, column: Column, option: str) -> int:
        """Return the column that an option of `read` names."""
        if isinstance(column, int):
            found = [column - 1] if column <= len(self.header) else []
        else:
            found = [at for at, title in enumerate(self.header) if fold(title) == fold(column)]
            found = found or [at for at, each in enumerate(self.words) if each == word(column)]
            found = found or self.roles.get(column, [])
        if len(found) == 1:
            return found[0]
        if found:
            positions = " and ".join(str(at + 1) for at in found)
            problem = f"which heads columns {positions} of {self.file}. Write one of these numbers."
        else:
            problem = f"but {self.file} has no such column; its header has {self.headers(12)}."
            problem += " A number without quotes is a position."
        raise self.options.fault(option, f"names {column!r:.60}, {problem}")

    def reference(self, column: int) -> Column:
        """Return how an option of `read` names a column: by its header if that is enough."""
        title = "" if self.sheet.is_numbered else self.header[column]
        return title if 0 < len(title) <= 60 and self._is_alone(column) else column + 1

    def _is_alone(self, column: int) -> bool:
        return list(map(fold, self.header)).count(fold(self.header[column])) == 1

    def claiming(self, role: str, column: int, **more: object) -> str:
        """Return the `read` line that gives a column a role."""
        return self.advice(columns={role: self.reference(column)}, **more)

    def ignoring(self, column: int) -> str:
        return self.advice(ignore=[self.reference(column)])

    def choices(self, role: str, candidates: Sequence[int], **more: object) -> str:
        """Return a sentence that offers the first few candidates for a role."""
        offers = (
            f"for {self.title(c)}, write {self.claiming(role, c, **more)}" for c in candidates[:3]
        )
        return f"Say which column is '{role}': {'; '.join(offers)}." if candidates else "Add it."

    def title(self, column: int) -> str:
        noun = "row" if self.is_turned else "column"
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
        is_unset = self.columns[column][row] == UNCALCULATED
        problem = _NO_RESULT if is_unset else header_problem(self, row, problem)
        return InputError(f"{self.file}, {self.place(row, column)}: {problem}")

    def row_fault(self, row: int, column: int, problem: str) -> InputError:
        """Return the fault of a cell whose row may be left out."""
        return self.fault(row, column, f"{problem} {self.skip_advice(row, column)}")

    def header_fault(self, problem: str) -> InputError:
        row = f", {self.sheet.row_noun} {self.header_line}" if self.header_line else ""
        return InputError(f"{self.file}{row}: {problem}")

    def note_columns(self, read: Iterable[int], ignored: Sequence[int] = ()) -> None:
        if ignored:
            self.note(f"ignored the columns {listing(self.header[at] for at in ignored)}.")
        if empty := [self.header[at] for at in read if not any(self.columns[at])]:
            self.note(f"the columns {listing(empty)} are empty.")

    def parsed(self, content: str, *remarks: str) -> dict[str, Any]:
        """Return the fields that every parsed input has. `content` says what the table holds."""
        summary = f"{self.file} ({'; '.join((self.form, *remarks))}): {content}."
        if idle := [old for old in self.options.rename if fold(old) not in self._names_seen]:
            self.note(f"`rename` lists {listing(idle)}, which it does not have.")
        about = {"file": self.file, "summary": summary, "notes": tuple(dict.fromkeys(self.notes))}
        return {"options": self.options, "is_corrected": self.is_corrected, **about}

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

    def names(self, column: int, rows: Sequence[int] | None = None, renames: bool = True) -> Names:
        """Return the names in a column, or in some of its rows."""
        rows, texts = range(len(self.lines)) if rows is None else rows, self.columns[column]
        if len(rows) > MAX_COLUMNS:
            raise self.header_fault(
                f"{self.title(column)} has {len(rows):,} names, above the limit of "
                f"{MAX_COLUMNS:,}; keep only those that are needed."
            )
        self.refuse_non_labels(column, rows, "name")
        cells = {self.place(row, column): (texts[row], self.lines[row]) for row in rows}
        header = self.header[column] if self._is_alone(column) and not self.is_turned else None
        return self._names(NameSource(self.options, cells, self.row_removal, header), renames)

    def _names(self, source: NameSource, renames: bool = True) -> Names:
        texts = [text for text, _ in source.cells.values()]
        if self.options.rename:
            self._names_seen.update(map(fold, texts))
        values = tuple(map(self.renamed, texts) if renames else texts)
        return Names(self.file, values, tuple(source.cells), self.sheet.code_page, source=source)

    def made_up_names(self, values: Iterable[object] | None = None) -> Names:
        """Return names for rows that have none: by default, their numbers from 0."""
        if len(rows := range(len(self.lines))) > MAX_COLUMNS:
            raise self.header_fault(f"there are more places than the limit of {MAX_COLUMNS:,}.")
        texts, places = map(str, values or rows), map(self.row_title, rows)
        return Names(self.file, tuple(texts), tuple(places), made_up=True)

    def grouped_names(self, column: int) -> tuple[Names, Ints]:
        """Return the distinct names of a column that repeats them, and each row's among them."""
        cells = self.columns[column]
        firsts = first_positions(cells)
        self._names_seen.update(map(fold, firsts))
        keys = {cell: fold(self.renamed(cell)) for cell in firsts}
        spellings = {keys[cell]: firsts[cell] for cell in sorted(firsts, reverse=True)}
        names = self.names(column, sorted(spellings.values()))
        names.refuse_near_twins()
        positions = {cell: names.index[keys[cell]] for cell in firsts}
        return names, np.array([positions[cell] for cell in cells], dtype=np.int64)

    def header_names(self, columns: Sequence[int]) -> Names:
        row = f"row {self.header_line}, " if self.header_line else ""
        places = tuple(f"{row}column {at + 1}" for at in columns)
        if self.is_turned:
            places = tuple(map(self.title, columns))
        cells = {
            place: (without_unit(" ".join(self.header[at].split())), at + 1)
            for place, at in zip(places, columns, strict=True)
        }
        return self._names(NameSource(self.options, cells, "ignore"))

    def refuse_non_labels(self, column: int, rows: Iterable[int], noun: str) -> None:
        """Refuse a name or a time that is empty, or that marks a row of totals."""
        for row in rows:
            cell = self.columns[column][row]
            if not fold(cell) or cell == UNCALCULATED:
                raise self.row_fault(row, column, f"the {noun} is empty.")
            is_total = fold(cell).rstrip(":") in TOTALS and not is_declared(cell, self.options)
            if is_total and self.options.parameter != "demand_limits":
                mend = self.skip_advice(row, column)
                if noun == "name":
                    mend += f" If it is a name, write {self.advice(rename={cell: cell})}."
                raise self.fault(row, column, f"{quoted(cell)} looks like a row of totals. {mend}")

    def skip_advice(self, row: int, column: int) -> str:
        """Return a sentence on leaving out this row, and those with the same text in a column."""
        cells = self.columns[column]
        if not self.is_turned and isinstance(header := self.reference(column), str):
            return f"To leave it out, write {self.advice(exclude={header: [cells[row]]})}."
        lines = [self.lines[at] for at, cell in enumerate(cells) if cell == cells[row]]
        return f"To leave it out, write {self.skipping(lines[:MOST_LISTED_ROWS])}."

    def skipping(self, lines: list[int]) -> str:
        return self.advice(**{self.row_removal: lines})

    def first_rows(self, column: int) -> Ints:
        """Return, for each cell of a column, the first row that has the same text."""
        if column not in self._first_rows:
            firsts = first_positions(self.columns[column])
            self._first_rows[column] = np.array([firsts[cell] for cell in self.columns[column]])
        return self._first_rows[column]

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
