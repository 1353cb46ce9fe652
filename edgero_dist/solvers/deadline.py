"""The time that a solve has left."""

import threading

from edgero_dist.clock import awake_time
from edgero_dist.problem.plan import Stop

interrupted = threading.Event()
"""While it is set, every deadline has passed: a solve then returns its best plan so far."""


class OutOfTimeError(Exception):
    """The deadline passed where there is nothing partial to return."""


class Deadline:
    def __init__(self, seconds: float, at_least: float = 0.0) -> None:
        """`at_least` seconds are granted even after Ctrl-C, to a step that a result depends on."""
        now = awake_time()
        self._end, self._earliest_end = now + max(seconds, at_least), now + at_least

    @property
    def left(self) -> float:
        return max((self._earliest_end if interrupted.is_set() else self._end) - awake_time(), 0.0)

    @property
    def reason(self) -> Stop:
        """Why a search has ended without a proof."""
        return "interrupt" if interrupted.is_set() else "stall" if self.left else "time_limit"

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError
