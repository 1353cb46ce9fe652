"""Summaries and rankings as the terminal shows them."""

from collections.abc import Sequence

import pandas as pd

from edgero_dist.analysis.formatting import number, percent, shown, with_margin
from edgero_dist.analysis.indices import MEANINGS
from edgero_dist.analysis.ranking import explanations
from edgero_dist.analysis.summary import COUNTS, DIFFERENCES
from edgero_dist.results.columns import COUNTED_STATUSES
from edgero_dist.views.console import TextTable, note

HEADLINE_METRICS = ("objective", "mean_cost", "max_cost", "mean_drop", "mean_on_demand_vcpus")
"""What `summarize` shows unless asked for others, each where some run has a value of it."""
_MOST_ROWS = 200


def show_summary(summary: pd.DataFrame, metrics: Sequence[str] | None, own_seeds: bool) -> None:
    rows = summary.head(_MOST_ROWS)
    print(_means(rows, metrics or [x for x in HEADLINE_METRICS if rows[x].notna().any()]))
    if differences := _differences(rows):
        print(f"\nObjectives against deterministic and static, paired by seed:\n{differences}")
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


def show_ranking(ranking: pd.DataFrame, metric: str) -> None:
    print(_indices(ranking))
    for line in explanations(ranking):
        print(f"\nNot ranked for {line}")
    note("", f"Effects on {metric}. {next(MEANINGS[x] for x in MEANINGS if x in ranking)}")


def _means(summary: pd.DataFrame, metrics: Sequence[str]) -> TextTable:
    uncounted = [x for x in COUNTS if x not in COUNTED_STATUSES and summary[x].any()]
    numbers = {name: [f"{count:,}" for count in summary[name]] for name in ["seeds", *uncounted]}
    numbers |= {name: _intervals(summary, name) for name in metrics}
    return TextTable.of(_labels(summary), numbers)


def _differences(summary: pd.DataFrame) -> TextTable | None:
    names = [name for name in DIFFERENCES if name in summary and summary[name].notna().any()]
    if not names:
        return None
    rows = summary.dropna(subset=names, how="all")
    numbers = {}
    for name in names:
        parts = (rows[f"{name}_{part}"] for part in ("share", "seeds"))
        numbers[name] = [
            f"{text} ({percent(share)}{'' if paired == seeds else f', {paired} seeds'})"
            if paired
            else "–"
            for text, share, paired, seeds in zip(
                _intervals(rows, name), *parts, rows["seeds"], strict=True
            )
        ]
    return TextTable.of(_labels(rows), numbers)


def _indices(ranking: pd.DataFrame) -> TextTable:
    rows = ranking[ranking["explanation"].isna()]
    numbers = {}
    for name in rows.loc[:, "parameter":].columns[1:]:
        if f"{name}_low" in rows:
            numbers[name] = _intervals(rows, name)
        elif name in ("mu", "sigma", "variance_share"):
            numbers[name] = list(map(percent if name == "variance_share" else number, rows[name]))
        elif name.endswith("_at"):
            numbers[name] = list(rows[name].fillna("–"))
    return TextTable.of(_labels(rows) | {"parameter": list(rows["parameter"])}, numbers)


def _labels(frame: pd.DataFrame) -> dict[str, list[str]]:
    return {
        name: [shown(None if pd.isna(value) else value, 6) for value in frame[name].tolist()]
        for name in frame.loc[:, :"method"]
    }


def _intervals(frame: pd.DataFrame, name: str) -> list[str]:
    return list(map(with_margin, frame[name], frame[f"{name}_high"] - frame[name]))
