"""A table file's cells as text, whatever its format."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise

from edgero_dist.errors import InputError
from edgero_dist.inputs.notes import quoted
from edgero_dist.inputs.text import decode_with_page

MAX_CELLS = 10_000_000
MAX_COLUMNS = 16_384
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SPACED_NUMBERS = re.compile(r"(^|\s)[0-9.]+ +[0-9]*\.[0-9]*\s")
_SAMPLE_LINES = 200


@dataclass
class Sheet:
    """The rows that hold anything, with their numbers in the file."""

    file: str
    form: str
    separator: str | None = None
    code_page: str | None = None
    header_first: bool = False
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{self.file}, row {line}: {len(cells):,} columns are above the limit of "
                f"{MAX_COLUMNS:,}; keep only those that are needed."
            )
        if any(cells):
            self.rows.append(cells)
            self.lines.append(line)


def check_cell_count(file: str, cells: int, limit: int = MAX_CELLS) -> None:
    if cells > limit:
        raise InputError(
            f"{file} has more cells than the limit of {limit:,}; keep only the rows and columns "
            "that are needed, or merge periods."
        )


def read_text_sheet(data: bytes, file: str) -> Sheet:
    text, page = decode_with_page(data, file)
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _find_separator(text, file)
    check_cell_count(file, text.count(separator) + text.count("\n"))
    if '" ' in text:
        text = re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', text)
    form = f"text with {_SEPARATORS.get(separator, quoted(separator))}"
    sheet = Sheet(file, form, separator, page)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            sheet.add(line, [cell.strip() for cell in cells])
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{file}, row {line}: the row cannot be read ({error}). Close each quote, and double "
            "any quote inside a quoted cell."
        ) from None
    if separator == ",":
        _refuse_split_numbers(sheet)
    return sheet


def _find_separator(text: str, file: str) -> str:
    """Choose the separator that most lines hold. A comma loses ties, as it may be decimal."""
    filled = (line for line in io.StringIO(text[:2_000_000]) if line.strip())
    lines = [re.sub(r'"[^"]*"', "", line) for line in islice(filled, _SAMPLE_LINES)]
    # Commas between digits count for less, or a title's comma could outvote the header.
    votes = {mark: float(sum(mark in line for line in lines)) for mark in _SEPARATORS}
    votes[","] -= sum("," in line and not re.search(r"\D,|,\D", line) for line in lines) / 2
    best = max(votes, key=votes.__getitem__)
    if not votes[best] and 2 * sum(bool(_SPACED_NUMBERS.search(x)) for x in lines) > len(lines):
        raise InputError(
            f"{file} holds numbers parted by spaces. Make it a table with a header, and part its "
            "cells with commas, semicolons or tabs."
        )
    return best if votes[best] else ","


def _refuse_split_numbers(sheet: Sheet) -> None:
    """An unquoted 1,234 shifts its row, which empty cells at the row's end would hide."""
    widths = Counter(len(row) for row in sheet.rows if len(row) > 1)
    if len(widths) < 2:
        return
    usual = widths.most_common(1)[0][0]
    for line, row in zip(sheet.lines, sheet.rows, strict=True):
        if len(row) > usual and row[usual - 1]:
            for column, pair in enumerate(pairwise(row), start=1):
                if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}(\.[0-9]+)?", number := ",".join(pair)):
                    raise InputError(
                        f"{sheet.file}, row {line}, column {column}: the row has {len(row)} "
                        f"cells where others have {usual}, so {quoted(number)} may be one "
                        "number. Write numbers without commas, and as many cells in each row."
                    )
