"""What a method decides, and what is known about it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import (
    Flags,
    Floats,
    frozen_flags,
    frozen_numbers,
    read_only,
    refuse_first,
)
from edgero_dist.problem.instance import Instance

Status = Literal["optimal", "time_limit", "infeasible", "supplied"]
_DUST = 1e-9
"""Solvers return zero as a tiny negative number."""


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
    """Where the service is placed, and the vCPUs that it has there and at the cloud.

    Build one as `Plan(placed, vcpus, cloud_vcpus)`. The first two have an entry for each site, in
    the order of `instance.site_names`. Any sequences will do: the plan keeps read-only copies.
    """

    placed: Flags
    """z, whether each site hosts the service."""
    vcpus: Floats
    """y, the vCPUs at each site, including those that it owns."""
    cloud_vcpus: float = 0.0
    """y₀, the vCPUs bought in advance at the cloud."""

    def __post_init__(self) -> None:
        placed = frozen_flags("placed", self.placed, (None,))
        vcpus = frozen_numbers("vcpus", self.vcpus, placed.shape)
        cloud = float(frozen_numbers("cloud_vcpus", self.cloud_vcpus, ()))
        if not (valid := (vcpus > -_DUST) & (vcpus < np.inf)).all():
            refuse_first("vcpus", vcpus, valid, "a finite number, at least 0")
        if not -_DUST < cloud < np.inf:
            raise InputError(f"cloud_vcpus is {cloud:g}; it must be a finite number, at least 0.")
        vcpus = read_only(np.maximum(vcpus, 0.0))
        vars(self).update(placed=placed, vcpus=vcpus, cloud_vcpus=max(0.0, cloud))

    def payment(self, instance: Instance) -> Payment:
        """Return what the plan costs before any request is served. Owned vCPUs are free."""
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
    """Proven bound on the payment plus the cost of routing; None unless robust."""
    worst_demand: Floats | None
    """The costliest demand or, if the plan is not robust, one that breaks it."""
    worst_failures: tuple[str, ...] = ()
    """The sites that are down together with `worst_demand`."""
    worst_demand_cost: float | None = None
    """The cost in that scenario; None unless robust. The true worst case lies between this and
    `worst_case_cost`, which are within the tolerance of each other unless time ran out."""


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
