"""Samples over time become demand by period: the options `counter`, `every` and `gaps`."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.names import Names
from edgero_dist.reading.tables.counters import (
    catches_up,
    note_restarts,
    steps_per_update,
    totals_at,
)
from edgero_dist.reading.tables.gaps import TO_DROP, Gaps
from edgero_dist.reading.tables.number_columns import combine
from edgero_dist.reading.tables.periods import Periods
from edgero_dist.reading.tables.series import JUMP, Series, steps_between, usual_step
from edgero_dist.reading.tables.sheets import check_cell_count
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.zones import DAY, midnights
from edgero_dist.wording import counted


class Samples(NamedTuple):
    """What a table holds, whether it is wide or long: a series for each name."""

    periods: Periods
    names: Names
    places: list[int]
    """Those names that are places, in natural order."""
    faults: dict[int, str]
    form: str
    series: Sequence[Series] = ()
    sources: Sequence[tuple[int, Series]] = ()
    """Each place with each of its series, as the table has them."""
    span: Sequence[float] = ()
    """Only the periods between these times are to be kept."""


class Resampled(NamedTuple):
    starts: Floats
    """When each period begins."""
    values: Floats
    """Periods × series; NaN at the gaps that remain."""
    gaps: Gaps


def as_duration(seconds: float) -> str:
    """Write a length of time as the option `every` takes it."""
    sizes = (("d", DAY), ("h", 3600), ("min", 60), ("s", 1))
    unit, size = next((pair for pair in sizes if seconds % pair[1] == 0), sizes[-1])
    return f"{seconds / size:g}{unit}"


def resample(table: InputTable, samples: Samples) -> Resampled:
    """Return each series' demand by period."""
    options, periods, series = table.options, samples.periods, samples.series
    places = [at for at in samples.places if at not in samples.faults]
    step = usual_step(*(series[at].times for at in places))
    sources = [each.known() for _, each in samples.sources]
    gaps = Gaps(table, np.unique(np.concatenate([each.times for each in sources])), step)
    steps = np.concatenate([np.diff(series[at].times) for at in places])
    is_regular = bool(len(steps) and np.mean(np.abs(steps - step) < 0.01 * step) > 0.8)
    if options.every:
        edges = _edges(table, periods, [series[at] for at in places], step, is_regular)
    elif options.counter or gaps.rules["periods"] in ("interpolate", "zero"):
        edges = _with_lost_times(table, periods.times, step, len(series))
    else:
        edges = periods.times
    check_cell_count(f"{table.file}, as periods × places,", len(edges) * len(series))
    if options.counter and len(edges) < 2:
        raise table.header_fault(
            "a counter needs at least two periods, as its rises are the demand."
        )
    columns, counts = [], set(places)
    for at, each in enumerate(series):
        place = at if at in counts else None
        if options.counter:
            columns.append(_rises(table, gaps, place, each.known(), edges, step))
        elif options.every:
            columns.append(_binned(table, gaps, place, each.known(), edges, step, is_regular))
        else:
            columns.append(
                gaps.settled(place, edges, each.at(edges), ~np.isin(edges, gaps.recorded))
            )
    if options.counter:
        note_restarts(table, sources, step)
        if options.stale is None:
            _question_step(table, [each for each in sources if len(each.times) > 1], step)
    elif not options.every:
        every_time = steps_between(periods.times, step).sum() + 1  # with rows that are all empty
        gaps.lost_periods, gaps.periods = int(every_time) - len(gaps.recorded), int(every_time)
    gaps.report(samples.names)
    values = np.column_stack(columns)
    starts, ends, (first, last) = edges[: len(values)], edges[-len(values) :], samples.span
    dropped = (values[:, places] == TO_DROP).any(axis=1) | (starts < first) | (ends > last)
    gaps.report_dropped(edges, dropped)
    kept = values[~dropped]
    return Resampled(starts[~dropped], np.where(kept == TO_DROP, math.nan, kept), gaps)


def _question_step(table: InputTable, counters: list[Series], step: float) -> None:
    length = step * max((steps_per_update(each, step) for each in counters), default=1)
    every = table.options.every or step
    if length > step and every % length and every < 10 * length:
        longer = as_duration(length * math.ceil(every / length))
        table.doubt(
            "its counters stand still at regular intervals, as when the step of a query is shorter "
            "than the time between scrapes. Some periods then get too much demand, and others too "
            f"little. Write {table.advice(every=longer)}, or a multiple of that length. If "
            f"demand does come so, write {table.advice(stale=False)}."
        )
    elif length == step and every < 10 * step and any(map(catches_up, counters)):
        table.doubt(
            "a counter stands still and then catches up, as when a collector repeats its last "
            f"value for a lost scrape. If so, write {table.advice(stale=True)}; if not, write "
            f"{table.advice(stale=False)}."
        )


def _with_lost_times(table: InputTable, times: Floats, step: float, copies: int) -> Floats:
    """Return the times, with evenly spaced ones put into each jump."""
    positions = np.append(0, np.cumsum(steps_between(times, step)))
    check_cell_count(f"{table.file}, with its gaps filled,", int(min(positions[-1], 1e18)) * copies)
    filled = np.interp(np.arange(positions[-1] + 1), positions, times)
    filled[positions.astype(np.int64)] = times
    return filled


