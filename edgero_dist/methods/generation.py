"""Scenario generation inside one branch-and-bound tree over placements."""

import heapq
import math
from abc import ABC, abstractmethod
from itertools import count

import numpy as np

from edgero_dist.methods.bounds import Bounds
from edgero_dist.methods.deadline import Deadline, OutOfTimeError
from edgero_dist.methods.first_stage import FirstStage
from edgero_dist.methods.master import Master
from edgero_dist.methods.recourse import Recourse
from edgero_dist.methods.separation import FeasibilityCuts, Separator
from edgero_dist.methods.solver import SolverError
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.routing.ascent import Adversary

_WHOLE = 1e-9
_PRECISE = 1e-10
P=dict(exact_rounds=25,kappa=0.5,root=0.003,rounds=20,dual=1,card=0)
STAT=dict(nodes=0,lps=0,proofs=0)


class Generation(ABC):
    """Minimise payment + β·delay over plans that serve every scenario of a `Recourse`.

    Every cut holds for every plan, so the least bound of the open branches is a lower bound.
    A subclass says how the scenarios' delays add up to one.
    """

    def __init__(
        self,
        stage: FirstStage,
        recourse: Recourse,
        cost_adversary: Adversary,
        first_demand: Floats,
        tolerance: float,
        deadline: Deadline,
    ) -> None:
        self.stage, self.recourse, self.deadline = stage, recourse, deadline
        self.bounds = Bounds(tolerance, stage.money_unit)
        self.dollars_per_ms = stage.delay_price * stage.money_unit
        self._cost_adversary, self._first_demand = cost_adversary, first_demand
        self._branches: list[tuple[float, int, Floats, Floats]] = []
        self._ticket = count()
        self._closed = math.inf
        sites = len(stage.placed)
        self._integers = sites + len(stage.bought) * stage.instance.whole_vcpus
        self._gains = np.zeros((2, self._integers))
        self._tries = np.zeros((2, self._integers))

    @abstractmethod
    def appraise(self, plan: Plan, capacity: Floats, gap: float) -> None:
        """Offer a feasible plan with its proven cost, and cut if η is over `gap` ms too low."""

    def run(self) -> Solution:
        try:
            self.master = Master(self.stage, self.recourse, self.deadline)
            self._feasibility = FeasibilityCuts(self.master, self.recourse)
            self.cost_cuts = Separator(
                self.master, self.recourse, self.recourse.cost, self._cost_adversary
            )
            self.cost_cuts.start_from(self._first_demand)
            self._set_delay_price(self.stage.delay_price)
            self._search()
        except OutOfTimeError:
            return self.bounds.solution(finished=False)
        return self.bounds.solution(finished=True)

    def underestimates(self, delay: float) -> bool:
        """Whether the master's η falls short of a delay by more than rounding."""
        return self.dollars_per_ms > 0 and delay > self.master.delay + 1e-9 * self.recourse.cost.unit

    def _set_delay_price(self, price: float) -> None:
        self.cost_cuts.set_delay_price(price)
        self._feasibility.lateness.set_delay_price(price)

    def _search(self) -> None:
        """Dive to a first plan, then take the branch with the least bound each time."""
        upper = np.concatenate([np.ones(len(self.stage.placed)), self.stage.limit])
        branch = (0.0, np.zeros(len(upper)), upper, None)
        while True:
            children = self._explore(*branch)
            if children and self.bounds.upper == math.inf:
                branch = children.pop(0)
            else:
                branch = None
            for bound, *rest in children:
                heapq.heappush(self._branches, (bound, next(self._ticket), *rest))
            if branch is None:
                if not self._branches or self._branches[0][0] >= self.bounds.cutoff:
                    break
                bound, _, *rest = heapq.heappop(self._branches)
                branch = (bound, *rest)
        self._raise_lower(self.bounds.upper if self.bounds.upper < math.inf else 0.0)

    def _raise_lower(self, bound: float) -> None:
        waiting = self._branches[0][0] if self._branches else math.inf
        self.bounds.raise_lower(min(bound, waiting, self._closed))

    def _explore(self, parent: float, lower: Floats, upper: Floats, origin) -> list:
        """Cut until a branch is closed or worth splitting; return its children."""
        master, bounds, sites = self.master, self.bounds, len(self.stage.placed)
        master.restrict(lower, upper)
        STAT['nodes']+=1
        whole_rounds = rounds = 0
        seen = None
        while True:
            bound = master.solve()
            STAT['lps']+=1
            if bound >= (bounds.cutoff if whole_rounds == 0 or whole_rounds > P['exact_rounds'] else bounds.upper * (1 - _PRECISE)):
                break
            if seen is not None and np.array_equal(seen, master.values):
                break
            self._raise_lower(bound)
            if P['dual'] and self.recourse.can_be_late:
                self._set_delay_price(master.delay_price())
            integers = master.values[: self._integers]
            distance = np.abs(integers - np.round(integers))
            whole = bool(distance[:sites].max() <= _WHOLE)
            if whole:
                whole_rounds += 1
                share = _PRECISE if whole_rounds <= P['exact_rounds'] else bounds.tolerance / 4
                gap = share * bound
                seen = master.values
            else:
                rounds += 1
                gap = P['kappa'] * (bounds.cutoff - bound) if bounds.upper < math.inf else P['root'] * bound
                gap = max(gap, bounds.tolerance / 4 * bound)
                seen = None
            if (whole or rounds <= P['rounds']) and self._cut(gap, whole):
                continue
            if distance.max() > _WHOLE:
                self._learn(origin, bound - parent)
                children = self._split(bound, lower, upper, distance)
                master.tidy()
                return children
            if not self._prove(bound):
                break
        self._learn(origin, min(bound, bounds.upper, 2 * parent) - parent)
        self._closed = min(self._closed, bound)
        return []

    def _cut(self, gap: float, whole: bool) -> bool:
        breached = self._feasibility.hunt(whole) > 0
        if not self.dollars_per_ms:
            return breached
        level = self.master.delay + max(gap / self.dollars_per_ms, 1e-9 * self.recourse.cost.unit)
        return self.cost_cuts.hunt(level, whole) > level or breached

    def _prove(self, bound: float) -> bool:
        """Run the exact searches on the master's plan; return whether they may have cut it off."""
        STAT['proofs']+=1
        plan = self.stage.plan(self.master.values)
        capacity = plan.node_requests(self.stage.instance) / self.stage.flow_unit
        before = self.master._solver.row_count
        if breach := self.recourse.find_breach(capacity, self.deadline):
            self._feasibility.adopt(*breach)
        else:
            gap = self.bounds.tolerance * bound / 2
            self.appraise(plan, capacity, gap / self.dollars_per_ms if self.dollars_per_ms else math.inf)
        self.bounds.end_iteration()
        self.deadline.check()
        return self.master._solver.row_count > before

    def _learn(self, origin, gain: float) -> None:
        if origin is not None:
            side, column, moved = origin
            self._gains[side, column] += max(gain, 0.0) / moved
            self._tries[side, column] += 1

    def _split(self, bound: float, lower: Floats, upper: Floats, distance: Floats) -> list:
        """Branch where both sides have raised the bound most so far; sites before purchases."""
        sites, values = len(self.stage.placed), self.master.values[: self._integers]
        lower, upper = lower.copy(), upper.copy()
        costs = self.master.reduced_costs()[: self._integers]
        hopeless = bound + np.abs(costs) >= self.bounds.cutoff
        hopeless &= (upper > lower)[: self._integers]
        if hopeless.any():
            self._closed = min(self._closed, bound + np.abs(costs[hopeless]).min())
            up, down = np.flatnonzero(hopeless & (costs > 0)), np.flatnonzero(hopeless & (costs < 0))
            upper[up], lower[down] = lower[up], upper[down]
        part = values - np.floor(values)
        mean = (self._gains.sum(axis=1, keepdims=True) + 1e-9 * bound + 1e-300) / (self._tries.sum(axis=1, keepdims=True) + 1e-9)
        rate = (self._gains + 0.3 * mean) / (self._tries + 0.3)
        score = rate[0] * part * rate[1] * (1 - part)
        score[distance <= _WHOLE] = -1
        column = int(np.argmax(score[:sites] if distance[:sites].max() > _WHOLE else score))
        below, above = upper.copy(), lower.copy()
        below[column], above[column] = math.floor(values[column]), math.ceil(values[column])
        return [
            (bound, above, upper, (1, column, max(1 - part[column], 0.01))),
            (bound, lower, below, (0, column, max(part[column], 0.01))),
        ]
