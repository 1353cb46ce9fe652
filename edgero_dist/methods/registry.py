"""The one registry of methods' names and traits. Light, so that checks and analysis may read it."""

import re
import reprlib
from collections.abc import Container, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from edgero_dist.errors import InputError, suggest
from edgero_dist.parameters import DECLARATIONS, Parameters, names_in
from edgero_dist.search_settings import TUNED, SearchSettings

if TYPE_CHECKING:
    from edgero_dist.problem.instance import Instance
    from edgero_dist.problem.plan import Solution


class Look(NamedTuple):
    """How figures draw a method, in Matplotlib's terms. Marker and dashes serve in grey print."""

    colour: str
    marker: str
    dashes: tuple[float, ...] = ()


class Scenarios(Enum):
    """Demands that a plan can be made to serve."""

    FORECAST = auto()
    PEAKS = auto()
    """Every access point's own peak at once."""
    TRAINING = auto()
    """The table `scenarios`, or else the history, or else draws."""
    SET = auto()
    """The whole uncertainty set, under `site_failures`."""


@dataclass(frozen=True)
class Method:
    """A way to choose a plan: an objective, a guarantee and its traits."""

    summary: str
    ignores: frozenset[str]
    """Parameters that cannot change its plan."""
    serves: tuple[Scenarios, ...] = ()
    """What its plan must serve. It pays for routing the first of these."""
    pays_mean: bool = False
    """Whether it pays their mean cost, not the greatest."""
    module: str = "composed"
    """The module beside this one whose `solve` takes its `Task`."""
    refuses: tuple[str, ...] = ()
    """Parameters that it supports only at their defaults, and never as a column of a table."""
    exact: bool = True
    """Whether feasibility and optimality are proven for its own model."""
    is_given: bool = False
    """Whether its plan is the table `plan`, which is always certified."""
    baseline_for: str | None = None
    """The column of a summary in which other methods' objectives are set against its own."""
    look: Look | None = None
    """The colours are safe for colour-blind readers. A method without a look is lent one."""

    @property
    def optimises(self) -> bool:
        """False if its plan is supplied, and so has no objective and no bounds."""
        return bool(self.serves)

    @property
    def adapts(self) -> bool:
        """Whether it pays for the worst case, with a routing that adapts to demand."""
        return self.serves[:1] == (Scenarios.SET,)

    @property
    def serves_set(self) -> bool:
        """Whether its plan is meant to serve every demand of the uncertainty set."""
        return Scenarios.SET in self.serves or Scenarios.PEAKS in self.serves

    @property
    def adds_guarantee(self) -> bool:
        """Whether its plan is proven to serve the whole set, which it does not pay for."""
        return Scenarios.SET in self.serves[1:]

    @property
    def trains(self) -> bool:
        return Scenarios.TRAINING in self.serves


class Task(NamedTuple):
    """All that one solve is given."""

    method: Method
    instance: "Instance"
    parameters: Parameters
    seed: int
    settings: SearchSettings


_UNPLANNED = names_in("test") | {"plan"}
_UNTRAINED = _UNPLANNED | names_in("training") | {"scenarios"}
_REQUEST_PRICES = (
    "edge_transfer_price",
    "cloud_transfer_price",
    "transfer_costs",
    "on_demand_price",
    "edge_on_demand",
    "drop_price",
)
_SET_SHAPE = frozenset({"uncertainty_budget", "region_budget", "regions", "demand_limits"})

METHODS = {
    "deterministic": Method(
        "Plans for the forecast alone.",
        _UNTRAINED | names_in("uncertainty") | _SET_SHAPE,
        serves=(Scenarios.FORECAST,),
        baseline_for="price_of_robustness",
        look=Look("#D55E00", "s", (4, 2)),
    ),
    "static": Method(
        "One routing covers every demand of the set.",
        _UNTRAINED,
        serves=(Scenarios.PEAKS,),
        refuses=("site_failures",),
        baseline_for="gain_from_adaptivity",
        look=Look("#E69F00", "^"),
    ),
    "stochastic": Method(
        "Least mean cost over training scenarios, all served.",
        _UNPLANNED | {"site_failures"},
        serves=(Scenarios.TRAINING,),
        pays_mean=True,
        refuses=("solver",),
        baseline_for="price_of_guarantee",
        look=Look("#009E73", "d", (5, 1.5, 1, 1.5)),
    ),
    "adaptive": Method(
        "Least worst-case cost when routing adapts to demand.",
        _UNTRAINED,
        serves=(Scenarios.SET,),
        refuses=("solver",),
        look=Look("#0072B2", "o"),
    ),
    "hybrid": Method(
        "Least mean cost over training scenarios, among the plans that serve the whole set.",
        _UNPLANNED,
        serves=(Scenarios.TRAINING, Scenarios.SET),
        pays_mean=True,
        refuses=("solver",),
        look=Look("#882255", "*", (3, 1, 1, 1, 1, 1)),
    ),
    "adaptive_ccg": Method(
        "The same optimum by column-and-constraint generation in plain Pyomo; slower.",
        _UNTRAINED,
        serves=(Scenarios.SET,),
        module="adaptive_ccg",
        look=Look("#332288", "p", (1, 2)),
    ),
    "affine": Method(
        "Routing is affine in the deviations.",
        _UNTRAINED,
        serves=(Scenarios.SET,),
        module="affine",
        refuses=("site_failures", "uncertainty_set", "demand_limits", *_REQUEST_PRICES),
        look=Look("#56B4E9", "v", (1, 1)),
    ),
    "adaptive_published": Method(
        "The paper's algorithm as printed; its plan can break the delay bound.",
        _UNTRAINED,
        serves=(Scenarios.SET,),
        module="adaptive_published",
        refuses=(
            "site_failures",
            "uncertainty_set",
            "region_budget",
            "demand_limits",
            *_REQUEST_PRICES,
        ),
        exact=False,
        look=Look("#CC79A7", "X", (2, 2)),
    ),
    "given": Method(
        "The plan in the table `plan`, tested and certified as it stands.",
        names_in("test", "training", "uncertainty", "solver"),
        module="given",
        exact=False,
        is_given=True,
        look=Look("#000000", "P"),
    ),
}
OWN_METHOD = Method("A function of the user's.", frozenset(), exact=False)
"""It is handed every parameter, so it counts as ignoring none."""

