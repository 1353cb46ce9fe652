"""Supplied plans beside optimal ones, and the sites that are chosen."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.font_manager import fontManager

from edgero_dist import figures, sensitivity, summarize
from edgero_dist.views.report.charts_sites import sites_along_axes
from edgero_dist.views.report.view import View
from edgero_dist.views.style import styled
from tests.analysis.folders import command, full_row, grid, said, store

SITES = ["north", "south", "east", "west"]
UNBOUNDED = dict.fromkeys(("objective", "iterations", "lower_bounds", "upper_bounds"))


def outcome(settings, seed, method):
    """Ours adds south above a scale of 1, and east too under seed 1; the given plan costs 25% more.

    The given plan breaks at a scale of 2, or when a site may fail.
    """
    scale, failures = settings.get("demand_scale", 1), settings.get("site_failures", 0)
    row = full_row({}, seed, "adaptive") | {"site_names": SITES, "robust": True}
    placed = [True, scale > 1, scale > 1 and seed == 1, False]
    row |= {"site_placed": placed, "site_vcpus": [4.0 * scale * each for each in placed]}
    if method.startswith(("adaptive", "static")):
        return row | {"mean_on_demand_vcpus": 0.5, "max_on_demand_vcpus": 2.0}
    row |= UNBOUNDED | {"status": "supplied", "mean_cost": 1.25 * row["mean_cost"]}
    if method != "given":
        return row | {"robust": None}
    return row | {"robust": scale < 2 and not failures, "worst_failures": ["north"] * failures}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    methods = ["given", "adaptive_ccg", "static", "greedy", "_mine"]
    study = grid(methods, 2, demand_scale=[2.0, 1.0, 1.5], site_failures=[0, 1])
    study = replace(study, digests={"sites": {"sites.csv": "0"}})
    return store(tmp_path_factory.mktemp("swept"), study, outcome)


def test_supplied_plans_count_in_means_and_in_no_difference_of_objectives(swept):
    rows = summarize(swept).query("demand_scale == 1 and site_failures == 0").set_index("method")

    assert rows.loc["greedy", ["seeds", "optimal", "supplied", "missing"]].tolist() == [2, 0, 2, 0]
    assert rows.loc["greedy", "mean_cost"] == pytest.approx(1.25 * 2.05)
    assert list(rows["gain_from_adaptivity"].dropna().index) == ["adaptive_ccg"]
    assert sensitivity(swept, "mean_cost")["explanation"].isna().all()
    explained = sensitivity(swept).dropna(subset="explanation")
    assert set(explained["method"]) == {"given", "greedy", "_mine"}
    assert explained["explanation"].str.contains("supplied, and have no objective").all()
    assert "mean_on_demand_vcpus" in command("summarize", swept).stdout


def test_the_report_says_what_breaks_the_given_plan_and_what_the_best_would_save(swept):
    found = said(swept)

    breaks = found["The given plan can be broken."]
    assert "It breaks where demand_scale is 2." in breaks
    assert "where site_failures is 1, for example with north down." in breaks
    assert "at 4 of 6 points" in breaks
    assert "$0.512 less" in found["adaptive_ccg's plan would save 20% on the given one."]
    assert "greedy's plans are unchecked." in found
    assert "adaptive_ccg buys 0.500 vCPUs" in found["vCPUs are bought on demand."]
    assert "It breaks already" in said(swept, {"demand_scale": 2})["The given plan can be broken."]


def test_the_report_names_the_sites_that_are_chosen_everywhere(swept):
    assert said(swept)["north is chosen everywhere."] == (
        "That is among all 12 of adaptive_ccg's plans. It places south in 8 and east in 4. "
        "It never places west."
    )


def test_the_sites_figure_gives_the_share_of_seeds_in_order_of_the_values(swept):
    view = View(swept, "objective", {}, False)
    with styled(view.methods):
        charts = {chart.name: chart for chart in sites_along_axes(view)}
    panel = charts["sites-demand_scale"].figure.axes[0]

    assert [label.get_text() for label in panel.get_yticklabels()] == SITES[:3]
    np.testing.assert_array_equal(
        panel.images[0].get_array(), [[1, 1, 1], [0, 1, 1], [0, 0.5, 0.5]]
    )
    assert [text.get_text() for text in panel.texts[:3]] == ["4.0", "6.0", "8.0"]


def test_generated_sites_of_different_seeds_are_not_counted_together(tmp_path):
    store(tmp_path, grid(seeds=2, demand_scale=[1.0, 2.0]), outcome)

    assert "never places east and west" in said(tmp_path)["north is chosen everywhere."]


def test_a_sweep_of_supplied_plans_alone_gets_figures_in_which_they_can_be_told_apart(tmp_path):
    store(tmp_path, grid(["given", "greedy", "_mine"], demand_scale=[1.0, 2.0]), outcome)

    curves = figures(tmp_path)["curves-demand_scale"]
    command("report", tmp_path)

    (legend,) = curves.legends
    assert [text.get_text() for text in legend.texts] == ["given", "greedy", "_mine"]
    assert len({handle.get_color() for handle in legend.legend_handles}) == 3
    assert curves.axes[0].get_ylabel().startswith("Mean cost in operation")
    assert "nan" not in (tmp_path / "report.html").read_text().split()


def test_a_name_gets_a_font_that_can_draw_it_or_else_a_warning(tmp_path, monkeypatch):
    bundled = [x for x in fontManager.ttflist if x.fname.startswith(matplotlib.get_data_path())]
    monkeypatch.setattr(fontManager, "ttflist", bundled)
    drawable, undrawable = "の", "𓀀"  # STIX has the first, and the default font has neither
    names = {"site_names": [drawable, undrawable], "site_placed": [True, True]}
    folder = store(tmp_path / "r", grid(["static"]), lambda *run: full_row(*run) | names)

    with pytest.warns(UserWarning, match=f"No installed font can draw '{undrawable}', so"):
        label = figures(folder)["plans"].axes[0].get_yticklabels()[0]
    as_png, as_svg = (
        command("report", folder, "--figures", tmp_path, "--format", kind).stderr
        for kind in ("png", "svg")
    )

    assert len(label.get_fontfamily()) == 2
    assert undrawable in as_png and not as_svg
