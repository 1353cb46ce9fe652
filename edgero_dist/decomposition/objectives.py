"""What η stands for: the greatest cost of routing over some scenarios, or their mean cost."""

from collections.abc import Iterator

import numpy as np

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.decomposition.master import Cuts, Master
from edgero_dist.decomposition.separation import MeanFailureSeparator, Separator
from edgero_dist.kernels.cuts import Adversary
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.risk import Risk
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.price_driver import Finding


class WorstCost:
    """The greatest cost over the scenarios of the master's recourse, which must all be served."""

    def __init__(self, master: Master) -> None:
        recourse = master.recourse
        self._master, self.certifies = master, recourse.is_of_own_set
        """Whether the proof of a plan's cost is the plan's certificate."""
        adversary, first = self._lower_scenarios()
        routes = master.cost_routes()
        self.separator = Separator(master, routes, adversary, first, bounds_eta=True)
        self.mean_failure = None
        if adversary.failures:
            self.mean_failure = MeanFailureSeparator(master, routes, adversary, first, True)

    def _lower_scenarios(self) -> tuple[Adversary, Floats]:
        """Return scenarios none of which costs more than η should, and one to start with."""
        return self._master.recourse.adversary, self._master.recourse.busiest

    def find_breach(self, proof: PlanProof, point: Floats) -> Finding | None:
        """Return a scenario that breaks a plan, if there is one."""
        return proof.find_breach()

    def search(self, proof: PlanProof, point: Floats) -> Iterator[Finding]:
        """Yield ever closer bounds on what η should be for a plan."""
        return proof.bound_cost(self.separator.worst_at(point))

    def cut_off(self, point: Floats, found: Finding) -> bool:
        """Add a cut for the cost that `search` found, and return whether it is new."""
        return self.separator.adopt(point, found)

    def turn_to_deeper_cuts(self, bounds: Bounds) -> bool:
        """Change to dearer cuts if the present ones have proven too weak, and say so."""
        return False


class MeanCost(WorstCost):
    """The mean cost over given scenarios, or its blend with their CVaR, by the L-shaped method.

    Cost is convex in demand, so a cut for the mean demand is a cheap lower bound (Jensen). All the
    scenarios are routed only for plans that such cuts let through, unless those prove too weak.
    """

    def __init__(self, master: Master, risk: Risk) -> None:
        self._risk = risk
        super().__init__(master)
        self.certifies, self._plans = False, 0
        self._all = _AllScenarios(master, self.separator, risk)
        self._routed: tuple[Floats, Cuts, Floats] | None = None
        """The last plan, its mean cut and each scenario's cost."""

    def _lower_scenarios(self) -> tuple[Adversary, Floats]:
        adversary = self._master.recourse.adversary
        mean = self._risk.shares(adversary.centres.sum(axis=1))[None] @ adversary.centres
        return adversary._replace(centres=mean), mean[0]

    def _route_all(self, point: Floats) -> tuple[Cuts, Floats]:
        if self._routed is None or self._routed[0] is not point:
            self._routed = point, *self._all.cuts_at(point, self._all.worst[None], 0)
        return self._routed[1:]

    def find_breach(self, proof: PlanProof, point: Floats) -> Finding | None:
        """Where the costs may well show that no scenario is late, route them first."""
        if self._master.recourse.may_be_late(point.item(self._master.eta)):
            return proof.find_breach()
        return proof.find_breach(self._route_all(point)[1].max())

    def search(self, proof: PlanProof, point: Floats) -> Iterator[Finding]:
        (cut, costs), self._plans = self._route_all(point), self._plans + 1
        height = cut.excess(point).item() + point.item(self._master.eta)
        cost = min(
            max(
                height, float(self._risk.shares(costs) @ costs) if costs.max() < np.inf else np.inf
            ),
            proof.ceiling,
        )
        yield Finding(self._master.recourse.busiest, proof.capacity < 0, min(height, cost), cost)

    def cut_off(self, point: Floats, found: Finding) -> bool:
        return self._all.cut_off(point, self._route_all(point)[0])

    def turn_to_deeper_cuts(self, bounds: Bounds) -> bool:
        settings = self._master.settings
        is_wide = bounds.lower < (1 - settings.wide_gap) * bounds.upper
        if is_due := is_wide and self._plans == settings.plans_before_all_scenarios:
            self.separator = self._all
        return is_due


class _AllScenarios(Separator):
    """Makes the mean of every scenario's cut. Each scenario keeps its prices for the next time."""

    def __init__(self, master: Master, of_mean: Separator, risk: Risk) -> None:
        self._risk = risk
        routes, demands = of_mean.routes, master.recourse.adversary.centres
        super().__init__(master, routes, of_mean.adversary, of_mean.adversary.centres[0], True)
        self._scenarios = np.hstack([demands, np.zeros((len(demands), 2 * len(routes.limit)))])

    def cuts_at(self, point: Floats, scenarios: Floats, steps: int) -> tuple[Cuts, Floats]:
        master, count = self._master, len(self._scenarios)
        rows, values = np.empty((count, master.count + 1)), np.empty(count)
        nodes = int(np.count_nonzero(point[master.sites]))
        size = master.settings.batch_size(len(self.routes.cost), nodes)
        for start in range(0, count, size):
            master.deadline.check()
            batch = slice(start, start + size)
            cuts, values[batch] = super().cuts_at(point, self._scenarios[batch], 0)
            rows[batch, :-1], rows[batch, -1] = cuts.factors, cuts.limits
        heights = rows[:, :-1] @ point[: master.count] - rows[:, -1]
        mean = self._risk.shares(heights) @ rows
        mean[master.eta] = -1.0
        return Cuts(mean[None, :-1], mean[-1:], scenarios), values
