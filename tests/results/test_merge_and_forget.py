import itertools
import shutil
from dataclasses import replace
from functools import cache

import pandas as pd
import pyarrow.parquet as pq
import pytest

from edgero_dist.errors import InputError
from edgero_dist.results import merging, s3
from edgero_dist.results.disk import Disk
from edgero_dist.results.folder import Folder
from edgero_dist.results.forgetting import forget
from edgero_dist.results.merging import merge
from edgero_dist.results.reader import load, read_study
from edgero_dist.results.s3 import Bucket
from edgero_dist.results.writer import Writer, write_results
from tests.analysis.folders import command
from tests.results.made_up import rows_for, study_of
from tests.results.test_format_1 import RELEASED

pytestmark = pytest.mark.usefixtures("no_timers")


def store(folder, seeds=(0, 1), budgets=(1, 2), base=None, **columns):
    study = study_of(budgets, seeds, **base or {})
    write_results(folder, study, rows_for(study, **{"status": "optimal"} | columns))
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_merge_holds_each_run_once_under_a_spec_that_covers_them(tmp_path):
    a, c, out = store(tmp_path / "a"), store(tmp_path / "c", (1, 2)), tmp_path / "out"
    before = contents(a) | contents(c)
    printed = command("merge", a, c, a, "--out", out).stdout
    assert f"Took 8 runs from {a}.\nTook 4 runs from {c}.\n4 runs had several rows" in printed
    assert "they agree" in printed and "differ in seeds" in printed and "holds 12 runs" in printed
    assert read_study(out).seeds == (0, 1, 2)
    assert len(pd.read_parquet(out / "runs")) == load(out)["run_id"].nunique() == 12
    assert contents(a) | contents(c) == before

    merged = contents(out)
    assert "Took" not in command("merge", c, a, "--out", out).stdout
    assert contents(out) == merged


def test_shards_of_a_grid_by_seed_and_by_value_make_one_study(tmp_path):
    shards = itertools.product([(0,), (1,)], [(1,), (2, 3)])
    folders = [store(tmp_path / str(n), *shard) for n, shard in enumerate(shards)]
    assert merge(folders, tmp_path / "out", print).is_one_study
    assert read_study(tmp_path / "out").run_count == len(load(tmp_path / "out")) == 12


def test_specs_with_no_union_are_all_kept_and_the_user_is_told(tmp_path):
    a, c = store(tmp_path / "a"), store(tmp_path / "c", (5,), base={"min_sites": 3})
    printed = command("merge", a, c, "--out", a).stdout
    assert "differ in seeds, min_sites" in printed and "--all" in printed
    assert (len(load(a)), len(load(a, all_specs=True))) == (4, 12)


def test_rows_that_disagree_are_shown_and_a_proven_one_wins(tmp_path):
    a = store(tmp_path / "a", status="time_limit", objective=9.0, versions="edgero 0.1.0, x 1")
    c = store(tmp_path / "c", (1,))
    printed = command("merge", c, "--out", a).stdout
    assert "4 of them differ" in printed and f"kept:     optimal, objective 2 ({c}" in printed
    assert f"left out: time_limit, objective 9 ({a}, by edgero 0.1.0)" in printed
    rows = pd.read_parquet(a / "runs")
    assert sorted(zip(rows["seed"], rows["status"], strict=True)) == (
        [(0, "time_limit")] * 4 + [(1, "optimal")] * 4
    )


def test_a_merge_of_the_first_release_has_todays_columns_and_its_failures(tmp_path):
    merge([RELEASED / "results"], tmp_path, print)
    pd.testing.assert_frame_equal(load(tmp_path), load(RELEASED / "results"))
    assert set(pd.read_parquet(tmp_path / "runs")) == set(load(tmp_path))
    assert list(load(tmp_path, "failures", all_specs=True)["cause"]) == ["hang"]


def test_a_merge_refuses_bad_folders_before_it_makes_anything(tmp_path):
    a = store(tmp_path / "a")
    with pytest.raises(InputError, match="not a results folder"):
        merge([a, tmp_path / "typo"], tmp_path / "out", print)
    with pytest.raises(InputError, match="inside"):
        merge([a], a / "runs" / "out", print)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize(
    ("where", "left"),
    [
        (["seed=1"], 4),
        (["seed=1", "method=static"], 6),
        (["budget=0.3", "budget=2", "seed=0"], 4),
        (["max_delay_ms=null", "status=optimal"], 0),
        (["version=0.1.0"], 0),
        (["version=highspy 1.16"], 0),
        (["version=0.1"], 8),
        (["objective=3"], 6),
    ],
)
def test_forget_shows_first_and_removes_just_what_matches(tmp_path, where, left):
    store(tmp_path, budgets=(0.1 + 0.2, 2), versions="edgero 0.1.0, highspy 1.16")
    arguments = [word for each in where for word in ("--where", each)]
    before = contents(tmp_path)
    shown = command("forget", tmp_path, *arguments).stdout
    assert (f"would remove {8 - left} of 8" if left < 8 else "include: edgero 0.1.0") in shown
    assert contents(tmp_path) == before
    command("forget", tmp_path, *arguments, "--yes")
    assert len(load(tmp_path)) == left


@pytest.mark.parametrize(
    ("where", "complaint"),
    [
        ([], "Say which runs"),
        (["--where", "seed"], "NAME=VALUE"),
        (["--where", "sede=1"], "Did you mean 'seed'"),
        (["--where", "site_names=a"], "cannot be chosen"),
        (["--where", "seed=1.5"], "whole number"),
        (["--where", f"seed={10**30}"], "whole number"),
        (["--where", "objective=.inf"], "must be a number"),
        (["--where", "budget=cheap"], "budget is 'cheap'"),
    ],
)
def test_forget_refuses_an_unclear_choice(tmp_path, where, complaint):
    with pytest.raises(InputError, match=complaint):
        command("forget", store(tmp_path), *where, "--yes")
    assert len(load(tmp_path)) == 8


