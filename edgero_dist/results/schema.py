"""Arrow schemas of the stored tables. Every type is explicit, so all-null columns still agree."""

from collections.abc import Iterable, Sequence

import pyarrow as pa

from edgero_dist.results.columns import COLUMNS, FORMAT_VERSION, STORED_COLUMNS, Column, Row

_SCALARS = {
    "bool": pa.bool_(),
    "int": pa.int64(),
    "float": pa.float64(),
    "str": pa.string(),
    "time": pa.timestamp("us", tz="UTC"),
}
_ABOUT_A_FAILURE = [
    ("cause", "`error`, `memory`, `crash`, `hang` or `lost`."),
    ("message", "What happened, in one line."),
    ("traceback", "Where it happened, when that is known."),
]
FAILURE_COLUMNS = {
    **{name: item for name, item in COLUMNS.items() if item.group in ("identity", "parameter")},
    **{name: Column(name, "str", "failure", "", text) for name, text in _ABOUT_A_FAILURE},
    **{name: COLUMNS[name] for name in ("host", "finished_at", "format_version")},
}


def _schema(columns: dict[str, Column]) -> pa.Schema:
    def arrow_type(kind: str) -> pa.DataType:
        return pa.list_(_SCALARS[kind[:-2]]) if kind.endswith("[]") else _SCALARS[kind]

    fields = [(name, arrow_type(column.kind)) for name, column in columns.items()]
    return pa.schema(fields, metadata={"edgero_format": str(FORMAT_VERSION)})


SCHEMA = _schema(COLUMNS)
FAILURE_SCHEMA = _schema(FAILURE_COLUMNS)
RUN_FILE_SCHEMA = _schema({name: COLUMNS[name] for name in STORED_COLUMNS})


def to_batch(rows: Sequence[Row], schema: pa.Schema) -> pa.RecordBatch:
    """Lay rows out by column. A missing value and a NaN both become null."""
    names = schema.names
    return tuples_to_batch([tuple(map(row.get, names)) for row in rows], schema)


def tuples_to_batch(rows: Sequence[tuple[object, ...]], schema: pa.Schema) -> pa.RecordBatch:
    """The same for rows whose values are in the schema's order."""
    columns = pa.array(rows, pa.struct(schema), from_pandas=True).flatten()
    return pa.RecordBatch.from_arrays(columns, schema=schema)


def select(schema: pa.Schema, names: Iterable[str]) -> pa.Schema:
    return pa.schema([schema.field(name) for name in dict.fromkeys(names)], schema.metadata)
