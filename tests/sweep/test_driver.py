import os
import shutil
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from edgero_dist import InputError, load, run
from edgero_dist.errors import InputWarning
from edgero_dist.inputs.sources import Sources
from edgero_dist.results.writer import write_results
from edgero_dist.specs.spec import read_spec
from edgero_dist.specs.study import Axis, Study
from edgero_dist.sweep import dispatch, driver, pools
from edgero_dist.sweep.messages import PoolSize
from tests.analysis.folders import command
from tests.results.made_up import rows_for
from tests.sweep import scripted
from tests.sweep.scripted import PLAIN, RAISE
from tests.sweep.stage import spec_of


def stored_files(folder):
    return {path: path.read_bytes() for path in folder.glob("runs/*/*")}


def test_more_seeds_values_and_methods_run_only_what_is_new(stage):
    steps = [
        (spec_of([PLAIN], budgets=2), 2),
        (spec_of([PLAIN], budgets=2), 0),
        (spec_of([PLAIN], budgets=2, seeds=2), 2),
        (spec_of([PLAIN], budgets=3, seeds=2), 2),
        (spec_of([PLAIN], budgets=3, seeds=2, methods=["adaptive", "static"]), 6),
        (spec_of([PLAIN], budgets=3, base={"min_sites": 2}), 0),  # That is the default.
        (spec_of([PLAIN], budgets=3, base={"min_sites": 1}), 3),
    ]
    for spec, new in steps:
        files, calls = stored_files(stage.out), len(stage.lines("calls"))
        result = stage.here(spec)
        assert result.new == new == len(stage.lines("calls")) - calls
        assert result.done == result.total == len(load(stage.out))
        assert files.items() <= stored_files(stage.out).items()
    assert load(stage.out, all_specs=True)["run_id"].nunique() == 15


def test_a_folder_copied_over_another_neither_repeats_nor_skips_a_run(stage):
    def spec(seeds):
        return spec_of([PLAIN], budgets=2, methods=["static", "adaptive"], seeds=seeds)

    stage.here(spec([0, 1]))
    stage.here(spec([1, 2]), stage.path / "other")
    shutil.copytree(stage.path / "other", stage.out, dirs_exist_ok=True)
    assert len(load(stage.out, all_specs=True)) == 12
    assert len(load(stage.out, "scenarios", all_specs=True)) == 12 * 3
    assert "8 of 8 runs done" in command("status", stage.out).stdout

    result = stage.here(spec([0, 1, 2, 3]))

    assert (result.done, result.new) == (16, 4)
    wanted = [run.run_id for run in read_spec(spec([0, 1, 2, 3])).study.runs()]
    assert sorted(pd.read_parquet(stage.out / "runs")["run_id"]) == sorted(wanted)


def test_runs_stored_with_rounding_errors_in_their_values_are_not_solved_again(stage):
    errors = np.linspace(0.1, 0.5, 5)
    assert errors[2] != 0.3
    axis = Axis(("forecast_error",), [(error,) for error in errors.tolist()])
    released = Study("old", ("static",), (0,), {"budget": 0.1 + 0.7}, (axis,))
    write_results(stage.out, released, rows_for(released, status="optimal"))
    for values in (errors.tolist(), [0.1, 0.2, 0.3, 0.4, 0.5]):
        grid = {"forecast_error": [*values, 0.6]}
        exclude = [{"forecast_error": 0.2}]
        spec = {"methods": ["static"], "base": {"budget": 0.8}, "grid": grid, "exclude": exclude}
        assert stage.here(spec).done == 5
    assert len(stage.lines("calls")) == 1 and len(load(stage.out, all_specs=True)) == 6


def test_a_full_temporary_folder_is_named_before_ray_starts(stage, monkeypatch):
    usage = shutil.disk_usage(stage.path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=4096))
    with pytest.raises(InputError, match=r"temporary folder /\S+ is full: it has 4 kB.*TMPDIR"):
        run(spec_of([PLAIN]), stage.out)


