import os
import signal
from pathlib import Path

import pandas as pd
import pytest

from edgero_dist.errors import InputError
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import load
from tests.offline import in_namespace, unroutable_attempts
from tests.support import edgero
from tests.sweep.scripted import RAISE, WAIT
from tests.sweep.stage import rows_of, spec_of, wait_for


@pytest.mark.slow
@in_namespace
def test_a_sweep_on_s3_resumes_and_is_analysed_without_any_other_contact(
    stage, bucket, monkeypatch
):
    stage.out = out = "s3://results/sweeps/night one"
    spec = spec_of([RAISE, 100, 101, WAIT, 102], budgets=3, seeds=2)
    driver = stage.start(spec, "--serial")
    wait_for(lambda: stage.lines("waiting") and len(load(out)) == 6)
    with pytest.raises(InputError, match="Another sweep"):
        stage.here(spec)
    assert "Running as process" in edgero("status", out).stdout
    driver.send_signal(signal.SIGKILL)
    driver.wait()
    assert list(load(out, "failures")["cause"]) == ["error"] * 3

    stage.cure()
    assert stage.here(spec).new == 24
    assert stage.here(spec, Path(out)).new == 0
    stage.here(spec, stage.path / "disk")
    pd.testing.assert_frame_equal(rows_of(out), rows_of(stage.path / "disk"))
    keys = [item.key for item in bucket.objects.all() if "/runs/" in item.key]
    assert keys and all(key.endswith(".parquet") for key in keys)

    for command in (["summarize"], ["report"], ["export", stage.path / "all.csv"]):
        done = edgero(command[0], out, *command[1:])
        assert done.returncode == 0, done.stderr
    assert len(pd.read_csv(stage.path / "all.csv")) == 30
    assert b"<html" in bucket.Object("sweeps/night one/report.html").get()["Body"].read()

    with pytest.raises(InputError, match="not a results folder"):
        stage.here(spec, "s3://results/sweeps")
    with pytest.raises(InputError, match="bucket exists"):
        stage.here(spec, "s3://absent/x")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    environment = dict(os.environ)
    with pytest.raises(InputError):
        Folder.open("s3://results/nothing")
    assert os.environ == environment
    assert unroutable_attempts() == 0
