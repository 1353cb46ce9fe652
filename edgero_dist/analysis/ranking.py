"""Which parameters move a metric: indices of a sampled design, or main effects of a grid."""

import math
from typing import Any

import numpy as np
import pandas as pd

from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.analysis.estimates import estimate
from edgero_dist.analysis.formatting import listed
from edgero_dist.analysis.indices import INDEX_NAMES, LEAST_SIZE, ROUNDING, design_indices
from edgero_dist.analysis.run_layout import Factor, Indices, RunLayout
from edgero_dist.analysis.summary import interval_columns, parameter_columns
from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.results.folder import Location
from edgero_dist.wording import counted

_UNUSABLE = {
    RunState.INFEASIBLE: ("infeasible", "Narrow the sweep to where a plan exists."),
    RunState.TIME_LIMIT: (
        "stopped at the time limit",
        "Raise tolerance or, unless stopped_by is stall, time_limit_s.",
    ),
    RunState.MISSING: ("missing", "Let the sweep finish, or run it again to resume."),
}


def sensitivity(
    folder: Location, metric: str = "objective", *, all_specs: bool = False
) -> pd.DataFrame:
    """Rank the swept parameters by their effect on a metric's mean over seeds, for each method.

    A Sobol design gives `total` and `first_order`, a Latin hypercube `first_order`, and a Morris
    design `mu_star`, `mu` and `sigma`, at each point of any other axes. A plain grid gives each
    axis's `main_effect`. Where a design is incomplete, `explanation` takes their place;
    if that is so everywhere, it is raised as an InputError.
    """
    table = rank_parameters(Cube(folder, [metric], all_specs), metric)
    if table["explanation"].notna().all():
        raise InputError("\n".join([f"Cannot rank parameters by {metric}.", *explanations(table)]))
    return table


def explanations(table: pd.DataFrame, most: int = 8) -> list[str]:
    """Say once for each reason which methods have no indices."""
    groups = table.dropna(subset="explanation").groupby("explanation", sort=False)["method"]
    lines = [f"{listed(methods.unique())}: {reason}" for reason, methods in groups]
    return lines[:most] + ([f"And {len(lines) - most:,} more."] if len(lines) > most else [])


def sampled_factor(layout: RunLayout) -> Factor | None:
    return next((factor for factor in layout.factors if factor.design), None)


def leading_index(layout: RunLayout) -> str:
    """Name the column that parameters are ranked by."""
    sampled = sampled_factor(layout)
    return INDEX_NAMES[sampled.design.kind][0] if sampled and sampled.design else "main_effect"


def rank_parameters(cube: Cube, metric: str, through: int | None = None) -> pd.DataFrame:
    """Build the table of `sensitivity`; for a design, only at the point `through` if given."""
    layout = cube.layout
    if not layout.varying:
        raise InputError(
            "This sweep has a single point, so no parameter can be ranked. "
            "Add a `grid` or a `sample` to its spec."
        )
    sampled = sampled_factor(layout)
    held = [factor for factor in layout.factors if sampled and factor is not sampled]
    names = sampled.names if sampled else [factor.name for factor in layout.varying]
    if sampled and through is not None:
        groups = [layout.through(through, [sampled])]
    else:
        groups = _groups(layout, held)
    index = leading_index(layout)
    parts = []
    for points in groups:
        for position, method in enumerate(cube.methods):
            columns = parameter_columns(held, points[:1].repeat(len(names)))
            columns |= {"method": method, "parameter": names, index: np.nan}
            columns |= _effects(cube, metric, points, position, sampled)
            part = pd.DataFrame(columns)
            parts.append(part.sort_values(index, ascending=False, kind="stable"))
    table = pd.concat(parts, ignore_index=True)
    reasons = table.pop("explanation") if "explanation" in table else None
    return table.assign(explanation=reasons)


def where_confined(layout: RunLayout, marked: Indices, among: Indices) -> str:
    """Name the levels to which the `marked` points are confined, as a phrase; else nothing."""
    for factor in layout.varying:
        present, hit = np.unique(factor.codes[among]), np.unique(factor.codes[marked])
        if not factor.design and len(hit) < len(present) and len(hit) <= 3:
            return f", all at {' or '.join(factor.setting(level) for level in hit)}"
    return ""


