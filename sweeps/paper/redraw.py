"""The paper's figures 5 to 12, as means over seeds with 95% intervals."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import edgero_dist as edgero
from edgero_dist.analysis.estimates import Estimate, estimate
from edgero_dist.views import style
from edgero_dist.views.report.charts_point import draw_bounds

SYMBOLS = {"forecast_error": "α", "delay_weight": "β₀", "uncertainty_budget": "Γ"}


def save_figures(out: Path) -> None:
    (out / "figures").mkdir(exist_ok=True)
    drawers = (costs, procurement, operation, planned_and_actual)
    drawers += (uncertainty, sizes, convergence, four_methods)
    for number, draw in enumerate(drawers, start=5):
        with style.styled():
            figure = draw(out)
        for kind in ("pdf", "png"):
            path = out / "figures" / f"figure-{number:02}.{kind}"
            path.write_bytes(style.render(figure, kind, dpi=150))


def costs(out: Path) -> Figure:
    rows = edgero.summarize(out / "comparison").query("method != 'deterministic'")
    figure, axes = style.panels(6, height=2.7, sharex=True)
    for place, (weight, part) in enumerate(rows.groupby("delay_weight")):
        axes[place].set_title(f"β₀ = {weight:g}")
        _by_method(axes[place], part, "objective")
        _by_method(axes[place + 3], part, "payment")
        axes[place].set_xlabel("")
    style.method_legend(figure, rows["method"].unique())
    return figure


def procurement(out: Path) -> Figure:
    """Sites differ from seed to seed, so they are ranked by how much `adaptive` buys there."""
    runs = edgero.load(out / "procurement").query("delay_weight == 0.01")
    methods = ["deterministic", "static", "adaptive"]
    figure, axes = style.panels(2, sharey=True)
    for panel, (scale, part) in zip(axes, runs.groupby("demand_scale"), strict=True):
        solved = part.query("status == 'optimal'")
        plans = solved.pivot(index="seed", columns="method", values=["site_vcpus", "cloud_vcpus"])
        plans = plans.dropna()
        order = np.argsort(-np.stack(plans["site_vcpus", "adaptive"]), axis=1, kind="stable")
        bars = {}
        for method in methods:
            edge = np.take_along_axis(np.stack(plans["site_vcpus", method]), order, axis=1)
            bars[method] = estimate(np.vstack([plans["cloud_vcpus", method].astype(float), edge.T]))
        style.draw_bars(panel, ["cloud", *(f"#{n + 1}" for n in range(order.shape[1]))], bars)
        panel.set_title(f"Demand scale {scale:g} ({len(plans)} seeds)")
        panel.set(xlabel="Site, ranked by adaptive's purchase", ylabel="Bought (vCPU)")
    axes[0].set_ylim(bottom=0)
    style.method_legend(figure, methods, linestyle="")
    return figure


def operation(out: Path) -> Figure:
    rows = edgero.summarize(out / "comparison").query("delay_weight == 0.01")
    figure, axes = style.panels(2)
    for panel, metric in zip(axes, ("mean_cost", "max_cost"), strict=True):
        _by_method(panel, rows, metric)
    style.method_legend(figure, rows["method"].unique())
    return figure


def planned_and_actual(out: Path) -> Figure:
    rows = edgero.summarize(out / "comparison").query("method != 'deterministic'")
    figure, axes = style.panels(2)
    for panel, weight in zip(axes, (0.01, 0.1), strict=True):
        for method, part in rows[rows["delay_weight"] == weight].groupby("method", sort=False):
            for metric, name, dashes in (
                ("objective", "planned", "-"),
                ("mean_cost", "actual", ":"),
            ):
                appearance = style.appearance(method, linestyle=dashes, label=f"{method}, {name}")
                _curve(
                    panel,
                    part,
                    "forecast_error",
                    metric,
                    appearance,
                    rows["seeds"].max(),
                    band=False,
                )
        panel.set(title=f"β₀ = {weight:g}", ylabel=style.literal("Cost ($)"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def uncertainty(out: Path) -> Figure:
    rows = edgero.summarize(out / "uncertainty")
    figure, (left, right) = style.panels(2)
    _by_level(left, rows.query("delay_weight == 0.01"), "uncertainty_budget", "forecast_error")
    _by_level(right, rows.query("forecast_error == 0.3"), "uncertainty_budget", "delay_weight")
    left.set_title("adaptive, β₀ = 0.01")
    right.set_title("adaptive, α = 0.3")
    return figure


def sizes(out: Path) -> Figure:
    figure, axes = style.panels(2)
    held = {"edge_nodes": "20 access points", "access_points": "20 edge nodes"}
    for panel, (name, title) in zip(axes, held.items(), strict=True):
        _by_level(panel, edgero.summarize(out / name), name, "uncertainty_budget")
        panel.set_title(f"adaptive, {title}")
    return figure


def convergence(out: Path) -> Figure:
    """For the paper's two settings: the seed that took longest, and iterations over all seeds."""
    runs = edgero.load(out / "published").sort_values(["method", "seed"])
    runs = runs.query("uncertainty_budget == 10 and demand_scale == 1 and status == 'optimal'")
    figure, axes = style.panels(6, height=2.7)
    for row, (error, weight) in enumerate([(0.6, 0.01), (0.3, 0.1)]):
        part = runs[(runs["forecast_error"] == error) & (runs["delay_weight"] == weight)]
        seed = part.groupby("seed")["iterations"].sum().idxmax()
        *traces, spread = axes[3 * row : 3 * row + 3]
        steps = np.arange(1, part["iterations"].max() + 1)
        bars = {}
        for panel, (method, own) in zip(traces, part.groupby("method"), strict=True):
            draw_bounds(panel, own[own["seed"] == seed].iloc[0].to_dict(), style.colour(method))
            panel.set_title(f"α = {error}, β₀ = {weight}, seed {seed}")
            bars[method] = Estimate([(own["iterations"] == n).sum() for n in steps], None, 1)
        style.draw_bars(spread, list(map(str, steps)), bars)
        spread.set(title="All seeds", xlabel="Iterations (count)", ylabel="Seeds (count)")
        style.round_ticks(spread.yaxis, whole=True)
    style.method_legend(figure, runs["method"].unique(), linestyle="")
    return figure