def test_forget_counts_a_run_once_though_two_files_hold_it(tmp_path):
    a = store(tmp_path / "a")
    shutil.copytree(store(tmp_path / "c", (1, 2)), a, dirs_exist_ok=True)
    printed = command("forget", a, "--where", "seed=1", "--yes").stdout
    assert "Removed 4 of 12 stored runs, and 4 rows that repeated a run." in printed
    assert printed.split()[3:9] == ["adaptive", "optimal", "2", "static", "optimal", "2"]
    assert sorted(pd.read_parquet(a / "runs")["seed"]) == [0] * 4 + [2] * 4


@pytest.mark.parametrize(
    ("status", "said", "left"),
    [("optimal", "4 of 4 stored runs", 0), ("time_limit", "0 of 4 stored runs", 4)],
)
def test_a_run_is_forgotten_by_the_row_that_counts_and_no_copy_takes_its_place(
    tmp_path, status, said, left
):
    a = store(tmp_path / "a", (0,))
    shutil.copytree(store(tmp_path / "c", (0,), status="time_limit"), a, dirs_exist_ok=True)
    assert said in command("forget", a, "--where", f"status={status}", "--yes").stdout
    assert load(a)["status"].tolist() == ["optimal"] * left


def test_a_merge_keeps_a_row_whose_better_copy_vanishes_before_it_is_taken(tmp_path, monkeypatch):
    a, c = store(tmp_path / "a", status="time_limit"), store(tmp_path / "c")
    monkeypatch.setattr(merging, "add_earlier_specs", lambda *_: shutil.rmtree(c / "runs"))
    merge([c], a, print)
    assert len(load(a)) == 8


def test_a_forgotten_run_does_not_come_back_as_failed(tmp_path):
    study = study_of()
    write_results(tmp_path, study, [], rows_for(study, cause="hang"))
    store(tmp_path, (0,))
    write_results(tmp_path, study, [])
    forget(Folder.open(tmp_path), {"status": ["optimal"]}, print)
    assert load(tmp_path, "failures")["seed"].tolist() == [1] * 4


def test_forget_keeps_a_released_files_own_columns(tmp_path):
    folder = shutil.copytree(RELEASED / "results", tmp_path / "copy")
    schemas = {file: pq.read_schema(file) for file in folder.glob("runs/*/*")}
    command("forget", folder, "--where", "version=0.1.0", "--where", "budget=0.01", "--yes")
    assert {file: pq.read_schema(file) for file in folder.glob("runs/*/*")} == schemas
    kept = load(RELEASED / "results").query("budget == 100").reset_index(drop=True)
    pd.testing.assert_frame_equal(load(folder), kept, check_dtype=False)


def test_neither_touches_a_folder_that_a_sweep_holds(tmp_path):
    a, c = store(tmp_path / "a"), store(tmp_path / "c", (2,))
    with Writer(a, study_of()):
        for arguments in (["merge", c, "--out", a], ["forget", a, "--where", "seed=0", "--yes"]):
            with pytest.raises(InputError, match="Another sweep"):
                command(*arguments)
    assert len(load(a, all_specs=True)) == 8


class Killed(BaseException):
    pass


@pytest.mark.parametrize("storage", [Disk, Bucket])
@pytest.mark.parametrize("action", ["merge", "forget"])
def test_a_kill_at_any_step_loses_no_other_row_and_doing_it_again_finishes(
    tmp_path, monkeypatch, request, storage, action
):
    """From the fatal step on, no change reaches the storage, as if the process had died."""
    root = tmp_path
    if storage is Bucket:
        request.getfixturevalue("bucket")
        monkeypatch.setattr(s3, "_connect", cache(s3._connect))  # A client is slow to make.
        root = "s3://results"
    first, other = tmp_path / "first", tmp_path / "other"
    for folder, seeds, status in ((first, (0, 1), "time_limit"), (other, (1, 2), "optimal")):
        study = replace(study_of(range(4), seeds), methods=("static",))
        write_results(folder, study, rows_for(study, status=status))
    steps_left = [0]

    def mortal(change):
        def step(*arguments):
            steps_left[0] -= "/claims/" not in arguments[-1 if change.__name__ != "write" else 1]
            if steps_left[0] < 0:
                raise Killed
            return change(*arguments)

        return step

    def act(out):
        if action == "merge":
            merge([other], out, print)
        else:
            forget(Folder.open(out), {"seed": [1]}, print)

    for fatal in itertools.count():
        out = Folder(f"{root}/{fatal}")
        for path, data in contents(first).items():
            out.write(path.relative_to(first).as_posix(), data)
        steps_left[0] = fatal
        with monkeypatch.context() as patch, pytest.raises(Killed):
            for name in ("write", "stage", "move", "delete"):
                patch.setattr(storage, name, mortal(getattr(storage, name)))
            act(out.location)
            raise Killed
        rows = load(out.location, columns=["run_id", "seed"])
        assert rows["run_id"].is_unique
        assert (rows["seed"] == 0).sum() == 4
        assert action == "forget" or (rows["seed"] == 1).sum() == 4

        act(out.location)
        rows = load(out.location, columns=["seed", "status"])
        expected = {(0, "time_limit"): 4}
        expected |= {(1, "optimal"): 4, (2, "optimal"): 4} if action == "merge" else {}
        assert rows.value_counts().to_dict() == expected
        if steps_left[0] >= 0:
            break
    assert fatal >= 2
