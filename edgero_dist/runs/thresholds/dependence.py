"""What is known beforehand of how a placement's optimal cost depends on a parameter.

Write f_z(t) for the least objective with placement z at the value t, and inf where z is infeasible.
"""

from enum import Enum
from typing import NamedTuple

from edgero_dist.methods.registry import draws_from_set
from edgero_dist.model.terms import TERMS
from edgero_dist.runs.point import SoloPoint


class Shape(Enum):
    UNKNOWN = "unknown"
    MONOTONE = "monotone"
    """Every f_z moves the same way as t rises, so feasibility is monotone too."""
    LINEAR_PAYMENT = "linear payment"
    """Monotone, and each plan's payment is linear in t. Without a budget, f_z is then concave."""
    LINEAR_DELAY_COST = "linear delay cost"
    """Monotone, and each plan's second-stage cost is proportional to t, so f_z is concave."""


class Dependence(NamedTuple):
    shape: Shape
    obstacle: str = ""
    """Why the shape is unknown."""


_EDGE_PRICES = {"edge_price_scale", "edge_price_min", "edge_price_max"}
_STORAGE_COSTS = {"storage_cost_min", "storage_cost_max"}
_PLACEMENT_COSTS = {"placement_cost_min", "placement_cost_max"}
_LIMITS = {"max_delay_ms", "max_request_delay_ms", "site_failures"}
_REQUEST_PRICES = {"edge_transfer_price", "cloud_transfer_price", "on_demand_price", "drop_price"}
_PREMIUMS = {"on_demand_markup", "risk_weight", "risk_level"}
"""A CVaR is at least the mean, and rises with its level."""
_LOADS = {"vcpu_per_request", "demand_scale"}
"""β falls as demand grows, so demand_scale is vcpu_per_request and request prices rising as one."""
_DELAYS = {"cloud_delay_ms", "fibre_km_per_ms"}
_SET_SIZES = {"forecast_error", "uncertainty_budget", "region_budget"}


def dependence_on(name: str, point: SoloPoint) -> Dependence:
    traits, instance, parameters = point.traits, point.instance, point.parameters
    if not traits.is_given and not traits.exact:
        return Dependence(Shape.UNKNOWN, f"{point.method} proves no plan optimal")
    if not traits.is_given and instance.constraints is not None:
        return Dependence(Shape.UNKNOWN, f"the constraints function may itself depend on {name}")
    if name in _EDGE_PRICES and parameters.edge_on_demand:  # they enter the second stage too
        return Dependence(Shape.MONOTONE)
    if name in {"cloud_price"} | _EDGE_PRICES | _STORAGE_COSTS:
        return Dependence(Shape.LINEAR_PAYMENT)
    if name in _PLACEMENT_COSTS:  # a cheaper download caps it, which is not linear
        return Dependence(Shape.MONOTONE if parameters.download_costs else Shape.LINEAR_PAYMENT)
    if name == "delay_weight":
        return Dependence(
            Shape.MONOTONE if instance.has_request_prices else Shape.LINEAR_DELAY_COST
        )
    if name in _DELAYS:
        # Regions that are cut from the network can change with its delays.
        is_monotone = name == "cloud_delay_ms" or parameters.region_budget is None
    elif name in _SET_SIZES:
        # The sets are nested, but the scenarios drawn from them are not. Nor need they be when Γ
        # is estimated anew at each value.
        draws = traits.trains and instance.scenarios is None and instance.history is None
        follows_set = name == "forecast_error" or draws_from_set(parameters)
        is_estimated = instance.estimated and name == "region_budget"
        is_monotone = not (draws and follows_set) and not is_estimated
    elif name == "coverage":
        is_monotone = parameters.uncertainty_set == "history"
    else:
        terms = {term.parameter for term in TERMS if term.is_monotone}
        is_monotone = name in terms | _LIMITS | _REQUEST_PRICES | _PREMIUMS | _LOADS
    if is_monotone:
        return Dependence(Shape.MONOTONE)
    return Dependence(Shape.UNKNOWN, f"costs need not move one way as {name} rises")