def four_methods(out: Path) -> Figure:
    rows = edgero.summarize(out / "distributions")
    cases = rows.groupby(["test_distribution", "correlation"], sort=False)
    figure, axes = style.panels(len(cases), across=2, height=2.9)
    for panel, ((distribution, correlation), part) in zip(axes, cases, strict=True):
        style.make_logarithmic(panel.yaxis, part["max_cost"])
        _by_method(panel, part, "max_cost")
        panel.set_title(distribution + (f", correlation {correlation:g}" if correlation else ""))
    style.method_legend(figure, rows["method"].unique())
    return figure


def _by_method(panel: Axes, rows: pd.DataFrame, metric: str) -> None:
    for method, part in rows.groupby("method", sort=False):
        _curve(panel, part, "forecast_error", metric, style.appearance(method), rows["seeds"].max())


def _by_level(panel: Axes, rows: pd.DataFrame, across: str, family: str) -> None:
    """One method, so its own blue: darker for each higher level of `family`."""
    levels = rows.groupby(family)
    shades = colormaps["Blues"](np.linspace(0.45, 1, len(levels)))
    for (level, part), shade, marker in zip(levels, shades, "osD", strict=True):
        appearance = {"color": shade, "marker": marker, "markersize": 4.5}
        appearance["label"] = f"{SYMBOLS[family]} = {level:g}"
        _curve(panel, part, across, "objective", appearance, rows["seeds"].max())
    panel.legend()


def _curve(
    panel: Axes,
    rows: pd.DataFrame,
    across: str,
    metric: str,
    appearance: dict,
    seeds: int,
    band=True,
) -> None:
    """A hollow marker stands for fewer than `seeds`: those that every method solved."""
    margin = rows[f"{metric}_high"] - rows[metric] if band else 0
    style.draw_band(panel, rows[across], Estimate(rows[metric], margin, seeds), **appearance)
    short = rows[rows["seeds"] < seeds]
    hollow = appearance | {"linestyle": "", "markerfacecolor": "white", "label": None}
    panel.plot(short[across], short[metric], **hollow)
    panel.set(xlabel=style.label(across), ylabel=style.label(metric))
    style.round_ticks(panel.xaxis, whole=across != "forecast_error")
