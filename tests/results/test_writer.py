import itertools
import os
import shutil
import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest

from edgero_dist.errors import InputError
from edgero_dist.methods.registry import DEFAULT_METHODS
from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.reader import load, read_study
from edgero_dist.results.writer import Writer, wait_before_publishing, write_results
from tests.offline import in_namespace
from tests.results.made_up import rows_for, study_of
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("no_timers")

KILLED_AT_A_STEP = """
import itertools, os, signal, sys
import pandas  # Once, rather than in each child.
from edgero_dist.results import claim, writer
from tests.results.made_up import rows_for, study_of

writer.wait_before_publishing, claim.RENEWAL_S = lambda _: 1e6, 1e6
for last in itertools.count():
    if (child := os.fork()) == 0:
        steps = itertools.count()
        def strike(event, _):
            touches = event in ("open", "os.mkdir", "os.rename", "os.remove")
            if touches and sys.argv[1] in str(_[0]) and next(steps) == last:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(strike)
        writer.write_results(f"{sys.argv[1]}/{last}", study_of(), rows_for(study_of()))
        os._exit(0)
    if (status := os.waitpid(child, 0)[1]) != signal.SIGKILL:
        sys.exit(status and 1)
"""


def test_pandas_duckdb_and_polars_read_the_folder_mid_run_with_default_settings(tmp_path):
    study = study_of()
    rows = rows_for(study)
    with Writer(tmp_path, study) as writer:
        for row in rows[:4]:  # In these files nearly every column is null throughout.
            writer.add(row | {"mean_cost": float("nan"), "upper_bounds": [float("nan"), 1.0]})
        writer.publish()
        for row in rows[4:6]:
            writer.add(row | {"mean_cost": 3.0, "robust": True, "site_names": ["007"]})
        writer.add_failure(rows[6] | {"cause": "error"})
        writer.publish()
        (tmp_path / ".staging" / "edgero-torn.rows").write_bytes(b"PAR1")

        frames = [
            pd.read_parquet(tmp_path / "runs"),
            duckdb.sql(f"from '{tmp_path}/runs/*/*.parquet'").df(),
            pl.read_parquet(tmp_path / "runs").to_pandas(),
        ]
        mean = duckdb.sql(f"select avg(mean_cost) from '{tmp_path}/runs/**/*.parquet'").fetchall()
    for frame in frames:
        assert set(frame.columns) == set(COLUMNS)
        assert dict(zip(frame["run_id"], frame["method"], strict=True)) == {
            row["run_id"]: row["method"] for row in rows[:6]
        }
    assert mean == [(3.0,)]
    bounds = pl.read_parquet(tmp_path / "runs")["upper_bounds"].drop_nulls().to_list()
    assert bounds == [[None, 1.0]] * 4


def test_sigkill_at_every_step_on_disk_leaves_a_folder_that_resumes(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_AT_A_STEP, tmp_path], cwd=ROOT, check=True)
    study, counts = study_of(), set()
    rows = rows_for(study)
    for step in range(max(int(name) for name in os.listdir(tmp_path)) + 1):
        folder = tmp_path / str(step)
        with Writer(folder, study) as writer:
            stored = set(load(folder, columns=["run_id"])["run_id"])
            counts.add(len(stored))
            assert not list(folder.glob(".staging/*.rows"))
            for row in rows:
                if row["run_id"] not in stored:
                    writer.add(row)
        found = pd.read_parquet(folder / "runs", columns=["run_id"])["run_id"]
        assert sorted(found) == sorted(row["run_id"] for row in rows)
    assert counts == {0, 4, 8}


def test_ten_hours_leave_thousands_of_files_and_no_row_waits_a_minute():
    clock = itertools.accumulate(itertools.count(), lambda t, _: t + wait_before_publishing(t))
    moments = list(itertools.takewhile(lambda moment: moment < 36_000, clock))
    assert len(moments) * (len(DEFAULT_METHODS) + 1) < 5000
    assert max(later - earlier for earlier, later in itertools.pairwise(moments)) < 50
    assert moments[3] < 5


def test_heavy_rows_go_to_disk_in_groups_but_into_one_file(tmp_path):
    study = study_of(seeds=60)
    rows = rows_for(study, scenario_costs=[1.0] * 10_000)
    with Writer(tmp_path, study) as writer:
        for row in rows:
            writer.add(row)
    (file,) = tmp_path.glob("runs/method=static/*")
    assert pq.ParquetFile(file).num_row_groups == 2
    assert len(load(tmp_path, "scenarios", columns=["seed"])) == len(rows) * 10_000


def test_a_spec_is_stored_again_only_when_it_differs_from_the_latest(tmp_path):
    for seeds in (1, 1, 2, 1):
        write_results(tmp_path, study_of(seeds=seeds), [])
    assert len(os.listdir(tmp_path / "specs")) == 3
    assert len(read_study(tmp_path).seeds) == 1


@pytest.mark.slow
@in_namespace
def test_a_full_or_read_only_disk_gives_a_clear_error_and_spoils_nothing(tmp_path):
    def mount(options):
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "tmpfs", tmp_path], check=True)

    def sweep(seeds):
        (spec := tmp_path.parent / "spec.yaml").write_text(f"methods: [static]\nseeds: {seeds}")
        command = [sys.executable, "-m", "tests.sweep.scripted", "run", spec, "--serial", "--out"]
        environment = os.environ | {"STAGE": str(tmp_path.parent)}
        return subprocess.run([*command, out], capture_output=True, text=True, env=environment)

    out = tmp_path / "out"
    mount("size=50m")
    assert sweep(5).returncode == 0
    mount(f"remount,size={shutil.disk_usage(tmp_path).used + 60_000}")
    full = sweep(3000)
    assert full.returncode == 2 and "Traceback" not in full.stderr
    assert "No space left on device. Free some space" in full.stderr
    assert len(pd.read_parquet(out / "runs")) >= 5
    assert os.listdir(out / ".staging") == os.listdir(out / "claims") == []

    mount("remount,ro")
    refused = sweep(3000)
    assert refused.returncode == 2 and "Read-only file system" in refused.stderr
    assert len(load(out)) >= 5

    mount("remount,rw,size=50m")
    assert sweep(3000).returncode == 0
    assert sorted(load(out)["seed"]) == list(range(3000))


def test_a_folder_removed_mid_run_is_noticed(tmp_path):
    with (
        pytest.raises(InputError, match="no longer holds"),
        Writer(tmp_path / "a", study_of()) as w,
    ):
        os.rename(tmp_path / "a", tmp_path / "b")
        w.add(rows_for(study_of())[0])
    assert not (tmp_path / "a" / "runs").exists()
