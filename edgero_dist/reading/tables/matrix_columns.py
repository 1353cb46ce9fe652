"""Which columns of a matrix hold names and values, and so whether it is wide or long."""

import re
from itertools import combinations
from typing import NamedTuple

from edgero_dist.reading.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.reading.names import TOTALS
from edgero_dist.reading.tables.delays import delay_options
from edgero_dist.reading.tables.headers import (
    FROM_WORDS,
    NAME_WORDS,
    TO_WORDS,
    find_named_header,
    find_open_header,
    word,
)
from edgero_dist.reading.tables.numbers import is_number
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.stated_scales import UNIT_HEADER
from edgero_dist.reading.tables.table import MOST_COLUMNS_OF_A_LONG_TABLE, InputTable
from edgero_dist.reading.unit_words import says_delay, says_length


class _Role(NamedTuple):
    name: str
    words: tuple[str, ...]


class _LongForm(NamedTuple):
    """The columns in which a long table holds the wide form's row, its column and the value."""

    row: _Role
    column: _Role
    value: _Role


_FROM = _Role("from", (*FROM_WORDS, "access_point", "ap"))
_TO = _Role("to", (*TO_WORDS, "site", "edge_node"))
_DELAY = _Role("delay", ("delay", "delay_ms", "latency", "latency_ms", "ms", "value"))
_COST = _Role("cost", ("cost", "transfer_cost", "price", "value"))
_LONG_FORMS = {
    "delays": _LongForm(_FROM, _TO, _DELAY),
    "transfer_costs": _LongForm(_FROM, _TO, _COST),
    "download_costs": _LongForm(
        _Role("to", (*TO_WORDS, "site", "name")),
        _Role("from", FROM_WORDS),
        _Role("cost", ("cost", "download_cost", "value")),
    ),
}
_CORNER_WORDS = (*NAME_WORDS, "from", "from/to", "from\\to", "customer", "unnamed:_0", "")
_NOT_PLACES = {*TOTALS, *LATITUDE_WORDS, "forecast", "deviation"}
_ROW_NUMBERS = re.compile(r"#|(row_)?(id|idx|index|no|nr)\.?|row|unnamed:_\d+")


def open_matrix(sheet: Sheet) -> tuple[InputTable, bool]:
    """Return the table, and whether it is long."""
    form, stated = _LONG_FORMS[sheet.options.parameter], sheet.options.columns.keys() - {"unit"}
    if "name" in stated and len(stated) > 1:
        problem = "has name, as a wide table does, and columns of a long one. Keep one kind."
        raise sheet.options.fault("columns", problem)
    at = find_named_header(sheet, {each for role in form for each in role.words})
    if "name" not in stated and (stated or _has_long_header(sheet, at, form)):
        return InputTable(sheet, at), True
    return InputTable(sheet, find_open_header(sheet, _CORNER_WORDS)), False


def _has_long_header(sheet: Sheet, at: int, form: _LongForm) -> bool:
    header = [word(cell) for cell in sheet.rows[at]]
    has_rows, has_columns, has_values = (not set(header).isdisjoint(role.words) for role in form)
    if not (has_rows and (has_columns or (has_values and len(header) == 2))):
        return False
    if has_columns and (has_values or len(set(header) - {""}) <= 4 or any(map(says_delay, header))):
        return True
    # In a wide table TO may be Turin. Then each row has a name of its own.
    row_at = next(header.index(each) for each in form.row.words if each in header)
    starts = [cell for row in sheet.rows[at + 1 :] for cell in row[row_at : row_at + 1]]
    return (has_columns and "to" not in header) or len(set(starts)) < len(starts)


def find_long_columns(table: InputTable) -> tuple[int, int, int]:
    """Return the columns that hold the wide form's row, its column and the value."""
    form = _LONG_FORMS[table.options.parameter]
    row_at, column_at, value_at = found = [table.find(*role) for role in form]
    others = [at for at in table.unassigned if at not in found and table.header[at]]
    if row_at is None or column_at is None:
        role = (form.row if row_at is None else form.column).name
        choices = table.choices(role, list(filter(table.holds_words, others)) or others)
        raise table.header_fault(f"the column '{role}' is missing. {choices}")
    if value_at is None:
        raise table.header_fault(
            f"the column '{form.value.name}' is missing; the header has "
            f"{table.headers()}. {_offer_values(table, form, others)}"
        )
    rivals = [at for at in others if table.words[at] in form.value.words]
    if rivals and form.value.name not in table.roles:
        offers = _offer_values(table, form, [value_at, *rivals])
        table.doubt(f"took the values from {table.title(value_at)}. {offers}")
    return row_at, column_at, value_at


