"""Local times and summer time. A local time is given as seconds since 1970 on the local clock."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats, Ints

HOUR, DAY = 3_600, 86_400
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
    seconds = [[(span or timedelta()).total_seconds() for span in pair] for pair in spans]
    return np.array(seconds)[inverse].T


def skipped_by_clocks(local: Floats, zone: str) -> int | None:
    """Return the first row whose time the zone's clocks never showed."""
    before, after = _offsets(local, zone)
    return int(rows[0]) if len(rows := np.flatnonzero(before < after)) else None


def repeated_by_clocks(local: Floats, zone: str) -> Flags:
    before, after = _offsets(local, zone)
    return before > after


def second_passes(local: Floats, series: Ints, zone: str, usual: int) -> Flags:
    """Flag the rows of a repeated hour that came after the clocks went back.

    The order of rows tells them. A series has `usual` rows for one time.
    """
    rows = np.flatnonzero(repeated_by_clocks(local, zone)).tolist()
    nights = defaultdict(list)
    for row in reversed(rows) if local[0] > local[-1] else rows:
        nights[series[row], local[row] // DAY].append(row)
    later = np.zeros(len(local), dtype=bool)
    for night in map(np.array, nights.values()):
        times = local[night]
        back = np.flatnonzero(np.diff(times) < 0) + 1
        if len(back) == 1 and (usual > 1 or np.diff(times).all()):
            later[night[back[0] :]] = True
            continue
        for time in np.unique(times):
            if len(twins := night[times == time]) >= 1.5 * usual:
                later[twins[-(len(twins) // 2) :]] = True
    return later


def to_utc(local: Floats, later: Flags, zone: str) -> Floats:
    before, after = _offsets(local, zone)
    return local - np.where(later, after, before)


def zone_that_repeats(local: Floats, series: Ints, zone: str | None = None) -> str | None:
    """Return a zone, or this one, whose clocks explain every time that a series repeats."""
    pairs, counts = np.unique(np.column_stack([local, series]), axis=0, return_counts=True)
    twice = pairs[counts == 2, 0]
    zones = _fitting_zones(local, zone) if counts.max() == 2 else ()
    return next((each for each in zones if repeated_by_clocks(twice, each).all()), None)


def zone_that_doubles(local: Floats, zone: str | None = None) -> str | None:
    """Return a zone, or this one, whose repeated hour has far more rows than those around it."""
    hours, counts = np.unique(local // HOUR, return_counts=True)
    rows = dict(zip(hours.tolist(), counts.tolist(), strict=True))
    crowded = [
        hour * HOUR
        for hour, count in rows.items()
        if 0 < 1.5 * max(rows.get(hour - 1, 0), rows.get(hour + 1, 0)) <= count
    ]
    zones = _fitting_zones(hours * HOUR, zone) if crowded else ()
    return next((each for each in zones if repeated_by_clocks(np.array(crowded), each).any()), None)


def zone_that_skips(lost: float, local: Floats) -> str | None:
    """Return a zone whose clocks skip a time that is lost, and none that the table has."""
    zones = _fitting_zones(local)
    return next((z for z in zones if skipped_by_clocks(np.array([lost]), z) is not None), None)


def _fitting_zones(local: Floats, zone: str | None = None) -> Iterator[str]:
    with suppress(ZoneInfoNotFoundError):  # a system may have no database of zones
        for each in [zone] if zone else _LIKELY_ZONES:
            if skipped_by_clocks(local, each) is None:
                yield each


def midnights(first: float, last: float, zone: str) -> Floats:
    """Return the zone's midnights, in UTC, from the one before `first` to the one after `last`."""
    days = np.arange(first // DAY - 1, last // DAY + 3) * DAY
    times = days - _offsets(days, zone)[0]
    return times[np.searchsorted(times, first, side="right") - 1 :]
