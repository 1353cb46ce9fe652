"""The tutorials show what really happens. Run this module to bring their output up to date."""

import copy
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest

from tests.support import ROOT

PLANNER = ROOT / "docs" / "tutorials" / "planner.md"
RESEARCHER = ROOT / "docs" / "tutorials" / "researcher.ipynb"
IBERIA = Path("sweeps/examples/iberia")
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
STEP = re.compile(r"```sh\n(edgero [^`]*)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)
NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)")
ROUNDING = 0.005
"""Plans that are optimal to within the tolerance differ by less than this share."""


def numbers_printed(shown, printed):
    """Return the printed number for each shown one. The words must agree; `...` skips any text."""
    patterns = []
    for fragment in shown.split("..."):
        words = [re.split(r"\s+", text) for text in NUMBER.split(fragment.strip())[::2]]
        pattern = NUMBER.pattern.join(r"\s+".join(map(re.escape, each)) for each in words)
        patterns.append(re.sub("─+", "─+", pattern))
    found = re.fullmatch(".*?".join(patterns), printed.strip(), re.DOTALL)
    assert found, f"The tutorial shows:\n{shown}\nbut the output is:\n{printed}"
    return found.groups()


def assert_shows(shown, printed):
    for old, new in zip(NUMBER.findall(shown), numbers_printed(shown, printed), strict=True):
        # pandas writes 0.00 as 0.0, so one decimal counts as two.
        last_digit = 10 ** -max(len(old.partition(".")[2]), 2)
        slack = {"rel": ROUNDING, "abs": 1.01 * last_digit} if "." in old else {"abs": 0}
        expected = pytest.approx(float(old.replace(",", "")), **slack)
        assert float(new.replace(",", "")) == expected, f"{old} is now {new} in:\n{printed}"


def follow_planner(folder):
    """Run the page's commands in a copy of the example. Yield each step with its output."""
    shutil.copytree(
        ROOT / IBERIA, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results", "*.png")
    )
    for step in STEP.finditer(PLANNER.read_text(encoding="utf-8")):
        done = subprocess.run(
            ["sh", "-ec", step[1]],
            cwd=folder,
            env=os.environ | {"PATH": PATH, "COLUMNS": "100"},
            capture_output=True,
            encoding="utf-8",
            timeout=600,
        )
        refused = (step[2] or "").startswith("error:")
        assert done.returncode == (2 if refused else 0), done.stderr
        yield step, done.stderr if refused else done.stdout


def run_notebook(folder):
    """Return the notebook as it is stored, and as it is after running."""
    import nbclient
    import nbformat

    stored = nbformat.read(RESEARCHER, as_version=4)
    fresh = copy.deepcopy(stored)
    with patch.dict(os.environ, PATH=PATH):
        nbclient.execute(fresh, cwd=str(folder), timeout=600, record_timing=False)
    return stored, fresh


def text_of(cell):
    return "".join(output.get("text") or output.data["text/plain"] for output in cell.outputs)


@pytest.mark.tutorial
def test_the_planners_tutorial(tmp_path):
    page = PLANNER.read_text(encoding="utf-8")
    steps = [(step[2], printed) for step, printed in follow_planner(tmp_path) if step[2]]

    assert f"cd {IBERIA.as_posix()}" in page and len(steps) == page.count("```text") > 0
    for shown, printed in steps:
        assert_shows(shown, printed)
    for name, excerpt in re.findall(r"`([\w.-]+)`[^`]*```(?:csv|yaml)\n(.*?)```", page, re.DOTALL):
        assert excerpt in (tmp_path / name).read_text(encoding="utf-8")
    assert (tmp_path / "prices.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.tutorial
def test_the_researchers_tutorial(tmp_path):
    stored, fresh = run_notebook(tmp_path)

    for old, new in zip(stored.cells, fresh.cells, strict=True):
        if old.cell_type == "code":
            assert_shows(re.sub("<Figure size .* with", "...", text_of(old)), text_of(new))
    for notebook in (stored, fresh):
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "end{tabular}" in (table := (tmp_path / "table.tex").read_text()) and "headroom" in table
    assert (tmp_path / "margin.pdf").read_bytes().startswith(b"%PDF")


def test_rounding_and_skipped_text_are_not_stale():
    assert_shows("24 runs (...)\ncost 1,000.5 ... 0.34%", "24 runs (3 s) cost  1,001.0, or 0.35%")


@pytest.mark.parametrize(
    "printed", ["25 runs cost 4.97", "24 runs cost 5.02", "24 rows cost 4.97", "24 runs cost 4.97!"]
)
def test_another_count_amount_or_word_is_stale(printed):
    with pytest.raises(AssertionError):
        assert_shows("24 runs cost 4.97", printed)


def rewrite_planner(folder):
    page = PLANNER.read_text(encoding="utf-8")
    for step, printed in follow_planner(folder):
        if shown := step[2]:
            parts = NUMBER.split(shown)
            parts[1::2] = numbers_printed(shown, printed)
            page = page.replace(step[0], step[0].replace(shown, "".join(parts)))
    PLANNER.write_text(page, encoding="utf-8")
    shutil.copy(folder / "prices.png", ROOT / "docs" / "images")


def rewrite_researcher(folder):
    import nbformat

    stored, fresh = run_notebook(folder)
    fresh.metadata = stored.metadata
    nbformat.write(fresh, RESEARCHER)


if __name__ == "__main__":
    for rewrite in (rewrite_researcher, rewrite_planner):
        with tempfile.TemporaryDirectory() as scratch:
            rewrite(Path(scratch))
