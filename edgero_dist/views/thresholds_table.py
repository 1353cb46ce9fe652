"""The intervals of a threshold search as a table, and what is proven of them."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from edgero_dist.analysis.formatting import listed, number, shown, some_of
from edgero_dist.runs.thresholds.threshold_search import Interval, ThresholdSearch
from edgero_dist.views.console import folding_table, plain_console
from edgero_dist.wording import counted, printable

_MOST_NAMED_SITES = 8


def cost_title(search: ThresholdSearch) -> str:
    return "Worst-case cost ($)" if search.traits.is_given else "Objective ($)"


def show(search: ThresholdSearch, was_interrupted: bool) -> None:
    console = plain_console()
    ends = f"{shown(search.low)} to {shown(search.high)}"
    console.print(f"{search.method}, {search.name} from {ends}", style="bold")
    subject = "The given plan" if search.traits.is_given else "Placed sites"
    table = folding_table("From", "To", subject, cost_title(search), "Evidence", justify="left")
    earlier: frozenset[str] | None = None
    for interval in search.intervals:
        costs = dict.fromkeys(number(x, 4) for x in _end_costs(interval) if not math.isnan(x))
        table.add_row(
            shown(interval.low),
            shown(interval.high),
            printable(_outcome(search, interval, earlier)),
            " to ".join(costs),
            _evidence(interval),
        )
        earlier = interval.verdict.placement or earlier
    if not any(table.columns[3].cells):  # a user's own method has no objective
        del table.columns[3]
    console.print(table)
    for note in _notes(search, was_interrupted):
        console.print(note)


def frame(search: ThresholdSearch) -> pd.DataFrame:
    rows = [
        (
            *(each.low, each.high, each.verdict.kind, sorted(each.verdict.placement)),
            *(*_end_costs(each), each.proven_share, len(each.samples)),
        )
        for each in search.intervals
    ]
    columns = "low high outcome sites cost_at_low cost_at_high proven_share samples"
    table = pd.DataFrame(rows, columns=columns.split())
    return table.assign(sites=[json.dumps(sites, ensure_ascii=False) for sites in table["sites"]])


def _end_costs(interval: Interval) -> list[float]:
    costs = (interval.samples[end].cost_of(interval.verdict) for end in (0, -1))
    return [math.nan if cost is None else cost for cost in costs]


def _outcome(search: ThresholdSearch, interval: Interval, earlier: frozenset[str] | None) -> str:
    kind, placed = interval.verdict.kind, interval.verdict.placement
    if kind == "broken":
        # The end that lies beside a threshold shows what breaks the plan first.
        nearest = interval.samples[-1 if interval is search.intervals[0] else 0]
        down = nearest.certificate.worst_failures if nearest.certificate else ()
        return "breaks" + (f", for example with {some_of(down)} down" if down else "")
    if kind != "plan":
        return "infeasible" if kind == "infeasible" else "unknown: no proof"
    if search.traits.is_given:
        return "is robust"
    if len(placed) <= _MOST_NAMED_SITES or not earlier:
        return ", ".join(sorted(placed)) or "no site"
    changes = (("with", placed - earlier), ("without", earlier - placed))
    words = [f"{word} {listed(sorted(sites))}" for word, sites in changes if sites]
    return f"{len(placed)} sites: {', '.join(words) or 'as before'}"


def _evidence(interval: Interval) -> str:
    if interval.verdict.kind == "undecided":
        return "none"
    if all(interval.proven):
        return "proven"
    sampled = f"sampled at {len(interval.samples):,} values"
    percent = min(math.floor(100 * interval.proven_share), 99)
    return f"{percent}% proven, {sampled}" if percent else sampled


def _notes(search: ThresholdSearch, was_interrupted: bool) -> Iterator[str]:
    intervals = search.intervals
    if any(not search.is_whole or b.low - a.high > 1 for a, b in pairwise(intervals)):
        yield "Each change lies between one row's To and the next row's From."
    if any(any(each.proven) for each in intervals):
        claim = "the row holds at every value in it"
        if search.traits.exact:
            claim += f", with its placement optimal to within {search.tolerance:g}"
        yield f"Proven means that {claim}."
    if not all(all(each.proven) for each in intervals):
        why = search.dependence.obstacle
        yield (
            "Sampled means that a change between two of the values tried is not ruled out"
            + (f", because {why}." if why else ".")
        )
    if any(each.verdict.kind == "undecided" for each in intervals):
        samples = [sample for each in intervals for sample in each.samples]
        stops = {(s.certificate or s.best).stopped_by or s.best.stopped_by for s in samples}
        more_time = "time_limit_s or " * (stops - {None} != {"stall"})
        yield f"Raise {more_time}tolerance to decide the unknown rows."
    solves = counted(search.solves, "solve")
    if was_interrupted:
        yield f"Interrupted after {solves}."
    elif search.is_complete:
        yield f"This took {solves}."
    else:
        yield f"Stopped after {solves}; raise --max-solves to locate and prove more."
