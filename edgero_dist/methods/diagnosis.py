"""Why an instance is infeasible for a method, and the nearest values that would work."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import compress
from typing import Any

import numpy as np

from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import Parameters, Value
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError

_DIGITS = 4
_STEPS = 60
_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Mend:
    """A parameter's nearest value that removes one obstacle."""

    obstacle: str
    parameter: str
    value: Value


@dataclass(frozen=True)
class _Restriction:
    """Something that can block every plan, and the values of `Instance` that lift it."""

    obstacle: str
    lifted: dict[str, Any]

    def lift(self, instance: Instance) -> Instance:
        return instance.changed(**self.lifted) if self.applies(instance) else instance

    def applies(self, instance: Instance) -> bool:
        return any(np.any(getattr(instance, name) != v) for name, v in self.lifted.items())


_RESTRICTIONS = (
    _Restriction("request delay", {"max_request_delay_ms": math.inf}),
    _Restriction("delay bound", {"max_delay_ms": math.inf}),
    _Restriction("pinned sites", {"pinned_open": None, "pinned_closed": None}),
    _Restriction("minimum site vCPUs", {"min_site_vcpus": 0.0}),
    _Restriction("maximum sites", {"max_sites": None}),
    _Restriction("constraints", {"constraints": None}),
    _Restriction("budget", {"budget": math.inf}),
)
"""In the order in which they are blamed, after `minimum sites` and `capacity`."""


def _up_to(obstacle: str, instance: Instance) -> Instance:
    """Lift every restriction that comes after an obstacle."""
    for restriction in reversed(_RESTRICTIONS):
        if restriction.obstacle == obstacle:
            break
        instance = restriction.lift(instance)
    return instance


class Diagnosis:
    """Obstacles are named in a fixed order, each judged with the later ones lifted."""

    def __init__(self, method: str, instance: Instance, parameters: Parameters, seed: int) -> None:
        self._method, self._instance, self._parameters = method, instance, parameters
        self._seed, self._deadline = seed, Deadline(parameters.time_limit_s)

    def obstacle(self) -> str | None:
        """Return the first thing that blocks every plan, or None if time runs out."""
        instance = self._instance
        if instance.min_sites > len(instance.site_names):
            return "minimum sites"
        try:
            for restriction in reversed(_RESTRICTIONS):
                if restriction.applies(instance):
                    instance = restriction.lift(instance)
                    if self._works(instance):
                        return restriction.obstacle
        except OutOfTimeError:
            return None
        return "capacity"

    def explanation(self, obstacle: str | None) -> str | None:
        """Return a sentence on an obstacle that lies in particular places or in the user's code."""
        if obstacle == "constraints":
            return "Every plan that would work breaks your constraints. Loosen them."
        if obstacle == "pinned sites":
            return self._pins_in_the_way()
        if obstacle in ("request delay", "capacity"):
            return _stranded(_up_to(obstacle, self._instance))
        return None

    def mends(self) -> list[Mend]:
        """Return changes that work together; none if time runs out or no value would help."""
        try:
            return self._mends(self._instance)
        except OutOfTimeError:
            return []

    def _mends(self, instance: Instance) -> list[Mend]:
        mends = []
        if instance.min_sites > len(instance.site_names):
            instance = instance.changed(min_sites=len(instance.site_names))
            mends.append(Mend("minimum sites", "min_sites", instance.min_sites))
        if not self._works(unrestricted := _up_to("capacity", instance)):
            if (scale := self._servable_scale(unrestricted)) is None:
                return []
            instance = self._scaled(instance, scale)
            mends.append(Mend("capacity", "demand_scale", scale))
        for restriction in _RESTRICTIONS[:-1]:
            trial = _up_to(restriction.obstacle, instance)
            if restriction.applies(instance) and not self._works(trial):
                name = next(iter(restriction.lifted))
                if (value := self._nearest_value(name, trial)) is None:
                    return []
                instance = instance.changed(**{name: value})
                mends.append(Mend(restriction.obstacle, name, value))
        if instance.budget < math.inf:
            cheapest = self._solve(_routing_free(instance).changed(budget=math.inf)).objective
            self._deadline.check()  # a plan that time cut short may be far from the cheapest
            if cheapest is not None and cheapest > instance.budget:
                least = _rounded(cheapest * (1 + 1e-9), ROUND_CEILING)
                mends.append(Mend("budget", "budget", least))
        return mends

    def _nearest_value(self, name: str, instance: Instance) -> Any:
        """Return the value nearest to the present one that works; None if there is no such."""

        def works(value: Any) -> bool:
            return self._works(instance.changed(**{name: value}))

        present = getattr(instance, name)
        if name == "max_sites":
            return bisect_left(range(len(instance.site_names)), True, present + 1, key=works)
        if name == "min_site_vcpus":
            return _nearest(works, present, 0.0)
        if name in ("max_delay_ms", "max_request_delay_ms"):
            delays = instance.changed(max_request_delay_ms=math.inf).node_delays
            ample = _rounded(delays[np.isfinite(delays)].max(initial=0.0), ROUND_CEILING)
            for _ in range(_STEPS):  # `static` counts peak demand against the least total
                if works(ample):
                    return _nearest(works, present, ample)
                ample = _rounded(2 * ample, ROUND_CEILING)
        return None

    def _pins_in_the_way(self) -> str:
        """Put the pins back one by one, and name those that leave no plan."""
        instance = _up_to("pinned sites", self._instance)
        # With the later restrictions lifted, a site that is pinned open does no harm.
        closed, kept = instance.pinned_closed, np.zeros(len(instance.site_names), bool)
        assert closed is not None
        with suppress(OutOfTimeError):
            for j in np.flatnonzero(closed):
                trial = kept | (np.arange(len(kept)) == j)
                if self._works(instance.changed(pinned_closed=trial)):
                    kept = trial
        names = _listed("site", compress(instance.site_names, closed & ~kept))
        return f"The sites that are not pinned closed are not enough. Unpin {names}."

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
        limited = (instance.pinned_closed, instance.max_sites, instance.constraints)
        if all(limit is None for limit in limited) and not instance.min_site_vcpus:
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
    drop_prices = instance.drop_prices
    return instance.changed(
        delay_cost=0.0,
        transfer_costs=None,
        on_demand_price=None if instance.on_demand_price is None else 0.0,
        drop_prices=None if drop_prices is None else np.where(drop_prices < np.inf, 0.0, np.inf),
    )


def _stranded(instance: Instance) -> str | None:
    """Name the access points that have demand and no route at all."""
    stranded = np.isinf(instance.route_delays).all(axis=1)
    stranded &= np.maximum(instance.forecast, instance.uncertainty.peaks) > 0
    if not stranded.any():
        return None
    names = _listed("access point", compress(instance.access_point_names, stranded))
    if (limit := instance.max_request_delay_ms) == math.inf:
        return f"No node can be reached from {names}. Give a delay to one, or set drop_price."
    nearest = instance.changed(max_request_delay_ms=math.inf).node_delays[stranded].min(axis=1)
    return (
        f"No node is within max_request_delay_ms ({limit:g} ms) of {names}. Reaching one takes "
        f"{'up to ' * (len(nearest) > 1)}{nearest.max():.6g} ms."
    )


def _listed(noun: str, names: Iterable[str]) -> str:
    quoted = [f"'{name}'" for name in names]
    more = f" and {len(quoted) - _NAMES_SHOWN:,} more" if len(quoted) > _NAMES_SHOWN else ""
    return f"{noun}{'s' * (len(quoted) > 1)} {', '.join(quoted[:_NAMES_SHOWN])}{more}"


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
