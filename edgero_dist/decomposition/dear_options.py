"""Instances without the options that cost too much to compute with: closed, or made cheaper.

An option's cost is that of its fullest use: all demand on one route, or one node bought for all of
it. Closing options restricts an instance, so its plans are true plans. Capping their prices relaxes
it, so its lower bounds are true lower bounds. Slow routes are treated alike, by their delay as a
multiple of the bound on the average.
"""

import math
from typing import Any

import numpy as np

from edgero_dist.model.units import cheapest_total, flow_unit
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance

_NEVER = 1e10
"""A route that is this many times slower than the bound can carry no more than rounding."""
_PLAIN_DELAYS = 1.0, 1e3
"""Solvers' tolerances are absolute, so delays are restated unless their size is in this range."""


class Options:
    """What each option of an instance costs in $, at the greatest total demand.

    Without `buys` the plan is given, and only routes are options.
    """

    def __init__(self, instance: Instance, busiest: Floats, buys: bool = True) -> None:
        self.instance, self.busiest, self.requests = instance, busiest, flow_unit(busiest)
        delays = instance.node_delays
        self._longest = float(delays.max(where=delays < np.inf, initial=0.0))
        self._routes = instance.route_costs[instance.route_costs < np.inf] * self.requests
        self._routes = np.append(self._routes, instance.route_rents * self.requests)
        vcpus = max(instance.vcpu_per_request * self.requests, instance.whole_vcpus)
        # Own constraints may ask for a whole site, whatever the demand.
        wanted = math.inf if instance.constraints else max(vcpus, instance.min_site_vcpus)
        paid = np.minimum(instance.capacity, wanted)
        cloud = [instance.cloud_price * vcpus] * instance.has_cloud
        purchases = np.concatenate([instance.fixed_cost, instance.price * paid, cloud])
        self._purchases = np.minimum(purchases, instance.budget) * buys

    def least_cost(self) -> float:
        """Return a positive cost that is seldom far above the optimum, and usually of its order."""
        instance = self.instance
        prices = np.zeros(instance.route_costs.shape[1])
        prices[: len(instance.node_prices)] = instance.node_prices * instance.vcpu_per_request
        prices = np.where(
            instance.sells_on_demand, np.minimum(prices, instance.route_rents), prices
        )
        routing = cheapest_total(instance.route_costs + prices, self.busiest)
        fixed = np.sort(instance.fixed_cost)[: instance.min_sites].sum()
        return float(routing + fixed) or self.cheapest_above(0.0) or 1.0

    def cheapest_above(self, cap: float) -> float:
        """Return the least cost of an option that costs more than `cap`, or 0 if none does."""
        costs = np.concatenate([self._routes, self._purchases])
        return float(min(costs[costs > cap], default=0.0))

    def spending_limit(self, cap: float) -> float:
        """Return a budget that keeps every purchase below `cap`, or inf if all are so anyway."""
        return cap if self._purchases.max() > cap else math.inf

    def has_dear_routes(self, cap: float, slowest: float) -> bool:
        bound = self.instance.max_delay_ms
        return self._routes.max(initial=0.0) > cap or self._longest > slowest * bound

    def closed(self, cap: float, slowest: float, spending: float) -> Instance:
        """Close the routes that cost more than `cap`, or take `slowest` times the bound."""
        instance, changes = self.instance, {}
        if self.has_dear_routes(cap, slowest):
            delays, price = instance.node_delays, cap / self.requests
            is_shut = instance.route_costs[:, : delays.shape[1]] > price
            is_shut |= delays > min(slowest, _NEVER) * instance.max_delay_ms
            changes = self._delays(np.where(is_shut, np.inf, delays))
            # If it stays, it costs twice the cap at most: the cloud's routes cost it once.
            if (instance.on_demand_price or 0.0) * instance.vcpu_per_request > price:
                changes["on_demand_price"] = None
            if (rents := instance.site_on_demand_prices) is not None:
                kept = rents * instance.vcpu_per_request <= price
                changes["site_on_demand_prices"] = (
                    np.where(kept, rents, np.inf) if kept.any() else None
                )
            if (drop := instance.drop_prices) is not None:
                kept = drop <= price
                changes["drop_prices"] = np.where(kept, drop, np.inf) if kept.any() else None
            transfer, sites = instance.transfer_costs, len(instance.site_names)
            if instance.has_cloud and is_shut[:, -1].all() and instance.constraints is None:
                changes |= {"cloud_delays": None, "on_demand_price": None}
                transfer = None if transfer is None else transfer[:, :sites]
            if transfer is not None:  # requests without prices are searched sooner
                transfer = np.where(is_shut[:, : transfer.shape[1]], 0.0, transfer)
                changes["transfer_costs"] = transfer if transfer.any() else None
        return self._restated(changes, spending)

    def capped(self, cap: float, slowest: float, spending: float) -> Instance:
        """Lower each part of a route's cost to `cap`, and delays to `slowest` times the bound."""
        instance, changes = self.instance, {}
        if self.has_dear_routes(cap, slowest):
            delays, price, bound = instance.node_delays, cap / self.requests, instance.max_delay_ms
            longest = min(price / (instance.delay_cost or 1e-300), slowest * bound)
            is_open = (delays < np.inf) & (delays <= _NEVER * bound)
            changes = self._delays(np.where(is_open, np.minimum(delays, longest), np.inf))
            if instance.transfer_costs is not None:
                changes["transfer_costs"] = np.minimum(instance.transfer_costs, price)
            if (rent := instance.on_demand_price) is not None:
                changes["on_demand_price"] = min(rent, price / instance.vcpu_per_request)
            for name, most in (
                ("drop_prices", price),
                ("site_on_demand_prices", price / instance.vcpu_per_request),
            ):
                if (prices := getattr(instance, name)) is not None:
                    changes[name] = np.where(prices < np.inf, np.minimum(prices, most), np.inf)
        return self._restated(changes, spending)

    def _delays(self, node_delays: Floats) -> dict[str, Any]:
        sites = len(self.instance.site_names)
        cloud = node_delays[:, -1] if node_delays.shape[1] > sites else None
        return {"delays": node_delays[:, :sites], "cloud_delays": cloud}

    def _restated(self, changes: dict[str, Any], spending: float) -> Instance:
        instance = self.instance
        if spending < instance.budget:
            changes["budget"] = spending
        instance = instance.changed(**changes) if changes else instance
        delays, bound = instance.node_delays, instance.max_delay_ms
        size = min(bound, delays.max(where=delays < np.inf, initial=0.0))
        if not size or _PLAIN_DELAYS[0] <= size <= _PLAIN_DELAYS[1]:
            return instance
        unit = 2.0 ** round(math.log2(size) - 5)  # a power of two changes no digit
        return instance.changed(
            **self._delays(delays / unit),
            delay_cost=instance.delay_cost * unit,
            max_delay_ms=bound / unit,
            max_request_delay_ms=math.inf,
        )
