"""The site that `make docs` builds needs no network. These tests need the extra `docs`."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.tutorial


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    subprocess.run(build, cwd=ROOT, check=True, timeout=600)
    return {
        path.relative_to(site).as_posix(): path.read_text(encoding="utf-8")
        for path in site.rglob("*.html")
    }


def test_no_page_loads_anything_remote(pages):
    remote = re.compile(r'<(?!a )\w+ [^>]*(?:src|href)="(?:https?:)?//')
    assert [name for name, page in pages.items() if remote.search(page)] == []


def test_equations_are_typeset(pages):
    assert 'display="block"' in pages["model.html"] and "<math" in pages["extensions.html"]
    assert "\\sum" not in pages["model.html"]


def test_docstrings_notebook_and_linked_source_are_shown(pages):
    assert "Solve one instance and test its plan." in pages["api.html"]
    assert "data:image/png" in pages["tutorials/researcher.html"]
    assert 'href="source/edgero_dist/model/first_stage.py.html"' in pages["model.html"]
    assert "site_capacity" in pages["source/edgero_dist/model/first_stage.py.html"]
