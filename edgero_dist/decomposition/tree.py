"""The branches of the search over whole-number decisions, and how to split one."""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.search_settings import TUNED, SearchSettings

WHOLE = 1e-9
"""Distance from a whole number that counts as none."""


class Branch(NamedTuple):
    """Bounds on the master's columns, and a lower bound in $ on any plan within them."""

    bound: float
    lower: Floats
    upper: Floats
    start: Floats | None = None
    """A good point nearby, to stabilise the cuts."""
    origin: tuple[int, int, float] | None = None
    """The split that made it: side, column, and how far that moved the column."""
    candidate: Candidate | None = None
    """Its best plan, if only that plan's proof keeps it open."""


class Tree:
    """The open branches. The one with the least bound goes first, unless one is put ahead."""

    def __init__(self, root: Branch, settings: SearchSettings = TUNED) -> None:
        self._root, self._settings, self._tickets = root, settings, count()
        self._next: Branch | None = root
        self._waiting: list[tuple[float, int, Branch]] = []
        self._closed = math.inf
        self._gains, self._tries = np.zeros((2, 2, len(root.upper)))

    def part(self, root: Branch) -> "Tree":
        """Return a tree within this one. It shares the pseudocosts, and proves no higher bound."""
        part = Tree(root, self._settings)
        part._closed, part._gains, part._tries = self.bound, self._gains, self._tries
        return part

    def restart(self, start: Floats) -> None:
        self._next, self._waiting, self._closed = self._root._replace(start=start), [], math.inf
        self._gains[:] = self._tries[:] = 0.0

    @property
    def best(self) -> Branch | None:
        """The waiting branch with the least bound."""
        return self._waiting[0][2] if self._waiting else None

    @property
    def bound(self) -> float:
        """The least bound of all plans outside the branch in hand."""
        waiting = self._waiting[0][0] if self._waiting else math.inf
        return min(self._closed, waiting, self._next.bound if self._next else math.inf)

    def take(self, cutoff: float) -> Branch | None:
        """Return the next branch that could hold a plan below `cutoff`."""
        branch, self._next = self._next, None
        if branch is None and self._waiting and self._waiting[0][0] < cutoff:
            return heapq.heappop(self._waiting)[2]
        return branch

    def put(self, branch: Branch, ahead: bool = False) -> None:
        if ahead and self._next is None:
            self._next = branch
        else:
            heapq.heappush(self._waiting, (branch.bound, next(self._tickets), branch))

    def close(self, bound: float) -> None:
        self._closed = min(self._closed, bound)

    def update_pseudocosts(self, branch: Branch, bound: float) -> None:
        """Note how much the split that made a branch raised its bound."""
        if branch.origin is not None and bound < math.inf:
            side, column, moved = branch.origin
            self._gains[side, column] += max(bound - branch.bound, 0.0) / max(
                moved, self._settings.least_move
            )
            self._tries[side, column] += 1

    def choose(self, values: Floats, allowed: Flags) -> int | None:
        """Return the fractional column whose two sides promise the greatest gains, if any."""
        part = values % 1
        score = part * (1 - part)
        fractional = np.flatnonzero(allowed & (score > WHOLE / 2))
        if not len(fractional):
            return None
        score, gains, tries = score[fractional], self._gains * allowed, self._tries * allowed
        if gains.any(axis=1).all():
            mean = gains.sum(axis=1, keepdims=True) / tries.sum(axis=1, keepdims=True)
            prior = self._settings.pseudocost_prior
            score *= ((gains / mean + prior) / (tries + prior)).prod(axis=0)[fractional]
        return fractional.item(score.argmax())

    def fix_by_reduced_cost(
        self, branch: Branch, lp_bound: float, reduced_costs: Floats, cutoff: float
    ) -> Branch:
        """Fix each whole-number column at its bound where one step off it would pass `cutoff`.

        Reduced costs add to their own LP's value. The branch's bound may be higher, if it came
        from cuts that have since been dropped.
        """
        stepped = lp_bound + np.abs(reduced_costs)
        hopeless = (stepped >= cutoff) & (branch.upper > branch.lower)
        if not hopeless.any():
            return branch
        self.close(float(stepped[hopeless].min()))
        lower = np.where(hopeless & (reduced_costs < 0), branch.upper, branch.lower)
        upper = np.where(hopeless & (reduced_costs > 0), branch.lower, branch.upper)
        return branch._replace(lower=lower, upper=upper)

    def split(self, branch: Branch, column: int, value: float, dive: bool) -> None:
        """Part a column's range just above `value`, or just below it at the range's top."""
        below = min(math.floor(value + WHOLE / 4), branch.upper[column] - 1)
        lower, upper = branch.lower.copy(), branch.upper.copy()
        lower[column], upper[column] = below + 1, below
        up = branch._replace(lower=lower, origin=(1, column, below + 1 - value))
        down = branch._replace(upper=upper, origin=(0, column, value - below))
        first, second = (down, up) if value - below <= WHOLE else (up, down)
        self.put(first, dive)
        self.put(second)
