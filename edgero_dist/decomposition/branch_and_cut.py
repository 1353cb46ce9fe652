"""Branch-and-Benders-cut with scenario generation: the main loop.

One branch-and-bound tree over placements serves the whole solve. In each branch:

1. Rounds of Benders cuts, from scenarios that a quick ascent finds, bound its cost from below.
2. If the relaxation is fractional, the branch is split.
3. If it is a plan, one exact search looks for a scenario that breaks it, and another for the
   costliest. A scenario that the cuts had missed joins them, and the branch is solved again.

The lower bound is the least over all branches. The upper bound is a plan's proven worst case.
That proof is the dearest step, so it goes only as far as is needed: a branch waits in the tree
with its half-proven plan until no other branch promises less.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.decomposition.diving import dive, rounded_up
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.relaxation import PRECISE, Relaxation
from edgero_dist.decomposition.stabilisation import every_site_placed
from edgero_dist.decomposition.tree import Branch, Tree
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.price_driver import Finding
from edgero_dist.worst_case.recourse import Recourse

_ROUNDS, _ROUNDS_WITH_FAILURES, _ROOT_ROUNDS = 3, 1, 300
"""Rounds of cuts at fractional solutions before a split. With failures the relaxation is too weak
to be worth more. With many sites the root is solved to the end, as all branches use its cuts."""
_URGENT_PROOF = 20
"""While the best plan's proof is the greater part of the gap, it may take so many routings for each
of the tree's. Otherwise it takes one for one."""
_DIVING_SHARE = 0.15
"""Of all routings, how many go to dives after the first."""


