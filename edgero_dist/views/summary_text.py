"""Summaries, rankings and rules as the terminal shows them."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from edgero_dist.analysis.discovery import Discovery
from edgero_dist.analysis.formatting import (
    axis_label,
    listed,
    number,
    percent,
    shown,
    title,
    with_margin,
)
from edgero_dist.analysis.indices import ESTIMATORS, INDEX_WORDS
from edgero_dist.analysis.ranking import INFEASIBILITY, explanations, omissions
from edgero_dist.analysis.summary import COUNTS, DIFFERENCES
from edgero_dist.methods.registry import METHODS
from edgero_dist.results.columns import COUNTED_STATUSES
from edgero_dist.views.console import TextTable, note, say
from edgero_dist.views.latex import write_latex
from edgero_dist.wording import counted, printable

HEADLINE_METRICS = (
    "objective",
    "mean_cost",
    "cvar95_cost",
    "max_cost",
    "mean_drop",
    "mean_on_demand_vcpus",
)
"""What `summarize` shows unless asked for others, each where some run has a value of it."""
_MOST_ROWS = 200


def show_summary(
    summary: pd.DataFrame, metrics: Sequence[str] | None, baseline: str | None, own_seeds: bool
) -> None:
    rows = summary.head(_MOST_ROWS)
    metrics = metrics or _with_values(rows, HEADLINE_METRICS)
    print(TextTable.of(_labels(rows), _counts(rows) | {x: _intervals(rows, x) for x in metrics}))
    if baseline is None:
        names = {name: name for name in _with_values(rows, DIFFERENCES)}
        baselines = [x for x, traits in METHODS.items() if traits.baseline_for in names]
        heading = f"Objectives against {listed(baselines or [''])}"
        compared = rows.dropna(subset=list(names), how="all")
    else:
        heading = f"Differences from {baseline}"
        names = {name: f"{name}_difference" for name in metrics}
        compared = rows[rows["method"] != baseline]
    if names and len(compared):
        cells = {header: _differences(compared, name) for header, name in names.items()}
        print(f"\n{heading}, paired by seed:\n{TextTable.of(_labels(compared), cells)}")
    note("", "Means ± 95% intervals over the seeds with an optimal or a supplied plan.")
    if own_seeds:
        note("Each method has its own seeds, so compare only the paired differences.")
    elif left_out := int((summary["optimal"] + summary["supplied"] - summary["seeds"]).sum()):
        note(
            f"Runs left out because another method lacks their seed: {left_out:,}. "
            "--own-seeds keeps them."
        )
    if len(summary) > len(rows):
        note(f"These are the first {len(rows)} of {len(summary):,} rows; --csv has them all.")


def save_latex(
    target: str, summary: pd.DataFrame, metrics: Sequence[str] | None, baseline: str | None
) -> None:
    numbers, caption = _counts(summary), "Means over seeds, with their 95% intervals."
    for name in metrics or _with_values(summary, HEADLINE_METRICS):
        numbers[axis_label(name)] = _intervals(summary, name)
        if baseline is not None:
            cells = zip(_differences(summary, f"{name}_difference"), summary["method"], strict=True)
            numbers[f"Δ {title(name)}"] = [x if method != baseline else "" for x, method in cells]
    if baseline is not None:
        caption += f" Delta is the difference from {baseline}, paired by seed."
    write_latex(target, TextTable.of(_labels(summary), numbers), caption)


def show_ranking(ranking: pd.DataFrame, metric: str) -> None:
    ranked = ranking[ranking["explanation"].isna()]
    if len(ranked):
        print(_indices(ranked))
    for line in (*omissions(ranking), *(f"Not ranked for {x}" for x in explanations(ranking))):
        print(f"\n{line}")
    meanings = [ESTIMATORS[name].meaning for name in ranked["estimator"].unique()]
    notes = [" ".join([f"Effects on {metric}.", *meanings])] * bool(meanings)
    if INFEASIBILITY in ranking:
        # The design's own index is the first, whether or not the metric has a value of it.
        index = ranking.loc[:, "parameter":].columns[1]
        rows = ranking.dropna(subset=INFEASIBILITY)
        group = np.arange(len(rows)) // rows["parameter"].nunique()
        rows = rows.iloc[np.lexsort((-rows[INFEASIBILITY], group))]
        table = TextTable.of(_labels(rows, "parameter"), {index: _intervals(rows, INFEASIBILITY)})
        print(f"\nEffects on the share of runs without a plan:\n{table}")
        notes.append(f"The effect on plans is the {INDEX_WORDS[index]}, from all runs.")
    note("", *notes)


def show_rules(found: Discovery) -> None:
    if rules := sorted(found.rules, key=lambda rule: found.methods.index(rule.method)):
        labels = {"method": [x.method for x in rules], "rule": [printable(x.rule) for x in rules]}
        numbers = {
            "precision": [percent(x.precision) for x in rules],
            "recall": [percent(x.recall) for x in rules],
            "runs": [f"{x.runs:,}" for x in rules],
            "held_out": [f"{x.held_out:,}" for x in rules],
        }
        print(TextTable.of(labels, numbers), end="\n\n")
    stored = counted(int(found.stored.sum()), "stored run")
    say(f"{found.hits.sum():,} of {stored} {found.condition}.", *found.unexplained)
    if rules:
        note(
            "Precision is the share of a rule's runs that do, and recall the share of those that "
            "it takes in. Both are measured on held-out runs, which had no part in choosing it."
        )
    if (count := found.undecided.sum()) and found.where is None:
        note(f"Plans that are not certified, and count as robust: {count:,}. Set certify: true.")
    elif count:
        note(f"Runs that lack a value which the condition names, and do not meet it: {count:,}.")


def _with_values(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    return [name for name in names if name in frame and frame[name].notna().any()]


def _counts(summary: pd.DataFrame) -> dict[str, list[str]]:
    uncounted = [x for x in COUNTS if x not in COUNTED_STATUSES and summary[x].any()]
    return {name: [f"{count:,}" for count in summary[name]] for name in ["seeds", *uncounted]}


def _differences(rows: pd.DataFrame, name: str) -> list[str]:
    """Give each its share of the baseline, and its seeds if they are not those of the means."""
    cells = []
    columns = rows[[f"{name}_share", f"{name}_seeds", "seeds"]].itertuples(index=False)
    for text, (share, paired, seeds) in zip(_intervals(rows, name), columns, strict=True):
        asides = [percent(share)] * pd.notna(share) + [counted(paired, "seed")] * (paired != seeds)
        cells.append(f"{text} ({', '.join(asides)})" if asides and text != "–" else text)
    return cells


def _indices(rows: pd.DataFrame) -> TextTable:
    numbers = {}
    for name in _with_values(rows, rows.loc[:, "parameter":].columns[1:]):
        if f"{name}_low" in rows and name != INFEASIBILITY:
            numbers[name] = _intervals(rows, name)
        elif name in ("mu", "sigma", "variance_share"):
            numbers[name] = list(map(percent if name == "variance_share" else number, rows[name]))
        elif name.endswith("_at"):
            numbers[name] = list(rows[name].fillna("–"))
        elif name == "left_out" and rows[name].any():
            numbers[name] = [f"{count:,}" for count in rows[name]]
    return TextTable.of(_labels(rows, "parameter"), numbers)


def _labels(frame: pd.DataFrame, last: str = "method") -> dict[str, list[str]]:
    return {
        name: [shown(None if pd.isna(value) else value, 6) for value in frame[name].tolist()]
        for name in frame.loc[:, :last]
    }


def _intervals(frame: pd.DataFrame, name: str) -> list[str]:
    return list(map(with_margin, frame[name], frame[f"{name}_high"] - frame[name]))
