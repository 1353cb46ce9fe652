"""What passes between the processes of a sweep. Light to import, as the relay loads only this.

    driver --- relay --- Ray task (supervisor) --- runner

The relay keeps Ray out of the caller's process. The runner does the solving, apart from its
task, so that the task lives to tell which run crashed or hung, and where. What is done for each
row is done by those two, which are many: the one driver handles only whole batches.
"""

import socket
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

EXECUTOR = "edgero_dist.runs.execute"

_SHORTEST_REPORT_S, _SHORTEST_BATCH_S, _LONGEST_PERIOD_S = 1.0, 2.0, 20.0
_MESSAGES_PER_S = 50
"""What a driver is sent by all its workers together. That leaves most of its time for rows."""


class Pace(NamedTuple):
    """The more CPUs one driver feeds, the less often each of them speaks to it."""

    batch_s: float = _SHORTEST_BATCH_S
    """The work in one batch."""
    report_s: float = _SHORTEST_REPORT_S
    """How long a worker may keep a finished row."""

    @classmethod
    def for_cpus(cls, cpus: int) -> "Pace":
        period_s = min(cpus / _MESSAGES_PER_S, _LONGEST_PERIOD_S)
        return cls(max(period_s, _SHORTEST_BATCH_S), max(period_s, _SHORTEST_REPORT_S))


class Job(NamedTuple):
    settings: dict[str, Any]
    seed: int
    method: str
    solve: int
    """Equal for neighbours that can share one solve."""
    fixed_sites: str | None = None


@dataclass(frozen=True)
class Batch:
    """Jobs by column, which costs the driver far less than a dict for each."""

    number: int
    pace: Pace
    base: dict[str, Any]
    swept: Sequence[str]
    axes: Sequence[Sequence[tuple[Any, ...]]]
    """For each axis, each job's values. Together they are in the order of `swept`."""
    seeds: Sequence[int]
    methods: Sequence[str]
    solves: Sequence[int]
    fixed_sites: Sequence[str | None] = ()
    """Empty unless the study fixes placements."""

    def jobs(self) -> Iterator[Job]:
        fixed = self.fixed_sites or [None] * len(self.seeds)
        columns = self.seeds, self.methods, self.solves, fixed, *self.axes
        for seed, method, solve, sites, *rows in zip(*columns, strict=True):
            values = zip(self.swept, chain.from_iterable(rows), strict=True)
            yield Job(self.base | dict(values), seed, method, solve, sites)


@dataclass(frozen=True)
class Setup:
    """What every runner of a sweep needs."""

    token: str
    version: str
    executor: str
    """The module with `execute`, `SolveMemo`, `warm_up` and `allowance_s`."""
    sources: bytes
    """Pickled, so that only runners need the libraries to open it."""
    working_folder: str | None = None
    """The driver's, if runners are on its machine: a user's function may open relative paths."""


@dataclass(frozen=True)
class Failure:
    cause: str
    message: str
    traceback: str | None = None
    host: str | None = field(default_factory=socket.gethostname)


class Finished(NamedTuple):
    """A runner's word on one job."""

    outcome: tuple[Any, ...] | Failure
    """A row's values are in the order of `STORED_COLUMNS`, which costs far less than a dict."""
    seconds: float


class BatchEnd:
    """A runner's word that it will start no more of a batch."""


@dataclass
class Report:
    """News of a batch: the outcomes of its next jobs."""

    batch: int
    seconds: list[float] = field(default_factory=list)
    """How long each of those jobs took."""
    failures: dict[int, Failure] = field(default_factory=dict)
    """By place among those jobs. Each of the others has a row."""
    encoded_rows: dict[str, bytes] = field(default_factory=dict)
    """From a Ray worker: by method, a serialised Arrow batch."""
    rows: list[dict[str, Any]] = field(default_factory=list)
    """From the driver's own process."""
    ended: bool = False
    """Jobs without an outcome are then the driver's to hand out again."""
    loss: Failure | None = None
    """Why it ended, if something killed its worker or its runner."""
    lost_next_job: bool = False
    """Whether the loss is known to have come during the very next job."""


class PoolSize(NamedTuple):
    cpus: int


class RayGone(Exception):
    """Ray stopped in the middle of a sweep."""
