import base64
import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from edgero_dist import InputError, figures
from edgero_dist.specs.spec import read_spec
from edgero_dist.views.report.view import View
from tests.analysis.folders import INFEASIBLE, command, full_row, grid, read_csv, said, store

THREE = ("deterministic", "static", "adaptive")
AT_A_POINT = ["cost-risk", "distributions", "plans", "convergence"]
HOSTILE = ["<script>alert(1)</script>", "$\\nope$", "=cmd", "[red]x", "../東京\x1b[2J"]


def pictures(page):
    encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    return [ElementTree.fromstring(base64.b64decode(each)) for each in encoded]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    study = grid(THREE, 3, forecast_error=[0.6, 0.1, 0.3], budget=[None, 100.0])
    return store(tmp_path_factory.mktemp("swept"), study, full_row)


@pytest.fixture(scope="module")
def drawn(swept):
    return figures(swept)


def test_the_figures_follow_what_was_swept(drawn, tmp_path):
    over_axes = ["curves-forecast_error", "curves-budget", "heat-forecast_error-budget", "ranking"]
    assert list(drawn) == [*over_axes, "sites-forecast_error", "sites-budget", *AT_A_POINT]
    assert list(figures(store(tmp_path, grid(THREE), full_row))) == AT_A_POINT


def test_a_sampled_design_gets_dots_and_indices_in_place_of_curves(tmp_path):
    sample = {"design": "sobol", "size": 8, "ranges": {"forecast_error": [0, 1], "budget": [1, 2]}}
    store(tmp_path, read_spec({"methods": ["static"], "sample": sample}).study, full_row)

    assert list(figures(tmp_path))[:2] == ["sample", "ranking"]
    assert "forecast_error matters most." in said(tmp_path)


def test_curves_and_heat_maps_show_the_means_in_order(drawn):
    curves = [x for x in drawn["curves-forecast_error"].axes[0].lines if len(x.get_xdata())]
    cells = drawn["heat-forecast_error-budget"].axes[1].images[0].get_array()

    np.testing.assert_allclose(curves[2].get_xydata(), [[0.1, 1.2], [0.3, 1.4], [0.6, 1.7]])
    np.testing.assert_allclose(cells, [[1.25, 1.55, 2.0]] * 2)


def test_a_method_keeps_its_colour_whatever_else_ran(drawn, tmp_path):
    alone = figures(store(tmp_path, grid(["adaptive"]), full_row))

    colours = {
        (handle.get_label(), handle.get_color())
        for figure in [*drawn.values(), *alone.values()]
        for legend in figure.legends
        for handle in legend.legend_handles
    }
    assert len(colours) == len({colour for _, colour in colours}) == len(THREE)


def test_axes_have_units(drawn):
    panels = [panel for figure in drawn.values() for panel in figure.axes]
    labels = {text for panel in panels for text in (panel.get_xlabel(), panel.get_ylabel()) if text}

    assert len(labels) > 10
    assert all(re.search(r"\(.+\)$", text) for text in labels), labels


def test_findings_give_the_figures_at_the_default_point(swept):
    found = said(swept)

    assert found["adaptive is cheapest on average."].startswith("$1.40 in operation, against $1.55")
    assert "Across the sweep, adaptive leads at all 6" in found["adaptive is cheapest on average."]
    assert "from 9.1% to 55%" in found["Robustness adds 27% to the planned cost."]
    assert "$0.150 less than static" in found["Adapting the routing saves 9.7%."]
    assert "drops 5.0% on average" in found["Requests are lost under deterministic."]
    assert "from 0.1 to 0.6 raises" in found["forecast_error matters most."]
    assert "Robustness adds 55% to the planned cost." in said(swept, {"forecast_error": 0.6})