class BranchAndCut:
    """Minimise payment + the worst routing cost, over plans that serve every scenario.

    A subclass may count the routing cost otherwise, by overriding the next four methods.
    """

    certifies = True
    """Whether the scenarios are the instance's own set, so that a plan's proof certifies it."""

    def cost_scenarios(self) -> tuple[Adversary, Floats]:
        """Return scenarios none of which costs more than η should, and one to start with."""
        return self.recourse.adversary, self.recourse.busiest

    def find_breach(self, check: PlanProof, point: Floats) -> Finding | None:
        """Return a scenario that breaks a plan, if there is one."""
        return check.find_breach()

    def search_cost(self, check: PlanProof, point: Floats) -> Iterator[Finding]:
        """Yield ever closer bounds on what η should be for a plan."""
        return check.bound_cost(self.relaxation.separators.cost.worst_at(point))

    def cut_off(self, candidate: Candidate) -> bool:
        """Add a cut for the cost that a candidate's search found, and return whether it is new."""
        return self.relaxation.separators.cost.adopt(candidate.point, candidate.found)

    def __init__(self, recourse: Recourse, bounds: Pass) -> None:
        stage = FirstStage(recourse.instance, recourse.uncertainty.busiest, bounds.money_unit)
        self.recourse, self.bounds, self.deadline = recourse, bounds, bounds.deadline
        self.master = master = Master(stage, recourse, self.deadline)
        self.relaxation = Relaxation(master, recourse, *self.cost_scenarios(), bounds.tolerance)
        self._tree = Tree(Branch(0.0, master.lower, master.upper))
        self.restart_from: Floats | None = None
        """An inner point, set when the cuts change in kind. Splits made on the former ones would
        only multiply the work, so the tree then starts again."""
        self._best: Candidate | None = None
        """The plan with the least estimate, which may not have the least proven cost yet."""
        self._is_site = np.arange(len(master.upper)) < master.sites.stop
        self._proving = self._diving = 0
        """Routings spent on each. Effort is shared out by such counts, never by the clock."""

    def solve(self) -> None:
        tree, bounds = self._tree, self.bounds
        while branch := tree.take(bounds.cutoff):
            self.deadline.check()
            try:
                if branch.candidate is None:
                    self._explore(branch)
                else:
                    self._prove(branch, branch.candidate)
            except SolverError:  # the bound that it came with still holds, and others may beat it
                tree.close(branch.bound)
            self._raise_lower()
            if self.relaxation.has_many_sites and self.restart_from is None:
                self._dive_now_and_then()
            self._tighten_best_plan()
            if self.restart_from is not None:
                tree.restart(self.restart_from)
                self.restart_from = None

    def _explore(self, branch: Branch) -> None:
        """Step 1, and whichever step follows from it."""
        tree, bounds = self._tree, self.bounds
        cutoff, had_many_sites = self._hoped_cutoff(branch), self.relaxation.has_many_sites
        if self.recourse.adversary.failures:
            relaxed = self.relaxation.solve(branch, cutoff, _ROUNDS_WITH_FAILURES)
        elif had_many_sites and not branch.bound:
            cutoff = math.inf
            relaxed = self.relaxation.solve(branch, cutoff, _ROOT_ROUNDS, self._raise_lower)
        else:
            relaxed = self.relaxation.solve(branch, cutoff, _ROUNDS)
        if self.relaxation.has_many_sites and not had_many_sites:
            self._turn_to_many_sites(branch._replace(bound=max(relaxed.bound, branch.bound)))
            return
        tree.update_pseudocosts(branch, min(relaxed.bound, bounds.upper))
        branch = Branch(max(relaxed.bound, branch.bound), branch.lower, branch.upper, relaxed.inner)
        self._raise_lower(branch.bound)
        if relaxed.is_plan:
            self._check(branch, relaxed.is_precise)
        elif relaxed.bound >= bounds.cutoff:
            tree.close(relaxed.bound)
        elif relaxed.bound >= cutoff:
            tree.put(branch)
        else:
            self._split(branch, relaxed.bound)

    def _raise_lower(self, in_hand: float = math.inf) -> None:
        """`in_hand` is the bound of the branch that is out of the tree."""
        self.bounds.raise_lower(min(in_hand, self._tree.bound))

    def _turn_to_many_sites(self, branch: Branch) -> None:
        """Start again, with stabilised cuts. The root may then take long, so get a plan first."""
        self._tree.put(branch)
        if self._best is None:
            placement = rounded_up(self.master, branch)
            if leaf := dive(self.master, self.relaxation, placement, math.inf):
                self._explore(leaf)
        self.restart_from = every_site_placed(self.master)

    def _hoped_cutoff(self, branch: Branch) -> float:
        """Return the bound at which a branch can wait: it is closed if the best estimate holds."""
        if self._best is None:
            return self.bounds.cutoff
        margin = self.bounds.tolerance / 4
        hoped = max(self._best.estimate * (1 - margin), branch.bound * (1 + margin))
        return min(self.bounds.cutoff, hoped + self.bounds.noise)

    def _split(self, branch: Branch, lp_bound: float) -> None:
        """Step 2. Until there is a plan, the side that places a site goes first."""
        master, tree, values = self.master, self._tree, self.master.values
        if self._best is not None:
            costs = master.reduced_costs()
            branch = tree.fix_by_reduced_cost(branch, lp_bound, costs, self.bounds.cutoff)
        column = tree.choose(values, self._is_site)
        count_is_open = branch.lower[master.count] < branch.upper[master.count]
        if column is None:
            column = tree.choose(values, master.is_whole)
        elif count_is_open and self.recourse.adversary.failures:
            column = master.count  # the cuts on the mean failure need a limit on it
        assert column is not None
        awaits_dive = self.relaxation.has_many_sites and not self._diving
        tree.split(branch, column, values.item(column), self._best is None and not awaits_dive)

    def _check(self, branch: Branch, is_precise: bool) -> None:
        """Step 3, on the plan at the branch's inner point. This is one iteration in the results."""
        point, gap = branch.start, self.bounds.tolerance * branch.bound / 2
        assert point is not None
        check = PlanProof(self.recourse, self.master.plan(point), gap, self.deadline)
        if self._cut_off_without_dear_routes(check.plan, point, gap):
            self._solve_again(branch, True)
        elif breach := self.find_breach(check, point):
            self._solve_again(branch, self.relaxation.separators.adopt_breach(point, breach))
        else:
            search = self.search_cost(check, point)
            candidate = Candidate(check, point, search, self.bounds, self.certifies)
            self._proving += candidate.found.work
            self._prove(branch, candidate, is_precise)
        self.bounds.end_iteration()

    def _cut_off_without_dear_routes(self, plan: Plan, point: Floats, gap: float) -> bool:
        """Beside dear routes the exact search is slow, so first try its answer with them closed.

        The plan gets a trace more capacity, or the search would stop at the trace that it drops.
        """
        if (closed := self.bounds.restriction) is None or self.recourse.uncertainty.is_plain_hull:
            return False
        recourse = Recourse(
            closed, closed.uncertainty, closed.site_failures, self.bounds.money_unit
        )
        more = 1 + self.bounds.tolerance
        wider = Plan(plan.placed, plan.vcpus * more, plan.cloud_vcpus * more)
        check = PlanProof(recourse, wider, gap, self.deadline)
        if (found := check.find_breach()) is None:
            for found in check.bound_cost():
                self.deadline.check()
                if check.in_dollars(found.value) >= self.bounds.cutoff * more:
                    break
        assert found is not None
        failed = np.zeros(len(self.recourse.dearest), bool)
        failed[: len(plan.placed)] = found.failed[: len(plan.placed)]
        return self.relaxation.separators.cost.adopt(point, replace(found, failed=failed))

    def _prove(self, branch: Branch, candidate: Candidate, is_precise: bool = False) -> None:
        """Tighten a plan's proof until it closes the branch, or another branch promises less."""
        bounds, tree = self.bounds, self._tree
        while True:
            if self._is_refuted(branch, candidate, is_precise) and self.cut_off(candidate):
                self._solve_again(branch._replace(candidate=None), True)
            elif branch.bound >= bounds.cutoff or candidate.has_ended:
                tree.close(branch.bound)
            elif branch.bound > tree.bound:
                tree.put(branch._replace(candidate=candidate))
            else:
                self._advance(candidate)
                continue
            break
        if self._best is None or candidate.estimate < self._best.estimate:
            self._best = candidate

    def _is_refuted(self, branch: Branch, candidate: Candidate, is_precise: bool) -> bool:
        """Whether a plan's search has found a scenario that is worth a new plan.

        That would start the search afresh, so it must be a fair share of what is still unproven.
        Up to 0.4 of the tolerance can be let go, as the search itself stops within 0.5.
        """
        missed, unproven = candidate.estimate - branch.bound, candidate.proven - candidate.estimate
        if is_precise and unproven <= PRECISE * branch.bound:
            return missed > 2 * PRECISE * branch.bound
        return missed > max(0.4 * self.bounds.tolerance * branch.bound, unproven / 4)

    def _solve_again(self, branch: Branch, has_new_cut: bool) -> None:
        """Without a new cut the LP would give the same plan, so rounding has had the last word."""
        if has_new_cut:
            self._tree.put(branch, ahead=True)
        else:
            self._tree.close(branch.bound)

    def _advance(self, candidate: Candidate) -> None:
        self.deadline.check()
        before = candidate.found.work
        candidate.advance()
        self._proving += max(candidate.found.work - before, 1)

    def _tighten_best_plan(self) -> None:
        """Keep the best plan's proof in step with the tree, for a good answer at any moment."""
        best, bounds = self._best, self.bounds
        while best and not best.has_ended:
            unproven, unexplored = bounds.upper - best.estimate, best.estimate - bounds.lower
            share = _URGENT_PROOF if unproven > unexplored else 1
            if unproven <= max(unexplored, bounds.tolerance * best.estimate) / 2:
                return
            if self._proving >= share * self.relaxation.separators.routings:
                return
            self._advance(best)

    def _dive_now_and_then(self) -> None:
        """Dive from the most promising branch. The dive's end is one more branch of the tree."""
        separators, start = self.relaxation.separators, self._tree.best
        before = separators.routings
        if start is None or start.candidate or start.bound >= self.bounds.cutoff:
            return
        if self._diving <= _DIVING_SHARE * before:
            if leaf := dive(self.master, self.relaxation, start, self._hoped_cutoff(start)):
                self._explore(leaf)
            self._diving += separators.routings - before + 1
