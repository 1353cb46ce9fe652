"""What a plan owes to every scenario, and the searches that check it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgero_dist.decomposition.worst_case import Finding, find_worst
from edgero_dist.kernels.ascent import Adversary
from edgero_dist.kernels.deviations import deviations_of
from edgero_dist.kernels.price_search import Goal
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.units import flow_unit, typical_delay
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate
from edgero_dist.problem.uncertainty import UncertaintySet

FEASIBILITY = 1e-8
"""Unserved demand, or delay beyond the bound, that counts as rounding: a share of the greatest
total demand, or of the delay that it is allowed."""


@dataclass(frozen=True, eq=False)
class Measure:
    """The quantity T(c, λ) − shift·Σλ, under some table of delays."""

    delays: Floats
    shift: float
    unit: float


class Recourse:
    """The second stage over an uncertainty set. Capacity and demand are in units of flow."""

    def __init__(self, instance: Instance, uncertainty: UncertaintySet, failures: int) -> None:
        self.instance = instance
        self.flow_unit = flow_unit(uncertainty.busiest)
        self.busiest = uncertainty.busiest / self.flow_unit
        self.quietest = uncertainty.quietest / self.flow_unit
        centres = np.ascontiguousarray(uncertainty.centres / self.flow_unit)
        deviations = deviations_of(uncertainty, self.flow_unit)
        self.adversary = Adversary(centres, deviations, len(instance.site_names), failures)
        delays, bound = instance.node_delays, float(instance.max_delay_ms)
        usable = np.isfinite(delays)
        self.complete = bool(usable.all())
        self._longest = np.where(usable, delays, 0.0).max(axis=0)
        self.cost = Measure(delays, 0.0, typical_delay(delays, self.busiest))
        """Total delay."""
        self.lateness = Measure(delays, bound, bound or self.cost.unit)
        """Total delay beyond the bound."""
        self.shortage = Measure(np.where(usable, 0.0, np.inf), 0.0, 1.0)
        """Demand that finds no capacity."""
        self.can_be_late = bool(self._longest.max() > bound)

    def find_breach(self, capacity: Floats, deadline: Deadline) -> tuple[Measure, Finding] | None:
        """Return a scenario that the plan cannot serve in time, or prove that there is none."""
        failed = np.zeros(len(capacity), bool)
        largest = np.argsort(-capacity[: self.adversary.sites], kind="stable")
        failed[largest[: self.adversary.failures]] = True
        missing = self.busiest.sum() - capacity[~failed].sum()
        if missing > FEASIBILITY:
            return self.shortage, Finding(self.busiest, failed & (capacity > 0), missing, math.inf)
        for measure, applies in (
            (self.shortage, not self.complete),
            (self.lateness, self._longest_used(capacity) > self.lateness.shift),
        ):
            if applies:
                delays = measure.delays
                if measure is self.shortage:  # count what would have to use an unusable pair
                    delays = np.isinf(delays) * 1.0
                margin = FEASIBILITY * measure.unit
                goal = Goal(margin / 2, margin / 2, 0.0)
                found = find_worst(
                    delays, measure.shift, capacity, self.adversary, goal, deadline, margin
                )
                if found.value > margin or (found.bound > margin and found.value > margin / 2):
                    return measure, found
                if found.bound > 2 * margin:
                    raise OutOfTimeError
        return None

    def find_costliest(self, capacity: Floats, goal: Goal, deadline: Deadline) -> Finding:
        """Return the greatest total delay of a plan that has no breach."""
        found = find_worst(self.cost.delays, 0.0, capacity, self.adversary, goal, deadline)
        slowest = min(self._longest_used(capacity), self.lateness.shift) * self.busiest.sum()
        return replace(found, bound=max(min(found.bound, slowest), found.value))

    def _longest_used(self, capacity: Floats) -> float:
        return float(self._longest[capacity > 0].max(initial=0.0))

    def certificate(self, found: Finding, cost: float | None) -> Certificate:
        """Describe a finding: with a worst-case `cost` if the plan is robust."""
        down = tuple(self.instance.site_names[j] for j in np.flatnonzero(found.failed))
        return Certificate(cost is not None, cost, found.demand * self.flow_unit, down)
