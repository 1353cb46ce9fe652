"""The driver's loop: hand a study's runs to a pool, and store what comes back."""

import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace

import numpy as np

from edgero_dist.parameters import DECLARATIONS, estimates_budget
from edgero_dist.results.carry_over import carry_over
from edgero_dist.results.reader import Results
from edgero_dist.results.writer import Writer
from edgero_dist.specs.study import Study
from edgero_dist.sweep.backlog import Backlog, State
from edgero_dist.sweep.display import Display
from edgero_dist.sweep.messages import Failure, Pace, RayGone, Report
from edgero_dist.sweep.order import Runs, as_batch, ordered_runs
from edgero_dist.sweep.pools import Pool
from edgero_dist.sweep.runner import identity_columns
from edgero_dist.sweep.schedule import Schedule
from edgero_dist.sweep.signals import Stop
from edgero_dist.wording import counted

HOPELESS_SOLVES = 20
HOPELESS_RUNS = 100
_DEFAULTS = {name: declared.default for name, declared in DECLARATIONS.items()}


def prepare_backlog(
    writer: Writer, stored: Sequence[Study], retry: bool, say: Callable[[str], None]
) -> tuple[Backlog, int]:
    """Remove repeated rows and carry proven ones over. Return the rest, and the number carried."""
    results = Results(writer.folder)
    if extra := results.repeats.extra_count:
        say(f"Removing {counted(extra, 'row')} that repeated a stored run.")
        writer.editor.remove_extra_copies(results.repeats)
        results = Results(writer.folder)
    backlog = Backlog(results, retry)
    unfinished = backlog.seeds[backlog.seeds_with(State.NEW, State.FAILED)].tolist()
    if carried := carry_over(writer, replace(results.study, seeds=unfinished), stored):
        say(f"Carried over {counted(carried, 'run')} proven under another time limit.")
        backlog = Backlog(Results(writer.folder), retry)
    return backlog, carried


class Dispatcher:
    def __init__(self, study: Study, backlog: Backlog, writer: Writer, display: Display) -> None:
        self._study, self._writer, self._display = study, writer, display
        self._total = study.run_count
        self.pending = backlog.count(State.NEW, State.FAILED, State.UNPROVEN)
        self.done = self._total - backlog.count(State.NEW, State.FAILED)
        self.failed = backlog.count(State.FAILED)
        """Runs with no row whose last attempt failed."""
        self.solved = 0
        self._new_failures = 0
        self._first_failures: list[int] = []
        self._began: float | None = None
        self._schedule = Schedule(ordered_runs(study, backlog), self.pending, len(study.methods))
        writer.superseded = backlog.unproven

    def work(self, pool: Pool, stop: Stop) -> None:
        try:
            while not (stop.signal or self._is_hopeless() or self._schedule.is_finished):
                pace = pool.pace
                self._writer.arrival_delay_s = pace.report_s
                slots = 0 if self._writer.is_behind else pool.slots
                for number, runs in self._schedule.batches(slots, pace.batch_s):
                    pool.submit(as_batch(self._study, runs, number, pace))
                self._store(pool.poll())
        except RayGone as error:
            self._display.say(f"{error} What finished is stored; the same command resumes.")
            return
        if self._schedule.is_finished:
            return
        if self._is_hopeless():
            self._display.say(f"Stopping early: the first {self._new_failures} runs all failed.")
        self._writer.publish()  # A job that is being stopped may not outlive the wait below.
        self._store(pool.drain())

    def _is_hopeless(self) -> bool:
        failures = self._first_failures
        many = len(failures) >= HOPELESS_RUNS or len(set(failures)) >= HOPELESS_SOLVES
        return many and not self.solved

    def _store(self, reports: list[Report]) -> None:
        for report in reports:
            if report.seconds and self._began is None:
                self._began = time.monotonic() - sum(report.seconds)
            if report.loss:
                self._display.say(f"{report.loss.message} Its runs are handed out again.")
            if settled := self._schedule.settle(report):
                self._store_rows(report, np.delete(settled.runs["state"], list(settled.failures)))
                for place, failure in settled.failures.items():
                    self._store_failure(settled.runs[place : place + 1], failure)
        self._writer.check()
        claim, ended = self._writer.editor.claim, self.solved + self._new_failures
        if self._began is not None:
            claim.runs_per_s = ended / max(time.monotonic() - self._began, 1e-3)
        shown_done = self._total - self.pending + self.solved
        self._display.update(shown_done, self._new_failures, self._total, claim.runs_per_s)

    def _store_rows(self, report: Report, states: np.ndarray) -> None:
        for row in report.rows:
            self._writer.add(row)
        for method, rows in report.encoded_rows.items():
            self._writer.add_rows(method, rows)
        self.solved += len(states)
        self.done += int(np.count_nonzero(states != State.UNPROVEN))
        self.failed -= int(np.count_nonzero(states == State.FAILED))

    def _store_failure(self, run: Runs, failure: Failure) -> None:
        (job,) = as_batch(self._study, run, 0, Pace()).jobs()
        texts = {
            name: text and text.encode(errors="backslashreplace").decode()
            for name, text in asdict(failure).items()
        }
        unknown = {"uncertainty_budget": None} if estimates_budget(job.settings) else {}
        identity = identity_columns(job, self._study.digests, self._study.arguments)
        self._writer.add_failure(_DEFAULTS | job.settings | unknown | identity | texts)
        self._new_failures += 1
        if run["state"][0] == State.NEW:
            self.failed += 1
            if not self.solved:
                self._first_failures.append(job.solve)
        self._display.failure(job, self._study.swept, failure)
