"""The methods by name: what each ignores and refuses. Light, so that checks need no solver."""

import reprlib
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

from edgero_dist.errors import InputError, suggest
from edgero_dist.parameters import DECLARATIONS, Parameters, names_in

if TYPE_CHECKING:
    from edgero_dist.problem.instance import Instance
    from edgero_dist.problem.plan import Solution


@dataclass(frozen=True)
class Method:
    """A way to choose a plan. The module of the same name holds its `solve`."""

    summary: str
    ignores: frozenset[str]
    """Parameters that cannot change its plan."""
    refuses: tuple[str, ...] = ()
    """Parameters that it supports only at their defaults."""


_TESTING = names_in("test")
_UNTRAINED = _TESTING | names_in("training")

METHODS = {
    "deterministic": Method("Plans for the forecast alone.", _UNTRAINED | names_in("uncertainty")),
    "static": Method(
        "One routing covers every demand of the set.", _UNTRAINED, refuses=("site_failures",)
    ),
    "stochastic": Method(
        "Least mean cost over training scenarios, all served.", _TESTING | {"site_failures"}
    ),
    "adaptive": Method("Least worst-case cost when routing adapts to demand.", _UNTRAINED),
    "affine": Method(
        "Routing is affine in the deviations.",
        _UNTRAINED,
        refuses=("site_failures", "uncertainty_set"),
    ),
    "adaptive_published": Method(
        "The paper's algorithm as printed; its plan can break the delay bound.",
        _UNTRAINED,
        refuses=("site_failures", "uncertainty_set", "region_budget"),
    ),
}
DEFAULT_METHODS = ("deterministic", "static", "stochastic", "adaptive")
MAX_AFFINE_SLOPES = 500_000


def method_named(name: object) -> Method:
    if isinstance(name, str) and name in METHODS:
        return METHODS[name]
    raise InputError(f"Unknown method {reprlib.repr(name)}. {suggest(name, METHODS)}")


def check_size(method: str, points: int, sites: int) -> None:
    if method == "affine" and (slopes := points**2 * (sites + 1)) > MAX_AFFINE_SLOPES:
        raise InputError(
            f"Method 'affine' needs {slopes:,} slopes for {points} access points and {sites} edge "
            f"nodes, above its limit of {MAX_AFFINE_SLOPES:,}. Use 'adaptive', which is exact.",
            "access_points",
        )


def check_supported(method: str, parameters: Parameters) -> None:
    """Refuse a parameter that the method would otherwise have to ignore."""
    for name in method_named(method).refuses:
        if (value := getattr(parameters, name)) != DECLARATIONS[name].default:
            raise InputError(
                f"Method '{method}' does not support {name}: {value}. "
                f"Take '{method}' out of the methods, or leave {name} unset.",
                name,
            )


def ignored_parameters(method: str, parameters: Parameters) -> frozenset[str]:
    """Return the parameters in which points may differ and still share one solve."""
    ignored = METHODS[method].ignores
    if method == "stochastic" and parameters.train_distribution in ("normal", "lognormal"):
        return ignored | {"uncertainty_budget", "region_budget", "regions"}
    return ignored


def solve_plan(method: str, instance: "Instance", parameters: Parameters, seed: int) -> "Solution":
    """Run a method on an instance."""
    check_supported(method, parameters)
    return import_module(f"edgero_dist.methods.{method}").solve(instance, parameters, seed)
