"""Separation: look quickly for scenarios that a point of the master handles badly, and cut it off.

Nothing here needs to be exact. Every cut is valid, and the exact searches catch what is missed.
"""

from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np

from edgero_dist.decomposition.master import LEAST_VIOLATION, Cuts, Master
from edgero_dist.kernels.cuts import Routes, make_cuts
from edgero_dist.problem.arrays import Floats
from edgero_dist.worst_case.price_driver import Finding
from edgero_dist.worst_case.recourse import Recourse

_GOLDEN = 0.6180339887498949
"""Its multiples spread evenly over [0, 1), which gives a fair turn to all without randomness."""


class Effort(NamedTuple):
    """How hard one round looks."""

    scenarios: int
    """Climbs that start from scenarios whose cuts bind."""
    seeds: int = 0
    """Climbs that start from a new scenario around some site."""
    steps: int = 1
    """Steps of each climb."""


class Separator:
    """Makes the cuts of one measure. It climbs from the scenarios whose cuts bind in the LP.

    All are scenarios of `recourse`, or else the one `demand`. A demand of another duty would give
    a false cut, as that duty need not hold under the same failures.
    """

    _is_conditional = False

    def __init__(
        self,
        master: Master,
        recourse: Recourse,
        routes: Routes,
        bounds_eta: bool,
        demand: Floats | None = None,
    ) -> None:
        self._master, self._recourse, self.routes = master, recourse, routes
        adversary, first = recourse.adversary, recourse.busiest
        if demand is not None:
            adversary, first = adversary._replace(centres=demand[None]), demand
        self.adversary, self.bounds_eta, self._source = adversary, bounds_eta, master.new_source()
        self.worst = np.concatenate([first, np.zeros(2 * len(routes.limit) + 1)])
        """The scenario that did worst in the last round, in the kernel's form."""
        self._down = slice(len(first), len(first) + len(routes.limit))
        self._for_placement = self.worst[None].copy()
        self._no_floor = np.zeros(len(routes.limit))
        self._turns = count()

    @cached_property
    def is_certain(self) -> bool:
        """Whether there is only one scenario."""
        adversary = self.adversary
        return not (adversary.deviations.gamma or adversary.failures or len(adversary.centres) > 1)

    def cuts_at(
        self, point: Floats, scenarios: Floats, steps: int, precision: float = 0.0
    ) -> tuple[Cuts, Floats]:
        """Return a cut for each scenario, and an upper bound on the measure in each."""
        placed, capacity = self._master.routes_at(point)
        cuts, values, _ = make_cuts(
            self.routes,
            self.adversary,
            placed,
            capacity,
            self._no_floor,
            scenarios,
            steps,
            precision,
        )
        self._master.routings += len(scenarios) * max(steps, 1)
        return self._master.as_cuts(cuts, scenarios, self.bounds_eta), values

    def separate(self, point: Floats, effort: Effort, least: float) -> float:
        """Climb at a point, and add the cuts that the LP's solution violates by over `least`.

        Returns the greatest violation at the point itself.
        """
        scenarios = self._starts(point, effort.scenarios, effort.seeds)
        cuts, _ = self.cuts_at(point, scenarios, 0 if self.is_certain else effort.steps, least / 2)
        excess = cuts.excess(point)
        worst = excess.argmax()
        self.worst = scenarios[worst]
        self.add_violated(cuts, least)
        return excess.item(worst)

    def separate_placement(self, placed: Floats, precision: float = 0.0) -> Floats:
        """Cut at a z with the capacity that suits the worst scenario best, whatever the LP's y.

        While z is fractional the LP's y is far from any good one, and cuts taken there are steep.
        Returns that capacity.
        """
        routes, scenario = self.routes, self._for_placement
        kept = self._down.stop  # its own prices are the best start
        scenario[0, :kept] = self.worst[:kept]
        capacity = routes.limit * placed
        cuts, _, loads = make_cuts(
            routes, self.adversary, placed, capacity, routes.premium, scenario, 0, precision
        )
        self._master.routings += 1
        self.add_violated(self._master.as_cuts(cuts, self.worst[None], self.bounds_eta))
        return loads

    def add_violated(self, cuts: Cuts, least: float = 0.0) -> None:
        # Climbs often end at the same scenario, and equal violations tell.
        excess = cuts.excess(self._master.values).tolist()
        least = max(least, LEAST_VIOLATION)
        rows = list({round(by, 12): row for row, by in enumerate(excess) if by > least}.values())
        if rows and cuts.are_steep:
            rows = [row for row in rows if excess[row] > cuts.least_violation(row)]
        if rows:
            chosen = cuts if len(rows) == len(excess) else Cuts(*(part[rows] for part in cuts))
            self._master.add(chosen, self._source, self._is_conditional)

    def adopt(self, point: Floats, found: Finding) -> bool:
        """Add the cut of a scenario that an exact search found, if it cuts the point off."""
        prices = self.worst[self._down.stop :]
        self.worst = np.concatenate([found.demand, found.failed, prices])
        return self.cut_off(point, self.cuts_at(point, self.worst[None], 0)[0])

    def cut_off(self, point: Floats, cuts: Cuts) -> bool:
        """Add one cut, if the point violates it."""
        is_violated = cuts.excess(point).item() > cuts.least_violation(0)
        if is_violated:
            self._master.add(cuts, self._source)
        return is_violated

    def worst_at(self, point: Floats) -> Finding:
        """Return the last round's worst scenario, with its value at a point."""
        cuts, points = self.cuts_at(point, self.worst[None], 0)[0], len(self.routes.cost)
        down = self.worst[self._down] > 0
        value = cuts.excess(point).item() + point.item(self._master.eta)
        return Finding(self.worst[:points].copy(), down, value)

    def _starts(self, point: Floats, width: int, seeds: int) -> Floats:
        """Return up to `width` binding scenarios, drawn by their multipliers, and new seeds."""
        if self.is_certain:
            return self.worst[None].copy()
        places, weights = self._master.binding(self._source)
        if len(places) > width:
            shares = (np.arange(width) + next(self._turns) * _GOLDEN % 1) / width
            total = np.cumsum(np.sqrt(weights))
            places = np.unique(places[np.searchsorted(total, shares * total[-1])])
        starts = self._master.scenarios[places] if len(places) else self.worst[None].copy()
        if seeds:
            sites = np.flatnonzero(point[self._master.sites] > 0.1)
            if seeds < len(sites):
                turns = [next(self._turns) * _GOLDEN % 1 for _ in range(seeds)]
                sites = sites[(np.array(turns) * len(sites)).astype(int)]
            starts = np.vstack([starts, *map(self._seed, sites.tolist())])
        return starts

    def _seed(self, site: int) -> Floats:
        """Return a scenario that strains one site: it fails, and demand rises around it."""
        points, seed = len(self.routes.cost), self.worst.copy()
        down = seed[self._down]
        down[:] = 0.0
        down[site] = self.adversary.failures > 0
        if self.adversary.deviations.gamma:
            seed[:points] = self._recourse.demand_around(site)
        return seed


