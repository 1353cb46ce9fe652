"""Run a sweep: do whatever a spec asks for that its folder does not yet hold."""

import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS, estimates_budget
from edgero_dist.results.folder import Folder, Location
from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import RunIds
from edgero_dist.results.writer import Writer
from edgero_dist.specs.review import first_warnings
from edgero_dist.specs.spec import Spec, read_spec
from edgero_dist.specs.study import Study
from edgero_dist.sweep.cpus import allocated_cpus
from edgero_dist.sweep.display import Display
from edgero_dist.sweep.messages import EXECUTOR, Failure, Job, RayGone, Report
from edgero_dist.sweep.order import ordered_jobs
from edgero_dist.sweep.pools import Pool, RayPool, SerialPool, check_address
from edgero_dist.sweep.schedule import Schedule
from edgero_dist.sweep.signals import Stop
from edgero_dist.wording import counted

HOPELESS_SOLVES = 20
HOPELESS_RUNS = 100
_DEFAULTS = {name: declared.default for name, declared in DECLARATIONS.items()}


@dataclass(frozen=True)
class SweepResult:
    """Where a sweep stands. Read its rows with `load(result.out)`."""

    out: str
    total: int
    """Runs in the spec."""
    done: int
    """Those with a row, from this call or an earlier one."""
    new: int
    """Rows that this call added."""
    failed: int
    """Those with no row whose last attempt failed."""

    @property
    def remaining(self) -> int:
        """Runs never attempted, because the sweep stopped early."""
        return self.total - self.done - self.failed


def run(
    spec: str | Path | Mapping,
    out: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    serial: bool = False,
    progress: bool = True,
) -> SweepResult:
    """Run a spec (a file or a dict) into the folder `out`, or resume it there.

    Runs go to a private Ray with `workers` CPUs, to the cluster at `address`, or with `serial`
    to this process. A run that fails is counted, not raised. On Ctrl-C or SIGTERM the finished
    rows are stored first, and then the signal has its usual effect.
    """
    return drive(
        read_spec(spec), out, workers=workers, address=address, serial=serial, progress=progress
    )


def drive(
    spec: Spec,
    out: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    serial: bool = False,
    progress: bool = True,
    executor: str = EXECUTOR,
) -> SweepResult:
    """`run` for a spec already read, with any module in the role of `sweep.execute`."""
    address = None if address == "local" else address
    _check_options(workers, address, serial)
    _check_lasting(out)
    display = Display(progress)
    for warning in first_warnings(spec):
        display.say(f"warning: {warning}")
    with Stop() as stop, ExitStack() as last, ExitStack() as first:
        with stop.interruptible():  # Waiting out a dead driver's claim can take a while.
            writer = first.enter_context(Writer(out, spec.study, display.say))
            sweep = _Sweep(spec.study, writer, display)
        if stop.signal is None and sweep.pending:
            pool: Pool
            if serial:
                pool, place = SerialPool(executor, spec.sources, stop), "in this process"
            else:
                place = f"on the cluster at {address}"
                if not address:
                    workers = min(_local_workers(workers, display), sweep.pending)
                    place = f"on {counted(workers, 'local worker')}"
                # Closed after the writer: a job that is being stopped has only seconds to store.
                pool = RayPool(executor, spec.sources, address, workers, display.say)
            last.callback(pool.close)
            display.say(f"{spec.study.name}: {counted(sweep.pending, 'run')} to do, {place}.")
            with display:
                display.start_bar()
                sweep.work(pool, stop)
        first.close()
        if stop.signal:
            display.say("Interrupted. What finished is stored; the same command resumes.")
    if stop.signal:  # The caller's own handler has seen the signal, and let it pass.
        raise KeyboardInterrupt
    return sweep.result()


