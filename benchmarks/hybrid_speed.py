"""`hybrid`, CVaR and on-demand vCPUs at the edge, each against a baseline. Prints Markdown."""

import csv
from collections.abc import Iterator
from itertools import groupby
from statistics import median

from benchmarks import families, paper_way
from benchmarks.measuring import LARGE, case, duration, load_kernels, print_table, require, timed
from benchmarks.public_data import PUBLIC_DATA
from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.methods.registry import solve_plan
from edgero_dist.parameters import make_parameters

SEEDS = range(100, 103)
ROUNDS = 5
Line = tuple[str, ...]


def published_optima() -> Iterator[Line]:
    """Their authors' times are from another machine, so no ratio is given."""
    if not (path := PUBLIC_DATA / "orlib" / "cap41-cvar-optima.csv").exists():
        return
    parameters = make_parameters({"risk_weight": 1, "risk_level": 0.9})
    rows = csv.DictReader(path.read_text().splitlines())
    for count, group in groupby(rows, lambda row: int(row["scenarios"])):
        ours, theirs = [], []
        for row in group:
            instance = families.cap41_cvar(path.with_name("cap41.txt"), count, int(row["seed"]))
            found, seconds = timed(solve_plan, "hybrid", instance, parameters, 0)
            error = abs(found.objective / float(row["optimum"]) - 1)
            require(found.status == "optimal" and error <= parameters.tolerance, str(row))
            ours.append(seconds)
            theirs.append(float(row["published_seconds"]))
        yield f"{count:,}", *map(duration, (median(ours), max(ours), median(theirs)))


def against_single_milp() -> Line:
    """The MILP has the scenarios alone, and so is `stochastic`'s problem."""
    cases = [case(seed, edge_on_demand=True, risk_weight=0.5) for seed in SEEDS]
    ours = theirs = 0.0
    for at in cases:
        rounds = [timed(solve_plan, "hybrid", *at) for _ in range(ROUNDS)]
        baseline, seconds = timed(paper_way.solve, "stochastic", *at)
        require(rounds[0][0].status == baseline.status == "optimal", "a solve ran out of time")
        unguarded = solve_plan("stochastic", *at).objective
        require(abs(unguarded / baseline.objective - 1) <= 2 * at[1].tolerance, f"seed {at[2]}")
        ours, theirs = ours + median(taken for _, taken in rounds), theirs + seconds
    work = f"`hybrid`, 20×5, 1,000 scenarios, on demand and CVaR, {len(SEEDS)} seeds"
    return work, "the single MILP", duration(ours), duration(theirs), f"{theirs / ours:,.0f}×"


def evaluation(size: str, settings: dict) -> Line:
    seconds = []
    for sells in (True, False):
        cases = [case(s, **settings, edge_on_demand=sells, test_scenarios=10_000) for s in SEEDS]
        tests = [(at[0], solve_plan("hybrid", *at).plan, *at[1:]) for at in cases]
        rounds = [sum(timed(evaluate_plan, *test)[1] for test in tests) for _ in range(ROUNDS)]
        seconds.append(median(rounds) / len(tests) / 10_000)
    work = f"Evaluation per scenario, {size}, on demand"
    return work, "without", *map(duration, seconds), f"{seconds[0] / seconds[1]:.1f}× the time"


if __name__ == "__main__":
    load_kernels()
    header = ("Scenarios", "Median", "Slowest", "Its authors' median")
    print_table("Published CVaR optima", header, published_optima())
    lines = against_single_milp(), evaluation("20×5", {}), evaluation("80×20", LARGE)
    print_table("On demand at the edge", ("Work", "Against", "edgero", "Baseline", "Ratio"), lines)
