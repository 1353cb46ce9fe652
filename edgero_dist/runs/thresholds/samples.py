"""All that is solved at one value of the parameter, each part only when it is first needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from edgero_dist.methods.certify import certify_plan
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Solution
from edgero_dist.runs.execute import solve_method
from edgero_dist.runs.placements import Placement, excluding, fixing, placement_of
from edgero_dist.runs.point import SoloPoint
from edgero_dist.solvers.deadline import OutOfTimeError, interrupted

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    """What holds at a value. `broken` is for a given plan; `undecided` means that time ran out."""

    kind: Literal["plan", "infeasible", "broken", "undecided"]
    placement: Placement = frozenset()


class Sample:
    """`on_solve` is called once for each solve."""

    def __init__(self, value: float, point: SoloPoint, on_solve: Callable[[], None]) -> None:
        self.value, self.point, self._on_solve = value, point, on_solve
        self._fixed: dict[Placement, Solution] = {}
        self._rivals: dict[tuple[Placement, float], float] = {}
        self.best = self._solve(point.instance)
        if self.best.plan is not None and self.best.status == "optimal":
            self._fixed[placement_of(point.instance, self.best.plan)] = self.best
        self.certificate: Certificate | None = None
        if point.traits.is_given and self.best.plan is not None:
            self.certificate = certify_plan(point.instance, self.best.plan, point.parameters)
            _stop_if_interrupted()

    @cached_property
    def verdict(self) -> Verdict:
        if self.best.status == "infeasible":
            return Verdict("infeasible")
        robust = True if self.certificate is None else self.certificate.robust
        if self.best.plan is None or self.best.status == "time_limit" or robust is None:
            return Verdict("undecided")
        placement = placement_of(self.point.instance, self.best.plan)
        return Verdict("plan" if robust else "broken", placement)

    def allows(self, verdict: Verdict) -> bool:
        """Whether a verdict holds here too: it is this one's, or its placement ties with it."""
        if verdict == self.verdict:
            return True
        if not (verdict.kind == self.verdict.kind == "plan" and self.point.traits.exact):
            return False
        if not verdict.placement <= set(self.point.instance.site_names):
            return False
        other = self.with_placement(verdict.placement)
        if other.status != "optimal":
            return False
        assert other.lower_bound is not None and self.best.objective is not None
        return other.lower_bound <= self.best.objective * (1 + _ROUNDING)

    def cost_of(self, verdict: Verdict) -> float | None:
        """The objective under a verdict that holds here; of a given plan, its worst-case cost."""
        if self.certificate is not None:
            return self.certificate.worst_case_cost
        if verdict.kind != "plan":
            return None
        return self._fixed.get(verdict.placement, self.best).objective

    def with_placement(self, placement: Placement) -> Solution:
        if placement not in self._fixed:
            self._fixed[placement] = self._solve(fixing(self.point.instance, placement))
        return self._fixed[placement]

    def rival_bound(self, placement: Placement, any_budget: bool = False) -> float:
        """Return a lower bound on the objective of every other placement."""
        budget = self.point.instance.budget
        if any_budget and self.rival_bound(placement) > budget:
            # Otherwise lifting the budget changes nothing: a plan beyond it costs more than it.
            budget = math.inf
        if (placement, budget) not in self._rivals:
            instance = excluding(replace(self.point.instance, budget=budget), [placement])
            rival = self._solve(instance)
            bound = math.inf if rival.status == "infeasible" else rival.lower_bound or 0.0
            self._rivals[placement, budget] = bound
        return self._rivals[placement, budget]

    def _solve(self, instance: Instance) -> Solution:
        point = self.point
        self._on_solve()
        solution = solve_method(
            point.method, instance, point.parameters, point.seed, point.spec.sources
        )
        _stop_if_interrupted()
        return solution


def _stop_if_interrupted() -> None:
    """A solve that Ctrl-C cut short must not pass for one that ran out of time."""
    if interrupted.is_set():
        raise OutOfTimeError
