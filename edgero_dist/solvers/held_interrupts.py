"""Keep what a signal's handler raises until a solver has returned.

Python runs the handler inside the solver's next callback. HiGHS would swallow a KeyboardInterrupt
there, and report an error of its own.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def holding_interrupts() -> Iterator[list[BaseException]]:
    """Yield what handlers have raised so far, and raise the first of it after the block."""
    raised: list[BaseException] = []
    handlers: dict[int, Any] = {}

    def hold(number: int, frame: object) -> None:
        try:
            handlers[number](number, frame)
        except BaseException as error:
            raised.append(error)

    try:
        if threading.current_thread() is threading.main_thread():
            for number in STOPPING:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, hold)
        yield raised
    finally:
        for displaced, handler in handlers.items():
            signal.signal(displaced, handler)
        if raised:
            raise raised[0]
