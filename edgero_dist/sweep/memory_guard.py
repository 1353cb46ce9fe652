"""When a machine runs short of memory, stop the one runner that holds the most of it.

Ray's own monitor cannot see that memory, since runners are children of its workers, and so it
kills worker after worker. A private Ray therefore runs without it; on a cluster, this acts first.
"""

import threading
from collections.abc import Mapping
from contextlib import suppress

import psutil

from edgero_dist.sweep.allocation import MemoryGauge

RAYS_PERIOD = "RAY_memory_monitor_refresh_ms"
"""Setting this to 0 switches Ray's monitor off, and so the guard too."""
_RAYS_THRESHOLD = "RAY_memory_usage_threshold", "0.95"
_PERIOD_S = 0.1
_HEAD_START = 0.97
"""Our threshold, as a share of Ray's."""
_NOISE = 0.001
"""A smaller fall in the share of memory used does not mean that memory is being freed."""


class MemoryGuard:
    """Watches for one runner. Each of a sweep's runners has a guard, and `token` as an argument."""

    def __init__(self, pid: int, token: str, environment: Mapping[str, str]) -> None:
        self.stopped_at: int | None = None
        """The bytes that the runner held, if this guard killed it."""
        self._runner, self._token = psutil.Process(pid), token
        self._ended = threading.Event()
        if environment.get(RAYS_PERIOD) != "0":
            threshold = _HEAD_START * float(environment.get(*_RAYS_THRESHOLD))
            threading.Thread(target=self._watch, args=[threshold], daemon=True).start()

    def end(self) -> None:
        self._ended.set()

    def _watch(self, threshold: float) -> None:
        gauge = MemoryGauge()
        when_largest = None
        while not self._ended.wait(_PERIOD_S):
            share = gauge.share_used()
            if share < threshold or not self._is_largest():
                when_largest = None
            # A larger runner that was just killed shows no memory, but takes a while to free it.
            elif when_largest is None or share < when_largest - _NOISE:
                when_largest = share
            else:
                self.stopped_at = _resident_bytes(self._runner)
                for process in _family(self._runner):
                    with suppress(psutil.Error):
                        process.kill()
                return

    def _is_largest(self) -> bool:
        everyone = psutil.process_iter(["cmdline"])
        runners = [each for each in everyone if self._token in (each.info["cmdline"] or ())]
        return max(runners, key=_resident_bytes, default=None) == self._runner


def _resident_bytes(runner: psutil.Process) -> int:
    """Count in its children, such as a solver that is a program of its own."""
    total = 0
    for process in _family(runner):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _family(runner: psutil.Process) -> list[psutil.Process]:
    try:
        return [runner, *runner.children(recursive=True)]
    except psutil.Error:
        return []
