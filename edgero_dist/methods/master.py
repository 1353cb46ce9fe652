"""The master problem: the first stage, and what the scenarios met so far demand of it."""

import numpy as np
from pyomo.core import NonNegativeReals, Objective, Var

from edgero_dist.methods.deadline import Deadline, OutOfTimeError
from edgero_dist.methods.first_stage import FirstStage
from edgero_dist.methods.recourse import Measure, Recourse
from edgero_dist.methods.solver import SMALL_LP, Solver
from edgero_dist.problem.arrays import Floats


class Master:
    """One warm LP over (z, y, η). A scenario enters as cuts on its routing, not as columns."""

    def __init__(self, stage: FirstStage, recourse: Recourse, deadline: Deadline) -> None:
        self.stage, self._cost = stage, recourse.cost
        model = stage.model
        model.delay = Var(domain=NonNegativeReals)
        delay_cost = stage.delay_price * self._cost.unit * model.delay
        model.cost = Objective(expr=stage.payment + delay_cost)
        self._solver = Solver(model, deadline, SMALL_LP)
        self._solver.relax()
        self._sites, self._nodes = len(stage.placed), len(stage.bought)
        self._decisions = np.arange(self._sites + self._nodes)
        self._first_cut = self._solver.row_count
        self._last_used: list[int] = []
        self._weights: list[float] = []
        self._clock = 0
        self.placed = np.ones(self._nodes)
        """z by node: the cloud is always placed."""
        self.values = self.capacity = np.empty(0)
        self.delay = 0.0
        """η: the total delay that the LP allows for, in ms."""

    def restrict(self, lower: Floats, upper: Floats) -> None:
        self._solver.set_bounds(self._decisions, lower, upper)

    def solve(self) -> float:
        """Return the LP's value in $, or inf."""
        result = self._solver.solve()
        if result.status == "time_limit":
            raise OutOfTimeError
        if result.objective is None:
            return np.inf
        values = self.values = np.maximum(self._solver.values(), 0.0)
        self.placed[: self._sites] = values[: self._sites]
        self.capacity = values[self._sites : -1] * self.stage.flow_per_purchase
        self.delay = float(values[-1]) * self._cost.unit
        return result.objective * self.stage.money_unit

    def add(self, measure: Measure, cuts: Floats) -> None:
        """Add cuts: on cost they bound η, and on any other measure they must not pass zero."""
        sites, nodes = self._sites, self._nodes
        cuts = cuts / measure.unit
        rows = np.empty((len(cuts), sites + nodes + 1))
        rows[:, :sites] = cuts[:, :sites]
        rows[:, sites:-1] = cuts[:, nodes:-1] * self.stage.flow_per_purchase
        rows[:, -1] = -1.0 if measure is self._cost else 0.0
        self._solver.add_cuts(rows, -cuts[:, -1] - (cuts[:, sites] if nodes > sites else 0.0))
        self._last_used += [self._clock] * len(cuts)
        self._weights += [(measure.delays is self._cost.delays) / measure.unit] * len(cuts)

    def delay_price(self) -> float:
        """Return what a ms is worth in the last LP: β, plus the price of the delay bound."""
        duals = self._solver.duals()[0][self._first_cut :]
        return max(-float(duals @ self._weights[: len(duals)]), self.stage.delay_price)

    def reduced_costs(self) -> Floats:
        """Return what moving each decision off its bound costs at least, in $ per unit."""
        return self._solver.duals()[1][:-1] * self.stage.money_unit

    def tidy(self) -> None:
        """Forget the cuts that have been idle longest, once there are many."""
        self._clock += 1
        last_used = np.array(self._last_used)
        last_used[self._solver.duals()[0][self._first_cut :] != 0] = self._clock
        room = KEEP[0] + KEEP[1] * self._nodes
        if len(last_used) > 1.5 * room:
            stale = np.argsort(last_used, kind="stable")[: len(last_used) - room]
            stale = np.sort(stale[last_used[stale] < self._clock])
            self._solver.delete_rows(stale + self._first_cut)
            last_used = np.delete(last_used, stale)
            self._weights = np.delete(self._weights, stale).tolist()
        self._last_used = last_used.tolist()

KEEP=[40,3]
