"""A folder's metrics as arrays by point, method and seed, and the rules for averaging them."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.analysis.estimates import Estimate, estimate
from edgero_dist.analysis.run_layout import Indices, RunLayout
from edgero_dist.errors import InputError, suggest
from edgero_dist.parameters import METRIC_PREFIX
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.results.columns import COLUMNS, COUNTED_STATUSES
from edgero_dist.results.folder import Folder, Location
from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import as_ids, matching_pairs
from edgero_dist.specs.identity import Ids

METRICS = tuple(
    name
    for name, column in COLUMNS.items()
    if column.kind in ("float", "int", "bool")
    and column.group not in ("identity", "parameter")
    and name != "format_version"
)
EVERYWHERE = slice(None)
_ROUNDING = 1e-12


class RunState(IntEnum):
    OPTIMAL = 0
    SUPPLIED = 1
    INFEASIBLE = 2
    NO_PLAN = 3
    """A user's own method found none, which proves nothing."""
    TIME_LIMIT = 4
    MISSING = 5
    UNPLANNED = 6
    """No spec asks for this run; only a union of specs has such cells."""


_STORED_STATUSES = pa.array([state.name.lower() for state in RunState if state < RunState.MISSING])
_COUNTED = [RunState[status.upper()] for status in COUNTED_STATUSES]


class Cube:
    """Reads the `metrics` asked for, or all, from the folder as it stands at one moment.

    A run that does not use a swept argument stands at each of its values.
    """

    def __init__(
        self, folder: Location, metrics: Iterable[str] | None, all_specs: bool = False
    ) -> None:
        # The layout picks the rows, so the reader need not work out the latest spec's ids too.
        self.results = Results(Folder.open(folder), all_specs=True)
        latest = self.results.study
        names = self._metric_names(metrics)
        self.layout = RunLayout(self.results.studies() if all_specs else [latest])
        self.methods = self.layout.methods
        self._ids, self._slots = self.layout.index()
        self.status = np.full(self.layout.shape, RunState.UNPLANNED, dtype=np.int8)
        self.status.put(self._slots, RunState.MISSING)
        self.values = {name: np.full(self.layout.shape, np.nan) for name in names}
        for batch, slots in self.scan(["status", *names]):
            codes = pc.index_in(batch["status"], _STORED_STATUSES).fill_null(RunState.MISSING)
            self.status.put(slots, codes.to_numpy())
            for name, values in self.values.items():
                values.put(slots, batch[name].cast(pa.float64()).to_numpy(zero_copy_only=False))
        repeats = np.flatnonzero(self._ids[1:] == self._ids[:-1]) + 1
        copies, firsts = (
            self._slots[repeats],
            self._slots[self._ids.searchsorted(self._ids[repeats])],
        )
        for array in (self.status, *self.values.values()):
            array.put(copies, array.take(firsts))
        self.is_distinct = self.status != RunState.UNPLANNED
        """Marks each run at the first of its positions, so that it can be counted once."""
        self.is_distinct.put(copies, False)
        for name in set(names).difference(METRICS) if metrics is None else ():
            if np.isnan(self.values[name]).all():  # Only other specs' methods returned it.
                del self.values[name]

    def _metric_names(self, asked: Iterable[str] | None) -> list[str]:
        names = None if asked is None else list(dict.fromkeys(asked))
        if names is not None and set(names).issubset(METRICS):
            return names
        known = [*METRICS, *(field.name for field in self.results.own_metrics)]
        for name in names or ():
            if name not in known:
                mend = suggest(
                    f"{METRIC_PREFIX}{name}" if f"{METRIC_PREFIX}{name}" in known else name, known
                )
                raise InputError(f"{name!r} is not a metric. {mend}")
        return names or known

    def scan(
        self, columns: Sequence[str], repeated: bool = False
    ) -> Iterator[tuple[pa.RecordBatch, Indices]]:
        """Yield the layout's stored rows, each at its first flat position or `repeated` at all."""
        for batch in self.results.runs(["run_id", *columns]):
            if repeated:
                rows, places = matching_pairs(self._ids, as_ids(batch["run_id"]))
                yield batch.take(rows), self._slots[places]
            else:
                known, slots = self.locate(as_ids(batch["run_id"]))
                yield batch.filter(known), slots

    def locate(self, keys: Ids) -> tuple[Flags, Indices]:
        """Tell which run ids belong to the layout, and the first flat positions of those."""
        indices = self._ids.searchsorted(keys).clip(max=len(self._ids) - 1)
        known = self._ids[indices] == keys
        return known, self._slots[indices[known]]

    @cached_property
    def solved(self) -> Flags:
        """The runs that count in means. A plan found at the time limit is not an optimum."""
        return np.isin(self.status, _COUNTED)

    @cached_property
    def planless(self) -> Flags:
        """The runs that had the time they needed, and ended without a plan."""
        return np.isin(self.status, (RunState.INFEASIBLE, RunState.NO_PLAN))

    @cached_property
    def shared(self) -> Flags:
        """The solved runs whose seed was solved by every method that solved any at that point."""
        absent = ~self.solved.any(axis=2, keepdims=True)
        return self.solved & (self.solved | absent).all(axis=1, keepdims=True)

    def runs_with(self, status: RunState) -> Indices:
        """Count runs by method."""
        return ((self.status == status) & self.is_distinct).sum(axis=(0, 2))

    def count(self, status: RunState) -> Indices:
        """Count seeds by point and method."""
        return (self.status == status).sum(axis=2)

    def mean(self, metric: str, points: Any = EVERYWHERE) -> Estimate:
        """Average by point and method, over the same seeds for all methods."""
        return estimate(self.values[metric][points], self.shared[points])

    def difference(
        self, metric: str, method: str, other: str, points: Any = EVERYWHERE
    ) -> tuple[Estimate, Floats]:
        """Return `method` − `other`, paired by seed, and that as a share of `other`'s mean."""
        first, second = self.methods.index(method), self.methods.index(other)
        values = self.values[metric]
        both = self.solved[points, first] & self.solved[points, second]
        gaps = values[points, first] - values[points, second]
        gaps[np.abs(gaps) <= _ROUNDING * np.abs(values[points, second])] = 0
        difference = estimate(gaps, both)
        base = estimate(values[points, second], both).mean
        return difference, difference.mean / np.where(base == 0, np.nan, np.abs(base))
