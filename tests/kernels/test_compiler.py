import subprocess
import sys

SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
import edgero_dist
from edgero_dist.runs.execute import warm_up

def loaded():
    modules = [m for name, m in sys.modules.items() if name.startswith("edgero_dist.kernels.")]
    kernels = {k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher)}
    return sum(len(kernel.signatures) for kernel in kernels)

warm_up()
before = loaded()
for settings in (
    {"max_delay_ms": None, "cloud": False, "delay_weight": 0, "test_distribution": "extreme"},
    {"site_failures": 1, "region_budget": 1, "whole_vcpus": True, "max_delay_ms": 14},
    {"access_points": 1, "edge_nodes": 1, "min_sites": 0, "test_scenarios": 1},
    {"forecast_error": 0, "test_error": 0.5},
):
    for method in ("adaptive", "stochastic", "deterministic"):
        edgero_dist.solve(method=method, certify=True, train_scenarios=9, **settings)
print(before, loaded())
"""


def test_after_warming_up_no_run_compiles():
    output = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True).stdout
    before, after = map(int, output.split())
    assert before == after > 0
