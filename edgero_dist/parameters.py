"""The one declaration of parameters. Validation, result columns and the reference derive from it.

A default is part of every stored run's identity, so a released default never changes.
"""

import math
import os
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from edgero_dist.errors import InputError, suggest

Value = bool | int | float | str | None
Settings = Mapping[str, Value]
"""Normalised values of the parameters that the user set."""

Group = Literal["files", "size", "generator", "model", "uncertainty", "training", "test", "solver"]
Distribution = Literal["in_set", "extreme", "normal", "lognormal"]

MAX_ACCESS_POINTS = 5_000
MAX_EDGE_NODES = 1_000
MAX_PAIRS = 250_000
MAX_TRAINING_VALUES = 50_000_000
_HUGE = 1e15
METRIC_PREFIX = "metric."
"""Of the columns that hold the numbers which an own method returns."""


def _declare(
    default: Value, group: Group, text: str, unit: str = "", is_rule: bool = False, **limits: Any
) -> Any:
    if limits:
        limits.setdefault("le", _HUGE)
    extra: dict[str, Any] = {"group": group, "unit": unit, "is_rule": is_rule}
    return Field(default, description=text, json_schema_extra=extra, **limits)


class Parameters(BaseModel):
    """Every setting of one point of a sweep: each parameter of a spec is an attribute."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # fmt: off
    sites: str | None = _declare(
        None, "files", "Table of edge sites: capacity, price and costs.")
    demand: str | None = _declare(
        None, "files", "Table of access points: forecast, deviation and region.")
    delays: str | None = _declare(
        None, "files", "Table of delays from access points to sites.")
    download_costs: str | None = _declare(
        None, "files", "Table of costs of installing at a site from another site (f_jj′).")
    topology: str | None = _declare(
        None, "files", "GraphML, GML, table of links or a reference network, in place of `delays`.")
    history: str | None = _declare(
        None, "files", "Table of observed demand. `stochastic` and `hybrid` train on its periods.")
    test_history: str | None = _declare(
        None, "files", "Table of observed demand whose periods are the test scenarios, in order.")
    scenarios: str | None = _declare(
        None, "files", "Table of the training scenarios, with an optional column `probability`.")
    demand_limits: str | None = _declare(
        None, "files", "Table of linear limits on demand, each of which cuts the uncertainty set.")
    resources: str | None = _declare(
        None, "files", "Table of resources, such as RAM, that each vCPU needs in a fixed ratio.")
    transfer_costs: str | None = _declare(
        None, "files", "Table of the cost of sending a request from each access point to a node.")
    plan: str | None = _declare(
        None, "files", "Table of the vCPUs at each node: the plan of method `given`.")
    constraints: str | None = _declare(
        None, "files", "Your own first-stage constraints.")

    access_points: int = _declare(
        20, "size", "Number of access points (M).", ge=1, le=MAX_ACCESS_POINTS)
    edge_nodes: int = _declare(
        5, "size", "Number of edge sites to choose from (N).", ge=1, le=MAX_EDGE_NODES)
    demand_scale: float = _declare(
        1.0, "size", "Factor on all demand: forecasts, deviations and histories.", ge=0)

    attachment_rate: int = _declare(
        2, "generator", "Links from each new node of the Barabási–Albert graph.", ge=1, le=50)
    link_delay_min_ms: float = _declare(2.0, "generator", "Least delay of a link.", "ms", ge=0)
    link_delay_max_ms: float = _declare(5.0, "generator", "Greatest delay of a link.", "ms", ge=0)
    forecast_min: float = _declare(1000.0, "generator", "Least forecast.", "requests", ge=0)
    forecast_max: float = _declare(4000.0, "generator", "Greatest forecast.", "requests", ge=0)
    edge_price_min: float = _declare(0.04, "generator", "Least edge price.", "$/vCPU", ge=0)
    edge_price_max: float = _declare(0.06, "generator", "Greatest edge price.", "$/vCPU", ge=0)
    placement_cost_min: float = _declare(0.2, "generator", "Least placement cost.", "$", ge=0)
    placement_cost_max: float = _declare(0.25, "generator", "Greatest placement cost.", "$", ge=0)
    storage_cost_min: float = _declare(0.1, "generator", "Least storage cost.", "$", ge=0)
    storage_cost_max: float = _declare(0.12, "generator", "Greatest storage cost.", "$", ge=0)
    installed_sites: int = _declare(
        0, "generator", "How many of the first sites hold the service at the start.",
        ge=0, le=MAX_EDGE_NODES)

    vcpu_per_request: float = _declare(
        0.0004, "model", "Computing that one request needs (w).", "vCPU/request", gt=0)
    cloud: bool = _declare(True, "model", "Whether a cloud of unlimited capacity is on offer.")
    cloud_price: float = _declare(0.03, "model", "Price at the cloud (p0).", "$/vCPU", ge=0)
    edge_price_scale: float = _declare(1.0, "model", "Factor on every site's price.", ge=0)
    cloud_delay_ms: float = _declare(80.0, "model", "Delay to the cloud.", "ms", ge=0)
    fibre_km_per_ms: float = _declare(
        200.0, "model", "Speed that turns distances into delays.", "km/ms", gt=0)
    delay_weight: float = _declare(
        0.01, "model", "Cost of average delay (β0); β = β0 / total forecast.", "$/ms", ge=0)
    max_delay_ms: float | None = _declare(
        30.0, "model", "Bound on the average delay (Dm); null for none.", "ms", ge=0)
    budget: float | None = _declare(
        100.0, "model", "Bound on the payment (B); null for none.", "$", ge=0)
    min_sites: int = _declare(
        2, "model", "Least number of edge sites to place.", is_rule=True, ge=0, le=MAX_EDGE_NODES)
    whole_vcpus: bool = _declare(False, "model", "Whether purchases are whole numbers.")
    max_sites: int | None = _declare(
        None, "model", "Greatest number of edge sites to place; null for no limit.",
        is_rule=True, ge=0, le=MAX_EDGE_NODES)
    min_site_vcpus: float = _declare(
        0.0, "model", "Least capacity of a placed site.", "vCPU", is_rule=True, ge=0)
    max_request_delay_ms: float | None = _declare(
        None, "model", "Greatest delay of any one request; null for no limit.", "ms", ge=0)
    edge_transfer_price: float = _declare(
        0.0, "model", "Cost of sending a request to an edge site.", "$/request", ge=0)
    cloud_transfer_price: float = _declare(
        0.0, "model", "Cost of sending a request to the cloud.", "$/request", ge=0)
    on_demand_price: float | None = _declare(
        None, "model", "Price of a cloud vCPU bought once demand is known; null if not on offer.",
        "$/vCPU", ge=0)
    edge_on_demand: bool = _declare(
        False, "model", "Whether a placed site sells its other vCPUs once demand is known.")
    on_demand_markup: float = _declare(
        1.5, "model", "Their price, as a factor on the site's price.", ge=1)
    drop_price: float | None = _declare(
        None, "model", "Cost of dropping a request; null if plans must serve them all.",
        "$/request", ge=0)

    uncertainty_set: Literal["budget", "history"] = _declare(
        "budget", "uncertainty", "Budgeted deviations, or the convex hull of `history`.")
    forecast_error: float = _declare(
        0.3, "uncertainty", "Greatest deviation, as a share of the forecast (α).", ge=0, le=1)
    uncertainty_budget: float = _declare(
        10.0, "uncertainty",
        "How many access points deviate fully at once (Γ). Estimated when unset and demand "
        "comes from `history` alone.", ge=0)
    region_budget: float | None = _declare(
        None, "uncertainty", "The same limit within each region; null for none.", ge=0)
    regions: int = _declare(
        4, "uncertainty", "Number of regions cut from the network when `demand` names none.",
        ge=1, le=MAX_ACCESS_POINTS)
    coverage: float = _declare(
        0.95, "uncertainty", "Share of the periods of `history` that the set covers.", gt=0, le=1)
    site_failures: int = _declare(
        0, "uncertainty", "How many edge sites may lose all capacity at once (k).",
        ge=0, le=MAX_EDGE_NODES)

    train_scenarios: int = _declare(
        1000, "training", "Scenarios that `stochastic` and `hybrid` plan for.", ge=1, le=1_000_000)
    train_distribution: Distribution = _declare(
        "normal", "training", "Distribution of those scenarios.")
    correlation: float = _declare(
        0.0, "training",
        "Correlation between access points under `normal` and `lognormal`, in tests too.",
        ge=0, le=1)
    risk_weight: float = _declare(
        0.0, "training", "Weight of the CVaR of routing's cost, against its mean.", ge=0, le=1)
    risk_level: float = _declare(
        0.95, "training", "The CVaR is the mean cost beyond this quantile.", ge=0, lt=1)

    test_scenarios: int = _declare(
        100, "test", "Scenarios that each plan is tested on.", ge=1, le=100_000_000)
    test_distribution: Distribution = _declare("in_set", "test", "Distribution of test demand.")
    test_error: float | None = _declare(
        None, "test", "Forecast error of test demand; null for the one planned for.", ge=0, le=1)
    drop_penalty: float = _declare(
        40.0, "test", "Cost of dropping all requests (v); a share costs in proportion.", "$", ge=0)
    certify: bool = _declare(
        False, "test", "Whether to find the exact worst case of every method's plan.")

    tolerance: float = _declare(
        1e-4, "solver", "Relative gap at which a plan counts as optimal.", ge=1e-9, le=0.5)
    time_limit_s: float = _declare(
        300.0, "solver", "Time allowed for one solve, and again for `certify`.", "s",
        gt=0, le=10_000_000)
    solver: str = _declare(
        "highs", "solver", "Pyomo's name of the MILP solver, for methods stated wholly in Pyomo.")
    # fmt: on


@dataclass(frozen=True)
class Declaration:
    """One parameter, as validation, the result schema and the reference need it."""

    name: str
    kind: type
    default: Value
    group: Group
    unit: str
    description: str
    domain: str
    is_rule: bool
    """Whether it is a number that an instance carries as it stands, for a `Term` to read."""


_TEXT_FORMS = {"solver": "a solver's name", "constraints": "file.py:function"}
"""The texts that are not paths."""


def _declaration(name: str) -> Declaration:
    field = Parameters.model_fields[name]
    extra: Any = field.json_schema_extra
    options = get_args(field.annotation) or (field.annotation,)
    kind: Any = options[0]
    if get_origin(field.annotation) is Literal:
        kind, domain = str, "one of " + ", ".join(options)
    else:
        words = {"ge": "at least", "gt": "above", "lt": "below", "le": "at most"}
        limits = [
            f"{word} {getattr(limit, key):,}".replace("e-0", "e-")
            for limit in field.metadata
            for key, word in words.items()
            if getattr(limit, key, _HUGE) != _HUGE
        ]
        noun = {bool: "true or false", int: "a whole number", float: "a number", str: "a path"}
        nullable = ["or null"] if type(None) in options else []
        domain = ", ".join([_TEXT_FORMS.get(name, noun[kind]), *limits, *nullable])
    return Declaration(
        name, kind, field.default, description=str(field.description), domain=domain, **extra
    )


DECLARATIONS = {name: _declaration(name) for name in Parameters.model_fields}
RULES = {name: declared for name, declared in DECLARATIONS.items() if declared.is_rule}

_SYMBOLS = {
    "alpha": "forecast_error",
    "α": "forecast_error",
    "gamma": "uncertainty_budget",
    "γ": "uncertainty_budget",
    "beta": "delay_weight",
    "beta0": "delay_weight",
    "β0": "delay_weight",
    "m": "access_points",
    "n": "edge_nodes",
    "w": "vcpu_per_request",
    "dm": "max_delay_ms",
    "b": "budget",
}
_RANGES = (
    ("link_delay_min_ms", "link_delay_max_ms"),
    ("forecast_min", "forecast_max"),
    ("edge_price_min", "edge_price_max"),
    ("placement_cost_min", "placement_cost_max"),
    ("storage_cost_min", "storage_cost_max"),
)
COUPLED = (*_RANGES, ("access_points", "edge_nodes"), ("access_points", "train_scenarios"))
"""The pairs that `make_parameters` checks together; all others are valid one by one."""


def names_in(*groups: Group) -> frozenset[str]:
    return frozenset(name for name, item in DECLARATIONS.items() if item.group in groups)


def is_argument(name: str) -> bool:
    """Whether a name is `NAME.ARGUMENT`: a keyword argument of a user's function."""
    return "." in name


