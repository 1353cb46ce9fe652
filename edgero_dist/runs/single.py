"""One instance, without Ray: solve it, then test or certify its plan under other settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edgero_dist.errors import InputError, suggest
from edgero_dist.evaluation.outcome import Outcome, evaluate_plan
from edgero_dist.inputs.build import build_instance
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.diagnosis import Diagnosis, Mend
from edgero_dist.parameters import Parameters, make_parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Certificate, Plan
from edgero_dist.results.columns import COLUMNS, Row
from edgero_dist.runs.execute import execute, warm_up
from edgero_dist.specs.spec import Spec, read_spec

SpecSource = str | Path | Mapping[str, Any]
_PREFERRED = "adaptive"


@dataclass(frozen=True)
class SoloPoint:
    """The one point of a spec, and how it was asked for."""

    source: SpecSource
    overrides: Mapping[str, object]
    spec: Spec
    parameters: Parameters
    seed: int
    instance: Instance


class Answer:
    """One run. Each result column is an attribute, such as `objective` or `site_vcpus`."""

    def __init__(self, row: Row, point: SoloPoint) -> None:
        self._row, self._point = {name: row.get(name) for name in COLUMNS}, point

    def to_dict(self) -> Row:
        """Return the run as a row of the results table."""
        return dict(self._row)

    def __getattr__(self, name: str) -> Any:
        if name not in COLUMNS:
            raise AttributeError(f"No result column {name!r}. {suggest(name, COLUMNS)}")
        return self._row[name]

    def __dir__(self) -> list[str]:
        return [*COLUMNS, "to_dict"]

    def __repr__(self) -> str:
        shown = ("method", "seed", "status", "objective", "payment", "sites_placed")
        return f"Answer({', '.join(f'{name}={self._row[name]!r}' for name in shown)})"


def read_point(
    source: SpecSource | None, method: str | None, seed: int | None, overrides: Mapping[str, object]
) -> SoloPoint:
    """Read a spec that has one point once `overrides` are applied."""
    if source is None:
        source, method = {}, method or _PREFERRED
    if seed is not None and (
        type(seed) is bool or not isinstance(seed, int | np.integer) or seed < 0
    ):
        raise InputError(f"seed is {seed!r}; it must be a whole number, at least 0.")
    spec = read_spec(source, overrides, method=method)
    study = spec.study
    if study.point_count > 1:
        swept = [name for axis in study.axes if len(axis.values) > 1 for name in axis.names]
        raise InputError(
            f"The spec has {study.point_count:,} points, and solve takes one. Set a value for "
            f"{', '.join(swept)} (--set {swept[0]}=...), or sweep them all with `edgero run`."
        )
    parameters = make_parameters(next(study.points()).settings)
    seed = study.seeds[0] if seed is None else int(seed)
    instance = build_instance(parameters, seed, spec.sources)
    return SoloPoint(source, overrides, spec, parameters, seed, instance)


def solve_point(point: SoloPoint) -> Answer:
    study = point.spec.study
    method = _PREFERRED if _PREFERRED in study.methods else study.methods[0]
    warm_up()
    row = execute(point.parameters, point.seed, method, point.spec.sources)
    settings = next(study.points()).settings
    row["run_id"] = study.run_id(settings, point.seed, method)
    row["input_digest"] = study.input_digest(settings)
    return Answer(row, point)


def find_mends(point: SoloPoint, method: str) -> list[Mend]:
    return Diagnosis(method, point.instance, point.parameters, point.seed).mends()


def solve(
    spec: SpecSource | None = None,
    *,
    method: str | None = None,
    seed: int | None = None,
    **parameters: object,
) -> Answer:
    """Solve and test one instance: a spec's single point, or the defaults, with `parameters` set.

    The method is `adaptive` unless the spec lists only others; the seed is the spec's first.
    """
    return solve_point(read_point(spec, method, seed, parameters))


def evaluate(answer: Answer, **parameters: object) -> Outcome:
    """Test an answer's plan in operation, with `parameters` changed."""
    point, plan = _plan_under(answer, parameters)
    return evaluate_plan(point.instance, plan, point.parameters, point.seed)


def certify(answer: Answer, **parameters: object) -> Certificate:
    """Judge an answer's plan over the whole uncertainty set, with `parameters` changed."""
    point, plan = _plan_under(answer, parameters)
    return certify_plan(point.instance, plan, point.parameters)


def _plan_under(answer: Answer, changes: Mapping[str, object]) -> tuple[SoloPoint, Plan]:
    if not isinstance(answer, Answer):
        raise InputError(f"Got a {type(answer).__name__}; pass the Answer that solve() returns.")
    if answer.site_placed is None:
        raise InputError(f"The answer has no plan: its status is {answer.status}. Solve another.")
    plan = Plan(np.array(answer.site_placed), np.array(answer.site_vcpus), answer.cloud_vcpus)
    point = answer._point
    if changes:
        point = read_point(point.source, _PREFERRED, point.seed, {**point.overrides, **changes})
        instance = point.instance
        if (
            list(instance.site_names) != answer.site_names
            or (plan.vcpus > instance.capacity).any()
            or (plan.cloud_vcpus > 0 and not instance.has_cloud)
        ):
            raise InputError(
                f"With {', '.join(changes)} changed, the vCPUs that the plan bought are not on "
                "offer. Keep the sites and the cloud as they were, or solve again."
            )
    return point, plan
