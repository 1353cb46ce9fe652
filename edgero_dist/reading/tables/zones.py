"""Local times and summer time. A local time is given as seconds since 1970 on the local clock."""

from collections import defaultdict
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints

DAY = 86_400
_LIKELY_ZONES = (
    *("Europe/Madrid", "Europe/London", "Europe/Athens", "America/New_York"),
    *("Australia/Sydney", "Pacific/Auckland", "America/Santiago"),
)
"""One zone for each common rule of summer time."""


def _offsets(local: Floats, zone: str) -> Floats:
    """Return the offsets from UTC before and after any change of the clocks at each time."""
    distinct, inverse = np.unique(local, return_inverse=True)
    start = datetime(1970, 1, 1, tzinfo=ZoneInfo(zone))
    stamps = (start + timedelta(seconds=seconds) for seconds in distinct.tolist())
    spans = ([stamp.replace(fold=fold).utcoffset() for fold in (0, 1)] for stamp in stamps)
    return np.array([[(span or timedelta()).total_seconds() for span in pair] for pair in spans])[
        inverse
    ].T


def skipped_by_clocks(local: Floats, zone: str) -> int | None:
    """Return the first row whose time the zone's clocks never showed."""
    before, after = _offsets(local, zone)
    return int(rows[0]) if len(rows := np.flatnonzero(before < after)) else None


def to_utc(local: Floats, series: Ints, zone: str) -> Floats:
    """Convert times. Of two equal ones in a series, the order of rows tells the earlier."""
    before, after = _offsets(local, zone)
    twins = defaultdict(list)
    for row in np.flatnonzero(before > after).tolist():
        twins[series[row], local[row]].append(row)
    utc = local - before
    newest_first = local[0] > local[-1]
    for rows in twins.values():
        if len(rows) > 1:
            later = rows[0] if newest_first else rows[-1]
            utc[later] = local[later] - after[later]
    return utc


def _likely_zones() -> list[str]:
    """Return nothing on a system that has no time zone database."""
    try:
        return [ZoneInfo(zone).key for zone in _LIKELY_ZONES]
    except ZoneInfoNotFoundError:
        return []


def zone_that_repeats(local: Floats, series: Ints) -> str | None:
    """Return a zone whose clocks explain every time that a series repeats."""
    pairs, counts = np.unique(np.column_stack([local, series]), axis=0, return_counts=True)
    for zone in _likely_zones() if counts.max() == 2 else ():
        before, after = _offsets(pairs[counts == 2, 0], zone)
        if (before > after).all() and skipped_by_clocks(local, zone) is None:
            return zone
    return None


def zone_that_skips(local: float) -> str | None:
    zones = _likely_zones()
    return next((z for z in zones if skipped_by_clocks(np.array([local]), z) is not None), None)


def midnights(first: float, last: float, zone: str) -> Floats:
    """Return the zone's midnights, in UTC, from the one before `first` to the one after `last`."""
    days = np.arange(first // DAY - 1, last // DAY + 3) * DAY
    times = days - _offsets(days, zone)[0]
    return times[np.searchsorted(times, first, side="right") - 1 :]
