"""What a method decides, and what is known about it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance

Status = Literal["optimal", "time_limit", "infeasible", "supplied"]


@dataclass(frozen=True)
class Payment:
    """What a plan costs before any request is served, in $."""

    placement: float
    storage: float
    edge: float
    cloud: float

    @property
    def total(self) -> float:
        return self.placement + self.storage + self.edge + self.cloud


@dataclass(frozen=True, eq=False)
class Plan:
    """The first-stage decision: z and y per site, and y₀."""

    placed: Flags
    vcpus: Floats
    cloud_vcpus: float

    def payment(self, instance: Instance) -> Payment:
        paid = self.vcpus
        if instance.owned_vcpus is not None:
            paid = np.maximum(paid - instance.owned_vcpus, 0.0)
        return Payment(
            placement=float(instance.placement_cost @ self.placed),
            storage=float(instance.storage_cost @ self.placed),
            edge=float(instance.price @ paid),
            cloud=instance.cloud_price * self.cloud_vcpus,
        )

    def node_requests(self, instance: Instance) -> Floats:
        """Return c = y / w, the requests that each node can serve."""
        vcpus = np.append(self.vcpus, [self.cloud_vcpus] * instance.has_cloud)
        return vcpus / instance.vcpu_per_request


@dataclass(frozen=True, eq=False)
class Certificate:
    """How a plan fares over the whole uncertainty set."""

    robust: bool | None
    """Whether it serves every demand within the delay bound; None if time ran out first."""
    worst_case_cost: float | None
    """Proven bound on payment + delay cost, within the tolerance; None unless robust."""
    worst_demand: Floats | None
    """The costliest demand or, if the plan is not robust, one that breaks it."""
    worst_failures: tuple[str, ...] = ()
    """The sites that are down together with `worst_demand`."""


@dataclass(frozen=True, eq=False)
class Solution:
    """A method's answer. A plan is present only if it is proven feasible for that method."""

    status: Status
    plan: Plan | None = None
    objective: float | None = None
    lower_bound: float | None = None
    lower_bounds: tuple[float | None, ...] = ()
    upper_bounds: tuple[float | None, ...] = ()
    """With `lower_bounds`, one entry per iteration; None until a bound is proven."""
    certificate: Certificate | None = None

    @property
    def iterations(self) -> int:
        return len(self.lower_bounds)

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective else 0.0