def test_warnings_reach_a_python_caller_even_without_progress(stage):
    with pytest.warns(InputWarning, match="repeat an earlier one"):
        run(
            {"methods": ["static"], "grid": {"budget": [9, 9]}},
            stage.out,
            serial=True,
            progress=False,
        )


def test_a_renamed_file_is_the_same_input(stage):
    for name, new in (("a.csv", 1), ("b.csv", 0)):
        (stage.path / name).write_text("name,forecast\nx,10\n")
        assert stage.here(spec_of([PLAIN], base={"demand": str(stage.path / name)})).new == new
    assert load(stage.out)["input_digest"].notna().all()


def test_a_sweep_whose_first_runs_all_fail_stops_early_and_a_resume_gets_past_them(stage, capsys):
    spec = spec_of([RAISE, PLAIN], budgets=30)
    result = stage.here(spec)
    assert (result.done, result.failed, result.remaining) == (0, dispatch.HOPELESS_SOLVES, 40)
    shown = capsys.readouterr().err
    assert "Stopping early" in shown and r"[red]on cue\x1b[2J" in shown

    result = stage.here(spec, progress=False)
    assert (result.done, result.failed, result.remaining) == (30, 30, 0)
    assert capsys.readouterr() == ("", "A library's chatter\n" * 60)


def test_with_nothing_to_do_ray_is_not_started(stage, monkeypatch):
    stage.here(spec_of([PLAIN]))
    monkeypatch.setattr(driver, "RayPool", None)
    assert run(spec_of([PLAIN]), stage.out).new == 0


def test_a_sweep_runs_outside_the_main_thread(stage):
    with ThreadPoolExecutor() as pool:
        assert pool.submit(stage.here, spec_of([PLAIN])).result().done == 1


def test_the_callers_handler_gets_the_signal_once_rows_are_stored(stage, monkeypatch):
    seen = []

    def handler(*_):
        seen.append(stage.visible())

    def terminate(trouble):
        if trouble == 103:
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(scripted, "misbehave", terminate)
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            stage.here(spec_of(range(100, 106)))
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    assert seen == [3]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 1.5}, "whole number"),
        ({"serial": True, "workers": 2}, "--workers"),
        ({"serial": True, "address": "auto"}, "--address"),
        ({"address": "ray://127.0.0.1:10001"}, "ray job submit"),
        ({"address": "127.0.0.1"}, "HOST:PORT"),
        ({"address": ""}, "HOST:PORT"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(tmp_path, options, complaint):
    with pytest.raises(InputError, match=complaint):
        run({}, tmp_path / "out", **options)
    assert os.listdir(tmp_path) == []


def test_an_address_where_nothing_answers_is_refused(tmp_path):
    with socket.socket() as unheard, pytest.raises(InputError, match="No Ray cluster answers"):
        unheard.bind(("127.0.0.1", 0))
        run({}, tmp_path, address=f"127.0.0.1:{unheard.getsockname()[1]}")


def test_a_folder_that_would_vanish_with_a_job_is_refused(stage, monkeypatch):
    unpacked = stage.path / "session/runtime_resources/working_dir_files/_ray_pkg_1"
    with pytest.raises(InputError, match="would vanish"):
        stage.here({}, unpacked / "out")
    monkeypatch.chdir(stage.path)
    monkeypatch.setenv("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}")
    with pytest.raises(InputError, match="would vanish"):
        stage.here({}, "out")
    assert os.listdir(stage.path) == []
    assert stage.here({}, stage.path / "out").done == 4


@pytest.mark.parametrize(("cpus", "workers"), [(0, None), (64, None), (64, 5)])
def test_more_is_asked_of_a_cluster_than_it_has_unless_workers_are_limited(
    monkeypatch, cpus, workers
):
    class Cluster:
        def __init__(self, *_, **__):
            self.send = self.receive = lambda _: PoolSize(cpus)

    monkeypatch.setattr(pools, "Child", Cluster)
    pool = pools.RayPool("unused", Sources(), "auto", workers, print)
    pool.poll()
    assert pool.slots == workers if workers else cpus < pool.slots <= 3 * cpus + 10
