"""Add rows to a results folder. A file is published once, whole, and never touched again."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.parquet as pq

from edgero_dist.results.claim import Claim
from edgero_dist.results.columns import FORMAT_VERSION, Row
from edgero_dist.results.files import new_name
from edgero_dist.results.folder import FAILURES, RUNS, STAGING, Folder, Location
from edgero_dist.results.schema import FAILURE_SCHEMA, RUN_FILE_SCHEMA, to_batch
from edgero_dist.results.specs import record_study
from edgero_dist.results.ticker import Ticker
from edgero_dist.specs.study import Study

LONGEST_WAIT_S = 45.0
_GROUP_ROWS = 1024
_GROUP_LIST_ITEMS = 500_000
_LONG_LISTS = ("scenario_costs", "access_point_names", "site_names")
_DRAFT = ".rows"


def wait_before_publishing(elapsed_s: float) -> float:
    """Short at first, so that a brief sweep shows rows early; then long, to keep files few."""
    return min(max(elapsed_s / 2, 1.0), LONGEST_WAIT_S)


class Writer:
    """Holds a folder for one study. Use it in a `with` block; leaving it stores what is left."""

    def __init__(
        self, location: Location, study: Study, say: Callable[[str], None] = lambda _: None
    ) -> None:
        self.folder = Folder.create(location)
        self.claim = Claim(self.folder, say)
        try:
            # This also fences off a driver that was taken for dead: it has nothing left to move.
            for name in self.folder.names(STAGING, _DRAFT):
                self.folder.delete(name)
            self._checksum = record_study(self.folder, study)
        except BaseException:
            self.claim.release()
            raise
        self._drafts: dict[str, _Draft] = {}
        self._lock = threading.RLock()
        self._error: BaseException | None = None
        self._first_row_at: float | None = None
        self._due = 0.0
        self._ticker = Ticker(0.25, self._publish_if_due)

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *_: object) -> None:
        self._ticker.stop()
        try:
            self.publish()
        finally:
            for draft in self._drafts.values():
                draft.discard()
            self.claim.release()

    def add(self, row: Row) -> None:
        self._add(f"{RUNS}/method={row['method']}", RUN_FILE_SCHEMA, row)

    def add_failure(self, failure: Row) -> None:
        self._add(FAILURES, FAILURE_SCHEMA, {"finished_at": datetime.now(UTC), **failure})

    def check(self) -> None:
        """Raise the error, if any, that stopped rows from being stored."""
        if self._error:
            raise self._error

    def publish(self) -> None:
        """Make every row so far visible and durable."""
        with self._lock:
            self.check()
            for place in list(self._drafts):
                self._attempt(self._publish_draft, place, f"{place}/{new_name(self._checksum)}")

    def _publish_draft(self, place: str, name: str) -> None:
        draft = self._drafts[place]
        try:
            draft.finish()
            staged = self.folder.stage(draft.path)
        finally:  # A lost claim is also the better explanation of a vanished draft.
            self.claim.confirm()
        self.folder.publish(staged, name)
        del self._drafts[place]

    def _add(self, place: str, schema: pa.Schema, row: Row) -> None:
        with self._lock:
            self.check()
            if not self._drafts:
                now = time.monotonic()
                self._first_row_at = self._first_row_at or now
                self._due = now + wait_before_publishing(now - self._first_row_at)
            if place not in self._drafts:
                with self.folder.explaining("write to"):
                    self._drafts[place] = _Draft(self.folder, schema)
            draft = self._drafts[place]
            draft.append({**row, "format_version": FORMAT_VERSION})
            if draft.is_heavy():
                self._attempt(draft.spill)

    def _attempt(self, step: Callable[..., None], *arguments: str) -> None:
        """After one failed write nothing more is published, since a draft may be torn."""
        try:
            with self.folder.explaining("write to"):
                step(*arguments)
        except BaseException as error:
            self._error = error
            raise

    def _publish_if_due(self) -> None:
        with self._lock, suppress(Exception):  # `check` raises it in the caller's thread.
            if time.monotonic() >= self._due:
                self.publish()


class _Draft:
    """A Parquet file in the making. Rows go to disk by row group, so memory stays bounded."""

    def __init__(self, folder: Folder, schema: pa.Schema) -> None:
        self.path = folder.new_draft(_DRAFT)
        self._schema = schema
        self._rows: list[Row] = []
        self._list_items = 0
        self._opened = ExitStack()
        self._file: pq.ParquetWriter | None = None

    def append(self, row: Row) -> None:
        self._rows.append(row)
        self._list_items += sum(len(row.get(name) or ()) for name in _LONG_LISTS)

    def is_heavy(self) -> bool:
        return len(self._rows) >= _GROUP_ROWS or self._list_items >= _GROUP_LIST_ITEMS

    def spill(self) -> None:
        if self._file is None:
            sink = self._opened.enter_context(pa.OSFile(str(self.path), "wb"))
            self._file = self._opened.enter_context(
                pq.ParquetWriter(sink, self._schema, compression="zstd", write_page_checksum=True)
            )
        self._file.write_batch(to_batch(self._rows, self._schema))
        self._rows, self._list_items = [], 0

    def finish(self) -> None:
        if self._rows:
            self.spill()
        self._opened.close()

    def discard(self) -> None:
        with suppress(OSError, pa.ArrowException):
            self._opened.close()
        with suppress(OSError):
            self.path.unlink()


def write_results(
    location: Location, study: Study, rows: Iterable[Row], failures: Iterable[Row] = ()
) -> None:
    """Store rows that are already at hand. Each needs its `run_id` and `method`."""
    with Writer(location, study) as writer:
        for row in rows:
            writer.add(row)
        for failure in failures:
            writer.add_failure(failure)
