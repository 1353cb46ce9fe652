"""A Parquet file in the making. Rows go to disk a row group at a time, so memory stays bounded."""

from contextlib import ExitStack, suppress

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.results.columns import COLUMNS, Row
from edgero_dist.results.folder import Folder
from edgero_dist.results.schema import to_batch

SUFFIX = ".rows"
LARGEST_FILE_BYTES = 2**28
"""A draft is best published at this size, since removing a row means rewriting its file."""
_GROUP_BYTES = 2**23
_BUFFER_BYTES = 2**16
_VALUES_AT_ONCE = 2**14
_FRAGMENT_ROWS = 100
"""Batches smaller than this are quicker to join than to write one by one."""
_LOOSE_ROWS = 256
_LOOSE_LIST_ITEMS = 100_000
_LONG_LISTS = ("scenario_costs", "access_point_names", "site_names")


class Draft:
    def __init__(self, folder: Folder, schema: pa.Schema) -> None:
        self.path = folder.new_draft(SUFFIX)
        self.size = 0
        """The bytes that the rows took in memory."""
        self._schema = schema
        self._loose: list[Row] = []
        self._list_items = 0
        self._group: list[pa.RecordBatch | bytes] = []
        self._group_size = 0
        self._opened = ExitStack()
        self._file: pq.ParquetWriter | None = None

    def add_row(self, row: Row) -> None:
        self._loose.append(row)
        self._list_items += sum(len(row.get(name) or ()) for name in _LONG_LISTS)
        if len(self._loose) >= _LOOSE_ROWS or self._list_items >= _LOOSE_LIST_ITEMS:
            self._gather()

    def add_rows(self, rows: pa.RecordBatch | bytes) -> None:
        """Add a batch. One that is serialised waits as it is, which takes far less memory."""
        size = len(rows) if isinstance(rows, bytes) else rows.get_total_buffer_size()
        self._group.append(rows)
        self._group_size += size
        self.size += size
        if self._group_size >= _GROUP_BYTES:
            self._write_group()

    def finish(self) -> None:
        self._gather()
        self._write_group()
        self._opened.close()

    def close(self) -> None:
        """Remove what is left of the draft on the local disk."""
        with suppress(OSError, pa.ArrowException):
            self._opened.close()
        with suppress(OSError):
            self.path.unlink()

    def _gather(self) -> None:
        loose, self._loose, self._list_items = self._loose, [], 0
        if loose:
            self.add_rows(to_batch(loose, self._schema))

    def _write_group(self) -> None:
        batches = [
            pa.ipc.read_record_batch(rows, self._schema) if isinstance(rows, bytes) else rows
            for rows in self._group
        ]
        self._group, self._group_size = [], 0
        if batches:
            self._file = self._file or self._open()
            table = pa.Table.from_batches(batches, self._schema)
            is_fragmented = len(table) < len(batches) * _FRAGMENT_ROWS
            self._file.write_table(table.combine_chunks() if is_fragmented else table)

    def _open(self) -> pq.ParquetWriter:
        paths = {
            field.name: field.name + (".list.element" if pa.types.is_list(field.type) else "")
            for field in self._schema
        }
        file = self._opened.enter_context(pa.OSFile(str(self.path), "wb"))
        sink = self._opened.enter_context(pa.BufferedOutputStream(file, _BUFFER_BYTES))
        writer = pq.ParquetWriter(
            sink,
            self._schema,
            # Most bytes are costs that hardly compress, so zstd would save little for its time.
            compression="snappy",
            # Trying a dictionary on values that never repeat would take most of the time.
            use_dictionary=[path for name, path in paths.items() if _repeats(name)],
            write_batch_size=_VALUES_AT_ONCE,
            write_statistics=[field.name for field in self._schema if not field.type.num_fields],
            write_page_checksum=True,
        )
        return self._opened.enter_context(writer)


def _repeats(name: str) -> bool:
    if name == "run_id" or (column := COLUMNS.get(name)) is None:
        return False
    return column.group == "parameter" or not column.kind.startswith(("float", "time"))
