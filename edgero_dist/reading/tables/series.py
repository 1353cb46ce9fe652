"""Samples over time, and the labels that tell apart several series of one place."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.tables.sheets import MAX_COLUMNS
from edgero_dist.reading.tables.table import InputTable

JUMP = 1.5
"""Samples that are more usual steps apart than this have lost one between them."""
REQUEST_LABELS = {
    *("code", "status", "status_code", "method", "verb", "handler", "path", "route", "le"),
    *("quantile", "result", "outcome", "protocol", "_name_"),
}
"""Prometheus's usual labels for kinds of request. They never name a place."""
TARGET_LABELS = {"instance", "pod", "container", "host", "node", "server", "device"}
REPLICA_LABEL = re.compile(r"(.*_)?(replica|collector|scraper|prometheus|monitor)(_.*)?")
_MOST_CANDIDATES = 6


class Series(NamedTuple):
    """Samples in order of time. A value is NaN where its cell is empty."""

    times: Floats
    values: Floats
    labels: tuple[str, ...] = ()

    def at(self, times: Floats) -> Floats:
        """Return the values at some times, among which are all of its own; NaN at the others."""
        values = np.full(len(times), np.nan)
        values[np.searchsorted(times, self.times)] = self.values
        return values

    def known(self) -> "Series":
        kept = ~np.isnan(self.values)
        return Series(self.times[kept], self.values[kept], self.labels)


def usual_step(*times: Floats) -> float:
    """Return the time between the samples of some series. The lower median is never half a gap."""
    steps = np.sort(np.concatenate([[], *map(np.diff, times)]))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def steps_between(times: Floats, step: float) -> Floats:
    spans = np.diff(times) / step
    return np.where(spans > JUMP, np.round(spans), 1)


def number_series(table: InputTable, labels: Sequence[int], place_of: Ints) -> Ints:
    """Number the rows' series, each of which is a place with a whole set of labels."""
    series_of = place_of
    for at in labels:
        codes = table.first_rows(at)
        series_of = np.unique(series_of * len(codes) + codes, return_inverse=True)[1]
    return series_of


def find_labels(
    table: InputTable, others: list[int], place_of: Ints, ranks: Ints, values: Floats
) -> list[int]:
    """Return the columns that tell a place's series apart. `ranks` order the rows in time.

    Prometheus says which they are. Elsewhere a further column may be a remark or a second number,
    so it counts only if it untangles more samples than it parts.
    """
    options, count = table.options, table.count_distinct
    replicas = [table.locate(column, "replicas") for column in options.replicas]
    varying = [at for at in others if count(at) > 1 and at not in replicas]
    if table.sheet.is_prometheus:
        return varying + replicas
    if not (options.repeats or options.counter or replicas):
        return []
    fitting = (at for at in varying if count(at) <= min(len(ranks) / 2 + 1, MAX_COLUMNS))
    candidates = sorted(fitting, key=count)[:_MOST_CANDIDATES]

    def disorder(labels: Sequence[int]) -> tuple[float, int]:
        """Return a score, and how many samples the series would lack."""
        series_of = number_series(table, [*labels, *replicas], place_of)
        order = np.lexsort((ranks, series_of))
        is_same, steps = np.diff(series_of[order]) == 0, np.diff(ranks[order])
        repeats, series = np.sum(is_same & (steps == 0)), np.sum(~is_same) + 1
        lacking = np.maximum(steps[is_same] - 1, 0).sum()
        if not options.counter:
            return repeats + series / 4 + lacking / 8 if series <= MAX_COLUMNS else np.inf, lacking
        falls = np.sum(is_same & (steps > 0) & (np.diff(values[order]) < 0))
        weight = len(ranks) if options.repeats else 1  # counters must be told apart to be added
        return weight * repeats + falls + series / 2 + min(lacking / 8, len(ranks) / 4), lacking

    choices = [(), *combinations(candidates, 1), *combinations(candidates, 2), (*candidates,)]
    scores = {labels: disorder(labels) for labels in dict.fromkeys(choices)}
    best = min(scores, key=scores.__getitem__)
    lacking = scores[best][1]
    for at in candidates if options.counter else ():  # one counter may take over from another
        if at not in best and table.holds_words(at) and disorder((*best, at))[1] <= lacking:
            best = (*best, at)
    return [*sorted(best), *replicas]
