"""Headers that are not what they seem: a first row of data, a row of units, several rows."""

import re
from typing import TYPE_CHECKING, Any

from edgero_dist.reading.names import fold
from edgero_dist.reading.notes import listing
from edgero_dist.reading.option_checks import COLUMN_ROLES, HISTORIES
from edgero_dist.reading.tables.headers import FROM_WORDS, NAME_WORDS, TO_WORDS, is_our_unit
from edgero_dist.reading.tables.numbers import MISSING, is_number, split_unit
from edgero_dist.reading.unit_words import MS_PER_UNIT, unit_name, words_in

if TYPE_CHECKING:
    from edgero_dist.reading.tables.table import InputTable

_HEADINGS = {
    *(role for roles in COLUMN_ROLES.values() for role in roles),
    *(*NAME_WORDS, *FROM_WORDS, *TO_WORDS, "resource", "limit", "lat"),
    *("code", "country", "zone", "pop", "provider", "operator", "status", "type", "address"),
}


def question_first_row(table: "InputTable") -> str:
    """Refuse or doubt a header that may be the first row of data.

    Return the sentence that offers to read it so, or nothing if it is surely a header.
    """
    if table.options.header is not None or table.sheet.header_row is not None:
        return ""
    pairs = [(table.header[at], table.columns[at]) for at in table.used if table.header[at]]
    over_numbers = [title for title, cells in pairs if is_number(cells[0])]
    if any(not is_number(title) and fold(title) not in MISSING for title in over_numbers):
        return ""
    if not _HEADINGS.isdisjoint(table.words):
        return ""
    recurs = any(title in cells for title, cells in pairs if not is_number(title))
    words = {w for title, cells in pairs for w in set(words_in(title)) - set(words_in(cells[0]))}
    if not (recurs or over_numbers) and words & _HEADINGS - {"city"}:
        return ""
    positions = {
        role: [at + 1 for at in found] if role == "time" else found[0] + 1
        for role, found in table.roles.items()
        if found
    }
    if "location" in COLUMN_ROLES[table.options.parameter] and "name" not in table.roles:
        positions["name"] = table.used[0] + 1
    titles = [line for line in table.sheet.lines[:100] if line < table.header_line]
    more = {"columns": positions, "skip_rows": titles}
    headless = table.advice(header=False, **{name: each for name, each in more.items() if each})
    offer = f"If the table has no header, write {headless}"
    problem = (
        f"{table.headers(4)} was taken for the header, but may be data. {offer}; if it is the "
        f"header, write {table.advice(header=table.header_line)}."
    )
    if recurs or (over_numbers and not table.roles):
        raise table.header_fault(problem)
    table.doubt(problem)
    return f" {offer}."


def header_problem(table: "InputTable", row: int, problem: str) -> str:
    """Return a cell's problem, or the deeper one if its row belongs to the header."""
    if row == 0 and (units := _units_row(table)):
        return _units_problem(table, units)
    if row < (depth := _header_depth(table)):
        return _lower_header_problem(table, depth)
    return problem


def _units_row(table: "InputTable") -> list[str]:
    """Return the units that the first row holds in place of numbers, if it does."""
    firsts = [table.columns[at][:2] for at in table.used]
    if len(table.lines) < 2 or any(re.search(r"^#|\d", first) for first, _ in firsts):
        return []
    filled = [(a, below) for a, below in firsts if fold(a) not in {"", "inf", *MISSING}]
    units = [first for first, below in filled if is_number(below)]
    # Beside a name, words are rather values that went wrong, such as `timeout`.
    is_named = any(not below[:1].isdigit() for _, below in filled)
    known = all(is_our_unit(u.strip("()[]")) or unit_name(u) in MS_PER_UNIT for u in units)
    return units if known or not is_named else []


def _header_depth(table: "InputTable") -> int:
    """Return how many rows of words lie between the header and the first number."""
    rows = zip(*(table.columns[at][:20] for at in table.used), strict=True)
    has_values = (any(is_number(cell) or split_unit(cell) for cell in row) for row in rows)
    depth = next((row for row, found in enumerate(has_values) if found), 0)
    titles = [table.columns[at][depth - 1] for at in table.used[1:]]
    could_head = len(set(titles) - {""}) == len(titles) > 0
    if not could_head or table.sheet.header_row is not None or set(map(fold, titles)) & MISSING:
        return 0
    corner = table.columns[table.used[0]][0]
    return depth if not corner[:1].isdigit() and (depth > 1 or not corner) else 0


def _lower_header_problem(table: "InputTable", depth: int) -> str:
    changes: dict[str, Any] = {"header": table.lines[depth - 1]}
    corner, first = table.columns[table.used[0]][depth - 1 : depth + 1]
    if table.options.parameter in HISTORIES and corner and ":" in first:
        changes["columns"] = {"time": corner}
    mend = (
        f"If {table.row_title(depth - 1)} is the header, write {table.advice(**changes)}; if "
        f"not, write {table.advice(skip_rows=table.lines[:depth])}."
    )
    return f"the numbers only begin in {table.row_title(depth)}. {mend}"


def _units_problem(table: "InputTable", units: list[str]) -> str:
    problem = f"this looks like a row of units ({listing(units, 4)})."
    names = {unit_name(unit.strip("()[]")) for unit in units}
    skip = [table.lines[0]]
    if table.options.parameter in ("delays", "topology"):
        if len(names) == 1 and names <= MS_PER_UNIT.keys():
            return f"{problem} Write {table.advice(skip_rows=skip, unit=names.pop())}."
    elif table.options.parameter in HISTORIES or "%" not in names:  # its scale is asked next
        return f"{problem} Write {table.advice(skip_rows=skip)}."
    return (
        f"{problem} Leave it out with `skip_rows: {skip}` under read.{table.options.parameter}, "
        "and there give a `scale` for each column that is not in ms, vCPUs, $ or requests."
    )
