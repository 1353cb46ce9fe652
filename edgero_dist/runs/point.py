"""The one point of a spec, with its inputs read once and kept."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.building import build_instance
from edgero_dist.methods.registry import GIVEN, SINGLE_METHOD, Method, check_built_in, traits_of
from edgero_dist.parameters import Parameters, is_argument, make_parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.specs.identity import keywords_of, used_arguments
from edgero_dist.specs.spec import Spec, SpecSource, change_spec, read_spec


@dataclass(frozen=True)
class SoloPoint:
    spec: Spec
    parameters: Parameters
    seed: int
    method: str
    instance: Instance

    @property
    def traits(self) -> Method:
        return traits_of(self.method, self.spec.sources.digests)

    def changed(self, *, method: str | None = None, **changes: object) -> "SoloPoint":
        """Return the point with other parameters. Only files that `changes` name are read."""
        if method is not None and self.spec.sources.own_method(method) is None:
            check_built_in(method)
        method = method or self.method
        return _point(change_spec(self.spec, changes, (method,), self.seed), self.seed, method)

    def for_testing(self, changes: Mapping[str, object]) -> "SoloPoint":
        """As `changed`, for a plan that exists: what its method would refuse no longer matters."""
        return _point(change_spec(self.spec, changes, (), self.seed), self.seed, self.method)


def read_point(
    source: SpecSource | None, method: object, seed: int | None, overrides: Mapping[str, object]
) -> SoloPoint:
    """Read a spec that has one point once `overrides` are applied."""
    if method is None and overrides.get("plan") is not None:
        method = GIVEN
    if source is None:
        source, method = {}, SINGLE_METHOD if method is None else method
    if seed is not None and (
        type(seed) is bool or not isinstance(seed, int | np.integer) or seed < 0
    ):
        raise InputError(f"seed is {seed!r}; it must be a whole number, at least 0.")
    spec = read_spec(source, overrides, method=method, seed=None if seed is None else int(seed))
    study = spec.study
    chosen = SINGLE_METHOD if SINGLE_METHOD in study.methods else study.methods[0]
    settings = next(study.points()).settings
    used = used_arguments(settings, chosen, study.digests, study.arguments)
    for name in set(filter(is_argument, overrides)).difference(each.name for each in used):
        raise InputError(
            f"{name} has no effect, as a run of '{chosen}' here does not call that function. "
            "Choose the method or the constraints that it belongs to, or leave it out."
        )
    if study.points_run_by(chosen) > 1:
        swept = [name for axis in study.axes if len(axis.values) > 1 for name in axis.names]
        raise InputError(
            f"The spec has {study.point_count:,} points, and solve takes one. Set a value for "
            f"{', '.join(swept)} (--set {swept[0]}=...), or sweep them all with `edgero run`."
        )
    return _point(spec, study.seeds[0], chosen)


def _point(spec: Spec, seed: int, method: str) -> SoloPoint:
    settings = next(spec.study.points()).settings
    keywords = keywords_of(settings, method, spec.study.digests, spec.study.arguments)
    spec = replace(spec, sources=spec.sources.calling_with(keywords))
    parameters = make_parameters(settings)
    return SoloPoint(spec, parameters, seed, method, build_instance(parameters, seed, spec.sources))
