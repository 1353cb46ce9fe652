"""The paper's script, on made-up rows for its real specs: solving them would take minutes."""

import runpy
import sys
from dataclasses import replace

import pytest

from edgero_dist.parameters import Parameters
from edgero_dist.specs.spec import read_spec
from edgero_dist.views import style
from tests.analysis.folders import INFEASIBLE, full_row, store
from tests.support import ROOT

PAPER = ROOT / "sweeps" / "paper"


def outcome(settings, seed, method):
    """Cost rises with α alone, and the published plans of seed 0 are broken and 20% cheaper."""
    values = Parameters(**settings).model_dump()
    if method == "static" and seed == 1 and values["forecast_error"] == 0.6:
        return values | INFEASIBLE
    row = full_row(values, seed, method.removesuffix("_published"))
    broken = method == "adaptive_published" and seed == 0
    row |= {"robust": not broken, "edge_vcpus": row["objective"]}
    if broken:  # all goes to the cloud, 80 ms away
        row["site_vcpus"] = [0.0] * values["edge_nodes"]
        row["worst_demand"] = [1.0] * values["access_points"]
    return values | row | {"objective": row["objective"] * (0.8 if broken else 1)}


@pytest.mark.slow
def test_the_script_resumes_draws_every_figure_and_judges_claims_by_the_rows(
    tmp_path, monkeypatch, capsys
):
    for path in PAPER.glob("*.yaml"):
        study = read_spec(path).study
        assert len(study.seeds) == 30
        store(tmp_path / path.stem, replace(study, seeds=range(2)), outcome)
    render = style.render  # Each figure is drawn as a PDF, and need not be again as a PNG.
    monkeypatch.setattr(
        style, "render", lambda figure, kind, dpi: render(figure, kind) if kind == "pdf" else b""
    )
    monkeypatch.syspath_prepend(PAPER)
    monkeypatch.setattr(sys, "argv", ["reproduce.py", f"--out={tmp_path}", "--seeds=2", "--serial"])

    with pytest.raises(SystemExit, match="0"):
        runpy.run_path(str(PAPER / "reproduce.py"), run_name="__main__")

    printed = capsys.readouterr().out
    for expected in (
        "| `adaptive`'s cost is below `static`'s | holds | 33 of 33 |",
        "| Cost rises with α | holds | 9 of 9 |",
        "| Cost rises with Γ | **does not hold** | 0 of 18 |",
        "much below its objective | **does not hold** | 0 of 36 |",
        "| All |  |  | 28 of 56 | 0 of 56 | 80.0000 to 80.0000 ms | up to 25% |",
        "| comparison | 126 | 3 of `static` (budget) |",
    ):
        assert expected in printed
    drawn = sorted(path.name for path in (tmp_path / "figures").glob("*.pdf"))
    assert drawn == [f"figure-{number:02}.pdf" for number in range(5, 13)]
