"""The exact check of one plan: whether some scenario breaks it, and what it costs at worst."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from edgero_dist.kernels.cuts import Routes
from edgero_dist.problem.plan import Certificate, Plan
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.ceiling import punctual_ceiling
from edgero_dist.worst_case.general_search import find_worst_case
from edgero_dist.worst_case.price_driver import Finding, search_worst_case
from edgero_dist.worst_case.recourse import FEASIBILITY, Recourse


class PlanProof:
    """Picks the search: the price search, unless the set has limits or that search stalls.

    The cost is sought to within `gap`, in $.
    """

    def __init__(self, recourse: Recourse, plan: Plan, gap: float, deadline: Deadline) -> None:
        self.plan, self.payment = plan, plan.payment(recourse.instance).total
        self._capacities = recourse.capacity_of(plan)
        self.capacity = self._capacities.total
        self.ceiling = float(recourse.dearest[self.capacity > 0].max(initial=0.0))
        """No routing costs more than all demand on the dearest route."""
        self._recourse, self.gap, self._deadline = recourse, gap, deadline
        self._has_limits = recourse.uncertainty.limits is not None
        self._has_slow_routes = bool(recourse.is_slow[self.capacity > 0].any())
        self._busiest = Finding(recourse.busiest, np.zeros(len(self.capacity), bool))

    def find_breach(self, costliest: float = math.inf) -> Finding | None:
        """Return a scenario that the plan cannot serve in time, or prove that there is none.

        `costliest` is a known bound on every scenario's routing cost.
        """
        recourse, capacity, adversary = self._recourse, self.capacity, self._recourse.adversary
        failed = self._busiest.failed.copy()
        if adversary.failures:
            largest = np.argsort(-capacity[: adversary.sites], kind="stable")
            failed[largest[: adversary.failures]] = True
        if recourse.busiest.sum() - capacity[~failed].sum() > FEASIBILITY:
            return Finding(recourse.busiest, failed & (capacity > 0))
        if self._has_limits:
            return self._general_breach()
        if not recourse.is_complete:  # count what would have to use an unusable pair
            unusable = recourse.shortage._replace(cost=np.isinf(recourse.shortage.cost) * 1.0)
            if breach := self._find_positive(unusable):
                return breach
        if recourse.can_be_late and self._has_slow_routes and costliest >= recourse.punctual_cost:
            return self._find_positive(recourse.lateness)
        return None

    def bound_cost(self, start: Finding | None = None) -> Iterator[Finding]:
        """Yield ever closer bounds on the greatest routing cost, given that there is no breach.

        `start` is the worst scenario known.
        """
        found, ceiling = start or self._busiest, self.ceiling
        if not self._has_limits:
            for found in self._search_prices(start or self._busiest):
                value = min(found.value, ceiling)
                yield replace(found, value=value, bound=max(min(found.bound, ceiling), value))
                if self._is_stalled(found):
                    break
            else:
                if found.bound < math.inf:
                    return
        worst = self._general if self._general.value > found.value else found
        bound = max(min(self._general.bound, found.bound, ceiling), worst.value)
        yield replace(worst, bound=bound, work=found.work + self._general.work)

    def certificate(self, found: Finding, is_breach: bool = False) -> Certificate:
        recourse = self._recourse
        down = tuple(recourse.instance.site_names[j] for j in np.flatnonzero(found.failed))
        demand = found.demand * recourse.flow_unit
        if is_breach:
            return Certificate(False, None, demand, down)
        return Certificate(
            True, self.in_dollars(found.bound), demand, down, self.in_dollars(found.value)
        )

    def in_dollars(self, routing_cost: float) -> float:
        """Return the plan's whole cost."""
        return self.payment + self._recourse.dollars * max(routing_cost, 0.0)

    def _find_positive(self, routes: Routes) -> Finding | None:
        start, recourse = replace(self._busiest, value=FEASIBILITY / 2), self._recourse
        for found in search_worst_case(recourse, routes, self._capacities, FEASIBILITY / 2, start):
            if found.value > FEASIBILITY:
                return found
            if found.bound <= 1.5 * FEASIBILITY:
                return None
            self._deadline.check()
            if self._is_stalled(found):
                break
        return self._general_breach()

    def _search_prices(self, start: Finding) -> Iterator[Finding]:
        recourse, capacity, found = self._recourse, self._capacities, start
        punctual = recourse.punctual_cost
        gap = max(self.gap / recourse.dollars, 1e-11) if recourse.dollars else math.inf
        unbounded = recourse.cost._replace(lateness=np.empty((0, 0)))
        if not (self._has_slow_routes and len(recourse.cost.lateness)):
            yield from search_worst_case(recourse, unbounded, capacity, gap, start)
            return
        if found.value < punctual:
            # Ignoring the delay bound is quicker, and exact if no demand costs enough to be late.
            for found in search_worst_case(recourse, unbounded, capacity, gap, start):
                if found.value >= punctual:
                    break
                yield found if found.bound < punctual else replace(found, bound=math.inf)
            if found.bound < punctual:
                return
        restart = Finding(found.demand, found.failed, found.value)
        ceiling = math.inf
        for found in search_worst_case(recourse, recourse.cost, capacity, gap, restart):
            if ceiling == math.inf and found.bound > found.value + gap:  # most end in one batch
                ceiling = punctual_ceiling(recourse, self.capacity > 0)
            yield replace(found, bound=min(found.bound, max(ceiling, found.value)))
            if ceiling <= found.value + gap:
                return

    def _is_stalled(self, found: Finding) -> bool:
        settings, gamma = self._recourse.settings, self._recourse.adversary.deviations.gamma
        if found.work <= settings.stalled_routings or not gamma:
            return False
        return len(found.demand) * int(np.count_nonzero(self.capacity)) <= settings.stalled_pairs

    @cached_property
    def _general(self) -> Finding:
        """The verdict of the search that `adaptive_ccg` uses. A breach has the value inf."""
        recourse = self._recourse
        if not recourse.is_of_own_set:
            raise SolverError("a routing failed")
        instance, dollars = recourse.instance, recourse.dollars or math.inf
        worst = find_worst_case(
            instance, self.plan, self._deadline, self.gap, settings=recourse.settings
        )
        failed = self._busiest.failed.copy()
        failed[: len(worst.failed)] = worst.failed
        value, bound = (
            (math.inf,) * 2 if worst.breaks else (worst.cost / dollars, worst.bound / dollars)
        )
        return Finding(worst.demand / recourse.flow_unit, failed, value, bound)

    def _general_breach(self) -> Finding | None:
        return self._general if self._general.value == math.inf else None