class MeanFailureSeparator(Separator):
    """Cuts for the mean over all ways in which k of n placed sites can fail.

    Each site then survives with chance 1 − k/n, and the mean of a cut is that cut with z and c
    scaled by it. Unlike the loss of given sites, this also hurts a thinly spread fractional z.
    Such a cut holds for any plan with at most n sites.
    """

    _is_conditional = True

    def __init__(
        self, master: Master, recourse: Recourse, routes: Routes, bounds_eta: bool
    ) -> None:
        super().__init__(master, recourse, routes, bounds_eta)
        self.adversary = self.adversary._replace(failures=0)

    def cuts_at(
        self, point: Floats, scenarios: Floats, steps: int, precision: float = 0.0
    ) -> tuple[Cuts, Floats]:
        master, survival = self._master, np.ones(len(point))
        sites, failures = master.sites.stop, self._recourse.adversary.failures
        survival[: 2 * sites] = 1 - failures / max(master.most_placed, failures)
        cuts, values = super().cuts_at(point * survival, scenarios, steps, precision)
        cuts.factors[:] *= survival[: master.count]
        return cuts, values


class TotalCapacitySeparator(Separator):
    """Where all pairs are usable, only totals count: the largest sites fail at the busiest time."""

    def separate(self, point: Floats, effort: Effort, least: float) -> float:
        placed, capacity = self._master.routes_at(point)
        busiest = float(self._recourse.busiest.sum())
        cut, count = np.zeros((1, 2 * len(capacity) + 1)), len(capacity)
        cut[0, count:], cut[0, -1] = -1.0, busiest
        if len(full := self.routes.full):
            capacity = np.where(full > 0, full * placed, capacity)
            cut[0, :count], cut[0, count:-1] = -full, -1.0 * (full == 0)
        largest = np.argsort(-capacity[: self.adversary.sites], kind="stable")
        down = largest[: self.adversary.failures]
        cut[0, down] = cut[0, count + down] = 0.0
        missing = busiest - float(capacity.sum() - capacity[down].sum())
        if missing > least:
            self.add_violated(self._master.as_cuts(cut, self.worst[None], False), least)
        return missing


class Guarantee:
    """The feasibility cuts of one recourse, on shortage and on lateness."""

    def __init__(self, master: Master, recourse: Recourse, on_mean_failure: bool = False) -> None:
        self.recourse, adversary = recourse, recourse.adversary
        kind = MeanFailureSeparator if on_mean_failure else Separator
        for_shortage = TotalCapacitySeparator if recourse.is_complete else kind
        self._shortage, self._lateness = (
            make(master, recourse, master.offered(routes), False)
            for make, routes in ((for_shortage, recourse.shortage), (kind, recourse.lateness))
        )
        # Otherwise the first stage's own row on total capacity says it all.
        is_failing = adversary.failures > 0 and not on_mean_failure
        self._can_be_short = is_failing or recourse.is_restricted or not recourse.is_complete

    def is_short(self, point: Floats, effort: Effort, least: float) -> bool:
        return self._can_be_short and self._shortage.separate(point, effort, least) > least

    def is_late(self, point: Floats, effort: Effort, least: float) -> bool:
        return self.recourse.can_be_late and self._lateness.separate(point, effort, least) > least

    def adopt(self, point: Floats, breach: Finding) -> bool:
        """Add the cut of a scenario that breaks a plan, if it cuts the point off."""
        return self._shortage.adopt(point, breach) or self._lateness.adopt(point, breach)
