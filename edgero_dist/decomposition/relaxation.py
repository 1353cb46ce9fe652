"""Solve one branch's relaxation by rounds of cuts, with in-out stabilisation.

The LP's solutions zigzag, and cuts taken at them are soon useless. So cuts are taken part of the
way from the *inner* point, the best seen, to the LP's *outer* one (Ben-Ameur and Neto; Fischetti,
Ljubić and Sinnl). The LP's value is a proven bound. The inner point's is an estimate of the
relaxation's optimum from above, which tells when more rounds would gain little.
"""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.separation import MeanFailureSeparator, Separators
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.decomposition.tuning import T
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.problem.arrays import Floats

PRECISE = 1e-10
_PRECISE_ROUNDS = 25
"""A placement of few sites gets this many rounds to reach full precision."""


class Relaxed(NamedTuple):
    """What is known of a branch, in $."""

    bound: float
    inner: Floats | None
    estimate: float = math.inf
    """The inner point's cost over the scenarios tried; inf if it is not known to be feasible."""
    is_plan: bool = False
    """Whether the inner point is whole, and as good as the bound."""
    is_precise: bool = False


class Relaxation:
    def __init__(
        self,
        master: Master,
        recourse: Recourse,
        costing: Adversary,
        first: Floats,
        tolerance: float,
    ) -> None:
        self._master, self._tolerance, self._dollars = master, tolerance, recourse.dollars
        self.separators = Separators(master, recourse, costing, first)
        self._mean_failure = (
            Separators(master, recourse, costing, first, MeanFailureSeparator)
            if costing.failures
            else None
        )
        self.is_small = True
        self._whole = np.flatnonzero(master.is_whole)
        self.rounds = 0
        self._smoothed = None

    def solve(self, branch: Branch, cutoff: float, rounds: int) -> Relaxed:
        """Cut until the bound reaches `cutoff`, a plan is found, or splitting would gain more.

        `rounds` limits the rounds at fractional solutions.
        """
        master = self._master
        master.restrict(branch.lower, branch.upper)
        inner, estimate, whole_rounds, missed, was_thorough = None, math.inf, 0, False, False
        if branch.start is not None and not self.is_small:
            inner = self._moved(branch.start, branch.lower, branch.upper)
        bound = master.solve(cutoff)
        while bound < cutoff:
            outer = master.values
            if self.is_small and outer[master.count] > T.small:
                self.is_small = False
                break
            rounded = np.rint(outer[self._whole])
            whole = bool(np.abs(outer[self._whole] - rounded).max(initial=0.0) <= WHOLE)
            few = whole and outer[master.count] <= T.few
            precise = few and whole_rounds < _PRECISE_ROUNDS
            whole_rounds, rounds = whole_rounds + whole, rounds - (not whole)
            gap = bound * (PRECISE if precise else self._tolerance / (8 if whole else 4))
            if not whole and cutoff < math.inf:  # far from the cutoff, splitting gains more
                gap = max(gap, T.frac * (cutoff - bound) / (1 + T.frac))
            if few or self.is_small or inner is None:
                inner, estimate = outer.copy(), math.inf
            elif whole and np.abs(inner[self._whole] - rounded).max() > WHOLE:
                inner, estimate = self._at_placement(inner, outer), math.inf
            converged = estimate - bound <= gap
            if not whole and (converged or rounds < 0):
                break
            if converged and was_thorough:
                return Relaxed(bound, inner, estimate, True)

            point = inner.copy() if converged else self._between(inner, outer, missed)
            is_outer = np.array_equal(point, outer)
            before, was_thorough = master.cuts_added, converged
            value = self._separate(
                point, whole, converged, gap if few or self.is_small else gap / 4
            )
            missed = master.cuts_added == before
            if converged:
                estimate = max(estimate, value)
            elif value < estimate or missed:
                inner, estimate = point, value
            if not missed:
                bound = master.solve(cutoff * (1 + self._tolerance) if precise else cutoff)
            elif is_outer:  # no cut can tell this point from the optimum
                return Relaxed(bound, point, value, whole, precise)
        return Relaxed(bound, inner, estimate)

    def _separate(self, point: Floats, whole: bool, thorough: bool, gap: float) -> float:
        """Run a round at a point, set its η, and return its cost."""
        master, placed = self._master, point.item(self._master.count)
        self.rounds += 1
        if thorough:
            effort = len(point), len(point), 4
        elif placed <= T.few or self._mean_failure:
            effort = (T.fw if whole else 2), 0, T.fsteps
        else:
            effort = (T.wwidth if whole else T.width), T.seeds, T.steps
        least = gap / self._dollars if self._dollars else math.inf
        cost = self.separators.separate(point, effort, whole, least)
        if not whole and (self.is_small and not (self._mean_failure and T.nofr) or self.separators.cost._is_certain):
            placed = master.routes_at(point)[0]
            if self.is_small:
                placed = self._smoothed = placed if self._smoothed is None else (self._smoothed + placed) / 2 * (self._smoothed + placed > .006)
            self.separators.cost.separate_placement(placed, 0)
        if self._mean_failure and not whole:
            cost = max(cost, self._mean_failure.separate(point, (1, 0, 1), whole, least))
        if cost == math.inf:
            return cost
        point[master.eta] = cost
        return master.objective(point)

    def _between(self, inner: Floats, outer: Floats, missed: bool) -> Floats:
        """Return where to separate. After a round that found no cut, that is the LP's solution."""
        if missed or np.array_equal(inner, outer):
            return outer.copy()
        master, point = self._master, inner + T.alpha * (outer - inner)
        # Sites fade out geometrically. Dropping them early keeps the routings small.
        faded = np.flatnonzero((point[master.sites] < T.tiny) & (outer[master.sites] <= WHOLE))
        if point[faded].any():
            lower, upper = point.copy(), point.copy()
            lower[faded] = upper[faded] = 0.0
            return self._moved(point, lower, upper)
        return point

    def _at_placement(self, inner: Floats, outer: Floats) -> Floats:
        """Give the inner point the outer's whole-number decisions, if it then meets every row."""
        master = self._master
        lower = np.where(master.is_whole, np.rint(outer), master.lower)
        point = self._moved(inner, lower, np.where(master.is_whole, lower, master.upper))
        return point if master.admits(point) else outer.copy()

    def _moved(self, point: Floats, lower: Floats, upper: Floats) -> Floats:
        """Move a point's z within bounds. Sites keep their sizes, and share any capacity lost."""
        master, moved = self._master, point.copy()
        sites, limit = master.sites, master.stage.limit
        z, y = moved[sites], moved[master.purchases]
        edge, total = y[sites], y.sum()
        sizes = np.divide(edge, z, out=limit[sites] / 2, where=z > WHOLE)
        z[:] = np.clip(z, lower[sites], upper[sites])
        edge[:] = np.minimum(sizes, limit[sites]) * z
        spare, lost = limit[sites] * z - edge, total - y.sum()
        if lost < 0:
            y *= total / y.sum()
        elif spare.sum() > lost:
            edge += spare * (lost / spare.sum())
        else:
            edge += spare
            y[sites.stop :] += lost - spare.sum()
        moved[master.count] = z.sum()
        return np.where(master.is_whole, np.clip(moved, lower, upper), moved)
