"""Where batches run: in this process, or on Ray."""

import os
import pickle
import shutil
import signal
import socket
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from edgero_dist import __version__
from edgero_dist.errors import InputError
from edgero_dist.inputs.sources import Sources
from edgero_dist.sweep import local_ray
from edgero_dist.sweep.children import Child
from edgero_dist.sweep.messages import Batch, Failure, Job, Pace, PoolSize, RayGone, Report, Setup
from edgero_dist.sweep.runner import Runner
from edgero_dist.sweep.signals import Stop

_SPARE_SLOTS = 8
_JOINING_S = 120
_POLL_S = 0.1
_LAST_REPORTS_S = 0.75
"""Time for a report that is due to be made, and to arrive."""


class Pool(Protocol):
    @property
    def slots(self) -> int:
        """How many batches should be in flight."""

    @property
    def pace(self) -> Pace: ...

    def submit(self, batch: Batch) -> None: ...

    def poll(self) -> list[Report]:
        """Wait a moment for reports."""

    def drain(self) -> list[Report]:
        """Collect what has already finished, before stopping."""

    def close(self) -> None: ...


class SerialPool:
    slots = 1
    pace = Pace()

    def __init__(self, executor: str, sources: Sources, stop: Stop) -> None:
        self._start = lambda: Runner(executor, sources)
        self._runner: Runner | None = None
        self._stop = stop
        self._number = 0
        self._jobs: deque[Job] = deque()

    def submit(self, batch: Batch) -> None:
        self._number, self._jobs = batch.number, deque(batch.jobs())

    def poll(self) -> list[Report]:
        if not self._jobs:
            time.sleep(_POLL_S)
            return []
        with self._stop.interruptible():
            if self._runner is None:
                self._runner = self._start()
                self._runner.warm_up()
            started = time.monotonic()
            outcome = self._runner.attempt(self._jobs.popleft())
            if self._stop.signal is None:  # Else a library may have made the interrupt an error.
                report = Report(self._number, [time.monotonic() - started], ended=not self._jobs)
                if isinstance(outcome, Failure):
                    report.failures[0] = outcome
                else:
                    report.rows.append(outcome)
                return [report]
        return []

    def drain(self) -> list[Report]:
        return []

    def close(self) -> None:
        self._runner = None


class RayPool:
    """A private Ray of `workers` CPUs, or at most that many of the cluster at `address`."""

    def __init__(
        self,
        executor: str,
        sources: Sources,
        address: str | None,
        workers: int | None,
        say: Callable[[str], None],
    ) -> None:
        self._address, self._workers, self._say = address, workers, say
        self._cpus: int | None = None
        self._began = time.monotonic()
        self._scratch = None if address else local_ray.make_scratch()
        environment = local_ray.private_environment(self._scratch) if self._scratch else os.environ
        # In a session of its own, Ray does not get the terminal's Ctrl-C before rows are stored.
        self._relay = Child(
            "edgero_dist.sweep.relay", environment, start_new_session=True, cwd=self._scratch
        )
        self._relay.send((address, workers, self._scratch))
        token = uuid.uuid4().hex
        here = None
        with suppress(OSError):  # It may have been deleted.
            here = None if address else os.getcwd()
        self._relay.send(Setup(token, __version__, executor, pickle.dumps(sources), here))

    @property
    def slots(self) -> int:
        if self._cpus is None:
            return 0
        if self._address:
            # An autoscaler grows a cluster only for tasks that it sees waiting.
            return self._workers or 2 * self._cpus + _SPARE_SLOTS
        return 2 * self._cpus

    @property
    def pace(self) -> Pace:
        return Pace.for_cpus(min(self._cpus or 0, self.slots))

    def submit(self, batch: Batch) -> None:
        self._relay.send((batch.number, pickle.dumps(batch)))

    def poll(self) -> list[Report]:
        try:
            message = self._relay.receive(_POLL_S)
        except EOFError:
            message = (self._relay.last_output().splitlines() or ["It gave no reason."])[-1]
        if message is None:
            if self._address and self._cpus is None and time.monotonic() - self._began > _JOINING_S:
                raise self._breakdown(f"It has not answered in {_JOINING_S} s.")
            return []
        if isinstance(message, Report):
            return [message]
        if not isinstance(message, PoolSize):
            raise self._breakdown(message)
        if message.cpus == 0 and self._cpus != 0:
            if self._cpus and not self._address:
                raise self._breakdown("Its local node died.")
            self._say("Waiting for the cluster to offer CPUs.")
        self._cpus = message.cpus
        return []

    def drain(self) -> list[Report]:
        reports = []
        deadline = time.monotonic() + self.pace.report_s + _LAST_REPORTS_S
        with suppress(RayGone):
            while self._cpus and time.monotonic() < deadline:
                reports += self.poll()
        return reports

    def close(self) -> None:
        self._relay.end(grace_s=10)
        with suppress(OSError):  # Left over only if the relay could not tidy up itself.
            os.killpg(self._relay.process.pid, signal.SIGKILL)
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _breakdown(self, reason: str) -> Exception:
        if self._scratch:
            reason = local_ray.lack_of_room(os.path.dirname(self._scratch)) or reason
        if self._cpus is not None:
            return RayGone(f"Ray stopped. {reason}")
        if self._address:
            return InputError(
                f"Cannot join the Ray cluster at {self._address}. Check that it is up, and that "
                f"this machine has its token and its versions of Ray and Python. {reason}"
            )
        return InputError(f"Cannot start Ray on this machine; --serial needs none. {reason}")


def check_address(address: str) -> None:
    """Refuse at once what Ray would go on trying for many minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "/" in address or not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            f"The address is {address!r}; it must be 'auto' or the head's HOST:PORT (often port "
            "6379), from a machine of the cluster. From elsewhere, use `ray job submit`."
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"No Ray cluster answers at {address} ({error}). Start one with `ray start --head`, "
            "or leave the address out to run on this machine."
        ) from None
