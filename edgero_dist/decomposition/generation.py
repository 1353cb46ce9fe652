"""Scenario generation inside one branch-and-bound tree over placements."""

import math
from abc import ABC, abstractmethod
from contextlib import suppress

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.recourse import Recourse
from edgero_dist.decomposition.separation import MeanFailureSeparator, Separators
from edgero_dist.decomposition.tree import WHOLE, Branch, Tree
from edgero_dist.kernels.ascent import Adversary
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan, Solution

_PRECISE = 1e-10
_PRECISE_ROUNDS = 25
"""A placement that may be the best gets this many rounds to reach full precision."""
_ROUGH_ROUNDS = 3
"""Rounds of cuts at fractional placements before a split. Cuts are dearest there, and more rounds
at the root made large instances ten times slower."""


class Generation(ABC):
    """Minimise payment + β·delay over plans that serve every scenario of a `Recourse`.

    Every cut in force holds for every plan of its branch, so the least bound of any branch is a
    lower bound. A subclass says how the scenarios' delays add up to one; no scenario of `costing`
    may exceed that.
    """

    def __init__(
        self,
        stage: FirstStage,
        recourse: Recourse,
        costing: Adversary,
        first_demand: Floats,
        bounds: Bounds,
        deadline: Deadline,
    ) -> None:
        self.stage, self.recourse, self.bounds, self.deadline = stage, recourse, bounds, deadline
        self.dollars_per_ms = stage.delay_price * stage.money_unit
        self.master = Master(stage, recourse, deadline)
        self.separators = Separators(self.master, recourse, costing, first_demand)
        self._mean_failure = (
            Separators(self.master, recourse, costing, first_demand, MeanFailureSeparator)
            if costing.failures
            else None
        )
        self._tree = Tree(self.master.upper)
        self._least_gap = 2e-10 * recourse.cost.unit

    @abstractmethod
    def appraise(self, plan: Plan, capacity: Floats, gap: float) -> None:
        """Offer a feasible plan with its cost, proven to `gap` ms, and cut if η is too low."""

    def underestimates(self, delay: float) -> bool:
        """Whether the master's η falls short of a delay by more than rounding."""
        return self.dollars_per_ms > 0 and delay > self.master.delay + self._least_gap

    def run(self) -> None:
        while branch := self._tree.take(self.bounds.cutoff):
            self._explore(branch)
        self.bounds.raise_lower(min(self._tree.bound, self.bounds.upper))

    def _explore(self, branch: Branch) -> None:
        """Cut until a branch is closed or worth splitting."""
        master, bounds, tree = self.master, self.bounds, self._tree
        master.restrict(branch.lower, branch.upper)
        rounds_left = _ROUGH_ROUNDS
        whole_rounds = stalls = 0
        previous: list[float] = []
        while True:
            bound = master.solve()
            precise = 0 < whole_rounds < _PRECISE_ROUNDS
            if bound >= (bounds.upper * (1 - _PRECISE) if precise else bounds.cutoff):
                break
            bounds.raise_lower(min(bound, tree.bound))
            values = master.values.tolist()
            stalls, previous = stalls + 1 if values == previous else 0, values
            whole = _is_whole(values[master.sites])
            whole_rounds += whole
            rounds_left -= not whole
            gap = self._gap_worth_a_cut(bound, whole, whole_rounds < _PRECISE_ROUNDS)
            if not stalls and (whole or rounds_left >= 0) and self._hunt(gap, whole):
                continue
            purchases = values[master.purchases] if self.stage.instance.whole_vcpus else []
            if not (whole and _is_whole(purchases)):
                tree.learn(branch, bound)
                self._split(branch._replace(bound=bound), whole)
                return
            if not self._prove(bound) or stalls > 1:
                break
        tree.learn(branch, min(bound, bounds.upper))
        tree.close(bound)

    def _hunt(self, gap: float, whole: bool) -> bool:
        """Cut if that is quick. At a whole z, the worst failure outdoes the mean one."""
        by_mean = not whole and self._mean_failure and self._mean_failure.hunt(gap, whole)
        return self.separators.hunt(gap, whole) or bool(by_mean)

    def _gap_worth_a_cut(self, bound: float, whole: bool, precise: bool) -> float:
        """Return by how many ms η must fall short. Far from the cutoff, splitting gains more."""
        if whole and precise:
            return self._in_ms(bound * _PRECISE)
        gap = bound * self.bounds.tolerance / 4
        if not whole and self.bounds.upper < math.inf:
            gap = max(gap, (self.bounds.cutoff - bound) / 2)
        return self._in_ms(gap)

    def _in_ms(self, dollars: float) -> float:
        if not self.dollars_per_ms:
            return math.inf
        return max(dollars / self.dollars_per_ms, self._least_gap)

    def _prove(self, bound: float) -> bool:
        """Run the exact searches on the master's plan; return whether they found a cut."""
        plan, before = self.stage.plan(self.master.values), self.master.cuts_added
        capacity = plan.node_requests(self.stage.instance) / self.stage.flow_unit
        if breach := self.recourse.find_breach(capacity, self.deadline):
            self.separators.adopt_breach(*breach)
        else:
            self.appraise(plan, capacity, self._in_ms(self.bounds.tolerance * bound / 2))
        self.bounds.end_iteration()
        self.deadline.check()
        return self.master.cuts_added > before

    def _split(self, branch: Branch, placement_is_whole: bool) -> None:
        master, tree, diving = self.master, self._tree, self.bounds.upper == math.inf
        if not diving:
            branch = tree.settle(branch, master.slopes(), self.bounds.cutoff)
        count_is_open = branch.lower[master.count] < branch.upper[master.count]
        if placement_is_whole:
            column = tree.choose(master.values, master.purchases)
        elif self.recourse.adversary.failures and count_is_open:
            column = master.count
        else:
            column = tree.choose(master.values, master.sites)
        tree.split(branch, column, master.values.item(column), diving)
        master.tidy()


def _is_whole(values: list[float]) -> bool:
    return all(abs(value - round(value)) <= WHOLE for value in values)


def generate(
    kind: type[Generation],
    stage: FirstStage,
    recourse: Recourse,
    costing: Adversary,
    first_demand: Floats,
    tolerance: float,
    deadline: Deadline,
) -> Solution:
    bounds = Bounds(tolerance, stage.money_unit)
    with suppress(OutOfTimeError):
        kind(stage, recourse, costing, first_demand, bounds, deadline).run()
        return bounds.solution(finished=True)
    return bounds.solution(finished=False)
