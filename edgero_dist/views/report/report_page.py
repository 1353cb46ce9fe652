"""A sweep's figures, and the self-contained page that presents them."""

import base64
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from matplotlib.figure import Figure

from edgero_dist.analysis.formatting import axis_label, with_margin
from edgero_dist.analysis.ranking import explanations
from edgero_dist.analysis.summary import COUNTS, summary_of
from edgero_dist.errors import InputError
from edgero_dist.results.folder import Location
from edgero_dist.views import style
from edgero_dist.views.console import TextTable, say
from edgero_dist.views.fonts import fit_fonts, missing_font_warning
from edgero_dist.views.output import writing
from edgero_dist.views.pages import render_page
from edgero_dist.views.report import (
    charts_point,
    charts_ranking,
    charts_sites,
    charts_sweep,
    regret_part,
)
from edgero_dist.views.report.findings import findings
from edgero_dist.views.report.view import View
from edgero_dist.views.style import Chart

_SECTIONS: dict[str, tuple[Callable[[View], Iterator[Chart]], ...]] = {
    "Parameters": (
        charts_sweep.curves,
        charts_sweep.scatter,
        charts_sweep.heat_maps,
        charts_ranking.of_metric,
        charts_ranking.of_infeasibility,
    ),
    "Sites": (regret_part.chart, charts_sites.sites_along_axes),
    "Methods": (charts_point.cost_and_risk, charts_point.distributions, charts_point.plans),
    "Runs": (charts_sweep.rules, charts_point.convergence, charts_sweep.outcomes),
}
_MOST_FAILURE_KINDS = 20


def figures(
    folder: Location,
    metric: str = "objective",
    *,
    at: Mapping[str, object] | None = None,
    all_specs: bool = False,
) -> dict[str, Figure]:
    """Draw the report's figures, by name. Which there are depends on what was swept.

    `metric` is the one that parameters are ranked by and heat maps show. `at` chooses where the
    parameters that a figure does not vary are held.
    """
    sections = _draw(View(folder, metric, at or {}, all_specs))
    drawn = {chart.name: chart.figure for chart in chain(*sections.values())}
    if unreadable := set().union(*map(fit_fonts, drawn.values())):
        warnings.warn(missing_font_warning(unreadable), stacklevel=2)
    return drawn


def write_report(
    view: View, target: str | None, figure_folder: str | None, formats: Sequence[str]
) -> None:
    """Write the page, and the figures as files if given a folder."""
    for kind in formats:
        if kind not in style.FORMATS:
            raise InputError(f"Cannot save figures as {kind!r}. Choose pdf, svg or png.")
    sections = _draw(view)
    with style.styled(view.methods):
        page = _page(view, sections).encode()
    if target is None:
        folder = view.cube.results.folder
        folder.write("report.html", page)
        target = f"{folder.location.rstrip('/')}/report.html"
    else:
        with writing(target) as draft:
            draft.write_bytes(page)
    say(f"Report: {target}")
    if figure_folder is not None:
        style.save_figures(
            {
                os.path.join(figure_folder, f"{chart.name}.{kind}"): chart.figure
                for chart in chain(*sections.values())
                for kind in formats
            }
        )
        say(f"Figures: {figure_folder}")


def _draw(view: View) -> dict[str, list[Chart]]:
    with style.styled(view.methods):
        return {
            section: [chart for draw in drawers for chart in draw(view)]
            for section, drawers in _SECTIONS.items()
        }


def _page(view: View, sections: dict[str, list[Chart]]) -> str:
    return render_page(
        __package__,
        "report.html.j2",
        {"picture": _data_address, "colour": style.colour},
        view=view,
        study=view.layout.study,
        findings=findings(view),
        sections=sections,
        comparison=_comparison(view),
        undrawn=_axes_without_curves(view, sections["Parameters"]),
        unranked=[] if view.ranking is None else explanations(view.ranking),
        outcomes=_outcomes(view),
        failures=_failure_kinds(view),
    )


def _data_address(figure: Figure) -> str:
    """As an image, an SVG keeps its ids and styles to itself, and can run no script."""
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(figure, "svg")).decode()


def _axes_without_curves(view: View, charts: Sequence[Chart]) -> list[str]:
    """Name the axes that `exclude` or a lack of plans leaves without a curve through the focus."""
    drawn = {chart.name for chart in charts}
    axes = [factor for factor in view.layout.varying if view.compared and not factor.design]
    return [factor.name for factor in axes if charts_sweep.curves_name(factor) not in drawn]


def _comparison(view: View) -> TextTable:
    scales = dict.fromkeys(("payment", "objective", "mean_cost", "cvar95_cost", "max_cost"), 1)
    scales["mean_drop"] = 100
    if not np.isnan(view.cube.values["mean_on_demand_vcpus"][view.focus]).all():
        scales["mean_on_demand_vcpus"] = 1
    rows = summary_of(view.cube, list(scales), points=slice(view.focus, view.focus + 1))
    numbers = {"Seeds": [f"{count:,}" for count in rows["seeds"]]}
    for name, scale in scales.items():
        means, margins = scale * rows[name], scale * (rows[f"{name}_high"] - rows[name])
        header = axis_label(name).replace("(share)", "(%)")
        numbers[header] = list(map(with_margin, means, margins))
    return TextTable.of({"Method": list(rows["method"])}, numbers)


def _outcomes(view: View) -> TextTable:
    counts = {name: view.cube.runs_with(status) for name, status in COUNTS.items()}
    for rare in ("supplied", "no_plan"):
        if not counts[rare].any():
            del counts[rare]
    failed = np.array([(view.failures["method"] == method).sum() for method in view.methods])
    counts |= {"failed": failed, "still to run": counts.pop("missing") - failed}
    numbers = {
        name.replace("_", " " if name == "no_plan" else "-").capitalize(): [
            f"{count:,}" for count in column
        ]
        for name, column in counts.items()
    }
    return TextTable.of({"Method": list(view.methods)}, numbers)


def _failure_kinds(view: View) -> list[dict[str, object]]:
    """Return one example of each of the commonest failures, with how many there are like it."""
    kinds = view.failures.fillna({"message": "", "traceback": ""}).groupby(["cause", "message"])
    examples = kinds.first().assign(runs=kinds.size()).reset_index()
    return examples.nlargest(_MOST_FAILURE_KINDS, "runs").to_dict("records")
