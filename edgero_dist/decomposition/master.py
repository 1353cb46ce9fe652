"""The master problem: the first stage, and what the scenarios met so far demand of it."""

import numpy as np
from pyomo.core import Constraint, NonNegativeReals, Objective, Var

from edgero_dist.decomposition.recourse import Measure, Recourse
from edgero_dist.kernels.cuts import as_rows
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.solver import SMALL_LP, Solver
from edgero_dist.problem.arrays import Floats

_LEAST_CUTS_KEPT = 40
_CUTS_KEPT_PER_NODE = 3


class Master:
    """One warm LP, whose first columns are z, y, η and the number of placed sites.

    A scenario enters as cuts on its routing, so the LP stays as small as the first stage.
    """

    def __init__(self, stage: FirstStage, recourse: Recourse, deadline: Deadline) -> None:
        self.stage, self._cost = stage, recourse.cost
        sites, nodes = len(stage.placed), len(stage.bought)
        self.sites, self.purchases = slice(0, sites), slice(sites, sites + nodes)
        self._delay, self.count = sites + nodes, sites + nodes + 1
        self.upper = np.concatenate([np.ones(sites), stage.limit, [np.inf, sites]])
        self._first_columns = np.arange(len(self.upper), dtype=np.int32)

        model = stage.model
        model.delay = Var(domain=NonNegativeReals)
        model.count = Var(domain=NonNegativeReals)
        model.count_placed = Constraint(expr=model.count == sum(stage.placed))
        self._spare_counts = _state_spare_capacity(stage, recourse.adversary.failures)
        delay_cost = stage.delay_price * self._cost.unit * model.delay
        model.cost = Objective(expr=stage.payment + delay_cost)
        self._solver = Solver(model, deadline, SMALL_LP)
        self._solver.relax()

        self._first_cut = self._solver.row_count
        self._last_used: list[int] = []
        self._weights: list[float] = []
        self._limits: list[tuple[float, float]] = []
        """Each cut's upper limit, and up to how many placed sites it holds."""
        self.most_placed = float(sites)
        self._clock = 0
        self._delay_is_bounded = False
        self.cuts_added = 0
        self.values = self.capacity = np.empty(0)
        self.placed = np.ones(nodes)
        """z by node: the cloud is always placed."""
        self.delay = 0.0
        """η: the total delay that the LP allows for, in ms."""

    def restrict(self, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(self._first_columns, lower, upper)
        before, self.most_placed = self.most_placed, upper.item(self.count)
        if self.most_placed != before and self._limits:
            limits, reach = np.transpose(self._limits)
            limits = np.where(reach >= self.most_placed, limits, np.inf)
            self._solver.set_row_limits(self._first_cut + np.arange(len(limits)), limits)
        if len(counts := self._spare_counts):
            allowed = (counts <= upper[self.count]) & (counts >= lower[self.count])
            columns = self.count + 1 + np.arange(len(counts))
            self._solver.set_bounds(columns, np.zeros(len(counts)), allowed.astype(float))

    def solve(self) -> float:
        """Return the LP's value in $, or inf."""
        result = self._solver.solve()
        if result.status == "time_limit":
            raise OutOfTimeError
        if result.objective is None:
            return np.inf
        values = self.values = np.maximum(self._solver.values()[: self.count + 1], 0.0)
        self.placed[self.sites] = values[self.sites]
        self.capacity = values[self.purchases] * self.stage.flow_per_purchase
        self.delay = values.item(self._delay) * self._cost.unit
        return result.objective * self.stage.money_unit

    def add(self, measure: Measure, cuts: Floats, most_placed: float = np.inf) -> None:
        """Add cuts: on cost they bound η, and on any other measure they must not pass zero.

        They rest in any branch that allows more than `most_placed` sites.
        """
        rows, upper = as_rows(
            cuts, self.sites.stop, self.stage.flow_per_purchase, measure.unit, measure is self._cost
        )
        self._solver.add_cuts(rows, upper)
        self.cuts_added += len(cuts)
        self._limits += [(limit, most_placed) for limit in upper.tolist()]
        self._last_used += [self._clock] * len(cuts)
        on_delay = measure.delays is self._cost.delays
        self._weights += [on_delay / measure.unit] * len(cuts)
        self._delay_is_bounded |= on_delay and measure is not self._cost

    def delay_price(self) -> float:
        """Return what a ms is worth in the last LP: β, plus the price of the delay bound."""
        if not self._delay_is_bounded:
            return self.stage.delay_price
        duals = self._solver.row_duals()[self._first_cut :]
        return max(-float(duals @ self._weights), self.stage.delay_price)

    def slopes(self) -> Floats:
        """Return what moving each whole-number decision off its limit costs, in $ per step."""
        slopes = self._solver.reduced_costs()[: self.count + 1] * self.stage.money_unit
        whole = self.purchases if self.stage.instance.whole_vcpus else self.sites
        slopes[whole.stop :] = 0.0
        return slopes

    def tidy(self) -> None:
        """Forget the cuts that have been idle longest, once there are many."""
        room = _LEAST_CUTS_KEPT + _CUTS_KEPT_PER_NODE * len(self.placed)
        self._clock += 1
        if len(self._last_used) < room / 2:
            return
        last_used = np.array(self._last_used)
        last_used[self._solver.row_duals()[self._first_cut :] != 0] = self._clock
        if len(last_used) > 1.3 * room:
            stale = np.argsort(last_used, kind="stable")[: len(last_used) - room]
            stale = np.sort(stale[last_used[stale] < self._clock])
            self._solver.delete_rows(stale + self._first_cut)
            last_used = np.delete(last_used, stale)
            self._weights = np.delete(self._weights, stale).tolist()
            self._limits = np.delete(self._limits, stale, axis=0).tolist()
        self._last_used = last_used.tolist()


def _state_spare_capacity(stage: FirstStage, failures: int) -> Floats:
    """Of n placed sites, the k largest hold at least k/n of the edge capacity. Returns each n.

    Cuts alone miss this: a fractional z spreads capacity thinly over every site at little cost.
    `chosen[n]` is 1 where n sites are placed, and `surviving[n]` is what the edge then keeps.
    """
    model, sites = stage.model, len(stage.placed)
    counts = range(failures + 1, sites + 1 if failures else 0)
    if counts:
        chosen = model.chosen = Var(counts, domain=NonNegativeReals)
        surviving = model.surviving = Var(counts, domain=NonNegativeReals)
        before_failure = sum(n / (n - failures) * surviving[n] for n in counts)
        after_failure = sum(surviving.values()) + sum(stage.room[sites:])
        model.one_count = Constraint(expr=sum(chosen.values()) <= 1)
        model.chosen_count = Constraint(expr=sum(n * chosen[n] for n in counts) <= model.count)
        model.only_if_chosen = Constraint(counts, rule=lambda _, n: surviving[n] <= chosen[n])
        model.spare_capacity = Constraint(expr=before_failure <= sum(stage.room[:sites]))
        model.surviving_capacity = Constraint(expr=after_failure >= stage.total_flow)
    return np.array(counts, float)
