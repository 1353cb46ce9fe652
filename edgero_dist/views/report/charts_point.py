"""Figures that compare the methods at the report's focus."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from edgero_dist.analysis.cube import RunState
from edgero_dist.analysis.estimates import Estimate
from edgero_dist.analysis.formatting import axis_label, number
from edgero_dist.results.columns import Row
from edgero_dist.views import style
from edgero_dist.views.report.view import View
from edgero_dist.views.style import Chart
from edgero_dist.wording import counted

_MOST_SITES = 20


def cost_and_risk(view: View) -> Iterator[Chart]:
    if not view.compared:
        return
    figure, axes = style.panels(2, height=3.4)
    pairs = [("mean_cost", "cvar95_cost", 1), ("payment", "max_drop", 100)]
    for panel, (cost, risk, scale) in zip(axes, pairs, strict=True):
        x, y = (view.cube.mean(metric, view.focus) for metric in (cost, risk))
        for index in view.compared:
            appearance = style.appearance(view.methods[index], linestyle="")
            appearance["markersize"] *= 1.5
            panel.errorbar(
                x.mean[index],
                scale * y.mean[index],
                scale * style.whiskers(y.at(index)),
                style.whiskers(x.at(index)),
                elinewidth=1,
                **appearance,
            )
        panel.margins(0.1)
        style.widen_flat_axes(panel)
        panel.set_xlabel(style.label(cost))
        panel.set_ylabel(style.literal(axis_label(risk).replace("(share)", "(%)")))
    top = max(axes[1].get_ylim()[1], 1)
    axes[1].set_ylim(-0.06 * top, top)
    style.method_legend(figure, view.compared_methods, linestyle="")
    caption = (
        "Lower left is better. The left panel sets the usual cost against the cost on bad days; "
        "the right one, what is paid up front against the worst loss of requests. "
        f"{view.means_over(view.seed_count)}{view.held()}"
    )
    yield Chart("cost-risk", "Cost against risk", caption, figure)


def distributions(view: View) -> Iterator[Chart]:
    pooled: dict[str, list[float]] = {}
    seeds = set()
    for (index, seed), row in sorted(view.details.items()):
        if view.shared[index, seed] and row["scenario_costs"]:
            pooled.setdefault(view.methods[index], []).extend(row["scenario_costs"])
            seeds.add(seed)
    if not pooled:
        return
    figure, (panel,) = style.panels(1, height=0.9 + 0.5 * len(pooled))
    for y, (method, costs) in enumerate(pooled.items()):
        least, p5, p25, median, p75, p95, most = np.percentile(costs, [0, 5, 25, 50, 75, 95, 100])
        for ends, width in (((least, most), 1), ((p5, p95), 5), ((p25, p75), 14)):
            panel.plot(ends, [y, y], c=style.colour(method), lw=width, solid_capstyle="butt")
        panel.plot(median, y, "o", color="white", markeredgecolor=style.INK)
        panel.annotate(number(most), (most, y), (5, 0), textcoords="offset points", va="center")
    panel.set_yticks(range(len(pooled)), list(pooled))
    panel.set(ylim=(len(pooled) - 0.4, -0.6), xlabel=style.literal("Cost in operation ($)"))
    panel.yaxis.grid(False)
    panel.margins(x=0.07)
    extremes = [end(costs) for costs in pooled.values() for end in (min, max)]
    if style.spans_decades(extremes, 4):
        style.make_logarithmic(panel.xaxis, extremes)
    caption = (
        f"All test scenarios of {counted(len(seeds), 'seed')} together, the same for every "
        "method. The dot is the median, the thick bar the middle half, the thinner one 90%, and "
        f"the line reaches the worst.{view.held()}"
    )
    yield Chart("distributions", "What operation costs", caption, figure)


def plans(view: View) -> Iterator[Chart]:
    """Show one seed: generated sites are different places from one seed to the next."""
    if not view.compared:
        return
    seed = int(view.shared.any(axis=0).argmax())
    bought = {view.methods[index]: _purchases(view.details[index, seed]) for index in view.compared}
    largest: dict[tuple[int, str], float] = {}
    for plan in bought.values():
        largest |= {site: max(vcpus, largest.get(site, 0)) for site, vcpus in plan.items()}
    if not largest:
        return
    sites = sorted(sorted(largest, key=lambda site: -largest[site])[:_MOST_SITES])
    height = 0.7 + len(sites) * max(0.2 + 0.15 * len(bought), 0.45)
    figure, (panel,) = style.panels(1, height=height)
    bars = {
        method: Estimate(np.array([plan.get(site, np.nan) for site in sites]), None, 1)
        for method, plan in bought.items()
    }
    style.draw_bars(panel, [style.literal(name, 36) for _, name in sites], bars, upright=False)
    for drawn, amounts in zip(panel.containers, bars.values(), strict=True):
        labels = ["" if np.isnan(vcpus) else number(vcpus) for vcpus in amounts.mean]
        panel.bar_label(drawn, labels, padding=3, size=8)  # type: ignore[arg-type]
    panel.set_xlabel("Bought (vCPU)")
    style.method_legend(figure, bought, linestyle="")
    caption = (
        f"The plans for seed {view.layout.seeds[seed]}. A site without a bar is not used; 0 marks "
        f"one that holds the service but buys nothing.{view.held()}"
    )
    if len(largest) > len(sites):
        caption += f" Only the {len(sites)} largest of {len(largest):,} sites are shown."
    yield Chart("plans", "Where each method buys", caption, figure)


def convergence(view: View) -> Iterator[Chart]:
    """Show each iterating method's longest trace, and how many iterations its runs take."""
    steps = view.cube.values["iterations"]
    iterates = [(steps[:, index] > 1).any() for index in range(len(view.methods))]
    longest: dict[int, tuple[int, Row]] = {}
    for (index, seed), row in sorted(view.details.items()):
        known = len(longest[index][1]["lower_bounds"]) if index in longest else 0
        if iterates[index] and len(row["lower_bounds"] or ()) > known:
            longest[index] = seed, row
    if not longest:
        return
    figure, (*traces, spread) = style.panels(len(longest) + 1)
    for panel, (index, (seed, row)) in zip(traces, longest.items(), strict=True):
        method = view.methods[index]
        draw_bounds(panel, row, style.colour(method))
        stopped = view.cube.status[view.focus, index, seed] == RunState.TIME_LIMIT
        panel.set_title(f"{method}, seed {view.layout.seeds[seed]}{' (time limit)' * int(stopped)}")
        counts = steps[:, index][view.cube.solved[:, index]]
        values, repeats = np.unique(counts, return_counts=True)
        appearance = style.appearance(method, drawstyle="steps-post")
        spread.plot(values, 100 * repeats.cumsum() / max(counts.size, 1), **appearance)
    spread.set_title("All optimal runs")
    spread.set(xlabel="Iterations (count)", ylabel="Finished by then (% of runs)", ylim=(0, 104))
    style.round_ticks(spread.xaxis, whole=True)
    style.method_legend(figure, [view.methods[index] for index in longest])
    caption = (
        "Proven upper (▼) and lower (▲) bounds for the seed that took longest; a plan is optimal "
        f"once they meet.{view.held()} The last panel counts over all points and seeds."
    )
    yield Chart("convergence", "How the bounds close", caption, figure)


def draw_bounds(panel: Axes, row: Row, colour: str) -> None:
    for name, marker, dashes in (("upper_bounds", "v", "-"), ("lower_bounds", "^", "--")):
        bounds = np.array(row[name], dtype=np.float64)
        steps = np.arange(1, len(bounds) + 1)
        panel.plot(steps, bounds, color=colour, marker=marker, linestyle=dashes, markersize=6)
    if len(bounds) == 1:
        panel.set_xlim(0.5, 3.5)
    panel.set(xlabel="Iteration (count)", ylabel=style.literal("Bound on planned cost ($)"))
    style.round_ticks(panel.xaxis, whole=True)


def _purchases(row: Row) -> dict[tuple[int, str], float]:
    """Key by position too, since a site may itself be called "cloud"."""
    names = row["site_names"] or []
    plan = {
        (index, name): row["site_vcpus"][index]
        for index, name in enumerate(names)
        if row["site_placed"][index]
    }
    return plan | ({(len(names), "cloud"): row["cloud_vcpus"]} if row["cloud_vcpus"] else {})
