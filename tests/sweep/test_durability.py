"""Real drivers, Ray instances and signals."""

import os
import random
import signal
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest

from edgero_dist.results.reader import load
from tests.support import edgero
from tests.sweep import scripted
from tests.sweep.scripted import PLAIN, WAIT
from tests.sweep.stage import rows_of, spec_of, wait_for


@pytest.mark.slow
def test_each_kind_of_bad_run_is_recorded_alone_and_tried_again_on_resume(stage):
    causes = {
        scripted.RAISE: "error",
        scripted.SEGFAULT: "crash",
        scripted.HANG: "hang",
        scripted.ALLOCATE: "memory",
        scripted.SIGKILL: "memory",
        scripted.KILL_WORKER: "lost",
    }
    # Plain runs on both sides put each bad one inside a batch.
    plain = iter(range(100, 1000))
    delays = [next(plain) for _ in range(40)]
    for trouble in [*causes, scripted.KILL_WORKER_ONCE, scripted.COMPILE]:
        delays += [trouble, *(next(plain) for _ in range(40))]
    limits = [1 if delay in (scripted.HANG, scripted.COMPILE) else 200 for delay in delays]
    spec = {"methods": ["static"], "zip": {"cloud_delay_ms": delays, "time_limit_s": limits}}

    assert stage.finish(spec, "--workers", "2", COMPILE_S="2") == 1

    failures = load(stage.out, "failures").set_index("cloud_delay_ms")
    assert failures["cause"].to_dict() == causes
    for trouble in (scripted.RAISE, scripted.SEGFAULT, scripted.HANG):
        assert "in misbehave" in failures["traceback"][trouble]
    assert "Segmentation fault" in failures["message"][scripted.SEGFAULT]
    rows = load(stage.out)
    assert sorted(rows["cloud_delay_ms"]) == sorted(set(delays) - set(causes))
    assert set(rows["versions"]) == {"threads=1"}
    assert len(stage.lines("compilations")) == 1
    assert stage.text("stderr").count("Failed (") == len(causes)
    assert "chatter" not in stage.text("stdout") + stage.text("stderr")
    assert stage.survivors() == []

    stage.cure()
    result = stage.here(spec)
    assert (result.new, result.done, result.failed) == (len(causes), len(delays), 0)
    assert load(stage.out, "failures").empty


@pytest.mark.parametrize(
    ("number", "options"),
    [
        (signal.SIGINT, ("--workers", "1")),
        (signal.SIGTERM, ("--workers", "1")),
        (signal.SIGINT, ("--serial",)),
        (signal.SIGTERM, ("--serial",)),
    ],
)
@pytest.mark.slow
def test_a_signal_stores_what_finished_and_leaves_no_process(stage, number, options):
    driver = stage.start(spec_of([*range(100, 130), WAIT]), *options)
    wait_for(lambda: stage.lines("waiting"))
    finished = len(stage.lines("calls")) - 1
    assert (len(stage.survivors()) > 4) == ("--workers" in options)

    os.killpg(driver.pid, number)

    assert driver.wait(120) == 130
    assert stage.survivors() == []
    assert stage.visible() == finished > 0
    assert load(stage.out, "failures").empty
    assert "Traceback" not in stage.text("stderr")
    assert list((stage.out / "claims").iterdir()) == []


def test_a_sweep_is_readable_and_exclusive_mid_run_and_resumes_after_sigkill(stage):
    spec = spec_of([*range(100, 300), WAIT, *range(300, 400)])
    driver = stage.start(spec, "--workers", "1")
    wait_for(lambda: stage.lines("waiting"))
    # These include the rows that share a batch with the run that never ends.
    finished = len(stage.lines("calls")) - 1
    wait_for(lambda: stage.visible() == finished)

    status = edgero("status", stage.out).stdout
    assert f"{finished} of 301 runs done" in status and f"process {driver.pid}" in status
    wait_for(lambda: "Time left: about" in edgero("status", stage.out).stdout)
    second = edgero("run", stage.path / "spec.json", "--out", stage.out, "--serial")
    assert second.returncode == 2 and f"process {driver.pid}" in second.stderr
    wait_for(lambda: "of 301 runs done" in stage.text("stderr"))
    assert "\x1b" not in stage.text("stderr")
    scratch = Path(psutil.Process(driver.pid).children()[0].cwd())

    driver.kill()

    wait_for(lambda: not stage.survivors())
    assert not scratch.exists()
    assert "Not running" in edgero("status", stage.out).stdout
    stage.cure()
    assert stage.here(spec).new == 301 - finished
    stage.here(spec, stage.path / "whole")
    pd.testing.assert_frame_equal(rows_of(stage.out), rows_of(stage.path / "whole"))


@pytest.mark.slow
def test_sigkill_at_any_moment_loses_no_visible_row_and_repeats_none(stage):
    spec = spec_of(range(100, 200), budgets=10, methods=("static", "adaptive"))
    moments = random.Random(0)
    seen = set()
    for _ in range(4):
        calls = len(stage.lines("calls"))
        driver = stage.start(spec, "--serial", RUN_S="0.01")
        wait_for(lambda calls=calls: len(stage.lines("calls")) > calls)
        deadline = time.monotonic() + moments.uniform(0.9, 1.4)  # Around the first publication.
        while time.monotonic() < deadline:
            if any(stage.out.glob("runs/*/*")):
                ids = list(pd.read_parquet(stage.out / "runs", columns=["run_id"])["run_id"])
                assert len(ids) == len(set(ids)) and seen <= set(ids)
                seen = set(ids)
            time.sleep(0.05)
        driver.kill()
        assert driver.wait() == -signal.SIGKILL

    stored = stage.visible()
    assert stage.here(spec).new == 2000 - stored <= 2000 - len(seen)
    stage.here(spec, stage.path / "whole")
    pd.testing.assert_frame_equal(rows_of(stage.out), rows_of(stage.path / "whole"))


@pytest.mark.slow
def test_editing_a_file_mid_run_changes_nothing_even_for_a_worker_that_starts_later(stage):
    demand = stage.path / "demand.csv"
    demand.write_text("name,forecast\na,10\nb,20\n")
    spec = spec_of([WAIT, PLAIN], budgets=3, base={"demand": str(demand)})
    driver = stage.start(spec, "--workers", "1")
    (runner,) = wait_for(lambda: stage.lines("waiting"))

    demand.write_text("name,forecast\na,1000\nb,2000\n")
    psutil.Process(int(runner)).parent().kill()
    wait_for(lambda: len(stage.lines("waiting")) == 2)
    stage.cure()

    assert driver.wait(240) == 0
    assert list(load(stage.out)["payment"]) == [30] * 6
    assert stage.here(spec).new == 6
    assert list(load(stage.out)["payment"]) == [3000] * 6
    assert Counter(load(stage.out, all_specs=True)["payment"]) == {30: 6, 3000: 6}


@pytest.mark.slow
def test_the_death_of_ray_itself_ends_the_sweep_with_its_rows_stored(stage):
    prompt = {"RAY_health_check_initial_delay_ms": "0", "RAY_health_check_period_ms": "200"}
    driver = stage.start(spec_of([PLAIN, WAIT]), "--workers", "1", **prompt)
    wait_for(lambda: stage.lines("waiting") and stage.visible())
    for process in psutil.Process(driver.pid).children(recursive=True):
        with suppress(psutil.Error):
            if process.name() == "raylet":
                process.kill()
    assert driver.wait(240) == 1
    assert "Ray stopped" in stage.text("stderr") and "1 of 2 runs done" in stage.text("stdout")
    wait_for(lambda: not stage.survivors())
