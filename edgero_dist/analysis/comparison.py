"""The table that ends a sweep: each method's means, over the cases that all of them solved."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.results.columns import COUNTED_STATUSES
from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.results.unproven import DECIDING_COLUMNS, has_stalled, is_unproven

METRICS = ("objective", "payment", "mean_cost", "cvar95_cost", "max_cost", "mean_drop", "solve_s")


@dataclass(frozen=True)
class Comparison:
    cases: int
    """The pairs of a point and a seed at which every method in `means` has a row that counts."""
    means: dict[str, dict[str, float | None]]
    """By method and metric. A method with no such row anywhere is left out of the comparison."""
    statuses: Counter[tuple[str, str]]
    """The number of runs by method and status, over all runs."""
    unproven: int
    """The runs that the time limit cut short."""
    stalled: int
    """Those that rounding did."""


def compare(results: Results) -> Comparison:
    study = results.study
    statuses: Counter[tuple[str, str]] = Counter()
    seeds: dict[str, set[int]] = {method: set() for method in study.methods}
    unproven = stalled = 0
    for file, rows in results.runs_by_file(["seed", *DECIDING_COLUMNS]):
        for each in rows["status"].value_counts().to_pylist():
            statuses[str(file.method), each["values"]] += each["counts"]
        seeds[str(file.method)].update(_counted(rows)["seed"].unique().to_pylist())
        unproven += int(is_unproven(rows).sum())
        stalled += int(has_stalled(rows).sum())
    if not (compared := tuple(method for method in study.methods if seeds[method])):
        return Comparison(0, {}, statuses, unproven, stalled)

    shared, times = None, np.ones(0, np.intp)
    counted = sum(statuses[method, status] for method in compared for status in COUNTED_STATUSES)
    has_repeats = study.run_count < study.point_count * len(study.seeds) * len(study.methods)
    is_whole = counted == study.point_count * len(study.seeds) * len(compared)
    if has_repeats or (len(compared) > 1 and not is_whole):
        common = tuple(set.intersection(*(seeds[method] for method in compared)))
        ids = replace(study, methods=compared, seeds=common).run_ids()
        solved = RunIds.of_batches(map(_counted, results.runs(["run_id", "status"])))
        in_all = solved.mask(ids).reshape(-1, len(compared)).all(axis=1)
        # A run stands for a case at each value of an argument that it does not use.
        ids, times = np.unique(ids[in_all.repeat(len(compared))], return_counts=True)
        shared = RunIds(ids)

    sums: dict[str, Counter[str]] = {method: Counter() for method in compared}
    cases = 0
    for file, rows in results.runs_by_file(["run_id", "status", *METRICS]):
        rows = _counted(rows)
        if shared is not None:
            places = shared.places(as_ids(rows["run_id"]))
            rows = rows.take(np.flatnonzero(places >= 0).repeat(times[places[places >= 0]]))
        # A supplied plan has no objective, and so no sum of it.
        if totals := {
            n: pc.sum(rows[n]).as_py() for n in METRICS if rows[n].null_count < len(rows)
        }:
            sums[str(file.method)].update(totals)
        cases += len(rows) * (file.method == compared[0])
    means = {
        method: {name: totals[name] / cases if name in totals else None for name in METRICS}
        for method, totals in sums.items()
        if cases
    }
    return Comparison(cases, means, statuses, unproven, stalled)


def _counted(rows: pa.RecordBatch) -> pa.RecordBatch:
    return rows.filter(pc.is_in(rows["status"], pa.array(COUNTED_STATUSES)))
