"""One placement problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edgero_dist.parameters import Value
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.uncertainty import UncertaintySet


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
        cloud = [] if self.cloud_delays is None else [self.cloud_delays]
        return np.column_stack([self.delays, *cloud]).astype(float, order="C")

    @cached_property
    def node_prices(self) -> Floats:
        return np.append(self.price, [self.cloud_price] * self.has_cloud)

    @cached_property
    def fixed_cost(self) -> Floats:
        """h, $: what placing the service at each site costs."""
        return self.placement_cost + self.storage_cost
