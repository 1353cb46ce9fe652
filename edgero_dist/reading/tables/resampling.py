"""Samples over time become demand by period: the options `counter`, `every` and `gaps`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.reading.names import Names
from edgero_dist.reading.tables.counters import increments, note_restarts
from edgero_dist.reading.tables.number_columns import combine
from edgero_dist.reading.tables.periods import Periods
from edgero_dist.reading.tables.sheets import check_cell_count
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.zones import DAY, midnights
from edgero_dist.wording import counted

JUMP = 1.5
"""Samples that are more usual steps apart than this have lost one between them."""


class Series(NamedTuple):
    """One place's samples, in order of time. A value is NaN where its cell is empty."""

    times: Floats
    values: Floats

    def known(self) -> "Series":
        kept = ~np.isnan(self.values)
        return Series(self.times[kept], self.values[kept])


class Samples(NamedTuple):
    """What a table holds, whether it is wide or long: a series for each name."""

    periods: Periods
    names: Names
    series: list[Series]
    places: list[int]
    faults: dict[int, str]
    form: str


@dataclass(frozen=True)
class Resampled:
    starts: Floats
    """When each period begins."""
    values: Floats
    """Periods × series; NaN at the gaps that remain."""


def usual_step(series: list[Series]) -> float:
    """Return the time between a place's samples. The lower median is never half a gap."""
    steps = np.sort(np.concatenate([np.diff(each.times) for each in series]))
    return float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0


def as_duration(seconds: float) -> str:
    """Write a length of time as the option `every` takes it."""
    sizes = (("d", DAY), ("h", 3600), ("min", 60), ("s", 1))
    unit, size = next((pair for pair in sizes if seconds % pair[1] == 0), sizes[-1])
    return f"{seconds / size:g}{unit}"


def resample(
    table: InputTable, periods: Periods, series: list[Series], places: list[int]
) -> Resampled:
    """Return each series' demand by period. `places` are the series that notes speak of."""
    options, step = table.options, usual_step([series[at] for at in places])
    if options.every:
        edges = _edges(table, periods, [series[at] for at in places], step)
    elif options.counter or options.gaps in ("interpolate", "zero"):
        edges = _with_lost_times(table, periods.times, step, len(series))
    else:
        edges = periods.times
    check_cell_count(f"{table.file}, as periods × places,", len(edges) * len(series))
    if options.counter:
        note_restarts(table, [series[at].known().values for at in places])
        columns = [_rises(table, each.known(), edges, step) for each in series]
    elif options.every:
        columns = [_binned(table, each.known(), edges, step) for each in series]
    else:
        columns = [np.full(len(edges), math.nan) for _ in series]
        for column, each in zip(columns, series, strict=True):
            column[np.searchsorted(edges, each.times)] = each.values
    values = np.column_stack(columns)
    if not len(values):
        raise table.header_fault(
            "a counter needs at least two periods, as its rises are the demand."
        )
    if options.gaps and (
        count := _count_gaps([series[at] for at in places], values[:, places], step)
    ):
        done = {
            "interpolate": "interpolated",
            "zero": "took 0 for",
            "drop": "dropped the periods of",
        }
        table.note(f"{done[options.gaps]} {counted(count, 'missing value')}.")
    return _without_gaps(table, Resampled(edges[: len(values)], values), places)


def _count_gaps(series: list[Series], values: Floats, step: float) -> int:
    lost = sum(
        _steps_between(each.known().times, step).sum() - len(each.known().times[1:])
        for each in series
    )
    return int(max(lost, np.isnan(values).sum()))


def _steps_between(times: Floats, step: float) -> Floats:
    spans = np.diff(times) / step
    return np.where(spans > JUMP, np.round(spans), 1)


def _with_lost_times(table: InputTable, times: Floats, step: float, copies: int) -> Floats:
    """Return the times, with evenly spaced ones put into each jump."""
    positions = np.append(0, np.cumsum(_steps_between(times, step)))
    check_cell_count(f"{table.file}, with its gaps filled,", int(min(positions[-1], 1e18)) * copies)
    filled = np.interp(np.arange(positions[-1] + 1), positions, times)
    filled[positions.astype(np.int64)] = times
    return filled


