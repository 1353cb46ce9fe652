"""Finding a table's header below its titles, and reading the words in it."""

import re
from collections.abc import Collection
from statistics import median

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import fold
from edgero_dist.inputs.notes import listing
from edgero_dist.inputs.tables.numbers import MISSING, is_number
from edgero_dist.inputs.tables.sheets import Sheet

NAME_WORDS = (
    *("name", "site_name", "node_name", "access_point", "site", "ap", "edge_node", "node"),
    *("place", "location", "city", "label", "id"),
)
"""Headers of a column of names, the likeliest first."""
_OUR_UNITS = r"ms|v?cpus?|(\$|usd)(/vcpu)?|requests|deg|degrees|°"
_SEARCHED_ROWS = 100


def word(header: str) -> str:
    """Return a header's plain form: `Placement Cost ($)` is `placement_cost`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", header[:200])
    bare = re.sub(rf" ?[(\[]({_OUR_UNITS})[)\]]$", "", fold(spaced))
    return re.sub(r"[ _-]+", "_", bare.lstrip("# ") or bare)


def find_named_header(sheet: Sheet, words: Collection[str]) -> int:
    """Return the row that holds most of the expected words."""
    if sheet.header_first:
        return 0
    hits = [len({word(c) for c in row}.intersection(words)) for row in sheet.rows[:_SEARCHED_ROWS]]
    return hits.index(max(hits))


def find_open_header(sheet: Sheet, corner_words: Collection[str]) -> int:
    """Return the header of a table whose columns are named by the user, going by its shape."""
    if sheet.header_first:
        return 0
    rows = sheet.rows[:_SEARCHED_ROWS]
    spans = [sum(map(bool, row)) for row in rows]
    usual = median(spans[len(spans) // 2 :])
    for at, row in enumerate(rows[:-1]):
        if spans[at] + (not all(row)) >= usual and _heads_numbers(row, rows[at + 1]):
            if spans[at] > 1 or any(row[1:]) or max(spans) == 1:
                return at
        elif spans[at] >= max(usual, 3) and any(map(_is_value, row)):
            break  # data or a header of numbers: either way, the header is not below
    wide = (at for at, row in enumerate(rows) if 2 * spans[at] > usual and any(row[1:]))
    at = next(wide, 0)
    cells = [cell for cell in rows[at] if cell]
    values = [cell for cell in cells if _is_value(cell)]
    cornered = not all(rows[at]) or any(word(cell) in corner_words for cell in cells)
    if not cornered and len(values) >= max(len(cells) - 1, 1):
        raise InputError(
            f"{sheet.file}, row {sheet.lines[at]}: {listing(cells, 4)} looks like data, and no "
            "header stands above it. Add a row that names the columns; if these numbers are the "
            "names, head the first column 'name' or 'time'."
        )
    return at


def _is_value(cell: str) -> bool:
    return is_number(cell) and not re.match(r"0[0-9]", cell)  # 007 is a name


def _heads_numbers(row: list[str], below: list[str]) -> bool:
    """Whether a row is distinct words, of which some stand above numbers."""
    cells = [fold(cell) for cell in row if cell]
    if len(set(cells)) < len(cells) or 2 * sum(map(_is_value, cells)) >= len(cells):
        return False
    return any(
        cell and not _is_value(cell) and is_number(under) and (cell == "NA" or not _is_filler(cell))
        for cell, under in zip(row, below, strict=False)
    )


def _is_filler(cell: str) -> bool:
    return fold(cell) in MISSING or bool(re.fullmatch(rf"[(\[]?({_OUR_UNITS})[)\]]?", fold(cell)))
