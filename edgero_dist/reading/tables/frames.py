"""Parquet files and DataFrames as sheets of text, so that they pass the checks of any table."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.numbers import exact_text
from edgero_dist.reading.tables.sheets import Sheet, check_cell_count, check_unpacked_size

MAX_PARQUET_BYTES = 500_000_000


def read_parquet(data: bytes, file: str, options: ReadOptions) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    about = pq.read_metadata(pa.BufferReader(data))
    groups = [about.row_group(index) for index in range(about.num_row_groups)]
    values = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
    check_cell_count(file, values)
    check_unpacked_size(file, sum(group.total_byte_size for group in groups), MAX_PARQUET_BYTES)
    # Dictionaries keep a long text that is repeated in every row from filling memory.
    flat = [item.name for item in about.schema.to_arrow_schema() if not item.type.num_fields]
    table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat)
    header = [re.sub(r"^__index_level_\d+__$", "", name).strip() for name in table.column_names]
    columns = [
        [text for chunk in column.chunks for text in _arrow_text(chunk, options.decimal_mark)]
        for column in table.columns
    ]
    sheet = Sheet(file, "Parquet", options)
    for holder in (table.schema, *table.schema):
        metadata = (holder.metadata or {}).items()
        sheet.remarks += [text.decode(errors="replace") for key, text in metadata if b"unit" in key]
    # pandas stores an index of evenly spaced numbers as a range, and not as a column.
    for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index.get("name"):
            labels = range(index["start"], index["stop"], index["step"])
            if len(labels) == len(table):
                header.insert(0, str(index["name"]))
                columns.insert(0, list(map(str, labels)))
                sheet.starts_with_index = True
    return _sheet(sheet, header, columns)


def read_frame(frame: Any, name: str, options: ReadOptions) -> Sheet:
    """Read a DataFrame. Its index counts as a column, unless it only numbers the rows from 0."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column labels. Keep one, with droplevel.")
    check_cell_count(name, len(frame) * (len(frame.columns) + frame.index.nlevels))
    index = frame.index
    is_default = index.names == [None] and index.dtype.kind in "iu"
    is_default = is_default and np.array_equal(index, np.arange(len(index)))
    levels = [] if is_default else [index.get_level_values(at) for at in range(index.nlevels)]
    series = [*levels, *(frame.iloc[:, at] for at in range(len(frame.columns)))]
    header = [cell_text(column.name, None) for column in series]
    columns = [_series_text(column, options.decimal_mark) for column in series]
    sheet = Sheet(name, "a DataFrame", options)
    sheet.remarks = [str(text) for key, text in frame.attrs.items() if "unit" in str(key)]
    sheet.has_row_labels, sheet.starts_with_index = is_default, len(levels) == 1
    return _sheet(sheet, header, columns)


def _sheet(sheet: Sheet, header: list[str], columns: list[list[str]]) -> Sheet:
    sheet.header_row = 0
    sheet.add(0, header)
    for line, cells in enumerate(zip(*columns, strict=True) if sheet.rows else (), start=1):
        sheet.rows.append(list(cells))  # a row of nulls is a gap, not spacing
        sheet.lines.append(line)
    return sheet


def _series_text(series: Any, decimal_mark: str | None) -> list[str]:
    import pyarrow as pa

    if series.dtype.kind in "iufbM" and not hasattr(series.dtype, "fill_value"):  # not sparse
        chunks = pa.chunked_array(pa.array(series)).chunks
        return [text for chunk in chunks for text in _arrow_text(chunk, decimal_mark)]
    return [
        "" if absent else cell_text(value, decimal_mark)
        for value, absent in zip(series.tolist(), series.isna().tolist(), strict=True)
    ]


def cell_text(value: Any, decimal_mark: str | None) -> str:
    """Write any Python value as the text of a cell."""
    if isinstance(value, float | np.floating | Decimal):
        text = str(value).removesuffix(".0")
        return "" if text.lower() == "nan" else exact_text(text, decimal_mark)
    if isinstance(value, timedelta):  # with its unit, or it would pass for any number
        return f"{cell_text(value / timedelta(milliseconds=1), decimal_mark)} ms"
    return "" if value is None else str(value).strip()


def _arrow_text(chunk: Any, decimal_mark: str | None) -> list[str]:
    import pyarrow as pa

    if pa.types.is_dictionary(chunk.type):
        words = _arrow_text(chunk.dictionary, decimal_mark)
        return ["" if at is None else words[at] for at in chunk.indices.to_pylist()]
    if pa.types.is_duration(chunk.type):
        return [cell_text(value, decimal_mark) for value in chunk.to_pylist()]
    texts = [(text or "").strip() for text in chunk.cast("large_string").to_pylist()]
    if pa.types.is_floating(chunk.type) or pa.types.is_decimal(chunk.type):
        # pandas writes a missing number as null or as NaN.
        return ["" if text == "nan" else exact_text(text, decimal_mark) for text in texts]
    return texts
