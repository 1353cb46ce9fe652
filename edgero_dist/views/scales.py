"""How the levels of a swept parameter are laid along a figure's axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from edgero_dist.analysis.run_layout import Factor, Indices
from edgero_dist.problem.arrays import Floats
from edgero_dist.views import style

_MOST_CELLS_ACROSS = 200


def is_numeric(factor: Factor) -> bool:
    """Whether the first parameter alone can place the levels on a scale."""
    firsts = [level[0] for level in factor.levels]
    return len(set(firsts)) == len(firsts) and all(type(x) in (int, float) for x in firsts)


def level_ranks(factor: Factor) -> Indices:
    """Order numbers by size, with null (no limit) last; keep anything else as the spec had it."""
    firsts: list[Any] = [np.inf if level[0] is None else level[0] for level in factor.levels]
    if any(isinstance(value, str) for value in firsts):
        return np.arange(len(firsts))
    return np.argsort(firsts, kind="stable").argsort()


def levels_in_order(factor: Factor, points: Indices) -> Indices:
    levels = np.unique(factor.codes[points])
    levels = levels[level_ranks(factor)[levels].argsort()]
    return levels[:: -(-len(levels) // _MOST_CELLS_ACROSS)]


def factor_label(factor: Factor) -> str:
    return ",\n".join(map(style.label, factor.names))


def name_levels(axis: Any, factor: Factor, levels: Indices, most_numbers: int) -> None:
    """Label some of a scale's levels, but as far as possible all of a list of names."""
    most = most_numbers if is_numeric(factor) else 20
    indices = range(0, len(levels), -(-len(levels) // most))
    names = [factor.label(levels[index], digits=3) for index in indices]
    if len(set(names)) < len(names):
        names = [factor.label(levels[index]) for index in indices]
    if len({name.rpartition("/")[0] for name in names}) == 1:
        names = [name.rpartition("/")[2] for name in names]
    names = [style.literal(name, 26) for name in names]
    slant = {}
    if axis is axis.axes.xaxis and len(names) * (max(map(len, names)) + 1) > 36:
        slant = {"rotation": 40 if len(names) < 9 else 70, "ha": "right", "rotation_mode": "anchor"}
    axis.set_ticks(indices, names, **slant)


def panel_height(usual: float, factors: Sequence[Factor]) -> float:
    """Leave room under the panels for slanted names."""
    return usual + 0.7 * any(map(has_names, factors))


def has_names(factor: Factor) -> bool:
    return any(isinstance(value, str) for level in factor.levels for value in level)


def lay_out_x(panel: Axes, factor: Factor, levels: Indices) -> Floats:
    panel.set_xlabel(factor_label(factor))
    if not is_numeric(factor) or len(factor.names) > 1:
        name_levels(panel.xaxis, factor, levels, 12)
        panel.set_xlim(-0.5, len(levels) - 0.5)
        return np.arange(len(levels), dtype=np.float64)
    x = np.array([factor.levels[level][0] for level in levels], dtype=np.float64)
    if style.spans_decades(x, 25) and np.median(x) < 0.3 * x.max():
        style.make_logarithmic(panel.xaxis, x)
    else:
        panel.update_datalim([(x.min(), 0), (x.max(), 0)], updatey=False)
        style.round_ticks(panel.xaxis, whole=bool((x % 1 == 0).all()))
    return x


def subsample(items: Indices, most: int) -> Indices:
    """Keep at most so many items, in order, drawn so as not to fall in step with a design."""
    if len(items) <= most:
        return items
    return items[np.sort(np.random.default_rng(0).choice(len(items), most, replace=False))]
