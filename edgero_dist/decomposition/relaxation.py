"""Solve one branch's relaxation by rounds of cuts.

With few sites placed, cuts are taken at the LP's solution itself (Kelley's method), and with many
they are stabilised. The LP's value is a proven bound. The cost of the best point seen is an
estimate from above, which tells when more rounds would gain little.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.separation import Effort, MeanFailureSeparator, Separators
from edgero_dist.decomposition.stabilisation import InnerPoint, with_capacity
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.recourse import Recourse

FEW_SITES = 8
"""Up to so many placed sites, Kelley's method is as quick as in-out, and ends at a vertex."""
PRECISE = 1e-10
_PRECISE_ROUNDS = 25
"""A placement of few sites gets this many rounds to reach full precision."""
_MOST_WHOLE_ROUNDS = 5000
"""Hundreds may be needed with many sites. More means that rounding undoes each round's cuts."""
_FADED = 0.003
"""A running mean of z below this counts as zero, which keeps the routings small."""


class Relaxed(NamedTuple):
    """What is known of a branch."""

    bound: float
    """In $."""
    inner: Floats | None
    is_plan: bool = False
    """Whether the inner point is whole, and as good as the bound."""
    is_precise: bool = False


class Relaxation:
    """No scenario of `costing` may cost more than η should, and `first` is one of them."""

    def __init__(
        self,
        master: Master,
        recourse: Recourse,
        costing: Adversary,
        first: Floats,
        tolerance: float,
    ) -> None:
        self._master, self._tolerance, self._dollars = master, tolerance, recourse.dollars
        self._failures = costing.failures
        self.separators = Separators(master, recourse, costing, first)
        self._mean_failure = (
            Separators(master, recourse, costing, first, MeanFailureSeparator)
            if costing.failures
            else None
        )
        self.has_many_sites = False
        """Set once an LP places more than `FEW_SITES`. That call of `solve` then ends at once."""
        self._whole = np.flatnonzero(master.is_whole)
        self._mean_placed: Floats | None = None
        self._sized: list[float] = []

    def solve(
        self,
        branch: Branch,
        cutoff: float,
        rounds: int,
        report: Callable[[float], None] | None = None,
    ) -> Relaxed:
        """Cut until the bound reaches `cutoff`, a plan is found, or splitting would gain more.

        `rounds` limits the rounds at fractional solutions. `report` is told each round's bound.
        """
        master = self._master
        master.restrict(branch.lower, branch.upper)
        inner = InnerPoint(master, branch if self.has_many_sites else branch._replace(start=None))
        whole_rounds, was_thorough, self._sized = 0, False, []
        bound = master.solve(cutoff)
        while bound < cutoff:
            master.deadline.check()
            if whole_rounds > _MOST_WHOLE_ROUNDS:
                raise SolverError("the cuts on one branch do not converge")
            if report:
                report(bound)
            outer = master.values
            few = outer.item(master.count) <= FEW_SITES + WHOLE
            if not (few or self.has_many_sites):
                self.has_many_sites = True
                break
            whole = all(abs(value - round(value)) <= WHOLE for value in outer[self._whole].tolist())
            precise = whole and few and whole_rounds < _PRECISE_ROUNDS
            whole_rounds, rounds = whole_rounds + whole, rounds - (not whole)
            gap = bound * PRECISE if precise else self._gap_worth_a_round(bound, cutoff, whole)

            best = inner.follow(
                outer, whole, self.has_many_sites and not (whole and few), bound + gap
            )
            converged = inner.cost <= bound + gap
            if not whole and (converged or rounds < 0):
                break
            if converged and was_thorough:
                return Relaxed(bound, best, True, precise)

            before, was_thorough = master.cuts_added, converged
            apart = best.copy() if converged else self._best_sized(outer) if whole else None
            apart = inner.toward(outer) if apart is None else apart
            point = outer.copy() if apart is None else apart
            cost = self._separate(point, whole, converged, gap if apart is None else gap / 4)
            if apart is not None and cost < math.inf:  # earlier cuts may know of a worse scenario
                point[master.eta] = max(point[master.eta], master.least_eta(point))
                cost = master.objective(point)
            inner.update(point, cost, master.cuts_added > before, is_same=converged)

            if master.cuts_added > before:
                bound = master.solve(cutoff * (1 + self._tolerance) if precise else cutoff)
            elif apart is None:  # nothing cuts off the LP's solution
                return Relaxed(bound, point, whole, precise)
        return Relaxed(bound, inner.point)

    def _best_sized(self, outer: Floats) -> Floats | None:
        """With one scenario, a single routing finds a new placement's best capacity."""
        separator = self.separators.cost
        if not separator.is_certain or (decisions := outer[self._whole].tolist()) == self._sized:
            return None
        self._sized, capacity = (
            decisions,
            separator.separate_placement(self._master.routes_at(outer)[0]),
        )
        return with_capacity(self._master, outer, capacity)

    def _gap_worth_a_round(self, bound: float, cutoff: float, whole: bool) -> float:
        """Return a gap in $ that leaves most of the tolerance to the proof of a plan's cost."""
        if whole:
            return bound * self._tolerance / 8
        # Far from the cutoff the branch will be split anyway, and splitting gains more.
        return max(bound * self._tolerance / 4, (cutoff - bound) / 3 if cutoff < math.inf else 0.0)

    def _separate(self, point: Floats, whole: bool, thorough: bool, gap: float) -> float:
        """Run a round at a point. Set its η and return its cost, or inf if it has a breach."""
        master, separators = self._master, self.separators
        if thorough:  # an exact search comes next, and is far dearer than any climb
            effort = Effort(scenarios=len(point), seeds=len(point), steps=3)
        elif self._failures or point.item(master.count) <= FEW_SITES:
            effort = Effort(scenarios=3 * (1 + self._failures) if whole else 2)
        else:
            effort = Effort(scenarios=6 if whole else 4, seeds=1)
        least = gap / self._dollars if self._dollars else math.inf
        cost = separators.separate(point, effort, whole, least)
        if self._mean_failure and not whole:
            cost = max(cost, self._mean_failure.separate(point, Effort(1), whole, least))
        elif not whole and not self.has_many_sites:
            separators.cost.separate_placement(self._smoothed(master.routes_at(point)[0]))
        elif not whole and separators.cost.is_certain:
            separators.cost.separate_placement(master.routes_at(point)[0])
        if cost == math.inf:
            return cost
        point[master.eta] = cost
        return master.objective(point)

    def _smoothed(self, placed: Floats) -> Floats:
        """Return a running mean of z, which damps the zigzag of Kelley's method."""
        if self._mean_placed is not None:
            placed = (placed + self._mean_placed) / 2
            placed[placed < _FADED] = 0.0
        self._mean_placed = placed
        return placed