def _offer_values(table: InputTable, form: _LongForm, columns: list[int]) -> str:
    """Offer the columns that may hold a long table's values, each with what its header implies."""
    numeric = [at for at in columns if not table.holds_words(at) and not is_aside(table, at)]
    is_delay = table.options.parameter == "delays"
    offers = ["A delay counts one way, in ms." if is_delay else "A cost counts in $."]
    for at in sorted(numeric, key=lambda at: not says_delay(table.header[at]))[:3]:
        if is_delay and says_length(table.header[at]):
            offers.append(f"As {table.title(at)} holds lengths, give the table as topology.")
        else:
            implied = delay_options(table.header[at]) if is_delay else {}
            advice = table.claiming(form.value.name, at, **implied)
            offers.append(f"If it is {table.title(at)}, write {advice}.")
    return " ".join(offers)


def find_corner(table: InputTable) -> int | None:
    """Return a wide table's column of names, or None if its rows have none."""
    form = _LONG_FORMS[table.options.parameter]
    corner = table.find("name", ()) if "name" in table.roles else _guess_corner(table, form)
    if corner is not None:
        _refuse_transposed(table, corner, form)
    return corner


def _guess_corner(table: InputTable, form: _LongForm) -> int | None:
    worded = [at for at in table.used if table.holds_words(at)]
    distinct = [at for at in table.used if table.count_distinct(at) == len(table.lines)]
    first = table.used[0]
    # A site may be called "city" too, so a corner word counts first where words stand below it.
    corners = [at for each in _CORNER_WORDS for at in table.used if table.words[at] == each]
    found = [c for c in corners if c in worded] or corners or [c for c in worded if c in distinct]
    corner = found[0] if found else first
    _question_pairs(table, corner, worded, form)
    if not found:
        if table.sheet.has_row_labels and table.header[first].isdigit():
            return None
        _question_numbers_as_names(table, first)
    elif not corners and corner != first and first in distinct and _holds_labels(table, first):
        choices = table.choices("name", [corner, first])
        if first not in worded and not table.columns[first][0].isdigit():
            raise table.header_fault(f"two columns may hold the rows' names. {choices}")
        table.doubt(f"took the rows' names from {table.title(corner)}. {choices}")
    return corner


def _names_columns(table: InputTable, corner: int) -> bool:
    """Whether every row is called like a column, as in a square matrix."""
    return not table.sheet.is_numbered and set(table.columns[corner]) <= set(table.header)


def _question_numbers_as_names(table: InputTable, first: int) -> None:
    cells = table.columns[first]
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers or _names_columns(table, first):
        return
    is_square = len(table.used) == len(cells)
    problem = (
        f"{table.title(first)} holds numbers. If they are the rows' names, write "
        f"{table.claiming('name', first)}. If the rows have no names, and "
        f"are {'in the order of the header' if is_square else 'numbered from 0'}, write "
        f"{table.advice(columns={'name': None})}."
    )
    diagonal = {table.columns[at][row] for row, at in enumerate(table.used[: len(cells)])}
    may_be_ids = all(cell.isdigit() for cell in numbers) and len(set(cells)) == len(cells)
    if not may_be_ids or (is_square and diagonal <= {"0", ""}):
        raise table.header_fault(f"there seems to be no first column of names: {problem}")
    table.doubt(f"took the first column for names, but {problem}")


