"""Figures of which sites are chosen as a parameter changes."""

from collections.abc import Iterator

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from edgero_dist.analysis.formatting import number
from edgero_dist.views import style
from edgero_dist.views.report.view import View
from edgero_dist.views.scales import factor_label, has_names, levels_in_order, name_levels
from edgero_dist.views.style import Chart

MOST_SITES = 30
_MOST_LABELLED_CELLS = 24
"""Across the figure's whole width."""


def sites_along_axes(view: View) -> Iterator[Chart]:
    use = view.site_use
    for factor in view.axes:
        points = view.layout.through(view.focus, [factor])
        by_level = dict(zip(factor.codes[points], points, strict=True))
        levels = levels_in_order(factor, points)
        points = np.array([by_level[level] for level in levels])
        placed = use.at_points[use.at_points["point"].isin(points)]
        if placed["point"].nunique() < 2:
            continue
        commonest = (
            placed.groupby("site")["plans"].sum().sort_values(ascending=False, kind="stable")
        )
        sites = list(commonest.index[:MOST_SITES])
        methods = np.flatnonzero(use.plans[points].any(axis=0))
        height = 0.75 + 0.24 * len(sites) + 0.7 * has_names(factor)
        figure, axes = style.panels(len(methods), 4, height, sharey=True)
        labelled = len(points) * min(len(methods), 4) <= _MOST_LABELLED_CELLS
        for panel, index in zip(axes, methods, strict=True):
            own = placed[placed["method"] == index]
            plans, vcpus = (
                own.pivot(index="site", columns="point", values=name).reindex(sites, columns=points)
                for name in ("plans", "vcpus")
            )
            of = use.plans[points, index]
            share = plans.fillna(0).to_numpy(float) / np.where(of > 0, of, np.nan)
            method = view.methods[index]
            ramp = LinearSegmentedColormap.from_list("", ["white", style.colour(method)])
            shades = ramp.with_extremes(bad=style.FAINT)
            panel.imshow(share, shades, vmin=0, vmax=1, aspect="auto", interpolation="nearest")
            panel.set_title(style.literal(method, 30))
            panel.set_yticks(range(len(sites)), [style.literal(site, 30) for site in sites])
            panel.set_yticks(np.arange(len(sites) - 1) + 0.5, minor=True)
            panel.tick_params("y", which="both", length=0)
            panel.grid(False)
            panel.grid(axis="y", which="minor", color="white", linewidth=2)
            panel.set_axisbelow(False)
            name_levels(panel.xaxis, factor, levels, 6)
            for row, column in np.argwhere(share > 0) if labelled else ():
                ink = "white" if share[row, column] > 0.6 else style.INK
                text = number(vcpus.iat[row, column], 2)
                panel.text(column, row, text, color=ink, size=8, ha="center", va="center")
        figure.supxlabel(factor_label(factor), size="medium")
        caption = "A coloured cell marks a placed site"
        caption += ", and its number is the vCPUs there." if labelled else "."
        if use.seed is not None:
            caption += f" These are the sites generated for seed {use.seed}."
        elif len(view.layout.seeds) > 1:
            caption += " The paler the cell, the fewer seeds place the site."
        if not use.plans[points][:, methods].all():
            caption += " Grey columns have no plan."
        if len(commonest) > len(sites):
            caption += f" Only the {len(sites)} most used of {len(commonest):,} sites are shown."
        title = f"Sites chosen as {factor.name} changes"
        yield Chart(f"sites-{factor.names[0]}", title, caption + view.held(factor), figure)
