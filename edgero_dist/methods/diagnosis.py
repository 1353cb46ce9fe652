"""Why an instance is infeasible for a method, and the nearest values that would work."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import compress
from typing import Any

import numpy as np

from edgero_dist.methods.registry import solve_plan
from edgero_dist.model.terms import TERMS, Term, terms_of
from edgero_dist.parameters import Parameters, Value
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.wording import named

_DIGITS = 4
_STEPS = 60


@dataclass(frozen=True)
class Mend:
    """A parameter's nearest value that removes one obstacle."""

    obstacle: str
    parameter: str
    value: Value


class _DelayLimit(Term):
    """A rule of the second stage, which is blamed and mended like those of the first."""

    lifted = math.inf

    def __init__(self, parameter: str, obstacle: str, blame: int) -> None:
        self.parameter, self.obstacle, self.blame = parameter, obstacle, blame

    def ample(self, instance: Instance) -> Iterator[float]:
        delays = instance.changed(max_request_delay_ms=math.inf).node_delays
        longest = delays[np.isfinite(delays)].max(initial=0.0)
        for _ in range(_STEPS):  # `static` counts peak demand against the least total
            yield (longest := _rounded(longest, ROUND_CEILING))
            longest *= 2


_DELAY_LIMITS = (
    _DelayLimit("max_request_delay_ms", "request delay", 10),
    _DelayLimit("max_delay_ms", "delay bound", 20),
)


def _suspects(instance: Instance) -> list[Term]:
    """Return the terms that can be lifted, in the order in which they are blamed."""
    terms = [term for term in (*_DELAY_LIMITS, *TERMS) if term.blame and term.applies(instance)]
    return sorted(terms, key=lambda term: term.blame or 0)


def _up_to(obstacle: str, instance: Instance) -> Instance:
    """Lift every term that comes after an obstacle."""
    for term in reversed(_suspects(instance)):
        if term.obstacle == obstacle:
            break
        instance = term.lift(instance)
    return instance


