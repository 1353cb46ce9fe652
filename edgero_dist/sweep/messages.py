"""What passes between the processes of a sweep. Light to import, as Ray's workers load only this.

    driver --- relay --- Ray task (supervisor) --- runner

The relay keeps Ray out of the caller's process. The runner does the solving, apart from its
task, so that the task lives to tell which run crashed or hung, and where.
"""

import socket
from dataclasses import dataclass, field
from typing import Any, NamedTuple

EXECUTOR = "edgero_dist.runs.execute"


class Job(NamedTuple):
    run_id: str
    settings: dict[str, Any]
    seed: int
    method: str
    solve: int
    """Equal for neighbours that can share one solve."""
    failed_before: bool = False
    losses: int = 0
    """How often its worker has vanished under it."""


@dataclass(frozen=True)
class Setup:
    """What every runner of a sweep needs."""

    token: str
    version: str
    executor: str
    """The module with `execute`, `SolveMemo`, `warm_up` and `allowance_s`."""
    sources: bytes
    """Pickled, so that only runners need the libraries to open it."""
    columns: tuple[str, ...]
    """A row travels as a tuple in this order, which costs far less than a dict."""


@dataclass(frozen=True)
class Failure:
    cause: str
    message: str
    traceback: str | None = None
    host: str | None = field(default_factory=socket.gethostname)


Outcome = dict[str, Any] | Failure


@dataclass
class Report:
    """News of a batch: the outcomes of its next jobs, in order, each with its seconds."""

    batch: int
    outcomes: list[tuple[Any, float]] = field(default_factory=list)
    ended: bool = False
    """Jobs without an outcome are then the driver's to hand out again."""
    loss: Failure | None = None
    """Why it ended, if something killed its worker."""


class Capacity(NamedTuple):
    cpus: int


class RayGone(Exception):
    """Ray stopped in the middle of a sweep."""
