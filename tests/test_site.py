"""The site that `make docs` builds needs no network. These tests need the extra `docs`."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.tutorial


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """The site of a checkout in which somebody has followed the researcher's tutorial."""
    checkout = tmp_path_factory.mktemp("checkout")
    unneeded = shutil.ignore_patterns(".*", "__pycache__")
    for folder in ("benchmarks", "cluster", "docs", "edgero_dist", "sweeps", "tests"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=unneeded)
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, checkout)
    for left in (".ipynb_checkpoints/researcher-checkpoint.ipynb", "results/tutorial/report.html"):
        path = checkout / "docs" / "tutorials" / left
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    for step in (["docs/_site/pages.py"], ["-m", "zensical", "build", "--strict"]):
        subprocess.run([sys.executable, *step], cwd=checkout, check=True, timeout=600)
    site = checkout / "site"
    return {
        path.relative_to(site).as_posix(): path.read_text(encoding="utf-8")
        for path in site.rglob("*.html")
    }


def test_no_page_loads_anything_remote(pages):
    remote = re.compile(r'<(?!a )\w+ [^>]*(?:src|href)="(?:https?:)?//')
    assert [name for name, page in pages.items() if remote.search(page)] == []


def test_what_a_tutorial_leaves_behind_is_no_part_of_the_site(pages):
    tutorials = {name for name in pages if name.startswith("tutorials/")}
    assert tutorials == {"tutorials/planner.html", "tutorials/researcher.html"}


def test_the_api_page_has_the_fields_that_an_own_method_needs(pages):
    for field in ("Instance.site_names", "Instance.deviation_up", "Plan.cloud_vcpus"):
        assert f'id="edgero_dist.{field}"' in pages["api.html"]


def test_equations_are_typeset(pages):
    assert 'display="block"' in pages["model.html"] and "<math" in pages["extensions.html"]
    assert "\\sum" not in pages["model.html"]


def test_docstrings_notebook_and_linked_source_are_shown(pages):
    assert "Solve one instance and test its plan." in pages["api.html"]
    assert "data:image/png" in pages["tutorials/researcher.html"]
    assert 'href="source/edgero_dist/model/first_stage.py.html"' in pages["model.html"]
    assert "site_capacity" in pages["source/edgero_dist/model/first_stage.py.html"]
