"""Hold Ctrl-C and its kin back until what has finished is stored."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from edgero_dist.solvers.held_interrupts import STOPPING


class _Interrupt(KeyboardInterrupt):
    pass


class Stop:
    """Notes a signal during a `with` block, then gives it to the handler that was there before."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._may_raise = False
        self._displaced: dict[int, Any] = {}

    def __enter__(self) -> "Stop":
        if threading.current_thread() is threading.main_thread():
            for number in STOPPING:
                # None is a handler set from C, which Python could not put back.
                if signal.getsignal(number) not in (None, signal.SIG_IGN):
                    self._displaced[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        for number, handler in self._displaced.items():
            signal.signal(number, handler)
        if self.signal and kind is None:
            signal.raise_signal(self.signal)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let a signal abandon this block, which must hold nothing that needs storing."""
        self._may_raise = True
        try:
            yield
            self._may_raise = False
        except _Interrupt:
            pass
        finally:
            self._may_raise = False

    def _note(self, number: int, _: object) -> None:
        self.signal = self.signal or number
        if self._may_raise:
            self._may_raise = False
            raise _Interrupt
