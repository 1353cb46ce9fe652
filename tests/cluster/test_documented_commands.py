"""The page's commands on one cluster, in the order of its life: each test builds on the last."""

import math
import re
import shutil
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import edgero_dist
from edgero_dist.results.columns import COLUMNS
from edgero_dist.specs.spec import read_spec
from tests.cluster.hosts import HERE, wait_for
from tests.cluster.recipes import CLUSTER, documented
from tests.support import CASES

pytestmark = pytest.mark.cluster

CHECKOUT = "~/edgero"
RAY_RUNS = "grep -qs ^raylet /proc/[0-9]*/comm"
SPEC = """
methods: [deterministic, static, adaptive]
seeds: {seeds}
base: {{sites: sites.csv, demand: demand.csv, delays: delays.csv, test_scenarios: 20000}}
grid:
  uncertainty_budget: [1, 3]
  max_delay_ms: [12, 30]
"""
CASE = ["method", "uncertainty_budget", "max_delay_ms"]
ANSWERS = [name for name, column in COLUMNS.items() if column.group != "provenance"]


@dataclass
class UserStudy:
    """A user's folder of CSV files, and what `--serial` makes of its first two seeds."""

    folder: Path
    serial: pd.DataFrame

    def size(self, work_s):
        """Take enough seeds for that much work, so that a fast machine cannot finish too soon."""
        last = self.serial[self.serial.seed == 1]
        self.write(self.folder, 2 + math.ceil(work_s / (last.solve_s + last.evaluate_s).sum()))

    @staticmethod
    def write(folder, seeds):
        (folder / "spec.yaml").write_text(SPEC.format(seeds=seeds))

    def check(self, results):
        """Assert that every run is there once and right; return the rows."""
        rows = pd.read_parquet(results / "runs")
        wanted = [run.run_id for run in read_spec(self.folder / "spec.yaml").study.runs()]
        assert sorted(rows.run_id) == sorted(wanted)
        assert not list(results.glob("failures/**/*.parquet"))
        rows = edgero_dist.load(results)
        pd.testing.assert_frame_equal(_answers(rows[rows.seed < 2]), _answers(self.serial))
        # With every input in a file, a seed changes only the test scenarios.
        both = rows.merge(self.serial[self.serial.seed == 0], on=CASE)
        assert list(both.objective_x) == pytest.approx(
            list(both.objective_y), rel=2e-4, nan_ok=True
        )
        return rows


def _answers(rows):
    return rows.sort_values("run_id", ignore_index=True)[ANSWERS]


@pytest.fixture(scope="module")
def cluster(hosts):
    laptop, head = hosts["laptop"], hosts["head"]
    (commands,) = documented("Start a cluster")
    laptop.run(commands, CHECKOUT)
    return laptop, head


@pytest.fixture(scope="module")
def study(hosts, tmp_path_factory):
    folder = hosts["laptop"].home / "edgero" / "study"
    shutil.copytree(CASES / "tight-delay", folder, ignore=shutil.ignore_patterns("*.json"))
    UserStudy.write(folder, 2)
    out = tmp_path_factory.mktemp("serial") / "results"
    edgero_dist.run(folder / "spec.yaml", out, serial=True, progress=False)
    return UserStudy(folder, edgero_dist.load(out))


def fetch(laptop, head):
    """Bring the results home, and clear the way for the next sweep."""
    results = laptop.home / "edgero" / "results" / "study"
    shutil.rmtree(results, ignore_errors=True)
    (commands,) = documented("Watch and fetch results")
    laptop.run(commands, CHECKOUT)
    shutil.rmtree(head.home / "results")
    return results


def hosts_in(results):
    parts = list(results.glob("runs/*/*.parquet"))
    return set(pd.read_parquet(parts, columns=["host"]).host) if parts else set()


def freeze_in_a_batch(host):
    """Make sure that the host holds runs: one that dies between two batches loses none."""
    looks = deque(maxlen=10)  # Over several looks, as its last answer may still be under way.

    def is_stuck():
        for runner in host.processes("edgero_dist.sweep.runner"):
            runner.suspend()
        looks.append(bool(host.processes("ray::_solve_batch")))
        return sum(looks) == looks.maxlen

    wait_for(is_stuck, "a batch to reach the frozen worker")


