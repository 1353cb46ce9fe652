"""Branch-and-Benders-cut with scenario generation: the main loop.

One branch-and-bound tree over placements serves the whole solve. In each branch:

1. Rounds of Benders cuts, from scenarios that a quick ascent finds, bound its cost from below.
2. If the relaxation is fractional, the branch is split.
3. If it is a plan, an exact search looks for a scenario that breaks it, and another for the
   costliest. A scenario that the cuts had missed joins them, and the branch is solved again.

The lower bound is the least over all branches. The upper bound is a plan's proven worst case.
That proof is the dearest step, so it goes only as far as is needed: a branch waits in the tree
with its half-proven plan until no other branch promises less.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.decomposition.heuristics import dive
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.plan_check import PlanCheck
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.relaxation import PRECISE, Relaxation, Relaxed
from edgero_dist.decomposition.tree import Branch, Tree
from edgero_dist.decomposition.tuning import T
from edgero_dist.decomposition.worst_case import Finding
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Solution


class BranchAndCut:
    """Minimise payment + the worst routing cost, over plans that serve every scenario."""

    certifies = True
    """Whether the scenarios are the instance's own set, so that a plan's proof certifies it."""

    def __init__(
        self, recourse: Recourse, bounds: Bounds, deadline: Deadline, stage: FirstStage
    ) -> None:
        self.recourse, self.bounds, self.deadline = recourse, bounds, deadline
        self.master = master = Master(stage, recourse, deadline)
        self.relaxation = Relaxation(master, recourse, *self.cost_scenarios(), bounds.tolerance)
        self._tree = Tree(Branch(0.0, master.lower, master.upper))
        self._best: Candidate | None = None
        """The plan with the least estimate, which may not have the least proven cost yet."""
        self._is_site = np.arange(len(master.upper)) < master.sites.stop
        self._proof_work = self._dive_work = self._dives = 0
        self.nodes = 0

    @classmethod
    def solve(cls, recourse: Recourse, parameters: Parameters, deadline: Deadline) -> Solution:
        stage = FirstStage(recourse.instance, recourse.uncertainty.busiest)
        bounds = Bounds(parameters.tolerance, stage.money_unit)
        with suppress(OutOfTimeError):
            cls(recourse, bounds, deadline, stage).run()
            return bounds.solution(finished=True)
        return bounds.solution(finished=False)

    def cost_scenarios(self) -> tuple[Adversary, Floats]:
        """Return scenarios none of which costs more than η should, and one to start with."""
        return self.recourse.adversary, self.recourse.busiest

    def search_cost(self, check: PlanCheck, point: Floats) -> Iterator[Finding]:
        """Yield ever closer bounds on what η should be for a plan."""
        return check.bound_cost(self.relaxation.separators.cost.worst_at(point))

    def cut_off(self, candidate: Candidate) -> None:
        """Add a cut for the cost that a candidate's search has found."""
        self.relaxation.separators.cost.adopt(candidate.point, candidate.found)

    def run(self) -> None:
        tree, bounds = self._tree, self.bounds
        T.last = self
        while branch := tree.take(bounds.cutoff):
            self._explore(branch)
            bounds.raise_lower(min(tree.bound, bounds.upper))
            if not self.relaxation.is_small:
                self._dive_now_and_then()
                self._tighten_best_plan()

    def _explore(self, branch: Branch) -> None:
        if branch.candidate is not None:
            self._prove(branch, branch.candidate)
            return
        self.nodes += 1
        tree, cutoff = self._tree, self._working_cutoff(branch)
        was_small = self.relaxation.is_small
        rounds = T.srounds if was_small else T.rounds if branch.bound else T.root
        if self.recourse.adversary.failures: rounds = T.frounds
        relaxed = self.relaxation.solve(branch, cutoff, rounds)
        if was_small and not self.relaxation.is_small:
            tree.restart(Branch(0.0, self.master.lower, self.master.upper, self._every_site_open()))
            return
        tree.update_pseudocosts(branch, min(relaxed.bound, max(cutoff, self.bounds.upper)))
        branch = Branch(max(relaxed.bound, branch.bound), branch.lower, branch.upper, relaxed.inner)
        self.bounds.raise_lower(min(branch.bound, tree.bound, self.bounds.upper))
        if relaxed.is_plan:
            self._check(branch, relaxed)
        elif relaxed.bound >= self.bounds.cutoff:
            tree.close(relaxed.bound)
        elif relaxed.bound >= cutoff:
            tree.put(branch)
        else:
            self._split(branch)

    def _working_cutoff(self, branch: Branch) -> float:
        """Return the bound at which a branch can wait: it is closed if the best estimate holds."""
        if self._best is None:
            return self.bounds.cutoff
        tolerance = self.bounds.tolerance
        hoped = max(self._best.estimate * (1 - tolerance / 4), branch.bound * (1 + tolerance / 4))
        return min(self.bounds.cutoff, hoped + 1e-13 * self.master.stage.money_unit)

    def _split(self, branch: Branch) -> None:
        master, tree, values = self.master, self._tree, self.master.values
        if self._best is not None:
            branch = tree.fix_by_reduced_cost(branch, master.reduced_costs(), self.bounds.cutoff)
        column = tree.choose(values, self._is_site)
        count_is_open = branch.lower[master.count] < branch.upper[master.count]
        if column is None:
            column = tree.choose(values, master.is_whole)
        elif count_is_open and (
            self.recourse.adversary.failures or (T.count and 0.05 < values[master.count] % 1 < 0.95)
        ):
            column = master.count  # the cuts on the mean failure need a limit on it
        assert column is not None
        diving = self._best is None and (self.relaxation.is_small or self._dives > 0)
        tree.split(branch, column, values.item(column), diving)

    def _check(self, branch: Branch, relaxed: Relaxed) -> None:
        """Run the exact searches on a branch's plan. This is one iteration in the results."""
        master, recourse, point = self.master, self.recourse, relaxed.inner
        assert point is not None
        gap, before = self.bounds.tolerance * branch.bound / 2, master.cuts_added
        check = PlanCheck(recourse, master.stage.plan(point), gap, self.deadline)
        if breach := check.find_breach():
            self.relaxation.separators.adopt_breach(point, breach)
            self._solve_again(branch, master.cuts_added > before)
        else:
            search = self.search_cost(check, point)
            candidate = Candidate(check, point, search, self.bounds, self.certifies)
            self._proof_work += candidate.found.work
            self._prove(branch, candidate, relaxed.is_precise)
        self.bounds.end_iteration()

    def _prove(self, branch: Branch, candidate: Candidate, precise: bool = False) -> None:
        """Tighten a plan's proof while its branch is the most promising, or the plan is refuted."""
        bounds, tree = self.bounds, self._tree
        while True:
            doubt = candidate.proven - candidate.estimate
            missed = candidate.estimate - branch.bound
            is_exact = precise and doubt <= PRECISE * branch.bound
            # A new plan starts its search afresh, which is not worth it for a small share of doubt.
            if missed > (
                2 * PRECISE * branch.bound
                if is_exact
                else max(0.4 * bounds.tolerance * branch.bound, doubt / 4)
            ):
                self._remember(candidate)
                before = self.master.cuts_added
                self.cut_off(candidate)
                if self.master.cuts_added > before or candidate.has_ended:
                    self._solve_again(
                        branch._replace(candidate=None), self.master.cuts_added > before
                    )
                    return
            if branch.bound >= bounds.cutoff or candidate.has_ended:
                tree.close(branch.bound)
                break
            if branch.bound > tree.bound and not self.relaxation.is_small:
                tree.put(branch._replace(candidate=candidate))
                break
            self._advance(candidate)
        self._remember(candidate)

    def _solve_again(self, branch: Branch, has_new_cut: bool) -> None:
        """Without a new cut the LP would give the same plan, so rounding has had the last word."""
        if has_new_cut:
            self._tree.put(branch, ahead=True)
        else:
            self._tree.close(branch.bound)

    def _remember(self, candidate: Candidate) -> None:
        if self._best is None or candidate.estimate < self._best.estimate:
            self._best = candidate

    def _advance(self, candidate: Candidate) -> None:
        self.deadline.check()
        before = candidate.found.work
        candidate.advance()
        self._proof_work += max(candidate.found.work - before, 0)

    def _tighten_best_plan(self) -> None:
        """Keep the best plan's proof in step with the tree, for a good answer at any moment."""
        best, bounds = self._best, self.bounds
        while (
            best
            and not best.has_ended
            and self._proof_work < T.sshare * self.relaxation.separators.routings
        ):
            wanted = max((best.estimate - bounds.lower) / 2, bounds.tolerance * best.estimate / 2)
            if bounds.upper - best.estimate <= wanted:
                return
            self._advance(best)

    def _dive_now_and_then(self) -> None:
        """Dive from the most promising branch, for a fixed share of the work."""
        separators, start = self.relaxation.separators, self._tree.best
        before = separators.routings
        if (
            start is None
            or start.candidate
            or start.bound >= self.bounds.cutoff
            or self._dive_work > T.dshare * before
        ):
            return
        self._dives += 1
        cutoff = self._working_cutoff(start)
        if leaf := dive(self.master, self.relaxation, start, cutoff):
            self._explore(leaf)
        self._dive_work += separators.routings - before

    def _every_site_open(self) -> Floats | None:
        """Return a first inner point: every site placed, with capacity in proportion to its limit."""
        master, stage = self.master, self.master.stage
        point, limit = np.zeros(len(master.upper)), stage.limit[master.sites]
        needed = stage.total_flow / stage.flow_per_purchase
        point[master.sites], point[master.count] = 1.0, master.sites.stop
        bought = point[master.purchases]
        bought[master.sites] = limit * min(1.0, needed / (limit.sum() or 1.0))
        bought[master.sites.stop :] = needed - bought.sum()
        return point
