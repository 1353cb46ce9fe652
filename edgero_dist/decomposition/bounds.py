"""The proven bounds of a solve, and the solution that they amount to."""

import logging
import math

from edgero_dist.model.solver import SolverError
from edgero_dist.problem.plan import Certificate, Plan, Solution, Status

_ROUNDING = 1e-6
_LOG = logging.getLogger("edgero_dist.decomposition")


class Bounds:
    """The best lower bound, and the best plan proven feasible, in $."""

    def __init__(self, tolerance: float, money_unit: float) -> None:
        self.tolerance = tolerance
        self.lower = 0.0  # no cost is negative
        self.upper = math.inf
        self._money_unit = money_unit
        self._plan: Plan | None = None
        self._certificate: Certificate | None = None
        self._trace: list[tuple[float, float]] = []

    @property
    def cutoff(self) -> float:
        """The lower bound that would prove the best plan optimal."""
        return self.upper * (1 - self.tolerance) - 1e-13 * self._money_unit

    def raise_lower(self, lower: float) -> None:
        if lower > self.lower:
            self.lower = lower
            self._log()

    def offer(self, plan: Plan, cost: float, certificate: Certificate | None = None) -> None:
        if cost < self.upper:
            self.upper, self._plan, self._certificate = cost, plan, certificate
            self._log()

    def _log(self) -> None:
        if _LOG.isEnabledFor(logging.INFO):
            bounds = {"lower_bound": min(self.lower, self.upper), "upper_bound": self.upper}
            _LOG.info("The optimum is between %.7g and %.7g.", *bounds.values(), extra=bounds)

    @property
    def crossed(self) -> bool:
        return self.lower > self.upper * (1 + _ROUNDING) + 1e-9 * self._money_unit

    def withdraw(self) -> None:
        """Forget the best plan."""
        self.upper, self._plan, self._certificate = math.inf, None, None

    def end_iteration(self) -> None:
        self._trace.append((self.lower, self.upper))

    def solution(self, finished: bool) -> Solution:
        """Sum up. Only a lower bound of inf proves that there is no plan."""
        if self.crossed:
            raise SolverError(f"lower bound {self.lower} is above upper bound {self.upper}")
        proven = self.lower >= self.cutoff
        if finished and not proven:
            stall = (
                f"the bounds stalled at {self.lower} and {self.upper}: the inputs' magnitudes "
                f"differ too much for a tolerance of {self.tolerance}"
            )
            if self._plan is None:
                raise SolverError(stall)
            _LOG.warning("The plan is proven feasible, but %s.", stall)
        trace = [*self._trace[:-1], (self.lower, self.upper)]
        lowers = tuple(_finite(min(lower, self.upper)) for lower, _ in trace)
        uppers = tuple(_finite(upper) for _, upper in trace)
        status: Status = "optimal" if proven else "time_limit"
        if self.lower == math.inf:
            status = "infeasible"
        return Solution(
            status, self._plan, uppers[-1], lowers[-1], lowers, uppers, self._certificate
        )


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
