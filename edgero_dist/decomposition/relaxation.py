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
from edgero_dist.decomposition.objectives import WorstCost
from edgero_dist.decomposition.separation import Effort, Guarantee, Separator
from edgero_dist.decomposition.stabilisation import InnerPoint, with_capacity
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.recourse import FEASIBILITY

PRECISE = 1e-10


class Relaxed(NamedTuple):
    """What is known of a branch."""

    bound: float
    """In $."""
    inner: Floats | None
    is_plan: bool = False
    """Whether the inner point is whole, and as good as the bound."""
    is_precise: bool = False


class Relaxation:
    def __init__(
        self, master: Master, objective: WorstCost, guarantees: list[Guarantee], tolerance: float
    ) -> None:
        self._master, self._objective, self._guarantees = master, objective, guarantees
        self._tolerance, self._settings = tolerance, master.settings
        failing = (each.recourse for each in guarantees if each.recourse.adversary.failures)
        self._on_mean_failure = [Guarantee(master, each, on_mean_failure=True) for each in failing]
        self.has_many_sites = False
        """Set once an LP places more than `few_sites`. That call of `solve` then ends at once."""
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
            if whole_rounds > self._settings.most_whole_rounds:
                raise SolverError("the cuts on one branch do not converge")
            if report:
                report(bound)
            outer = master.values
            few = outer.item(master.count) <= self._settings.few_sites + WHOLE
            if not (few or self.has_many_sites):
                self.has_many_sites = True
                break
            whole = all(abs(value - round(value)) <= WHOLE for value in outer[self._whole].tolist())
            precise = whole and few and whole_rounds < self._settings.precise_rounds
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
            effort = self._effort(point, whole, converged, is_first=cutoff == math.inf)
            cost = self._separate(point, whole, effort, gap if apart is None else gap / 4)
            if apart is not None and cost < math.inf:  # earlier cuts may know of a worse scenario
                point[master.eta] = max(point[master.eta], master.least_eta(point))
                cost = master.objective(point)
            inner.update(point, cost, master.cuts_added > before, is_same=converged)

            if master.cuts_added > before:
                bound = master.solve(cutoff * (1 + self._tolerance) if precise else cutoff)
            elif apart is None:  # nothing cuts off the LP's solution
                return Relaxed(bound, point, whole, precise)
            else:
                master.deadline.check()
        return Relaxed(bound, inner.point)

    def _best_sized(self, outer: Floats) -> Floats | None:
        """With one scenario, a single routing finds a new placement's best capacity."""
        separator = self._objective.separator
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

    def _effort(self, point: Floats, whole: bool, thorough: bool, is_first: bool) -> Effort:
        master, sites = self._master, point.item(self._master.count)
        if thorough:  # an exact search comes next, and is far dearer than any climb
            batch = self._settings.batch_size(len(master.recourse.busiest), round(sites))
            climbs = min(batch, len(point)) if is_first else len(point)  # a first plan is urgent
            return Effort(scenarios=climbs, seeds=climbs, steps=3)
        if master.failures or sites <= self._settings.few_sites:
            return Effort(scenarios=3 * (1 + master.failures) if whole else 2)
        return Effort(scenarios=6 if whole else 4, seeds=1)

    def _separate(self, point: Floats, whole: bool, effort: Effort, gap: float) -> float:
        """Run a round at a point. Set its η and return its cost, or inf if it has a breach."""
        master, objective = self._master, self._objective
        least = gap / master.recourse.dollars if master.recourse.dollars else math.inf
        cost = self._cut(point, objective.separator, self._guarantees, effort, whole, least)
        if master.failures and not whole:
            mean = objective.mean_failure, self._on_mean_failure
            cost = max(cost, self._cut(point, *mean, Effort(1), whole, least))
        if not (whole or objective.mean_failure):
            if not self.has_many_sites:
                objective.separator.separate_placement(
                    self._smoothed(master.routes_at(point)[0]), least
                )
            elif objective.separator.is_certain:
                objective.separator.separate_placement(master.routes_at(point)[0], least)
        if cost == math.inf:
            return cost
        point[master.eta] = cost
        return master.objective(point)

    def _cut(
        self,
        point: Floats,
        costing: Separator | None,
        guarantees: list[Guarantee],
        effort: Effort,
        whole: bool,
        least: float,
    ) -> float:
        """Cut off the LP's solution by what is found at a point. Returns its η, or inf at a breach.

        `least` is the violation that makes a cut on η worth adding.
        """
        master, breach = self._master, FEASIBILITY / 10 if whole else self._settings.rough_breach
        breaches = sum(each.is_short(point, effort, breach) for each in guarantees)
        if breaches and whole:
            return math.inf
        cost = point.item(master.eta) + costing.separate(point, effort, least) if costing else 0.0
        for each in guarantees:
            is_paid = each.recourse is master.recourse
            # A further guarantee nearly always implies that the paid scenarios are on time.
            if not is_paid or (each.recourse.may_be_late(cost) and (whole or len(guarantees) == 1)):
                breaches += each.is_late(point, effort, breach)
        return math.inf if breaches else cost

    def _smoothed(self, placed: Floats) -> Floats:
        """Return a running mean of z, which damps the zigzag of Kelley's method."""
        if self._mean_placed is not None:
            placed = (placed + self._mean_placed) / 2
            placed[placed < self._settings.least_mean_z] = 0.0
        self._mean_placed = placed
        return placed