GIVEN = next(name for name, method in METHODS.items() if method.is_given)
SINGLE_METHOD = "adaptive"
"""The method of a single solve, unless another is asked for."""
PLAINEST_METHOD = "deterministic"
"""It refuses no parameter."""
DEFAULT_METHODS = ("deterministic", "static", "stochastic", "adaptive")
MAX_AFFINE_SLOPES = 500_000

_OWN_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,63}")
# Readers of Parquet take these for values of another type when they name a partition.
_RESERVED = frozenset({"null", "none", "na", "nan", "inf", "infinity", "epoch", "true", "false"})
NEVER_OWN = frozenset(METHODS) - {"hybrid"}
"""Users had methods of their own called `hybrid` before it was built in, and those stay theirs."""


def traits_of(name: str, digests: Mapping[str, Container[str]]) -> Method:
    """Return a method's traits. Only a spec's `digests` tell whether the name is the user's."""
    return OWN_METHOD if name in digests.get("methods", ()) else METHODS.get(name, OWN_METHOD)


def check_built_in(name: object) -> None:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f"Unknown method {reprlib.repr(name)}. {suggest(name, METHODS)} Write one of your own "
            "as file.py:function."
        )


def check_own_name(name: str) -> None:
    """Refuse a name that is taken, or unfit for a folder: results are stored by method."""
    if not _OWN_NAME.fullmatch(name):
        problem = "must be at most 64 ASCII letters, digits and underscores, and not start with 0-9"
    elif name.lower() in NEVER_OWN | _RESERVED:
        problem = "is taken"
    else:
        return
    raise InputError(
        f"The method name {reprlib.repr(name)} {problem}. Rename the function, or list it under "
        "another name, as {my_method: ...}."
    )


def check_size(method: str, access_points: int, sites: int) -> None:
    if method == "affine" and (slopes := access_points**2 * (sites + 1)) > MAX_AFFINE_SLOPES:
        raise InputError(
            f"Method 'affine' needs {slopes:,} slopes for {access_points} access points and "
            f"{sites} edge nodes, above its limit of {MAX_AFFINE_SLOPES:,}. Use 'adaptive', which "
            "is exact.",
            "access_points",
        )


def check_supported(method: str, parameters: Parameters) -> None:
    """Refuse a parameter that a built-in method would otherwise have to ignore."""
    for name in METHODS[method].refuses:
        if (value := getattr(parameters, name)) != DECLARATIONS[name].default:
            raise InputError(
                f"Method '{method}' does not support {name}: {value}. "
                f"Take '{method}' out of the methods, or leave {name} unset.",
                name,
            )
    if METHODS[method].is_given and parameters.plan is None:
        raise InputError(
            "Method 'given' has no plan. Set plan to a table with the columns name and vcpus.",
            "plan",
        )


def check_column(method: str, column: str, table: str) -> None:
    """Refuse a term that comes from a column of `sites` or `demand`."""
    if column in METHODS[method].refuses:
        raise InputError(
            f"Method '{method}' does not support {column}, which is a column of {table}. "
            f"Take '{method}' out of the methods, or delete the column.",
            table,
        )


def draws_from_set(parameters: Parameters) -> bool:
    """Whether training scenarios, if they are drawn, depend on the shape of the set."""
    return parameters.train_distribution not in ("normal", "lognormal")


def ignored_parameters(traits: Method, parameters: Parameters) -> frozenset[str]:
    """Return the parameters in which points may differ and still share one solve."""
    if traits.trains and not traits.serves_set and not draws_from_set(parameters):
        return traits.ignores | _SET_SHAPE
    return traits.ignores


def solve_plan(
    method: str,
    instance: "Instance",
    parameters: Parameters,
    seed: int,
    settings: SearchSettings = TUNED,
) -> "Solution":
    """Run a built-in method on an instance."""
    check_built_in(method)
    check_supported(method, parameters)
    if instance.drop_prices is not None:
        check_column(method, "drop_price", "demand")
    if instance.site_on_demand_prices is not None:
        check_column(method, "on_demand_price", "sites")
    task = Task(METHODS[method], instance, parameters, seed, settings)
    return import_module(f"edgero_dist.methods.{task.method.module}").solve(task)
