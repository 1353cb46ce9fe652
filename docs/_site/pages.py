"""Gather the site's pages for Zensical, also those that are no Markdown file under docs/.

Pages link to each other and to source files by their paths in the repository, so that they read
well as plain files. Here each such link is pointed at the page that shows its target.
"""

import json
import os
import re
import shutil
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
PAGES = ROOT / "build" / "pages"
_NOT_COPIED = (".*", "_site", "results", "*.md", "*.ipynb")
_TOP_PAGES = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
_LOCAL_LINK = re.compile(r"(?<=\]\()(?!https?:)[^)#]+")
_API_ITEM = re.compile(r"^- `(\w+)`.*", re.MULTILINE)
_LANGUAGES = {".py": "python", ".yaml": "yaml", ".toml": "toml"}


def gather_pages() -> None:
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(DOCS, PAGES, ignore=shutil.ignore_patterns(*_NOT_COPIED))
    waiting = [*_TOP_PAGES, *DOCS.glob("*.md"), *_tutorials()]
    seen = set(waiting)
    listed = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").split()
    if unlisted := [page for page in map(_address, waiting) if page not in listed]:
        raise SystemExit(f"Add to `nav` in mkdocs.yml: {', '.join(unlisted)}")
    while waiting:
        source = waiting.pop()
        text, targets = _relinked(_markdown(source), source)
        waiting += targets - seen
        seen |= targets
        page = PAGES / _address(source)
        page.parent.mkdir(parents=True, exist_ok=True)
        page.write_text(text, encoding="utf-8")


def _tutorials() -> list[Path]:
    """Leave out what Jupyter and the tutorials themselves put beside them."""
    return [path for path in DOCS.glob("tutorials/[!.]*") if path.suffix in (".md", ".ipynb")]


def _is_manual(path: Path) -> bool:
    return path in _TOP_PAGES or path.is_relative_to(DOCS)


def _address(path: Path) -> str:
    """Return where a file or folder of the repository stands among the site's pages."""
    if path in _TOP_PAGES:
        return _TOP_PAGES[path]
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix().replace(".ipynb", ".md")
    return f"source/{path.relative_to(ROOT).as_posix().lstrip('.')}.md"


def _relinked(text: str, source: Path) -> tuple[str, set[Path]]:
    """Return the text with its links as the site needs them, and the source files that it names."""
    if not (_is_manual(source) or source.is_dir()):
        return text, set()
    folder = source if source.is_dir() else source.parent
    targets = set()

    def relink(match: re.Match[str]) -> str:
        target = (folder / match[0]).resolve()
        if not target.exists():
            raise SystemExit(f"{source.relative_to(ROOT)} links to {match[0]}, which is absent.")
        if not _is_manual(target):
            targets.add(target)
        return Path(os.path.relpath(_address(target), Path(_address(source)).parent)).as_posix()

    return _LOCAL_LINK.sub(relink, text), targets


def _markdown(path: Path) -> str:
    if path.suffix == ".ipynb":
        return _notebook(path)
    if path == DOCS / "api.md":  # Each item of its lists gives way to that name's docstring.
        return _API_ITEM.sub(r"::: edgero_dist.\1\n", path.read_text(encoding="utf-8"))
    if _is_manual(path):
        return path.read_text(encoding="utf-8")
    heading = f"---\nsearch: {{exclude: true}}\n---\n# `{path.relative_to(ROOT).as_posix()}`\n\n"
    if path.is_dir():
        shown = sorted(each.name for each in path.iterdir() if _is_source(each))
        return heading + "".join(f"- [`{name}`]({name})\n" for name in shown)
    return heading + _fenced(path.read_text(encoding="utf-8"), _LANGUAGES.get(path.suffix, "text"))


def _is_source(path: Path) -> bool:
    return path.suffix in {*_LANGUAGES, ".csv", ".graphml"}


def _notebook(path: Path) -> str:
    """Return the cells with their stored output. Pictures go into the page itself."""
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        source = "".join(cell["source"])
        parts.append(_fenced(source, "python") if cell["cell_type"] == "code" else source)
        for output in cell.get("outputs", []):
            if picture := "".join(output.get("data", {}).get("image/png", "")).strip():
                parts.append(f'<img alt="The figure" src="data:image/png;base64,{picture}">')
            else:
                parts.append(_fenced("".join(output.get("text") or output["data"]["text/plain"])))
    return "\n\n".join(parts)


def _fenced(text: str, language: str = "text") -> str:
    return f"````{language}\n{text.rstrip()}\n````"


if __name__ == "__main__":
    gather_pages()
