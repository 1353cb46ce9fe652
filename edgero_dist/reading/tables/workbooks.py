"""Workbooks as sheets of text."""

import io
import re
import zipfile
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.names import fold
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.numbers import exact_text, is_number
from edgero_dist.reading.tables.sheets import (
    RECALCULATE,
    UNCALCULATED,
    Sheet,
    check_cell_count,
    check_unpacked_size,
)

MAX_WORKBOOK_BYTES = 100_000_000
MAX_WORKBOOK_CELLS = 2_000_000
MAX_WORKBOOK_RATIO = 200


def read_workbook(data: bytes, file: str, options: ReadOptions) -> Sheet:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limit = min(MAX_WORKBOOK_BYTES, MAX_WORKBOOK_RATIO * len(data))
        check_unpacked_size(file, sum(part.file_size for part in archive.infolist()), limit)
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
        books = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    check_cell_count(file, sum(part.count(b"<c") for part in parts), MAX_WORKBOOK_CELLS)
    # XlsxWriter cannot calculate. It stores 0 for each formula, and asks Excel to do it on opening.
    zero_is_unset = any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formulas = None
    if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts):
        formulas = load_workbook(io.BytesIO(data), read_only=True)
    sheets = {
        tab.title: _read_tab(tab, formulas and formulas[tab.title], zero_is_unset, file, options)
        for tab in _candidate_tabs(values.worksheets, file, options)
    }
    filled = {title: sheet for title, sheet in sheets.items() if len(sheet.rows) > 1}
    filled = {title: sheet for title, sheet in filled.items() if _holds_data(sheet)} or filled
    if len(filled) > 1:
        first = next(iter(filled))
        raise InputError(
            f"{file} has several sheets with data ({listing(filled)}). Say which to read; for "
            f"{quoted(first)}, write {options.advice(sheet=first)}."
        )
    return next(iter((filled or sheets).values()))


def _candidate_tabs(tabs: list[Any], file: str, options: ReadOptions) -> list[Any]:
    if options.sheet is None:
        visible = [tab for tab in tabs if tab.sheet_state == "visible"]
        named = [tab for tab in visible if fold(tab.title).replace(" ", "_") == options.parameter]
        return named or visible
    if named := [tab for tab in tabs if fold(tab.title) == fold(options.sheet)]:
        return named
    titles = listing(tab.title for tab in tabs)
    raise options.fault("sheet", f"is {quoted(options.sheet)}, but {file} has only {titles}.")


def _holds_data(sheet: Sheet) -> bool:
    """Tell a table from a page of notes."""
    return any(
        sum(map(bool, row)) > 1 and (UNCALCULATED in row or any(map(is_number, row)))
        for row in sheet.rows[1:]
    )


def _read_tab(
    tab: Any, formula_tab: Any, zero_is_unset: bool, file: str, options: ReadOptions
) -> Sheet:
    sheet = Sheet(file, f"sheet {quoted(tab.title)} of a workbook", options)
    tab.reset_dimensions()  # the stated size may be wrong either way
    if formula_tab:
        formula_tab.reset_dimensions()
    formula_rows = formula_tab and formula_tab.iter_rows()
    count, results, formats = 0, [], set()
    for line, row in enumerate(tab.iter_rows(), start=1):
        check_cell_count(file, count := count + max(len(row), 1), MAX_WORKBOOK_CELLS)
        cells = [_cell_text(cell, options.decimal_mark) for cell in row]
        formats |= {cell.number_format for cell in row if type(cell.value) in (int, float)}
        written = next(formula_rows) if formula_rows else ()
        for at, (cell, source) in enumerate(zip(row, written, strict=False)):
            if source.data_type == "f":
                results.append(cell.value)
                if cell.data_type == "n" and cell.value in (None, 0 if zero_is_unset else None):
                    cells[at] = UNCALCULATED
        sheet.add(line, cells)
    # A comma before the text of a format only shortens the number that is shown.
    labels = (re.search(r'(?<![, ]) *"([^"]+)"$', shown or "") for shown in formats)
    sheet.remarks = [tab.title, *sorted(label[1].strip() for label in labels if label)]
    # LibreOffice keeps those zeros when it saves such a workbook, and drops the request.
    if not zero_is_unset and len(results) > 1 and set(results) == {0}:
        sheet.doubt(f"every formula's stored result is 0. {RECALCULATE}")
    return sheet


def _cell_text(cell: Any, decimal_mark: str | None) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) not in (int, float):
        return str(value).strip()
    shown = cell.number_format or ""
    if shown.endswith("%"):
        return f"{value * 100:g}%"  # a share, which no column takes
    if value % 1 == 0 and abs(value) < 1e15:  # 7 in the format 000 is the name 007
        return str(int(value)).zfill(0 if shown.strip("0") else len(shown))
    return exact_text(str(value), decimal_mark)
