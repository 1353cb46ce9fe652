"""One placement problem."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.parameters import RULES, Value
from edgero_dist.problem.arrays import (
    ROUNDING,
    Flags,
    Floats,
    frozen_amounts,
    frozen_flags,
    read_only,
)
from edgero_dist.problem.labels import Places, in_order, table_in_order
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.uncertainty import UncertaintySet

_PER_ACCESS_POINT = ("forecast", "deviation_up", "deviation_down", "cloud_delays", "drop_prices")
_PER_SITE = (
    "capacity",
    "price",
    "placement_cost",
    "storage_cost",
    "owned_vcpus",
    "site_on_demand_prices",
)
_SCALARS: dict[str, type] = {
    "site_failures": int,
    **dict.fromkeys(("cloud_price", "on_demand_price", "delay_cost", "budget"), float),
    **dict.fromkeys(("vcpu_per_request", "max_delay_ms", "max_request_delay_ms"), float),
}
_MAY_BE_INFINITE = frozenset(
    {
        "delays",
        "cloud_delays",
        "drop_prices",
        "site_on_demand_prices",
        "budget",
        "max_delay_ms",
        "max_request_delay_ms",
    }
)
_OPTIONAL = frozenset(
    {
        "cloud_delays",
        "drop_prices",
        "owned_vcpus",
        "transfer_costs",
        "on_demand_price",
        "site_on_demand_prices",
    }
)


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
    """One placement problem: M access points, N edge sites and perhaps a cloud.

    `make_instance` builds one from a spec or from parameters. It cannot be changed, and its arrays
    are read-only; `dataclasses.replace` gives a changed copy, which is checked like the first.

    Arrays follow the order of `access_point_names` and `site_names`. A node is a site or, last,
    the cloud. A route is a node or, after those, buying on demand or dropping (`route_names`).
    Values with labels, such as a Series or a dict, are put in that order as they are taken in.
    Amounts are in requests, vCPUs, ms and $, all for one period.
    """

    access_point_names: tuple[str, ...]
    """The M places where requests arise."""
    site_names: tuple[str, ...]
    """The N sites that could host the service."""
    forecast: Floats
    """λᶠ, requests, per access point."""
    deviation_up: Floats
    """δ above the forecast, requests: three standard deviations of `normal` and `lognormal`."""
    deviation_down: Floats
    """The same below the forecast."""
    uncertainty: UncertaintySet
    """The demands that a robust plan must serve."""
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
    """p₀, $ per vCPU."""
    vcpu_per_request: float
    """w, the vCPUs that one request needs."""
    delay_cost: float
    """β, $ per request and ms."""
    max_delay_ms: float
    """Dm; inf for no bound."""
    budget: float
    """B, $; inf for no bound."""
    min_sites: int
    """r, the least number of sites to place."""
    whole_vcpus: bool = False
    """Whether each node's vCPUs must be a whole number."""
    site_failures: int = 0
    """k, how many sites may lose all their capacity at once."""
    max_sites: int | None = None
    """The greatest number of sites to place; None for no limit."""
    min_site_vcpus: float = 0.0
    """The fewest vCPUs at a placed site."""
    pinned_open: Flags | None = None
    """Per site, whether it must be placed; None if none must."""
    pinned_closed: Flags | None = None
    """Per site, whether it must not be placed; None if all may."""
    owned_vcpus: Floats | None = None
    """Per site, the vCPUs that cost nothing once it is placed."""
    max_request_delay_ms: float = math.inf
    """A slower pair cannot be used. `node_delays` applies this; `delays` does not."""
    transfer_costs: Floats | None = None
    """$ per request, M × nodes."""
    on_demand_price: float | None = None
    """$ per cloud vCPU that is bought once demand is known."""
    drop_prices: Floats | None = None
    """$ per request, per access point; inf where requests must be served."""
    constraints: Callable[[Any, "Instance"], object] | None = None
    """The user's function that adds first-stage constraints to a Pyomo model."""
    given_plan: Plan | None = None
    """The user's own plan, for method `given`."""
    geography: Geography = Geography()
    history: Floats | None = None
    """Observed demand, periods × M."""
    test_history: Floats | None = None
    """Observed demand to test plans on, periods × M."""
    coverage_reached: float | None = None
    """Share of `history` that the set covers, when the set was made from it."""
    estimated: bool = False
    """Whether forecast and deviations were estimated from `history`."""
    resolved: Mapping[str, Value] = field(default_factory=dict)
    """Parameters that the files decided: their true value, or None where they mean nothing."""
    notes: tuple[str, ...] = ()
    """What was assumed while reading the files."""
    site_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns of `sites` that edgero does not read itself, such as `operator`, as text."""
    access_point_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The same for `demand`."""
    site_on_demand_prices: Floats | None = None
    """$ per vCPU that a placed site sells once demand is known; inf where it sells none."""
    scenarios: Floats | None = None
    """The training scenarios, rows × M, in place of `history` or draws."""
    scenario_probabilities: Floats | None = None
    """Per row of `scenarios`; None if all training scenarios are equally likely."""
    _rules: Mapping[str, Value] = field(default_factory=dict)
    """The values of the rules that have no field above. Each becomes an attribute too."""

    def __post_init__(self) -> None:
        fields = vars(self)  # written to directly, since the class is frozen
        for name in ("access_point_names", "site_names"):
            names = fields[name] = tuple(fields[name])
            if not names or len(set(names)) < len(names):
                raise InputError(f"{name} must hold one name or more, each of them once.")
        self._match_labels()
        points, sites = len(self.access_point_names), len(self.site_names)
        shapes = {
            **dict.fromkeys(_PER_ACCESS_POINT, (points,)),
            **dict.fromkeys(_PER_SITE, (sites,)),
            "delays": (points, sites),
            "transfer_costs": (points, sites + self.has_cloud),
        }
        for name, shape in shapes.items():
            if fields[name] is not None or name not in _OPTIONAL:
                fields[name] = frozen_amounts(name, fields[name], shape, name in _MAY_BE_INFINITE)
        for name in ("pinned_open", "pinned_closed"):
            if fields[name] is not None:
                fields[name] = frozen_flags(name, fields[name], (sites,))
        for name in ("history", "test_history", "scenarios"):
            if fields[name] is not None:
                fields[name] = frozen_amounts(name, fields[name], (None, points), copy=False)
        for name, kind in _SCALARS.items():
            if fields[name] is not None or name not in _OPTIONAL:
                fields[name] = _checked_scalar(name, fields[name], kind)
        for name, rule in RULES.items():
            value = fields.setdefault(name, self._rules.get(name, rule.default))
            if value is not None or rule.default is not None:
                fields[name] = _checked_scalar(name, value, rule.kind)
        if (chances := self.scenario_probabilities) is not None:
            count = 0 if self.scenarios is None else len(self.scenarios)
            chances = frozen_amounts("scenario_probabilities", chances, (count,))
            if abs(chances.sum() - 1) > ROUNDING:
                raise InputError(
                    f"scenario_probabilities sum to {chances.sum():.7g}; they must sum to 1."
                )
            fields["scenario_probabilities"] = read_only(chances / chances.sum())
        self._check_together()

    def _match_labels(self) -> None:
        fields = vars(self)
        points, sites = (
            Places("access point", self.access_point_names),
            Places("site", self.site_names),
        )
        for names, columns, axis in (
            (_PER_ACCESS_POINT, "access_point_columns", points),
            ((*_PER_SITE, "pinned_open", "pinned_closed"), "site_columns", sites),
        ):
            fields.update({name: in_order(name, fields[name], axis) for name in names})
            fields[columns] = {
                key: tuple(in_order(f"{columns}[{key!r}]", column, axis))
                for key, column in fields[columns].items()
            }
        nodes = Places("node", self.route_names[: len(self.site_names) + self.has_cloud])
        for name, rows, across in (
            ("delays", points, sites),
            ("transfer_costs", points, nodes),
            ("history", None, points),
            ("test_history", None, points),
            ("scenarios", None, points),
        ):
            fields[name] = table_in_order(name, fields[name], rows, across)
        if self.given_plan is not None:
            fields["given_plan"] = self.given_plan._in_order_of(self)

    def _check_together(self) -> None:
        if not self.vcpu_per_request:
            raise InputError("vcpu_per_request is 0; it must be above 0.")
        if self.on_demand_price is not None and not self.has_cloud:
            raise InputError("on_demand_price is set without a cloud. Unset it, or add a cloud.")
        if (points := len(self.uncertainty.up)) != len(self.forecast):
            raise InputError(
                f"uncertainty is for {points} access points; it must be for {len(self.forecast)}."
            )

    def changed(self, **changes: Any) -> "Instance":
        """Return a copy for edgero's own searches, whose `constraints` still see this instance."""
        if (own := self.constraints) is not None:
            changes.setdefault("constraints", lambda model, _: own(model, self))
        copy = object.__new__(Instance)  # unchecked, as that would take a tenth of a short solve
        kept = {name: vars(self)[name] for name in (*self.__dataclass_fields__, *RULES)}
        vars(copy).update(kept | changes | rule_fields({**self._rules, **changes}))
        return copy

    def __repr__(self) -> str:
        points, sites = self.delays.shape
        return f"Instance(access_points={points}, sites={sites}, cloud={self.has_cloud})"

    @property
    def has_cloud(self) -> bool:
        """Whether a cloud of unlimited capacity is on offer, as the last node."""
        return self.cloud_delays is not None

    @cached_property
    def node_delays(self) -> Floats:
        """M × nodes; inf where a pair cannot be used or passes `max_request_delay_ms`."""
        cloud = [] if self.cloud_delays is None else [self.cloud_delays]
        delays = np.column_stack([self.delays, *cloud]).astype(float, order="C")
        delays[delays > self.max_request_delay_ms] = np.inf
        return read_only(delays)

    @property
    def has_request_prices(self) -> bool:
        """Whether a request can cost anything but β times its delay."""
        prices = (
            self.transfer_costs,
            self.on_demand_price,
            self.drop_prices,
            self.site_on_demand_prices,
        )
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
        return read_only(np.column_stack(columns))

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
        return read_only(np.column_stack(columns))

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
        unlimited = self.route_delays[:, self.node_delays.shape[1] :]
        return read_only(unlimited.min(axis=1, initial=np.inf) == np.inf)

    @cached_property
    def sells_on_demand(self) -> Flags:
        """Per route, whether it is a site that sells vCPUs on demand."""
        sells = np.zeros(self.route_delays.shape[1], bool)
        if self.site_on_demand_prices is not None:
            sells[: len(self.site_names)] = self.site_on_demand_prices < np.inf
        return read_only(sells)

    @cached_property
    def route_rents(self) -> Floats:
        """Per route, what a request costs on top if it is served on demand there; else 0."""
        rents, sells = np.zeros(len(self.sells_on_demand)), np.flatnonzero(self.sells_on_demand)
        if self.site_on_demand_prices is not None:
            rents[sells] = self.site_on_demand_prices[sells] * self.vcpu_per_request
        return read_only(rents)

    @cached_property
    def full_requests(self) -> Floats:
        """Per route, the requests that it can then serve in all; 0 if it sells none on demand."""
        full, sells = np.zeros(len(self.sells_on_demand)), np.flatnonzero(self.sells_on_demand)
        full[sells] = self.capacity[sells] / self.vcpu_per_request
        return read_only(full)

    @cached_property
    def node_prices(self) -> Floats:
        """p, $ per vCPU, per node."""
        return read_only(np.append(self.price, [self.cloud_price] * self.has_cloud))

    @cached_property
    def fixed_cost(self) -> Floats:
        """h, $: what placing the service at each site costs."""
        return read_only(self.placement_cost + self.storage_cost)


def rule_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Return arguments for `Instance`, with the rules that have no field gathered in `_rules`."""
    further = values.keys() & RULES.keys() - Instance.__dataclass_fields__.keys()
    return {"_rules": {name: values.pop(name) for name in further}, **values}


def _checked_scalar(name: str, value: Any, kind: type) -> Any:
    infinite = name in _MAY_BE_INFINITE
    is_number = isinstance(value, numbers.Integral if kind is int else numbers.Real)
    if is_number and value >= 0 and (infinite or value < math.inf):
        return kind(value)
    noun = "a whole number" if kind is int else "a number"
    mend = ", or inf for no limit" if infinite else ""
    raise InputError(f"{name} is {value!r}; it must be {noun}, at least 0{mend}.")
