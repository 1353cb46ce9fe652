"""The form that every uncertainty set takes, and all that the methods ask of one."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class DemandLimits:
    """Rows `factors` @ λ ≤ `at_most`, in requests, that cut an uncertainty set."""

    names: tuple[str, ...]
    factors: Floats
    at_most: Floats


@dataclass(frozen=True, eq=False)
class UncertaintySet:
    """Demands λ = c + up·g⁺ − down·g⁻, with c in the convex hull of `centres`.

    g⁺, g⁻ ≥ 0 and g⁺ + g⁻ ≤ 1. Their sum over all access points is at most `budget` (Γ), and
    over each region at most `region_budget`. The paper's set has one centre, the forecast.
    """

    centres: Floats
    up: Floats
    down: Floats
    budget: float
    region: Ints
    region_budget: float
    limits: DemandLimits | None = None

    @cached_property
    def reach(self) -> float:
        """The greatest |g| of one access point."""
        return min(1.0, self.budget, self.region_budget)

    @cached_property
    def deviates(self) -> bool:
        """Whether the set holds more than the hull of its centres."""
        return self.reach > 0 and bool(self.up.any() or self.down.any())

    @cached_property
    def has_regions(self) -> bool:
        """Whether a regional limit can bind."""
        return self.region_budget < min(self.budget, np.bincount(self.region).max())

    def in_units_of(self, requests: float) -> "UncertaintySet":
        """Return the same set, with that many requests counted as one."""
        limits = self.limits and replace(self.limits, at_most=self.limits.at_most / requests)
        centres, up, down = self.centres / requests, self.up / requests, self.down / requests
        return replace(self, centres=centres, up=up, down=down, limits=limits)

    def spend(self, priority: Floats) -> Floats:
        """Give out the budgets as |g| in order of priority, for each row of priorities.

        The limits are nested, so this greedy rule maximises priority·|g|.
        """
        order = np.argsort(-priority, axis=-1, kind="stable")
        share = np.ones(priority.shape)
        if self.has_regions:
            regions = self.region[order]
            for region in np.unique(self.region):
                inside = regions == region
                left = self.region_budget - (np.cumsum(inside, axis=-1) - 1)
                share[inside] = np.clip(left[inside], 0, 1)
        share = np.clip(self.budget - (np.cumsum(share, axis=-1) - share), 0, share)
        spent = np.empty_like(share)
        np.put_along_axis(spent, order, share, axis=-1)
        return spent

    def shift(self, g: Floats) -> Floats:
        """Return the change of demand for signed deviations g."""
        return g * np.where(g > 0, self.up, self.down)

    def farthest(self, direction: Floats) -> Floats:
        """Return a demand of the set that maximises λ·direction."""
        centre = self.centres[np.argmax(self.centres @ direction)]
        gain = np.maximum(direction * self.up, -direction * self.down)
        return np.maximum(centre + self.shift(np.sign(direction) * self.spend(gain)), 0.0)

    @cached_property
    def busiest(self) -> Floats:
        """The demand with the greatest total."""
        return self.farthest(np.ones_like(self.up))

    @cached_property
    def quietest(self) -> Floats:
        """The demand with the least total."""
        return self.farthest(-np.ones_like(self.up))

    @cached_property
    def peaks(self) -> Floats:
        """Each access point's own greatest demand."""
        return self.centres.max(axis=0) + self.reach * self.up


def hull_of(demands: Floats) -> UncertaintySet:
    """Return the convex hull of rows of demand."""
    none = np.zeros(demands.shape[1])
    return UncertaintySet(
        np.asarray(demands, float), none, none, 0.0, none.astype(np.int64), np.inf
    )
