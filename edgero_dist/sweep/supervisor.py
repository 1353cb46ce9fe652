"""The Ray task: feed a batch to this worker's runner, watch it, and stream back what finishes."""

import json
import os
import pickle
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import psutil

from edgero_dist.sweep.children import Child
from edgero_dist.sweep.messages import Failure, Job, Report, Setup

REPORT_S = 0.25
SLICE_S = 4.0
"""After this long a batch hands back what it has not started, for other workers to share."""
RESTORED = "EDGERO_RUNNER_ENVIRONMENT"
"""Names the variable that holds, as JSON, what a private Ray's environment has displaced."""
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


class Supervisor:
    """Keeps one runner alive from batch to batch, and with it the solves that runs share."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self._runner: Child | None = None
        self._first_memory = self._memory = 0
        self._deadline = self._started = 0.0

    def work(self, number: int, jobs: list[Job]) -> Iterator[Report]:
        self._retire_if_bloated()
        report = Report(number)
        began = reported = time.monotonic()
        handback = began + SLICE_S
        try:
            for place, job in enumerate(jobs):
                leads = place == 0 or job.solve != jobs[place - 1].solve
                if place and time.monotonic() > (began + SLICE_S if leads else handback):
                    break
                self._send(job)
                while (outcome := self._receive()) is None:
                    if report.outcomes and time.monotonic() - reported >= REPORT_S:
                        yield report
                        report, reported = Report(number), time.monotonic()
                seconds = time.monotonic() - self._started
                report.outcomes.append((outcome, seconds))
                if leads:  # Its followers stay for as long as solving again elsewhere would take.
                    handback = time.monotonic() + max(SLICE_S, seconds)
        except Killed as killed:
            report.loss = killed.failure
        report.ended = True
        yield report

    def close(self) -> None:
        if self._runner:
            self._runner.end()
        self._runner = None

    def _send(self, job: Job) -> None:
        if self._runner is None:
            environment = os.environ | json.loads(os.environ.get(RESTORED, "{}")) | _ONE_THREAD
            self._runner = Child("edgero_dist.sweep.runner", environment)
            self._first_memory = self._memory = 0
            self._runner.send(self.setup)
        self._started = time.monotonic()
        self._deadline = self._started + _WARM_UP_S
        self._runner.send(job)

    def _receive(self) -> tuple[object, ...] | Failure | None:
        """Wait a moment for the outcome of the job that was sent."""
        assert self._runner
        try:
            message = self._runner.receive(REPORT_S)
        except EOFError:
            return self._death()
        if message is None:
            self._measure()
            return self._hang() if time.monotonic() > self._deadline else None
        if isinstance(message, float):  # The run starts now, with this allowance.
            self._started = time.monotonic()
            self._deadline = self._started + message
            return None
        return message

    def _hang(self) -> Failure:
        assert self._runner
        self._runner.process.send_signal(signal.SIGABRT)  # It prints its stack, even from C.
        stack, self._runner = self._runner.end(grace_s=2), None
        allowed = self._deadline - self._started
        return Failure("hang", f"Still running after the {allowed:.4g} s allowed.", stack or None)

    def _death(self) -> Failure:
        assert self._runner
        process = self._runner.process
        output, self._runner = self._runner.end(grace_s=5) or None, None
        status = process.returncode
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

    def _retire_if_bloated(self) -> None:
        """HiGHS's memory can grow over many solves, and a new process costs only seconds."""
        if self._runner:
            self._runner.forget_output()
            self._measure()
            self._first_memory = self._first_memory or self._memory
            if self._memory - self._first_memory > _LEAK_BYTES:
                self.close()


_supervisors: dict[str, Supervisor] = {}


def run_batch(token: str, fetch_setup: Callable[[], Setup], batch: bytes) -> Iterator[bytes]:
    """Reports travel pickled, so that the relay passes them on without opening them."""
    if token not in _supervisors:
        _supervisors[token] = Supervisor(fetch_setup())
    try:
        for report in _supervisors[token].work(*pickle.loads(batch)):
            yield pickle.dumps(report)
    except BaseException:
        _supervisors[token].close()  # Its answer to this job must not pass for the next one's.
        raise
