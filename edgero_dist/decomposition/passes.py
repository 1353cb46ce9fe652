"""Solve an instance of any magnitudes, by searches that each see only moderate ones.

People write 10⁹ to mean "never", and no search in floating point can weigh that against cents. So
costs have a *cap*, `SPAN` times the optimum as far as that is known. Most instances have nothing
dearer, and take one pass. Otherwise:

1. One pass finds the best plan with the dear routes closed. It spends no more than the cap, which
   loses no plan that costs less.
2. Another proves a lower bound, with those routes open at a price that is still far above the cap.
3. If the bounds do not meet, a dear option is truly worth using, and the cap rises.
"""

import logging
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from edgero_dist.decomposition.bounds import Bounds, Pass
from edgero_dist.decomposition.dear_options import Options
from edgero_dist.model.own_check import meets_constraints
from edgero_dist.model.units import SPAN
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.solvers.highs import SolverError

Search = Callable[[Instance, Pass], None]
"""Tightens the pass's bounds until they meet. It may raise OutOfTimeError or SolverError."""

_STEP = 30.0
"""The least factor by which the cap moves."""
_LONGEST_STEP = 1e6
"""The most by which it rises under own constraints, which may ask for any amount of an option."""
_MOST_ROUNDS = 40
"""Enough steps to cross every magnitude that an input may have."""
_MANY_VCPUS = 1e3
"""Beside so many, rounding in a solver can hide a breach of own constraints: at a capacity of 10¹²,
a site with z = 10⁻¹² counts as closed and still has a vCPU. Plans are then checked afresh."""
_LOG = logging.getLogger("edgero_dist.decomposition")


def solve_in_passes(
    instance: Instance,
    busiest: Floats,
    parameters: Parameters,
    search: Search,
    pays_for_all: bool = True,
) -> Solution:
    """Run a method's search. `busiest` is the greatest demand that the method must serve.

    Unless it `pays_for_all` that it serves, no price closes a route to its other demands.
    """
    options = Options(instance, busiest)
    passes = Passes(options, parameters, search, pays_for_all)
    passes.run(options.least_cost())
    if instance.capacity.max(initial=instance.vcpu_per_request * options.requests) >= _MANY_VCPUS:
        passes.check_own_constraints()
    return passes.solution()


class Passes:
    def __init__(
        self, options: Options, parameters: Parameters, search: Search, pays_for_all: bool = True
    ) -> None:
        self._options, self._search, self._pays_for_all = options, search, pays_for_all
        self._deadline = Deadline(parameters.time_limit_s)
        self._bounds = Bounds(parameters.tolerance)

    def run(self, least_cost: float) -> None:
        """Search from a cap that suits `least_cost`, a guess at the optimum."""
        bounds, cap, slowest = self._bounds, SPAN * least_cost, SPAN
        tried: list[float] = []
        while len(tried) < _MOST_ROUNDS:
            self._round(cap, slowest, bounds.tolerance / (2 if tried else 1))
            if bounds.have_met or not self._deadline.left:
                break
            tried.append(cap)
            untried = (c for c in self._next_caps(cap, slowest) if _is_new(c, tried))
            if (following := next(untried, None)) is None:
                break
            cap, slowest = following, max(slowest * min(following / cap, _STEP), SPAN)

    def solution(self) -> Solution:
        return self._bounds.solution(self._deadline.reason)

    def check_own_constraints(self) -> None:
        """If the plan breaks them, try smaller sites, which leave no room for such rounding."""
        if not self._withdraw_breach():
            return
        options, proven = self._options, self._bounds.lower
        instance = options.instance
        most = _MANY_VCPUS * max(instance.vcpu_per_request * options.requests, 1.0)
        smaller = instance.changed(capacity=np.minimum(instance.capacity, most))
        self._options, self._bounds.lower = Options(smaller, options.busiest), 0.0
        self.run(self._options.least_cost())
        self._options, self._bounds.lower = options, proven  # Theirs is no bound on ours.
        self._withdraw_breach()

    def _withdraw_breach(self) -> bool:
        """Forget the best plan, and say so, unless it is shown to meet own constraints."""
        plan = self._bounds.plan
        with suppress(OutOfTimeError):
            if plan is None or meets_constraints(self._options.instance, plan, self._deadline.left):
                return False
        self._bounds.withdraw()
        return True

    def _round(self, cap: float, slowest: float, tolerance: float) -> None:
        options, bounds, unit = self._options, self._bounds, cap / SPAN
        spending = options.spending_limit(cap)
        closed = options.closed(cap if self._pays_for_all else math.inf, slowest, spending)
        if not options.has_dear_routes(cap, slowest):
            self._run(closed, Pass(bounds, tolerance, unit, self._deadline, spending))
            return
        half = Deadline(self._deadline.left / 2)  # or a hard instance would end without a bound
        restricted = Pass(bounds, tolerance, unit, half, valid_up_to=0.0)
        restricted.dearest_route = math.inf if self._pays_for_all else cap / options.requests
        self._run(closed, restricted)
        if bounds.have_met or (bounds.plan is None and options.cheapest_above(cap) and half.left):
            return
        # A plan that is dear only in a scenario that is not its costliest pays nothing for that.
        # So the relaxation gains about the optimum over its price, which must be within tolerance.
        factor = max(_STEP, 100 / (SPAN * tolerance))
        is_true = not options.has_dear_routes(cap * factor, slowest * factor)
        capped = options.capped(cap * factor, slowest * factor, spending)
        relaxed = Pass(bounds, tolerance / 4, unit, self._deadline, spending, is_true)
        relaxed.restriction = closed
        self._run(capped, relaxed)

    def _run(self, instance: Instance, bounds: Pass) -> None:
        try:
            try:
                self._search(instance, bounds)
            finally:
                bounds.check_agreement()
        except OutOfTimeError:
            pass
        except SolverError as error:
            _LOG.debug("A search stalled: %s.", error)

    def _next_caps(self, cap: float, slowest: float) -> list[float]:
        """Return the caps that may close the gap, the most promising first."""
        options, bounds, caps = self._options, self._bounds, []
        if SPAN * bounds.upper < cap / _STEP:  # the optimum is lost in the rounding of the unit
            caps.append(SPAN * bounds.upper)
        if (dear := options.cheapest_above(cap)) and cap < SPAN**2 * bounds.upper:
            needed = 10 * dear if bounds.plan is None else min(10 * dear, SPAN * bounds.upper)
            longest = _LONGEST_STEP if options.instance.constraints else math.inf
            caps.append(max(_STEP * cap, min(needed, longest * cap)))
        elif options.has_dear_routes(cap, slowest):
            caps.append(cap * 2)
        # Rounding has had the last word, and it falls otherwise in another unit.
        scale = SPAN * (bounds.lower or min(bounds.upper, cap / SPAN))
        return [*caps, scale / _STEP, scale * 3, scale * _STEP]


def _is_new(cap: float, tried: list[float]) -> bool:
    return all(not 0.6 < cap / other < 1.6 for other in tried)
