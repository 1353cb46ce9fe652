"""Plans that open tens of sites: how soon they are proven, and the gap on the way. Prints Markdown.

    python -m benchmarks.many_sites [--quick] [WORD ...]

Words choose the rows whose names hold them. Rows that need a file which is missing from the folder
`EDGERO_DATA` are left out.
"""

import argparse
import logging
import math
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import families
from benchmarks.measuring import case, duration, load_kernels, print_table, require
from benchmarks.public_data import PUBLIC_DATA
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution

SEEDS = range(100, 105)
"""The engine was tuned on seeds below 100."""
MOMENTS = (2, 5, 60)
Line = tuple[str, ...]


class Trace(NamedTuple):
    solution: Solution
    seconds: float
    bounds: list[tuple[float, float, float]]
    """(seconds, lower, upper) at each change."""

    def at(self, moment: float) -> tuple[float, float]:
        """Return the gap and the objective of a solve that was stopped at that moment."""
        _, lower, upper = [(0, 0.0, math.inf), *(b for b in self.bounds if b[0] <= moment)][-1]
        return (1 - lower / upper if upper < math.inf else math.inf), upper


def traced(method: str, instance: Instance, seed: int, tolerance: float = 1e-3) -> Trace:
    """Solve for a minute. No choice depends on the clock, so the log tells of earlier stops too."""
    bounds, log = [], logging.getLogger("edgero_dist.decomposition")
    handler = logging.Handler()
    handler.emit = lambda r: bounds.append(
        (time.perf_counter() - start, r.lower_bound, r.upper_bound)
    )
    handler.addFilter(lambda record: hasattr(record, "lower_bound"))
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    start = time.perf_counter()
    solution = solve_plan(
        method,
        instance,
        make_parameters({"tolerance": tolerance, "time_limit_s": MOMENTS[-1]}),
        seed,
    )
    log.removeHandler(handler)
    return Trace(solution, time.perf_counter() - start, bounds)


def summary(name: str, traces: list[Trace]) -> Line:
    proven = sum(trace.solution.status == "optimal" for trace in traces)
    sites = sorted({int(t.solution.plan.placed.sum()) for t in traces if t.solution.plan}) or [0]
    times = [trace.seconds for trace in traces]
    # The last moment is the limit itself, which a solve passes by one batch of work.
    gaps = [max(t.at(moment)[0] for t in traces) for moment in (*MOMENTS[:-1], math.inf)]
    early = max(t.at(MOMENTS[0])[1] / t.at(math.inf)[1] - 1 for t in traces)
    return (
        name,
        f"{proven} of {len(traces)}",
        " to ".join(map(str, sorted({sites[0], sites[-1]}))),
        duration(statistics.median(times)),
        duration(max(times)),
        *(f"{share:.2%}" if share < math.inf else "no plan" for share in (*gaps, early)),
    )


def family(
    make: Callable[[int], Instance], seeds: range, methods: dict[str, int], name: str
) -> Iterator[Line]:
    """`methods` says how many of the seeds each one gets."""
    for method, count in methods.items():
        traces = [traced(method, make(seed), seed) for seed in seeds[:count]]
        yield summary(f"{name}, `{method}`", traces)


def warehouses(cases: list[tuple[Instance, float | None]], name: str) -> Iterator[Line]:
    """Solve at the default tolerance, and check each published optimum, which is rounded."""
    traces = [traced("deterministic", instance, 0, 1e-4) for instance, _ in cases]
    for (found, *_), (_, optimum) in zip(traces, cases, strict=True):
        if optimum is not None:
            require(found.lower_bound - 0.02 <= optimum <= found.objective + 0.02, name)
    yield summary(name, traces)


def capb(path: Path, name: str) -> Iterator[Line]:
    optima = families.CAPB_OPTIMA.items()
    return warehouses([(families.or_library(path, size), best) for size, best in optima], name)


def test_bed(folder: Path, size: int, name: str) -> Iterator[Line]:
    optima = families.AVELLA_BOCCIA_OPTIMA[size].items()
    return warehouses([(families.avella_boccia(folder / f), best) for f, best in optima], name)


def like_test_bed(size: int, seeds: range, name: str) -> Iterator[Line]:
    drawn = product([size], (5, 10, 15, 20), seeds)
    return warehouses([(families.like_avella_boccia(*each), None) for each in drawn], name)


def lines(words: list[str], quick: bool) -> Iterator[Line]:
    seeds = SEEDS[:1] if quick else SEEDS
    cities, adaptive = PUBLIC_DATA / "cities" / "Cap_F25_C45.txt", {"adaptive": len(seeds)}

    def row(make: Callable[[int], Instance], methods: dict[str, int] = adaptive) -> Callable:
        return partial(family, make, seeds, methods)

    rows = {
        "Map 100×50": row(
            partial(families.on_a_map, 100, 50, 30), adaptive | {"stochastic": 5, "adaptive_ccg": 1}
        ),
        "Map 200×100": row(partial(families.on_a_map, 200, 100, 40)),
        # At this size, `SEEDS` have served for tuning too.
        "Map 1,000×200": row(lambda seed: families.on_a_map(1000, 200, 100, seed + len(SEEDS))),
        "Map 100×50, 1 failure": row(
            lambda seed: replace(families.on_a_map(100, 50, 30, seed), site_failures=1)
        ),
        "Map 100×50, Dm = 4, `drop_price`": row(
            lambda seed: families.lightly_weighted(seed, 4.0, drop_prices=np.full(100, 1e-4))
        ),
        "Map 100×50, Dm = 4, `on_demand_price`": row(
            lambda seed: families.lightly_weighted(seed, 4.0, on_demand_price=0.04)
        ),
        "Map 100×50, Dm = 5, 1 failure, `edge_on_demand`": row(families.with_bursts, {"hybrid": 5}),
        "Zeng–Zhao 70×70": row(partial(families.zeng_zhao, 70)),
        "The paper's 20×20, 3 failures": row(lambda s: case(s, edge_nodes=20, site_failures=3)[0]),
    }
    if cities.exists():
        rows["45 cities, 3 failures"] = row(lambda _: families.cities(cities, 3), {"adaptive": 1})
    if (path := PUBLIC_DATA / "orlib" / "capb.txt").exists():
        rows["OR-Library capb"] = partial(capb, path)
    for size in families.AVELLA_BOCCIA_OPTIMA:
        if (folder := PUBLIC_DATA / "avella-boccia").exists():
            rows[f"Avella–Boccia {size}×{size}"] = partial(test_bed, folder, size)
        rows[f"Drawn likewise, {size}×{size}"] = partial(like_test_bed, size, seeds)
    for name, measure in rows.items():
        if any(word in name for word in words or [""]):
            yield from measure(name)
            if quick and not words:
                return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    load_kernels()
    header = ("Instance", "Proven", "Open sites", "Median", "Slowest")
    header += (*(f"Gap at {moment} s" for moment in MOMENTS), f"Loss at {MOMENTS[0]} s")
    print_table("Many open sites", header, lines(options.words, options.quick))
