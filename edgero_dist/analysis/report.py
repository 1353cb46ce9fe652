"""A sweep's figures, and the self-contained page that presents them."""

import base64
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from edgero_dist import __version__
from edgero_dist.analysis import charts_point, charts_sweep, style
from edgero_dist.analysis.findings import findings
from edgero_dist.analysis.output import writing
from edgero_dist.analysis.sensitivity import explanations
from edgero_dist.analysis.style import Chart
from edgero_dist.analysis.summary import COUNTS, summary_of
from edgero_dist.analysis.tables import Table
from edgero_dist.analysis.view import View
from edgero_dist.analysis.wording import axis_label, with_margin
from edgero_dist.errors import InputError
from edgero_dist.results.folder import Location
from edgero_dist.wording import counted, printable

_SECTIONS: dict[str, tuple[Callable[[View], Iterator[Chart]], ...]] = {
    "Parameters": (
        charts_sweep.curves,
        charts_sweep.scatter,
        charts_sweep.heat_maps,
        charts_sweep.ranking,
    ),
    "Methods": (charts_point.cost_and_risk, charts_point.distributions, charts_point.plans),
    "Runs": (charts_point.convergence, charts_sweep.outcomes),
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
    return {chart.name: chart.figure for charts in sections.values() for chart in charts}


def write_report(
    view: View,
    target: Location | None = None,
    figure_folder: Location | None = None,
    formats: Sequence[str] = ("pdf",),
) -> str:
    """Write the page, and the figures as files if given a folder. Return where the page is."""
    for kind in formats:
        if kind not in style.FORMATS:
            raise InputError(f"Cannot save figures as {kind!r}. Choose pdf, svg or png.")
    sections = _draw(view)
    page = _page(view, sections).encode()
    if target is None:
        folder = view.cube.results.folder
        folder.write("report.html", page)
        target = f"{folder.location.rstrip('/')}/report.html"
    else:
        with writing(target) as draft:
            draft.write_bytes(page)
    if figure_folder is not None:
        for chart in (chart for charts in sections.values() for chart in charts):
            for kind in formats:
                with writing(os.path.join(figure_folder, f"{chart.name}.{kind}")) as draft:
                    draft.write_bytes(style.render(chart.figure, kind))
    return os.fspath(target)


def _draw(view: View) -> dict[str, list[Chart]]:
    with style.styled():
        return {
            section: [chart for draw in drawers for chart in draw(view)]
            for section, drawers in _SECTIONS.items()
        }


def _page(view: View, sections: dict[str, list[Chart]]) -> str:
    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "picture": _data_address,
        "colour": style.colour,
        "counted": counted,
        "printable": printable,
        "lines": lambda text: "\n".join(map(printable, (text or "").expandtabs().splitlines())),
    }
    return templates.get_template("report.html.j2").render(
        view=view,
        study=view.layout.study,
        findings=findings(view),
        sections=sections,
        comparison=_comparison(view),
        undrawn=_axes_without_curves(view, sections["Parameters"]),
        unranked=[] if view.ranking is None else explanations(view.ranking),
        outcomes=_outcomes(view),
        failures=_failure_kinds(view),
        version=__version__,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )


def _data_address(figure: Figure) -> str:
    """As an image, an SVG keeps its ids and styles to itself, and can run no script."""
    return "data:image/svg+xml;base64," + base64.b64encode(style.render(figure, "svg")).decode()


def _axes_without_curves(view: View, charts: Sequence[Chart]) -> list[str]:
    """Name the axes that `exclude` or a lack of plans leaves without a curve through the focus."""
    drawn = {chart.name for chart in charts}
    axes = [factor for factor in view.layout.varying if view.compared and not factor.design]
    return [factor.name for factor in axes if charts_sweep.curves_name(factor) not in drawn]


def _comparison(view: View) -> Table:
    scales = {"payment": 1, "objective": 1, "mean_cost": 1, "max_cost": 1, "mean_drop": 100}
    rows = summary_of(view.cube, list(scales), points=slice(view.focus, view.focus + 1))
    numbers = {"Seeds": [f"{count:,}" for count in rows["seeds"]]}
    for name, scale in scales.items():
        means, margins = scale * rows[name], scale * (rows[f"{name}_high"] - rows[name])
        header = axis_label(name).replace("(share)", "(%)")
        numbers[header] = list(map(with_margin, means, margins))
    return Table.of({"Method": list(rows["method"])}, numbers)


def _outcomes(view: View) -> Table:
    counts = {name: view.cube.count(status).sum(axis=0) for name, status in COUNTS.items()}
    failed = [int((view.failures["method"] == method).sum()) for method in view.methods]
    counts |= {"failed": failed, "still to run": counts.pop("missing") - failed}
    numbers = {
        name.replace("_", "-").capitalize(): [f"{count:,}" for count in column]
        for name, column in counts.items()
    }
    return Table.of({"Method": list(view.methods)}, numbers)


def _failure_kinds(view: View) -> list[dict[str, object]]:
    """Return one example of each of the commonest failures, with how many there are like it."""
    kinds = view.failures.fillna({"message": "", "traceback": ""}).groupby(["cause", "message"])
    examples = kinds.first().assign(runs=kinds.size()).reset_index()
    return examples.nlargest(_MOST_FAILURE_KINDS, "runs").to_dict("records")
