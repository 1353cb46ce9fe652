"""CSV that a spreadsheet opens as data: UTF-8 that Excel recognises, and no live formulas."""

import codecs
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from edgero_dist.results.folder import Location
from edgero_dist.views.output import writing

if TYPE_CHECKING:
    import pandas as pd

CELL_LIMIT = 32_767
"""Excel spills a longer cell into the following rows."""

# Where the list separator is a semicolon or a tab, a cell can also begin inside our quotes.
_FORMULA = r'(^|[;\t\r\n])([ \x{a0}"]*[-=+@＝＋－＠])'
_BATCH_ROWS = 16_384


def write_csv(target: Location, schema: pa.Schema, batches: Iterable[pa.RecordBatch]) -> set[str]:
    """Write batches, lists as JSON. Return the columns in which too long a list was left out."""
    shortened = set()
    flat = pa.schema([(f.name, pa.string() if _holds_text(f.type) else f.type) for f in schema])
    with writing(target) as draft, draft.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        with csv.CSVWriter(file, flat) as writer:
            for batch in batches:
                columns = []
                for name, column in zip(schema.names, batch.columns, strict=True):
                    cells = _spreadsheet_text(column) if _holds_text(column.type) else column
                    if pa.types.is_list(column.type):
                        too_long = pc.greater(pc.utf8_length(cells), CELL_LIMIT)
                        if too_long.true_count:
                            shortened.add(name)
                            cells = pc.if_else(too_long, None, cells)
                    columns.append(cells)
                writer.write_batch(pa.RecordBatch.from_arrays(columns, schema=flat))
    return shortened


def write_frame(target: Location, frame: "pd.DataFrame") -> None:
    mixed = [name for name in frame if frame[name].dtype == object]
    text = frame.assign(**{name: frame[name].map(str, na_action="ignore") for name in mixed})
    table = pa.table({name: pa.array(text[name], from_pandas=True) for name in text})
    write_csv(target, table.schema, table.to_batches(_BATCH_ROWS))


def _holds_text(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or kind in (pa.string(), pa.large_string())


def _spreadsheet_text(column: pa.Array) -> pa.Array:
    if not pa.types.is_list(column.type):
        text = column.cast(pa.string())
    elif _holds_text(column.type.value_type):
        lists = column.to_pylist()
        cells = [None if each is None else json.dumps(each, ensure_ascii=False) for each in lists]
        text = pa.array(cells, pa.string())
    else:
        words = column.cast(pa.list_(pa.string()))
        filled = pa.ListArray.from_arrays(words.offsets, words.values.fill_null("null"))
        joined = pc.binary_join_element_wise("[", pc.binary_join(filled, ", "), "]", "")
        return pc.if_else(column.is_valid(), joined, None)
    return pc.replace_substring_regex(text, _FORMULA, r"\1'\2")
