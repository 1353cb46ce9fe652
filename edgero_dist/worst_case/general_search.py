"""Judge a plan over any uncertainty set, under any prices, with LPs and MILPs alone.

Three searches follow each other, since each needs the one before to have found nothing: for a
demand that finds no capacity, for one that cannot be served in time, and for the costliest.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan
from edgero_dist.search_settings import TUNED, SearchSettings
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.solvers.highs import SolverError
from edgero_dist.worst_case.ascent import Ascent, Demands
from edgero_dist.worst_case.boxes import BoxRelaxation, BoxSearch
from edgero_dist.worst_case.optimality_milp import OptimalityModel
from edgero_dist.worst_case.recourse import UNLIMITED
from edgero_dist.worst_case.transport import Transport

_ROUNDING = 1e-8
"""Unserved demand, or delay beyond the bound, counts as rounding up to twice this share of the
greatest total demand, or of the delay that this is allowed."""
_WIDEST_COST = 1e3
"""No route costs more units of money than this, which keeps the LPs well scaled."""


class WorstCase(NamedTuple):
    """The scenario that breaks a plan or, if none does, the costliest."""

    demand: Floats
    """Requests."""
    failed: Flags
    """Per site."""
    cost: float
    """What routing costs in this scenario, in $; inf if it breaks the plan."""
    bound: float
    """No scenario's routing costs more. It is far above `cost` only if time ran out."""

    @property
    def breaks(self) -> bool:
        return self.cost == math.inf

    def certificate(self, instance: Instance, plan: Plan) -> Certificate:
        down = tuple(instance.site_names[j] for j in np.flatnonzero(self.failed))
        if self.breaks:
            return Certificate(False, None, self.demand, down)
        payment = plan.payment(instance).total
        return Certificate(True, payment + self.bound, self.demand, down, payment + self.cost)


def find_worst_case(
    instance: Instance,
    plan: Plan,
    deadline: Deadline,
    gap: float,
    solver: str = "highs",
    settings: SearchSettings = TUNED,
) -> WorstCase:
    """Search the instance's set, with its `site_failures`, to within `gap` $.

    `solver` takes the MILPs; the LPs are always HiGHS's.
    Raises OutOfTimeError if time runs out before the plan is known to be robust or broken.
    """
    search = _Search(instance, deadline, solver, settings.boxes_before_milp)
    room = (
        np.array([plan.node_requests(instance), plan.extra_requests(instance)]) / search.flow_unit
    )
    networks = [
        _Network(instance, room, failed)
        for failed in _failure_sets(room.sum(axis=0)[: len(plan.placed)], instance.site_failures)
    ]
    for breach in (search.shortage, search.lateness):
        for network in networks:
            if (demand := breach(network)) is not None:
                return WorstCase(demand * search.flow_unit, network.failed, math.inf, math.inf)
    if gap == math.inf:  # only a breach was asked for
        return WorstCase(instance.uncertainty.busiest, networks[0].failed, 0.0, math.inf)
    return search.costliest(networks, gap)


def _failure_sets(capacity: Floats, failures: int) -> Iterator[Flags]:
    """Yield the sets of k sites with capacity, the largest first. Fewer are never worse."""
    largest = [j for j in np.argsort(-capacity, kind="stable") if capacity[j] > 0]
    for down in combinations(largest, min(failures, len(largest))):
        yield np.isin(np.arange(len(capacity)), down)


class _Network:
    """The routes that can carry anything after some failures.

    `room` has a row for what is reserved, and one for what is on demand: a second route.
    """

    def __init__(self, instance: Instance, room: Floats, failed: Flags) -> None:
        alive = room > 0
        alive[:, : len(failed)] &= ~failed
        self.failed, self.room = failed, np.minimum(room[alive], UNLIMITED)
        is_rented, nodes = np.nonzero(alive)
        kept = np.append(nodes, np.arange(room.shape[1], len(instance.route_rents)))
        self.costs, self.delays = instance.route_costs[:, kept], instance.route_delays[:, kept]
        self.costs[:, : len(nodes)] += instance.route_rents[nodes] * is_rented
        self.usable = np.isfinite(self.delays)
        self.allowance: float | None = None
        """Lateness that every demand is proven to undercut; None if no route is late."""

    def transport(self, costs: Floats, lateness: Floats | None = None) -> Transport:
        """Add a free route for access points that have none; they are proven to have no demand."""
        stranded = np.where(self.usable.any(axis=1), np.inf, 0.0)
        if stranded.min() == 0:
            costs = np.column_stack([costs, stranded])
            lateness = None if lateness is None else np.column_stack([lateness, stranded])
        return Transport(costs, self.room, lateness, self.allowance or 0.0)


