"""A table's cells as text, and the reader of text with separators."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.records import RawInput
from edgero_dist.reading.tables.numbers import is_number

MAX_CELLS = 10_000_000
MAX_COLUMNS = 16_384
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that has no result. It is a fault only in a cell that is needed."""
RECALCULATE = (
    "Open the workbook in a spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) "
    "and save it."
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SPACED_NUMBERS = re.compile(r"(^|\s)[0-9.]+ +[0-9]*\.[0-9]*\s")
_SAMPLE_LINES = 200


@dataclass
class Sheet(RawInput):
    """The rows that hold anything, with their numbers in the file."""

    separator: str | None = None
    header_row: int | None = None
    """The header's place among `rows`, where the format or the user gives it."""
    is_numbered: bool = False
    """Whether the table has no header, so that its columns go by their numbers."""
    row_noun: str = "row"
    """What messages call a row, such as a feature of GeoJSON."""
    decimal_mark: str | None = None
    """The mark that the format itself prescribes."""
    has_row_labels: bool = False
    """Whether a DataFrame's default index, 0, 1, 2, …, may stand in for names."""
    starts_with_index: bool = False
    """Whether the first column is the index of a DataFrame, and so labels its rows."""
    roles: dict[str, int] = field(default_factory=dict)
    """Columns whose role the format itself prescribes."""
    remarks: list[str] = field(default_factory=list)
    """Text outside the cells, which may state a unit: comments, formats, the name of a sheet."""
    skipped: list[list[str]] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    @property
    def is_prometheus(self) -> bool:
        return "time" in self.roles

    def add(self, line: int, cells: list[str]) -> None:
        if len(cells) > MAX_COLUMNS:
            raise InputError(
                f"{self.file}, row {line}: {len(cells):,} columns are above the limit of "
                f"{MAX_COLUMNS:,}; keep only those that are needed."
            )
        if any(cells):
            self.rows.append(cells)
            self.lines.append(line)

    def number_columns(self) -> None:
        """Give a table that has no header one of 1, 2, 3, …, on row 0."""
        filled = {at for row in self.rows for at, cell in enumerate(row) if cell}
        self.rows.insert(0, [str(at + 1) if at in filled else "" for at in range(max(filled) + 1)])
        self.lines.insert(0, 0)
        self.header_row, self.is_numbered = 0, True


def check_cell_count(file: str, cells: int, limit: int = MAX_CELLS) -> None:
    if cells > limit:
        raise InputError(
            f"{file} has more cells than the limit of {limit:,}; keep only the rows and columns "
            "that are needed, or merge periods."
        )


def check_unpacked_size(file: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{file} unpacks to {size:,} bytes, above the limit of {limit:,}; keep only the "
            "table that is needed, or save it as CSV."
        )


def read_text_sheet(text: str, sheet: Sheet) -> None:
    file, options = sheet.file, sheet.options
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        separator, text = options.separator or declared[1], text[declared.end() - 1 :]
    else:
        separator = options.separator or _find_separator(text, file, options)
    if separator == " ":  # runs of spaces and tabs part the cells, and `#` starts a comment
        sheet.remarks += re.findall(r"(?m)^ *#(.*)", text[:100_000])
        text = re.sub(r"(?m)^ *(#.*)?| $", "", re.sub(r"[^\S\n]+", " ", text))
    check_cell_count(file, text.count(separator) + text.count("\n"))
    if '" ' in text and separator != " ":
        text = re.sub(rf'(?m)" +(?={re.escape(separator)}|$)', '"', text)
    marks = (_SEPARATORS | {" ": "spaces"}).get(separator, quoted(separator))
    sheet.form, sheet.separator = f"text with {marks}", separator
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=separator != " ", strict=True
    )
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


def _find_separator(text: str, file: str, options: ReadOptions) -> str:
    """Choose the separator that most lines hold. A comma loses ties, as it may be decimal."""
    filled = (line for line in io.StringIO(text[:2_000_000]) if line.strip())
    lines = [re.sub(r'"[^"]*"', "", line) for line in islice(filled, _SAMPLE_LINES)]
    if options.parameter == "topology" and _are_spaced_links(lines):
        return " "
    # Commas between digits count for less, or a title's comma could outvote the header.
    votes = {mark: float(sum(mark in line for line in lines)) for mark in _SEPARATORS}
    votes[","] -= sum("," in line and not re.search(r"\D,|,\D", line) for line in lines) / 2
    best = max(votes, key=votes.__getitem__)
    if not votes[best] and 2 * sum(bool(_SPACED_NUMBERS.search(x)) for x in lines) > len(lines):
        raise InputError(
            f"{file} holds numbers parted by spaces, which may also stand inside names. If it is "
            f"a table with a header, write {options.advice(separator='space')}."
        )
    return best if votes[best] else ","


def _are_spaced_links(lines: list[str]) -> bool:
    """Whether lines are like Rocketfuel's `Perth,+Australia Sydney,+Australia 17`."""
    rows = [line.split() for line in lines if not line.lstrip().startswith("#")]
    parted = any(cell[-1] in ",;|" or cell[0] in ",;|" for row in rows for cell in row)
    regular = len({len(row) for row in rows}) == 1 and len(rows[0]) > 2
    tabbed = all(line.count("\t") > 1 for line in lines[-2:])
    return regular and not (parted or tabbed) and is_number(rows[-1][2])


def refuse_split_numbers(sheet: Sheet) -> None:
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