def _edges(table: InputTable, periods: Periods, series: list[Series], step: float) -> Floats:
    """Return the bounds of the whole periods of length `every`, counted from midnight."""
    options = table.options
    every = options.every or 0.0
    if periods.clock is None:
        raise options.fault(
            "every",
            f"needs dates or Unix times, which {table.file} does not give beyond doubt. Name their "
            "column as `columns: {time: HEADER}`, or set `day_first` for dates such as 01/03/2025.",
        )
    steps = np.concatenate([np.diff(each.times) for each in series])
    is_regular = len(steps) and np.mean(np.abs(steps - step) < 0.01 * step) > 0.8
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
    if edges[0] > starts.min() or edges[-1] < ends.max():
        table.note("left out the incomplete period at its start or end.")
    return edges


def _rises(table: InputTable, counter: Series, edges: Floats, step: float) -> Floats:
    """Return how much a counter rose between the edges."""
    if len(counter.times) < 2:
        return np.full(len(edges) - 1, math.nan)
    total = np.append(0, np.cumsum(increments(counter.values)))
    at_edges = np.interp(edges, counter.times, total, left=math.nan, right=math.nan)
    if table.options.gaps != "interpolate":
        unseen = ~np.isin(edges, counter.times)
        if table.options.every:  # within an ordinary step, the counter is taken to rise evenly
            before = np.clip(np.searchsorted(counter.times, edges) - 1, 0, len(total) - 2)
            unseen &= np.diff(counter.times)[before] > JUMP * step
        at_edges[unseen] = math.nan
    return np.maximum(np.diff(at_edges), 0.0)


def _binned(table: InputTable, series: Series, edges: Floats, step: float) -> Floats:
    """Combine the samples between each two edges; NaN where some are lost and stay so."""
    how, gaps, count = table.options.combine or "sum", table.options.gaps, len(edges) - 1
    times, values = series
    if not len(times):
        return np.full(count, math.nan)
    # Samples just outside the edges make a late start or an early end a jump like any other.
    lead = max(math.floor((times[0] - edges[0]) / step + 1e-3), 0) + 1
    trail = max(math.ceil((edges[-1] - times[-1]) / step - 1e-3), 1)
    padded = np.concatenate([[times[0] - lead * step], times, [times[-1] + trail * step]])
    lost = np.empty(0)
    if (gaps, how) != ("zero", "sum"):  # zeros add nothing, and a log of events would need many
        lost = np.setdiff1d(_with_lost_times(table, padded, step, 1), padded)
    if gaps in ("interpolate", "zero"):
        fills = np.interp(lost, times, values) if gaps == "interpolate" else np.zeros(len(lost))
        times, values, lost = np.append(times, lost), np.append(values, fills), lost[:0]
    bins, inside = _bins(times, edges)
    result = combine(bins[inside], values[inside], count, how)
    bins, inside = _bins(lost, edges)
    result[bins[inside]] = math.nan
    return result


def _bins(times: Floats, edges: Floats) -> tuple[Ints, Flags]:
    bins = np.searchsorted(edges, times, side="right") - 1
    return bins, (bins >= 0) & (bins < len(edges) - 1)


def _without_gaps(table: InputTable, result: Resampled, places: list[int]) -> Resampled:
    gaps, starts, values = table.options.gaps, result.starts, result.values
    if gaps == "drop":
        whole = ~np.isnan(values[:, places]).any(axis=1)
        if not whole.any():
            raise table.options.fault(
                "gaps",
                f"is drop, but every period of {table.file} has a gap. Use interpolate or zero.",
            )
        return Resampled(starts[whole], values[whole])
    for column in values.T if gaps else ():
        absent = np.isnan(column)
        if gaps == "zero":
            column[absent] = 0.0
        elif not absent.all():
            column[absent] = np.interp(starts[absent], starts[~absent], column[~absent])
    return result
