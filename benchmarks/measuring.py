"""What the solver benchmarks share."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.families import on_a_map
from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import Parameters, make_parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.runs.execute import execute, warm_up

T = TypeVar("T")
LARGE = {"access_points": 80, "edge_nodes": 20, "uncertainty_budget": 40, "delay_weight": 0.1}

_ALONE = """
import json, sys
from benchmarks.measuring import peak_mb
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import make_parameters
from edgero_dist.runs.execute import execute, warm_up
warm_up()
method, seeds, settings = json.loads(sys.argv[1])
rows = [execute(make_parameters(settings), seed, method, Sources()) for seed in range(seeds)]
names = "status", "solve_s", "evaluate_s", "sites_placed", "gap"
print(json.dumps({"peak_mb": peak_mb(), **{n: [row.get(n) for row in rows] for n in names}}))
"""


def case(seed: int, **settings: Any) -> tuple[Instance, Parameters, int]:
    parameters = make_parameters(settings)
    return build_instance(parameters, seed, Sources()), parameters, seed


def load_kernels() -> None:
    """Compile or load every kernel, so that no measurement pays for it."""
    warm_up()
    execute(make_parameters({"on_demand_price": 0.04, "drop_price": 1.0}), 0, "adaptive", Sources())
    solve_plan("deterministic", on_a_map(50, 25, 15, 0), make_parameters({}), 0)


def timed(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    start = time.perf_counter()
    result = work(*arguments)
    return result, time.perf_counter() - start


def peak_mb() -> float:
    try:  # ru_maxrss would include the parent's memory at the fork
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1e6
    except OSError:
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def run_alone(method: str, seeds: int, settings: dict[str, Any]) -> dict[str, Any]:
    """Run in a fresh process, for its peak memory."""
    command = [sys.executable, "-c", _ALONE, json.dumps([method, seeds, settings])]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(output.splitlines()[-1])


def require(holds: bool, what: str) -> None:
    if not holds:
        sys.exit(f"The answers disagree: {what}")


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size or unit == "µs":
            value = seconds / size
            break
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:#.3g} {unit}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
