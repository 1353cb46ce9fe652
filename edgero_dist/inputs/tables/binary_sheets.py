"""Workbooks and Parquet files as sheets of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.inputs.names import fold
from edgero_dist.inputs.notes import listing, quoted
from edgero_dist.inputs.tables.numbers import AMBIGUOUS, is_number
from edgero_dist.inputs.tables.sheets import Sheet, check_cell_count, read_text_sheet

MAX_WORKBOOK_BYTES = 100_000_000
MAX_WORKBOOK_CELLS = 2_000_000
MAX_WORKBOOK_RATIO = 200
MAX_PARQUET_BYTES = 500_000_000
_SAVE_AS = "Save it again as CSV, .xlsx or Parquet."
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF document",
}


def read_sheet(data: bytes, file: str, role: str) -> Sheet:
    """Read any table file, going by its content. `role` picks among a workbook's sheets."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{file} is {kind}. {_SAVE_AS}")
    if data.startswith(b"PK\x03\x04"):
        return _guarded(lambda: _read_workbook(data, file, role), file, "an .xlsx workbook")
    if data.startswith(b"PAR1") and b"\0" in data:
        return _guarded(lambda: _read_parquet(data, file), file, "Parquet")
    return read_text_sheet(data, file)


def _guarded(read: Callable[[], Sheet], file: str, form: str) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that we do not use
            return read()
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds on a damaged file
        cause = quoted(str(error.__cause__ or error))
        raise InputError(f"{file} cannot be read as {form} ({cause}). {_SAVE_AS}") from None


def _check_unpacked(file: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{file} unpacks to {size:,} bytes, above the limit of {limit:,}; keep only the "
            "table that is needed, or save it as CSV."
        )


def _read_workbook(data: bytes, file: str, role: str) -> Sheet:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limit = min(MAX_WORKBOOK_BYTES, MAX_WORKBOOK_RATIO * len(data))
        _check_unpacked(file, sum(part.file_size for part in archive.infolist()), limit)
        parts = [archive.read(name) for name in archive.namelist() if "worksheets/" in name]
    check_cell_count(file, sum(part.count(b"<c") for part in parts), MAX_WORKBOOK_CELLS)
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    tabs = [tab for tab in values.worksheets if tab.sheet_state == "visible"]
    tabs = [tab for tab in tabs if fold(tab.title).replace(" ", "_") == role] or tabs
    formulas = None
    if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts):
        formulas = load_workbook(io.BytesIO(data), read_only=True)
    sheets = {tab.title: _read_tab(tab, formulas and formulas[tab.title], file) for tab in tabs}
    filled = {title: sheet for title, sheet in sheets.items() if len(sheet.rows) > 1}
    filled = {title: sheet for title, sheet in filled.items() if _holds_data(sheet)} or filled
    if len(filled) > 1:
        raise InputError(
            f"{file} has several sheets with data ({listing(filled)}). Name the one to read "
            f"'{role}', or save it alone."
        )
    return next(iter((filled or sheets).values()))


def _holds_data(sheet: Sheet) -> bool:
    """Tell a table from a page of notes."""
    return any(sum(map(bool, row)) > 1 and any(map(is_number, row)) for row in sheet.rows[1:])


def _read_tab(tab: Any, formula_tab: Any, file: str) -> Sheet:
    sheet = Sheet(file, f"sheet {quoted(tab.title)} of a workbook")
    tab.reset_dimensions()  # the stated size may be wrong either way
    if formula_tab:
        formula_tab.reset_dimensions()
    formula_rows = formula_tab and formula_tab.iter_rows()
    count = 0
    for line, row in enumerate(tab.iter_rows(), start=1):
        check_cell_count(file, count := count + max(len(row), 1), MAX_WORKBOOK_CELLS)
        for cell, written in zip(row, next(formula_rows) if formula_rows else (), strict=False):
            if written.data_type == "f" and cell.value is None and cell.data_type == "n":
                raise InputError(
                    f"{file}, row {line}, column {written.column}: the formula has no stored "
                    "result. Open the workbook in a spreadsheet program and save it."
                )
        sheet.add(line, [_cell_text(cell) for cell in row])
    return sheet


def _cell_text(cell: Any) -> str:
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
    return _unambiguous(str(value))


def _unambiguous(number: str) -> str:
    """Write a true number so that it differs from the text 1.234, which may be thousands."""
    return number + "0" if number[-4:-3] == "." and AMBIGUOUS.fullmatch(number) else number


def _read_parquet(data: bytes, file: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    values = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
    check_cell_count(file, values)
    _check_unpacked(file, sum(group.total_byte_size for group in groups), MAX_PARQUET_BYTES)
    # Dictionaries keep a long text that is repeated in every row from filling memory.
    flat = [item.name for item in about.schema.to_arrow_schema() if not item.type.num_fields]
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat)
    sheet = Sheet(file, "Parquet", header_first=True)
    sheet.rows.append([re.sub(r"^__index_level_\d+__$", "", n).strip() for n in table.column_names])
    sheet.lines.append(0)
    columns = [[text for chunk in c.chunks for text in _arrow_text(chunk)] for c in table.columns]
    for line, cells in enumerate(zip(*columns, strict=True), start=1):
        sheet.rows.append(list(cells))  # a row of nulls is a gap, not spacing
        sheet.lines.append(line)
    return sheet


def _arrow_text(chunk: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_dictionary(chunk.type):
        words = _arrow_text(chunk.dictionary)
        return ["" if at is None else words[at] for at in chunk.indices.to_pylist()]
    if pa.types.is_floating(chunk.type) or pa.types.is_decimal(chunk.type):
        # pandas writes a missing number as null or as NaN.
        return ["" if text == "nan" else _unambiguous(text) for text in _cast_to_text(chunk)]
    return _cast_to_text(chunk)


def _cast_to_text(chunk: Any) -> list[str]:
    return [(text or "").strip() for text in chunk.cast("large_string").to_pylist()]
