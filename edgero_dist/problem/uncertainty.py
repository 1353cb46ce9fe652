"""The form that every uncertainty set takes, and all that the methods ask of one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import (
    ROUNDING,
    Floats,
    Ints,
    frozen_amounts,
    frozen_numbers,
    read_only,
    refuse_first,
)

if TYPE_CHECKING:
    from edgero_dist.problem.polyhedron import Polyhedron


@dataclass(frozen=True, eq=False)
class DemandLimits:
    """Rows `factors` @ λ ≤ `at_most`, in requests, that cut an uncertainty set."""

    names: tuple[str, ...]
    factors: Floats
    at_most: Floats

    def __post_init__(self) -> None:
        for name, shape in (("factors", (len(self.names), None)), ("at_most", (len(self.names),))):
            array = vars(self)[name] = frozen_numbers(name, vars(self)[name], shape)
            refuse_first(name, array, np.isfinite(array), "a finite number")


@dataclass(frozen=True, eq=False)
class UncertaintySet:
    """Demands λ = c + up·g⁺ − down·g⁻, with c in the convex hull of `centres`.

    g⁺, g⁻ ≥ 0 and g⁺ + g⁻ ≤ 1. Their sum over all access points is at most `budget` (Γ), and
    over each region at most `region_budget`. The paper's set has one centre, the forecast.
    `limits` cut the set further; the mean of the centres must meet them.
    """

    centres: Floats
    up: Floats
    down: Floats
    budget: float
    region: Ints
    region_budget: float
    limits: DemandLimits | None = None

    def __post_init__(self) -> None:
        centres = frozen_amounts("centres", self.centres, (None, None), copy=False)
        shape = centres.shape[1:]
        up, down = frozen_amounts("up", self.up, shape), frozen_amounts("down", self.down, shape)
        region = read_only(np.array(self.region, np.int64))
        vars(self).update(centres=centres, up=up, down=down, region=region)
        if self.limits is not None:
            self._check_limits(self.limits)

    def _check_limits(self, limits: DemandLimits) -> None:
        factors = frozen_numbers("factors", limits.factors, (None, len(self.up)))
        used = factors @ self.middle
        allowed = limits.at_most + ROUNDING * np.abs(factors) @ self.middle
        for k in np.flatnonzero(used > allowed)[:1]:
            raise InputError(
                f"The limit '{limits.names[k]}' is at most {limits.at_most[k]:g}, but the forecast "
                f"already gives {used[k]:g}. Raise the limit, or lower the forecast.",
                "demand_limits",
            )

    @cached_property
    def middle(self) -> Floats:
        """A demand of the set: the forecast, or the mean of the centres."""
        return read_only(self.centres.mean(axis=0))

    @cached_property
    def polyhedron(self) -> "Polyhedron":
        """The set as linear inequalities."""
        from edgero_dist.problem.polyhedron import polyhedron_of  # SciPy takes long to import

        budgets = [(np.ones(len(self.up), bool), self.budget)]
        if self.has_regions:
            budgets += [(self.region == r, self.region_budget) for r in np.unique(self.region)]
        limits = None if self.limits is None else (self.limits.factors, self.limits.at_most)
        return polyhedron_of(self.centres, self.up, self.down, budgets, limits)

    def shrink_to_limits(self, demands: Floats) -> Floats:
        """Move each row of demand toward `middle`, just far enough to meet the limits."""
        if self.limits is None:
            return demands
        factors, steps = self.limits.factors, demands - self.middle
        # Summed row by row: a matrix product's rounding would depend on the number of demands.
        used = np.stack([(steps * row).sum(axis=-1) for row in factors], axis=-1)
        room = np.maximum(self.limits.at_most - factors @ self.middle, 0.0)
        shares = np.divide(room, used, out=np.ones(used.shape), where=used > room)
        share = shares.min(axis=-1, keepdims=True)
        return np.where(share < 1, self.middle + share * steps, demands)

    @cached_property
    def reach(self) -> float:
        """The greatest |g| of one access point."""
        return min(1.0, self.budget, self.region_budget)

    @cached_property
    def deviates(self) -> bool:
        """Whether the set holds more than the hull of its centres."""
        return self.reach > 0 and bool(self.up.any() or self.down.any())

    @cached_property
    def is_plain_hull(self) -> bool:
        """Whether every vertex of the set is one of its centres."""
        return not self.deviates and (self.limits is None or len(self.centres) == 1)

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

        The budgets are nested, so this greedy rule maximises priority·|g|.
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
        if self.is_plain_hull:
            return centre.copy()
        gain = np.maximum(direction * self.up, -direction * self.down)
        demand = np.maximum(centre + self.shift(np.sign(direction) * self.spend(gain)), 0.0)
        if self.limits is None or (self.limits.factors @ demand <= self.limits.at_most).all():
            return demand
        return self.polyhedron.farthest(direction)

    @cached_property
    def busiest(self) -> Floats:
        """The demand with the greatest total."""
        return read_only(self.farthest(np.ones_like(self.up)))

    @cached_property
    def quietest(self) -> Floats:
        """The demand with the least total."""
        return read_only(self.farthest(-np.ones_like(self.up)))

    @cached_property
    def peaks(self) -> Floats:
        """Each access point's own greatest demand."""
        if self.limits is None:
            return read_only(self.centres.max(axis=0) + self.reach * self.up)
        return read_only(np.array([self.farthest(axis) @ axis for axis in np.eye(len(self.up))]))


def hull_of(demands: Floats) -> UncertaintySet:
    """Return the convex hull of rows of demand."""
    none = np.zeros(demands.shape[1])
    return UncertaintySet(
        np.asarray(demands, float), none, none, 0.0, none.astype(np.int64), np.inf
    )
