"""Which stored rows are runs of a study.

A file holds only runs of the spec that it was written for. Comparing that spec with the study
therefore settles most files whole, and ids are hashed only where two specs overlap in part.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.results.files import StoredFile
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.specs.relations import covers_points, share_no_point, shared_methods
from edgero_dist.specs.study import Study


class _Rows(Enum):
    """Which rows of a file belong."""

    NONE = auto()
    ALL = auto()
    BY_SEED = auto()
    BY_ID = auto()


class Membership:
    def __init__(self, study: Study, others: Mapping[str, Study | None]) -> None:
        """`others` has by checksum the other specs that files were written for; None if lost."""
        self._study, self._others = study, others
        self._verdicts = {checksum: self._compare(other) for checksum, other in others.items()}

    def may_have_rows(self, file: StoredFile) -> bool:
        return self._verdict(file) is not _Rows.NONE

    def columns_needed(self, files: Iterable[StoredFile]) -> list[str]:
        verdicts = set(map(self._verdict, files))
        return ["seed"] * (_Rows.BY_SEED in verdicts) + ["run_id"] * (_Rows.BY_ID in verdicts)

    def own_rows(self, file: StoredFile, rows: pa.RecordBatch) -> pa.RecordBatch:
        verdict = self._verdict(file)
        if verdict is _Rows.BY_SEED:
            return rows.filter(pc.is_in(rows["seed"], self._seeds))
        if verdict is _Rows.BY_ID:
            return rows.filter(self._ids.mask(as_ids(rows["run_id"])))
        return rows

    def _compare(self, other: Study | None) -> _Rows:
        if other is None:
            return _Rows.BY_ID
        seeds = set(self._study.seeds)
        if seeds.isdisjoint(other.seeds):
            return _Rows.NONE
        if covers_points(self._study, other):
            return _Rows.ALL if seeds.issuperset(other.seeds) else _Rows.BY_SEED
        return _Rows.NONE if share_no_point(self._study, other) else _Rows.BY_ID

    def _verdict(self, file: StoredFile) -> _Rows:
        verdict = self._verdicts.get(file.spec_checksum, _Rows.ALL)
        if (other := self._others.get(file.spec_checksum)) is None:
            return verdict
        shared = shared_methods(other, self._study)
        if file.method:
            return verdict if file.method in shared else _Rows.NONE
        return verdict if shared == other.methods or verdict is _Rows.NONE else _Rows.BY_ID

    @cached_property
    def _seeds(self) -> pa.Array:
        return pa.array(self._study.seeds, pa.int64())

    @cached_property
    def _ids(self) -> RunIds:
        """The study's ids, for just the seeds that another spec can have stored."""
        stored = {
            seed
            for checksum, other in self._others.items()
            if self._verdicts[checksum] is not _Rows.NONE
            for seed in (other or self._study).seeds
        }
        seeds = tuple(seed for seed in self._study.seeds if seed in stored)
        return RunIds(replace(self._study, seeds=seeds).run_ids())