def _edges(
    table: InputTable, periods: Periods, series: list[Series], step: float, is_regular: bool
) -> Floats:
    """Return the bounds of the whole periods of length `every`, counted from midnight."""
    options = table.options
    every = options.every or 0.0
    if periods.clock is None:
        raise options.fault(
            "every",
            f"needs dates or Unix times, which {table.file} does not give beyond doubt. Name their "
            "column as `columns: {time: HEADER}`, or set `day_first` for dates such as 01/03/2025.",
        )
    adds = not options.counter and (options.combine or "sum") == "sum"
    ratio = every / step
    if is_regular and (ratio < 0.99 or (adds and abs(ratio - round(ratio)) > 0.01 * ratio)):
        problem = f"must be a multiple of {as_duration(step)}, the time between the rows of"
        raise options.fault("every", f"{problem} {table.file}.")
    if not (options.counter or options.combine) and ratio > JUMP:
        table.doubt(
            f"added up the values within each {as_duration(every)}. For counts, write "
            f"{table.advice(combine='sum')}; for rates, such as requests a second, write "
            f"{table.advice(combine='mean')}."
        )
    # Places that are sampled in turn start and end within one step of each other.
    starts, ends = (np.array([each.times[at] for each in series]) for at in (0, -1))
    first = starts[starts < starts.min() + step].max()
    last = ends[ends > ends.max() - step].min()
    if not options.counter:  # a sample stands for the step that follows it
        first, last = first - 0.999 * step, last + 1.001 * step
    check_cell_count(f"{table.file}, as periods,", int((last - first) / min(every, DAY)))
    zone = options.timezone if options.timezone and periods.clock == "utc" else "UTC"
    days = midnights(starts.min(), last, zone)
    if every % DAY == 0:  # a local day may have 23 or 25 hours
        edges = days[days >= first][:: int(every // DAY)]
    else:
        edges = days[0] + every * np.arange((last - days[0]) // every + 1)
    edges = edges[(first <= edges) & (edges <= last)]
    if len(edges) < 2:
        raise options.fault("every", f"is too long: {table.file} covers no whole such period.")
    times = periods.times
    slack = step * bool(options.counter)  # a counter needs a sample on either side of an edge
    before = (times < edges[0]) & (times <= edges[0] - slack)
    outside = int(np.sum(before | (times >= edges[-1] + slack)))
    merged, whole = counted(len(times) - outside, "time"), counted(len(edges) - 1, "period")
    table.note(f"`every` merged {merged} into {whole} of {as_duration(every)}.")
    action = "for incomplete periods at its start or end, `every` left out"
    table.tally(action, outside, len(times), "time", mend="A shorter `every` keeps more.")
    return edges


def _rises(
    table: InputTable, gaps: Gaps, place: int | None, counter: Series, edges: Floats, step: float
) -> Floats:
    """Return how much a counter rose between the edges."""
    at_edges, unseen = np.full(len(edges), math.nan), ~np.isin(edges, counter.times)
    if len(counter.times) > 1:
        at_edges = totals_at(counter, edges)
        if table.options.every:  # within an ordinary step, the counter is taken to rise evenly
            before = np.clip(np.searchsorted(counter.times, edges) - 1, 0, len(counter.times) - 2)
            unseen &= np.diff(counter.times)[before] > JUMP * step
    estimates = np.maximum(np.diff(at_edges), 0.0)
    rises = np.where(unseen[:-1] | unseen[1:], math.nan, estimates)
    unrecorded = gaps.unrecorded(edges)
    result = gaps.settled(place, edges[:-1], rises, unrecorded[:-1] | unrecorded[1:], estimates)
    if place is not None and np.any((result == 0) & (estimates > 0)):
        table.doubt(
            "`gaps` took 0 for periods over which a counter rose. To spread that rise over them, "
            f"write {table.advice(gaps=dict.fromkeys(gaps.rules, 'interpolate'))}."
        )
    return result


def _binned(
    table: InputTable,
    gaps: Gaps,
    place: int | None,
    series: Series,
    edges: Floats,
    step: float,
    is_regular: bool,
) -> Floats:
    """Combine the samples between each two edges, with those that are lost settled first."""
    how, count = table.options.combine or "sum", len(edges) - 1
    times, values, _ = series
    # A log of events has no step, and zeros would add nothing to its sums.
    has_samples = len(times) and (is_regular or (gaps.rules["rows"], how) != ("zero", "sum"))
    if has_samples:
        # Samples just outside the edges make a late start or an early end a jump like any other.
        lead = max(math.floor((times[0] - edges[0]) / step + 1e-3), 0) + 1
        trail = max(math.ceil((edges[-1] - times[-1]) / step - 1e-3), 1)
        padded = np.concatenate([[times[0] - lead * step], times, [times[-1] + trail * step]])
        times = _with_lost_times(table, padded, step, 1)[1:-1]
        values = gaps.settled(place, times, series.at(times), gaps.unrecorded(times))
    bins = np.searchsorted(edges, times, side="right") - 1
    inside = (bins >= 0) & (bins < count)
    bins, values = bins[inside], values[inside]
    result = combine(bins, values, count, how)
    unrecorded = np.diff(np.searchsorted(gaps.recorded, edges)) == 0
    if not is_regular and not has_samples:
        gaps.lost_periods, gaps.periods = int(unrecorded.sum()), count
    result = gaps.settled(None if has_samples else place, edges[:-1], result, unrecorded)
    result[bins[np.isnan(values)]] = math.nan
    result[bins[values == TO_DROP]] = TO_DROP
    return result