def declaration_of(name: object) -> Declaration:
    """Look a parameter up, or refuse the name and point to the nearest one."""
    if isinstance(name, str) and name in DECLARATIONS:
        return DECLARATIONS[name]
    meant = _SYMBOLS.get(str(name).lower())
    mend = f"Did you mean '{meant}'?" if meant else suggest(name, DECLARATIONS)
    raise InputError(f"Unknown parameter {reprlib.repr(name)}. {mend}")


@cache
def _validator(name: str) -> TypeAdapter[Value]:
    field = Parameters.model_fields[name]
    annotation: Any = Annotated[field.annotation, *field.metadata, Field()]
    return TypeAdapter(annotation)


def normalise(name: str, value: object) -> Value:
    """Return the one form of a value (10 and 10.0 are the same), or refuse it."""
    declared = declaration_of(name)
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    elif getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if declared.kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        valid = _validator(name).validate_python(value, strict=True)
    except ValidationError:
        pass
    else:
        if isinstance(valid, float) and math.isfinite(valid):
            return valid + 0.0  # -0.0 would hash as another point
        if not isinstance(valid, float) and valid != "":
            return valid
    shown = "null" if value is None else reprlib.repr(value)
    too_large = isinstance(value, int | float) and value > _HUGE
    mend = declared.domain + (f" (no number may pass {_HUGE:g})" if too_large else "")
    if declared.group == "files" and not isinstance(value, int | float | str):
        in_memory = "a callable" if name == "constraints" else "a pandas DataFrame"
        shown, mend = f"a {type(value).__name__}", f"{in_memory}, {mend}"
    raise InputError(f"{name} is {shown}; it must be {mend}.", name)


