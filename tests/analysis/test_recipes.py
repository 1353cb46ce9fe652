import re

import pytest

from tests.analysis.folders import INFEASIBLE, full_row, grid, store
from tests.support import ROOT

PAGE = (ROOT / "docs" / "analysis.md").read_text(encoding="utf-8")
FIGURE, PANDAS = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
SAVINGS = [0.1, 0.1, 0.2, 0.2]


@pytest.fixture(autouse=True)
def quickstart(tmp_path, monkeypatch):
    """`static` lacks a seed, so that a recipe which does not pair gets another saving."""

    def outcome(settings, seed, method):
        lacking = method == "static" and seed == 2
        return settings | (INFEASIBLE if lacking else full_row(settings, seed, method))

    study = grid(["static", "adaptive"], 3, forecast_error=[0.2, 0.4], uncertainty_budget=[5, 15])
    store(tmp_path / "results" / "quickstart", study, outcome)
    monkeypatch.chdir(tmp_path)


def names_after(recipe):
    exec(recipe, names := {})
    return names


def test_the_figure_recipe_saves_a_pdf(tmp_path):
    names_after(FIGURE)

    assert (tmp_path / "cost-risk.pdf").read_bytes().startswith(b"%PDF")


def test_the_pandas_recipe_gives_the_paired_saving_and_the_purchases():
    names = names_after(PANDAS)

    assert list(names["saving"]) == pytest.approx(SAVINGS)
    assert names["bought"].loc[0.4, 15, 1].to_dict() == pytest.approx({"north": 15})
