"""A history's local times in UTC, so that the hour which autumn repeats becomes two."""

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.notes import Doubt, quoted
from edgero_dist.reading.tables import zones
from edgero_dist.reading.tables.series import usual_step
from edgero_dist.reading.tables.table import InputTable, first_repeat


def period_starts(ends: Floats) -> Floats:
    return ends - usual_step(np.unique(ends))


def in_utc(
    table: InputTable, at: int, local: Floats, place_of: Ints, series_of: Ints
) -> Floats | None:
    """Return the times in UTC, or None if no zone is stated or shows in them."""
    options = table.options
    zone = options.timezone
    is_averaged = options.repeats not in (None, "sum") and not (options.counter or zone)
    if is_averaged and not _repeats_otherwise(local, place_of):
        return None  # the option was given for this very hour
    repeating = _repeating_zone(table, local, series_of)
    skipped = zones.skipped_by_clocks(local, zone) if zone else None
    if not repeating and options.period_ending is None:
        _refuse_period_ends(table, at, local, series_of, skipped)
    if zone is None and repeating:
        row = int(zones.repeated_by_clocks(local, zone := repeating).argmax())
        problem = (
            f"comes twice, as it does when clocks go back in {zone}, so both periods count. If "
            f"that is right, write {table.advice(timezone=zone)}, or your own zone."
        )
        table.notes.append(Doubt(_clock_fault(table, row, at, problem)))
        table.is_corrected |= bool(options.repeats)
    if zone is None:
        return None
    if skipped is not None:
        problem = f"never came in {zone}, as the clocks skipped it."
        raise _clock_fault(table, skipped, at, problem)
    usual = 1
    if options.repeats:
        usual = int(np.median(np.unique(_keys(local, series_of), return_counts=True)[1]))
    later = zones.second_passes(local, series_of, zone, usual)
    repeated = zones.repeated_by_clocks(local, zone)
    if usual > 1 and later.any():
        table.doubt(
            "no column tells apart the rows of one time, so the hour that the clocks repeated was "
            "parted by the order of rows. That is right if the file is in order of time."
        )
    # Earlier releases took a place's last row of each time, and no other, for the second pass.
    counts = np.unique(_keys(local, place_of)[repeated], return_counts=True)[1]
    table.is_corrected |= bool(later.sum() != (counts > 1).sum())
    return zones.to_utc(local, later, zone)


def _keys(local: Floats, series_of: Ints) -> Ints:
    return np.unique(local, return_inverse=True)[1] * (series_of.max() + 1) + series_of


def _repeats_otherwise(local: Floats, place_of: Ints) -> bool:
    return bool(first_repeat(_keys(local, place_of))) and not any(
        zones.zone_that_repeats(times, place_of) for times in (local, period_starts(local))
    )


def _repeating_zone(table: InputTable, local: Floats, series_of: Ints) -> str | None:
    """Return the zone whose repeated hour shows in the times."""
    stated = table.options.timezone
    is_repeated = first_repeat(_keys(local, series_of))
    zone = zones.zone_that_repeats(local, series_of, stated) if is_repeated else None
    return zone or (zones.zone_that_doubles(local, stated) if table.options.repeats else None)


def _refuse_period_ends(
    table: InputTable, at: int, local: Floats, series_of: Ints, skipped: int | None
) -> None:
    """Where each hour is called by its end, the clocks seem to change an hour late."""
    zone, starts = table.options.timezone, period_starts(local)
    if zone and skipped is not None and zones.skipped_by_clocks(starts, zone) is None:
        row = skipped
    elif zone := _repeating_zone(table, starts, series_of):
        row = int(zones.repeated_by_clocks(starts, zone).argmax())
    else:
        return
    never = "never came on the clock, but " * (row == skipped)
    problem = f"{never}fits the change of clocks in {zone} if each time is the end of its period."
    advice = table.advice(timezone=zone, period_ending=True)
    raise _clock_fault(table, row, at, f"{problem} If so, write {advice}.")


def _clock_fault(table: InputTable, row: int, at: int, problem: str) -> InputError:
    mend = f"If the times do not follow summer time, write {table.advice(timezone='UTC')}."
    return table.fault(row, at, f"{quoted(table.columns[at][row])} {problem} {mend}")
