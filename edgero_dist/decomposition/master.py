"""The master problem: the first stage, and the cuts that stand for the second."""

from typing import NamedTuple

import numpy as np
from pyomo.core import Constraint, Objective, Var

from edgero_dist.decomposition.tree import WHOLE
from edgero_dist.kernels.cuts import Routes
from edgero_dist.kernels.simplex import STEEPEST
from edgero_dist.kernels.tableau import PRIMAL_TOLERANCE
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.standard_form import standard_form
from edgero_dist.solvers.sums import weighted_sum
from edgero_dist.solvers.warm_lp import WarmLp
from edgero_dist.worst_case.recourse import UNLIMITED, Recourse

LEAST_VIOLATION = 2 * PRIMAL_TOLERANCE
"""The LP would ignore a cut that is violated by less."""
_GREATEST_PREMIUM = 1e5
"""Where routing costs next to nothing, a greater one would leave the cuts no digits for it."""


class Cuts(NamedTuple):
    """Rows `factors`·(z, y, η) ≤ `limits`, and the scenario that each came from."""

    factors: Floats
    limits: Floats
    scenarios: Floats

    def excess(self, point: Floats) -> Floats:
        return self.factors @ point[: self.factors.shape[1]] - self.limits

    @property
    def are_steep(self) -> bool:
        """Whether the LP would scale one of them down. No factor of a cut is positive."""
        return bool(self.factors.min() < -STEEPEST)

    def least_violation(self, row: int) -> float:
        return LEAST_VIOLATION * max(-self.factors[row].min() / STEEPEST, 1.0)


