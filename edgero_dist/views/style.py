"""The look that every figure shares, and the few marks that they are made of."""

import io
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation
from numpy.typing import ArrayLike

from edgero_dist.analysis.estimates import Estimate
from edgero_dist.analysis.formatting import axis_label
from edgero_dist.errors import InputError
from edgero_dist.methods.registry import METHODS, Look
from edgero_dist.problem.arrays import Floats
from edgero_dist.views.console import note
from edgero_dist.views.fonts import fit_fonts, missing_font_warning
from edgero_dist.views.output import writing
from edgero_dist.wording import printable

FORMATS = ("pdf", "svg", "png")
INK, MUTED, FAINT = "#1f2933", "#616e7c", "#e4e7eb"

# For users' own methods, in the order in which a sweep lists them; from Paul Tol's palettes.
_SPARE_COLOURS = (
    *("#117733", "#999933", "#44AA99", "#AA4499", "#777777"),
    *("#663333", "#EE6677", "#225555", "#6699CC", "#997700"),
)
# Each marker, and the part of it that is filled. No built-in method has any of these.
_SPARE_MARKERS = (
    *(("<", "full"), (">", "full"), ("o", "left"), ("s", "top"), ("D", "right")),
    *(("D", "bottom"), ("o", "bottom"), ("o", "right"), ("s", "left"), ("s", "right")),
)
_SPARE_DASHES = ((7, 2), (6, 1, 2, 1), (3, 3))
_MOST_BANDS = 5
_own_methods: ContextVar[Sequence[str]] = ContextVar("own_methods", default=())
_FONT_TYPES: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}  # publishers refuse the default, Type 3
_SETTINGS: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b1",
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.wspace": 0.05,
    "figure.constrained_layout.hspace": 0.05,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    **_FONT_TYPES,
    "svg.fonttype": "none",  # real text, which the viewer's fonts can show in any script
    "svg.hashsalt": "edgero",
}