def _question_pairs(table: InputTable, corner: int, worded: list[int], form: _LongForm) -> None:
    """Refuse or doubt a wide reading of what may be a row per pair, under headers unknown to us."""
    rows = len(table.lines)
    if len(table.used) > MOST_COLUMNS_OF_A_LONG_TABLE:
        return
    measures = [at for at in table.used if _is_measure(table, at, form)]
    if (ends := _likeliest_ends(table, worded, measures)) is None:
        return
    in_words = set(ends) <= set(worded)
    linked = in_words and corner not in ends and _share(table, ends)
    is_unique = table.count_distinct(corner) == rows
    is_headed = table.words[corner] in _CORNER_WORDS and not is_aside(table, corner)
    has_names = is_unique and (corner in worded or is_headed or _names_columns(table, corner))
    # Beside a true column of names, two more of words or whole numbers are nothing odd.
    if has_names and not (linked or (in_words and measures)):
        return
    if not (in_words or measures or all(table.count_distinct(at) < rows for at in ends)):
        return
    one, other = map(table.reference, ends)
    problem = (
        f"{table.title(ends[0])} and {table.title(ends[1])} look like the ends of pairs, in a "
        "table with a row per pair. If each runs from the former, write "
        f"{table.advice(columns={'from': one, 'to': other})}; if from the latter, write "
        f"{table.advice(columns={'from': other, 'to': one})}. If this is a matrix, write "
        f"{table.claiming('name', corner)}."
    )
    # What cannot be read as a matrix at all, or leaves it no site, is refused.
    is_plain = all(at in worded or all(map(str.isdigit, table.columns[at])) for at in ends)
    is_plain = is_plain and _holds_labels(table, corner)
    sites = set(table.used) - {corner, *ends, *worded, *measures}
    if not (is_unique and is_plain and (sites or not in_words)) or (measures and not is_headed):
        raise table.header_fault(problem)
    table.doubt(f"it was read as a matrix, but {problem}")


def _is_measure(table: InputTable, at: int, form: _LongForm) -> bool:
    """Whether a header names a quantity, and so no site. MS and KM may well be sites."""
    title = table.header[at]
    says = table.words[at] in form.value.words or says_delay(title) or says_length(title)
    is_short = len(title) == 2 and not title.islower()
    return says and not is_short and not table.holds_words(at)


def _likeliest_ends(
    table: InputTable, worded: list[int], measures: list[int]
) -> tuple[int, int] | None:
    """Return two columns of labels that together tell all rows apart."""
    rows = len(table.lines)
    labels = [
        at
        for at in table.used
        if at not in measures
        and not _ROW_NUMBERS.fullmatch(table.words[at] or "#")
        and not UNIT_HEADER.fullmatch(table.words[at])
        and _holds_labels(table, at)
    ]

    def unlikeliness(pair: tuple[int, int]) -> tuple[bool, int, int]:
        size = table.count_distinct(pair[0]) * table.count_distinct(pair[1])
        constant = sum(table.count_distinct(at) == 1 for at in pair)
        return not (set(pair) <= set(worded) and _share(table, pair)), constant, size

    keys = [pair for pair in combinations(labels, 2) if table.count_distinct(*pair) == rows]
    return min(keys, key=unlikeliness) if keys and len(table.used) > 2 else None


def _holds_labels(table: InputTable, at: int) -> bool:
    """Whether every cell is a word or a whole number."""
    return all(cell.isdigit() or (cell and not is_number(cell)) for cell in set(table.columns[at]))


def _share(table: InputTable, ends: tuple[int, int]) -> bool:
    """Whether two columns are like the ends of links: the same names, but never in one row."""
    one, other = (table.columns[at] for at in ends)
    return bool(set(one) & set(other)) and all(a != b for a, b in zip(one, other, strict=True))


def _refuse_transposed(table: InputTable, corner: int, form: _LongForm) -> None:
    side = re.split(r"_?[/\\]", table.words[corner])[0]
    unsaid = table.options.transpose is None and not table.options.symmetric
    if unsaid and side in form.column.words and side in (*FROM_WORDS, *TO_WORDS):
        raise table.header_fault(
            f"{table.title(corner)} says that each row is a '{form.column.name}', but it must be a "
            f"'{form.row.name}'. Swap rows and columns with {table.advice(transpose=True)}; if the "
            f"header is wrong, write {table.advice(transpose=False)}."
        )


def is_aside(table: InputTable, at: int) -> bool:
    """Whether a column is empty, or holds row numbers or facts about the rows."""
    cells = table.columns[at]
    if _ROW_NUMBERS.fullmatch(table.words[at]):
        return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    if table.words[at] in LONGITUDE_WORDS:  # alone, LON is London
        return not set(table.words).isdisjoint(LATITUDE_WORDS)
    is_empty = not any(cells) and not table.options.symmetric
    return is_empty or table.words[at].replace("_", " ") in _NOT_PLACES
