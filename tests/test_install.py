"""An installed copy, not the checkout, runs a sweep."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

import edgero_dist
from edgero_dist.specs.spec import read_spec
from tests.support import CASES, ROOT

pytestmark = pytest.mark.install


def python(*arguments, executable=sys.executable, **options):
    command = [executable, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_sweeps_a_users_files(route, tmp_path):
    """Libraries come from this environment."""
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


SAMPLED = """
methods: [static, stochastic, adaptive]
seeds: {seeds}
base: {{access_points: 6, train_scenarios: 20}}
sample:
  design: morris
  size: 3
  ranges: {{forecast_error: [0.1, 0.5], budget: [5, 50]}}
"""


def test_the_lowest_declared_versions_run_and_resume_a_sampled_sweep(tmp_path):
    """In a clean environment, with libraries from the package index."""
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert all(re.fullmatch(r"[\w.-]+>=[\d.]+", each) for each in declared)
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
    python("-m", "venv", "--without-pip", tmp_path / "lowest")
    lowest = tmp_path / "lowest" / "bin" / "python"
    wanted = [*tmp_path.glob("*.whl"), *(each.replace(">=", "==") for each in declared)]
    python("-m", "pip", "--python", lowest, "install", "--quiet", "--no-compile", *wanted)

    def edgero(*arguments):
        return python("-m", "edgero_dist", *arguments, executable=lowest, cwd=tmp_path)

    for seeds in (1, 2):
        (tmp_path / "spec.yaml").write_text(SAMPLED.format(seeds=seeds))
        study = read_spec(tmp_path / "spec.yaml").study
        printed = edgero("run", "spec.yaml", "--out", "out", "--workers", "2")
        assert f"{study.run_count} runs done ({study.run_count // seeds} new)" in printed
    # The newest libraries draw the same sample, so a sweep survives an upgrade too.
    stored = edgero_dist.load(tmp_path / "out")["run_id"]
    assert sorted(stored) == sorted(run.run_id for run in study.runs())

    assert "forecast_error" in edgero("sensitivity", "out")
    assert "precision" in edgero("discover", "out", "--where", "forecast_error > 0.3")
    edgero("report", "out")
    edgero("merge", "out", "--out", "merged")
    assert "Removed" in edgero("forget", "merged", "--where", "seed=1", "--yes")
    assert f"{study.run_count // 2} of {study.run_count}" in edgero("status", "merged")
    assert "--retry" in edgero("run", "--help")
    edgero("solve", CASES / "tight-delay" / "spec.yaml")
