"""Cut runs into batches and account for each, so that every run gets exactly one outcome.

A run whose worker vanishes is handed out again with growing care: in a batch once more, since a
lost machine is the usual cause; then alone, twice, to show whether it is what kills workers; and,
if memory ran out, at the very end with nothing else running.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from edgero_dist.sweep.messages import Failure, Report
from edgero_dist.sweep.order import Runs
from edgero_dist.sweep.timings import Timings

MAX_BATCH = 10_000
_ALONE = 2
"""The number of losses after which a run has a batch to itself."""
_LAST = 3
"""The first losses may have been a neighbour's doing, so one loss alone is not yet a failure."""
_EXCLUSIVE = 4
"""The number after which it has the whole sweep's workers to itself."""
_SMALLEST_SHARE = 0.1
"""Of a full batch. Smaller ones would cost the driver more than they save at the end."""


class Settled(NamedTuple):
    runs: Runs
    failures: dict[int, Failure]
    """By place in `runs`. Each of the others has a row in the report."""


class Schedule:
    def __init__(self, runs: Iterator[Runs], total: int, methods: int) -> None:
        self._source = runs
        self._unsent = total
        self._waiting: deque[Runs] = deque()
        self._exclusive: deque[Runs] = deque()
        self._in_flight: dict[int, Runs] = {}
        self._numbers = count()
        self._timings = Timings(methods)

    @property
    def is_finished(self) -> bool:
        return not (self._in_flight or self._exclusive or self._has_waiting())

    def batches(self, slots: int, batch_s: float) -> Iterator[tuple[int, Runs]]:
        """Yield numbered batches until `slots` are in flight."""
        while len(self._in_flight) < slots:
            if self._has_waiting():
                runs = self._cut(batch_s, self._unsent // slots)
            elif self._exclusive and not self._in_flight:
                runs = self._exclusive.popleft()
            else:
                return
            runs["leads"] = np.diff(runs["solve"], prepend=-1) != 0
            number = next(self._numbers)
            self._in_flight[number] = runs
            self._unsent -= len(runs)
            yield number, runs

    def settle(self, report: Report) -> Settled | None:
        """Return the runs that a report ends; None if its batch was already given up for lost."""
        if (runs := self._in_flight.get(report.batch)) is None:
            return None
        ended, failures = len(report.seconds), dict(report.failures)
        self._timings.record(runs[:ended], report.seconds)
        self._in_flight[report.batch] = runs[ended:]
        if report.ended and len(left := self._in_flight.pop(report.batch)):
            if report.loss and _was_last_attempt(left, report.loss):
                message = f"{report.loss.message} That happened again when it ran on its own."
                failures[ended], ended = replace(report.loss, message=message), ended + 1
            else:
                self._take_back(left, report)
        return Settled(runs[:ended], failures)

    def _take_back(self, runs: Runs, report: Report) -> None:
        self._unsent += len(runs)
        if not report.loss:
            self._waiting.appendleft(runs)
        elif runs["losses"][0] >= _ALONE and report.loss.cause == "memory":
            runs["losses"] = _EXCLUSIVE
            self._exclusive.append(runs)
        elif runs["losses"][0] < _ALONE and report.lost_next_job:
            runs["losses"][0] = _ALONE
            self._waiting.extendleft([runs[1:], runs[:1]])
        else:
            runs["losses"] += 1
            self._waiting.appendleft(runs)

    def _cut(self, batch_s: float, fair_share: int) -> Runs:
        """Take about `batch_s` of work, or less near the end so that workers finish together."""
        runs, size = self._waiting[0], 1
        if runs["losses"][0] < _ALONE:
            # A method that is not yet timed is taken to fill a batch with one run.
            run_s = self._timings.mean_s(untimed_s=batch_s)
            most = min(int(batch_s / max(run_s.min(), batch_s / MAX_BATCH)) + 1, MAX_BATCH)
            elapsed_s = run_s[runs["method"][:most]].cumsum()
            least, full = elapsed_s.searchsorted([_SMALLEST_SHARE * batch_s, batch_s]) + 1
            size = min(max(least, min(full, fair_share)), len(elapsed_s))
            solves = runs["solve"]
            followers = self._timings.followers_worth_keeping(runs["method"][size - 1])
            end = min(len(runs), MAX_BATCH, size + followers)
            while size < end and solves[size] == solves[size - 1]:
                size += 1
        self._waiting[0] = runs[size:]
        return runs[:size]

    def _has_waiting(self) -> bool:
        while not (self._waiting and len(self._waiting[0])):
            if self._waiting:
                self._waiting.popleft()
            elif (runs := next(self._source, None)) is not None:
                self._waiting.append(runs)
            else:
                return False
        return True


def _was_last_attempt(runs: Runs, loss: Failure) -> bool:
    return runs["losses"][0] >= (_EXCLUSIVE if loss.cause == "memory" else _LAST)
