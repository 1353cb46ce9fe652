import os
import pickle
import signal
import subprocess
import sys
import time

import pyarrow as pa
import pytest

from edgero_dist import __version__
from edgero_dist.inputs.sources import Sources
from edgero_dist.results.schema import RUN_FILE_SCHEMA
from edgero_dist.sweep import supervisor
from edgero_dist.sweep.messages import Batch, Pace, Setup
from edgero_dist.sweep.supervisor import Supervisor
from tests.support import ROOT
from tests.sweep.scripted import WAIT
from tests.sweep.stage import SCRIPTED, wait_for


@pytest.fixture
def work(stage):
    made = {}

    def work(solves, version=__version__, batch_s=100, **settings):
        setup = Setup(stage.path.name, version, SCRIPTED, pickle.dumps(Sources()))
        seeds, methods = range(len(solves)), ["static"] * len(solves)
        batch = Batch(0, Pace(batch_s), settings, [], [], seeds, methods, solves)
        reports = list(made.setdefault(version, Supervisor(setup)).work(batch))
        assert [report.ended for report in reports] == [False] * (len(reports) - 1) + [True]
        encoded = [rows for report in reports for rows in report.encoded_rows.values()]
        batches = [pa.ipc.read_record_batch(rows, RUN_FILE_SCHEMA) for rows in encoded]
        statuses = [status for rows in batches for status in rows["status"].to_pylist()]
        return statuses + [failure for report in reports for failure in report.failures.values()]

    yield work
    for each in made.values():
        each.close()


def test_compiling_does_not_count_against_a_runs_allowance(work, monkeypatch):
    monkeypatch.setenv("COMPILE_S", "2.5")
    assert work([0], time_limit_s=2) == ["optimal"]


def test_a_slow_batch_hands_back_what_it_has_not_started(work):
    assert len(work([0, 1, 2], batch_s=0)) == 1


@pytest.mark.parametrize(("limit", "processes"), [(2**30, 1), (-(2**30), 2)])
def test_a_runner_serves_many_batches_until_it_has_grown(
    work, stage, monkeypatch, limit, processes
):
    monkeypatch.setattr(supervisor, "_LEAK_BYTES", limit)
    work([0])
    work([1])
    assert len({line.split()[0] for line in stage.lines("calls")}) == processes


def test_a_node_with_another_release_computes_nothing(work, stage):
    (failure,) = work([0], version="0.0.1")
    assert f"The driver has edgero 0.0.1 and this node {__version__}" in failure.message
    assert stage.lines("calls") == []


def test_a_run_that_was_suspended_with_its_supervisor_is_not_taken_for_hung(stage):
    script = "from tests.sweep.test_supervisor import wait_in_a_run; wait_in_a_run()"
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, start_new_session=True) as both:
        wait_for(lambda: stage.lines("waiting"))
        os.killpg(both.pid, signal.SIGSTOP)
        time.sleep(3.5)
        os.killpg(both.pid, signal.SIGCONT)
        time.sleep(0.4)
        stage.cure()
    assert both.returncode == 0


def wait_in_a_run():
    settings = {"cloud_delay_ms": WAIT, "time_limit_s": 3}
    setup = Setup("token", __version__, SCRIPTED, pickle.dumps(Sources()))
    report, *_ = Supervisor(setup).work(Batch(0, Pace(), settings, [], [], [0], ["static"], [0]))
    assert report.encoded_rows
