"""`edgero status`."""

from collections import Counter
from typing import Annotated

import typer

_FAILURES_LISTED = 10


def status(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A sweep's results folder.")],
) -> None:
    """Show done, failed and remaining runs and the time left, also during a sweep."""
    import numpy as np

    from edgero_dist.results.claim import active_driver
    from edgero_dist.results.folder import Folder
    from edgero_dist.results.reader import Results
    from edgero_dist.sweep.display import columns, describe_run, duration
    from edgero_dist.wording import printable

    opened = Folder.open(folder)
    driver = active_driver(opened)
    results = Results(opened)
    study, swept = results.study, results.varied()
    done: Counter[str] = Counter()
    spent_s = 0.0
    for file, rows in results.runs_by_file(["solve_s", "evaluate_s"]):
        done[str(file.method)] += len(rows)
        # Rows that share a solve lie together, and each shows its whole time.
        solve_s = rows["solve_s"].drop_null().to_numpy()
        spent_s += solve_s[np.diff(solve_s, prepend=-1) != 0].sum()
        spent_s += rows["evaluate_s"].drop_null().to_numpy().sum()
    failures = results.failures(["method", "seed", "cause", "message", *swept])
    failed = Counter(failures["method"].to_pylist())

    each = study.run_count // len(study.methods)
    counts = {m: (done[m], failed[m], each - done[m] - failed[m]) for m in study.methods}
    totals = [sum(column) for column in zip(*counts.values(), strict=True)]
    table = [[name, *map("{:,}".format, row)] for name, row in [*counts.items(), ("all", totals)]]
    print(printable(f"{study.name}: {totals[0]:,} of {study.run_count:,} runs done"), end="\n\n")
    print(columns([["method", "done", "failed", "remaining"], *table]), end="\n\n")

    if extra := results.repeats.extra_count:
        print(f"Rows that repeat a run and are not counted: {extra:,}. `edgero run` removes them.")
    if driver:
        rate = driver.runs_per_s
        left = f"about {duration(totals[2] / rate)}" if rate else "not yet known"
        print(printable(f"Running as process {driver.pid} on {driver.host}. Time left: {left}."))
    elif missing := study.run_count - totals[0]:
        left = f"about {duration(missing * spent_s / totals[0])} on one CPU" if spent_s else ""
        print(f"Not running; `edgero run` resumes it. Time left: {left or 'not yet known'}.")
    else:
        print("Finished.")

    if failures.num_rows:
        print(f"\nLatest failures, of {failures.num_rows:,} (tracebacks are in failures/):")
    for row in failures.slice(max(failures.num_rows - _FAILURES_LISTED, 0)).to_pylist():
        run = describe_run(row["method"], row["seed"], {name: row[name] for name in swept})
        print(printable(f"  {row['cause']}: {run}: {row['message'][:300]}"))
