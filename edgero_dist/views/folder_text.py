"""What the commands that fill and tend a results folder say of it."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from edgero_dist.analysis.comparison import METRICS, compare
from edgero_dist.results.claim import active_driver
from edgero_dist.results.columns import COUNTED_STATUSES, Row
from edgero_dist.results.folder import Folder
from edgero_dist.results.forgetting import Selection, some_values
from edgero_dist.results.merging import COMPARED, Merged
from edgero_dist.results.reader import Results
from edgero_dist.specs.axis_values import show
from edgero_dist.specs.relations import differences
from edgero_dist.sweep.display import columns, describe_run, duration
from edgero_dist.views.console import say
from edgero_dist.wording import STALL_MEND, counted, printable

_FAILURES_LISTED = 10


def show_comparison(folder: str, methods: Sequence[str]) -> None:
    found = compare(Results(Folder.open(folder)))
    unsolved = sorted({status for _, status in found.statuses} - set(COUNTED_STATUSES))
    metrics = METRICS if found.cases else ()
    rows = [["method", *metrics, *unsolved]]
    for method in methods:
        figures = [_figure(name, found.means.get(method, {}).get(name)) for name in metrics]
        rows.append([method, *figures, *(f"{found.statuses[method, x]:,}" for x in unsolved)])
    caption = (
        f"Means over the {counted(found.cases, 'case')} (point and seed) that all these methods "
        "solved.\n`edgero summarize` gives each point apart."
    )
    unshared = "No point and seed was solved by every method."
    print(columns(rows), caption if found.cases else unshared, "", sep="\n")
    if found.unproven:
        print(
            f"The time limit cut {counted(found.unproven, 'run')} short. Raise time_limit_s or "
            "add --retry, and only those are solved again."
        )
    if found.stalled:
        print(f"Rounding stalled {counted(found.stalled, 'run')}; {STALL_MEND}.")


def _figure(metric: str, value: float | None) -> str:
    if value is None:
        return "-"
    if metric == "mean_drop":
        return f"{value:.2%}"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.4g}"


def show_forgotten(
    folder: Folder, asked: Iterable[str], chosen: Selection, fixed_runs: int, is_done: bool
) -> None:
    if fixed_runs:
        runs = f"{counted(fixed_runs, 'run')} that `edgero regret` stored with a placement fixed"
        print(f"Removed {runs}." if is_done else f"With --yes, this removes {runs}.")
    if not (chosen.rows or chosen.copies or chosen.failures):
        print(f"None of the {counted(chosen.stored, 'stored run')} matches.")
        for name in asked if chosen.stored else ():
            say(f"  Values of {name} include: {'; '.join(map(show, some_values(folder, name)))}")
        return
    if counts := sorted(chosen.runs.items(), key=str):
        rows = ([*(printable(str(text)) for text in key), f"{n:,}"] for key, n in counts)
        print(columns([["method", "status", "runs"], *rows]), end="\n\n")
    what = f"{len(chosen.ids):,} of {counted(chosen.stored, 'stored run')}"
    if copies := sum(int(mask.sum()) for mask in chosen.copies.values()):
        what += f", and {counted(copies, 'row')} that repeated a run"
    if failures := sum(int(mask.sum()) for mask in chosen.failures.values()):
        what += f", and {counted(failures, 'failed attempt')}"
    if is_done:
        print(f"Removed {what}. `edgero run` solves them again if its spec asks for them.")
    else:
        print(f"This would remove {what}. Nothing is changed until you add --yes.")


def show_status(folder: str) -> None:
    opened = Folder.open(folder)
    _show_progress(opened, "run")
    if fixed := opened.of_fixed_runs():
        print()
        _show_progress(fixed, "regret")


def _show_progress(opened: Folder, command: str) -> None:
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

    planned = zip(study.methods, study.run_counts.sum(axis=0).tolist(), strict=True)
    counts = {m: (done[m], failed[m], runs - done[m] - failed[m]) for m, runs in planned}
    totals = [sum(column) for column in zip(*counts.values(), strict=True)]
    table = [[name, *map("{:,}".format, row)] for name, row in [*counts.items(), ("all", totals)]]
    say(f"{study.name}: {totals[0]:,} of {study.run_count:,} runs done", "")
    print(columns([["method", "done", "failed", "remaining"], *table]), end="\n\n")

    if extra := results.repeats.extra_count:
        print(f"Rows that repeat a run and are not counted: {extra:,}. `edgero run` removes them.")
    if driver:
        rate = driver.runs_per_s
        left = f"about {duration(totals[2] / rate)}" if rate else "not yet known"
        say(f"Running as process {driver.pid} on {driver.host}. Time left: {left}.")
    elif missing := study.run_count - totals[0]:
        left = f"about {duration(missing * spent_s / totals[0])} on one CPU" if spent_s else ""
        print(f"Not running; `edgero {command}` resumes it. Time left: {left or 'not yet known'}.")
    else:
        print("Finished.")

    if failures.num_rows:
        print(f"\nLatest failures, of {failures.num_rows:,} (tracebacks are in failures/):")
    for row in failures.slice(max(failures.num_rows - _FAILURES_LISTED, 0)).to_pylist():
        run = describe_run(row["method"], row["seed"], {name: row[name] for name in swept})
        say(f"  {row['cause']}: {run}: {row['message'][:300]}")


def show_merged(merged: Merged) -> None:
    say(*_about_rows(merged), *_about_specs(merged))
    if merged.fixed_runs:
        say(f"It also took {counted(merged.fixed_runs, 'run')} that `edgero regret` had stored.")


def _about_rows(merged: Merged) -> Iterator[str]:
    for location, count in merged.added.items():
        yield f"Took {counted(count, 'run')} from {location}."
    if merged.repeated:
        verdict = f"{merged.conflicts:,} of them differ" if merged.conflicts else "they agree"
        yield f"{counted(merged.repeated, 'run')} had several rows, and one is kept; {verdict}."
    for kept, dropped in merged.examples:
        yield f"  {kept['method']}, seed {kept['seed']}, run {kept['run_id']}"
        yield f"    kept:     {_outcome(kept)}"
        yield f"    left out: {_outcome(dropped)}"


def _outcome(row: Row) -> str:
    figures = [f"{name} {row[name]:.6g}" for name in COMPARED if row[name] is not None]
    version = str(row["versions"] or "an unknown version").partition(",")[0]
    return f"{', '.join([str(row['status']), *figures])} ({row['folder']}, by {version})"


def _about_specs(merged: Merged) -> Iterator[str]:
    for location, study in merged.studies[1:]:
        first, first_study = merged.studies[0]
        if names := differences(first_study, study):
            yield f"The specs of {first} and {location} differ in {', '.join(names)}."
    runs = sum(map(len, Results(merged.folder, all_specs=True).runs(["seed"])))
    yield f"{merged.folder.location} now holds {counted(runs, 'run')}."
    if not merged.is_one_study:
        yield (
            f"No one spec covers them, so that of {merged.studies[-1][0]} is the latest. To see "
            "every run, analyse with --all, or run a spec that covers them into the folder."
        )