def make_parameters(settings: Mapping[str, object]) -> Parameters:
    """Validate settings, alone and together, and fill in the defaults. Arguments are left out."""
    values: dict[str, Any] = {
        name: normalise(name, value) for name, value in settings.items() if not is_argument(name)
    }
    parameters = Parameters(**values)
    for low, high in _RANGES:
        if getattr(parameters, low) > getattr(parameters, high):
            raise InputError(
                f"{low} is {getattr(parameters, low):g}, above {high} "
                f"({getattr(parameters, high):g}); lower the first or raise the second.",
                low if low in settings else high,
            )
    for other, limit in (("edge_nodes", MAX_PAIRS), ("train_scenarios", MAX_TRAINING_VALUES)):
        if (size := parameters.access_points * getattr(parameters, other)) > limit:
            raise InputError(
                f"access_points × {other} is {size:,}, above the limit of {limit:,}; lower one.",
                other if other in settings else "access_points",
            )
    return parameters


def estimates_budget(settings: Settings) -> bool:
    """Whether Γ is left to be estimated from `history`, which is another point than any set Γ."""
    return (
        settings.get("history") is not None
        and settings.get("demand") is None
        and "uncertainty_budget" not in settings
    )


def settings_of(parameters: Parameters) -> dict[str, Value]:
    """Return the settings that `parameters` was made from."""
    return {name: getattr(parameters, name) for name in sorted(parameters.model_fields_set)}