class _Sweep:
    """One sitting at a study: what was there before, and what comes in."""

    def __init__(self, study: Study, writer: Writer, display: Display) -> None:
        self._study, self._writer, self._display = study, writer, display
        self._total = study.run_count
        self._swept = [name for axis in study.axes for name in axis.names]
        stored = Results(writer.folder)
        done = RunIds.of_batches(stored.runs(["run_id"]))
        failed = RunIds.of_batches(stored.failures(["run_id"]).to_batches())
        self._old, self._old_failures = len(done), len(failed)
        self.pending = self._total - self._old
        self._schedule = Schedule(ordered_jobs(study, done, failed), self.pending)
        self._new = self._failed = 0
        self._first_failures: list[int] = []
        self._began: float | None = None

    def work(self, pool: Pool, stop: Stop) -> None:
        try:
            while not (stop.signal or self._is_hopeless() or self._schedule.is_finished):
                for number, jobs in self._schedule.batches(pool.slots):
                    pool.submit(number, jobs)
                self._store(pool.poll())
        except RayGone as error:
            self._display.say(f"{error} What finished is stored; the same command resumes.")
            return
        if self._schedule.is_finished:
            return
        if self._is_hopeless():
            self._display.say(f"Stopping early: the first {self._failed} runs all failed.")
        self._store(pool.drain())

    def result(self) -> SweepResult:
        failed = self._failed + self._old_failures
        done = self._old + self._new
        return SweepResult(self._writer.folder.location, self._total, done, self._new, failed)

    def _is_hopeless(self) -> bool:
        failures = self._first_failures
        many = len(failures) >= HOPELESS_RUNS or len(set(failures)) >= HOPELESS_SOLVES
        return many and not self._new

    def _store(self, reports: list[Report]) -> None:
        for report in reports:
            if report.outcomes and self._began is None:
                self._began = time.monotonic() - sum(seconds for _, seconds in report.outcomes)
            if report.loss:
                self._display.say(f"{report.loss.message} Its runs are handed out again.")
            for job, outcome in self._schedule.settle(report):
                self._old_failures -= job.failed_before
                if isinstance(outcome, Failure):
                    self._store_failure(job, outcome)
                else:
                    self._writer.add(outcome | self._identity(job))
                    self._new += 1
        self._writer.check()
        if self._began is not None:
            elapsed = max(time.monotonic() - self._began, 1e-3)
            self._writer.claim.runs_per_s = (self._new + self._failed) / elapsed
        rate = self._writer.claim.runs_per_s
        self._display.update(self._old + self._new, self._failed, self._total, rate)

    def _store_failure(self, job: Job, failure: Failure) -> None:
        texts = {
            name: text and text.encode(errors="backslashreplace").decode()
            for name, text in asdict(failure).items()
        }
        unknown = {"uncertainty_budget": None} if estimates_budget(job.settings) else {}
        self._writer.add_failure(_DEFAULTS | job.settings | unknown | self._identity(job) | texts)
        self._failed += 1
        if not (self._new or job.failed_before):
            self._first_failures.append(job.solve)
        self._display.failure(job, self._swept, failure)

    def _identity(self, job: Job) -> dict[str, object]:
        digest = self._study.input_digest(job.settings) if self._study.digests else None
        return {
            "run_id": job.run_id,
            "seed": job.seed,
            "method": job.method,
            "input_digest": digest,
        }


def _check_options(workers: int | None, address: str | None, serial: bool) -> None:
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"workers is {workers!r}; it must be a whole number, at least 1.")
    if serial and (address is not None or workers not in (None, 1)):
        other = "--workers" if address is None else "--address"
        raise InputError(f"--serial runs in this one process, so leave out either it or {other}.")
    if not serial and os.name != "posix":
        raise InputError("Parallel sweeps need Linux or macOS. On Windows use WSL, or --serial.")
    if address is not None:
        check_address(address)


def _check_lasting(out: Location) -> None:
    """Refuse a folder that Ray deletes together with a job's working directory."""
    folder = Folder(out)
    in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    relative = not os.path.isabs(os.path.expanduser(out))
    unpacked = "/runtime_resources/working_dir_files/" in folder.root
    if folder.is_local and (unpacked or (in_job and relative)):
        raise InputError(
            f"{folder.location} is inside this Ray job's working directory, and would vanish with "
            "it. Give --out an absolute path on a lasting disk, or s3://BUCKET/FOLDER."
        )


def _local_workers(asked: int | None, display: Display) -> int:
    allocated = allocated_cpus()
    if asked and asked > allocated:
        display.say(f"{asked} workers were asked for, but the CPUs allow {allocated}.")
    return min(asked or allocated, allocated)
