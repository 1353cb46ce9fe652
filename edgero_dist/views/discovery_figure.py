"""The rules of a discovery as boxes over the points of the sweep."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from edgero_dist.analysis.discovery import Discovery, JudgedRule
from edgero_dist.analysis.run_layout import Factor
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.views import style
from edgero_dist.views.console import note
from edgero_dist.views.scales import factor_label, name_levels, panel_height, subsample

_MOST_DOTS = 500
"""Of each kind."""
_MOST_LABELS = 8
_MARKS: dict[str, dict] = {
    "none": {"marker": ".", "color": "#9aa5b1", "markersize": 4},
    "some": {"marker": "o", "color": "#ab091e", "markersize": 4.5, "mfc": "white"},
    "all": {"marker": "o", "color": "#ab091e", "markersize": 4.5},
}
_BOX: dict = {"facecolor": "#f0b42933", "edgecolor": style.INK, "linewidth": 1}


def save(found: Discovery, path: str) -> None:
    if not found.boxed_rules:
        note(f"No rule bounds a swept value, so nothing was drawn to {path}.")
        return
    with style.styled():
        style.save_figures({path: draw(found)})
    note(f"Figure: {path}")


def draw(found: Discovery) -> Figure:
    """Give a panel to each method that has a box, over the parameters of its best rules."""
    rules: dict[str, list[JudgedRule]] = {}
    for rule in found.boxed_rules:
        rules.setdefault(rule.method, []).append(rule)
    methods = [method for method in found.methods if method in rules]
    height = panel_height(3.4, list(found.space.parameters.values()))
    figure, axes = style.panels(len(methods), 2 if len(methods) == 4 else 3, height)
    for panel, method in zip(axes, methods, strict=True):
        _draw_method(panel, found, rules[method])
        panel.set_title(style.literal(method, 30))
    handles = [Line2D([], [], linestyle="", label=name, **mark) for name, mark in _MARKS.items()]
    handles.append(Patch(label="rule", **_BOX))  # type: ignore[arg-type]
    title = style.literal(f"Runs that {found.condition}:", 110)
    figure.legend(handles=handles, title=title, loc="outside upper center", ncols=4)
    return figure


def _draw_method(panel: Axes, found: Discovery, rules: list[JudgedRule]) -> None:
    space, index = found.space, found.methods.index(rules[0].method)
    named = dict.fromkeys([*(bound.name for x in rules for bound in x.box), *space.parameters])
    factors = [space.parameters[name] for name in named][:2]
    shape = [len(factor.levels) for factor in factors]
    flat = np.ravel_multi_index([factor.codes for factor in factors], shape)
    spots, spot_of = np.unique(flat, return_inverse=True)
    hits, runs = (np.bincount(spot_of, x[:, index].sum(axis=1)) for x in (found.hits, found.stored))
    codes = np.unravel_index(spots, shape)

    places = [
        _lay_out(axis, x) for axis, x in zip((panel.xaxis, panel.yaxis), factors, strict=False)
    ]
    x = places[0][codes[0]]
    if len(factors) > 1:
        y = places[1][codes[1]]
    else:
        y = 100 * hits / np.maximum(runs, 1)
        panel.set(ylim=(-6, 106), ylabel="Such runs (%)")
    kinds = 1 * (hits > 0) + (hits == runs)
    for kind, mark in enumerate(_MARKS.values()):
        shown = subsample(np.flatnonzero((kinds == kind) & (runs > 0)), _MOST_DOTS)
        panel.plot(x[shown], y[shown], linestyle="", markeredgewidth=0.7, **mark)

    limits = panel.get_xlim(), panel.get_ylim()
    for number, rule in enumerate(rules, start=1):
        spans = [
            _spans(space.levels_within(rule.box, factor.name), at, ends)
            for factor, at, ends in zip(factors, places, limits, strict=False)
        ]
        for left, right in spans[0]:
            for bottom, top in spans[1] if spans[1:] else [limits[1]]:
                box = Rectangle((left, bottom), right - left, top - bottom, zorder=1.8, **_BOX)
                panel.add_artist(box)
        tag = {"boxstyle": "square,pad=0.2", "facecolor": "white", "linewidth": 0.8}
        panel.annotate(
            str(number),
            (right, top),
            (-3, -3),
            "data",
            "offset points",
            bbox=tag,
            ha="right",
            va="top",
            annotation_clip=False,
        )
    panel.grid(False)


def _lay_out(axis: Any, factor: Factor) -> Floats:
    """Return where each level stands: at its value if sampled, and else at its rank."""
    axis.set_label_text(factor_label(factor))
    levels = np.arange(len(factor.levels))
    if not factor.design or (None,) in factor.levels:
        name_levels(axis, factor, levels, _MOST_LABELS)
        axis.axes.set(**{f"{axis.axis_name}lim": (-0.5, len(levels) - 0.5)})
        return levels.astype(np.float64)
    values = np.array(factor.levels, dtype=np.float64).ravel()
    if factor.name in factor.design.logarithmic:
        style.make_logarithmic(axis, values)
    else:
        pad = np.ptp(values) * max(0.03, 0.5 / len(values))
        axis.axes.set(**{f"{axis.axis_name}lim": (values[0] - pad, values[-1] + pad)})
        style.round_ticks(axis, whole=bool((values % 1 == 0).all()))
    return values


def _spans(within: Flags, places: Floats, ends: tuple[float, float]) -> Floats:
    """Return the start and end of each stretch of levels, halfway to the levels outside."""
    edges = np.concatenate([[ends[0]], (places[1:] + places[:-1]) / 2, [ends[1]]])
    return edges[np.flatnonzero(np.diff(within, prepend=False, append=False))].reshape(-1, 2)
