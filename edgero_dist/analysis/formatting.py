"""How values, numbers and units read in tables, figures and sentences."""

import math
from collections.abc import Iterable, Sequence

from edgero_dist.parameters import Value
from edgero_dist.results.columns import COLUMNS
from edgero_dist.wording import printable

_TITLES = {
    "objective": "Planned cost",
    "mean_cost": "Mean cost in operation",
    "max_cost": "Worst cost in operation",
    "cvar95_cost": "Mean of the costliest 5%",
    "mean_drop": "Mean requests dropped",
    "mean_on_demand_vcpus": "Mean bought on demand",
    "max_on_demand_vcpus": "Most bought on demand",
    "max_drop": "Most requests dropped",
    "forecast_error": "Forecast error α",
    "uncertainty_budget": "Uncertainty budget Γ",
    "delay_weight": "Delay weight β₀",
    "vcpu_per_request": "Computing per request",
    "whole_vcpus": "Whole vCPUs",
    "fibre_km_per_ms": "Speed in fibre",
}
_UNITS = {
    "forecast_error": "share of forecast",
    "test_error": "share of forecast",
    "uncertainty_budget": "access points",
    "region_budget": "access points",
    "edge_price_scale": "× listed prices",
    "demand_scale": "× base demand",
    "coverage": "share of periods",
    "correlation": "0 to 1",
    "tolerance": "relative gap",
}


def shown(value: Value, digits: int = 12) -> str:
    """Write a parameter's value as a spec would."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value))


def setting(names: Sequence[str], values: Sequence[Value], digits: int = 12) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} = {shown(value, digits)}" for name, value in pairs)


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, without an exponent at everyday sizes."""
    if math.isnan(value):
        return "–"
    if value == 0 or not 1e-5 <= abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def with_margin(mean: float, margin: float) -> str:
    """Write `mean ± margin`, both to the same decimal place."""
    text = number(mean, 4 if abs(mean) >= 1 else 3)
    if math.isnan(margin) or (mean == 0 and margin == 0):
        return text
    if mean == 0 or "e" in text:
        return f"{text} ± {number(margin, 2)}"
    return f"{text} ± {margin:,.{len(text.partition('.')[2])}f}"


def money(value: float) -> str:
    return f"{'−' if value < 0 else ''}${number(abs(value))}"


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    return "0%" if abs(share) < 1e-7 else f"{number(100 * share, 2)}%"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    *leading, last = items
    return f"{', '.join(leading)} {conjunction} {last}" if leading else last


def some_of(items: Sequence[str], conjunction: str = "and", most: int = 6) -> str:
    """List the items, or the first few and how many follow."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return listed(items, conjunction)


def title(column: str) -> str:
    if column not in COLUMNS:  # A user's own name stays as written.
        return column
    plain = column.removesuffix("_ms").removesuffix("_s").replace("_", " ").capitalize()
    return _TITLES.get(column, plain)


def unit_of(column: str) -> str:
    return COLUMNS[column].unit if column in COLUMNS else ""


def axis_label(column: str) -> str:
    """Name a metric or a parameter, with its unit."""
    is_count = column in COLUMNS and COLUMNS[column].kind == "int"
    unit = unit_of(column) or _UNITS.get(column, "count" if is_count else "")
    return f"{title(column)} ({unit})" if unit else title(column)