def test_ray_submit_completes_a_sweep_on_both_workers(hosts, cluster, study):
    laptop, head = cluster
    wait_for(lambda: head.succeeds("ray status | grep '/2.0 CPU'"), "both workers to join")
    study.size(work_s=4)
    (commands,) = documented("ray submit")
    laptop.run(commands, CHECKOUT)
    assert set(study.check(fetch(laptop, head)).host) == {"worker1", "worker2"}
    for name in ("worker1", "worker2"):
        assert not hosts[name].succeeds("find / -xdev -name demand.csv | grep .")


def test_ray_job_submit_loses_nothing_when_a_worker_host_dies(hosts, cluster, study):
    laptop, head = cluster
    tunnel, submit = documented("ray job submit")
    laptop.start(tunnel, CHECKOUT)
    wait_for(lambda: laptop.succeeds("echo > /dev/tcp/127.0.0.1/8265"), "the tunnel")

    study.size(work_s=70)  # The survivor works while Ray is still noticing the loss.
    job = laptop.start(submit, CHECKOUT)
    results = head.home / "results" / "study"
    wait_for(lambda: job.has_ended or len(hosts_in(results)) == 2, "rows from both workers")
    assert not job.has_ended, job.output
    assert hosts["worker2"].unroutable_attempts() == 0
    freeze_in_a_batch(hosts["worker2"])
    hosts["worker2"].pull_the_plug()

    assert "Its runs are handed out again" in job.finish()
    rows = study.check(fetch(laptop, head))
    assert set(rows.host) == {"worker1", "worker2"}
    # Only the lost batch may wait for Ray to give the host up.
    after_a_pause = rows.finished_at.sort_values().diff().gt(pd.Timedelta("45s")).cummax()
    assert after_a_pause.mean() < 0.25


def test_a_job_refuses_a_folder_that_would_vanish(cluster, study):
    laptop, _ = cluster
    _, submit = documented("ray job submit")
    job = laptop.start(re.sub(r"--out \S+", "--out results", submit), CHECKOUT)
    wait_for(lambda: job.has_ended, "the job")
    assert job.process.returncode != 0
    assert "would vanish" in job.output


def test_ray_down_stops_the_head(hosts, cluster):
    laptop, head = cluster
    assert head.succeeds(RAY_RUNS) and hosts["worker1"].succeeds(RAY_RUNS)
    (commands,) = documented("Stop the cluster")
    laptop.run(commands, CHECKOUT)
    wait_for(lambda: not head.succeeds(RAY_RUNS), "the head's Ray to stop")


def test_the_slurm_script_spreads_a_sweep_over_its_nodes(hosts, cluster, study):
    laptop, head = cluster
    hosts["worker2"].shut_down()
    hosts["worker2"].boot()
    hosts["worker2"].plug_into(laptop)
    head.run("ip neighbour flush all")
    names = head.root / "etc" / "hosts"  # As Debian has it.
    names.write_text(names.read_text().replace(f"{head.address} head", "127.0.1.1 head"))
    study.size(work_s=8)
    shutil.copytree(study.folder, head.home / "job" / "study")
    shutil.copytree(CLUSTER, head.home / "job" / "cluster")
    (commands,) = documented("SLURM")
    head.run((HERE / "slurm_stand_ins.sh").read_text() + commands, "~/job")
    assert set(study.check(head.home / "job" / "results" / "study").host) == {"head", "worker2"}


def test_a_worker_stops_after_its_head(hosts, cluster):
    wait_for(lambda: not hosts["worker1"].succeeds(RAY_RUNS), "the worker's Ray to stop")


def test_nothing_tried_to_leave_the_test_network(hosts, cluster):
    alive = [host for host in hosts.values() if host.is_up]
    assert {host.name: host.unroutable_attempts() for host in alive} == {h.name: 0 for h in alive}
