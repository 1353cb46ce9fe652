import pickle

import pytest

from edgero_dist import __version__
from edgero_dist.inputs.sources import Sources
from edgero_dist.sweep import supervisor
from edgero_dist.sweep.messages import Job, Setup
from edgero_dist.sweep.supervisor import Supervisor
from tests.sweep.stage import SCRIPTED


@pytest.fixture
def work(stage):
    made = {}

    def work(solves, version=__version__, **settings):
        setup = Setup(stage.path.name, version, SCRIPTED, pickle.dumps(Sources()), ("status",))
        jobs = [Job(str(n), settings, n, "static", solve) for n, solve in enumerate(solves)]
        reports = list(made.setdefault(version, Supervisor(setup)).work(0, jobs))
        assert [report.ended for report in reports] == [False] * (len(reports) - 1) + [True]
        return [outcome for report in reports for outcome, _ in report.outcomes]

    yield work
    for each in made.values():
        each.close()


def test_compiling_does_not_count_against_a_runs_allowance(work, monkeypatch):
    monkeypatch.setenv("COMPILE_S", "2.5")
    assert work([0], time_limit_s=2) == [("optimal",)]


def test_a_slow_batch_hands_back_what_it_has_not_started(work, monkeypatch):
    monkeypatch.setattr(supervisor, "SLICE_S", 0.0)
    assert len(work([0, 1, 2])) == 1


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
