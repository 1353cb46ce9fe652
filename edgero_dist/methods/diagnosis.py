"""Why an instance is infeasible for a method, and the nearest values that would work."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from edgero_dist.methods.registry import solve_plan
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.parameters import Parameters, Value
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution

_DIGITS = 4
_STEPS = 60


@dataclass(frozen=True)
class Mend:
    """A parameter's nearest value that removes one obstacle."""

    obstacle: str
    parameter: str
    value: Value


class Diagnosis:
    """Obstacles are named in a fixed order, each judged with the later ones lifted."""

    def __init__(self, method: str, instance: Instance, parameters: Parameters, seed: int) -> None:
        self._method, self._instance, self._parameters = method, instance, parameters
        self._seed, self._deadline = seed, Deadline(parameters.time_limit_s)

    def obstacle(self) -> str | None:
        """Return the first thing that blocks every plan, or None if time runs out."""
        instance = self._instance
        try:
            if instance.min_sites > len(instance.site_names):
                return "minimum sites"
            if instance.budget < math.inf and self._works_at_any_price(instance):
                return "budget"
            if instance.max_delay_ms < math.inf and self._has_capacity(instance):
                return "delay bound"
        except OutOfTimeError:
            return None
        return "capacity"

    def mends(self) -> list[Mend]:
        """Return changes that work together; none if time runs out or no value would help."""
        try:
            return self._mends(self._instance)
        except OutOfTimeError:
            return []

    def _mends(self, instance: Instance) -> list[Mend]:
        mends = []
        if instance.min_sites > len(instance.site_names):
            instance = replace(instance, min_sites=len(instance.site_names))
            mends.append(Mend("minimum sites", "min_sites", instance.min_sites))
        if not self._has_capacity(instance):
            if (scale := self._servable_scale(instance)) is None:
                return []
            instance = self._scaled(instance, scale)
            mends.append(Mend("capacity", "demand_scale", scale))
        if not self._works_at_any_price(instance):
            instance = replace(instance, max_delay_ms=self._least_delay_bound(instance))
            mends.append(Mend("delay bound", "max_delay_ms", instance.max_delay_ms))
        cheapest = self._solve(replace(instance, budget=math.inf, delay_cost=0.0)).objective
        if cheapest is not None and cheapest > instance.budget:
            mends.append(Mend("budget", "budget", _rounded(cheapest * (1 + 1e-9), ROUND_CEILING)))
        return mends

    def _solve(self, instance: Instance) -> Solution:
        self._deadline.check()
        parameters = self._parameters.model_copy(update={"time_limit_s": self._deadline.left})
        solution = solve_plan(self._method, instance, parameters, self._seed)
        if solution.status == "time_limit":
            raise OutOfTimeError
        return solution

    def _works_at_any_price(self, instance: Instance) -> bool:
        """More capacity never hurts, so the plan with every site decides."""
        free = np.zeros(len(instance.site_names))
        costless = replace(
            instance,
            price=free,
            placement_cost=free,
            storage_cost=free,
            cloud_price=0.0,
            delay_cost=0.0,
            budget=math.inf,
            min_sites=len(free),
        )
        return self._solve(costless).plan is not None

    def _has_capacity(self, instance: Instance) -> bool:
        return self._works_at_any_price(replace(instance, max_delay_ms=math.inf))

    def _scaled(self, instance: Instance, scale: float) -> Instance:
        """Less demand is the same as fewer vCPUs for each request, as far as feasibility goes."""
        factor = scale / self._parameters.demand_scale
        return replace(instance, vcpu_per_request=instance.vcpu_per_request * factor)

    def _servable_scale(self, instance: Instance) -> float | None:
        def works(scale: float) -> bool:
            return self._has_capacity(self._scaled(instance, scale))

        current = self._parameters.demand_scale
        least = _rounded(current * 1e-9, ROUND_FLOOR)
        return _nearest(works, current, least) if works(least) else None

    def _least_delay_bound(self, instance: Instance) -> float:
        def works(bound: float) -> bool:
            return self._works_at_any_price(replace(instance, max_delay_ms=bound))

        delays = instance.node_delays
        ample = _rounded(delays[np.isfinite(delays)].max(), ROUND_CEILING)
        for _ in range(_STEPS):  # `static` counts peak demand against the least total
            if works(ample):
                return _nearest(works, instance.max_delay_ms, ample)
            ample = _rounded(2 * ample, ROUND_CEILING)
        return math.inf


def _rounded(value: float, direction: str) -> float:
    return float(Context(prec=_DIGITS, rounding=direction).create_decimal(repr(float(value))))


def _nearest(works: Callable[[float], bool], bad: float, good: float) -> float:
    """Bisect among numbers of four digits. The answer is one that was seen to work."""
    while True:
        sides = (_rounded((bad + good) / 2, way) for way in (ROUND_FLOOR, ROUND_CEILING))
        between = [value for value in sides if min(bad, good) < value < max(bad, good)]
        if not between or abs(good - bad) < 1e-12:
            return good
        bad, good = (bad, between[0]) if works(between[0]) else (between[0], good)
