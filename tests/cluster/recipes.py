"""The recipes as users get them: the files of cluster/ and the commands of the page."""

import re

from ruamel.yaml import YAML

from tests.support import ROOT

CLUSTER = ROOT / "cluster"


def configuration(name):
    return YAML(typ="safe").load(CLUSTER / name)


def documented(heading):
    """Return the shell blocks under a heading of docs/clusters.md."""
    page = (ROOT / "docs" / "clusters.md").read_text(encoding="utf-8")
    section = page.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
