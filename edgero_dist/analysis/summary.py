"""One row for each point and method: means over seeds, their intervals, and paired differences."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from edgero_dist.analysis.cube import EVERYWHERE, Cube, RunState
from edgero_dist.analysis.estimates import Estimate, estimate
from edgero_dist.analysis.run_layout import Factor, Indices
from edgero_dist.errors import InputError, suggest
from edgero_dist.methods.registry import Method
from edgero_dist.problem.arrays import Floats
from edgero_dist.results.folder import Location

COUNTS = {
    "optimal": RunState.OPTIMAL,
    "supplied": RunState.SUPPLIED,
    "infeasible": RunState.INFEASIBLE,
    "no_plan": RunState.NO_PLAN,
    "time_limited": RunState.TIME_LIMIT,
    "missing": RunState.MISSING,
}


DIFFERENCES: dict[str, tuple[int, Callable[[Method], bool]]] = {
    "price_of_robustness": (1, lambda traits: traits.optimises),
    "gain_from_adaptivity": (-1, lambda traits: traits.adapts),
    "price_of_guarantee": (1, lambda traits: traits.adds_guarantee),
}
"""Each one's sign, and the methods that have it. The registry names its baseline."""


class Difference(NamedTuple):
    """The column `name`: `sign` × (the `metric` of each of `methods` − that of `baseline`)."""

    name: str
    metric: str
    baseline: str
    methods: Sequence[str]
    sign: int = 1

    def of(self, cube: Cube, method: str, points: Any = EVERYWHERE) -> tuple[Estimate, Floats]:
        """Return it for one method, paired by seed, and as a share of the baseline's mean."""
        paired, share = cube.difference(self.metric, method, self.baseline, points)
        return paired._replace(mean=self.sign * paired.mean + 0.0), self.sign * share + 0.0


def differences_among(methods: Mapping[str, Method]) -> Iterator[Difference]:
    baselines = {traits.baseline_for: method for method, traits in methods.items()}
    for name, (sign, applies) in DIFFERENCES.items():
        others = [x for x in methods if x != baselines.get(name) and applies(methods[x])]
        if name in baselines and others:
            yield Difference(name, "objective", baselines[name], others, sign)


def summarize(
    folder: Location,
    metrics: Sequence[str] | None = None,
    *,
    baseline: str | None = None,
    own_seeds: bool = False,
    all_specs: bool = False,
) -> pd.DataFrame:
    """Summarize a results folder, finished or not, with a row for each point and method.

    Each metric's mean is under its own name, and its 95% interval under `_low` and `_high`.
    Means are over the `seeds` at which all of the point's methods have an optimal or a supplied
    plan, so that rows can be compared; with `own_seeds`, each method keeps all of its own.
    `price_of_robustness`, `gain_from_adaptivity` and `price_of_guarantee` are differences of
    objectives, paired by seed.
    With the name of a method as `baseline`, each metric also has its `_difference` from that one.
    """
    asked = [metrics] if isinstance(metrics, str) else metrics
    cube = Cube(folder, None if asked is None else [*asked, "objective"], all_specs)
    names = list(cube.values) if asked is None else asked
    if baseline is not None and baseline not in cube.methods:
        mend = suggest(baseline, cube.methods)
        raise InputError(f"The baseline {baseline!r} is not among this sweep's methods. {mend}")
    return summary_of(cube, names, own_seeds, baseline=baseline)


def summary_of(
    cube: Cube,
    metrics: Sequence[str],
    own_seeds: bool = False,
    points: slice = EVERYWHERE,
    baseline: str | None = None,
) -> pd.DataFrame:
    cells = np.nonzero((cube.status[points] != RunState.UNPLANNED).any(axis=2))
    used = (cube.solved if own_seeds else cube.shared)[points]

    columns = parameter_columns(cube.layout.factors, cells[0] + (points.start or 0))
    columns["method"] = pd.Series(cube.methods).array.take(cells[1])
    columns["seeds"] = used.sum(axis=2)[cells]
    columns |= {name: cube.count(status)[points][cells] for name, status in COUNTS.items()}
    for name in metrics:
        columns |= interval_columns(name, estimate(cube.values[name][points], used).at(cells))
    differences = list(differences_among(cube.layout.traits))
    if baseline is not None:
        differences += [Difference(f"{x}_difference", x, baseline, cube.methods) for x in metrics]
    for difference in differences:
        parts = _difference_columns(cube, difference, points)
        columns |= {key: part[cells] for key, part in parts.items()}
    return pd.DataFrame(columns, copy=False)


def parameter_columns(factors: Sequence[Factor], points: Indices) -> dict[str, Any]:
    return {
        name: pd.Series([level[index] for level in factor.levels]).array.take(factor.codes[points])
        for factor in factors
        for index, name in enumerate(factor.names)
    }


def interval_columns(name: str, mean: Estimate) -> dict[str, Any]:
    return {name: mean.mean, f"{name}_low": mean.low, f"{name}_high": mean.high}


def _difference_columns(cube: Cube, difference: Difference, points: slice) -> dict[str, Any]:
    name, shape = difference.name, cube.status[points].shape[:2]
    mean, margin, share = (np.full(shape, np.nan) for _ in range(3))
    seeds = np.zeros(shape, dtype=np.int64)
    for method in difference.methods:
        index = cube.methods.index(method)
        paired, share[:, index] = difference.of(cube, method, points)
        mean[:, index], margin[:, index], seeds[:, index] = paired
    columns = interval_columns(name, Estimate(mean, margin, seeds))
    return columns | {f"{name}_share": share, f"{name}_seeds": seeds}
