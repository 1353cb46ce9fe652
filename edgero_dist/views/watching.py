"""What surrounds a long solve at the terminal: progress, Ctrl-C and a clean standard output."""

import logging
import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from edgero_dist.clock import on_compiling
from edgero_dist.results.ticker import Ticker
from edgero_dist.solvers.deadline import interrupted

INTERRUPTED_STATUS = 128 + signal.SIGINT
_TICK_S = 0.5
_INTERPRETED_S = 1.0
"""The most that is spent on kernels as plain Python. Compiling them takes over ten seconds."""


@contextmanager
def stopping_on_ctrl_c() -> Iterator[threading.Event]:
    """Make the first Ctrl-C end every deadline, and the second the process.

    The yielded event says, also after the block, whether Ctrl-C was pressed. Python runs a signal
    handler only once a library call returns, so a thread listens to the wake-up socket instead.
    """
    pressed = threading.Event()
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield pressed
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    listener = threading.Thread(target=_listen, args=(reader, pressed), daemon=True)
    listener.start()
    earlier_socket = signal.set_wakeup_fd(writer.fileno())
    signal.signal(signal.SIGINT, lambda *_: None)
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier_socket)
        writer.close()
        listener.join()
        reader.close()
        interrupted.clear()


def _listen(reader: socket.socket, pressed: threading.Event) -> None:
    while number := reader.recv(1):
        if number[0] != signal.SIGINT:
            continue
        if pressed.is_set():
            os._exit(INTERRUPTED_STATUS)
        pressed.set()
        interrupted.set()
        with suppress(OSError):
            os.write(2, b"\nStopping with what is known so far. Ctrl-C again ends at once.\n")


@contextmanager
def showing_progress(describe: Callable[[], str], quiet_s: float = 1.0) -> Iterator[None]:
    """Keep `describe()` on standard error: in place on a terminal, otherwise ever more rarely.

    Work that ends within `quiet_s` shows nothing.
    """
    stream, began = sys.stderr, time.monotonic()
    in_place = stream.isatty() and os.environ.get("TERM") != "dumb"
    due, last, is_compiling = quiet_s, "", False

    def note_compiling(begins: bool) -> None:
        nonlocal is_compiling
        is_compiling = begins

    def show() -> None:
        nonlocal due, last
        elapsed = time.monotonic() - began
        text = "compiling the solver, which is needed only once" if is_compiling else describe()
        if elapsed < due or interrupted.is_set() or (text == last and not in_place):
            return
        line, last = f"{elapsed:4.0f} s  {text}", text
        with suppress(OSError):
            print(f"\r\x1b[K{line}" if in_place else f"{line}\n", end="", file=stream, flush=True)
        due = elapsed if in_place else elapsed + min(elapsed / 2, 30)

    ticker = Ticker(_TICK_S, show)
    try:
        with on_compiling(note_compiling):
            yield
    finally:
        ticker.stop()
        if in_place and last:
            print("\r\x1b[K", end="", file=stream, flush=True)


@contextmanager
def solver_loaded(time_limit_s: float) -> Iterator[None]:
    """Load the solver for a command that may well be done before it could have compiled.

    Enter it first, or the bounds of the solves that load the kernels would be shown.
    """
    from edgero_dist.kernels.interpreter import interpreting
    from edgero_dist.runs.execute import warm_up

    with interpreting(min(_INTERPRETED_S, time_limit_s / 10)):  # It counts against the limit.
        with output_to_stderr(), showing_progress(lambda: "loading the solver", 3):
            warm_up()
        yield


class _LatestBounds(logging.Handler):
    """Remembers the bounds in the solver's last record."""

    def __init__(self) -> None:
        super().__init__()
        self._bounds: tuple[float, float] | None = None

    def emit(self, record: logging.LogRecord) -> None:
        # Once there is proven to be no plan, further records are of the search for the cause.
        is_infeasible = self._bounds is not None and self._bounds[0] == math.inf
        if "lower_bound" in vars(record) and not is_infeasible:
            self._bounds = vars(record)["lower_bound"], vars(record)["upper_bound"]

    def describe(self) -> str:
        if self._bounds is None:
            return "solving"
        lower, upper = self._bounds
        if lower == math.inf:
            return "no plan exists; finding out why"
        if upper == math.inf:
            return f"lower bound {lower:,.6g}, no plan yet"
        gap = max(1 - lower / upper, 0.0) if upper else 0.0
        return f"lower bound {lower:,.6g}, best plan {upper:,.6g}, gap {gap:.2%}"


@contextmanager
def showing_bounds(prefix: Callable[[], str] = str, quiet_s: float = 1.0) -> Iterator[None]:
    """Show the bounds of the solve inside the block as they close."""
    logger, latest = logging.getLogger("edgero_dist.decomposition"), _LatestBounds()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)
    try:
        with showing_progress(lambda: prefix() + latest.describe(), quiet_s):
            yield
    finally:
        logger.removeHandler(latest)
        logger.setLevel(level)


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """HiGHS now and then prints from C though told not to, as may a user's own code."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        _flush_c_output()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_output() -> None:
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)
