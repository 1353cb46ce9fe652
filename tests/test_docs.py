import re
import textwrap

import pytest

import edgero_dist
from tests.support import ROOT

PAGES = [
    ROOT / "README.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").glob("*.md")),
    *sorted((ROOT / "docs" / "tutorials").glob("[!.]*.*")),
]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_project_leads_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    paths = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"({path})" not in readme] == []


def test_the_api_page_lists_the_public_names():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    listed = re.findall(r"^- `(\w+)`", page, re.MULTILINE)
    assert sorted(listed) == sorted(edgero_dist.__all__)


def test_the_python_example_runs(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    solved, _, certified = capsys.readouterr().out.splitlines()[:3]
    assert solved.startswith("optimal")
    assert certified.startswith("False")


def test_the_contributors_guide_quotes_the_source():
    files, page = ("parameters.py", "model/terms.py"), PAGES[1].read_text(encoding="utf-8")
    quotes = re.findall(r"```python\n(?:# fmt: off\n)?(.*?)```", page, re.DOTALL)
    for file, quote in zip(files, quotes, strict=True):
        source = (ROOT / "edgero_dist" / file).read_text(encoding="utf-8")
        assert quote in source or textwrap.indent(quote, "    ") in source
