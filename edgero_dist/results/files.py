"""A table's Parquet files: their names, and their rows as batches of today's schema."""

import re
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.results.folder import RUNS, Folder, check_format
from edgero_dist.results.schema import FAILURE_SCHEMA, RUN_FILE_SCHEMA

_FILES_AHEAD = 8
_VALUES_AT_ONCE = 2**19
_STAMP = re.compile(r"[0-9]{8}T[0-9]{6}-[0-9a-f]{12}")


class StoredFile(NamedTuple):
    folder: Folder
    name: str

    @property
    def method(self) -> str | None:
        """The method of a file of runs. A file of failures has it in a column instead."""
        key, _, method = self.name.split("/")[-2].partition("=")
        return method if key == "method" else None

    @property
    def spec_checksum(self) -> str:
        """Of the spec that it was written for. It holds only runs of that spec."""
        return self.name.removesuffix(".parquet").rpartition("-")[2].rpartition("/")[2]


class Part(NamedTuple):
    """Consecutive rows of a file."""

    file: StoredFile
    rows: pa.RecordBatch
    start: int
    file_rows: int


def place_of(method: str) -> str:
    return f"{RUNS}/method={method}"


def new_name(spec_checksum: str) -> str:
    return f"{datetime.now(UTC):%Y%m%dT%H%M%S}-{uuid.uuid4().hex[:12]}-{spec_checksum}.parquet"


def first_name(beside: StoredFile) -> str:
    """Return a name that sorts before a file's, and before that of any file with rows."""
    stamp = f"00000000T000000-{uuid.uuid4().hex[:12]}"
    return f"{beside.name.rpartition('/')[0]}/{stamp}-{beside.spec_checksum}.parquet"


def list_files(folder: Folder, table: str) -> list[StoredFile]:
    """List a table's files, and refuse a copy such as a file manager or a sync tool leaves."""
    names = folder.names(table, ".parquet")
    originals: dict[str, str] = {}
    for name in sorted(names, key=len):
        stamp = _STAMP.search(name.rpartition("/")[2])
        if stamp and (original := originals.setdefault(stamp[0], name)) != name:
            raise InputError(
                f"{folder.location}/{name} is a copy of {original}, so its rows would count "
                "twice. Move it out of the folder."
            )
    return [StoredFile(folder, name) for name in names]


def read_files(files: Iterable[StoredFile], schema: pa.Schema) -> Iterator[Part]:
    """Yield the files' rows in order, in parts of bounded size."""

    def begin(file: StoredFile) -> Iterator[Part]:
        parts = _read_file(file, schema)
        return chain(list(islice(parts, 1)), parts)

    files = list(files)
    if all(file.folder.is_local for file in files):
        for file in files:
            yield from _read_file(file, schema)
        return
    # On S3 the wait for each file's first bytes would be nearly all of the time.
    with ThreadPoolExecutor(_FILES_AHEAD) as pool:
        started = (pool.submit(begin, file) for file in files)
        ahead = deque(islice(started, _FILES_AHEAD))
        while ahead:
            yield from ahead.popleft().result()
            ahead.extend(islice(started, 1))


@contextmanager
def open_parquet(file: StoredFile) -> Iterator[pq.ParquetFile]:
    """Open a file as it is stored. Damage, even if found inside the block, is named as such."""
    place = f"{file.folder.location}/{file.name}"
    try:
        with file.folder.open_file(file.name) as source:
            opened = pq.ParquetFile(source, pre_buffer=False, page_checksum_verification=True)
            stored = opened.schema_arrow
            if not (version := (stored.metadata or {}).get(b"edgero_format", b"")).isdigit():
                raise InputError(f"edgero did not write {place}. Move it out of the folder.")
            check_format(int(version), place)
            _check_columns(stored, RUN_FILE_SCHEMA if file.method else FAILURE_SCHEMA)
            yield opened
    except FileNotFoundError:
        raise
    except (OSError, UnicodeDecodeError, pa.ArrowException) as error:
        raise InputError(
            f"Cannot read {place}: {str(error).strip().rstrip('.')}. If the file is damaged, move "
            "it out of the folder; running the sweep again then replaces its rows."
        ) from None


def _read_file(file: StoredFile, schema: pa.Schema) -> Iterator[Part]:
    given = {"method": file.method} if file.method else {}
    # A file that has vanished since it was listed held only rows that were forgotten or replaced.
    with suppress(FileNotFoundError), open_parquet(file) as opened:
        stored = set(opened.schema_arrow.names)
        present = [column for column in schema.names if column in stored] or ["run_id"]
        start, groups, file_rows = 0, opened.num_row_groups, opened.metadata.num_rows
        step = 1  # Lists may be long, and the writer has sized the row groups by them.
        if not any(pa.types.is_list(kind) for kind in schema.types):
            step = max(_VALUES_AT_ONCE * groups // max(file_rows * len(schema), 1), 1)
        for first in range(0, groups, step):
            chosen = range(first, min(first + step, groups))
            table = opened.read_row_groups(chosen, present, use_threads=False)
            arrays = [_column(table, field, stored, given) for field in schema]
            yield Part(file, pa.RecordBatch.from_arrays(arrays, schema=schema), start, file_rows)
            start += table.num_rows


def _check_columns(stored: pa.Schema, today: pa.Schema) -> None:
    """Releases only add columns. A garbled name must not pass for a column that came later."""
    found, known = set(stored.names), set(today.names)
    if not (found <= known or known <= found):
        raise pa.ArrowInvalid(
            f"it has a column {min(found - known)!r} but no {min(known - found)!r}"
        )


def _column(table: pa.Table, field: pa.Field, stored: set[str], given: dict[str, str]) -> pa.Array:
    if field.name in stored:
        return table[field.name].combine_chunks().cast(field.type)
    # A parameter that came after the file was written was, in effect, at its default.
    value = DECLARATIONS[field.name].default if field.name in DECLARATIONS else None
    return pa.repeat(pa.scalar(given.get(field.name, value), field.type), table.num_rows)