@pytest.mark.parametrize("gap", [INFEASIBLE, None, {"status": "time_limit", "mean_cost": 0.0}])
def test_losing_its_costliest_seed_wins_a_method_nothing(tmp_path, gap):
    def outcome(settings, seed, method):
        if seed == 2:
            return gap if method == "static" else full_row(settings, 500, method)
        return full_row(settings, seed, method)

    store(tmp_path, grid(["static", "adaptive"], 3), outcome)

    assert said(tmp_path)["adaptive is cheapest on average."].startswith("$2.05 in operation")
    drawn = figures(tmp_path)
    marks = [bar.lines[0].get_xdata()[0] for bar in drawn["cost-risk"].axes[0].containers]
    assert marks == pytest.approx([2.55, 2.05])
    assert [text.get_text() for text in drawn["distributions"].axes[0].texts] == ["3.60", "3.10"]


def test_a_lead_within_the_noise_is_not_called_clear(tmp_path):
    def outcome(settings, seed, method):
        noise = {"mean_cost": [1.0, 3.0, 1.9][seed] if method == "static" else 2.0}
        return full_row(settings, seed, method) | noise

    store(tmp_path, grid(["static", "adaptive"], 3), outcome)

    assert "static is cheapest on average, but not clearly." in said(tmp_path)


def test_a_lead_at_the_focus_is_not_told_of_the_whole_sweep(tmp_path):
    def outcome(settings, seed, method):
        is_cheap = method == "static" and settings["forecast_error"] > 0.3
        return full_row(settings, seed, method) | ({"mean_cost": 0.5} if is_cheap else {})

    store(tmp_path, grid(["static", "adaptive"], 1, forecast_error=[0.3, 0.5, 0.6]), outcome)

    found = said(tmp_path)
    assert "static leads at 2 of the 3" in found["adaptive is cheapest on average here."]
    assert "adaptive is cheapest in the worst test scenario." in found


@pytest.mark.parametrize("methods", [["adaptive"], ["deterministic", "adaptive"]])
def test_no_loss_at_the_focus_is_not_told_of_the_whole_sweep(tmp_path, methods):
    def outcome(settings, seed, method):
        loss = {"max_drop": 0.1} if settings["test_error"] else {}
        return full_row(settings, seed, method) | loss

    found = str(said(store(tmp_path, grid(methods, test_error=[None, 0.6]), outcome)))

    assert "lost here." in found and "Other runs of adaptive do lose some." in found


@pytest.mark.parametrize("cost", [0.0, 2.0])
def test_methods_that_agree_everywhere_have_no_leader(tmp_path, cost):
    costs = dict.fromkeys(("objective", "mean_cost", "max_cost"), cost)
    found = said(store(tmp_path, grid(THREE, budget=[1.0, 2.0]), lambda *_: costs))

    assert found["The methods cost the same on average."].endswith("tie at all 2 points compared.")
    assert "–" not in str(found)


@pytest.mark.parametrize(
    ("of_budget", "of_cloud", "headline"),
    [
        ([1, 5], [0, 0], "budget matters most."),
        ([3, 3], [1, 4], "budget and cloud matter most."),
        ([1, 5], [2, 2], "budget and cloud matter most."),
    ],
)
def test_second_place_is_shared_only_with_an_effect_that_could_be_as_large(
    tmp_path, of_budget, of_cloud, headline
):
    def outcome(settings, seed, _):
        return of_budget[seed] * settings["budget"] + of_cloud[seed] * settings["cloud"]

    study = grid(seeds=2, budget=[1.0, 2.0], cloud=[True, False])

    assert headline in said(store(tmp_path, study, outcome))


def test_rounding_is_not_drawn_as_an_effect(tmp_path):
    def outcome(settings, seed, method):
        noise = 1e-10 * (settings["budget"] + settings["cloud"] + len(method))
        return full_row(settings, seed, "adaptive") | {"objective": 2 + noise, "payment": 2 + noise}

    drawn = figures(store(tmp_path, grid(THREE, budget=[1.0, 2.0], cloud=[True, False]), outcome))

    for ends in (
        drawn["curves-budget"].axes[0].get_ylim(),
        drawn["heat-budget-cloud"].axes[0].images[0].get_clim(),
        drawn["cost-risk"].axes[1].get_xlim(),
    ):
        assert ends == pytest.approx((1.9, 2.1))


def test_an_axis_that_exclude_cuts_off_at_the_focus_is_mentioned(tmp_path):
    study = grid(forecast_error=[0.3, 0.6], budget=[100.0, 200.0])
    study = replace(study, exclude=({"forecast_error": [0.6], "budget": [100.0]},))

    command("report", store(tmp_path, study, full_row))

    assert "No curve for forecast_error:" in (tmp_path / "report.html").read_text()