class Diagnosis:
    """Obstacles are named in a fixed order, each judged with the later ones lifted."""

    def __init__(self, method: str, instance: Instance, parameters: Parameters, seed: int) -> None:
        self._method, self._instance, self._parameters = method, instance, parameters
        self._seed, self._deadline = seed, Deadline(parameters.time_limit_s)

    def obstacle(self) -> str | None:
        """Return the first thing that blocks every plan, or None if time runs out."""
        instance = self._instance
        for term in terms_of(instance):
            if term.evident_mend(instance) is not None:
                return term.obstacle
        try:
            for term in reversed(_suspects(instance)):
                if self._works(instance := term.lift(instance)):
                    return term.obstacle
        except OutOfTimeError:
            return None
        return "capacity"

    def explanation(self, obstacle: str | None) -> str | None:
        """Return a sentence on an obstacle that lies in particular places or in the user's code."""
        if obstacle in ("request delay", "capacity"):
            return _stranded(_up_to(obstacle, self._instance))
        for term in TERMS:
            if term.obstacle == obstacle:
                return term.explanation(_up_to(obstacle, self._instance), self._is_seen_to_work)
        return None

    def mends(self) -> list[Mend]:
        """Return changes that work together; none if time runs out or no value would help."""
        try:
            return self._mends(self._instance)
        except OutOfTimeError:
            return []

    def _mends(self, instance: Instance) -> list[Mend]:
        mends = []
        for term in terms_of(instance):
            if (value := term.evident_mend(instance)) is not None:
                instance = instance.changed(**{term.parameter: value})
                mends.append(Mend(term.obstacle, term.parameter, value))
        if not self._works(unrestricted := _up_to("capacity", instance)):
            if (scale := self._servable_scale(unrestricted)) is None:
                return []
            instance = self._scaled(instance, scale)
            mends.append(Mend("capacity", "demand_scale", scale))
        for term in _suspects(instance.changed(budget=math.inf)):
            if not self._works(trial := _up_to(term.obstacle, instance)):
                if (value := self._nearest_value(term, trial)) is None:
                    return []
                instance = instance.changed(**{term.parameter: value})
                mends.append(Mend(term.obstacle, term.parameter, value))
        if instance.budget < math.inf:
            cheapest = self._solve(_routing_free(instance).changed(budget=math.inf)).objective
            self._deadline.check()  # a plan that time cut short may be far from the cheapest
            if cheapest is not None and cheapest > instance.budget:
                least = _rounded(cheapest * (1 + 1e-9), ROUND_CEILING)
                mends.append(Mend("budget", "budget", least))
        return mends

    def _nearest_value(self, term: Term, instance: Instance) -> Any:
        """Return the value nearest to the present one that works; None if there is no such."""

        def works(value: Any) -> bool:
            return self._works(instance.changed(**{term.parameter: value}))

        present = getattr(instance, term.parameter)
        if (ample := next(filter(works, term.ample(instance)), None)) is None:
            return None
        if isinstance(present, float):
            return _nearest(works, present, ample)
        step = 1 if ample > present else -1
        between = range(present + step, ample, step)
        return present + step * (1 + bisect_left(between, True, key=works))

    def _is_seen_to_work(self, instance: Instance) -> bool:
        try:
            return self._works(instance)
        except OutOfTimeError:
            return False

    def _solve(self, instance: Instance) -> Solution:
        self._deadline.check()
        parameters = self._parameters.model_copy(update={"time_limit_s": self._deadline.left})
        solution = solve_plan(self._method, instance, parameters, self._seed)
        if solution.status == "time_limit" and solution.plan is None:
            raise OutOfTimeError
        return solution

    def _works(self, instance: Instance) -> bool:
        """Whether a plan exists at any price."""
        free = np.zeros(len(instance.site_names))
        costless = _routing_free(instance).changed(
            price=free,
            placement_cost=free,
            storage_cost=free,
            cloud_price=0.0,
            budget=math.inf,
        )
        if not any(term.sites_can_hurt(costless) for term in terms_of(costless)):
            # Another site then never hurts, so the plan with every site decides.
            costless = costless.changed(min_sites=len(free))
        return self._solve(costless).plan is not None

    def _scaled(self, instance: Instance, scale: float) -> Instance:
        """Less demand is the same as fewer vCPUs for each request, as far as feasibility goes."""
        factor = scale / self._parameters.demand_scale
        return instance.changed(vcpu_per_request=instance.vcpu_per_request * factor)

    def _servable_scale(self, instance: Instance) -> float | None:
        def works(scale: float) -> bool:
            return self._works(self._scaled(instance, scale))

        current = self._parameters.demand_scale
        least = _rounded(current * 1e-9, ROUND_FLOOR)
        return _nearest(works, current, least) if works(least) else None


def _routing_free(instance: Instance) -> Instance:
    """Keep every route open, at no cost."""
    return instance.changed(
        delay_cost=0.0,
        transfer_costs=None,
        site_on_demand_prices=_free(instance.site_on_demand_prices),
        on_demand_price=None if instance.on_demand_price is None else 0.0,
        drop_prices=_free(instance.drop_prices),
    )


def _free(prices: Floats | None) -> Floats | None:
    return None if prices is None else np.where(prices < np.inf, 0.0, np.inf)


def _stranded(instance: Instance) -> str | None:
    """Name the access points that have demand and no route at all."""
    stranded = np.isinf(instance.route_delays).all(axis=1)
    stranded &= np.maximum(instance.forecast, instance.uncertainty.peaks) > 0
    if not stranded.any():
        return None
    names = named("access point", compress(instance.access_point_names, stranded))
    if (limit := instance.max_request_delay_ms) == math.inf:
        return f"No node can be reached from {names}. Give a delay to one, or set drop_price."
    nearest = instance.changed(max_request_delay_ms=math.inf).node_delays[stranded].min(axis=1)
    return (
        f"No node is within max_request_delay_ms ({limit:g} ms) of {names}. Reaching one takes "
        f"{'up to ' * (len(nearest) > 1)}{nearest.max():.6g} ms."
    )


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
