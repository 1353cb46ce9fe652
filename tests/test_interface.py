import ast
import re
import subprocess
import sys
import warnings
from pathlib import Path

import edgero_dist
from tests.support import ROOT


def test_editors_see_the_objects_that_are_exported():
    tree = ast.parse(Path(edgero_dist.__file__).read_text())
    (typed,) = (node.body for node in tree.body if isinstance(node, ast.If))
    homes = {alias.asname: node.module for node in typed for alias in node.names}
    assert homes == {name: getattr(edgero_dist, name).__module__ for name in edgero_dist.__all__}
    assert all(getattr(edgero_dist, name).__doc__ for name in homes)


def test_importing_the_package_or_the_registry_loads_no_numerical_library():
    code = "import sys, edgero_dist.methods.registry; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numpy", "pandas", "pyomo", "numba", "ray"}.isdisjoint(loaded)


def test_every_example_of_the_python_page_runs(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    with warnings.catch_warnings(action="error", category=edgero_dist.InputWarning):
        exec("\n".join(examples), {"__name__": "__main__"})
    assert len(examples) == 6 and "None" not in capsys.readouterr().out
