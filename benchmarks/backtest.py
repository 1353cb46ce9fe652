"""Plan on the first days of the Abilene week, test on the rest, and print Markdown.

    python benchmarks/backtest.py abilene_node_mbps_week1.csv

docs/backtest.md gives the method and the source of the data.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import edgero_dist

PERIODS_PER_DAY = 288
PLANS = [
    ("deterministic", "budget", None),
    ("static", "budget", 0.95),
    ("adaptive", "budget", 0.95),
    ("adaptive", "history", 0.95),
    ("static", "budget", 1.0),
    ("adaptive", "budget", 1.0),
    ("adaptive", "history", 1.0),
    ("stochastic", "budget", None),
]
BASE = {"topology": "sndlib/abilene", "demand_scale": 16}
FIGURES = {
    "payment": ("Payment", "{:.3f}"),
    "mean_cost": ("Mean cost", "{:.3f}"),
    "cvar95_cost": ("Worst 5%", "{:.3f}"),
    "max_cost": ("Worst period", "{:.3f}"),
    "mean_drop": ("Mean drop", "{:.3%}"),
    "max_drop": ("Worst drop", "{:.1%}"),
}


def backtest(traffic, train_days, seeds, folder):
    """Return a Markdown table of each plan's figures, as means over the seeds."""
    split = train_days * PERIODS_PER_DAY
    files = {"history": folder / "history.csv", "test_history": folder / "test.csv"}
    traffic[:split].to_csv(files["history"], index=False)
    traffic[split:].to_csv(files["test_history"], index=False)
    results = [solve_seeds(plan, files, seeds) for plan in PLANS]
    solved = np.all([runs.status == "optimal" for runs in results], axis=0)
    lines = [
        f"Planned on {split:,} periods and tested on {len(traffic) - split:,}. Means over the "
        f"{solved.sum()} of {seeds} seeds in which every plan is optimal.",
        "",
        "| Method | Set | `coverage` | "
        + " | ".join(title for title, _ in FIGURES.values())
        + " |",
        "|---|---|" + "--:|" * (len(FIGURES) + 1),
    ]
    for (method, kind, coverage), runs in zip(PLANS, results, strict=True):
        cells = [f"`{method}`", "", ""]
        if coverage is not None:
            budget = f", Γ = {runs.uncertainty_budget[0]:.1f}" if kind == "budget" else ""
            cells[1:] = kind + budget, f"{coverage:g}"
        cells += [form.format(runs[name][solved].mean()) for name, (_, form) in FIGURES.items()]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def solve_seeds(plan, files, seeds):
    method, kind, coverage = plan
    settings = BASE | files
    if coverage is not None:
        settings |= {"uncertainty_set": kind, "coverage": coverage}
    answers = (edgero_dist.solve(method=method, seed=seed, **settings) for seed in range(seeds))
    return pd.DataFrame(answer.to_dict() for answer in answers)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("traffic", type=Path, help="CSV: a row per five minutes, a column per node")
    parser.add_argument("--train-days", type=int, default=4, help="days to plan on (default 4)")
    parser.add_argument("--quick", action="store_true", help="one seed instead of 30")
    options = parser.parse_args()
    if not options.traffic.is_file():
        parser.error(f"{options.traffic} is not a file")
    traffic = pd.read_csv(options.traffic)
    if not 0 < options.train_days * PERIODS_PER_DAY < len(traffic):
        parser.error(f"--train-days must leave some of the {len(traffic)} periods on each side")
    with tempfile.TemporaryDirectory() as folder:
        print(backtest(traffic, options.train_days, 1 if options.quick else 30, Path(folder)))


if __name__ == "__main__":
    main()
