"""Route any demand with one warm LP, and climb along its prices to a locally worst one."""

from typing import NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Objective, Var

from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.solver import SMALL_LP, Solver, SolverError
from edgero_dist.model.subproblem.transport import Transport
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet


class Routed(NamedTuple):
    cost: float
    demand: Floats


class Ascent:
    """It keeps the costliest demand that it has routed."""

    def __init__(
        self, transport: Transport, uncertainty: UncertaintySet, deadline: Deadline
    ) -> None:
        self._transport, self._set = transport, uncertainty
        self.best = Routed(-np.inf, uncertainty.middle)
        model = ConcreteModel()
        model.demand = Var(range(len(transport.costs)))
        demand = list(model.demand.values())
        transport.state(model, demand)
        model.cost = Objective(expr=model.total_cost)
        self._lp, self._columns = Solver(model, deadline, SMALL_LP, demand), np.arange(len(demand))

    def route(self, demand: Floats) -> float:
        self._lp.set_bounds(self._columns, demand, demand)
        result = self._lp.solve()
        if result.status == "time_limit":
            raise OutOfTimeError
        if result.objective is None:
            raise SolverError("a demand that was proven to fit the plan could not be routed")
        if result.objective > self.best.cost:
            self.best = Routed(result.objective, demand)
        return result.objective

    def climb(self, demand: Floats) -> None:
        """The cost is convex in demand, so the farthest demand along its slope is no cheaper."""
        before, cost = -np.inf, self.route(demand)
        while cost > before + 1e-12:
            slope = self._lp.reduced_costs()[self._columns]
            before, cost = cost, self.route(self._set.farthest(slope))

    def explore(self) -> None:
        """Climb from the busiest demand, and from one that crowds each node with a limit."""
        if self._set.is_plain_hull:  # then the costliest of its corners is the answer
            for centre in self._set.centres:
                self.route(centre)
            return
        nearest, nodes = self._transport.costs.argmin(axis=1), len(self._transport.room)
        crowding = [np.where(nearest == j, 1.0, -1e-3) for j in np.unique(nearest) if j < nodes]
        for demand in (self._set.busiest, self._set.middle, *map(self._set.farthest, crowding)):
            self.climb(demand)
