"""What a method decides, and what is known about it."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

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
from edgero_dist.problem.labels import Labels, Places, split_labels

Status = Literal["optimal", "time_limit", "infeasible", "supplied", "no_plan"]
Stop = Literal["time_limit", "interrupt", "stall"]
_DUST = 1e-9
"""Solvers return zero as a tiny negative number."""


@dataclass(frozen=True, match_args=False)
class Supply(Protocol):
    """What a plan needs to know of an `Instance`, which may itself hold a plan."""

    site_names: tuple[str, ...]
    placement_cost: Floats
    storage_cost: Floats
    price: Floats
    capacity: Floats
    site_on_demand_prices: Floats | None
    owned_vcpus: Floats | None
    cloud_price: float
    cloud_delays: Floats | None
    vcpu_per_request: float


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
    A Series or a dict by site name may be in any order, and is matched by name wherever the plan
    meets an instance.
    """

    placed: Flags
    """z, whether each site hosts the service."""
    vcpus: Floats
    """y, the vCPUs at each site, including those that it owns."""
    cloud_vcpus: float = 0.0
    """y₀, the vCPUs bought in advance at the cloud."""
    _labels: dict[str, tuple[Labels, object]] = field(
        default_factory=dict, repr=False, kw_only=True
    )
    """For a field that came with labels: those, and the array that they belong to."""

    def __post_init__(self) -> None:
        labels = dict(self._labels)
        for name in ("placed", "vcpus"):
            given = vars(self)[name]
            found, vars(self)[name] = split_labels(given)
            if found is not None:
                labels[name] = found, None
            elif (
                name in labels and labels[name][1] is not given and not labels[name][0].are_default
            ):
                raise InputError(
                    f"The plan's {name} had labels, and their replacement has none, so its order "
                    "is unclear. Label it too, or build a new Plan."
                )
        placed = frozen_flags("placed", self.placed, (None,))
        vcpus = frozen_numbers("vcpus", self.vcpus, (None,) if labels else placed.shape)
        cloud = float(frozen_numbers("cloud_vcpus", self.cloud_vcpus, ()))
        if not (valid := (vcpus > -_DUST) & (vcpus < np.inf)).all():
            refuse_first("vcpus", vcpus, valid, "a finite number, at least 0")
        if not -_DUST < cloud < np.inf:
            raise InputError(f"cloud_vcpus is {cloud:g}; it must be a finite number, at least 0.")
        vcpus = read_only(np.maximum(vcpus, 0.0))
        vars(self).update(placed=placed, vcpus=vcpus, cloud_vcpus=max(0.0, cloud))
        vars(self)["_labels"] = {name: (each[0], vars(self)[name]) for name, each in labels.items()}

    def _in_order_of(self, instance: Supply) -> "Plan":
        if not self._labels:
            return self
        sites, parts = Places("site", instance.site_names), dict(vars(self))
        for name, (labels, _) in self._labels.items():
            parts[name] = parts[name][labels.order(f"The plan's {name}", sites)]
        return Plan(parts["placed"], parts["vcpus"], self.cloud_vcpus)

    def payment(self, instance: Supply) -> Payment:
        """Return what the plan costs before any request is served. Owned vCPUs are free."""
        plan = self._in_order_of(instance)
        paid = plan.vcpus
        if instance.owned_vcpus is not None:
            paid = np.maximum(paid - instance.owned_vcpus, 0.0)
        return Payment(
            placement=float(instance.placement_cost @ plan.placed),
            storage=float(instance.storage_cost @ plan.placed),
            edge=float(instance.price @ paid),
            cloud=instance.cloud_price * self.cloud_vcpus,
        )

    def extra_requests(self, instance: Supply) -> Floats:
        """Return the requests that each node can serve beyond those, with vCPUs on demand."""
        plan, extra = self._in_order_of(instance), np.zeros(len(self.node_requests(instance)))
        if (prices := instance.site_on_demand_prices) is not None:
            spare = np.maximum(instance.capacity - plan.vcpus, 0.0)
            extra[: len(spare)] = spare * (plan.placed & (prices < np.inf))
        return extra / instance.vcpu_per_request

    def node_requests(self, instance: Supply) -> Floats:
        """Return c = y / w, the requests that each node can serve."""
        vcpus = np.append(
            self._in_order_of(instance).vcpus,
            [self.cloud_vcpus] * (instance.cloud_delays is not None),
        )
        return vcpus / instance.vcpu_per_request


@dataclass(frozen=True, eq=False)
class Certificate:
    """How a plan fares over the whole uncertainty set."""

    robust: bool | None
    """Whether it serves every demand within the delay bound; None if that was not decided."""
    worst_case_cost: float | None
    """Proven bound on the payment plus the cost of routing; None unless robust."""
    worst_demand: Floats | None
    """The costliest demand or, if the plan is not robust, one that breaks it."""
    worst_failures: tuple[str, ...] = ()
    """The sites that are down together with `worst_demand`."""
    worst_demand_cost: float | None = None
    """The cost in that scenario; None unless robust. The true worst case lies between this and
    `worst_case_cost`, which are within the tolerance of each other unless `stopped_by` is set."""
    stopped_by: Stop | None = None
    """Why the search ended early, if it did: `time_limit`, `interrupt` or `stall`."""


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
    stopped_by: Stop | None = None
    """Why a search ended without a proof. In a stall, rounding kept its bounds apart."""
    metrics: dict[str, float | None] = field(default_factory=dict)
    """The numbers that a user's own method returned beside its plan."""

    @property
    def iterations(self) -> int:
        return len(self.lower_bounds)

    @property
    def gap(self) -> float | None:
        if self.objective is None or self.lower_bound is None:
            return None
        return (self.objective - self.lower_bound) / self.objective if self.objective else 0.0
