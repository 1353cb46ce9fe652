"""Branch-and-Benders-cut for the mean cost over given scenarios: the L-shaped method.

Cost is convex in demand, so a cut for the mean demand is a cheap lower bound (Jensen). All the
scenarios are routed only for plans that such cuts let through, unless those prove too weak.
"""

from collections.abc import Iterator

import numpy as np

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.branch_and_cut import BranchAndCut
from edgero_dist.decomposition.candidates import Candidate
from edgero_dist.decomposition.master import Cuts, Master
from edgero_dist.decomposition.separation import Separator
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.price_driver import Finding, batch_size
from edgero_dist.worst_case.recourse import Recourse

_PATIENCE, _WIDE_GAP = 30, 0.005
"""If the gap is still this wide after so many plans were routed in full, splitting will not close
it, and all scenarios are routed at fractional points too. That is dearer where it is not needed."""


class _AllScenarios(Separator):
    """Makes the mean of every scenario's cut. Each scenario keeps its prices for the next time."""

    def __init__(self, master: Master, of_mean: Separator, deadline: Deadline) -> None:
        routes, demands = of_mean.routes, master.recourse.adversary.centres
        super().__init__(master, routes, of_mean.adversary, of_mean.adversary.centres[0], 1)
        self.bounds_eta, self._deadline = True, deadline
        self._scenarios = np.hstack([demands, np.zeros((len(demands), 2 * len(routes.limit)))])

    def cuts_at(self, point: Floats, scenarios: Floats, steps: int) -> Cuts:
        master, count = self._master, len(self._scenarios)
        factors, limit, values = np.zeros(master.count), 0.0, []
        size = batch_size(len(self.routes.cost), int(np.count_nonzero(point[master.sites])))
        for start in range(0, count, size):
            self._deadline.check()
            cuts = super().cuts_at(point, self._scenarios[start : start + size], 0)
            factors += cuts.factors.sum(axis=0)
            limit += cuts.limits.sum()
            values.append(self.values)
        self.values = np.concatenate(values)
        return Cuts(factors[None] / count, np.array([limit / count]), scenarios)


class MeanCost(BranchAndCut):
    certifies = False

    def __init__(self, recourse: Recourse, bounds: Pass) -> None:
        super().__init__(recourse, bounds)
        self._all = _AllScenarios(self.master, self.relaxation.separators.cost, self.deadline)
        self._checks = 0
        self._cut: Cuts | None = None
        """The mean cut at the plan in hand."""

    def cost_scenarios(self) -> tuple[Adversary, Floats]:
        mean = self.recourse.adversary.centres.mean(axis=0, keepdims=True)
        return self.recourse.adversary._replace(centres=mean), mean[0]

    def find_breach(self, check: PlanProof, point: Floats) -> Finding | None:
        """Where the costs may well show that no scenario is late, route them first."""
        self._cut = None
        if point.item(self.master.eta) >= 0.9 * self.recourse.punctual_cost:
            return check.find_breach()
        self._cut_at(point)
        return check.find_breach(self._all.values.max())

    def _cut_at(self, point: Floats) -> Cuts:
        if self._cut is None:
            self._cut = self._all.cuts_at(point, self._all.worst[None], 0)
        return self._cut

    def search_cost(self, check: PlanProof, point: Floats) -> Iterator[Finding]:
        height = self._cut_at(point).excess(point).item() + point.item(self.master.eta)
        cost = min(max(height, self._all.values.mean()), check.ceiling)
        self._checks += 1
        bounds, separators = self.bounds, self.relaxation.separators
        is_wide = bounds.lower < (1 - _WIDE_GAP) * bounds.upper
        if self._checks == _PATIENCE and is_wide and self.relaxation.has_many_sites:
            self._all.routings += separators.cost.routings
            separators.cost, self.restart_from = self._all, point
        yield Finding(self.recourse.busiest, check.capacity < 0, min(height, cost), cost)

    def cut_off(self, candidate: Candidate) -> bool:
        return self._all.cut_off(candidate.point, self._cut_at(candidate.point))
