"""Running totals, which restart from 0 now and then."""

import math
from collections.abc import Sequence

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.reading.tables.series import JUMP, Series
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.wording import counted

_PLAUSIBLE = 1.5
"""A rise is plausible up to so many times the greatest that its counter shows elsewhere."""
_LONGEST_PATTERN = 12
_BUSY = 10
"""At so many requests a step, a step without any is no chance."""
_LEAP = 20
"""A rise of so many times the next greatest is rather another counter's total."""


def increments(totals: Floats) -> Floats:
    """Return a counter's rise at each sample. A fall means that it restarted at 0."""
    changes = np.diff(totals)
    return np.where(changes < 0, totals[1:], changes)


def running_total(counter: Series) -> Floats:
    return np.append(0, np.cumsum(increments(counter.values)))


def totals_at(counter: Series, times: Floats) -> Floats:
    return np.interp(times, counter.times, running_total(counter), left=math.nan, right=math.nan)


def plausible_rise(step: float, *counters: Series) -> float:
    """Return the most that these counters can be believed to rise in one step."""
    rises = (increments(c.values) * step / np.maximum(np.diff(c.times), step) for c in counters)
    return _PLAUSIBLE * float(np.concatenate(list(rises)).max(initial=0))


def rises_between(counter: Series, times: Floats, step: float) -> tuple[Floats, Flags]:
    """Return the rises between some times, NaN outside the counter's life, and which are unseen.

    Those are the ones in a gap over which the counter moved.
    """
    is_gap = (np.diff(counter.times) > JUMP * step) & (np.diff(counter.values) != 0)
    span = np.searchsorted(counter.times, times[:-1], side="right")
    return np.diff(totals_at(counter, times)), np.concatenate([[False], is_gap, [False]])[span]


def chained(counters: list[Series], step: float) -> list[Series]:
    """Join each counter to one that it takes over from: it goes on from its total, or from 0."""
    counters = sorted(counters, key=lambda counter: counter.times[0])
    are_in_turn = in_turn(counters)
    chains: list[Series] = []
    for counter in counters:
        fits = []
        for at, before in enumerate(chains):
            if (steps := (counter.times[0] - before.times[-1]) / step) <= 0:
                continue
            first, last = counter.values[0], before.values[-1]
            limit = plausible_rise(step, before, counter)
            rise = first if first < last else first - last
            goes_on = limit < first and last <= first
            is_next = first < last and (steps <= JUMP or are_in_turn)
            if (goes_on or is_next) and rise <= limit * max(steps, 1):
                unlike = sum(a != b for a, b in zip(before.labels, counter.labels, strict=True))
                fits.append((not goes_on, unlike, steps, rise, at))
        if not fits:
            chains.append(counter)
            continue
        before = chains[at := min(fits)[-1]]
        times, values = (np.append(*pair) for pair in zip(before[:2], counter[:2], strict=True))
        chains[at] = Series(times, values, counter.labels)
    return chains


def relieved(counter: Series, replica: Series, step: float) -> Series:
    """Give a counter the samples of a replica that saw its totals only while it was away."""
    after = np.searchsorted(counter.times, replica.times)
    is_gap = np.concatenate([[False], np.diff(counter.times) > JUMP * step, [False]])
    if not is_gap[after].all() or np.isin(replica.times, counter.times).any():
        return counter
    times, values = (np.insert(counter[at], after, replica[at]) for at in (0, 1))
    falls, own_falls = (np.sum(np.diff(each) < 0) for each in (values, counter.values))
    return Series(times, values, counter.labels) if falls == own_falls else counter


def in_turn(series: Sequence[Series]) -> bool:
    """Whether no two series live at the same time."""
    starts, ends = (np.sort([each.times[at] for each in series]) for at in (0, -1))
    return bool((starts[1:] > ends[:-1]).all())


def note_restarts(table: InputTable, counters: Sequence[Series], step: float) -> None:
    resets, odd, unseen = 0, False, False
    for times, values, _ in counters:
        falls = (changes := np.diff(values)) < 0
        resets += int(falls.sum())
        odd |= bool(np.any(values[1:][falls] > 2 * changes.max(initial=0)))
        unseen |= bool(np.any(falls & (np.diff(times) > JUMP * step)))
        rates = np.sort(changes / np.maximum(np.diff(times), step) * step)
        if len(rates) > 4 and rates[-1] > _LEAP * max(rates[-2], _BUSY):
            table.doubt(
                f"a counter leaps by {rates[-1]:,.0f} in one step, and never by more than "
                f"{rates[-2]:,.0f} otherwise. Check that its samples are all of one counter."
            )
    note = f"took {counted(resets, 'fall')} of a counter for a restart from 0."
    if odd:
        table.doubt(f"{note} That gives a period far more demand than any other; check the data.")
    elif unseen and (table.options.every or "interpolate" in table.options.gap_rules.values()):
        table.doubt(f"{note} One lies in a gap, so what it had counted until then is lost.")
    elif resets:
        table.note(note)


def without_stale(counter: Series) -> Series:
    """Empty the samples that repeat the one before, up to the counter's last change."""
    changes = np.diff(counter.values) != 0
    is_stale = np.append(False, ~changes & np.logical_or.accumulate(changes[::-1])[::-1])
    return counter._replace(values=np.where(is_stale, math.nan, counter.values))


def catches_up(counter: Series) -> bool:
    """Whether a busy counter stands still, and then rises by more than it ever does otherwise."""
    rises = increments(counter.values)
    follows = np.append(False, rises[:-1] == 0) & (rises > 0)
    usual = rises[~follows & (rises > 0)]
    is_busy = len(usual) > follows.sum() and np.median(usual) >= _BUSY
    return bool(
        is_busy and np.any(rises[follows] > max(usual.max(), _PLAUSIBLE * np.median(usual)))
    )


def steps_per_update(counter: Series, step: float) -> int:
    """Return after how many steps a counter's pattern of standing still repeats, or else 1.

    Asked more often than it scrapes, Prometheus repeats the last value.
    """
    cuts = np.flatnonzero(np.diff(counter.times) > JUMP * step) + 1
    values = max(np.split(counter.values, cuts), key=len)
    waits = np.diff(np.flatnonzero(np.diff(values)))
    if len(waits) < 2 or waits.mean() < 1.15:
        return 1
    for count in range(1, min(_LONGEST_PATTERN, len(waits) // 2) + 1):
        lengths = np.convolve(waits, np.ones(count, dtype=int), "valid")
        usual = int(np.median(lengths))
        if np.ptp(waits) <= 1 + (count == 1) and np.mean(lengths == usual) >= 0.9:
            return usual
    is_steady = np.ptp(waits) <= 1 and len(waits) > 7
    return _LONGEST_PATTERN * math.ceil(waits.mean()) if is_steady else 1
