"""Results folders whose rows come from a formula, so that the right answers are known."""

import csv
import random

from typer.testing import CliRunner

from edgero_dist.cli import app
from edgero_dist.results.writer import write_results
from edgero_dist.specs.study import Axis, Study
from edgero_dist.views.report.findings import findings
from edgero_dist.views.report.view import View

INFEASIBLE = {"status": "infeasible", "blocked_by": "budget"}
PREMIUM = {"deterministic": 0.0, "stochastic": 0.5, "adaptive": 1.0, "static": 1.5}


def grid(methods=("adaptive",), seeds=1, **axes):
    axes = tuple(Axis((name,), [(value,) for value in values]) for name, values in axes.items())
    return Study("test", tuple(methods), range(seeds), axes=axes)


def store(folder, study, outcome, order=0):
    """`outcome(settings, seed, method)` gives an objective, a row's columns, or None for no row.

    Rows are stored shuffled, and without parameter columns: analysis must not need those.
    """
    rows, failures = [], []
    for run_id, point, seed, method in study.runs():
        found = outcome(point.settings, seed, method)
        if found is not None:
            row = {"run_id": run_id, "seed": seed, "method": method, "status": "optimal"}
            row |= found if isinstance(found, dict) else {"objective": found}
            (failures if "cause" in row else rows).append(row)
    random.Random(order).shuffle(rows)
    write_results(folder, study, rows, failures)
    return folder


def full_row(settings, seed, method):
    """A run in which adaptive plans for 1 + α + seed / 10 and is the cheapest in operation."""
    error = settings.get("forecast_error", 1.0)
    planned = 1 + seed / 10 + error * PREMIUM[method]
    cost = planned + (4 if method in ("deterministic", "stochastic") else 0)
    iterates = method == "adaptive"
    return {
        "objective": planned,
        "payment": planned - 0.1,
        "mean_cost": cost,
        "max_cost": cost + 1,
        "cvar95_cost": cost + 0.9,
        "mean_drop": 0.05 if method == "deterministic" else 0.0,
        "max_drop": 0.125 if method == "deterministic" else 0.0,
        "scenario_costs": [cost - 1, cost, cost + 1],
        "site_names": ["north", "south"],
        "site_placed": [True, False],
        "site_vcpus": [10 * planned, 0.0],
        "cloud_vcpus": 2.0,
        "iterations": 2 if iterates else 1,
        "lower_bounds": [planned - 0.5, planned] if iterates else [planned],
        "upper_bounds": [None, planned] if iterates else [planned],
        "versions": "edgero 0.1.0",
    }


def command(*arguments):
    """Run a command in this process, which saves importing pandas anew. InputError is raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def said(folder, at=None):
    """The report's findings, by headline."""
    found = findings(View(folder, "objective", at or {}, False))
    return {finding.headline: finding.detail for finding in found}


def read_csv(path, **options):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, **options))
