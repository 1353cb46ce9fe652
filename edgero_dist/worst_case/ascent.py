"""Route any demand with one warm LP, and climb along its prices to a locally worst one."""

from typing import NamedTuple

import numpy as np
from pyomo.core import ConcreteModel, Objective, Var

from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import SMALL_LP, Solver
from edgero_dist.solvers.standard_form import StandardForm
from edgero_dist.worst_case.transport import Transport


class Routed(NamedTuple):
    cost: float
    demand: Floats


class Demands:
    """An uncertainty set, with a warm LP for its farthest demands where limits cut it.

    The set's own `farthest` would state that LP anew each time, which would take most of a search.
    """

    def __init__(self, uncertainty: UncertaintySet, deadline: Deadline) -> None:
        self.set, self._lp = uncertainty, None
        if uncertainty.limits is not None:
            _, _, rows, at_most = uncertainty.polyhedron
            width = rows.shape[1]
            form = StandardForm(
                costs=np.zeros(width),
                offset=0.0,
                lower=np.zeros(width),
                upper=np.ones(width),
                whole=np.zeros(width, bool),
                row_lower=np.full(len(at_most), -np.inf),
                row_upper=at_most,
                starts=rows.indptr,
                indices=rows.indices,
                factors=rows.data,
                maximises=True,
            )
            self._lp = Solver(form, deadline, SMALL_LP)

    def farthest(self, direction: Floats) -> Floats:
        if self._lp is None:
            return self.set.farthest(direction)
        self._lp.set_costs(direction @ self.set.polyhedron.moves)
        self._lp.optimum("the uncertainty set")
        return self.set.polyhedron.demand(self._lp.values())


class Ascent:
    """It keeps the costliest demand that it has routed."""

    def __init__(self, transport: Transport, demands: Demands, deadline: Deadline) -> None:
        self._transport, self._set, self._farthest = transport, demands.set, demands.farthest
        self.best = Routed(-np.inf, demands.set.middle)
        model = ConcreteModel()
        model.demand = Var(range(len(transport.costs)))
        demand = list(model.demand.values())
        transport.state(model, demand)
        model.cost = Objective(expr=model.total_cost)
        self._lp = Solver(model, deadline, SMALL_LP, demand)

    def route(self, demand: Floats) -> float:
        self._lp.set_bounds(demand, demand)
        cost = self._lp.optimum("the routing of a demand that was proven to fit")
        if cost > self.best.cost:
            self.best = Routed(cost, demand)
        return cost

    def climb(self, demand: Floats) -> None:
        """The cost is convex in demand, so the farthest demand along its slope is no cheaper."""
        before, cost = -np.inf, self.route(demand)
        while cost > before + 1e-12:
            slope = self._lp.reduced_costs()[: len(demand)]
            before, cost = cost, self.route(self._farthest(slope))

    def explore(self) -> None:
        """Climb from the busiest demand, and from one that crowds each node with a limit."""
        if self._set.is_plain_hull:  # then the costliest of its corners is the answer
            for centre in self._set.centres:
                self.route(centre)
            return
        nearest, nodes = self._transport.costs.argmin(axis=1), len(self._transport.room)
        crowding = [np.where(nearest == j, 1.0, -1e-3) for j in np.unique(nearest) if j < nodes]
        for demand in (self._set.busiest, self._set.middle, *map(self._farthest, crowding)):
            self.climb(demand)
