"""A change of `time_limit_s`, and `--retry`."""

import pandas as pd
import pytest

from edgero_dist import load
from edgero_dist.results.editor import Editor
from edgero_dist.results.writer import write_results
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import command
from tests.results.made_up import rows_for
from tests.sweep import scripted
from tests.sweep.scripted import NEEDS_TEN_SECONDS, PLAIN
from tests.sweep.stage import rows_of, spec_of


def spec(limit, budgets=2, **more):
    methods = ["static", "adaptive"]
    return spec_of(
        [PLAIN, NEEDS_TEN_SECONDS], budgets, methods, base={"time_limit_s": limit}, **more
    )


def statuses(folder):
    """As a tool that reads the files directly sees them."""
    rows = pd.read_parquet(folder / "runs")
    assert rows["run_id"].is_unique
    return rows["status"].value_counts().to_dict()


def test_a_higher_limit_solves_only_what_was_cut_short_and_gives_a_fresh_sweeps_rows(stage):
    stage.here(spec(5, seeds=2))
    result = stage.here(spec(20, budgets=3, seeds=2))
    assert (result.carried_over, result.new, result.done) == (8, 8 + 8, 24)
    assert len(stage.lines("calls")) == 16 + 16
    stage.here(spec(20, budgets=3, seeds=2), stage.path / "fresh")
    pd.testing.assert_frame_equal(rows_of(stage.out), rows_of(stage.path / "fresh"))
    again = stage.here(spec(300, budgets=3, seeds=2))
    assert (again.carried_over, again.new) == (24, 0)


def test_a_lower_or_swept_limit_keeps_only_runs_that_were_quick_enough(stage):
    stage.here(spec(20))
    swept = spec(0)
    del swept["base"]
    swept["grid"]["time_limit_s"] = [5, 15]
    result = stage.here(swept)
    assert (result.carried_over, result.new) == (12, 4)
    rows = load(stage.out)
    assert rows[rows["status"] == "time_limit"]["time_limit_s"].tolist() == [5] * 4


@pytest.mark.parametrize(
    ("row", "is_carried"),
    [
        ({"status": "infeasible", "blocked_by": "budget"}, True),
        ({"status": "infeasible", "solve_s": 5.1}, False),
        ({"status": "supplied", "payment": 1.0}, True),
        ({"status": "optimal", "payment": 1.0, "certify": True, "robust": False}, True),
        ({"status": "optimal", "payment": 1.0, "certify": True, "robust": True}, False),
        ({"status": "optimal", "payment": 1.0, "certify": True}, False),
        (
            {"worst_case_cost": 2.0, "worst_demand_cost": 1.0, "tolerance": 0.1, "evaluate_s": 5},
            False,
        ),
    ],
)
def test_a_row_whose_certificate_or_obstacle_ran_out_of_time_is_solved_again(
    stage, row, is_carried
):
    study = read_spec(spec(5)).study
    write_results(stage.out, study, rows_for(study, **row))
    assert stage.here(spec(6)).carried_over == (8 if is_carried else 0)


def test_a_forgotten_run_is_solved_again_rather_than_carried_over_again(stage):
    stage.here(spec(20))
    stage.here(spec(30))
    command("forget", stage.out, "--where", "time_limit_s=30", "--where", "budget=1", "--yes")
    result = stage.here(spec(30))
    assert (result.carried_over, result.new, result.done) == (0, 4, 8)


def test_a_run_stays_forgotten_in_a_merged_folder_and_under_a_later_spec(stage):
    swept = spec(0)
    del swept["base"]
    swept["grid"]["time_limit_s"] = [20, 30]
    stage.here(swept)
    command("forget", stage.out, "--where", "time_limit_s=30", "--yes")
    command("merge", stage.out, "--out", stage.path / "merged")
    for folder in (stage.out, stage.path / "merged"):
        result = stage.here(spec(30), folder)
        assert (result.carried_over, result.new) == (0, 8)


def test_retry_replaces_the_rows_that_were_cut_short_and_no_others(stage):
    stage.here(spec(5))
    assert stage.here(spec(5)).new == 0
    assert stage.here(spec(5), retry=True).new == 4
    assert statuses(stage.out) == {"optimal": 4, "time_limit": 4}
    stage.cure()
    result = stage.here(spec(5), retry=True)
    assert (result.new, result.done, result.failed) == (4, 8, 0)
    assert statuses(stage.out) == {"optimal": 8}


def test_a_retry_that_fails_keeps_the_old_row(stage, monkeypatch):
    stage.here(spec(5))
    monkeypatch.setattr(scripted, "misbehave", lambda _: 1 / 0)
    result = stage.here(spec(5), retry=True)
    assert (result.new, result.done, result.failed) == (0, 8, 0)
    assert statuses(stage.out) == {"optimal": 4, "time_limit": 4}


def test_a_retry_killed_before_it_removes_old_rows_counts_only_the_new(stage, monkeypatch):
    stage.here(spec(5))
    stage.cure()
    with monkeypatch.context() as patch:
        patch.setattr(Editor, "remove_runs", lambda *_: None)
        stage.here(spec(5), retry=True)
    assert load(stage.out)["status"].tolist() == ["optimal"] * 8
    assert stage.here(spec(5), retry=True).new == 0
    assert statuses(stage.out) == {"optimal": 8}
