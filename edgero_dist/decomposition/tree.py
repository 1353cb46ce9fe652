"""The branches of the search over whole-number decisions, and how to split one."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Floats

WHOLE = 1e-9
"""Distance from a whole number that counts as none."""
_PRIOR = 0.3
"""Weight of the mean gain, in tries, for a column that has seldom been branched on."""


class Branch(NamedTuple):
    """Limits on the master's first columns, and a lower bound in $ on any plan within them."""

    bound: float
    ticket: int
    lower: Floats
    upper: Floats
    origin: tuple[int, int, float] | None
    """The split that made it: side, column, and how far that moved the column."""


class Tree:
    """Dives to a first plan, then takes the branch with the least bound each time."""

    def __init__(self, upper: Floats) -> None:
        self._tickets = count()
        self._next: Branch | None = Branch(0.0, -1, np.zeros(len(upper)), upper, None)
        self._waiting: list[Branch] = []
        self._closed = math.inf
        self._gains, self._tries = np.zeros((2, 2, len(upper)))

    @property
    def bound(self) -> float:
        """The least bound of all plans outside the branch in hand."""
        return min(self._closed, self._waiting[0].bound) if self._waiting else self._closed

    def take(self, cutoff: float) -> Branch | None:
        """Return the next branch that could hold a plan below `cutoff`."""
        branch, self._next = self._next, None
        if branch is None and self._waiting and self._waiting[0].bound < cutoff:
            return heapq.heappop(self._waiting)
        return branch

    def close(self, bound: float) -> None:
        self._closed = min(self._closed, bound)

    def learn(self, branch: Branch, bound: float) -> None:
        """Note how much the split that made a branch raised its bound."""
        if branch.origin is not None and bound < math.inf:
            side, column, moved = branch.origin
            self._gains[side, column] += max(bound - branch.bound, 0.0) / max(moved, 0.01)
            self._tries[side, column] += 1

    def choose(self, values: Floats, columns: slice) -> int:
        """Return the fractional column whose two sides promise the greatest gains."""
        gains, tries = self._gains[:, columns], self._tries[:, columns]
        part = values[columns] % 1
        score = part * (1 - part)
        if gains.any(axis=1).all():
            mean = gains.sum(axis=1, keepdims=True) / tries.sum(axis=1, keepdims=True)
            score *= ((gains / mean + _PRIOR) / (tries + _PRIOR)).prod(axis=0)
        score[np.minimum(part, 1 - part) <= WHOLE] = -1
        return columns.start + int(score.argmax())

    def settle(self, branch: Branch, slopes: Floats, cutoff: float) -> Branch:
        """Fix each whole-number column at its limit where one step would pass `cutoff`."""
        stepped = branch.bound + np.abs(slopes)
        hopeless = (stepped >= cutoff) & (branch.upper > branch.lower)
        if not hopeless.any():
            return branch
        self.close(float(stepped[hopeless].min()))
        lower = np.where(hopeless & (slopes < 0), branch.upper, branch.lower)
        upper = np.where(hopeless & (slopes > 0), branch.lower, branch.upper)
        return branch._replace(lower=lower, upper=upper)

    def split(self, branch: Branch, column: int, value: float, dive: bool) -> None:
        """Part a column's range just above `value`, or just below it at the range's top."""
        below = min(math.floor(value + WHOLE), branch.upper[column] - 1)
        lower, upper = branch.lower.copy(), branch.upper.copy()
        lower[column], upper[column] = below + 1, below
        bound, tickets = branch.bound, self._tickets
        up = Branch(bound, next(tickets), lower, branch.upper, (1, column, below + 1 - value))
        down = Branch(bound, next(tickets), branch.lower, upper, (0, column, value - below))
        first, second = (down, up) if value - below <= WHOLE else (up, down)
        heapq.heappush(self._waiting, second)
        if dive:
            self._next = first
        else:
            heapq.heappush(self._waiting, first)
