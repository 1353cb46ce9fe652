import subprocess
import sys

import networkx as nx
import pytest

from edgero_dist.inputs.generator import _attach_by_degree

SOLVE = """
import atexit, sys

@atexit.register
def tell():
    assert not sys.modules["edgero_dist.kernels.operation_priced"].operate_priced.signatures
    print(*sys.modules, file=sys.stderr)

from edgero_dist.cli import main
main()
"""
UNUSED = {
    *("boto3", "jinja2", "matplotlib", "networkx", "openpyxl", "pandas", "pyarrow", "ray"),
    *("sklearn", "scipy.optimize", "scipy.stats", "pyomo.environ"),
    *("numba.np.arraymath", "edgero_dist.kernels.pipeline"),  # Only a compilation needs these.
}


def test_a_default_solve_loads_no_heavy_library_or_kernel_that_it_does_not_use():
    ended = subprocess.run([sys.executable, "-c", SOLVE, "solve"], capture_output=True, text=True)
    imported = set(ended.stderr.split())
    assert ended.returncode == 0 and {"numba", "pyomo.core"} <= imported
    assert not imported & UNUSED


def test_pyomo_still_gets_all_of_scipy_when_it_asks():
    code = "import edgero_dist.runs.execute, pyomo.common.dependencies as d; d.scipy.stats.norm"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("rate", [1, 2, 3, 10, 99])
def test_the_random_graph_made_without_networkx_is_its_graph(rate):
    for seed in (0, 1, 2**63 - 1):
        links = nx.barabasi_albert_graph(300, rate, seed=seed).edges
        assert _attach_by_degree(300, rate, seed) == sorted((max(k), min(k)) for k in links)
