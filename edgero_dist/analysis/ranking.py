"""Which parameters move a metric: indices of a sampled design, or main effects of a grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.analysis.estimates import estimate
from edgero_dist.analysis.formatting import listed
from edgero_dist.analysis.given_data import (
    LEAST_POINTS,
    correlation_ratios,
    has_pairs,
    matched_effect,
)
from edgero_dist.analysis.indices import (
    ESTIMATOR_OF_DESIGN,
    ESTIMATORS,
    LEAST_SIZE,
    ROUNDING,
    design_indices,
    rare_total,
)
from edgero_dist.analysis.run_layout import Factor, Indices, Level, RunLayout
from edgero_dist.analysis.summary import interval_columns, parameter_columns
from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.results.folder import Location
from edgero_dist.specs.study import Design
from edgero_dist.wording import counted

INFEASIBILITY = "infeasibility"
_UNUSABLE = {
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
    axis's `main_effect`. `estimator` names the way in which they were found.

    Runs without a plan are counted in `left_out`, and the others give `first_order` for a sample
    and `main_effect` for a grid. `infeasibility` then holds each parameter's effect on whether
    there is a plan. Where nothing can be said of the metric, `explanation` says why; if nothing at
    all is ranked, it is raised as an InputError.
    """
    table = rank_parameters(Cube(folder, [metric], all_specs), metric)
    if table["explanation"].notna().all() and INFEASIBILITY not in table:
        raise InputError("\n".join([f"Cannot rank parameters by {metric}.", *explanations(table)]))
    return table


def explanations(table: pd.DataFrame, most: int = 8) -> list[str]:
    """Say once for each reason which methods have no indices."""
    groups = table.dropna(subset="explanation").groupby("explanation", sort=False)["method"]
    lines = [f"{listed(methods.unique())}: {reason}" for reason, methods in groups]
    return lines[:most] + ([f"And {len(lines) - most:,} more."] if len(lines) > most else [])


def omissions(table: pd.DataFrame) -> list[str]:
    """Say for each method how many runs its ranking leaves out, and by what it was made."""
    rows = table[table["explanation"].isna() & (table["left_out"] > 0)]
    rows = rows[rows["parameter"] == table["parameter"].iloc[0]]
    totals = rows.groupby(["method", "estimator"], sort=False)["left_out"].sum()
    return [
        f"{method} is ranked by {estimator}, leaving out {counted(count, 'run')} without a plan."
        for (method, estimator), count in totals.items()
    ]


def design_estimator(layout: RunLayout) -> str:
    """Name the estimator for a complete set of runs."""
    design = layout.sampled and layout.sampled.design
    return ESTIMATOR_OF_DESIGN[design.kind] if design else "main effects"


def leading_index(layout: RunLayout) -> str:
    return ESTIMATORS[design_estimator(layout)].indices[0]


def rank_parameters(cube: Cube, metric: str, through: int | None = None) -> pd.DataFrame:
    """Build the table of `sensitivity`; for a design, only at the point `through` if given."""
    layout = cube.layout
    if not layout.varying:
        raise InputError(
            "This sweep has a single point, so no parameter can be ranked. "
            "Add a `grid` or a `sample` to its spec."
        )
    sampled = layout.sampled
    held = [factor for factor in layout.factors if sampled and factor is not sampled]
    names = sampled.names if sampled else [factor.name for factor in layout.varying]
    if sampled and through is not None:
        groups = [layout.through(through, [sampled])]
    else:
        groups = _groups(layout, held)
    parts = []
    for points in groups:
        for position, method in enumerate(cube.methods):
            columns = parameter_columns(held, points[:1].repeat(len(names)))
            columns |= {"method": method, "parameter": names, leading_index(layout): np.nan}
            columns |= _effects(cube, metric, points, position)
            index = ESTIMATORS[columns.get("estimator", design_estimator(layout))].indices[0]
            part = pd.DataFrame(columns)
            parts.append(part.sort_values(index, ascending=False, kind="stable"))
    table = pd.concat(parts, ignore_index=True)
    last = ("estimator", "left_out", "explanation")
    moved = {name: table.pop(name) if name in table else None for name in last}
    return table.assign(**moved)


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


