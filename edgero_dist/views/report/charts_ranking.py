"""Figures that rank the swept parameters."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from edgero_dist.analysis.estimates import Estimate
from edgero_dist.analysis.formatting import title, unit_of
from edgero_dist.analysis.indices import ESTIMATORS
from edgero_dist.analysis.ranking import INFEASIBILITY, leading_index, omissions
from edgero_dist.views import style
from edgero_dist.views.report.view import View
from edgero_dist.views.style import Chart

_INDEX_LABELS = {
    "main_effect": "Main effect ({unit})",
    "total": "Total Sobol index (share of variance)",
    "first_order": "First-order index (share of variance)",
    "mu_star": "Morris μ* ({unit} over the range)",
    "variance_share": "Explained alone (share of variance)",
}


def of_metric(view: View) -> Iterator[Chart]:
    if (table := view.ranked) is None:
        return
    unit = unit_of(view.metric) or view.metric
    labels = {
        index: label.format(unit=unit)
        for index, label in _INDEX_LABELS.items()
        if index in table and table[index].notna().any()
    }
    if table[list(labels)].any(axis=None):
        meanings = [ESTIMATORS[name].meaning for name in table["estimator"].unique()]
        caption = " ".join([*omissions(table), *meanings]) + _held(view)
        figure = _bars(table, view.by_importance, labels)
        yield Chart("ranking", f"What moves the {title(view.metric).lower()}", caption, figure)


def of_infeasibility(view: View) -> Iterator[Chart]:
    if (table := view.ranked_by_infeasibility) is not None:
        labels = {
            INFEASIBILITY: _INDEX_LABELS[leading_index(view.layout)].format(unit="share of runs")
        }
        figure = _bars(table.sort_index(), list(table["parameter"].unique()), labels)
        caption = (
            "Effects on the share of runs without a plan, from all runs, with any 95% intervals."
        )
        yield Chart("infeasibility", "What decides if a plan exists", caption + _held(view), figure)


def _held(view: View) -> str:
    return view.held(view.layout.sampled) if view.layout.sampled else ""


def _bars(table: pd.DataFrame, names: Sequence[str], labels: Mapping[str, str]) -> Figure:
    """Draw a panel for each of the columns that `labels` names."""
    methods = list(table["method"].unique())
    height = 0.9 + len(names) * (0.2 + 0.13 * len(methods))
    figure, axes = style.panels(len(labels), height=height, sharey=True)
    for panel, (index, label) in zip(axes, labels.items(), strict=True):
        bars = {}
        for method in methods:
            rows = table[table["method"] == method].set_index("parameter").loc[names]
            margin = rows.get(f"{index}_high", np.nan) - rows[index]
            bars[method] = Estimate(rows[index].to_numpy(), margin.to_numpy(), None)
        style.draw_bars(panel, [name.replace(" + ", " +\n") for name in names], bars, False)
        panel.set_xlabel(style.literal(label))
    style.method_legend(figure, methods, linestyle="")
    return figure
