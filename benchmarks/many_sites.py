"""Plans that open tens of sites: how soon they are proven, and the gap on the way. Prints Markdown.

    python -m benchmarks.many_sites [--quick] [WORD ...]

Words choose the rows whose names hold them. The folder `EDGERO_DATA` holds `orlib/capb.txt` and
`cities/Cap_F25_C45.txt`; rows that need a missing file are left out.
"""

import argparse
import logging
import math
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks import families
from benchmarks.measuring import case, duration, print_table, require
from benchmarks.public_data import PUBLIC_DATA
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.runs.execute import warm_up

SEEDS = range(100, 110)
"""The engine was tuned on seeds below 10."""
MOMENTS = (1, 5, 20, 60)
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
    return (
        name,
        f"{proven} of {len(traces)}",
        " to ".join(map(str, sorted({sites[0], sites[-1]}))),
        duration(statistics.median(times)),
        duration(max(times)),
        *("no plan" if gap == math.inf else f"{gap:.2%}" for gap in gaps),
    )


def random_family(
    make: Callable[[int], Instance], seeds: range, others: int, name: str
) -> Iterator[Line]:
    """`adaptive` on all seeds, and the other methods on the first few."""
    traces = [traced("adaptive", make(seed), seed) for seed in seeds]
    yield summary(f"{name}, `adaptive`", traces)
    if not others:
        return
    static = [traced("static", make(seed), seed) for seed in seeds]
    yield summary(f"{name}, `static`", static)
    for method, chosen in (("deterministic", seeds), ("stochastic", seeds[:others])):
        yield summary(f"{name}, `{method}`", [traced(method, make(seed), seed) for seed in chosen])
    ratio = max(t.at(5)[1] / s.solution.objective for t, s in zip(traces, static, strict=True))
    NOTES.append(f"{name}: at 5 s, `adaptive` costs at most {ratio:.2f} times `static`'s optimum.")


def plain_ccg(name: str) -> Iterator[Line]:
    instance = families.on_a_map(100, 50, 30, SEEDS[0])
    yield summary(name, [traced("adaptive_ccg", instance, SEEDS[0])])


def warehouses(path: Path, name: str) -> Iterator[Line]:
    traces = []
    for capacity, optimum in families.CAPB_OPTIMA.items():
        traces.append(traced("deterministic", families.or_library(path, capacity), 0, 1e-4))
        found = traces[-1].solution
        require(found.lower_bound <= optimum + 0.01 <= found.objective + 0.02, f"capb, {capacity}")
        NOTES.append(f"capb, capacity {capacity}: {found.objective:.3f}; published {optimum:.3f}.")
    yield summary(f"{name}, `deterministic`", traces)


NOTES: list[str] = []


def lines(words: list[str], quick: bool) -> Iterator[Line]:
    seeds = SEEDS[:1] if quick else SEEDS
    capb, cities = PUBLIC_DATA / "orlib" / "capb.txt", PUBLIC_DATA / "cities" / "Cap_F25_C45.txt"

    def failing(seed: int) -> Instance:
        return case(seed, edge_nodes=20, site_failures=3)[0]

    def failing_on_a_map(seed: int) -> Instance:
        return replace(families.on_a_map(100, 50, 30, seed), site_failures=1)

    def priced_on_a_map(seed: int) -> Instance:
        plain = families.on_a_map(100, 50, 30, seed)
        terms = {"on_demand_price": 0.04, "max_delay_ms": 4.0}
        return replace(plain, delay_cost=plain.delay_cost / 100, **terms)

    rows = {
        "Map 100×50": partial(random_family, partial(families.on_a_map, 100, 50, 30), seeds, 10),
        "Map 100×50, `adaptive_ccg`": plain_ccg,
        "Map 200×100": partial(random_family, partial(families.on_a_map, 200, 100, 40), seeds, 2),
        "Map 1,000×200": partial(
            random_family, partial(families.on_a_map, 1000, 200, 100), seeds[:3], 0
        ),
        "Zeng–Zhao 70×70": partial(random_family, partial(families.zeng_zhao, 70), seeds, 2),
        "The paper's 20×20, 3 failures": partial(random_family, failing, seeds, 0),
        "Map 100×50, 1 failure": partial(random_family, failing_on_a_map, seeds[:3], 0),
        "Map 100×50, on demand, Dm = 4": partial(random_family, priced_on_a_map, seeds[:3], 0),
    }
    if cities.exists():
        rows["45 cities, 25 sites, 3 failures"] = partial(
            random_family, lambda _: families.cities(cities, 3), range(1), 0
        )
    if capb.exists():
        rows["OR-Library capb"] = partial(warehouses, capb)
    for name, row in rows.items():
        if any(word in name for word in words or [""]):
            yield from row(name)
            if quick and not words:
                return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    warm_up()
    header = ("Instance", "Proven", "Open sites", "Median", "Slowest")
    header += tuple(f"Gap at {moment} s" for moment in MOMENTS)
    print_table("Many open sites", header, lines(options.words, options.quick))
    print("", *NOTES, sep="\n")
