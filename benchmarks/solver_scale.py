"""Hard instances, and how time and memory grow with size. Prints Markdown."""

import statistics
import sys
from collections.abc import Iterator
from multiprocessing import get_context
from typing import Any

from benchmarks.families import on_a_map
from benchmarks.measuring import LARGE, duration, peak_mb, print_table, run_alone
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters

QUICK = "--quick" in sys.argv
HARD = {
    "20×20, β0 = 10": {"edge_nodes": 20, "delay_weight": 10},
    "80×20, Γ = 40, β0 = 3": LARGE | {"delay_weight": 3},
    "200×50, Γ = 50, β0 = 0.1": LARGE
    | {"access_points": 200, "edge_nodes": 50, "uncertainty_budget": 50},
}
_MANY_SITES = {"access_points": 40, "edge_nodes": 40, "uncertainty_budget": 20}
GROWTH: list[tuple[str, str, dict[str, Any]]] = [
    ("The base case, 20×5", "adaptive", {}),
    *(
        (
            f"{m} access points, Γ = {m // 2}",
            "adaptive",
            {"access_points": m, "uncertainty_budget": m // 2, "demand_scale": 20 / m},
        )
        for m in (80, 200, 800)
    ),
    *((f"{n} edge nodes", "adaptive", {"edge_nodes": n}) for n in (20, 50, 200)),
    (
        "2,000×100, Γ = 500, β0 = 0.1",
        "adaptive",
        LARGE
        | {"access_points": 2000, "edge_nodes": 100}
        | {"uncertainty_budget": 500, "demand_scale": 0.01},
    ),
    *(
        (f"{k} open sites of 40×40", "adaptive", _MANY_SITES | {"min_sites": k})
        for k in (2, 5, 10, 20)
    ),
    *((f"{s:,} test scenarios", "adaptive", {"test_scenarios": s}) for s in (10**3, 10**5, 10**6)),
    *(
        (f"20×20, `site_failures: {k}`", "adaptive", {"edge_nodes": 20, "site_failures": k})
        for k in (1, 2)
    ),
    ("80×20, `site_failures: 1`", "adaptive", LARGE | {"site_failures": 1}),
    ("80×20, `stochastic`", "stochastic", LARGE),
    ("80×20, `deterministic`", "deterministic", LARGE),
    ("20×5, `affine`", "affine", {}),
]


def _proven(result: dict[str, Any]) -> str:
    return f"{result['status'].count('optimal')} of {len(result['status'])}"


def hard_instances() -> Iterator[tuple[str, ...]]:
    for name, settings in HARD.items():
        limits = {"tolerance": 1e-3, "time_limit_s": 60}
        result = run_alone("adaptive", 1 if QUICK else 30, settings | limits)
        times, sites = result["solve_s"], [count or 0 for count in result["sites_placed"]]
        spread = duration(statistics.median(times)), duration(max(times))
        yield name, _proven(result), f"{min(sites)} to {max(sites)}", *spread


def growth() -> Iterator[tuple[str, ...]]:
    for name, method, settings in GROWTH[:2] if QUICK else GROWTH:
        result = run_alone(method, 3, settings | {"time_limit_s": 60})
        times = (
            duration(statistics.median(filter(None, result[column])))
            for column in ("solve_s", "evaluate_s")
        )
        yield name, _proven(result), *times, f"{result['peak_mb']:,.0f} MB"


def memory_of_map(points: int, sites: int, gamma: int) -> tuple[str, ...]:
    """The peak beyond that of a small map, which loads the libraries and the kernels."""
    parameters = make_parameters({"tolerance": 1e-3, "time_limit_s": 20})
    solve_plan("adaptive", on_a_map(50, 25, 15, 0), parameters, 0)
    before = peak_mb()
    solve_plan("adaptive", on_a_map(points, sites, gamma, 100), parameters, 0)
    more = peak_mb() - before
    return f"{points:,}×{sites}", f"{more:.0f} MB", f"{more * 1e6 / (points * sites):.0f} B"


if __name__ == "__main__":
    header = ("Instance", "Proven optimal", "Open sites", "Median", "Slowest")
    print_table("Hard instances", header, hard_instances())
    print_table(
        "Growth", ("Change", "Proven optimal", "Solve", "Evaluate", "Peak memory"), growth()
    )
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        maps = pool.starmap(memory_of_map, [(100, 50, 30), (316, 158, 60), (1000, 200, 100)], 1)
    print_table("Memory of a map", ("Size", "Added", "For each pair"), maps)
