"""Turn scenarios into cuts for the master."""

import numpy as np

from edgero_dist.methods.master import Master
from edgero_dist.methods.recourse import FEASIBILITY, Measure, Recourse
from edgero_dist.methods.worst_case import Finding
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.routing.ascent import Adversary, hunt, new_pool, remember
from edgero_dist.routing.cuts import Market, make_cuts

_POOL = 24
W=[2]
RENT=[1,1]


class Separator:
    """Keeps the scenarios that matter for one measure, and cuts with them."""

    def __init__(
        self, master: Master, recourse: Recourse, measure: Measure, adversary: Adversary
    ) -> None:
        stage = master.stage
        points, nodes = measure.delays.shape
        self.measure, self._master, self._adversary = measure, master, adversary
        stretch = 1.01 if recourse.complete else float(nodes)
        limit = stage.limit * stage.flow_per_purchase
        self._market = Market(measure.delays, limit, np.zeros(nodes), stretch)
        self._prices = stage.purchase_price / stage.flow_per_purchase
        self._pool = new_pool(_POOL, points, nodes)
        self._free, self._slope = np.zeros(nodes), np.empty(points)
        self.none_failed = np.zeros(nodes, bool)

    def start_from(self, demand: Floats) -> None:
        remember(self._pool, demand, self.none_failed)

    def set_delay_price(self, delay_price: float) -> None:
        if delay_price > 0:
            np.divide(self._prices - self._prices.min(), delay_price, out=self._market.rent)

    def hunt(self, level: float, whole: bool) -> float:
        """Cut off the master's point if a quick hunt passes `level`; return the value found."""
        master, shift = self._master, self.measure.shift
        cuts, value = hunt(
            self._market,
            self._adversary,
            self._pool,
            shift,
            master.placed,
            master.capacity,
            level,
            _POOL if whole else W[0],
        )
        if len(cuts):
            if RENT[whole] and self._market.rent.any():
                row = self._pool.recent[0]
                extra = self.cuts(self._pool.demands[row][None], self._pool.failed[row], True)
                cuts = np.concatenate([cuts, extra])
            master.add(self.measure, cuts)
        return value

    def cuts(self, demands: Floats, failed: Flags, rented: bool = False) -> Floats:
        """Return a cut per demand at the master's point, or at its placement's best purchase."""
        market, placed = self._market, self._master.placed
        capacity = market.limit * placed if rented else self._master.capacity
        floor = market.rent if rented else self._free
        cuts = make_cuts(market, placed, capacity, floor, failed, demands, self._slope)
        if self.measure.shift:
            cuts[:, -1] -= self.measure.shift * demands.sum(axis=1)
        return cuts

    def adopt(self, found: Finding) -> None:
        """Add a scenario that an exact search found."""
        remember(self._pool, found.demand, found.failed)
        self._master.add(self.measure, self.cuts(found.demand[None], found.failed))


class FeasibilityCuts:
    """Cuts that make a plan serve every scenario within the delay bound."""

    def __init__(self, master: Master, recourse: Recourse) -> None:
        adversary = recourse.adversary
        self.shortage = Separator(master, recourse, recourse.shortage, adversary)
        self.lateness = Separator(master, recourse, recourse.lateness, adversary)
        self.shortage.start_from(recourse.busiest)
        self.lateness.start_from(recourse.quietest)
        self.lateness.start_from(recourse.busiest)
        needed = (adversary.failures > 0 or not recourse.complete, recourse.can_be_late)
        self._hunted = [s for s, on in zip((self.shortage, self.lateness), needed, strict=True) if on]  # fmt: skip

    def hunt(self, whole: bool) -> float:
        """Return the greatest breach that was cut off, in its own unit, or 0."""
        for separator in self._hunted:
            unit = separator.measure.unit
            level = (FEASIBILITY / 10 if whole else 1e-4) * unit
            if (value := separator.hunt(level, whole)) > level:
                return value / unit
        return 0.0

    def adopt(self, measure: Measure, found: Finding) -> None:
        (self.shortage if measure is self.shortage.measure else self.lateness).adopt(found)
