"""Summaries and rankings as tables of text, for the terminal and the report."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from rich.cells import cell_len

from edgero_dist.analysis.formatting import number, percent, shown, with_margin
from edgero_dist.analysis.summary import COUNTS, DIFFERENCES
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.results.columns import COUNTED_STATUSES

HEADLINE_METRICS = ("objective", "mean_cost", "max_cost", "mean_drop", "mean_on_demand_vcpus")
"""What `summarize` shows unless asked for others, each where some run has a value of it."""


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    labels: int
    """How many columns on the left are words; the others are numbers."""

    @classmethod
    def of(cls, labels: dict[str, list[str]], numbers: dict[str, list[str]]) -> "TextTable":
        columns = labels | numbers
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(list(columns), rows, len(labels))

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])

        def padded(index: int, cell: str) -> str:
            gap = " " * (widths[index] - cell_len(cell))
            return cell + gap if index < self.labels else gap + cell

        return "\n".join("  ".join(map(padded, range(len(widths)), x)).rstrip() for x in lines)


def means_table(summary: pd.DataFrame, metrics: Sequence[str]) -> TextTable:
    uncounted = [x for x in COUNTS if x not in COUNTED_STATUSES and summary[x].any()]
    numbers = {name: [f"{count:,}" for count in summary[name]] for name in ["seeds", *uncounted]}
    numbers |= {name: _intervals(summary, name) for name in metrics}
    return TextTable.of(_labels(summary), numbers)


def differences_table(summary: pd.DataFrame) -> TextTable | None:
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


def ranking_table(ranking: pd.DataFrame) -> TextTable:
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
    names = [name for name in frame if name in DECLARATIONS]
    return {
        name: [shown(None if pd.isna(value) else value, 6) for value in frame[name].tolist()]
        for name in [*names, "method"]
    }


def _intervals(frame: pd.DataFrame, name: str) -> list[str]:
    return list(map(with_margin, frame[name], frame[f"{name}_high"] - frame[name]))