def test_a_sampled_point_can_be_chosen_as_the_report_prints_it(tmp_path):
    sample = {"design": "lhs", "size": 5, "ranges": {"forecast_error": [0, 1]}}
    study = read_spec({"methods": ["static"], "sample": sample}).study
    store(tmp_path, study, full_row)

    for point, (value,) in enumerate(study.axes[0].values):
        for written in (value, float(f"{value:.4g}")):
            assert View(tmp_path, "objective", {"forecast_error": written}, False).focus == point


def test_the_focus_moves_off_a_point_without_plans(tmp_path):
    def outcome(settings, seed, method):
        return INFEASIBLE if settings["budget"] == 100 else full_row(settings, seed, method)

    found = said(store(tmp_path, grid(THREE, 2, budget=[100.0, 200.0]), outcome))

    assert "adaptive is cheapest on average." in found
    assert (
        "all at budget = 100. Blocked by budget (6)" in found["6 runs found that no plan exists."]
    )


@pytest.mark.parametrize(
    ("outcome", "words"),
    [
        (None, "The sweep has no results yet."),
        (INFEASIBLE, "4 runs found that no plan exists."),
        ({"status": "time_limit", "gap": 0.25}, "The widest gap left is 25%."),
        (
            {"cause": "crash", "message": "<b>boom", "traceback": "x"},
            "4 runs, crash: &lt;b&gt;boom",
        ),
    ],
)
def test_a_sweep_without_an_optimum_still_gets_a_report(tmp_path, outcome, words):
    command("report", store(tmp_path, grid(seeds=2, cloud=[True, False]), lambda *_: outcome))

    page = (tmp_path / "report.html").read_text()
    assert words in page
    assert "in operation" not in page


def test_users_names_stay_text_everywhere(tmp_path):
    study = replace(
        grid(sites=HOSTILE),
        name=HOSTILE[0],
        text="\n".join(HOSTILE),
        digests={"sites": {name: str(place) for place, name in enumerate(HOSTILE)}},
    )

    def outcome(settings, seed, method):
        row = full_row(settings, HOSTILE.index(settings["sites"]), method)
        return row | {"site_names": HOSTILE, "site_placed": [True] * 5, "site_vcpus": [1.0] * 5}

    folder = store(tmp_path / "r", study, outcome)
    command("report", folder)
    printed = command("summarize", folder, "--csv", tmp_path / "s.csv").stdout

    visible = [name.replace("\x1b", "\\x1b") for name in HOSTILE]
    page = (folder / "report.html").read_text()
    texts = "".join(text.strip() for each in pictures(page) for text in each.itertext())
    assert "<script" not in page and "\x1b" not in page + printed
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|@import', page)
    for name in visible:
        assert name in html.unescape(page) and name in texts and name in printed
    assert read_csv(tmp_path / "s.csv")[3][0] == "'=cmd"


def test_figures_are_saved_in_each_format(tmp_path):
    folder = store(tmp_path / "r", grid(["static"]), full_row)
    starts = {"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}

    formats = [f"--format={kind}" for kind in starts]
    command("report", folder, "--out", tmp_path / "x.html", "--figures", tmp_path / "f", *formats)

    assert len(pictures((tmp_path / "x.html").read_text())) == 3
    assert len(list((tmp_path / "f").iterdir())) == 9
    for kind, start in starts.items():
        assert (tmp_path / "f" / f"plans.{kind}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--at", "forecast_error=0.2"], "Choose from 0.6, 0.1, 0.3"),
        (["--at", "cloud=true"], "not swept"),
        (["--at", "alpha=0.1"], "Did you mean 'forecast_error'"),
        (["--at", "budget"], "write it like"),
        (["--format", "png"], "Add --figures"),
        (["--figures", "f", "--format", "gif"], "Choose pdf, svg or png"),
    ],
)
def test_a_bad_option_is_refused_with_its_mend(swept, options, message):
    with pytest.raises(InputError, match=message):
        command("report", swept, *options)
