"""A plan and its routing as tables."""

import reprlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from edgero_dist.errors import InputError, suggest
from edgero_dist.evaluation.operation import Operation
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats, frozen_flags
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.labels import Places, in_order
from edgero_dist.problem.plan import Plan

if TYPE_CHECKING:
    import pandas as pd

_NEGLIGIBLE = 1e-6
"""A flow below this share of its access point's demand comes of the solver's tolerances."""


def plan_table(instance: Instance, plan: Plan) -> "pd.DataFrame":
    """Return the placed sites and then the cloud, in the form that parameter `plan` reads."""
    import pandas as pd

    rows = [(instance.site_names[j], plan.vcpus[j]) for j in np.flatnonzero(plan.placed)]
    rows += [("cloud", plan.cloud_vcpus)] * instance.has_cloud
    table = pd.DataFrame(rows, columns=["name", "vcpus"]).astype({"vcpus": float})
    # Without the column, a site that only sells on demand would be asked about when it is read.
    is_bare = plan.placed & (plan.vcpus == 0) & instance.sells_on_demand[: len(plan.placed)]
    return table.assign(placed=1) if is_bare.any() else table


class RoutedDemand:
    """Where operation sends one demand. A route is a node, then on demand if offered, then none."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        parameters: Parameters,
        demand: Floats,
        failed: Iterable[str] = (),
    ) -> None:
        self.demand, self.down = demand, _sites_down(instance, failed)
        self._instance, self._operation = instance, Operation(instance, plan, parameters)

    @cached_property
    def flows(self) -> Floats:
        """Requests, access points × routes. Their kernel is compiled only if they are used."""
        flows = self._operation.flows(self.demand, self.down)
        return np.where(flows > _NEGLIGIBLE * self.demand[:, None], flows, 0.0)

    @property
    def route_names(self) -> list[str]:
        return [*self._instance.route_names[: self.served.shape[1]], "dropped"]

    @property
    def served(self) -> Floats:
        return self.flows[:, :-1]

    @property
    def dropped(self) -> Floats:
        return self.flows[:, -1]

    @cached_property
    def delays(self) -> Floats:
        """ms, for the pairs of `served` that are used."""
        return np.where(self.served > 0, self._instance.route_delays[:, : self.served.shape[1]], 0)

    @property
    def dropped_share(self) -> float:
        if not self._operation.run(np.array([self.demand], float), self.down[None]).drop[0]:
            return 0.0
        return float(self.dropped.sum() / (self.demand.sum() or 1.0))

    def mean_delay_ms(self, axis: int | None = None) -> Any:
        """Average over the requests served: all, or along an axis. NaN where there are none."""
        with np.errstate(invalid="ignore"):
            return (self.served * self.delays).sum(axis) / self.served.sum(axis)


def routing_table(
    instance: Instance,
    plan: Plan,
    parameters: Parameters,
    demand: Any = None,
    failed: Iterable[str] = (),
) -> "pd.DataFrame":
    """Return a row for each pair that carries requests. Dropped requests have no delay."""
    import pandas as pd

    routing = RoutedDemand(instance, plan, parameters, _read_demand(instance, demand), failed)
    points, routes = np.nonzero(routing.flows)
    delays = np.column_stack([routing.delays, np.full(len(routing.demand), np.nan)])
    return pd.DataFrame(
        {
            "access_point": pd.Series(instance.access_point_names).array.take(points),
            "node": pd.Series(routing.route_names).array.take(routes),
            "requests": routing.flows[points, routes],
            "delay_ms": delays[points, routes],
        }
    )


def _read_demand(instance: Instance, demand: Any) -> Floats:
    """Take requests in the order of the access points, or by their names."""
    names = instance.access_point_names
    if demand is None:
        return instance.forecast
    demand = in_order("demand", demand, Places("access point", names))
    try:
        requests = np.array(demand, dtype=float)
    except (TypeError, ValueError):
        requests = np.empty(0)
    if requests.shape != (len(names),):
        raise InputError(
            f"demand is {reprlib.repr(demand)}; give a number for each of the {len(names):,} "
            "access points, in the order of access_point_names or as a dict by name."
        )
    if len(bad := np.flatnonzero(~(np.isfinite(requests) & (requests >= 0)))):
        raise InputError(
            f"demand at {names[bad[0]]!r} is {requests[bad[0]]:g}; it must be a number, at least 0."
        )
    return requests


def _sites_down(instance: Instance, failed: Iterable[str] | None) -> Flags:
    if isinstance(failed, Mapping) or getattr(failed, "dtype", None) == np.bool_:
        flags = in_order("failed", failed, Places("site", instance.site_names))
        return frozen_flags("failed", flags, (len(instance.site_names),))
    names = [failed] if isinstance(failed, str) else [] if failed is None else list(failed)
    for name in names:
        if name not in instance.site_names:
            mend = suggest(name, instance.site_names)
            raise InputError(f"failed names {name!r}, which is no site. {mend}")
    return np.array([name in names for name in instance.site_names])
