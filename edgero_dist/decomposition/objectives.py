"""What η stands for: the greatest cost of routing over some scenarios, or their mean cost."""

from collections.abc import Iterator

import numpy as np

from edgero_dist.decomposition.bounds import Bounds
from edgero_dist.decomposition.master import Cuts, Master
from edgero_dist.decomposition.separation import MeanFailureSeparator, Separator
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.risk import Risk
from edgero_dist.worst_case.plan_proof import PlanProof
from edgero_dist.worst_case.price_driver import Finding


class WorstCost:
    """The greatest cost over the scenarios of the master's recourse, which must all be served."""

    def __init__(self, master: Master, demand: Floats | None = None) -> None:
        """Cuts are first taken for one `demand`, if given, which costs no more than η should."""
        recourse, routes = master.recourse, master.cost_routes()
        self._master, self.certifies = master, recourse.is_of_own_set
        """Whether the proof of a plan's cost is the plan's certificate."""
        self.separator = Separator(master, recourse, routes, True, demand)
        self.mean_failure = None
        if recourse.adversary.failures:
            self.mean_failure = MeanFailureSeparator(master, recourse, routes, True)

    def find_breach(self, proof: PlanProof, point: Floats) -> Finding | None:
        """Return a scenario that breaks a plan, if there is one."""
        return proof.find_breach()

    def search(self, proof: PlanProof, point: Floats) -> Iterator[Finding]:
        """Yield ever closer bounds on what η should be for a plan."""
        return proof.bound_cost(self.separator.worst_at(point))

    def cut_off(self, point: Floats, found: Finding) -> bool:
        """Add a cut for the cost that `search` found, and return whether it is new."""
        return self.separator.adopt(point, found)

    def turn_to_deeper_cuts(self, bounds: Bounds, has_many_sites: bool) -> bool:
        """Change to dearer cuts if the present ones have proven too weak, and say so."""
        return False