def _effects(cube: Cube, metric: str, points: Indices, method: int) -> dict[str, Any]:
    layout, holes = cube.layout, cube.planless[points, method]
    columns: dict[str, Any] = {"left_out": int(holes.sum())}
    defect = _design_defect(layout, points, layout.sampled)
    has_ended = (holes | cube.solved[points, method]).all()
    if not defect and has_ended and not _is_flat(holes.mean(axis=1)):
        columns |= _effects_on_infeasibility(layout, 1.0 * holes)

    values = np.where(holes, np.nan, cube.values[metric][points, method])
    reason = defect or _unusable_runs(cube, metric, points, method)
    if reason := reason or _too_little(layout, metric, points, values):
        where = layout.describe(points[0], without=[layout.sampled]) if layout.sampled else ""
        return columns | {"explanation": f"At {where}: {reason}" if where else reason}
    if not holes.any():
        return {"estimator": design_estimator(layout)} | _complete_effects(layout, values) | columns
    if not (sampled := layout.sampled):
        rows = pd.DataFrame([matched_effect(factor, values) for factor in layout.varying])
        return {"estimator": "matched pairs"} | rows.to_dict("list") | columns
    ranks = [sampled.parameter(name, None).codes[points] for name in sampled.names]
    ratios = correlation_ratios(ranks, layout.blocks[points], values)
    return {"estimator": "correlation ratio"} | ratios | columns


def _effects_on_infeasibility(layout: RunLayout, holes: Floats) -> dict[str, Any]:
    """Whether there is a plan is known at every point, so the design's own index ranks that."""
    if (sampled := layout.sampled) and sampled.design and sampled.design.kind == "sobol":
        outputs = _in_design_order(layout, sampled, sampled.design, holes)[1]
        return interval_columns(INFEASIBILITY, rare_total(sampled.design, outputs))
    found, index = _complete_effects(layout, holes), leading_index(layout)
    return {INFEASIBILITY + end: found[index + end] for end in ("", "_low", "_high")}


def _complete_effects(layout: RunLayout, values: Floats) -> dict[str, Any]:
    if (sampled := layout.sampled) and (design := sampled.design):
        return design_indices(design, *_in_design_order(layout, sampled, design, values))
    return _main_effects(layout, values)


def _in_design_order(
    layout: RunLayout, sampled: Factor, design: Design, values: Floats
) -> tuple[Sequence[Level], Floats]:
    rows = layout.study.axes[design.axis].values
    by_level = dict(zip(sampled.levels, values.mean(axis=1), strict=True))
    return rows, np.array([by_level[row] for row in rows])


def _is_flat(values: Floats) -> bool:
    return bool(np.ptp(values) <= ROUNDING * np.abs(values).max())


def _too_little(layout: RunLayout, metric: str, points: Indices, values: Floats) -> str | None:
    """Say why the runs with a plan, which are those with `values`, can rank nothing."""
    known = ~np.isnan(values)
    if known.all():
        is_enough, series = True, [values.mean(axis=1)]
    elif layout.sampled:
        is_enough = known.sum(axis=0).max() >= LEAST_POINTS
        series = [each[~np.isnan(each)] for each in values.T[known.any(axis=0)]]
    else:
        is_enough, series = any(has_pairs(factor, known) for factor in layout.varying), []
    if not is_enough:
        where = where_confined(layout, points[~known.all(axis=1)], points)
        return (
            f"{np.count_nonzero(~known):,} infeasible of {counted(known.size, 'run')}{where}. "
            "Too few are left to compare. Narrow the sweep to where a plan exists."
        )
    if layout.sampled and all(map(_is_flat, series)):
        return f"{metric} is the same at every point, so there is no variance to share out."
    return None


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
    if (
        empty.any()
        and (cube.planless[points, method] | empty & (status == RunState.SUPPLIED)).all()
    ):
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
        by_seed = factor.by_level(values).mean(axis=1)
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
