"""Figures that range over the swept parameters."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize

from edgero_dist.analysis.cube import RunState
from edgero_dist.analysis.estimates import Estimate
from edgero_dist.analysis.formatting import number, percent, title
from edgero_dist.analysis.run_layout import Factor
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.views import discovery_figure, style
from edgero_dist.views.report.view import View
from edgero_dist.views.scales import (
    factor_label,
    has_names,
    is_numeric,
    lay_out_x,
    levels_in_order,
    name_levels,
    panel_height,
    subsample,
)
from edgero_dist.views.style import Chart

_ON_DEMAND = "mean_on_demand_vcpus"
_MOST_DOTS = 600


def curves(view: View) -> Iterator[Chart]:
    wanted = dict.fromkeys([view.metric, "objective", "mean_cost", "max_cost", _ON_DEMAND])
    metrics = [x for x in wanted if x == view.metric or not np.isnan(view.cube.values[x]).all()]
    for factor in view.axes:
        points = view.along(factor)
        seeds = view.cube.shared[points].sum(axis=2)
        if np.count_nonzero(seeds.any(axis=1)) < 2:
            continue
        short = (seeds > 0) & (seeds < seeds.max())
        figure, axes = style.panels(len(metrics), height=panel_height(3.1, [factor]))
        for panel, metric in zip(axes, metrics, strict=True):
            means = view.cube.mean(metric, points)
            x = lay_out_x(panel, factor, factor.codes[points])
            if style.spans_decades(means.mean, 8):
                style.make_logarithmic(panel.yaxis, means.mean)
            _draw_curves(panel, factor, x, means, view.methods, short)
            panel.set_ylabel(style.label(metric))
            style.widen_flat_axes(panel)
        style.method_legend(figure, np.compress(seeds.any(axis=0), view.methods))
        caption = view.means_over(int(seeds.max())) + view.held(factor)
        if short.any():
            caption += (
                " A hollow marker rests on fewer seeds, those that all methods drawn there solved,"
                " so do not compare it along the curve."
            )
        if seeds.max() < len(view.layout.seeds):
            caption += " The other seeds lack an optimum, and need not be the same at each point."
        if not seeds.all():
            caption += " A method is left out where it has no optimal plan."
        if "objective" in metrics and view.total(RunState.SUPPLIED):
            caption += " A supplied plan has no planned cost."
        yield Chart(curves_name(factor), f"As {factor.name} changes", caption, figure)


def curves_name(factor: Factor) -> str:
    return f"curves-{factor.names[0]}"


def scatter(view: View) -> Iterator[Chart]:
    """A sampled design has no curves, as all its parameters move at once."""
    if not (factor := view.layout.sampled) or not factor.design or not view.compared:
        return
    everywhere = view.layout.through(view.focus, [factor])
    points = subsample(everywhere, _MOST_DOTS)
    means = view.cube.mean(view.metric, points)
    whole = np.where(means.seeds == len(view.layout.seeds), means.mean, np.nan)
    inputs = np.array([factor.levels[code] for code in factor.codes[points]], dtype=np.float64)
    figure, axes = style.panels(len(factor.names), height=2.8, sharey=True)
    for panel, name, x in zip(axes, factor.names, inputs.T, strict=True):
        for index, method in enumerate(view.methods):
            appearance = style.appearance(method, linestyle="", alpha=0.6, markeredgewidth=0.5)
            appearance["markersize"] *= 0.7
            panel.plot(x, whole[:, index], rasterized=True, **appearance)
            partial = np.where(np.isnan(whole[:, index]), means.mean[:, index], np.nan)
            panel.plot(x, partial, markerfacecolor="none", rasterized=True, **appearance)
        panel.set_xlabel(style.label(name))
        if name in factor.design.logarithmic:
            style.make_logarithmic(panel.xaxis, x)
        else:
            style.round_ticks(panel.xaxis, whole=bool((x % 1 == 0).all()))
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel(style.label(view.metric))
    style.widen_flat_axes(axes[0])
    style.method_legend(figure, np.compress(means.seeds.any(axis=0), view.methods), linestyle="")
    caption = (
        f"Each dot is one of {len(everywhere):,} sampled points, averaged over seeds. All sampled "
        "parameters vary from dot to dot, so a clear slope marks one that matters."
        f"{view.held(factor)}"
    )
    if len(points) < len(everywhere):
        caption += f" A random {len(points):,} are drawn."
    if (means.seeds < len(view.layout.seeds)).any():
        caption += " Hollow dots rest on fewer seeds, and points without a plan are left out."
    yield Chart("sample", "Across the sample", caption, figure)


def heat_maps(view: View) -> Iterator[Chart]:
    """Map each pair among the three most important axes."""
    for pair in combinations(view.axes[:3], 2):
        across, up = sorted(pair, key=has_names)  # names read best down the side
        points = view.layout.through(view.focus, [across, up])
        means = view.cube.mean(view.metric, points)
        if np.count_nonzero(~np.isnan(means.mean).all(axis=1)) < 2:
            continue
        columns, rows = levels_in_order(across, points), levels_in_order(up, points)
        cells = np.full((len(up.levels), len(across.levels)), -1)
        cells[up.codes[points], across.codes[points]] = np.arange(len(points))
        cells = cells[np.ix_(rows, columns)]
        drawn = [
            (index, method)
            for index, method in enumerate(view.methods)
            if view.traits[method].optimises or not np.isnan(means.mean[:, index]).all()
        ]
        count = len(drawn)
        abreast, height = 2 if count == 4 else 3, panel_height(2.6, [across])
        figure, axes = style.panels(count, abreast, height, sharex=True, sharey=True)
        scale = Normalize(*style.widened(np.nanmin(means.mean), np.nanmax(means.mean)))
        for panel, (index, method) in zip(axes, drawn, strict=True):
            mean, _, seeds = means.at((cells, index))
            mean[cells < 0] = np.nan
            shades = colormaps["YlGnBu"].with_extremes(bad=style.FAINT)
            image = panel.imshow(mean, shades, scale, aspect="auto", origin="lower")
            panel.set_title(style.literal(method))
            panel.grid(False)
            name_levels(panel.xaxis, across, columns, 6)
            name_levels(panel.yaxis, up, rows, 8)
            if len(columns) <= (9 if count in (1, 2, 4) else 6) and len(rows) <= 9:
                _write_cells(panel, mean, seeds < len(view.layout.seeds), scale)
        figure.supxlabel(factor_label(across), size="medium")
        figure.supylabel(factor_label(up), size="medium")
        figure.colorbar(image, ax=axes, label=style.label(view.metric), aspect=30)
        caption = f"Means over seeds, on one colour scale.{view.held(across, up)}"
        if ((means.seeds > 0) & (means.seeds < len(view.layout.seeds))).any():
            caption += (
                " Some cells (* where labelled) rest on only the seeds that all methods solved."
            )
        if (cells < 0).any() or np.isnan(means.mean[:, [index for index, _ in drawn]]).any():
            caption += " Grey cells have no result."
        name = f"heat-{across.names[0]}-{up.names[0]}"
        yield Chart(name, f"{title(view.metric)} by {across.name} and {up.name}", caption, figure)


def rules(view: View) -> Iterator[Chart]:
    if view.discovery and (found := view.discovery.boxed_rules):
        by_method = {x: [rule for rule in found if rule.method == x] for x in view.methods}
        lines = [
            f"{method}, box {number}: {rule.rule} (precision {percent(rule.precision)}, recall "
            f"{percent(rule.recall)})."
            for method, own in by_method.items()
            for number, rule in enumerate(own, start=1)
        ]
        caption = (
            "A mark stands for all runs at its values, and of many marks a random share is drawn. "
            "A rule may also bound parameters that its panel does not show. Precision and recall "
            "are measured on a third of the runs, which had no part in the choice."
        )
        caption = "\n".join([caption, *lines])
        yield Chart("rules", "Where plans fail", caption, discovery_figure.draw(view.discovery))


def outcomes(view: View) -> Iterator[Chart]:
    """Show where runs ended without an optimum, along each axis of the grid."""
    lost = (view.cube.planless | (view.cube.status == RunState.TIME_LIMIT)).sum(axis=2)
    ended = (view.cube.status < RunState.MISSING).sum(axis=2)
    factors = [factor for factor in view.layout.varying if not factor.design]
    if not lost.any() or not factors:
        return
    figure, axes = style.panels(len(factors), height=panel_height(2.7, factors), sharey=True)
    for panel, factor in zip(axes, factors, strict=True):
        levels = levels_in_order(factor, np.arange(view.layout.point_count))
        x = lay_out_x(panel, factor, levels)
        some, of = (
            np.transpose([np.bincount(factor.codes, column)[levels] for column in counts.T])
            for counts in (lost, ended)
        )
        share = Estimate(100 * some / np.where(of > 0, of, np.nan), np.full(of.shape, np.nan), of)
        _draw_curves(panel, factor, x, share, view.methods, np.zeros(of.shape, dtype=np.bool_))
        panel.set_ylim(-4, 104)
        if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            panel.set_ylabel("No optimum (% of runs)")
    style.method_legend(figure, view.methods)
    caption = (
        "Runs without a plan and time-limited ones, as a share of those that ended, over all seeds "
        "and all values of the other parameters."
    )
    yield Chart("outcomes", "Where plans run out", caption, figure)


def _draw_curves(
    panel: Axes, factor: Factor, x: Floats, means: Estimate, methods: Sequence[str], short: Flags
) -> None:
    """Draw a curve for each method, with hollow markers where `short` of seeds."""
    is_joined, stride = is_numeric(factor), -(-len(x) // _MOST_DOTS)
    for index, method in enumerate(methods):
        at, mean = x[::stride], means.at(np.s_[::stride, index])
        if is_joined:
            appearance = style.appearance(method, markevery=-(-len(at) // 25))
            style.draw_band(panel, at, mean, len(methods), **appearance)
        else:
            # Nothing lies between two files or flags, so their marks stand side by side.
            at = at + min(0.12, 0.8 / len(methods)) * (index - (len(methods) - 1) / 2)
            appearance = style.appearance(method, linestyle="", elinewidth=1)
            panel.errorbar(at, mean.mean, style.whiskers(mean), **appearance)
        hollow = short[::stride, index]
        appearance = style.appearance(method, linestyle="", markerfacecolor="white", zorder=3)
        panel.plot(at[hollow], mean.mean[hollow], **appearance)


def _write_cells(panel: Axes, means: Floats, short: Flags, scale: Normalize) -> None:
    for (row, column), mean in np.ndenumerate(means):
        if not np.isnan(mean):
            text = number(mean) + ("*" if short[row, column] else "")
            shade = "white" if scale(mean) > 0.55 else style.INK
            panel.text(
                column, row, text, color=shade, size=8, ha="center", va="center", in_layout=False
            )
