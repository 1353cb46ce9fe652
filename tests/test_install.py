"""An installed copy, not the checkout, runs a sweep. Libraries come from this environment."""

import os
import shutil
import subprocess
import sys

import pytest

import edgero_dist
from tests.support import CASES, ROOT

pytestmark = pytest.mark.install


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_sweeps_a_users_files(route, tmp_path):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        python("-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    site, work = tmp_path / "site", shutil.copytree(CASES / "tight-delay", tmp_path / "work")
    offline = "--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"
    python("-m", "pip", "install", *offline, "--target", site, source)

    options = {"cwd": work, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in python("-c", "import edgero_dist; print(edgero_dist.__file__)", **options)
    python(site / "bin" / "edgero", "run", "spec.yaml", "--out", "out", **options)
    python(site / "bin" / "edgero", "report", "out", **options)
    objectives = edgero_dist.load(work / "out").set_index("method")["objective"]
    assert objectives["adaptive"] == pytest.approx(1.80843, rel=1e-5)
    assert "<svg" in (report := (work / "out" / "report.html").read_text()) or "<img" in report
