"""Run a sweep: do whatever a spec asks for that its folder does not yet hold."""

import os
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from edgero_dist.errors import InputError, InputWarning
from edgero_dist.results.folder import Folder, Location
from edgero_dist.results.specs import intact_studies, stored_specs
from edgero_dist.results.writer import Writer
from edgero_dist.specs.relations import with_stored_rounding
from edgero_dist.specs.review import first_warnings
from edgero_dist.specs.spec import Spec, read_spec
from edgero_dist.sweep.allocation import allocated_cpus
from edgero_dist.sweep.dispatch import Dispatcher, prepare_backlog
from edgero_dist.sweep.display import Display
from edgero_dist.sweep.messages import EXECUTOR
from edgero_dist.sweep.pools import Pool, RayPool, SerialPool, check_address
from edgero_dist.sweep.signals import Stop
from edgero_dist.sweep.suspects import review_stored_runs, why_repeated
from edgero_dist.wording import counted


@dataclass(frozen=True)
class SweepResult:
    """Where a sweep stands. Read its rows with `load(result.out)`."""

    out: str
    total: int
    """Runs in the spec."""
    done: int
    """Those with a row, from this call or an earlier one."""
    new: int
    """Runs that this call solved."""
    failed: int
    """Those with no row whose last attempt failed."""
    carried_over: int = 0
    """Runs that needed no solving, as they were proven under another `time_limit_s`."""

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
    retry: bool = False,
) -> SweepResult:
    """Run a spec (a file or a dict) into the folder `out`, or resume it there.

    Runs go to a private Ray with `workers` CPUs, to the cluster at `address`, or with `serial`
    to this process. A run that fails is counted, not raised. On Ctrl-C or SIGTERM the finished
    rows are stored first, and then the signal has its usual effect. With `retry`, runs that the
    time limit cut short are solved again too.
    """
    read = read_spec(spec)
    for warning in first_warnings(read):
        warnings.warn(warning, InputWarning, stacklevel=2)
    return drive(
        read, out, workers=workers, address=address, serial=serial, progress=progress, retry=retry
    )


def drive(
    spec: Spec,
    out: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    serial: bool = False,
    progress: bool = True,
    retry: bool = False,
    executor: str = EXECUTOR,
    warn: Callable[[str], None] = lambda text: warnings.warn(text, InputWarning, stacklevel=4),
) -> SweepResult:
    """`run` for a spec already read, with any module in the role of `runs.execute`."""
    address = None if address == "local" else address
    _check_options(workers, address, serial)
    display, warning = Display(progress), None
    with Stop() as stop, ExitStack() as last, ExitStack() as first:
        with stop.interruptible():  # Waiting out a dead driver's claim can take a while.
            folder = Folder(out, display.say, hurried=lambda: stop.signal is not None)
            _check_lasting(folder)
            stored = list(intact_studies(folder, stored_specs(folder)).values())
            if any(bool(each.placements) != bool(spec.study.placements) for each in stored):
                raise InputError(
                    f"{folder.location} would mix your own runs with those that `regret` keeps "
                    "apart. Choose another folder."
                )
            study = with_stored_rounding(spec.study, stored)
            writer = first.enter_context(Writer(folder, study, display.say))
            backlog, carried_over = prepare_backlog(writer, stored, retry, display.say)
            sweep = Dispatcher(study, backlog, writer, display)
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
            for reason in why_repeated(study, stored):
                display.say(reason)
            display.say(f"{study.name}: {counted(sweep.pending, 'run')} to do, {place}.")
            with display:
                display.start_bar()
                sweep.work(pool, stop)
        if stop.signal is None and stored:  # Last, as `retry` may have replaced some.
            writer.publish()
            with stop.interruptible():
                warning = review_stored_runs(folder, replace(spec, study=study))
        first.close()
        if stop.signal:
            display.say("Interrupted. What finished is stored; the same command resumes.")
    if stop.signal:  # The caller's own handler has seen the signal, and let it pass.
        raise KeyboardInterrupt
    if warning:
        warn(warning)
    return SweepResult(
        folder.location, study.run_count, sweep.done, sweep.solved, sweep.failed, carried_over
    )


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


def _check_lasting(folder: Folder) -> None:
    """Refuse a folder that Ray deletes together with a job's working directory."""
    in_job = "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ
    relative = not os.path.isabs(os.path.expanduser(folder.location))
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