def _groups(layout: RunLayout, held: list[Factor]) -> list[Indices]:
    key = np.zeros(layout.point_count, dtype=np.intp)
    for factor in held:
        key = key * len(factor.levels) + factor.codes
    order = key.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(key[order])) + 1)


def _effects(
    cube: Cube, metric: str, points: Indices, method: int, sampled: Factor | None
) -> dict[str, Any]:
    layout = cube.layout
    values = cube.values[metric][points, method]
    reason = _design_defect(layout, points, sampled) or _unusable_runs(cube, metric, points, method)
    if sampled and not reason and _is_flat(values.mean(axis=1)):
        reason = f"{metric} is the same at every point, so there is no variance to share out."
    if reason:
        where = layout.describe(points[0], without=[sampled]) if sampled else ""
        return {"explanation": f"At {where}: {reason}" if where else reason}
    if not (sampled and sampled.design):
        return _main_effects(layout, values)
    rows = layout.study.axes[sampled.design.axis].values
    by_level = dict(zip(sampled.levels, values.mean(axis=1), strict=True))
    return design_indices(sampled.design, rows, np.array([by_level[row] for row in rows]))


def _is_flat(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def _design_defect(layout: RunLayout, points: Indices, sampled: Factor | None) -> str | None:
    if sampled and sampled.design:
        whole = len(sampled.levels)
        if sampled.design.size < (least := LEAST_SIZE[sampled.design.kind]):
            return f"The sample is too small for indices. Raise its size to {least} or more."
    else:
        whole = math.prod(len(np.unique(factor.codes)) for factor in layout.varying)
    if len(points) == whole:
        return None
    is_union = layout.point_count > layout.study.point_count
    mends = ["leave out --all, which joins specs that sweep different values"] if is_union else []
    if layout.study.exclude or not is_union:
        mends.append("remove `exclude` from the spec")
    return (
        f"The sweep leaves out {whole - len(points):,} of {whole:,} combinations, so one "
        f"parameter's effect would be mixed with another's. To rank them, {listed(mends)}."
    )


def _unusable_runs(cube: Cube, metric: str, points: Indices, method: int) -> str | None:
    status = np.minimum(cube.status[points, method], RunState.MISSING)
    groups: list[tuple[Flags, str, str]] = [
        (status == key, *words) for key, words in _UNUSABLE.items()
    ]
    empty = cube.solved[points, method] & np.isnan(cube.values[metric][points, method])
    if empty.all() and (status == RunState.SUPPLIED).all():
        return f"Its plans are supplied, and have no {metric}. Choose a metric such as mean_cost."
    groups.append((empty, f"without a value of {metric}", "Choose another metric."))
    groups = [group for group in groups if group[0].any()]
    if not groups:
        return None
    marked = points[np.any([mask for mask, _, _ in groups], axis=(0, 2))]
    where = where_confined(cube.layout, marked, points)
    if not where and len(marked) < len(points):
        where = f", the first at {cube.layout.describe(marked[0])}"
    counts = listed(f"{mask.sum():,} {state}" for mask, state, _ in groups)
    return (
        f"{counts} of {counted(status.size, 'run')}{where}. Ranking by the rest would be biased. "
        + " ".join(mend for _, _, mend in groups)
    )


def _main_effects(layout: RunLayout, values: Floats) -> dict[str, Any]:
    """Compare each factor's highest and lowest level, each averaged over the full grid."""
    variance = values.mean(axis=1).var()
    rows = []
    for factor in layout.varying:
        levels = np.unique(factor.codes)
        ordered = values[factor.codes.argsort(kind="stable")]
        by_seed = ordered.reshape(len(levels), -1, values.shape[1]).mean(axis=1)
        means = by_seed.mean(axis=1)
        low, high = (0, 0) if _is_flat(means) else (means.argmin(), means.argmax())
        rows.append(
            {
                **interval_columns("main_effect", estimate(by_seed[high] - by_seed[low])),
                "variance_share": means.var() / variance if low != high else 0.0,
                "lowest_at": factor.label(levels[low]) if low != high else None,
                "highest_at": factor.label(levels[high]) if low != high else None,
            }
        )
    return {name: [row[name] for row in rows] for name in rows[0]}
