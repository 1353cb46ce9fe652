"""Any table as a sheet. The content tells the format, whatever the file is called."""

import re
import warnings
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.frames import read_frame, read_parquet
from edgero_dist.reading.tables.json_sheets import is_json, read_json_sheet
from edgero_dist.reading.tables.sheets import Sheet, read_text_sheet, refuse_split_numbers
from edgero_dist.reading.tables.workbooks import read_workbook
from edgero_dist.reading.text import read_text

_SAVE_AS = "Save it again as CSV, .xlsx or Parquet."
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "packed with gzip twice",
    b"BZh91AY": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with Zstandard",
    b"%PDF": "a PDF document",
}


def is_binary_table(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", *_OTHER_FORMATS)) or _is_parquet(data)


def _is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data


def read_sheet(content: Any, file: str, options: ReadOptions) -> Sheet:
    """Read a file's bytes or a DataFrame, and apply the options that count rows."""
    if not isinstance(content, bytes):
        options.refuse_idle(("sheet", "separator", "encoding", "header"), f"{file} is a DataFrame")
        sheet = read_frame(content, file, options)
    elif is_binary_table(content):
        sheet = _read_binary(content, file, options)
    else:
        sheet = _read_text(content, file, options)
    _select_rows(sheet)
    if sheet.separator == ",":
        refuse_split_numbers(sheet)
    return sheet


def _read_binary(data: bytes, file: str, options: ReadOptions) -> Sheet:
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"{file} is {kind}. {_SAVE_AS}")
    options.refuse_idle(("separator", "encoding"), f"{file} is not text")
    read, form = read_workbook, "an .xlsx workbook"
    if _is_parquet(data):
        options.refuse_idle(("sheet", "header"), f"{file} is Parquet")
        read, form = read_parquet, "Parquet"
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles that we do not use
            return read(data, file, options)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds on a damaged file
        cause = quoted(str(error.__cause__ or error))
        raise InputError(f"{file} cannot be read as {form} ({cause}). {_SAVE_AS}") from None


def _read_text(data: bytes, file: str, options: ReadOptions) -> Sheet:
    options.refuse_idle(("sheet",), f"{file} is not a workbook")
    sheet = Sheet(file, "text", options)
    if "```" in (text := read_text(data, sheet)):  # copied with its code fence
        text = re.sub(r"(?<![^\r\n])```\w*(?![^\r\n])", "", text)
    if is_json(text):
        options.refuse_idle(("separator", "header"), f"{file} is JSON")
        read_json_sheet(text, sheet)
    elif text[:1000].lstrip().lower().startswith(("<?xml", "<!doctype", "<html", "<graphml")):
        raise InputError(f"{file} is XML or a web page, not a table. {_SAVE_AS}")
    else:
        read_text_sheet(text, sheet)
    return sheet


def _select_rows(sheet: Sheet) -> None:
    options = sheet.options
    if skipped := set(options.skip_rows):
        if beyond := [line for line in skipped if line > max(sheet.lines, default=0)]:
            raise options.fault("skip_rows", f"has {min(beyond)}, but {sheet.file} ends before it.")
        sheet.skipped = [r for r, at in zip(sheet.rows, sheet.lines, strict=True) if at in skipped]
        sheet.tally("`skip_rows` left out", len(sheet.skipped), len(sheet.rows), "row", much=0.5)
        kept = [at for at, line in enumerate(sheet.lines) if line not in skipped]
        sheet.rows, sheet.lines = [sheet.rows[at] for at in kept], [sheet.lines[at] for at in kept]
    if not sheet.rows:
        raise InputError(
            f"{sheet.file} is empty. Fill it with a header and rows, or unset {options.parameter}."
        )
    if options.header == 0:
        sheet.number_columns()
    elif options.header:
        if options.header not in sheet.lines:
            problem = f"is {options.header}, but that row of {sheet.file} is empty or skipped."
            raise options.fault("header", problem)
        sheet.header_row = sheet.lines.index(options.header)
