"""The proven bounds of a solve, and the solution that they amount to."""

import logging
import math

from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan, Solution, Status, Stop
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import SolverError

_CROSSING = 1e-6
"""The share by which rounding may lift a lower bound above an upper one."""
_LEAST_RESOLVED = 1e-3
"""HiGHS overlooks costs below 10⁻¹⁰ units. Where the optimum is this small, a pass follows in a
smaller unit."""
_LOG = logging.getLogger("edgero_dist.decomposition")


class Bounds:
    """The best lower bound, and the best plan proven feasible, in $."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self.lower = 0.0  # no cost is negative
        self.upper = math.inf
        self.plan: Plan | None = None
        self.certificate: Certificate | None = None
        self._trace: list[tuple[float, float]] = []

    @property
    def cutoff(self) -> float:
        """The lower bound that would prove the best plan optimal."""
        return self.upper * (1 - self.tolerance - 1e-12)

    @property
    def have_met(self) -> bool:
        return self.lower >= self.cutoff

    def raise_lower(self, lower: float) -> None:
        if lower > self.lower:
            self.lower = lower
            self._announce()

    def offer(self, plan: Plan, cost: float, certificate: Certificate | None = None) -> None:
        if cost < self.upper:
            self.upper, self.plan, self.certificate = cost, plan, certificate
            self._announce()

    def withdraw(self) -> None:
        """Forget the best plan."""
        self.upper, self.plan, self.certificate = math.inf, None, None

    def end_iteration(self) -> None:
        self._trace.append((self.lower, self.upper))

    def _announce(self) -> None:
        if _LOG.isEnabledFor(logging.INFO):
            bounds = {"lower_bound": min(self.lower, self.upper), "upper_bound": self.upper}
            _LOG.info("The optimum is between %.7g and %.7g.", *bounds.values(), extra=bounds)

    def solution(self, stopped_by: Stop) -> Solution:
        """Sum up. `stopped_by` is why the search ended, in case the bounds have not met."""
        trace = [*self._trace[:-1], (self.lower, self.upper)]
        lowers = tuple(_finite(min(lower, self.upper)) for lower, _ in trace)
        uppers = tuple(_finite(upper) for _, upper in trace)
        status: Status = "infeasible" if self.plan is None else "optimal"
        return Solution(
            status if self.have_met else "time_limit",
            *(self.plan, uppers[-1], lowers[-1], lowers, uppers, self.certificate),
            stopped_by=None if self.have_met else stopped_by,
        )


class Pass(Bounds):
    """One search's own bounds, its unit of money and its deadline.

    Its instance may be a relaxation or a restriction of the one that was asked for. So it hands on
    to `whole` its lower bounds only up to `valid_up_to`, and its plans only if `has_true_plans`.
    """

    def __init__(
        self,
        whole: Bounds,
        tolerance: float,
        money_unit: float,
        deadline: Deadline,
        valid_up_to: float = math.inf,
        has_true_plans: bool = True,
    ) -> None:
        super().__init__(tolerance)
        self.money_unit, self.deadline = money_unit, deadline
        self.noise = 1e-13 * money_unit
        """A difference in cost that is rounding even beside an optimum of 0."""
        self.restriction: Instance | None = None
        """The instance without its dear routes, in which bad scenarios are far easier to find."""
        self.dearest_route = math.inf
        """In $ a request. Dearer routes are closed, but only to the demands that are paid for."""
        self._whole, self._valid_up_to, self._has_true_plans = whole, valid_up_to, has_true_plans
        self._before = whole.lower, whole.upper, whole.plan, whole.certificate
        self._wanted = whole.cutoff if valid_up_to else whole.upper
        """No lower bound beyond this is of use to the whole, nor any dearer plan."""

    @property
    def cutoff(self) -> float:
        return min(self.upper * (1 - self.tolerance) - self.noise, self._wanted)

    @property
    def have_crossed(self) -> bool:
        return self.lower > self.upper * (1 + _CROSSING) + 1e4 * self.noise

    def raise_lower_by_solver(self, bound: float | None) -> None:
        """Take a MILP solver's bound, in the unit of money, unless its tolerances may decide it."""
        if bound is not None and bound > _LEAST_RESOLVED:
            self.raise_lower(bound * self.money_unit)

    def end_iteration(self) -> None:
        self._whole.end_iteration()

    def withdraw(self) -> None:
        super().withdraw()
        self._whole.upper, self._whole.plan, self._whole.certificate = self._before[1:]

    def check_agreement(self) -> None:
        """Take back all claims that may be at fault, if any bounds contradict each other."""
        whole = self._whole
        if self.have_crossed:
            self.withdraw()
            whole.lower = self._before[0]
        elif whole.lower > whole.upper * (1 + _CROSSING) + 1e4 * self.noise:
            whole.withdraw()
            whole.lower = 0.0
        else:
            return
        raise SolverError("its lower bound is above the cost of a plan")

    def _announce(self) -> None:
        self._whole.raise_lower(min(self.lower, self._valid_up_to))
        if self.plan is not None and self._has_true_plans:
            self._whole.offer(self.plan, self.upper, self.certificate)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
