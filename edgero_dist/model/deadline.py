"""The time that a solve has left."""

import time


class OutOfTimeError(Exception):
    """The deadline passed where there is nothing partial to return."""


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    @property
    def left(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def check(self) -> None:
        if time.monotonic() >= self._end:
            raise OutOfTimeError
