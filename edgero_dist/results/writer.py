"""Add a study's rows to a results folder, a file for each method now and then."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import pyarrow as pa

from edgero_dist.results.columns import FORMAT_VERSION, Row
from edgero_dist.results.draft import LARGEST_FILE_BYTES, Draft
from edgero_dist.results.editor import Editor
from edgero_dist.results.files import StoredFile, new_name, place_of, read_files
from edgero_dist.results.folder import FAILURES, Folder, Location
from edgero_dist.results.run_ids import RunIds
from edgero_dist.results.schema import FAILURE_SCHEMA, RUN_FILE_SCHEMA, SCHEMA, select
from edgero_dist.results.specs import record_study
from edgero_dist.results.ticker import Ticker
from edgero_dist.specs.identity import Ids
from edgero_dist.specs.study import Study

LONGEST_WAIT_S = 45.0
_SLOW_PUBLICATION_S = 10.0


def wait_before_publishing(elapsed_s: float) -> float:
    """Short at first, so that a brief sweep shows rows early; then long, to keep files few."""
    return min(max(elapsed_s / 2, 1.0), LONGEST_WAIT_S)


class Writer:
    """Holds a folder for one study. Use it in a `with` block; leaving it stores what is left."""

    def __init__(
        self, location: Location | Folder, study: Study, say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.folder = folder = Folder.create(location)
        self.editor = Editor(folder, say)
        self.arrival_delay_s = 0.0
        """How long a finished row may have waited before it is added. It waits less here."""
        self.superseded: dict[StoredFile, Ids] = {}
        """Stored rows that are to be removed as soon as new ones of their runs are published."""
        try:
            self._checksum = record_study(folder, study)
        except BaseException:
            self.editor.close()
            raise
        self._drafts: dict[str, Draft] = {}
        # Two locks, so that rows can be added while earlier ones are on their way to S3.
        self._adding, self._publishing = threading.Lock(), threading.Lock()
        self._error: BaseException | None = None
        self._first_row_at: float | None = None
        self._publishing_since: float | None = None
        self._due = 0.0
        self._has_added_runs = False
        self._ticker = Ticker(0.25, self._publish_if_due)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self._ticker.stop()
        try:
            self.publish()
        finally:
            for draft in self._drafts.values():
                draft.close()
            self.editor.close()

    @property
    def is_behind(self) -> bool:
        """Whether the storage is so slow that more work would only put more rows at risk."""
        since = self._publishing_since
        return since is not None and time.monotonic() - since > _SLOW_PUBLICATION_S

    def add(self, row: Row) -> None:
        with self._draft(place_of(row["method"]), RUN_FILE_SCHEMA) as draft:
            draft.add_row({**row, "format_version": FORMAT_VERSION})

    def add_rows(self, method: str, rows: pa.RecordBatch | bytes) -> None:
        """Add a batch that has `RUN_FILE_SCHEMA`, which may be serialised."""
        with self._draft(place_of(method), RUN_FILE_SCHEMA) as draft:
            draft.add_rows(rows)

    def add_failure(self, failure: Row) -> None:
        row = {"finished_at": datetime.now(UTC), **failure, "format_version": FORMAT_VERSION}
        with self._draft(FAILURES, FAILURE_SCHEMA) as draft:
            draft.add_row(row)

    def check(self) -> None:
        """Raise the error, if any, that stopped rows from being stored."""
        if self._error:
            raise self._error

    def publish(self) -> None:
        """Make every row so far visible and durable."""
        with self._publishing, self._stopping_on_error():
            with self._adding:
                self.check()
                drafts, self._drafts = self._drafts, {}
            self._publishing_since = time.monotonic()
            try:
                if not self._has_added_runs and drafts.keys() - {FAILURES}:
                    self.editor.lead_with_all_columns()
                    self._has_added_runs = True
                for place, draft in drafts.items():
                    file = StoredFile(self.folder, f"{place}/{new_name(self._checksum)}")
                    self.editor.publish(draft, file.name)
                    self._remove_rows_superseded_by(file)
            finally:
                self._publishing_since = None
                for draft in drafts.values():
                    draft.close()

    def _remove_rows_superseded_by(self, new: StoredFile) -> None:
        """A kill before this leaves two rows of a run, of which the new one counts."""
        if old_files := [file for file in self.superseded if file.method == new.method]:
            parts = read_files([new], select(SCHEMA, ["run_id"]))
            ids = RunIds.of_batches(part.rows for part in parts)
            for file in old_files:
                if ids.mask(self.superseded[file]).any():
                    self.editor.remove_runs(file, ids)

    @contextmanager
    def _draft(self, place: str, schema: pa.Schema) -> Iterator[Draft]:
        with self._adding, self._stopping_on_error():
            self.check()
            if not self._drafts:
                now = time.monotonic()
                self._first_row_at = self._first_row_at or now
                wait_s = wait_before_publishing(now - self._first_row_at)
                self._due = now + max(wait_s - self.arrival_delay_s, 1.0)
            if place not in self._drafts:
                self._drafts[place] = Draft(self.folder, schema)
            yield self._drafts[place]
            if self._drafts[place].size >= LARGEST_FILE_BYTES:
                self._due = 0.0

    @contextmanager
    def _stopping_on_error(self) -> Iterator[None]:
        """After one failed write nothing more is published, since a draft may be torn."""
        try:
            with self.folder.explaining("write to"):
                yield
        except BaseException as error:
            self._error = self._error or error
            raise

    def _publish_if_due(self) -> None:
        with suppress(Exception):  # `check` raises it in the caller's thread.
            if self._drafts and time.monotonic() >= self._due:
                self.publish()


def write_results(
    location: Location, study: Study, rows: Iterable[Row], failures: Iterable[Row] = ()
) -> None:
    """Store rows that are already at hand. Each needs its `run_id` and `method`."""
    with Writer(location, study) as writer:
        for row in rows:
            writer.add(row)
        for failure in failures:
            writer.add_failure(failure)
