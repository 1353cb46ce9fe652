"""Change a results folder in steps that a kill cannot tear: a whole file at a time."""

from collections.abc import Callable
from contextlib import closing

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from edgero_dist.results.claim import Claim
from edgero_dist.results.disk import PART
from edgero_dist.results.draft import SUFFIX, Draft
from edgero_dist.results.files import StoredFile, first_name, list_files, open_parquet, read_files
from edgero_dist.results.folder import RUNS, STAGING, Folder
from edgero_dist.results.repeats import Repeats
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.results.schema import RUN_FILE_SCHEMA, SCHEMA, select, to_batch


class Editor:
    """Holds a folder's claim until `close`."""

    def __init__(self, folder: Folder, say: Callable[[str], None] = lambda _: None) -> None:
        self.folder = folder
        self.claim = Claim(folder, say)
        try:
            # This also fences off a driver that was taken for dead: it has nothing left to move.
            for name in folder.names(STAGING, SUFFIX) + folder.names(STAGING, PART):
                folder.delete(name)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.claim.release()

    def publish(self, draft: Draft, name: str) -> None:
        """Make a draft the file `name`, in place of any that is there."""
        with closing(draft), self.folder.explaining("write to"):
            try:
                draft.finish()
                staged = self.folder.stage(draft.path)
            finally:  # A lost claim is also the better explanation of a vanished draft.
                self.claim.confirm()
            self.folder.publish(staged, name)

    def lead_with_all_columns(self) -> None:
        """Put a file without rows before each method's older files, which lack some columns.

        `pandas.read_parquet` takes the columns of the first file, and drops any others in silence.
        """
        firsts = {file.method: file for file in reversed(list_files(self.folder, RUNS))}
        for file in firsts.values():
            with open_parquet(file) as stored:
                is_older = set(stored.schema_arrow.names) < set(RUN_FILE_SCHEMA.names)
                is_empty = not stored.metadata.num_rows
            if is_older:
                draft = Draft(self.folder, RUN_FILE_SCHEMA)
                draft.add_rows(to_batch([], RUN_FILE_SCHEMA))
                self.publish(draft, file.name if is_empty else first_name(file))

    def remove_rows(self, file: StoredFile, unwanted: NDArray[np.bool_]) -> None:
        """Replace a file by one with its other rows, under the same name and with its columns."""
        if not unwanted.any():
            return
        if unwanted.all():
            self.claim.confirm()
            self.folder.delete(file.name)
            return
        with self.folder.explaining("write to"), open_parquet(file) as stored:
            schema, start = stored.schema_arrow, 0
            draft = Draft(self.folder, schema)
            try:
                for group in range(stored.num_row_groups):
                    table = stored.read_row_group(group, use_threads=False)
                    kept = table.filter(pa.array(~unwanted[start : start + len(table)]))
                    start += len(table)
                    with self.folder.explaining("write to"):  # A full disk is no damaged file.
                        for rows in kept.to_batches():
                            draft.add_rows(rows)
            except BaseException:
                draft.close()
                raise
        self.publish(draft, file.name)

    def remove_runs(self, file: StoredFile, ids: RunIds) -> None:
        parts = read_files([file], select(SCHEMA, ["run_id"]))
        if masks := [ids.mask(as_ids(part.rows["run_id"])) for part in parts]:
            self.remove_rows(file, np.concatenate(masks))

    def remove_extra_copies(self, repeats: Repeats) -> None:
        for file, extra in repeats.extra.items():
            if file.folder is self.folder:
                self.remove_rows(file, extra)
