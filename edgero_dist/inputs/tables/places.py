"""The `sites` and `demand` tables: a row per place."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.inputs.names import CLOUD, Names, fold
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.tables.headers import NAME_WORDS, find_named_header
from edgero_dist.inputs.tables.numbers import is_number, read_number, sum_of_others
from edgero_dist.inputs.tables.sheets import Sheet
from edgero_dist.inputs.tables.table import Table
from edgero_dist.problem.arrays import Floats
from edgero_dist.wording import counted

SITE_VALUES = ("capacity", "price", "placement_cost", "storage_cost")
DEVIATIONS = ("deviation", "deviation_up", "deviation_down")
_COLUMNS = {"sites": (*SITE_VALUES, "installed"), "demand": ("forecast", *DEVIATIONS, "region")}
_COORDINATES = {"latitude": (LATITUDE_WORDS, 90.0), "longitude": (LONGITUDE_WORDS, 360.0)}
_OWN_NAME_WORDS = {"sites": ("site_name", "site", "edge_node"), "demand": ("access_point", "ap")}
_LOOKALIKES = {
    "deviation": {"forecast_error"},
    "forecast": {"demand", "requests", "traffic", "load", "mean"},
    "capacity": {"vcpus", "cpus", "cores"},
    "placement_cost": {"placement"},
    "storage_cost": {"storage"},
}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "x", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "", "falsch", "faux"), 0.0),
}


@dataclass(frozen=True, eq=False)
class Places:
    """Sites or access points, in natural order."""

    names: Names
    columns: Mapping[str, Floats | str]
    """Values by column. A faulty column that may never be needed holds its message instead."""
    unread_numbers: tuple[str, ...]
    """Headers of unknown columns of numbers, which may hold what seems to be missing."""
    summary: str
    notes: tuple[str, ...]

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Floats:
        if isinstance(values := self.columns[column], str):
            raise InputError(values)
        return values


def read_places(sheet: Sheet, role: str) -> Places:
    """Read `sites` or `demand`."""
    words: dict[str, tuple[str, ...]] = {column: (column,) for column in _COLUMNS[role]}
    words |= {column: spellings for column, (spellings, _) in _COORDINATES.items()}
    expected = {*NAME_WORDS, *(word for spellings in words.values() for word in spellings)}
    table = Table(sheet, find_named_header(sheet, expected))
    name_column = table.find(("name", *_OWN_NAME_WORDS[role], *NAME_WORDS, ""))
    if name_column is None:
        raise table.header_fault(
            f"the column 'name' is missing; the header has {listing(filter(None, table.header))}. "
            f"A {role} table has the columns name, {', '.join(_COLUMNS[role])}."
        )
    found = {column: at for column in words if (at := table.find(words[column])) is not None}
    extra = [at for at in table.used if at != name_column and at not in found.values()]
    _refuse_lookalikes(table, extra, [column for column in _COLUMNS[role] if column not in found])
    _refuse_half_deviations(table, found)
    names = table.names(name_column)
    if role == "sites" and CLOUD in names.index:
        raise names.fault(
            names.index[CLOUD],
            "a site cannot be called 'cloud'. Delete the row, and describe the cloud with "
            "cloud_price and cloud_delay_ms.",
        )
    order = names.natural_order()
    columns: dict[str, Floats | str] = {}
    for column, at in found.items():
        try:
            columns[column] = _read_column(table, column, at)[order]
        except InputError as error:
            if column not in ("region", *_COORDINATES):
                raise
            columns[column] = str(error)
    notes = list(table.notes)
    if unread := [at for at in extra if table.header[at]]:
        notes.append(
            f"{table.file}: ignored the columns {listing(table.header[a] for a in unread)}."
        )
    numeric = tuple(table.header[at] for at in unread if is_number(table.columns[at][0]))
    notes += _deviation_doubts(table.file, names.take(order), columns)
    notes += _total_doubts(names.take(order), columns.get("forecast"))
    places = counted(len(names), "site" if role == "sites" else "access point")
    summary = (
        f"{table.file} ({table.form}): {places} ({listing(names.take(order).values, 4)}) "
        f"with {', '.join(found) or 'names only'}."
    )
    return Places(names.take(order), columns, numeric, summary, tuple(notes))


def _read_column(table: Table, column: str, at: int) -> Floats:
    if column in _COORDINATES:
        limit = _COORDINATES[column][1]
        return table.numbers(at, within=(-limit, limit))
    if column == "region":
        regions, of_row = table.grouped_names(at)
        return np.argsort(regions.natural_order())[of_row].astype(float)
    if column != "installed":
        return table.numbers(at)
    flags = [_TRUTH.get(fold(cell), read_number(cell)) for cell in table.columns[at]]
    for row, flag in enumerate(flags):
        if flag not in (0, 1):
            cell = quoted(table.columns[at][row])
            raise table.fault(row, at, f"{cell} is neither true nor false. Write 1 or 0.")
    return np.array(flags)


def _refuse_lookalikes(table: Table, extra: list[int], absent: list[str]) -> None:
    """A misspelt column would be ignored, and its values drawn or defaulted unnoticed."""
    for column in absent:
        for at in extra:
            word = table.words[at]
            alike = SequenceMatcher(None, word, column).ratio() >= 0.8
            akin = word in _LOOKALIKES.get(column, ()) or f"_{column}_" in f"_{word}_"
            if alike or (
                akin and column not in ("region", "installed") and not table.is_remark(at)
            ):
                raise table.header_fault(
                    f"{table.title(at)} is unknown, and there is no column '{column}'. Rename it "
                    f"to '{column}' if that is what it holds; if not, delete it."
                )


def _refuse_half_deviations(table: Table, found: Mapping[str, int]) -> None:
    given = [column for column in DEVIATIONS if column in found]
    if given and "forecast" not in found:
        raise table.header_fault(f"there is a column '{given[0]}' but no 'forecast'; add it.")
    if len(given) == 3 or given in (["deviation_up"], ["deviation_down"]):
        raise table.header_fault(
            f"the columns {listing(given)} do not give one deviation each way. Give 'deviation' "
            "alone, or 'deviation_up' and 'deviation_down'."
        )


def _total_doubts(names: Names, forecast: Floats | str | None) -> list[str]:
    if not isinstance(forecast, np.ndarray) or (at := sum_of_others(forecast[None])) is None:
        return []
    problem = f"{quoted(names.values[at])} is the sum of the others. Delete it if it is a total."
    return [Doubt(names.fault(at, problem))]


def _deviation_doubts(file: str, names: Names, columns: Mapping[str, Floats | str]) -> list[str]:
    forecast, down = (
        columns.get("forecast"),
        columns.get("deviation_down", columns.get("deviation")),
    )
    if not isinstance(forecast, np.ndarray) or not isinstance(down, np.ndarray):
        return []
    if cut := [names.values[at] for at in np.flatnonzero(down > forecast)]:
        return [f"{file}: {listing(cut)} deviate by more than the forecast; demand stops at zero."]
    if 0 < down.max() <= 1 and np.median(forecast) >= 100:
        return [Doubt(f"{file}: no deviation is above 1. They count in requests, not as shares.")]
    return []
