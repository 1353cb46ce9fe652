"""A routing problem, and the range of its prices.

Where routing must keep its lateness within an allowance, the multiplier μ of that bound has no
useful limit. So cost and lateness get the weights 1 − t and t, with t = μ / (1 + μ). Every price
is then bounded by differences of the data.
"""

from typing import Any, NamedTuple

import numpy as np

from edgero_dist.model.second_stage import state_routing
from edgero_dist.problem.arrays import Floats
from edgero_dist.solvers.sums import weighted_sum


class Transport(NamedTuple):
    """A routing problem that every demand of the set can meet, with numbers of about 1."""

    costs: Floats
    """Access points × routes; inf where a route cannot be used."""
    room: Floats
    """The capacity of the first routes. The others have no limit."""
    lateness: Floats | None = None
    """Per request, on the same routes. Its total may not pass `allowance`."""
    allowance: float = 0.0
    """Every demand must be able to undercut it, or t = 1 would make any cost look optimal."""

    def state(self, model: Any, demand: list[Any]) -> None:
        """Give a model the routing and its `total_cost`; its `total_delay` is the lateness."""
        usable = np.isfinite(self.costs)
        delays = np.where(usable, 0.0 if self.lateness is None else self.lateness, np.inf)
        allowance = None if self.lateness is None else self.allowance
        state_routing(model, delays, demand, self.room.tolist(), allowance)
        model.total_cost = weighted_sum(self.costs[usable].tolist(), model.flow.values())


class PriceRanges:
    """Bounds that the least optimal prices meet, for every demand and every weight t.

    `top_price` bounds π, the price of a route's capacity. `least_worth` and `top_worth` bound σ,
    the least weighted cost plus price that an access point pays for a request.
    """

    def __init__(self, transport: Transport) -> None:
        costs, nodes = transport.costs, len(transport.room)
        usable = np.isfinite(costs)
        last = costs if transport.lateness is None else transport.lateness
        self.ends = ends = np.where(usable, [costs, last], 0.0)
        """The weighted costs at t = 0 and t = 1. Each is linear in t, so extremes lie there."""
        # How much less, and how much more, each route can cost than the others.
        lead, lag = np.zeros(costs.shape), np.zeros(costs.shape)
        for j in range(costs.shape[1]):
            extra = ends - ends[:, :, j, None]  # what each other route costs more than j
            most = np.where(usable, extra.max(axis=0), np.inf)
            # Some route has no price, as all without a limit do. Nobody pays more to avoid it.
            lead[:, j] = np.minimum(most.max(axis=1), most[:, nodes:].min(axis=1, initial=np.inf))
            lag[:, j] = np.where(usable, -extra.min(axis=0), 0.0).max(axis=1)
        # Where that route is closed to an access point, a chain of moves leads to it.
        chain = np.where(usable, lag, 0.0).max(axis=0)
        price = np.minimum(np.where(usable, lead, 0.0).max(axis=0), chain.sum() - chain)
        self.top_price = np.maximum(price, 0.0) * (np.arange(len(price)) < nodes)
        dearest = np.where(usable, ends + self.top_price, np.inf)
        self.least_worth = np.where(usable, ends.min(axis=0), np.inf).min(axis=1)
        self.top_worth = dearest.max(axis=0).min(axis=1)
        self.top_reduced_cost = lag + self.top_price
        self.useful = usable.copy()
        """The pairs that no other route beats even at its greatest price."""
        for j in range(costs.shape[1]):
            self.useful[:, j] &= (dearest - ends[:, :, j, None]).max(axis=0).min(axis=1) >= -1e-9
