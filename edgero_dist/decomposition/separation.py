"""Turn scenarios into cuts for the master."""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.recourse import FEASIBILITY, Measure, Recourse
from edgero_dist.decomposition.worst_case import Finding
from edgero_dist.kernels.ascent import Adversary, hunt, new_pool, remember
from edgero_dist.kernels.cuts import Market, make_cuts
from edgero_dist.problem.arrays import Flags, Floats

_POOL = 24
_ROUGH_BREACH = 1e-4
"""While the placement is fractional, smaller breaches are not worth a cut."""
_ROUGH_WIDTH = 2


class Separator:
    """Keeps the scenarios that matter for one measure, and cuts with them."""

    def __init__(
        self, master: Master, market: Market, measure: Measure, adversary: Adversary, first: Floats
    ) -> None:
        self.measure, self._master, self._adversary = measure, master, adversary
        self._market = market._replace(delays=measure.delays)
        self._pool = new_pool(_POOL, first, len(market.limit))
        self._smoothed = np.zeros(0)

    def hunt(self, level: float, whole: bool) -> float:
        """Cut off the master's point if a quick hunt passes `level`; return the value found."""
        master = self._master
        cuts, value = self._hunt_at(master.placed, master.capacity, level, whole)
        if len(cuts):
            master.add(self.measure, cuts)
        return value

    def _hunt_at(
        self, placed: Floats, capacity: Floats, level: float, whole: bool
    ) -> tuple[Floats, float]:
        if whole or not len(self._smoothed):
            self._smoothed = placed.copy()
        return hunt(
            self._market,
            self._adversary,
            self._pool,
            self.measure.shift,
            placed,
            capacity,
            level,
            _POOL if whole else _ROUGH_WIDTH,
            self._smoothed,
        )

    def cuts(self, demands: Floats, failed: Flags) -> Floats:
        """Return a cut per demand that is tight at the master's point."""
        master, free, slope = self._master, np.zeros(len(failed)), np.empty(demands.shape[1])
        shift = self.measure.shift
        return make_cuts(
            self._market, shift, master.placed, master.capacity, free, failed, demands, slope
        )

    def adopt(self, found: Finding) -> None:
        """Add a scenario that an exact search found."""
        remember(self._pool, found.demand, found.failed)
        self._master.add(self.measure, self.cuts(found.demand[None], found.failed))


class MeanFailureSeparator(Separator):
    """Cuts for the mean over all ways in which k of n placed sites can fail.

    Each site then survives with chance 1 − k/n, and the mean of a cut is that cut with z and c
    scaled by it. Unlike the loss of given sites, this also hurts a thinly spread fractional z.
    """

    def __init__(
        self, master: Master, market: Market, measure: Measure, adversary: Adversary, first: Floats
    ) -> None:
        super().__init__(master, market, measure, adversary._replace(failures=0), first)
        self._failures = adversary.failures

    def hunt(self, level: float, whole: bool) -> float:
        master, survival = self._master, np.ones(len(self._master.placed))
        survival[master.sites] = 1 - self._failures / max(master.most_placed, self._failures)
        placed, capacity = master.placed * survival, master.capacity * survival
        cuts, value = self._hunt_at(placed, capacity, level, whole)
        if len(cuts):
            cuts[:, :-1] *= np.tile(survival, 2)
            master.add(self.measure, cuts, master.most_placed)
        return value


class Separators:
    """The cuts on cost, and those that make a plan serve every scenario within the delay bound."""

    def __init__(
        self,
        master: Master,
        recourse: Recourse,
        costing: Adversary,
        first: Floats,
        kind: type[Separator] = Separator,
    ) -> None:
        stage, adversary = master.stage, recourse.adversary
        self._master, self._recourse = master, recourse
        prices = stage.purchase_price / stage.flow_per_purchase
        self._premiums, self._rent = prices - prices.min(), np.zeros(len(prices))
        stretch = 1.01 if recourse.complete else float(len(prices))
        market = Market(
            recourse.cost.delays, stage.limit * stage.flow_per_purchase, self._rent, stretch
        )
        rent_free = market._replace(rent=np.zeros(len(prices)))
        busiest = recourse.busiest
        self.cost = kind(master, market, recourse.cost, costing, first)
        self._lateness = kind(master, market, recourse.lateness, adversary, busiest)
        self._shortage = kind(master, rent_free, recourse.shortage, adversary, busiest)
        self._can_be_short = adversary.failures > 0 or not recourse.complete
        # Well below this total delay, no demand of the set can pass the bound on the average.
        self._safe_delay = 0.9 * recourse.lateness.shift * float(recourse.quietest.sum())
        self._delay_price = 0.0

    def hunt(self, gap: float, whole: bool) -> bool:
        """Cut if a quick hunt finds a breach, or a delay over `gap` ms above η."""
        master, before = self._master, self._master.cuts_added
        if (price := master.delay_price()) != self._delay_price and price > 0:
            self._delay_price = price
            np.divide(self._premiums, price, out=self._rent)
        breach = FEASIBILITY / 10 if whole else _ROUGH_BREACH
        if self._can_be_short and self._shortage.hunt(breach, whole) > breach and whole:
            return True
        delay = self.cost.hunt(master.delay + gap, whole)
        if self._recourse.can_be_late and delay >= self._safe_delay:
            self._lateness.hunt(breach * self._lateness.measure.unit, whole)
        return master.cuts_added > before

    def adopt_breach(self, measure: Measure, found: Finding) -> None:
        (self._shortage if measure is self._shortage.measure else self._lateness).adopt(found)
