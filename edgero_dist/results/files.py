"""Read Parquet files of any earlier release as batches of today's schema."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, islice

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.results.folder import Folder, check_format

_FILES_AHEAD = 8


def read_files(folder: Folder, names: Iterable[str], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """Yield the files' rows in order, a row group at a time."""

    def begin(name: str) -> Iterator[pa.RecordBatch]:
        batches = _read_file(folder, name, schema)
        return chain(list(islice(batches, 1)), batches)

    if folder.is_local:
        for name in names:
            yield from _read_file(folder, name, schema)
        return
    # On S3 the wait for each file's first bytes would be nearly all of the time.
    with ThreadPoolExecutor(_FILES_AHEAD) as pool:
        started = (pool.submit(begin, name) for name in names)
        ahead = deque(islice(started, _FILES_AHEAD))
        while ahead:
            yield from ahead.popleft().result()
            ahead.extend(islice(started, 1))


def _read_file(folder: Folder, name: str, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    place = f"{folder.location}/{name}"
    key, _, method = name.split("/")[-2].partition("=")
    given = {"method": method} if key == "method" else {}
    try:
        with folder.open_file(name) as source:
            file = pq.ParquetFile(source)
            stored = file.schema_arrow
            if not (version := (stored.metadata or {}).get(b"edgero_format", b"")).isdigit():
                raise InputError(f"edgero did not write {place}. Move it out of the folder.")
            check_format(int(version), place)
            present = [column for column in schema.names if column in stored.names]
            for group in range(file.num_row_groups):
                table = file.read_row_group(group, present or ["run_id"], use_threads=False)
                arrays = [_column(table, field, given) for field in schema]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)
    except (OSError, pa.ArrowException) as error:
        raise InputError(
            f"Cannot read {place}: {str(error).strip().rstrip('.')}. If the file is damaged, move "
            "it out of the folder; running the sweep again then replaces its rows."
        ) from None


def _column(table: pa.Table, field: pa.Field, given: dict[str, str]) -> pa.Array:
    if field.name in table.schema.names:
        return table[field.name].combine_chunks().cast(field.type)
    # A parameter that came after the file was written was, in effect, at its default.
    value = DECLARATIONS[field.name].default if field.name in DECLARATIONS else None
    return pa.repeat(pa.scalar(given.get(field.name, value), field.type), table.num_rows)
