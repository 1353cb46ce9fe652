"""One placement problem."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from edgero_dist.parameters import Value
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.uncertainty import UncertaintySet

if TYPE_CHECKING:
    from edgero_dist.problem.plan import Plan


@dataclass(frozen=True, eq=False)
class Geography:
    """Where the places are. It serves drawings alone. A position is (longitude, latitude)."""

    access_point_positions: Floats | None = None
    site_positions: Floats | None = None
    links: tuple[tuple[str, str], ...] = ()
    """The network's links, by the names of their ends, which may be neither kind of place."""
    node_positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The positions of those ends, where they are known."""


@dataclass(frozen=True, eq=False)
class Instance:
    """M access points, N edge sites and perhaps a cloud. A node is a site or, last, the cloud."""

    access_point_names: tuple[str, ...]
    site_names: tuple[str, ...]
    forecast: Floats
    """λᶠ, requests, per access point."""
    deviation_up: Floats
    deviation_down: Floats
    """With `deviation_up`, three standard deviations of `normal` and `lognormal` demand."""
    uncertainty: UncertaintySet
    delays: Floats
    """d, ms, M × N. A pair that cannot be used is inf."""
    cloud_delays: Floats | None
    """d₀, ms, per access point; None without a cloud."""
    capacity: Floats
    """C, vCPUs, per site."""
    price: Floats
    """p, $ per vCPU."""
    placement_cost: Floats
    """f·(1 − z⁰), $: from the cheapest source, and zero where already installed."""
    storage_cost: Floats
    """s, $."""
    cloud_price: float
    vcpu_per_request: float
    """w."""
    delay_cost: float
    """β, $ per request and ms."""
    max_delay_ms: float
    """Dm; inf for no bound."""
    budget: float
    """B, $; inf for no bound."""
    min_sites: int
    whole_vcpus: bool = False
    site_failures: int = 0
    max_sites: int | None = None
    min_site_vcpus: float = 0.0
    pinned_open: Flags | None = None
    pinned_closed: Flags | None = None
    owned_vcpus: Floats | None = None
    """Per site, the vCPUs that cost nothing once it is placed."""
    max_request_delay_ms: float = math.inf
    transfer_costs: Floats | None = None
    """$ per request, M × nodes."""
    on_demand_price: float | None = None
    """$ per cloud vCPU that is bought once demand is known."""
    drop_prices: Floats | None = None
    """$ per request, per access point; inf where requests must be served."""
    constraints: Callable[[Any, "Instance"], object] | None = None
    """The user's function that adds first-stage constraints to a Pyomo model."""
    given_plan: "Plan | None" = None
    """The user's own plan, for method `given`."""
    geography: Geography = Geography()
    history: Floats | None = None
    """Observed demand, periods × M."""
    test_history: Floats | None = None
    coverage_reached: float | None = None
    """Share of `history` that the set covers, when the set was made from it."""
    estimated: bool = False
    """Whether forecast and deviations were estimated from `history`."""
    resolved: Mapping[str, Value] = field(default_factory=dict)
    """Parameters that the files decided: their true value, or None where they mean nothing."""
    notes: tuple[str, ...] = ()
    """What was assumed while reading the files."""

    @property
    def has_cloud(self) -> bool:
        return self.cloud_delays is not None

    @cached_property
    def node_delays(self) -> Floats:
        """M × nodes; inf where a pair cannot be used or passes `max_request_delay_ms`."""
        cloud = [] if self.cloud_delays is None else [self.cloud_delays]
        delays = np.column_stack([self.delays, *cloud]).astype(float, order="C")
        delays[delays > self.max_request_delay_ms] = np.inf
        return delays

    @property
    def has_request_prices(self) -> bool:
        """Whether a request can cost anything but β times its delay."""
        prices = (self.transfer_costs, self.on_demand_price, self.drop_prices)
        return any(price is not None for price in prices)

    @cached_property
    def route_delays(self) -> Floats:
        """M × routes. The routes are the nodes, then on demand and dropping where on offer.

        Those two have no capacity limit. A dropped request counts as taking exactly Dm, so that
        Σ d·x ≤ Dm·Σλ bounds the average delay of the requests that are served.
        """
        columns = [self.node_delays]
        if self.on_demand_price is not None:
            columns.append(self.node_delays[:, -1])
        if self.drop_prices is not None:
            neutral = self.max_delay_ms if self.max_delay_ms < math.inf else 0.0
            columns.append(np.where(self.drop_prices < np.inf, neutral, np.inf))
        return np.ascontiguousarray(np.column_stack(columns))

    @cached_property
    def route_costs(self) -> Floats:
        """M × routes, $ per request: β·d plus prices; inf where a route cannot be used."""
        usable = np.isfinite(self.node_delays)
        costs = np.where(usable, self.delay_cost * np.where(usable, self.node_delays, 0), np.inf)
        columns = [costs if self.transfer_costs is None else costs + self.transfer_costs]
        if self.on_demand_price is not None:
            columns.append(columns[0][:, -1] + self.on_demand_price * self.vcpu_per_request)
        if self.drop_prices is not None:
            columns.append(self.drop_prices)
        return np.ascontiguousarray(np.column_stack(columns))

    @cached_property
    def route_names(self) -> tuple[str, ...]:
        """The sites' names, then `cloud`, `on demand` and `dropped` where they are on offer."""
        names = list(self.site_names)
        for name, offered in (
            ("cloud", self.has_cloud),
            ("on demand", self.on_demand_price is not None),
            ("dropped", self.drop_prices is not None),
        ):
            while name in names:  # a site has that name
                name = f"({name})"
            names += [name] * offered
        return tuple(names)

    @cached_property
    def needs_capacity(self) -> Flags:
        """Per access point, whether its requests can be neither dropped nor sent on demand."""
        return np.isinf(self.route_delays[:, self.node_delays.shape[1] :]).all(axis=1)

    @cached_property
    def node_prices(self) -> Floats:
        return np.append(self.price, [self.cloud_price] * self.has_cloud)

    @cached_property
    def fixed_cost(self) -> Floats:
        """h, $: what placing the service at each site costs."""
        return self.placement_cost + self.storage_cost
