import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import version

from edgero_dist.specs.review import review
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import command, grid, store
from tests.support import CASES, edgero

SPEC = CASES / "two-points" / "spec.yaml"


IN_ONE_PROCESS = """
import json, sys
from edgero_dist.cli import app
for arguments in json.loads(sys.argv[1]):
    assert not app(arguments, standalone_mode=False)
    loaded = {"ray", "pyomo", "numba", "highspy"} & sys.modules.keys()
    assert not loaded, (arguments, loaded)
"""


def test_commands_that_solve_nothing_load_no_solver_and_no_ray(tmp_path):
    store(tmp_path / "r", grid(budget=[1.0, 2.0]), lambda s, *_: s["budget"])
    store(tmp_path / "empty", grid(), lambda *_: None)
    lines = "--help; status r; merge r --out m; forget r --where seed=0; summarize r"
    lines += "; sensitivity r; discover r; report empty; export r x.csv"
    commands = [["check", str(SPEC)], *(line.split() for line in lines.split(";"))]

    script = [sys.executable, "-c", IN_ONE_PROCESS, json.dumps(commands)]
    done = subprocess.run(script, cwd=tmp_path, capture_output=True, text=True, timeout=240)

    assert done.returncode == 0, done.stderr
    assert (tmp_path / "x.csv").exists()


def test_check_prints_counts_values_and_warnings_as_plain_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.yaml").write_text(
        'name: "[red]\\e[2J"\nseeds: 5\ngrid: {budget: [50, 60, 50.0], cloud: [true, false]}\n'
        "exclude: [{budget: 50, cloud: false}]"
    )
    done = command("check", "s.yaml")
    assert done.stdout.startswith("[red]\\x1b[2J: 3 points x 5 seeds x 4 methods = 60 runs\n")
    for part in ("2 values: 50, 60", "1 of 4 points", "warning: s.yaml, line 3: 1 of the 3 values"):
        assert part in done.stdout
    assert os.listdir(tmp_path) == ["s.yaml"]


def test_a_bad_spec_exits_with_2_and_one_line(tmp_path):
    (tmp_path / "s.yaml").write_text("base:\n  gamma: 3\n")
    done = edgero("check", "s.yaml", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr == (
        "error: s.yaml, line 2: Unknown parameter 'gamma'. Did you mean 'uncertainty_budget'?\n"
    )


def test_each_swept_file_is_described(tmp_path):
    shutil.copytree(SPEC.parent, tmp_path, dirs_exist_ok=True)
    (tmp_path / "dearer.csv").write_text((tmp_path / "sites.csv").read_text().rstrip() + "1\n")
    text = SPEC.read_text().replace("  sites: sites.csv\n", "")
    (tmp_path / "spec.yaml").write_text(text + "grid: {sites: [sites.csv, dearer.csv]}")
    inputs = "\n".join(review(read_spec(tmp_path / "spec.yaml"))).partition("Inputs")[2]
    for name in ("sites.csv", "dearer.csv", "demand.csv", "delays.csv"):
        assert name in inputs


def test_a_likely_unit_mistake_is_found_at_the_end_of_an_axis():
    def warnings(scales):
        lines = review(read_spec({"grid": {"demand_scale": scales}}))
        return [line for line in lines if line.startswith("warning")]

    assert warnings([1, 2]) == []
    assert "With demand_scale: 1000000: " in warnings([1, 1e6, 2])[0]


def test_version_is_that_of_the_installed_package():
    assert command("--version").stdout == f"edgero {version('edgero-dist')}\n"


def test_a_swept_term_is_described_once_even_if_the_first_point_lacks_it():
    lines = list(review(read_spec({"grid": {"max_sites": [None, 1, 4]}, "base": {"min_sites": 1}})))
    assert lines[-2:] == ["Inputs with max_sites: 1", "  A plan places at most 1 site."]
