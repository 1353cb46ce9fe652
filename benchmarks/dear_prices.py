"""What a price that means "never" costs in time, against closing the option. Prints Markdown."""

import math
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from benchmarks.families import on_a_map
from benchmarks.measuring import LARGE, case, duration, load_kernels, print_table, require, timed
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters
from edgero_dist.problem.instance import Instance

ROUNDS = 3


def pairs(
    seeds: int, dear: dict, closed: dict, **common: object
) -> list[tuple[Instance, Instance]]:
    return [(case(s, **dear, **common)[0], case(s, **closed, **common)[0]) for s in range(seeds)]


def work() -> Iterator[tuple[str, list[tuple[Instance, Instance]], float]]:
    for name, price in (("drop_price", 100), ("drop_price", 1e6), ("on_demand_price", 1e9)):
        yield f"20×5, `{name}` {price:g}", pairs(20, {name: price}, {}), 1e-4
    for name in ("cloud_price", "cloud_transfer_price", "cloud_delay_ms"):
        yield f"20×5, `{name}` 1e+09", pairs(20, {name: 1e9}, {"cloud": False}), 1e-4
    binding = {"max_delay_ms": 12, "delay_weight": 1e-4}
    yield (
        "20×5, binding Dm, `drop_price` 1e+06",
        pairs(20, {"drop_price": 1e6}, {}, **binding),
        1e-4,
    )
    yield "80×20, `drop_price` 1e+06", pairs(5, {"drop_price": 1e6}, {}, **LARGE), 1e-4
    maps = [on_a_map(100, 50, 30, seed) for seed in range(2)]
    dear = [(replace(each, drop_prices=np.full(100, 1e6)), each) for each in maps]
    yield "Map 100×50, `drop_price` 1e+06", dear, 1e-3


def rows() -> Iterator[tuple[str, ...]]:
    for name, instances, tolerance in work():
        parameters, seconds = make_parameters({"tolerance": tolerance}), []
        for _ in range(ROUNDS if len(instances) > 2 else 1):
            runs = [[timed(solve_plan, "adaptive", i, parameters, 0) for i in p] for p in instances]
            for (dear, _), (closed, _) in runs:
                same = math.isclose(dear.objective or 0, closed.objective or 0, rel_tol=tolerance)
                require(same and dear.status == closed.status != "time_limit", name)
            seconds.append([sum(pair[side][1] for pair in runs) / len(runs) for side in range(2)])
        dear, closed = map(median, zip(*seconds, strict=True))
        yield name, duration(dear), duration(closed), f"{dear / closed:.2f}"


if __name__ == "__main__":
    load_kernels()
    print_table("Dear prices", ("Solve", "Dear", "Closed", "Ratio"), rows())
