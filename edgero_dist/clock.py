"""A clock that stands still while the process is suspended, or compiles a kernel."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_HEARTBEAT_S = 0.25
_SUSPENSION_S = 1.0
"""The shortest standstill that counts as a suspension rather than as a busy machine."""


class _AwakeClock:
    """Monotonic time, less the time spent suspended: by Ctrl-Z, a scheduler or a closed lid.

    No system call tells of all those, so a thread keeps a heartbeat. A missed beat means that the
    process stood still, or that compiled code held the interpreter's lock; the CPU time used since
    the last beat tells the two apart. A process that merely waits goes on beating.
    """

    def __init__(self) -> None:
        self._suspended_s = 0.0
        self._reset()
        if hasattr(os, "register_at_fork"):  # A forked child has no thread.
            os.register_at_fork(after_in_child=self._reset)

    def now(self) -> float:
        now = time.monotonic()
        # After a suspension, the caller may well get here before the thread does.
        if now - self._last_beat > _SUSPENSION_S:
            now = self._beat()
        return now - self._suspended_s

    @contextmanager
    def paused(self) -> Iterator[None]:
        start = self.now()
        try:
            yield
        finally:
            with self._lock:
                elapsed = self.now() - start
                self._suspended_s += elapsed

    def _reset(self) -> None:
        self._lock = threading.RLock()
        self._last_beat = -float("inf")
        self._cpu_at_beat: float | None = None

    def _beat(self) -> float:
        with self._lock:
            now, cpu = time.monotonic(), time.process_time()
            if self._cpu_at_beat is None:
                threading.Thread(target=self._keep_beating, daemon=True).start()
            elif (still := now - self._last_beat - (cpu - self._cpu_at_beat)) > _SUSPENSION_S:
                self._suspended_s += still - _HEARTBEAT_S  # It was awake for up to one beat.
            self._last_beat, self._cpu_at_beat = now, cpu
            return now

    def _keep_beating(self) -> None:
        while True:
            time.sleep(_HEARTBEAT_S)
            self._beat()


_CLOCK = _AwakeClock()
awake_time = _CLOCK.now
"""Seconds from an arbitrary start, like `time.monotonic`, without those spent suspended."""
_listeners: list[Callable[[bool], None]] = []


@contextmanager
def compiling() -> Iterator[None]:
    """Stop the clock: a time limit and a run's recorded time must not depend on compilation."""
    with _CLOCK.paused():
        for listener in _listeners:
            listener(True)
        try:
            yield
        finally:
            for listener in _listeners:
                listener(False)


@contextmanager
def on_compiling(listener: Callable[[bool], None]) -> Iterator[None]:
    """Within the block, call `listener` with True as a compilation begins, and False as it ends."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
