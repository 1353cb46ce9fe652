"""The product against the paper's way, both timed in this one run. Prints Markdown."""

import gc
import itertools
import math
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import edgero_dist
from benchmarks import paper_way
from benchmarks.measuring import LARGE, case, duration, load_kernels, print_table, require, timed
from edgero_dist.errors import InputError
from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.registry import DEFAULT_METHODS, solve_plan
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Solution
from edgero_dist.solvers.solver_names import check_solver

Case = tuple[Instance, Parameters, int]
Line = tuple[str, ...]
QUICK = "--quick" in sys.argv
ROUNDS = 1 if QUICK else 5
_PRICES = {
    "on_demand_price": 0.035,
    "drop_price": 1e-4,
    "edge_transfer_price": 1e-6,
    "cloud_transfer_price": 2e-6,
}
PRICED = {
    "The base case": {},
    "Prices, no delay bound": _PRICES | {"max_delay_ms": None},
    "Prices, Dm = 30": _PRICES,
    "Prices, Dm = 15, β0 = 0.0001": _PRICES | {"max_delay_ms": 15, "delay_weight": 1e-4},
}
TRAINING = {"train_scenarios": 30} if QUICK else {}


def line(work: str, against: str, ours: float, theirs: float) -> Line:
    return work, against, duration(ours), duration(theirs), f"**{theirs / ours:,.0f}×**"


def check_same_optimum(method: str, objective: float | None, baseline: Solution, at: Case) -> None:
    """Only a published plan that fails `certify` may cost less than ours."""
    instance, parameters, seed = at
    if objective is None or baseline.objective is None or baseline.plan is None:
        require(objective is None and baseline.status == "infeasible", f"{method}, seed {seed}")
    elif not math.isclose(objective, baseline.objective, rel_tol=2 * parameters.tolerance):
        broken = certify_plan(instance, baseline.plan, parameters).robust is False
        excused = method == "adaptive" and broken and baseline.objective < objective
        require(excused, f"{method}, seed {seed}: {objective} and {baseline.objective}")


def time_solves(
    method: str, cases: list[Case], baseline: Any = paper_way.solve
) -> tuple[float, float]:
    """Take turns, and return each side's median: a tenth of a second is easily disturbed."""
    ours, theirs = zip(
        *(time_one_round(method, cases, baseline) for _ in range(ROUNDS)), strict=True
    )
    return median(ours), median(theirs)


def time_one_round(method: str, cases: list[Case], solve: Any) -> tuple[float, float]:
    gc.collect()  # neither side pays for the other's garbage
    ours = [timed(solve_plan, method, *at) for at in cases]
    gc.collect()
    theirs = [timed(solve, method, *at) for at in cases]
    for (solution, _), (baseline, _), at in zip(ours, theirs, cases, strict=True):
        require("time_limit" not in (solution.status, baseline.status), "a solve ran out of time")
        check_same_optimum(method, solution.objective, baseline, at)
    return sum(seconds for _, seconds in ours), sum(seconds for _, seconds in theirs)


def against(work: str, cases: list[Case], *baselines: tuple[str, str]) -> Iterator[Line]:
    """A baseline is a method and its solver. A solver that is not installed is left out."""
    for method, name in baselines:
        solver = name.lower()
        try:
            check_solver(solver)
        except InputError:
            continue

        def solve(
            _: str,
            instance: Instance,
            parameters: Parameters,
            seed: int,
            method: str = method,
            solver: str = solver,
        ) -> Solution:
            return solve_plan(
                method, instance, parameters.model_copy(update={"solver": solver}), seed
            )

        solve("", *cases[0])  # loading a solver is start-up
        yield line(work, f"`{method}` on {name}", *time_solves("adaptive", cases, solve))


def with_prices() -> Iterator[Line]:
    """What the three prices cost in time, beside the same instances without them."""
    seeds, plain = range(2 if QUICK else 10), None
    for name, settings in PRICED.items():
        cases = [case(seed, **settings, test_scenarios=10_000) for seed in seeds]
        solved = [[timed(solve_plan, "adaptive", *at) for _ in range(ROUNDS)] for at in cases]
        solutions = [rounds[0][0] for rounds in solved]
        require(all(each.status != "time_limit" for each in solutions), "a solve ran out of time")
        times = [median(seconds for _, seconds in rounds) for rounds in solved]
        plans = [
            (at[0], each.plan, *at[1:])
            for at, each in zip(cases, solutions, strict=True)
            if each.plan
        ]
        evaluate_plan(*plans[0])  # loading its kernel is start-up
        testing = median(timed(evaluate_plan, *plan)[1] for plan in plans) / 10_000
        plain = plain or sum(times)
        unbounded = (case(seed, **settings | {"max_delay_ms": None}) for seed in seeds)
        free = [solve_plan("adaptive", *at).objective for at in unbounded]
        binding = sum(
            (a.objective or math.inf) > b * 1.001 for a, b in zip(solutions, free, strict=True)
        )
        shown = median(times), max(times)
        yield (
            name,
            f"{binding} of {len(seeds)}",
            *map(duration, shown),
            f"{sum(times) / plain:.1f}",
            duration(testing),
        )


