"""Solve one branch's relaxation by rounds of cuts.

With few sites placed, cuts are taken at the LP's solution itself (Kelley's method). With many,
those solutions zigzag, and cuts taken at them are soon useless. Cuts are then taken part of the way
from an *inner* point, the best seen, to the LP's *outer* one: in-out stabilisation.

The LP's value is a proven bound. The inner point's cost estimates the relaxation's optimum from
above, which tells when more rounds would gain little.
"""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.decomposition.inner_points import (
    at_placement,
    between,
    moved_within,
    with_capacity,
)
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.separation import Effort, MeanFailureSeparator, Separators
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.problem.arrays import Floats

FEW_SITES = 8
"""Up to so many placed sites, Kelley's method is as quick as in-out, and ends at a vertex."""
PRECISE = 1e-10
_PRECISE_ROUNDS = 25
"""A placement of few sites gets this many rounds to reach full precision."""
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

    def solve(self, branch: Branch, cutoff: float, rounds: int) -> Relaxed:
        """Cut until the bound reaches `cutoff`, a plan is found, or splitting would gain more.

        `rounds` limits the rounds at fractional solutions.
        """
        master, inner, estimate = self._master, None, math.inf
        master.restrict(branch.lower, branch.upper)
        if branch.start is not None and self.has_many_sites:
            inner = moved_within(master, branch.start, branch.lower, branch.upper)
        sized: list[float] = []
        whole_rounds, found_cut, was_thorough = 0, True, False
        bound = master.solve(cutoff)
        while bound < cutoff:
            outer = master.values
            few = outer.item(master.count) <= FEW_SITES + WHOLE
            if not (few or self.has_many_sites):
                self.has_many_sites = True
                break
            decisions = outer[self._whole].tolist()
            whole = all(abs(value - round(value)) <= WHOLE for value in decisions)
            precise = whole and few and whole_rounds < _PRECISE_ROUNDS
            whole_rounds, rounds = whole_rounds + whole, rounds - (not whole)
            gap = bound * PRECISE if precise else self._gap_worth_a_round(bound, cutoff, whole)

            stabilised = (self.has_many_sites and not (whole and few)) or estimate - bound <= gap
            if inner is None or not stabilised:
                inner, estimate = outer.copy(), math.inf
            elif whole and np.abs(inner[self._whole] - decisions).max() > 2 * WHOLE:
                inner, estimate = at_placement(master, inner, outer), math.inf
            converged = estimate - bound <= gap
            if not whole and (converged or rounds < 0):
                break
            if converged and was_thorough:
                return Relaxed(bound, inner, True, precise)

            # After a round that found no cut, the way to the outer point is free.
            at_outer = not converged and not (stabilised and found_cut)
            point = (outer if at_outer else inner).copy()
            if not (at_outer or converged):
                point = between(master, inner, outer)
            before, was_thorough = master.cuts_added, converged
            if whole and self.separators.cost.is_certain and decisions != sized and not converged:
                # With one scenario, routing finds a placement's best capacity in a single step.
                sized, loads = (
                    decisions,
                    self.separators.cost.separate_placement(master.routes_at(outer)[0]),
                )
                if (fitted := with_capacity(master, outer, loads)) is not None:
                    point, at_outer = fitted, False
            cost = self._separate(point, whole, converged, gap if at_outer else gap / 4)
            found_cut = master.cuts_added > before
            if converged:
                estimate = max(estimate, cost)
            elif cost < estimate or not found_cut:
                inner, estimate = point, cost
            if found_cut:
                bound = master.solve(cutoff * (1 + self._tolerance) if precise else cutoff)
            elif at_outer:
                return Relaxed(bound, point, whole, precise)
        return Relaxed(bound, inner)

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
