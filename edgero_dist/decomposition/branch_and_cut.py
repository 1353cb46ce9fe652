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
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.decomposition.diving import dive, with_placement
from edgero_dist.decomposition.location import LocationSearch
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.neighbourhoods import Neighbourhoods
from edgero_dist.decomposition.objectives import WorstCost
from edgero_dist.decomposition.relaxation import PRECISE, Relaxation
from edgero_dist.decomposition.separation import Guarantee
from edgero_dist.decomposition.stabilisation import every_site_placed
from edgero_dist.decomposition.tree import WHOLE, Branch, Tree
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.search_settings import SearchSettings
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.recourse import Duty, Recourse


class BranchAndCut:
    """Minimise payment + the cost of routing the first duty, over plans that meet every duty."""

    def __init__(
        self,
        instance: Instance,
        duties: list[Duty],
        objective: Callable[[Master], WorstCost],
        bounds: Pass,
        settings: SearchSettings,
    ) -> None:
        busiest = max((duty.uncertainty.busiest for duty in duties), key=np.sum)
        stage = FirstStage(instance, busiest, bounds.money_unit)
        self.bounds, self.deadline, self._settings = bounds, bounds.deadline, settings
        units = stage.money_unit, settings, stage.flow_unit
        recourses = [Recourse(instance, duties[0], *units, bounds.dearest_route)]
        recourses += [Recourse(instance, duty, *units) for duty in duties[1:]]
        self.master = master = Master(stage, recourses, self.deadline)
        self._objective = objective(master)
        self._guarantees = [Guarantee(master, recourse) for recourse in recourses]
        self.relaxation = Relaxation(master, self._objective, self._guarantees, bounds.tolerance)
        self._tree = Tree(Branch(0.0, master.lower, master.upper), settings)
        self.restart_from: Floats | None = None
        """An inner point, set when the cuts change in kind. Splits made on the former ones would
        only multiply the work, so the tree then starts again."""
        self._best: Candidate | None = None
        """The plan with the least estimate, which may not have the least proven cost yet."""
        self._is_site = np.arange(len(master.upper)) < master.sites.stop
        self._neighbourhoods: Neighbourhoods | None = None
        self._proving = self._diving = self._in_vain = 0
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
            if self.relaxation.has_many_sites and bounds.have_met:
                return
            if self.relaxation.has_many_sites and self.restart_from is None:
                self._dive_now_and_then()
                self._search_near_best_plan()
            self._tighten_best_plan()
            if self.restart_from is not None:
                tree.restart(self.restart_from)
                self.restart_from = None

    def _explore(self, branch: Branch, to_the_end: bool = False) -> None:
        """Step 1, and whichever step follows from it. `to_the_end` ignores the cutoff."""
        tree, bounds = self._tree, self.bounds
        cutoff = math.inf if to_the_end else self._hoped_cutoff(branch)
        had_many_sites = self.relaxation.has_many_sites
        if self.master.failures:
            relaxed = self.relaxation.solve(branch, cutoff, self._settings.rounds_with_failures)
        elif had_many_sites and not branch.bound:
            cutoff = math.inf
            relaxed = self.relaxation.solve(
                branch, cutoff, self._settings.root_rounds, self._raise_lower
            )
        else:
            relaxed = self.relaxation.solve(branch, cutoff, self._settings.rounds)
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
        used = np.ceil(self.master.values[self.master.sites] - WHOLE)
        self._locate()
        if self._best is None:
            self._dive(with_placement(branch, used), math.inf)
        self.restart_from = every_site_placed(self.master)

    def _locate(self) -> None:
        """Try the placements that are best for one demand."""
        if not self.master.eta_price:
            return
        search = LocationSearch(self.master, self._objective.separator.worst, self.bounds)
        for placed in search.placements():
            root = Branch(self.bounds.lower, self.master.lower, self.master.upper)
            with self._within(root):
                self._dive(with_placement(root, placed), math.inf)

    @contextmanager
    def _within(self, root: Branch) -> Iterator[Tree]:
        """Work on a part of the tree, whose branches are then forgotten."""
        whole, self._tree = self._tree, self._tree.part(root)
        try:
            yield self._tree
        finally:
            self._tree = whole

    def _dive(self, start: Branch, cutoff: float) -> None:
        if leaf := dive(self.master, self.relaxation, start, cutoff):
            self._explore(leaf, to_the_end=cutoff == math.inf)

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
        elif count_is_open and self.master.failures:
            column = master.count  # the cuts on the mean failure need a limit on it
        assert column is not None
        awaits_dive = self.relaxation.has_many_sites and not self._diving
        tree.split(branch, column, values.item(column), self._best is None and not awaits_dive)

    def _check(self, branch: Branch, is_precise: bool) -> None:
        """Step 3, on the plan at the branch's inner point. This is one iteration in the results."""
        point, gap = branch.start, self.bounds.tolerance * branch.bound / 2
        assert point is not None
        plan, objective = self.master.plan(point), self._objective
        proof = PlanProof(self.master.recourse, plan, gap, self.deadline)
        if self._cut_off_without_dear_routes(plan, point, gap):
            self._solve_again(branch, True)
        elif (is_new := self._cut_off_further_breach(plan, point)) is not None:
            self._solve_again(branch, is_new)
        elif breach := objective.find_breach(proof, point):
            self._solve_again(branch, self._guarantees[0].adopt(point, breach))
        else:
            search = objective.search(proof, point)
            candidate = Candidate(proof, point, search, self.bounds, objective.certifies)
            self._proving += candidate.found.work
            self._prove(branch, candidate, is_precise)
            has_many_sites = self.relaxation.has_many_sites
            if objective.turn_to_deeper_cuts(self.bounds, has_many_sites) and has_many_sites:
                self.restart_from = point
        self.bounds.end_iteration()

    def _cut_off_further_breach(self, plan: Plan, point: Floats) -> bool | None:
        """Check the duties that are not paid for. Return whether a breach's cut is new, if any."""
        for guarantee in self._guarantees[1:]:
            if breach := PlanProof(guarantee.recourse, plan, math.inf, self.deadline).find_breach():
                return guarantee.adopt(point, breach)
        return None

    def _cut_off_without_dear_routes(self, plan: Plan, point: Floats, gap: float) -> bool:
        """Beside dear routes the exact search is slow, so first try its answer with them closed.

        The plan gets a trace more capacity, or the search would stop at the trace that it drops.
        """
        if (closed := self.bounds.restriction) is None or not self._objective.certifies:
            return False
        recourse = Recourse(closed, None, self.bounds.money_unit, self._settings)
        more = 1 + self.bounds.tolerance
        wider = Plan(plan.placed, plan.vcpus * more, plan.cloud_vcpus * more)
        proof = PlanProof(recourse, wider, gap, self.deadline)
        if (found := proof.find_breach()) is None:
            for found in proof.bound_cost():
                self.deadline.check()
                if proof.in_dollars(found.value) >= self.bounds.cutoff * more:
                    break
        assert found is not None
        failed = np.zeros(len(self.master.recourse.dearest), bool)
        failed[: len(plan.placed)] = found.failed[: len(plan.placed)]
        return self._objective.separator.adopt(point, replace(found, failed=failed))

    def _prove(self, branch: Branch, candidate: Candidate, is_precise: bool = False) -> None:
        """Tighten a plan's proof until it closes the branch, or another branch promises less."""
        bounds, tree = self.bounds, self._tree
        while True:
            if self._is_refuted(branch, candidate, is_precise) and self._objective.cut_off(
                candidate.point, candidate.found
            ):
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
        """
        missed, unproven = candidate.estimate - branch.bound, candidate.proven - candidate.estimate
        if is_precise and unproven <= PRECISE * branch.bound:
            return missed > 2 * PRECISE * branch.bound
        return missed > max(
            self._settings.ignored_miss * self.bounds.tolerance * branch.bound, unproven / 4
        )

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
            share = self._settings.urgent_proof if unproven > unexplored else 1
            if unproven <= max(unexplored, bounds.tolerance * best.estimate) / 2:
                return
            if self._proving >= share * self.master.routings:
                return
            self._advance(best)

    def _dive_now_and_then(self) -> None:
        """Dive from the most promising branch. The dive's end is one more branch of the tree."""
        start, before = self._tree.best, self.master.routings
        if start is None or start.candidate or start.bound >= self.bounds.cutoff:
            return
        if self._diving <= self._settings.diving_share * before:
            self._dive(start, self._hoped_cutoff(start))
            self._diving += self.master.routings - before + 1

    def _search_near_best_plan(self) -> None:
        """Search small trees around the best plan, for as long as that pays."""
        master, settings, whole = self.master, self._settings, self._tree
        self._neighbourhoods = self._neighbourhoods or Neighbourhoods(master)
        while (best := self._best) and self.restart_from is None:
            before, margin = master.routings, 1 - self.bounds.tolerance / 4
            if self._in_vain > settings.neighbourhood_share * before:
                return
            if whole.bound >= best.estimate * (1 - 2 * self.bounds.tolerance):
                return
            if (root := self._neighbourhoods.around(best.point, whole.bound)) is None:
                return
            with self._within(root) as tree:
                for _ in range(settings.neighbourhood_branches):
                    if not (branch := tree.take(self._best.estimate * margin)):
                        break
                    if branch.candidate is None:
                        self._explore(branch)
            self._in_vain += master.routings - before + 1
            if self._best.estimate < best.estimate * margin:
                self._in_vain = 0
            self._tighten_best_plan()
