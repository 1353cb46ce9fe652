"""The intervals of a threshold search as a figure: the cost above, the placed sites below."""

from itertools import groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from edgero_dist.analysis.formatting import shown
from edgero_dist.runs.thresholds.threshold_search import Interval, ThresholdSearch
from edgero_dist.views import style
from edgero_dist.views.console import note
from edgero_dist.views.thresholds_table import cost_title

_MOST_SITES = 30
_PALE = 0.35
_WITHOUT_PLAN = {
    "infeasible": ("no plan exists", "#cbd2d9"),
    "broken": ("the plan breaks", "#f5b5b5"),
    "undecided": ("no proof", "#f7e6a8"),
}


def save(search: ThresholdSearch, path: str) -> None:
    with style.styled([search.method]):
        style.save_figures({path: _draw(search)})
    note(f"Figure: {path}")


def _draw(search: ThresholdSearch) -> Figure:
    sites, colour = _sites(search), style.colour(search.method)
    height = 0.3 + 0.28 * max(len(sites), 1)
    figure = style.PaperFigure((9.6, 3.3 + height), layout="constrained")
    costs, placed = figure.subplots(2, sharex=True, height_ratios=[2.3, height])
    legend = {}
    for interval in search.intervals:
        values = [sample.value for sample in interval.samples]
        cost = np.array([each.cost_of(interval.verdict) for each in interval.samples], dtype=float)
        marked = search.is_whole or len(values) == 1
        costs.plot(values, cost, color=colour, marker="o" if marked else "", markersize=4)
        for low, high, is_proven in _stretches(search, interval):
            alpha = 1 if is_proven else _PALE
            if interval.verdict.kind in _WITHOUT_PLAN:
                label, shade = _WITHOUT_PLAN[interval.verdict.kind]
                for panel in (costs, placed):
                    panel.axvspan(low, high, color=shade, alpha=alpha, linewidth=0)
            else:
                label, shade = "placed", colour
                rows = [row for row, site in enumerate(sites) if site in interval.verdict.placement]
                placed.barh(rows, high - low, 0.62, low, color=shade, alpha=alpha, linewidth=0)
            if interval.verdict.kind != "undecided":
                label += " (proven)" if is_proven else " (sampled)"
            legend[label] = Patch(color=shade, alpha=alpha, linewidth=0)
    _mark_thresholds(search, costs, placed)
    pad = search.is_whole / 2
    costs.set(xlim=(search.low - pad, search.high + pad), ylabel=style.literal(cost_title(search)))
    style.widen_flat_axes(costs)
    style.round_ticks(placed.xaxis, search.is_whole)
    placed.set_yticks(range(len(sites)), [style.literal(site, 30) for site in sites])
    placed.set(ylim=(max(len(sites), 1) - 0.4, -0.6), xlabel=style.label(search.name))
    placed.tick_params("y", length=0)
    placed.grid(False)
    costs.xaxis.grid(False)
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=5)
    return figure


def _sites(search: ThresholdSearch) -> list[str]:
    """List the sites in order of their first use. Of too many, keep those that come and go."""
    placements = [each.verdict.placement for each in search.intervals if each.verdict.placement]
    sites = list(dict.fromkeys(site for placement in placements for site in sorted(placement)))
    kept = sorted(sites, key=lambda site: all(site in each for each in placements))[:_MOST_SITES]
    return [site for site in sites if site in kept]


def _stretches(search: ThresholdSearch, interval: Interval) -> list[tuple[float, float, bool]]:
    """Join neighbours that are alike proven or not. A whole number takes up a width of 1."""
    pad = search.is_whole / 2
    edges = [sample.value for sample in interval.samples]
    edges = [edges[0] - pad, *edges[1:-1], edges[-1] + pad]
    stretches, start = [], 0
    for is_proven, alike in groupby(interval.proven or [True]):
        end = start + len(list(alike))
        stretches.append((edges[start], edges[end], is_proven))
        start = end
    return stretches


def _mark_thresholds(search: ThresholdSearch, *panels: Axes) -> None:
    """Rule each threshold, and write its value where there is room."""
    room, written = (search.high - search.low) / 16, -np.inf
    for before, after in pairwise(search.intervals):
        at = (before.high + after.low) / 2
        for panel in panels:
            panel.axvline(at, color=style.MUTED, linewidth=0.7, linestyle=(0, (3, 2)))
        if at - written >= room and not search.is_whole:
            above = panels[0].get_xaxis_transform()
            panels[0].text(at, 1.02, shown(after.low), transform=above, ha="center", size=8.5)
            written = at
