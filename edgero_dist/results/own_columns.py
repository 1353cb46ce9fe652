"""The columns `NAME.ARGUMENT` and `metric.NAME`, which are made as rows are read.

Every file has the same columns whatever its spec, so these are stored packed in three of them.
"""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.parameters import METRIC_PREFIX, Value, is_argument
from edgero_dist.results.columns import own_values
from edgero_dist.specs.axis_values import show

_METRICS = ("metric_names", "metric_values")
_FITTING: list[tuple[set[type], pa.DataType]] = [({int, float}, pa.float64()), ({bool}, pa.bool_())]


def stored_in(names: Iterable[str]) -> list[str]:
    """Name the stored columns that hold some columns."""
    holders = (
        _METRICS if name.startswith(METRIC_PREFIX) else ["arguments" if is_argument(name) else name]
        for name in names
    )
    return list(dict.fromkeys(name for each in holders for name in each))


def values_in(rows: pa.RecordBatch, name: str) -> list[Value]:
    """Return one own column as plain values, of whatever types they have."""
    return [own_values(row).get(name) for row in rows.select(stored_in([name])).to_pylist()]


def metric_fields(batches: Iterable[pa.RecordBatch]) -> list[pa.Field]:
    names = {x for rows in batches for x in rows["metric_names"].flatten().unique().to_pylist()}
    return [pa.field(METRIC_PREFIX + name, pa.float64()) for name in sorted(names)]


def argument_fields(
    batches: Iterable[pa.RecordBatch], planned: Mapping[str, Iterable[Value]]
) -> list[pa.Field]:
    """Give each argument the type that holds its stored and its `planned` values, or else text."""
    types = {name: set(map(type, values)) for name, values in planned.items()}
    for rows in batches:
        for arguments in _parsed(rows["arguments"].unique()):
            for name, value in arguments.items():
                types.setdefault(name, set()).add(type(value))
    fields = []
    for name in sorted(types):
        found = types[name] - {type(None)}
        fits = (kind for held, kind in _FITTING if found <= held)
        fields.append(pa.field(name, pa.int64() if found == {int} else next(fits, pa.string())))
    return fields


def unpacked(rows: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Return the columns of `schema`, from rows that have those which they are `stored_in`."""
    if not any(map(is_argument, schema.names)):
        return rows.select(schema.names)
    if "arguments" in rows.schema.names:
        texts = rows["arguments"].dictionary_encode()
        arguments = _parsed(texts.dictionary)

    def column(field: pa.Field) -> pa.Array:
        if field.name.startswith(METRIC_PREFIX):
            return _metric(rows, field.name.removeprefix(METRIC_PREFIX))
        if not is_argument(field.name):
            return rows[field.name]
        values = [each.get(field.name) for each in arguments]
        if field.type == pa.string():
            values = [None if value is None else show(value) for value in values]
        return pa.array(values, field.type).take(texts.indices)

    return pa.RecordBatch.from_arrays([column(field) for field in schema], schema=schema)


def _metric(rows: pa.RecordBatch, name: str) -> pa.Array:
    names, values = (rows[column] for column in _METRICS)
    found = pc.equal(names.flatten(), name)
    numbers = np.full(len(rows), np.nan)
    places = pc.list_parent_indices(names).filter(found).to_numpy()
    numbers[places] = values.flatten().filter(found).to_numpy(zero_copy_only=False)
    return pa.array(numbers, from_pandas=True)


def _parsed(texts: pa.Array) -> list[dict[str, Value]]:
    return json.loads(f"[{','.join(texts.drop_null().to_pylist())}]")