class Master:
    """One LP whose first columns are z, y, η and the number of placed sites.

    η is the second stage's cost. A scenario enters as cuts, not as a routing, so the LP has hardly
    more columns than the first stage. A *point* is a value for each column.
    """

    def __init__(self, stage: FirstStage, recourses: list[Recourse], deadline: Deadline) -> None:
        self.recourse = recourse = recourses[0]
        """The one whose cost η stands for."""
        self.stage, self.deadline, self.settings = stage, deadline, recourse.settings
        failing = max(recourses, key=lambda each: each.adversary.failures)
        self.failures = failures = failing.adversary.failures
        self.routings = self._last_source = 0
        """Spent on cuts so far."""
        model = stage.model
        sites, nodes, routes = len(stage.placed), len(stage.bought), len(recourse.dearest)
        self.sites, self.purchases = slice(0, sites), slice(sites, sites + nodes)
        self.eta, self.count = sites + nodes, sites + nodes + 1
        # No routing costs more than the dearest route, so a cut that asks for more is infeasible.
        model.routing_cost = Var(bounds=(0, float(recourse.dearest.max()) + 1))
        model.count = Var(bounds=(0, sites))
        model.count_placed = Constraint(
            expr=(0, weighted_sum([1.0] * sites + [-1.0], [*stage.placed, model.count]), 0)
        )
        spare = _state_spare_capacity(stage, failing)
        self.eta_price = recourse.dollars / stage.money_unit
        model.cost = Objective(expr=stage.payment + self.eta_price * model.routing_cost)
        flows, others = stage.columns[: self.eta], stage.columns[self.eta :]
        form = standard_form(model, [*flows, model.routing_cost, model.count, *spare, *others])
        self._plan_columns = np.r_[: self.eta, self.count + 1 + len(spare) + np.arange(len(others))]
        self._spare_counts = np.arange(failures + 1, failures + 1 + len(spare))
        self.lower, self.upper, self.is_whole = form.lower, form.upper, form.whole
        self._costs, self._offset = form.costs, form.offset

        room = self.settings.cuts_kept + self.settings.cuts_kept_per_node * nodes + len(form.costs)
        self._lp = WarmLp(form, room, deadline)
        self.values = self._lp.values
        """The last LP's solution, until the next."""
        self.cuts_added = 0
        self.most_placed = float(sites)
        """In the present branch."""
        self.scenarios = np.empty((room, len(recourse.busiest) + 2 * routes + 1))
        self._sources = np.zeros(room, np.int64)
        """With `scenarios`, where each cut came from. Sources count from 1."""
        self._bounds_eta = np.zeros(room, bool)
        self._conditions: dict[int, tuple[float, float]] = {}
        """For a cut that holds only up to some number of placed sites: that number, its limit."""

        # The cloud's z is 1, and so is that of a route without a limit, whose capacity is fixed.
        self._constant = np.zeros(2 * routes + 1)
        self._constant[sites:routes], self._constant[routes + nodes : -1] = 1.0, UNLIMITED
        self._constant[-1] = 1.0
        self._limit = np.full(routes, UNLIMITED)
        self._limit[:nodes] = np.minimum(stage.limit * stage.flow_per_purchase, UNLIMITED)
        self._entries = np.array([*range(sites), *range(routes, routes + nodes), -1])
        self._scale = np.array([1.0] * sites + [stage.flow_per_purchase] * nodes + [0.0])

    def new_source(self) -> int:
        self._last_source += 1
        return self._last_source

    def offered(self, routes: Routes) -> Routes:
        """Give routes the most capacity that each can have."""
        limit = self._limit
        return routes._replace(limit=np.maximum(limit, routes.full) if len(routes.full) else limit)

    def cost_routes(self) -> Routes:
        """Return the routes that η pays for, with what capacity costs at each."""
        stage, premium = self.stage, np.zeros(len(self.recourse.dearest))
        if self.eta_price:
            prices = stage.purchase_price / stage.flow_per_purchase
            extra = (prices - prices.min()) / self.eta_price
            premium[: len(prices)] = np.minimum(extra, _GREATEST_PREMIUM)
        return self.offered(self.recourse.cost)._replace(premium=premium)

    def least_prices(self) -> Floats:
        """Return the least that capacity for a request can cost at each route, in η's units."""
        stage, routes, least = self.stage, self.recourse.cost, np.zeros(len(self._limit))
        prices = stage.purchase_price * (stage.ranges.owned == 0) / stage.flow_per_purchase
        least[: len(prices)] = prices / self.eta_price
        return (
            np.where(routes.full > 0, np.minimum(least, routes.rent), least)
            if len(routes.rent)
            else least
        )

    def restrict(self, lower: Floats, upper: Floats) -> None:
        """Set the columns' bounds to those of a branch."""
        if len(counts := self._spare_counts):
            upper = upper.copy()
            allowed = (counts <= upper[self.count]) & (counts >= lower[self.count])
            upper[self.count + 1 : self.count + 1 + len(counts)] = allowed
        self._lp.set_bounds(lower, upper)
        before, self.most_placed = self.most_placed, upper.item(self.count)
        if self.most_placed != before and self._conditions:
            most, limits = np.transpose(list(self._conditions.values()))
            limits = np.where(most >= self.most_placed, limits, np.inf)
            self._lp.set_limits(np.array(list(self._conditions)), limits)

    def solve(self, cutoff: float) -> float:
        """Return a bound in $, or inf. If it is below `cutoff`, `values` attains it."""
        return self._lp.solve(cutoff / self.stage.money_unit) * self.stage.money_unit

    def reduced_costs(self) -> Floats:
        """Return what moving each whole-number column off its bound costs, in $ a step."""
        return self._lp.reduced_costs * self.is_whole * self.stage.money_unit

    def plan(self, point: Floats) -> Plan:
        return self.stage.plan(point[self._plan_columns])

    def objective(self, point: Floats) -> float:
        return (float(self._costs @ point) + self._offset) * self.stage.money_unit

    def admits(self, point: Floats) -> bool:
        """Whether a point meets the first stage and every cut but those on η."""
        if (point < self.lower - WHOLE).any() or (point > self.upper + WHOLE).any():
            return False
        excess, first = self._lp.excess(point), self._lp.first_cut
        excess[first:] *= ~self._bounds_eta[: len(excess) - first]
        return bool(excess.max() <= 0)

    def least_eta(self, point: Floats) -> float:
        """Return the least η that the cuts so far allow at a point."""
        excess = self._lp.excess(point)[self._lp.first_cut :]
        return point.item(self.eta) + excess[self._bounds_eta[: len(excess)]].max(initial=-np.inf)

    def routes_at(self, point: Floats) -> tuple[Floats, Floats]:
        """Return each route's z and capacity."""
        both = self._constant.copy()
        both[self._entries] = np.maximum(point[: self.count], 0.0) * self._scale
        return both[: len(both) // 2], both[len(both) // 2 : -1]

    def as_cuts(self, cuts: Floats, scenarios: Floats, bounds_eta: bool) -> Cuts:
        """Turn the kernel's cuts into rows: each is at most η, or else at most zero."""
        factors = cuts.take(self._entries, axis=1) * self._scale
        factors[:, -1] = -1.0 * bounds_eta
        return Cuts(factors, -(cuts @ self._constant), scenarios)

    def add(self, cuts: Cuts, source: int, is_conditional: bool = False) -> None:
        """Add cuts. Conditional ones hold only where no more sites are placed than here."""
        places = self._lp.add_cuts(cuts.factors, cuts.limits)
        self.scenarios[places], self._sources[places] = cuts.scenarios, source
        self._bounds_eta[places] = cuts.factors[0, -1] != 0
        self.cuts_added += len(places)
        if is_conditional or self._conditions:
            for place, limit in zip(places.tolist(), cuts.limits.tolist(), strict=True):
                self._conditions.pop(place, None)
                if is_conditional:
                    self._conditions[place] = self.most_placed, limit

    def binding(self, source: int) -> tuple[Ints, Floats]:
        """Return the places of a source's cuts that bind in the last LP, and their multipliers."""
        duals = self._lp.cut_duals
        places = np.flatnonzero((duals < 0) & (self._sources == source))
        return places, -duals[places]


def _state_spare_capacity(stage: FirstStage, recourse: Recourse) -> list[Var]:
    """Of n placed sites, the k largest hold at least k/n of the edge capacity.

    Cuts alone miss this: a fractional z spreads capacity thinly over every site at little cost.
    `chosen[n]` is 1 where n sites are placed, and `surviving[n]` is what the edge then keeps.
    Returns `chosen`, from n = k + 1 up.
    """
    model, sites, failures = stage.model, len(stage.placed), recourse.adversary.failures
    counts = range(failures + 1, sites + 1 if failures else 0)
    if not counts:
        return []
    chosen = model.chosen = Var(counts, bounds=(0, 1))
    surviving = model.surviving = Var(counts, bounds=(0, 1))
    before_failure = sum(n / (n - failures) * surviving[n] for n in counts)
    after_failure = sum(surviving.values()) + sum(stage.most_room[sites:])
    model.one_count = Constraint(expr=sum(chosen.values()) <= 1)
    model.chosen_count = Constraint(expr=sum(n * chosen[n] for n in counts) <= model.count)
    model.only_if_chosen = Constraint(counts, rule=lambda _, n: surviving[n] <= chosen[n])
    model.spare_capacity = Constraint(expr=before_failure <= sum(stage.most_room[:sites]))
    required = float(recourse.busiest @ recourse.instance.needs_capacity)
    model.surviving_capacity = Constraint(expr=after_failure >= required)
    return list(chosen.values())
