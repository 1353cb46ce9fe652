"""Folders that users already have must go on working."""

import shutil
from pathlib import Path

import pytest

from edgero_dist import load, run
from edgero_dist.results.columns import COLUMNS

pytestmark = pytest.mark.filterwarnings("ignore::edgero_dist.errors.InputWarning")

RELEASED = Path(__file__).parent / "format_1"


def test_a_folder_of_the_first_release_opens_whole():
    folder = RELEASED / "results"
    runs = load(folder)
    assert list(runs) == list(COLUMNS)
    assert sorted(zip(runs["budget"], runs["status"], runs["method"], strict=True)) == [
        (0.01, "infeasible", "adaptive"),
        (0.01, "infeasible", "static"),
        (100, "optimal", "adaptive"),
        (100, "optimal", "static"),
    ]
    planned = runs.dropna(subset="payment").set_index("run_id")
    means = load(folder, "scenarios").groupby("run_id")["cost"].mean()
    assert means.to_dict() == pytest.approx(planned["mean_cost"].to_dict())
    assert len(load(folder, "sites")) == 2 * 3
    assert list(load(folder, "failures", all_specs=True)["cause"]) == ["hang"]


def test_it_resumes_with_nothing_to_do(tmp_path):
    shutil.copytree(RELEASED, tmp_path / "copy")
    result = run(tmp_path / "copy" / "spec.yaml", tmp_path / "copy" / "results", serial=True)
    assert (result.total, result.done, result.new) == (4, 4, 0)
