"""Do a chore now and then, even while the main thread is inside a long solve."""

import threading
from collections.abc import Callable


class Ticker:
    def __init__(self, period_s: float, chore: Callable[[], None]) -> None:
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._repeat, args=(period_s, chore), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def _repeat(self, period_s: float, chore: Callable[[], None]) -> None:
        while not self._stopped.wait(period_s):
            chore()
