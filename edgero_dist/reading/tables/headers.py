"""Finding a table's header below its titles, and reading the words in it."""

import re
from collections.abc import Collection
from functools import lru_cache
from statistics import median_high

from edgero_dist.errors import InputError
from edgero_dist.reading.names import fold
from edgero_dist.reading.notes import listing
from edgero_dist.reading.tables.numbers import is_number
from edgero_dist.reading.tables.sheets import Sheet

NAME_WORDS = (
    *("name", "site_name", "node_name", "access_point", "site", "ap", "edge_node", "node"),
    *("place", "location", "city", "label", "id"),
)
"""Headers of a column of names, the likeliest first."""
FROM_WORDS = ("from", "source", "src", "origin")
TO_WORDS = ("to", "target", "dst", "destination", "dest")
_OUR_UNITS = r"ms|v?cpus?|(\$|usd)(/vcpu)?|requests|deg|degrees|°"
_SEARCHED_ROWS = 100


@lru_cache(maxsize=4096)
def word(header: str) -> str:
    """Return a header's plain form: `Placement Cost ($)` is `placement_cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", header[:200])
    bare = without_unit(fold(spaced))
    return re.sub(r"[ _-]+", "_", bare.lstrip("# ") or bare)


def without_unit(header: str) -> str:
    """Drop a unit in brackets if it is the one that we count in."""
    return re.sub(rf"(?i) ?[(\[]({_OUR_UNITS})[)\]]$", "", header)


def is_our_unit(text: str) -> bool:
    return bool(re.fullmatch(_OUR_UNITS, text, re.IGNORECASE))


def _stated_header(sheet: Sheet) -> int | None:
    """Return the header if the format gives it, or the row with most headers that `read` names."""
    if sheet.header_row is not None:
        return sheet.header_row
    columns = [c if isinstance(c, list) else [c] for c in sheet.options.columns.values()]
    headers = {fold(header) for each in columns for header in each if isinstance(header, str)}
    hits = [len(headers.intersection(map(fold, row))) for row in sheet.rows[:_SEARCHED_ROWS]]
    return hits.index(max(hits)) if max(hits) else None


def find_named_header(sheet: Sheet, words: Collection[str]) -> int:
    """Return the row that holds most of the expected words, or else the one below the titles."""
    if (stated := _stated_header(sheet)) is not None:
        return stated
    rows = [{word(cell) for cell in row} for row in sheet.rows[:_SEARCHED_ROWS]]
    hits = [(len(row.intersection(words)), "name" in row) for row in rows]
    return hits.index(max(hits)) if any(max(hits)) else _first_below_titles(sheet)


def _first_below_titles(sheet: Sheet) -> int:
    """Return the widest row above the first that holds a number, or the top row if none does."""
    rows = sheet.rows[:_SEARCHED_ROWS]
    data = next((at for at, row in enumerate(rows) if not _is_words(row)), 0)
    return max(range(data), key=lambda at: sum(map(bool, rows[at])), default=0)


def find_open_header(sheet: Sheet, corner_words: Collection[str]) -> int:
    """Return the header of a table whose columns are named by the user.

    It is the first row as wide as the data that holds a corner word or, failing that, only
    words. Never a later one: that would be a faulty row of data, and the rows above it lost.
    """
    if (stated := _stated_header(sheet)) is not None:
        return stated
    rows = sheet.rows[:_SEARCHED_ROWS]
    spans = [sum(map(bool, row)) for row in rows]
    usual = median_high(spans[len(spans) // 2 :])
    wide = []
    for at, row in enumerate(rows):
        if spans[at] + _has_blank_corner(row, rows[at + 1 : at + 2]) >= usual and (
            any(row[1:]) or max(spans) == 1
        ):
            wide.append(at)
            if spans[at] > 2 and not _is_words(row):
                break  # this is data, or a header with numbers for names
    wide = wide or [0]
    for at in wide:
        if any(cell and word(cell) in corner_words for cell in rows[at]) and spans[at] > 1:
            headed = any(_is_words(rows[above]) for above in wide if above < at)
            if _is_words(rows[at]) or not headed:  # else it is a place called City, say
                return at
    for at in wide:
        if not _is_words(rows[at]) and not _has_blank_corner(rows[at], rows[at + 1 : at + 2]):
            break
        stands_apart = at + 1 in wide and sheet.lines[at + 1] > sheet.lines[at] + 1
        if not (stands_apart and _is_words(rows[at + 1])):
            return at
    advice = sheet.options.advice
    raise InputError(
        f"{sheet.file}, row {sheet.lines[at]}: {listing(filter(None, rows[at]), 4)} looks like "
        f"data, and no header stands above it. If the table has none, write "
        f"{advice(header=False)}, which numbers the columns. If this row is the header, write "
        f"{advice(header=sheet.lines[at])}."
    )


def _has_blank_corner(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row leaves out the header of the column of names or times, at either end."""
    for cells in below:
        filled = [at for at, cell in enumerate(cells) if cell]
        first, last = (not any(row[at : at + 1]) for at in (filled[0], filled[-1]))
        if first or (last and _is_value(cells[filled[0]])):
            return True
    return False


def _is_words(row: list[str]) -> bool:
    return not any(map(_is_value, row))


def _is_value(cell: str) -> bool:
    return is_number(cell) and not re.match(r"0[0-9]", cell)  # 007 is a name
