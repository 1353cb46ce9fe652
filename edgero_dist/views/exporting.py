"""Copy a table of a results folder into one file, in bounded memory."""

import os
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.errors import InputError
from edgero_dist.results.reader import scan_table
from edgero_dist.views.console import note, say
from edgero_dist.views.output import writing
from edgero_dist.views.spreadsheet import write_csv
from edgero_dist.wording import counted

_GROUP_BYTES = 64 << 20
_SPREADSHEET_ROWS = 1_048_575


def export_table(
    folder: str, target: str, table: str, columns: Sequence[str] | None, all_specs: bool
) -> None:
    suffix = os.path.splitext(target)[1].lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"Cannot export to {target!r}: end it in .csv or .parquet.")
    reader = scan_table(folder, table, columns, all_specs)
    rows = 0

    def batches() -> Iterator[pa.RecordBatch]:
        nonlocal rows
        for batch in reader:
            rows += len(batch)
            yield batch

    shortened = set()
    if suffix == ".csv":
        shortened = write_csv(target, reader.schema, batches())
    else:
        _write_parquet(target, reader.schema, batches())
    say(f"Wrote {counted(rows, 'row')} to {target}")
    for name in sorted(shortened):
        note(
            f"note: lists in {name} that are too long for a spreadsheet's cell are left empty. "
            "Export to .parquet, or a long table with --table."
        )
    if rows > _SPREADSHEET_ROWS and suffix == ".csv":
        note(f"note: a spreadsheet shows only {_SPREADSHEET_ROWS:,} of them.")


def _write_parquet(target: str, schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> None:
    """Gather a sweep's many small batches into row groups large enough to compress well."""
    with writing(target) as draft, pq.ParquetWriter(draft, schema, compression="zstd") as writer:
        group, size = [], 0
        for batch in batches:
            group.append(batch)
            size += batch.nbytes
            if size >= _GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(group))
                group, size = [], 0
        if group:
            writer.write_table(pa.Table.from_batches(group))