class PaperFigure(Figure):
    """A figure that embeds no Type 3 font, also when a user saves it outside `styled`."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # A PdfPages embeds its fonts when it is closed, by the settings of that moment.
        with matplotlib.rc_context({} if isinstance(fname, PdfPages) else _FONT_TYPES):
            super().savefig(fname, **options)


class Chart(NamedTuple):
    name: str
    """Its key from Python, and its file's name. Never made from users' text."""
    title: str
    caption: str
    figure: Figure


@contextmanager
def styled(methods: Iterable[str] = ()) -> Iterator[None]:
    """Draw in the common style. Each of `methods` that has no colour of its own is lent one."""
    earlier = _own_methods.set([method for method in methods if not _look_of(method)])
    try:
        with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
            # Matplotlib warns of each glyph; `save_figures` says it once, and only where it is so.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
            yield
    finally:
        _own_methods.reset(earlier)


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    buffer = io.BytesIO()
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with styled():
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    return buffer.getvalue()


def format_of(path: str) -> str:
    if (kind := os.path.splitext(path)[1][1:].lower()) not in FORMATS:
        raise InputError(f"Cannot save a figure as {path!r}: end it in .png, .svg or .pdf.")
    return kind


def save_figures(by_path: Mapping[str, Figure]) -> None:
    """Write the files, and warn of the texts in them that show boxes for want of a font."""
    unreadable = set()
    for path, figure in by_path.items():
        kind, lacking = format_of(path), fit_fonts(figure)
        unreadable |= set() if kind == "svg" else lacking
        with writing(path) as draft:
            draft.write_bytes(render(figure, kind))
    if unreadable:
        note(f"warning: {missing_font_warning(unreadable)}")


def panels(
    count: int, across: int = 3, height: float = 3.1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Make a figure of one width with `count` panels, at most `across` in a row."""
    rows = -(-count // across)
    figure = PaperFigure((9.6, 0.3 + height * rows), layout="constrained")
    axes = figure.subplots(rows, -(-count // rows), squeeze=False, **options).ravel()
    for spare in axes[count:]:
        spare.remove()
    return figure, list(axes[:count])


def literal(text: str, width: int = 200) -> str:
    """Keep users' text from being read as mathematics, and cut its middle to fit `width`."""
    text = printable(text)
    if len(text) > width:
        text = f"{text[: width // 3]}…{text[width // 3 + 1 - width :]}"
    return text.replace("$", r"\$")


def label(column: str) -> str:
    return literal(axis_label(column))


def colour(method: str) -> str:
    return appearance(method)["color"]


def _look_of(method: str) -> Look | None:
    return METHODS[method].look if method in METHODS else None


def appearance(method: str, **changes: Any) -> dict[str, Any]:
    if look := _look_of(method):
        (shade, marker, dashes), fill = look, "full"
    else:
        rank = _own_methods.get().index(method)
        shade = _SPARE_COLOURS[rank % len(_SPARE_COLOURS)]
        marker, fill = _SPARE_MARKERS[rank % len(_SPARE_MARKERS)]
        dashes = _SPARE_DASHES[rank % len(_SPARE_DASHES)]
    return {
        "color": shade,
        "marker": marker,
        "fillstyle": fill,
        "markerfacecoloralt": "white",
        # Methods often agree, and a larger mark still shows behind another's.
        "markersize": 4.5 if marker in "os" and fill == "full" else 7,
        "linestyle": (0, dashes) if dashes else "-",
    } | changes


def method_legend(figure: Figure, methods: Iterable[str], **changes: Any) -> None:
    handles = [Line2D([], [], label=name, **appearance(name, **changes)) for name in methods]
    labels = [literal(str(handle.get_label()), 30) for handle in handles]
    columns = 6 if sum(map(len, labels[:6])) < 80 else 3
    spacing: Any = {"columnspacing": 1.4, "handlelength": 0.8 if "linestyle" in changes else 3}
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, **spacing)


def draw_band(axes: Axes, x: ArrayLike, mean: Estimate, curves: int = 1, **appearance: Any) -> None:
    """Draw one of so many `curves` of means, with its 95% band, once the scale is set.

    Whiskers take the place of bands that would hide each other, and of one that reaches towards
    zero on a log scale, where it would fill the panel.
    """
    axes.plot(x, mean.mean, **appearance)
    below, above = whiskers(mean)
    low, high, shade = mean.mean - below, mean.mean + above, appearance["color"]
    if curves > _MOST_BANDS or (axes.get_yscale() == "log" and (low < mean.mean / 2).any()):
        thin: Any = {"elinewidth": 0.7, "capsize": 2, "errorevery": appearance.get("markevery", 1)}
        axes.errorbar(x, mean.mean, (below, above), fmt="none", color=shade, zorder=1.9, **thin)
    else:
        axes.fill_between(x, low, high, color=shade, alpha=0.13, linewidth=0)


def whiskers(mean: Estimate) -> Floats:
    """Return an interval as `errorbar` takes it, cut at zero unless some mean is negative."""
    below = mean.margin if np.any(mean.mean < 0) else np.minimum(mean.margin, mean.mean)
    return np.reshape(np.broadcast_arrays(below, mean.margin), (2, -1))


def round_ticks(axis: Axis, whole: bool) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(_tick))  # A shared factor would land on the label.


def widened(low: float, high: float) -> tuple[float, float]:
    """Return the ends of a scale on which the solver's rounding does not look like an effect."""
    return (low, high) if high - low > 1e-6 * abs(high) else (0.95 * low, 1.05 * high)


def widen_flat_axes(panel: Axes) -> None:
    panel.set(xlim=widened(*panel.get_xlim()), ylim=widened(*panel.get_ylim()))


def draw_bars(
    axes: Axes, names: Sequence[str], bars: dict[str, Estimate], upright: bool = True
) -> None:
    """Draw a group of bars for each name. A method's marker stands at the foot of each of its."""
    width = 0.8 / max(len(bars), 2)
    edge = axes.get_xaxis_transform() if upright else axes.get_yaxis_transform()
    shift = ScaledTranslation(-0.1 * (not upright), -0.1 * upright, axes.figure.dpi_scale_trans)
    for index, (method, mean) in enumerate(bars.items()):
        at = np.arange(len(names)) + (index - (len(bars) - 1) / 2) * width
        look: Any = {"color": colour(method), "error_kw": {"elinewidth": 0.9, "ecolor": INK}}
        if upright:
            axes.bar(at, mean.mean, 0.92 * width, yerr=mean.margin, **look)
        else:
            axes.barh(at, mean.mean, 0.92 * width, xerr=mean.margin, **look)
        feet = at[~np.isnan(np.asarray(mean.mean, dtype=float))]
        look = appearance(
            method, linestyle="", clip_on=False, in_layout=False, transform=edge + shift
        )
        axes.plot(*((feet, 0 * feet) if upright else (0 * feet, feet)), **look)
    axes.tick_params("x" if upright else "y", length=0, pad=16)
    along = axes.xaxis if upright else axes.yaxis
    along.set_ticks(range(len(names)), names)
    along.grid(False)
    if not upright:
        axes.set_ylim(len(names) - 0.5, -0.5)


def spans_decades(values: ArrayLike, ratio: float) -> bool:
    known = np.asarray(values, dtype=np.float64)
    known = known[~np.isnan(known)]
    return bool(known.size and known.min() > 0 and known.max() > ratio * known.min())


def make_logarithmic(axis: Axis, values: ArrayLike) -> None:
    """Use a log scale around `values`, with ticks that read as plain numbers."""
    low, high = np.nanmin(np.asarray(values)), np.nanmax(np.asarray(values))
    side, pad = "x" if axis is axis.axes.xaxis else "y", (high / low) ** 0.07
    axis.axes.set(**{f"{side}scale": "log", f"{side}lim": (low / pad, high * pad)})
    steps = (1, 1.5, 2, 3, 5, 7) if high < 12 * low else (1, 2, 5) if high < 90 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_formatter(NullFormatter())


def _tick(value: float, _: object) -> str:
    return f"{value:,.10g}"
