"""The time that a solve has left."""

import threading

from edgero_dist.clock import awake_time

interrupted = threading.Event()
"""While it is set, every deadline has passed: a solve then returns its best plan so far."""


class OutOfTimeError(Exception):
    """The deadline passed where there is nothing partial to return."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = awake_time() + seconds

    @property
    def left(self) -> float:
        return 0.0 if interrupted.is_set() else max(self._end - awake_time(), 0.0)

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError
