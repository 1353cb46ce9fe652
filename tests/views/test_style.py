import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.image import imread

from edgero_dist import figures
from edgero_dist.analysis.estimates import Estimate
from edgero_dist.methods.registry import METHODS
from edgero_dist.views import style
from tests.analysis.folders import full_row, grid, store


def test_a_figure_that_a_user_saves_embeds_no_type_3_font(tmp_path):
    figure = figures(store(tmp_path, grid(), full_row))["plans"]

    figure.savefig(tmp_path / "f.pdf")
    with PdfPages(tmp_path / "pages.pdf") as pages:
        pages.savefig(figure)

    saved = (tmp_path / "f.pdf").read_bytes()
    assert b"/Type3" not in saved and b"/FontFile2" in saved
    assert (tmp_path / "pages.pdf").read_bytes().startswith(b"%PDF")


def test_every_built_in_method_and_ten_of_ones_own_differ_in_black_and_white():
    methods = [*METHODS, *(f"mine{number}" for number in range(10))]
    figure, buffer = style.PaperFigure((len(methods) / 4, 0.25)), io.BytesIO()
    panel = figure.add_axes((0, 0, 1, 1), xlim=(-0.5, len(methods) - 0.5))
    panel.set_axis_off()
    with style.styled(methods):
        for place, method in enumerate(methods):
            panel.plot(place, 0, **style.appearance(method, color="black"))
        assert len({style.colour(method) for method in methods}) == len(methods)

    figure.savefig(buffer, format="png", dpi=160)

    buffer.seek(0)
    marks = np.hsplit(imread(buffer)[..., 0] < 0.5, len(methods))
    for (one, ink), (other, more) in combinations(zip(methods, marks, strict=True), 2):
        assert (ink ^ more).sum() > 0.2 * (ink | more).sum(), (one, other)


def test_each_bar_has_its_methods_marker():
    bars = {x: Estimate(np.array([1, np.nan]), None, 1) for x in ("static", "adaptive")}
    _, (panel,) = style.panels(1)

    style.draw_bars(panel, ["a", "b"], bars, upright=False)

    assert [(x.get_marker(), *x.get_ydata()) for x in panel.lines] == [("^", -0.2), ("o", 0.2)]


@pytest.mark.parametrize(("spread", "bands"), [(0.01, 1), (3, 0)])
def test_a_wide_interval_on_a_log_scale_is_drawn_as_whiskers(tmp_path, spread, bands):
    def outcome(settings, seed, method):
        return settings["budget"] * (1 + spread * seed)

    store(tmp_path, grid(seeds=3, budget=[1.0, 10.0, 100.0]), outcome)

    panel = figures(tmp_path)["curves-budget"].axes[0]

    assert panel.get_yscale() == "log"
    assert sum(len(each.get_facecolor()) for each in panel.collections) == bands
    assert len(panel.containers) == 1 - bands


def test_the_interval_of_a_metric_that_can_be_negative_is_not_cut_at_zero():
    margins = np.array([2.0, 2.0])

    assert style.whiskers(Estimate(np.array([1.0, 3.0]), margins, 2))[0].tolist() == [1, 2]
    assert style.whiskers(Estimate(np.array([1.0, -3.0]), margins, 2))[0].tolist() == [2, 2]
