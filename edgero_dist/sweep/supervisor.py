"""The Ray task: hand a batch to this worker's runner, watch it, and stream back what finishes."""

import json
import os
import pickle
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import psutil

from edgero_dist.clock import awake_time
from edgero_dist.results.schema import RUN_FILE_SCHEMA, tuples_to_batch
from edgero_dist.sweep.children import Child
from edgero_dist.sweep.local_ray import RESTORED
from edgero_dist.sweep.memory_guard import MemoryGuard
from edgero_dist.sweep.messages import Batch, BatchEnd, Failure, Finished, Report, Setup

_POLL_S = 0.25
_WARM_UP_S = 1800.0
_LEAK_BYTES = 2**30
_ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
}


class Killed(Exception):
    """The runner was ended from outside, which need not be its run's fault."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class _Outcomes:
    """What has finished since the last report."""

    def __init__(self, batch: int) -> None:
        self._report = Report(batch)
        self._rows: defaultdict[str, list[tuple[object, ...]]] = defaultdict(list)
        self._first_at: float | None = None

    def add(self, method: str, finished: Finished) -> None:
        outcome, seconds = finished
        if isinstance(outcome, Failure):
            self._report.failures[len(self._report.seconds)] = outcome
        else:
            self._rows[method].append(outcome)
        self._report.seconds.append(seconds)
        self._first_at = self._first_at or awake_time()

    def have_waited(self, seconds: float) -> bool:
        return self._first_at is not None and awake_time() - self._first_at >= seconds

    def report(self) -> Report:
        for method, rows in self._rows.items():
            batch = tuples_to_batch(rows, RUN_FILE_SCHEMA)
            self._report.encoded_rows[method] = batch.serialize().to_pybytes()
        return self._report


class Supervisor:
    """Keeps one runner alive from batch to batch, and with it the solves that runs share."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._runner: Child | None = None
        self._guard: MemoryGuard | None = None
        self._first_memory = self._memory = 0
        self._deadline = self._started = 0.0

    def work(self, batch: Batch) -> Iterator[Report]:
        self._retire_if_unfit()
        outcomes, loss = _Outcomes(batch.number), None
        methods = iter(batch.methods)
        self._send(batch)
        try:
            # After a crash or a hang there is no runner, and the rest of the batch goes back.
            while self._runner and not isinstance(news := self._receive(), BatchEnd):
                if isinstance(news, Failure):
                    news = Finished(news, awake_time() - self._started)
                if news and (method := next(methods, None)):  # It may die after its last run.
                    outcomes.add(method, news)
                if outcomes.have_waited(batch.pace.report_s):
                    yield outcomes.report()
                    outcomes = _Outcomes(batch.number)
        except Killed as killed:
            loss = killed.failure
        yield replace(outcomes.report(), ended=True, loss=loss, lost_next_job=loss is not None)

    def close(self, grace_s: float = 0.0) -> str | None:
        """End the runner, and return its last output."""
        if self._guard:
            self._guard.end()
        runner, self._runner = self._runner, None
        return (runner.end(grace_s) or None) if runner else None

    def _send(self, batch: Batch) -> None:
        if self._runner is None:
            environment = os.environ | json.loads(os.environ.get(RESTORED, "{}")) | _ONE_THREAD
            token, here = self.setup.token, self.setup.working_folder
            here = here if here and os.access(here, os.X_OK) else None
            self._runner = Child("edgero_dist.sweep.runner", environment, token, cwd=here)
            self._guard = MemoryGuard(self._runner.process.pid, token, environment)
            self._first_memory = self._memory = 0
            # Arrow's first conversion imports pandas, which is best done while the runner starts.
            tuples_to_batch([], RUN_FILE_SCHEMA)
            self._runner.send(self.setup)
        self._runner.send(batch)
        self._allow(_WARM_UP_S)

    def _allow(self, seconds: float) -> None:
        self._started = awake_time()
        self._deadline = self._started + seconds

    def _receive(self) -> Finished | BatchEnd | Failure | None:
        """Wait a moment for news. A `Failure` is that of a run which took the runner with it."""
        assert self._runner
        try:
            message = self._runner.receive(_POLL_S)
        except EOFError:
            return self._death()
        if message is None:
            self._measure()
            return self._hang() if awake_time() > self._deadline else None
        is_allowance = isinstance(message, float)  # The run may take so long from now.
        self._allow(message if is_allowance else _WARM_UP_S)
        return None if is_allowance else message

    def _hang(self) -> Failure:
        assert self._runner
        self._runner.process.send_signal(signal.SIGABRT)  # It prints its stack, even from C.
        stack = self.close(grace_s=2)
        allowed = self._deadline - self._started
        return Failure("hang", f"Still running after the {allowed:.4g} s allowed.", stack)

    def _death(self) -> Failure:
        assert self._runner and self._guard
        process = self._runner.process
        output, status = self.close(grace_s=5), process.returncode
        if (held := self._guard.stopped_at) is not None:
            message = (
                f"The machine was short of memory, and this run had the most: {held >> 20:,} MB."
            )
            raise Killed(Failure("memory", message, output))
        if status >= 0:
            last_line = f" {output.splitlines()[-1]}" if output else ""
            return Failure("crash", f"The worker exited with status {status}.{last_line}", output)
        message = f"The worker died of signal {-status} ({signal.strsignal(-status)})"
        if -status == signal.SIGKILL:
            using = f"; it was last seen using {self._memory >> 20:,} MB" if self._memory else ""
            raise Killed(Failure("memory", f"{message}, as when memory runs out{using}.", output))
        if -status in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            raise Killed(Failure("lost", f"{message}.", output))
        cause = "memory" if "bad_alloc" in (output or "") else "crash"
        return Failure(cause, f"{message}.", output)

    def _measure(self) -> None:
        if self._runner:
            with suppress(psutil.Error):
                resident = psutil.Process(self._runner.process.pid).memory_info().rss
                self._memory = resident or self._memory

    def _retire_if_unfit(self) -> None:
        """HiGHS's memory can grow over many solves, and a new process costs only seconds."""
        if self._runner and self._runner.process.poll() is not None:  # It died while idle.
            self.close()
        if self._runner:
            self._runner.forget_output()
            self._measure()
            self._first_memory = self._first_memory or self._memory
            if self._memory - self._first_memory > _LEAK_BYTES:
                self.close()


_supervisors: dict[str, Supervisor] = {}


def run_batch(token: str, fetch_setup: Callable[[], Setup], batch: bytes) -> Iterator[np.ndarray]:
    """Reports travel pickled and as arrays, so that the relay neither opens nor copies them."""
    if token not in _supervisors:
        _supervisors[token] = Supervisor(fetch_setup())
    try:
        for report in _supervisors[token].work(pickle.loads(batch)):
            yield np.frombuffer(pickle.dumps(report), np.uint8)
    except BaseException:
        _supervisors[token].close()  # Its answer to this job must not pass for the next one's.
        raise
