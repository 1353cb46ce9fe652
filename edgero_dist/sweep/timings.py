"""How long each method's runs have lately taken.

Of the runs that share a solve, the *leader* solves, and its *followers* only test the plan.
"""

import math

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.sweep.order import Runs

_DECAY = 0.99
"""How much of a past timing counts after each new one."""
_REPEATED_SHARE = 0.1
"""The most that solving again in another batch may add to the followers' time."""
_FOLLOWERS, _LEADERS, _ALL = range(3)


class Timings:
    def __init__(self, methods: int) -> None:
        self._spent_s, self._timed = np.zeros((2, 3, methods))

    def record(self, runs: Runs, seconds: list[float]) -> None:
        shape, places = self._timed.shape, runs["leads"] * self._timed.shape[1] + runs["method"]
        counts = np.bincount(places, minlength=self._timed.size).reshape(shape)
        spent_s = np.bincount(places, seconds, minlength=self._timed.size).reshape(shape)
        counts[_ALL], spent_s[_ALL] = counts.sum(axis=0), spent_s.sum(axis=0)
        self._spent_s = self._spent_s * _DECAY**counts + spent_s
        self._timed = self._timed * _DECAY**counts + counts

    def mean_s(self, untimed_s: float) -> Floats:
        """Return each method's time for a run."""
        timed = self._timed[_ALL]
        return np.where(timed, self._spent_s[_ALL] / np.maximum(timed, 1), untimed_s)

    def followers_worth_keeping(self, method: int) -> float:
        """Return how many followers should stay with their leader, beyond a full batch."""
        spent_s, timed = self._spent_s[:, method], self._timed[:, method]
        if not (spent_s[_FOLLOWERS] and timed[_LEADERS]):
            return math.inf
        follower_s, leader_s = (spent_s / timed)[[_FOLLOWERS, _LEADERS]]
        return max(leader_s - follower_s, 0.0) / _REPEATED_SHARE / follower_s
