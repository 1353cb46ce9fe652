"""Runs that several files hold, as after one folder was copied over another, and which copy counts.

A proven copy beats one that the time limit cut short. Of proven copies the first counts, in the
order of the files. Of the others the latest counts, since that is what `--retry` leaves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edgero_dist.results.files import Part, StoredFile, read_files
from edgero_dist.results.run_ids import as_ids, fingerprints
from edgero_dist.results.schema import SCHEMA, select
from edgero_dist.results.unproven import DECIDING_COLUMNS, is_unproven


@dataclass(frozen=True)
class Repeats:
    extra: dict[StoredFile, NDArray[np.bool_]] = field(default_factory=dict)
    """For each file that has any, which of its rows are copies that do not count."""
    copies: pa.Table | None = None
    """Every copy of a repeated run, by run id and with the one that counts first. Its column
    `file` is an index into the files, and `counts` marks that first one."""

    @property
    def extra_count(self) -> int:
        return sum(int(rows.sum()) for rows in self.extra.values())

    def extra_in(self, part: Part) -> NDArray[np.bool_]:
        """Tell which rows of a part are copies that do not count."""
        extra = self.extra.get(part.file)
        # A file that has shrunk since was rid of these copies by a sweep.
        if extra is None or len(extra) != part.file_rows:
            return np.zeros(len(part.rows), np.bool_)
        return extra[part.start : part.start + len(part.rows)]

    def without_extra_copies(self, part: Part) -> pa.RecordBatch:
        return part.rows.filter(~self.extra_in(part)) if part.file in self.extra else part.rows


def find_repeats(files: Sequence[StoredFile], columns: Sequence[str] = ()) -> Repeats:
    """Without repeats this reads only the ids. `columns` are further ones for `copies`."""
    parts = read_files(files, select(SCHEMA, ["run_id"]))
    keys = np.concatenate(
        [np.empty(0, np.uint64), *(fingerprints(as_ids(part.rows["run_id"])) for part in parts)]
    )
    keys.sort()
    if not len(suspects := keys[1:][keys[1:] == keys[:-1]]):
        return Repeats()

    numbers = {file: number for number, file in enumerate(files)}
    sizes, found = {}, []
    schema = select(SCHEMA, ["run_id", "finished_at", *DECIDING_COLUMNS, *columns])
    for part in read_files(files, schema):
        keys = fingerprints(as_ids(part.rows["run_id"]))
        places = np.flatnonzero(suspects.take(suspects.searchsorted(keys), mode="clip") == keys)
        rows = part.rows.take(places).append_column("row", pa.array(places + part.start))
        found.append(rows.append_column("file", pa.array(np.full(len(places), numbers[part.file]))))
        sizes[part.file] = part.file_rows
    copies = pa.Table.from_batches(found)
    ids, unproven = as_ids(copies["run_id"]), is_unproven(copies)
    finished = copies["finished_at"].cast(pa.int64()).fill_null(0).to_numpy()
    order = np.lexsort((np.where(unproven, -finished, 0), unproven, ids))  # It is stable.
    copies, ids = copies.take(order), ids[order]
    counts = np.ones(len(ids), np.bool_)
    counts[1:] = ids[1:] != ids[:-1]

    extra = {}
    homes, places = (copies[name].to_numpy()[~counts] for name in ("file", "row"))
    by_file = homes.argsort()
    used, starts = np.unique(homes[by_file], return_index=True)
    for number, own in zip(used, np.split(places[by_file], starts[1:]), strict=False):
        extra[files[number]] = np.zeros(sizes[files[number]], np.bool_)
        extra[files[number]][own] = True
    return Repeats(extra, copies.append_column("counts", pa.array(counts)))
