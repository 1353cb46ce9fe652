"""The table that ends a sweep: each method's means, over cases that all of them could plan."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import RunIds
from edgero_dist.specs.study import Study

METRICS = ("objective", "payment", "mean_cost", "max_cost", "mean_drop", "solve_s")


@dataclass(frozen=True)
class Comparison:
    cases: int
    """The pairs of a point and a seed at which every method in `means` has a plan."""
    means: dict[str, dict[str, float]]
    """By method and metric. A method with no plan anywhere is left out of the comparison."""
    statuses: Counter[tuple[str, str]]
    """The number of runs by method and status, over all runs."""


def compare(results: Results) -> Comparison:
    study = results.study
    statuses: Counter[tuple[str, str]] = Counter()
    plans: Counter[str] = Counter()
    for batch in results.runs(["method", "status", "payment"]):
        methods = batch["method"].to_pylist()
        statuses.update(zip(methods, batch["status"].to_pylist(), strict=True))
        plans.update(_with_plan(batch)["method"].to_pylist())
    compared = tuple(method for method in study.methods if plans[method])

    shared = None
    if any(plans[method] < study.point_count * len(study.seeds) for method in compared):
        planned = RunIds.of_batches(map(_with_plan, results.runs(["run_id", "payment"])))
        shared = RunIds(_where_all_have_a_plan(replace(study, methods=compared), planned))

    sums: dict[str, Counter[str]] = {method: Counter() for method in compared}
    for batch in map(_with_plan, results.runs(["run_id", "method", *METRICS])):
        if shared is not None:
            batch = batch.filter(shared.mask(batch["run_id"]))
        if len(batch):  # A file, and so a batch, holds one method.
            totals = {name: pc.sum(batch[name], min_count=0).as_py() for name in METRICS}
            sums[batch["method"][0].as_py()].update(totals, cases=len(batch))
    cases = sums[compared[0]]["cases"] if compared else 0
    means = {each: {name: sums[each][name] / cases for name in METRICS} for each in sums if cases}
    return Comparison(cases, means, statuses)


def _with_plan(batch: pa.RecordBatch) -> pa.RecordBatch:
    return batch.filter(batch["payment"].is_valid())


def _where_all_have_a_plan(study: Study, planned: RunIds) -> Iterator[str]:
    ids = (run.run_id for run in study.runs())
    while case := list(islice(ids, len(study.methods))):
        if all(run_id in planned for run_id in case):
            yield from case
