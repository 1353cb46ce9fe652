"""One instance, without Ray: solve it, then test or certify its plan under other settings."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from edgero_dist.errors import InputError, InputWarning, suggest
from edgero_dist.evaluation.outcome import Outcome, evaluate_plan
from edgero_dist.inputs.plans import impossibilities
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.diagnosis import Diagnosis, Mend
from edgero_dist.methods.registry import PLAINEST_METHOD
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan, Status
from edgero_dist.results.columns import COLUMNS, Row, own_values
from edgero_dist.runs import plan_tables
from edgero_dist.runs.execute import execute, warm_up
from edgero_dist.runs.point import SoloPoint, read_point
from edgero_dist.specs.describe import describe
from edgero_dist.specs.identity import FILE_PARAMETERS, identity_row
from edgero_dist.specs.review import first_warnings
from edgero_dist.specs.spec import SpecSource

if TYPE_CHECKING:
    import pandas as pd

OwnMethod = Callable[..., Plan | tuple[Plan | None, Mapping[str, Any]] | None]


class Answer:
    """One run, as `solve` returns it. Each result column is an attribute, such as `objective`.

    An answer keeps its inputs as they were read. Later changes to a spec, a DataFrame or a file
    do not reach it.
    """

    method: str
    seed: int
    status: Status
    objective: float | None
    payment: float | None
    mean_cost: float | None
    robust: bool | None
    site_names: list[str]

    def __init__(self, row: Row, point: SoloPoint) -> None:
        self._row, self._point = {name: row.get(name) for name in COLUMNS} | own_values(row), point
        self._plan = None
        if (placed := row.get("site_placed")) is not None:
            self._plan = Plan(placed, row["site_vcpus"], row["cloud_vcpus"])

    @property
    def instance(self) -> Instance:
        """The problem that was solved."""
        return self._point.instance

    @property
    def parameters(self) -> Parameters:
        """Every parameter as it was set, or at its default."""
        return self._point.parameters

    @property
    def notes(self) -> list[str]:
        """What was understood from the inputs, and then any warnings, as `edgero check` says."""
        point = self._point
        description = describe(point.parameters, point.spec.sources, point.seed, [self.method])
        return [*description.understood, *point.spec.warnings, *description.warnings]

    def to_dict(self) -> Row:
        """Return the run as a row of the results table."""
        return dict(self._row)

    @property
    def metrics(self) -> dict[str, float | None]:
        """The numbers that your own method returned beside its plan."""
        return dict(zip(self.metric_names or (), self.metric_values or (), strict=True))

    def to_plan(self) -> Plan:
        """Return the plan. Raise `InputError` if the run found none."""
        if self._plan is None:
            raise InputError(f"The answer has no plan: its status is {self.status}. Solve another.")
        return self._plan

    def plan_table(self) -> "pd.DataFrame":
        """Return `name` and `vcpus` of each placed site and of the cloud: a table for `plan`."""
        return plan_tables.plan_table(self._point.instance, self.to_plan())

    def routing_table(
        self, demand: ArrayLike | Mapping[str, float] | None = None, failed: Iterable[str] = ()
    ) -> "pd.DataFrame":
        """Return who is served from where: `access_point`, `node`, `requests` and `delay_ms`.

        Args:
            demand: Requests in the order of `access_point_names`, or by name. The default is the
                forecast.
            failed: The names of sites that are down, such as `worst_failures`, or a flag for
                each site.
        """
        point = self._point
        return plan_tables.routing_table(
            point.instance, self.to_plan(), point.parameters, demand, failed
        )

    def __getattr__(self, name: str) -> Any:
        if name not in (row := vars(self).get("_row", COLUMNS)):
            raise AttributeError(f"No result column {name!r}. {suggest(name, row)}")
        return self._row[name]

    def __dir__(self) -> list[str]:
        return [*COLUMNS, *(name for name in vars(Answer) if not name.startswith("_"))]

    def __repr__(self) -> str:
        shown = ("method", "seed", "status", "objective", "payment", "sites_placed")
        return f"Answer({', '.join(f'{name}={self._row[name]!r}' for name in shown)})"


def solve_point(point: SoloPoint) -> Answer:
    study = point.spec.study
    warm_up()
    row = execute(point.parameters, point.seed, point.method, point.spec.sources)
    settings = next(study.points()).settings
    row |= identity_row(settings, point.seed, point.method, study.digests, study.arguments)
    return Answer(row, point)


def find_mends(point: SoloPoint, method: str) -> list[Mend]:
    return Diagnosis(method, point.instance, point.parameters, point.seed).mends()


def solve(
    spec: SpecSource | None = None,
    *,
    method: str | OwnMethod | None = None,
    seed: int | None = None,
    **parameters: object,
) -> Answer:
    """Solve one instance and test its plan.

    Args:
        spec: A YAML or JSON file, or a dict of the same shape, with one point. The default is the
            paper's base case.
        method: A method's name, or your own as a callable or `file.py:function`. The default is
            `given` if `plan` is passed, and else `adaptive`, unless the spec lists only others.
        seed: Fixes all that is drawn. The default is the spec's first.
        **parameters: Values that replace the spec's. A file may be a path or a DataFrame,
            `topology` a NetworkX graph, and `constraints` a callable. `read` takes a dict like
            the spec's section. Pass your own function's argument as `**{"greedy.passes": 3}`.

    Returns:
        The run. An infeasible instance is no error: its answer has that status and no plan.

    Raises:
        InputError: The input is invalid, or your own method or constraints failed.

    Warns:
        InputWarning: An input looks mistaken.
    """
    point = read_point(spec, method, seed, parameters)
    _warn(first_warnings(point.spec))
    return solve_point(point)


def make_instance(
    spec: SpecSource | None = None, *, seed: int | None = None, **parameters: object
) -> Instance:
    """Return the validated problem that `solve` would solve with the same arguments.

    Its arrays are read-only, and its `notes` say what was assumed while reading the inputs.
    """
    # The spec's own methods have no bearing here.
    point = read_point(spec, PLAINEST_METHOD, seed, parameters)
    _warn(first_warnings(point.spec))
    return point.instance


def evaluate(answer: Answer, **parameters: object) -> Outcome:
    """Test an answer's plan in operation, by routing each test scenario.

    Args:
        answer: What `solve` returned.
        **parameters: Changes to the answer's own, such as `demand_scale=1.5`. Only files that are
            named here are read.

    Raises:
        InputError: The answer has no plan, or the changes take away vCPUs that it bought.
    """
    point, plan, doubts = _plan_under(answer, parameters)
    _warn(doubts)
    return evaluate_plan(point.instance, plan, point.parameters, point.seed)


def certify(answer: Answer, **parameters: object) -> Certificate:
    """Prove that an answer's plan serves the whole uncertainty set, or find what breaks it.

    The arguments and errors are those of `evaluate`.
    """
    point, plan, doubts = _plan_under(answer, parameters)
    _warn(doubts)
    return certify_plan(point.instance, plan, point.parameters)


def _plan_under(answer: Answer, changes: Mapping[str, object]) -> tuple[SoloPoint, Plan, list[str]]:
    """Return the changed point, the plan, and the warnings that new files bring."""
    if not isinstance(answer, Answer):
        raise InputError(f"Got a {type(answer).__name__}; pass the Answer that solve() returns.")
    plan, solved = answer.to_plan(), answer._point
    if not changes:
        return solved, plan, []
    point = solved.for_testing(changes)
    names, instance = solved.instance.site_names, point.instance
    if instance.site_names != names or any(
        impossibilities(plan, names, instance.capacity, instance.has_cloud)
    ):
        raise InputError(
            f"With {', '.join(changes)} changed, the vCPUs that the plan bought are not on "
            "offer. Keep the sites and the cloud as they were, or solve again."
        )
    if FILE_PARAMETERS.isdisjoint(changes):
        return point, plan, []
    known = first_warnings(solved.spec)
    return point, plan, [doubt for doubt in first_warnings(point.spec) if doubt not in known]


def _warn(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)
