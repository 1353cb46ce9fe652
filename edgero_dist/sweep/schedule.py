"""Cut jobs into batches and account for each, so that every job gets exactly one outcome."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from edgero_dist.sweep.messages import Job, Outcome, Report

BATCH_S = 1.0
MAX_BATCH = 1000
ATTEMPTS = 3
_MEMORY = 0.99
"""How much of a method's past timings counts after each new one."""


class Schedule:
    def __init__(self, jobs: Iterator[Job], total: int) -> None:
        self._jobs = jobs
        self._unsent = total
        self._front: deque[Job] = deque()
        self._flying: dict[int, deque[Job]] = {}
        self._numbers = count()
        self._timings: dict[str, tuple[float, float]] = {}

    @property
    def is_finished(self) -> bool:
        return not self._flying and self._peek() is None

    def batches(self, slots: int) -> Iterator[tuple[int, list[Job]]]:
        """Yield numbered batches until `slots` are in flight."""
        while len(self._flying) < slots and (batch := self._cut(self._unsent // slots)):
            number = next(self._numbers)
            self._flying[number] = deque(batch)
            self._unsent -= len(batch)
            yield number, batch

    def settle(self, report: Report) -> list[tuple[Job, Outcome]]:
        """Return the jobs that a report ends. One about a batch given up for lost ends none."""
        if (waiting := self._flying.get(report.batch)) is None:
            return []
        settled = []
        for outcome, seconds in report.outcomes:
            job = waiting.popleft()
            spent, runs = self._timings.get(job.method, (0.0, 0.0))
            self._timings[job.method] = spent * _MEMORY + seconds, runs * _MEMORY + 1
            settled.append((job, outcome))
        if report.ended:
            del self._flying[report.batch]
            for job in reversed(waiting):
                if report.loss and job.losses + 1 >= ATTEMPTS:
                    message = f"{report.loss.message} Tried {ATTEMPTS} times."
                    settled.append((job, replace(report.loss, message=message)))
                else:
                    self._front.appendleft(job._replace(losses=job.losses + bool(report.loss)))
                    self._unsent += 1
        return settled

    def _cut(self, fair_share: int) -> list[Job]:
        """Take about `BATCH_S` of work, or less near the end so that workers finish together."""
        batch: list[Job] = []
        expected_s = 0.0
        while len(batch) < MAX_BATCH and (job := self._peek()):
            if batch:
                # A job that was lost runs alone, to show whether it is what kills workers.
                suspect = job.losses or batch[0].losses
                enough = expected_s >= BATCH_S or len(batch) >= fair_share
                if suspect or (enough and job.solve != batch[-1].solve):
                    break
            batch.append(self._front.popleft())
            spent, runs = self._timings.get(job.method, (BATCH_S, 1.0))
            expected_s += spent / runs
        return batch

    def _peek(self) -> Job | None:
        if not self._front and (job := next(self._jobs, None)):
            self._front.append(job)
        return self._front[0] if self._front else None
