"""A table's Parquet files: their names, and their rows as batches of today's schema."""

import re
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from itertools import chain, islice

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.results.folder import Folder, check_format
from edgero_dist.results.schema import FAILURE_SCHEMA, RUN_FILE_SCHEMA

_FILES_AHEAD = 8
_STAMP = re.compile(r"[0-9]{8}T[0-9]{6}-[0-9a-f]{12}")


def new_name(spec_checksum: str) -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:12]}-{spec_checksum}.parquet"


def is_of_spec(name: str, spec_checksum: str | None) -> bool:
    """Whether a file was written for a spec, and so holds only that spec's runs."""
    return name.endswith(f"-{spec_checksum}.parquet")


def list_files(folder: Folder, table: str) -> list[str]:
    """Name a table's files, and refuse a copy such as a file manager or a sync tool leaves."""
    names = folder.names(table, ".parquet")
    originals: dict[str, str] = {}
    for name in sorted(names, key=len):
        stamp = _STAMP.search(name.rpartition("/")[2])
        if stamp and (original := originals.setdefault(stamp[0], name)) != name:
            raise InputError(
                f"{folder.location}/{name} is a copy of {original}, so its rows would count "
                "twice. Move it out of the folder."
            )
    return names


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
            file = pq.ParquetFile(source, page_checksum_verification=True)
            stored = file.schema_arrow
            if not (version := (stored.metadata or {}).get(b"edgero_format", b"")).isdigit():
                raise InputError(f"edgero did not write {place}. Move it out of the folder.")
            check_format(int(version), place)
            _check_columns(stored, RUN_FILE_SCHEMA if given else FAILURE_SCHEMA)
            present = [column for column in schema.names if column in stored.names]
            for group in range(file.num_row_groups):
                table = file.read_row_group(group, present or ["run_id"], use_threads=False)
                arrays = [_column(table, field, given) for field in schema]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)
    except (OSError, UnicodeDecodeError, pa.ArrowException) as error:
        raise InputError(
            f"Cannot read {place}: {str(error).strip().rstrip('.')}. If the file is damaged, move "
            "it out of the folder; running the sweep again then replaces its rows."
        ) from None


def _check_columns(stored: pa.Schema, today: pa.Schema) -> None:
    """Releases only add columns. A garbled name must not pass for a column that came later."""
    found, known = set(stored.names), set(today.names)
    if not (found <= known or known <= found):
        raise pa.ArrowInvalid(
            f"it has a column {min(found - known)!r} but no {min(known - found)!r}"
        )


def _column(table: pa.Table, field: pa.Field, given: dict[str, str]) -> pa.Array:
    if field.name in table.schema.names:
        return table[field.name].combine_chunks().cast(field.type)
    # A parameter that came after the file was written was, in effect, at its default.
    value = DECLARATIONS[field.name].default if field.name in DECLARATIONS else None
    return pa.repeat(pa.scalar(given.get(field.name, value), field.type), table.num_rows)