class _Search:
    def __init__(
        self, instance: Instance, deadline: Deadline, solver: str, patience: float
    ) -> None:
        self._patience = patience
        self._instance, self._deadline, self._solver = instance, deadline, solver
        self.flow_unit = float(instance.uncertainty.busiest.sum()) or 1.0
        self._set = instance.uncertainty.in_units_of(self.flow_unit)
        self._demands = Demands(self._set, deadline)

    def shortage(self, network: _Network) -> Floats | None:
        """Return a demand that finds no capacity. If there is none, widen the room by rounding."""
        nodes = len(network.room)
        confined = ~network.usable[:, nodes:].any(axis=1)
        if network.usable[confined, :nodes].all():  # then totals decide
            demand = self._demands.farthest(np.where(confined, 1.0, 0.0))
            missing = float(demand @ confined - network.room.sum())
            breach = demand if missing > _ROUNDING else None
        else:
            unserved = np.column_stack(
                [np.where(network.usable, 0.0, np.inf), np.ones_like(confined)]
            )
            breach, missing = self._breach(Transport(unserved, network.room))
        network.room = network.room + max(missing, 0.0)
        return breach

    def lateness(self, network: _Network) -> Floats | None:
        """Return a demand that cannot be served in time. If there is none, set the allowance."""
        if network.delays[network.usable].max(initial=0.0) <= self._instance.max_delay_ms:
            return None
        breach, late = self._breach(network.transport(self._lateness(network)))
        network.allowance = max(late, _ROUNDING) + _ROUNDING / 2
        return breach

    def _lateness(self, network: _Network) -> Floats:
        bound = self._instance.max_delay_ms
        return (network.delays - bound) / (bound or network.delays[network.delays > 0].min())

    def _breach(self, transport: Transport) -> tuple[Floats | None, float]:
        """Return a demand whose least cost is more than rounding, and else a bound on that cost."""
        ascent = Ascent(transport, self._demands, self._deadline)
        ascent.explore()
        bound = self._prove(transport, ascent, _ROUNDING, _ROUNDING / 4, enough=_ROUNDING)
        if ascent.best.cost > _ROUNDING:
            return ascent.best.demand, ascent.best.cost
        if bound > 1.5 * _ROUNDING:
            self._deadline.check()
            raise SolverError(
                "the search for a demand that breaks the plan was inconclusive: the inputs' "
                "magnitudes differ too much"
            )
        return None, bound

    def costliest(self, networks: list[_Network], gap: float) -> WorstCase:
        """Climb under every set of failures first, so that each proof has the highest floor."""
        busiest = self._set.busiest * self.flow_unit
        dearest = max(float(n.costs[n.usable].max(initial=0)) for n in networks) * self.flow_unit
        cheapest = networks[0].costs.min(axis=1, initial=np.inf)
        least = float(np.where(cheapest < np.inf, cheapest, 0.0) @ busiest)
        money_unit = max(least, dearest / _WIDEST_COST)
        worst = WorstCase(busiest, networks[0].failed, 0.0, dearest)

        def examine(network: _Network, prove: bool) -> float:
            """Return the cost that the ascent finds under some failures, or a proven bound."""
            nonlocal worst
            # Without prices the cheapest routing is the quickest, so the bound cannot bind.
            binds = self._instance.has_request_prices and network.allowance is not None
            costs = network.costs * (self.flow_unit / money_unit)
            transport = network.transport(costs, self._lateness(network) if binds else None)
            ascent = Ascent(transport, self._demands, self._deadline)
            ascent.explore()
            value, step = ascent.best.cost, gap / 2 / money_unit
            if prove:
                value = self._prove(transport, ascent, worst.cost / money_unit, step)
            if (cost := float(ascent.best.cost * money_unit)) > worst.cost:
                worst = WorstCase(
                    ascent.best.demand * self.flow_unit, network.failed, cost, dearest
                )
            return value * money_unit

        if dearest:
            with suppress(OutOfTimeError):
                if len(networks) > 1 and not self._set.is_plain_hull:
                    networks = sorted(networks, key=lambda network: -examine(network, False))
                bound = max(examine(network, True) for network in networks)
                return worst._replace(bound=float(max(min(bound, dearest), worst.cost)))
        return worst._replace(bound=dearest)

    def _prove(
        self,
        transport: Transport,
        ascent: Ascent,
        floor: float,
        gap: float,
        enough: float = math.inf,
    ) -> float:
        """Return a bound on every demand's cost: within `gap` of `floor` or the ascent's best.

        The bound is looser if time runs out, or once the ascent has found more than `enough`.
        """
        if self._set.is_plain_hull:
            return ascent.best.cost
        if ascent.best.cost > enough:
            return math.inf
        bound = math.inf
        with suppress(OutOfTimeError):
            if len(self._set.centres) == 1:
                boxes = BoxSearch(BoxRelaxation(transport, self._set), ascent, floor, gap)
                with suppress(OutOfTimeError):
                    for _ in range(math.ceil(self._patience * transport.costs.size**2)):
                        if boxes.finished or ascent.best.cost > enough:
                            return boxes.bound
                        boxes.step(self._deadline)
                bound = boxes.bound
            self._deadline.check()
            threshold = max(floor, ascent.best.cost) + gap
            milp = OptimalityModel(transport, self._set, threshold)
            dearest = transport.costs[np.isfinite(transport.costs)].max()
            share = gap / dearest if enough == math.inf and dearest else 0.5  # any breach will do
            proven, demand = milp.solve(share, self._deadline, self._solver)
            bound = min(bound, proven)
            if demand is not None:
                ascent.climb(demand)
        return bound
