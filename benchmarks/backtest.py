"""Plan on the first days of a history, pay the bill on the rest, and print Markdown.

    python -m benchmarks.backtest [abilene_node_mbps_week1.csv]

docs/backtest.md gives the method and the source of the data.
"""

import argparse
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import edgero_dist
from benchmarks.measuring import print_table
from benchmarks.public_data import PUBLIC_DATA

IBERIA = Path(__file__).parents[1] / "sweeps" / "examples" / "iberia"
PERIODS_PER_DAY = 288
MARKUP = 1.67
FLOOR, AIM = 0.25, 0.35
ON_DEMAND = {"edge_on_demand": True, "on_demand_markup": MARKUP}
FIGURES = {
    "reserved": ("Reserved vCPUs", "{:.1f}"),
    "mean_cost": ("Bill", "{:.3f}"),
    "saving": ("Below `adaptive`", "{:.1%}"),
    "cvar95_cost": ("Costliest 5%", "{:.3f}"),
    "max_drop": ("Worst drop", "{:.1%}"),
}


def planned(method, **settings):
    def plan(solve, history, test_history):
        return solve(method=method, history=history, test_history=test_history, **settings)

    return plan


def tuned(solve, history, test_history):
    """Choose the settings on the last quarter of the training days, and never see the others."""

    def plan(choice, history, test_history):
        coverage, risk_weight, recent = choice
        scenarios = history[-round(recent * len(history)) :]
        settings = {"coverage": coverage, "risk_weight": risk_weight, "scenarios": scenarios}
        return planned("hybrid", **settings, **ON_DEMAND)(solve, history, test_history)

    def merit(choice):
        answer = plan(choice, history[:split], history[split:])
        return (answer.max_drop > 0, answer.mean_cost) if answer.payment else (True, np.inf)

    split = len(history) * 3 // 4
    best = min(product((0.95, 0.9, 0.8), (0, 0.1), (1, 1 / 3)), key=merit)
    return plan(best, history, test_history)


def in_hindsight(solve, history, test_history):
    """No plan that drops nothing on the test days has a lower bill there."""
    return planned("stochastic", scenarios=test_history, **ON_DEMAND)(solve, history, test_history)


BASELINE, MAIN = "`adaptive`", "`hybrid`, on demand"
PLANS = {
    "`deterministic`": planned("deterministic"),
    "`static`": planned("static"),
    BASELINE: planned("adaptive"),
    "`adaptive`, the hull": planned("adaptive", uncertainty_set="history"),
    "`hybrid`": planned("hybrid"),
    "`adaptive`, on demand": planned("adaptive", **ON_DEMAND),
    "`stochastic`, on demand": planned("stochastic", **ON_DEMAND),
    MAIN: planned("hybrid", **ON_DEMAND),
    "The same, tuned": tuned,
    "In hindsight, on demand": in_hindsight,
}


def backtest(name, solve, history, test_history, seeds):
    """Print each plan's figures, and return the row of the main plan against its target."""
    runs = {
        title: pd.DataFrame(
            plan(partial(solve, seed=seed), history, test_history).to_dict()
            for seed in range(seeds)
        )
        for title, plan in PLANS.items()
    }
    solved = np.all([each.status == "optimal" for each in runs.values()], axis=0)
    table = pd.DataFrame({title: _figures(each[solved]) for title, each in runs.items()}).T
    table["saving"] = 1 - table.mean_cost / table.mean_cost[BASELINE]
    print_table(
        f"{name}: {len(history):,} periods to plan on, {len(test_history):,} to test on, and "
        f"{solved.sum()} of {seeds} seeds in which every plan is optimal",
        ["Plan", *(title for title, _ in FIGURES.values())],
        (
            [title, *(form.format(row[column]) for column, (_, form) in FIGURES.items())]
            for title, row in table.iterrows()
        ),
    )
    saving, drop = table.loc[MAIN, ["saving", "max_drop"]]
    met = (
        "neither" if drop > 1e-9 or saving < FLOOR else "the aim" if saving >= AIM else "the floor"
    )
    return [name, f"{saving:.1%}", f"{drop:.1%}", f"{FLOOR:.0%}", f"{AIM:.0%}", met]


def _figures(runs):
    """Return means over the seeds, but the greatest drop under any of them."""
    return {
        "reserved": (runs.edge_vcpus + runs.cloud_vcpus).mean(),
        "mean_cost": runs.mean_cost.mean(),
        "cvar95_cost": runs.cvar95_cost.mean(),
        "max_drop": runs.max_drop.max(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "traffic", type=Path, nargs="?", help="CSV: a row per five minutes, a column per node"
    )
    parser.add_argument("--train-days", type=int, default=4, help="days to plan on (default 4)")
    parser.add_argument("--quick", action="store_true", help="one seed instead of 30")
    options = parser.parse_args()
    if options.traffic and not options.traffic.is_file():
        parser.error(f"{options.traffic} is not a file")
    path = options.traffic or PUBLIC_DATA / "demand" / "abilene_node_mbps_week1.csv"
    warnings.simplefilter("ignore", edgero_dist.InputWarning)

    periods = (pd.read_csv(IBERIA / name) for name in ("history.csv", "test-history.csv"))

    def iberia(**settings):
        return edgero_dist.solve(IBERIA / "spec.yaml", **{"coverage": 0.95} | settings)

    cases = [("Iberia", iberia, *periods, 1)]
    if path.is_file():
        traffic, split = pd.read_csv(path), options.train_days * PERIODS_PER_DAY
        if not 0 < split < len(traffic):
            parser.error(f"--train-days must leave some of the {len(traffic)} periods on each side")
        abilene = partial(edgero_dist.solve, topology="sndlib/abilene", demand_scale=16)
        seeds = 1 if options.quick else 30
        cases.append(("Abilene", abilene, traffic[:split], traffic[split:], seeds))
    else:
        print(f"Abilene is left out, as there is no {path}. Give its path, or set EDGERO_DATA.")
    print_table(
        f"Bill on held-out days, markup {MARKUP}",
        ["Data", "`hybrid` below `adaptive`", "Worst drop", "Floor", "Aim", "Meets"],
        [backtest(*case) for case in cases],
    )


if __name__ == "__main__":
    main()
