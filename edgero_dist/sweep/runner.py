"""Execute runs one after another. As a program, it does so for a supervisor."""

import faulthandler
import hashlib
import json
import os
import pickle
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

from edgero_dist import __version__
from edgero_dist.clock import awake_time, on_compiling
from edgero_dist.own_code.arguments import Arguments
from edgero_dist.parameters import make_parameters
from edgero_dist.results.columns import FORMAT_VERSION, STORED_COLUMNS, Row
from edgero_dist.specs import identity
from edgero_dist.sweep import children
from edgero_dist.sweep.messages import Batch, BatchEnd, Failure, Finished, Job, Setup

if TYPE_CHECKING:
    from edgero_dist.inputs.sources import Sources

_OVERRUN = 4.0
"""After so many times its planned length, a batch hands back what it has not started."""
_COMPILE_S = 300.0
"""A run may need a kernel that most do not, which many workers then compile at once."""


class Runner:
    def __init__(self, executor: str, sources: "Sources") -> None:
        self._executor = import_module(executor)
        self._sources = sources
        self._memo = self._executor.SolveMemo()

    def warm_up(self) -> None:
        self._executor.warm_up()

    def work(self, batch: Batch, announce: Callable[[float], None]) -> Iterator[Finished]:
        overrun_s = _OVERRUN * batch.pace.batch_s
        leaders_end = followers_end = awake_time() + overrun_s
        last_solve = None
        for job in batch.jobs():
            leads, started = job.solve != last_solve, awake_time()
            if last_solve is not None and started > (leaders_end if leads else followers_end):
                return
            outcome = self.attempt(job, announce)
            seconds, last_solve = awake_time() - started, job.solve
            if leads:  # Its followers stay for as long as solving again elsewhere would take.
                followers_end = started + seconds + max(overrun_s, seconds)
            if isinstance(outcome, Failure):
                yield Finished(outcome, seconds)
            else:
                yield Finished(tuple(map(outcome.get, STORED_COLUMNS)), seconds)

    def attempt(
        self, job: Job, announce: Callable[[float], None] = lambda _: None
    ) -> Row | Failure:
        """Return the job's row or its failure. `announce` is told how long it may yet take."""
        try:
            parameters = make_parameters(job.settings)
            allowance_s = float(self._executor.allowance_s(parameters, self._sources))
            announce(allowance_s)
            digests, arguments = self._sources.digests, self._sources.arguments
            keywords = identity.keywords_of(job.settings, job.method, digests, arguments)
            sources = self._sources.calling_with(keywords)
            placement = job.fixed_sites and frozenset(json.loads(job.fixed_sites))
            with on_compiling(lambda begins: announce(_COMPILE_S if begins else allowance_s)):
                row = self._executor.execute(
                    parameters, job.seed, job.method, sources, self._memo, placement
                )
            return row | identity_columns(job, digests, arguments)
        except (Exception, SystemExit) as error:
            cause = "memory" if isinstance(error, MemoryError) else "error"
            message = f"{type(error).__name__}: {error}".removesuffix(": ")
            return Failure(cause, message, traceback.format_exc())


def identity_columns(job: Job, digests: identity.Digests, arguments: Arguments) -> Row:
    row = identity.identity_row(
        job.settings, job.seed, job.method, digests, arguments, job.fixed_sites
    )
    return row | {"format_version": FORMAT_VERSION}


def _warm_up_in_turn(runner: Runner, setup: Setup) -> None:
    """Let the first runner on a machine compile, while the others wait to load what it caches."""
    import fcntl

    place = hashlib.sha256(f"{os.getuid()} {__file__} {setup.executor}".encode()).hexdigest()[:16]
    path = os.path.join(tempfile.gettempdir(), f"edgero-{place}.lock")
    token, is_warm = setup.token.encode(), False
    with (
        suppress(OSError),  # Without the lock, runners merely compile side by side.
        open(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "r+b", 0) as lock,
    ):
        fcntl.flock(lock, fcntl.LOCK_EX)
        if lock.read(len(token)) != token:
            runner.warm_up()
            is_warm = True
            os.pwrite(lock.fileno(), token, 0)
    if not is_warm:
        runner.warm_up()


def _serve() -> None:
    import resource

    children.die_with_parent()
    faulthandler.enable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    supervisor = children.parent_connection()
    setup: Setup = supervisor.recv()
    if setup.version != __version__:
        sys.exit(f"The driver has edgero {setup.version} and this node {__version__}; match them.")
    runner = Runner(setup.executor, pickle.loads(setup.sources))
    _warm_up_in_turn(runner, setup)

    def send(message: object) -> None:
        supervisor.send_bytes(pickle.dumps(message))

    with suppress(EOFError):
        while True:
            for finished in runner.work(supervisor.recv(), send):
                send(finished)
            send(BatchEnd())


if __name__ == "__main__":
    _serve()
