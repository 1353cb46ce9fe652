"""Progress on standard error: a bar on a terminal, otherwise a plain line now and then."""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from edgero_dist.sweep.messages import Failure, Job
from edgero_dist.wording import printable

_FAILURES_SHOWN_FREELY = 20


def duration(seconds: float) -> str:
    for limit, size, unit in ((100, 1, "s"), (6000, 60, "min")):
        if seconds < limit:
            return f"{max(seconds / size, 1):.0f} {unit}"
    return f"{seconds / 3600:.1f} h" if seconds < 172_800 else f"{seconds / 86_400:,.1f} days"


def columns(rows: Iterable[Iterable[str]]) -> str:
    """Lay out a table: the first column to the left, the others to the right."""
    cells = [list(row) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )


def describe_run(method: str, seed: int, settings: dict[str, object]) -> str:
    values = (f"{name}={'null' if value is None else value}" for name, value in settings.items())
    return ", ".join([method, f"seed {seed}", *values])


class Display:
    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: Progress | None = None
        self._began = time.monotonic()
        self._next_line = self._began + 5
        self._failures = 0
        self._last_failure = 0.0

    def __enter__(self) -> "Display":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):
                self._bar.stop()
        self._bar = None

    def say(self, text: str) -> None:
        with suppress(OSError):  # A sweep outlives its terminal or its pipe.
            if self._bar:
                self._bar.console.out(printable(text), highlight=False)
            elif self._shown:
                print(printable(text), file=sys.stderr, flush=True)

    def start_bar(self) -> None:
        console = Console(stderr=True, force_jupyter=False)
        if self._shown and console.is_interactive and console.file.isatty():
            text = TextColumn("{task.description}", markup=False)
            self._bar = Progress(
                BarColumn(24), text, console=console, refresh_per_second=4, redirect_stdout=False
            )
            self._task = self._bar.add_task("starting", total=None)
            self._bar.start()

    def update(self, done: int, failed: int, total: int, runs_per_s: float | None) -> None:
        now = time.monotonic()
        if not self._bar and now < self._next_line:
            return
        parts = [f"{done:,} of {total:,} runs done", *([f"{failed:,} failed"] if failed else [])]
        if not runs_per_s:
            parts.append("starting (the first sweep on a machine also compiles)")
        elif left := total - done - failed:
            parts.append(f"about {duration(left / runs_per_s)} left")
        if self._bar:
            text = ", ".join(parts)
            self._bar.update(self._task, total=total, completed=done + failed, description=text)
        else:
            self.say(", ".join(parts))
            self._next_line = now + min(max((now - self._began) / 2, 5), 60)

    def failure(self, job: Job, swept: Iterable[str], failure: Failure) -> None:
        """Show a failure at once; in a flood of them, one each second."""
        self._failures += 1
        now = time.monotonic()
        if self._failures <= _FAILURES_SHOWN_FREELY or now - self._last_failure >= 1:
            self._last_failure = now
            run = describe_run(job.method, job.seed, {name: job.settings[name] for name in swept})
            self.say(f"Failed ({failure.cause}): {run}: {failure.message[:300]}")