class MeanCost(WorstCost):
    """The mean cost over given scenarios, or its blend with their CVaR, by the L-shaped method.

    Cost is convex in demand, so a cut for the mean demand is a cheap lower bound (Jensen), and the
    means of a few groups of scenarios give a closer one. All the scenarios are routed only for
    plans that such cuts let through, unless those prove too weak.
    """

    def __init__(self, master: Master, risk: Risk) -> None:
        demands = master.recourse.adversary.centres
        super().__init__(master, risk.shares(demands.sum(axis=1)) @ demands)
        self._risk, self._of_mean, self.certifies, self._plans = risk, self.separator, False, 0
        self._all = _ManyScenarios(master, self._of_mean, demands, risk)
        self._routed: tuple[Floats, Cuts, Floats] | None = None
        """The last plan, its mean cut and each scenario's cost."""

    def _route_all(self, proof: PlanProof, point: Floats) -> tuple[Cuts, Floats]:
        if self._routed is None or self._routed[0] is not point:
            precision = proof.gap / 5 / (self._master.recourse.dollars or np.inf)
            self._routed = point, *self._all.cuts_at(point, self._all.worst[None], 0, precision)
        return self._routed[1:]

    def find_breach(self, proof: PlanProof, point: Floats) -> Finding | None:
        """Where the costs may well show that no scenario is late, route them first."""
        recourse = self._master.recourse
        if len(recourse.cost.lateness):  # routing then keeps the bound, or else costs inf
            is_late = self._route_all(proof, point)[1].max() == np.inf
            return proof.find_breach(np.inf if is_late else -np.inf)
        if recourse.may_be_late(point.item(self._master.eta)):
            return proof.find_breach()
        return proof.find_breach(self._route_all(proof, point)[1].max())

    def search(self, proof: PlanProof, point: Floats) -> Iterator[Finding]:
        (cut, costs), self._plans = self._route_all(proof, point), self._plans + 1
        height = self._height(cut, point)
        cost = float(self._risk.shares(costs) @ costs) if costs.max() < np.inf else np.inf
        cost = min(max(height, cost), proof.ceiling)
        yield Finding(self._master.recourse.busiest, proof.capacity < 0, min(height, cost), cost)

    def _height(self, cut: Cuts, point: Floats) -> float:
        return cut.excess(point).item() + point.item(self._master.eta)

    def cut_off(self, point: Floats, found: Finding) -> bool:
        assert self._routed is not None
        return self._all.cut_off(point, self._routed[1])

    def turn_to_deeper_cuts(self, bounds: Bounds, has_many_sites: bool) -> bool:
        settings = self._master.settings
        is_wide = bounds.lower < (1 - settings.wide_gap) * bounds.upper
        if is_wide and has_many_sites and self._plans == settings.plans_before_all_scenarios:
            self.separator = self._all
        elif self._plans == 1 and (grouped := self._grouped(bounds.tolerance * bounds.upper)):
            self.separator = grouped
        else:
            return False
        return True

    def _grouped(self, allowed: float) -> Separator | None:
        """Group scenarios by their cost at the first plan, if that mends most of what Jensen loses.

        It does where one thing drives the cost, as total demand does beyond reserved capacity.
        """
        assert self._routed is not None
        (point, cut, costs), master, risk = self._routed, self._master, self._risk
        demands, count = master.recourse.adversary.centres, master.settings.scenario_groups
        if len(demands) < 4 * count or costs.max() == np.inf:
            return None
        order, chances = np.argsort(costs), risk._replace(weight=0.0).shares(costs)
        mass = np.cumsum((chances + risk.shares(costs))[order]) / 2
        groups = np.array_split(
            order, np.unique(np.searchsorted(mass, np.arange(1, count) / count))
        )
        groups = [group for group in groups if len(group)]
        masses = np.array([chances[group].sum() for group in groups])
        means = np.array([chances[group] @ demands[group] for group in groups]) / masses[:, None]
        grouped = _ManyScenarios(master, self._of_mean, means, risk._replace(probabilities=masses))
        lost, still_lost = (
            self._height(cut, point)
            - self._height(each.cuts_at(point, each.worst[None], 0)[0], point)
            for each in (self._of_mean, grouped)
        )
        is_worth_it = lost * master.recourse.dollars > allowed and still_lost < lost / 2
        return grouped if is_worth_it else None


class _ManyScenarios(Separator):
    """Makes the weighted mean of several scenarios' cuts."""

    def __init__(self, master: Master, of_mean: Separator, demands: Floats, risk: Risk) -> None:
        routes, self._risk, self._placed = of_mean.routes, risk, b""
        super().__init__(master, master.recourse, routes, True, of_mean.adversary.centres[0])
        self._order = np.argsort(demands.sum(axis=1), kind="stable")  # neighbours are then alike
        starts = np.zeros((len(demands), 2 * len(routes.limit) + 1))
        self._scenarios = np.hstack([demands[self._order], starts])

    def cuts_at(
        self, point: Floats, scenarios: Floats, steps: int, precision: float = 0.0
    ) -> tuple[Cuts, Floats]:
        master, table, start = self._master, self._scenarios, self._down.stop
        rows, values = np.empty((len(table), master.count + 1)), np.empty(len(table))
        placed = point[master.sites] > 0
        # Under the same sites a scenario's last prices are the best start; else its neighbour's.
        is_new, self._placed = placed.tobytes() != self._placed, placed.tobytes()
        size = master.settings.batch_size(len(self.routes.cost), int(placed.sum()))
        for first in range(0, len(table), size):
            master.deadline.check()
            batch, own = table[first : first + size], self._order[first : first + size]
            if is_new:
                batch[0, start:], batch[1:, start] = table[max(first - 1, 0), start:], -1.0
            cuts, values[own] = super().cuts_at(point, batch, 0, precision)
            rows[own, :-1], rows[own, -1] = cuts.factors, cuts.limits
        mean = self._risk.shares(rows[:, :-1] @ point[: master.count] - rows[:, -1]) @ rows
        mean[master.eta] = -1.0
        return Cuts(mean[None, :-1], mean[-1:], scenarios), values