def evaluation(size: str, settings: dict[str, Any]) -> Iterator[Line]:
    """Half the plans are deterministic ones, which drop requests, and half adaptive."""
    counts = {"few": 100, "many": 10_000, "pyomo": 5 if QUICK else 50, "warm": 1000}
    ways = {"pyomo": paper_way.costs_by_pyomo, "warm": paper_way.costs_by_warm_lp}
    seconds = dict.fromkeys(counts, 0.0)
    plans = list(itertools.product(range(1 if QUICK else 3), ("deterministic", "adaptive")))
    for seed, method in plans:
        plan, costs = solve_plan(method, *case(seed, **settings)).plan, {}
        for name, count in counts.items():
            instance, parameters, _ = case(seed, **settings, test_scenarios=count)
            result, taken = timed(ways.get(name, evaluate_plan), instance, plan, parameters, seed)
            costs[name] = np.array(result if name in ways else result.scenario_costs)
            seconds[name] += taken / count / len(plans)
        for name in ways:
            difference = np.abs(costs[name] - costs["many"][: counts[name]]).max()
            require(difference < 1e-7, f"evaluation by {name}, seed {seed}: by {difference}")
    work = f"Evaluation per scenario, {size}"
    yield line(f"{work}, of 10,000", "one Pyomo LP each", seconds["many"], seconds["pyomo"])
    yield line(f"{work}, of 100", "one Pyomo LP each", seconds["few"], seconds["pyomo"])
    yield line(f"{work}, of 10,000", "warm highspy LP", seconds["many"], seconds["warm"])


def whole_grid() -> Line:
    grid = {"forecast_error": [0.1, 0.3, 0.5], "uncertainty_budget": [5, 10]}
    spec = {"seeds": 1 if QUICK else 2, "base": TRAINING, "grid": grid}
    with tempfile.TemporaryDirectory() as folder:
        run, load = edgero_dist.run, edgero_dist.load  # imports are start-up
        outs = [Path(folder, str(number)) for number in range(ROUNDS)]
        sweep = partial(run, spec, serial=True, progress=False)
        ours = median(timed(sweep, out)[1] for out in outs)
        rows = load(outs[0])
    require(len(rows) == 6 * spec["seeds"] * len(DEFAULT_METHODS), "rows are missing")
    theirs = 0.0
    for row in rows.to_dict("records"):
        at, taken = timed(
            lambda row=row: case(row["seed"], **TRAINING, **{k: row[k] for k in grid})
        )
        baseline, solving = timed(paper_way.solve, row["method"], *at)
        theirs += taken + solving
        if baseline.plan is not None:
            theirs += timed(paper_way.costs_by_pyomo, at[0], baseline.plan, *at[1:])[1]
        objective = None if row["status"] == "infeasible" else row["objective"]
        check_same_optimum(row["method"], objective, baseline, at)
    work = f"Whole grid: 3 α × 2 Γ × {spec['seeds']} seeds × 4 methods, one process"
    return line(work, "the paper's way throughout", ours, theirs)


def comparisons() -> Iterator[Line]:
    seeds = range(2 if QUICK else 10)
    cases = [case(seed, delay_weight=weight) for weight in (0.01, 0.1) for seed in seeds]
    work = f"`adaptive`, 20×5, β0 of 0.01 and 0.1, {len(seeds)} seeds"
    yield line(work, "`adaptive_published`", *time_solves("adaptive", cases))
    others = ("adaptive_published", "Gurobi"), ("adaptive_ccg", "HiGHS"), ("adaptive_ccg", "SCIP")
    yield from against(work, cases, *others)
    cases = [case(seed, **LARGE) for seed in range(1 if QUICK else 3)]
    work = f"`adaptive`, 80×20, Γ = 40, β0 = 0.1, {len(cases)} seeds"
    yield line(work, "`adaptive_published`", *time_solves("adaptive", cases))
    yield from against(work, cases, ("adaptive_ccg", "HiGHS"))
    yield from evaluation("20×5", {})
    yield from evaluation("80×20", LARGE)
    cases = [case(seed, **TRAINING) for seed in range(3)]
    work = f"`stochastic`, {cases[0][1].train_scenarios:,} scenarios, 20×5, 3 seeds"
    yield line(work, "the single MILP", *time_solves("stochastic", cases))
    yield whole_grid()


if __name__ == "__main__":
    load_kernels()
    paper_way.solve("adaptive", *case(0, access_points=4))
    header = ("Work", "Against", "edgero", "Baseline", "Ratio")
    print_table("Against the paper's way", header, comparisons())
    header = (
        "`adaptive`, 20×5",
        "Bound binds",
        "Median",
        "Slowest",
        "Total against the base case",
        "Evaluation per scenario",
    )
    print_table("With prices on requests", header, with_prices())
