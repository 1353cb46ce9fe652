"""Branch and bound for one demand alone, with a Lagrangian bound in place of the master's LP.

Of the rules it knows only capacities and pins, and it ignores the delay bound. So its lower bounds
hold for the whole problem, while its placements are mere proposals. Where nothing else binds, it
proves the optimum some thirty times sooner than cuts do.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from edgero_dist.decomposition.bounds import Pass
from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.tree import Branch, Tree
from edgero_dist.kernels.cuts import make_cuts
from edgero_dist.kernels.lagrangian import Location, raise_bound
from edgero_dist.problem.arrays import Floats
from edgero_dist.worst_case.recourse import FEASIBILITY

_UNDECIDED = 1e-3
"""A mean z is never taken for whole, since only a bound can close a branch."""
_PLAN_SLACK = 0.55
"""The share of the tolerance by which a plan's proven cost may pass its placement's true one."""
_ROUTINGS_PER_GO = 8
"""About what a go costs. The proof of the best plan gets its share of effort by this count."""
_PRESSING = 0.4
"""The share of their headroom that σ use, on average, when it holds them back."""


class LocationSearch:
    """`scenario` is one whose cost η must cover, in the kernel's form. Its failures are ignored."""

    def __init__(self, master: Master, scenario: Floats, bounds: Pass) -> None:
        self._master, self._bounds, self._settings = master, bounds, master.settings
        routes, sites = master.offered(master.recourse.cost), master.sites
        points, total = routes.cost.shape
        is_used = scenario[:points] > 0
        self._lower, self._upper, fixed = np.ones(total), np.ones(total), np.zeros(total)
        self._lower[sites], self._upper[sites] = master.lower[sites], master.upper[sites]
        fixed[sites] = master.stage.placement_price / master.eta_price
        cost = (routes.cost + master.least_prices())[is_used]
        demand, capacity = scenario[:points][is_used], np.maximum(routes.limit, FEASIBILITY)
        need = float(demand.sum()) - 3 * FEASIBILITY
        self._location = Location(cost.T.copy(), demand, capacity, fixed, need)
        self._routes = routes._replace(cost=cost, lateness=np.empty((0, 0)), limit=capacity)
        self._routes = self._routes._replace(rent=np.zeros(0), full=np.zeros(0))
        self._scenario = np.concatenate([demand, np.zeros(2 * total + 1)])[None]
        self._costs: dict[bytes, float] = {}
        """For each placement tried, a lower bound that is its cost if it serves the demand."""
        self._best, self._placed = math.inf, self._upper
        self._dollars = master.recourse.dollars

    def placements(self) -> Iterator[Floats]:
        """Yield ever cheaper placements, and raise the lower bound.

        The caller makes a plan of each. One that costs more than this demand says ends the search.
        """
        location, bounds, reported = self._location, self._bounds, math.inf
        prices = location.fixed / location.capacity * (self._lower < self._upper)
        paid = (location.cost + prices[:, None])[self._upper > 0]
        if not paid.size or (worth := paid.min(axis=0)).max() == math.inf:
            return
        headroom = self._first_headroom(float(worth @ location.demand))
        tree = Tree(Branch(0.0, self._lower, self._upper, np.append(worth, prices)), self._settings)
        for branches in count():
            branch = tree.take(self._cutoff)
            if branch is not None:
                bounds.deadline.check()
                self._explore(tree, branch, headroom, is_root=not branches)
                bounds.raise_lower(tree.bound * self._dollars)
            is_due = branch is None or branches >= self._settings.branches_before_placement
            if is_due and self._best < reported:
                reported = self._best
                yield self._placed[self._master.sites]
                if bounds.upper > reported * self._dollars * (1 + _PLAN_SLACK * bounds.tolerance):
                    return
            if branch is None or (is_due and reported == math.inf):
                return

    @property
    def _cutoff(self) -> float:
        """The pass's own, or what that will be at most once the best placement has a plan."""
        own = self._best * (1 - (1 - _PLAN_SLACK) * self._bounds.tolerance)
        return min(own, self._bounds.cutoff / self._dollars * (1 + 1e-12))

    def _first_headroom(self, least_total: float) -> float:
        cost = self._location.cost[self._upper > 0]
        fourth = min(3, len(cost) - 1)
        nearest = np.partition(cost, [0, fourth], axis=0)
        steps = (nearest[fourth] - nearest[0])[nearest[fourth] < math.inf]
        typical = float(np.median(steps)) if len(steps) else 0.0
        return self._settings.headroom * max(typical, least_total / 100)

    def _explore(self, tree: Tree, branch: Branch, headroom: float, is_root: bool) -> None:
        assert branch.start is not None
        settings, duals, points = self._settings, branch.start.copy(), len(self._location.demand)
        tolerance, lower, upper = self._bounds.tolerance, branch.lower, branch.upper
        for go in range(1, settings.most_goes + 1):
            before, target = duals[:points].copy(), self._best * (1 + 5 * tolerance)
            bound, mean, reduced, base = raise_bound(
                *(self._location, lower, upper, duals, headroom),
                *(math.inf if is_root else self._cutoff, target, tolerance * branch.bound / 100),
                settings.volume_steps,
            )
            self._master.routings += _ROUTINGS_PER_GO
            is_pressing = (duals[:points] - before) @ self._location.demand > _PRESSING * headroom
            if bound >= self._cutoff or not (is_pressing or (is_root and go < settings.root_goes)):
                break
            headroom *= 2 if is_pressing else 1
            self._bounds.deadline.check()
        tree.update_pseudocosts(branch, min(bound, self._best))
        branch = Branch(max(bound, branch.bound), lower, upper, duals)
        if bound >= self._cutoff:
            tree.close(bound)
            return
        self._try(self._rounded(np.clip(mean, lower, upper)))
        branch = tree.fix_by_reduced_cost(branch, base, reduced, self._cutoff)
        mean = np.clip(mean, _UNDECIDED, 1 - _UNDECIDED)
        if (column := tree.choose(mean, branch.lower < branch.upper)) is None:
            tree.close(max(branch.bound, self._try(branch.lower)))
        else:
            tree.split(branch, column, mean.item(column), dive=False)

    def _rounded(self, mean: Floats) -> Floats:
        """Place the sites that are mostly placed, and the next ones until they hold all demand."""
        order = np.argsort(-mean, kind="stable")
        enough = np.searchsorted(np.cumsum(self._location.capacity[order]), self._location.need)
        placed = (mean > 0.5) * 1.0
        placed[order[: enough + 1]] = 1.0
        return np.minimum(placed, self._upper)

    def _try(self, placed: Floats) -> float:
        """Route a placement, keep it if it is the best, and return a lower bound on its cost."""
        if (key := np.packbits(placed > 0).tobytes()) not in self._costs:
            location, capacity = self._location, self._location.capacity * placed
            adversary = self._master.recourse.adversary
            cuts, _, loads = make_cuts(
                self._routes, adversary, placed, capacity, 0 * placed, self._scenario, 0, 0.0
            )
            cost = float(cuts[0] @ np.r_[placed, capacity, 1.0] + location.fixed @ placed)
            self._costs[key] = cost
            if cost < self._best and loads.sum() >= location.need:
                self._best, self._placed = cost, placed
        return self._costs[key]
