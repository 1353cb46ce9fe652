"""Tables with a row per name and columns that we know: sites, demand, resources and plan."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.names import CLOUD, Names, fold
from edgero_dist.reading.notes import Doubt, listing, quoted
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.headers import word
from edgero_dist.reading.tables.number_columns import LARGEST, Values
from edgero_dist.reading.tables.numbers import is_number, read_number, sum_of_others
from edgero_dist.reading.tables.place_columns import COORDINATES, find_place_columns
from edgero_dist.reading.tables.sheets import UNCALCULATED, Sheet
from edgero_dist.reading.tables.table import InputTable

SITE_VALUES = ("capacity", "price", "placement_cost", "storage_cost")
DEVIATIONS = ("deviation", "deviation_up", "deviation_down")
_NOUNS = {"sites": "site", "demand": "access point", "resources": "resource", "plan": "node"}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "x", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "", "falsch", "faux"), 0.0),
}
_PINS = {"open": 1.0, "closed": -1.0, "": 0.0}


@dataclass(frozen=True, eq=False)
class Places(ParsedInput):
    """Rows in the natural order of their names.

    `pinned` is 1 for open, -1 for closed and 0 for free. `drop_price` is NaN where it is empty.
    """

    names: Names
    columns: Mapping[str, Floats | str]
    """Values by column. A faulty column that may never be needed holds its message instead."""
    further: Mapping[str, tuple[str, ...]]
    """The text of every other column, by its header, for the user's own constraints."""
    resource_columns: tuple[str, ...]
    """The columns NAME_capacity and NAME_price, whether or not `resources` has such a NAME."""
    unread_numbers: tuple[str, ...]
    """Headers of unknown columns of numbers, which may hold what seems to be missing."""

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __getitem__(self, column: str) -> Floats:
        if isinstance(values := self.columns[column], str):
            raise InputError(values)
        return values

    def resource(self, name: str, quantity: str) -> Floats | None:
        """Return a resource's `capacity` or `price` at each site, if the table gives it."""
        column = f"{word(name)}_{quantity}"
        return self[column] if column in self.columns else None

    @property
    def positions(self) -> Floats | None:
        """Longitude and latitude, for drawings; None if either is absent or faulty."""
        axes = [self.columns.get("longitude"), self.columns.get("latitude")]
        usable = [axis for axis in axes if isinstance(axis, np.ndarray)]
        return np.column_stack(usable) if len(usable) == 2 else None


def read_places(sheet: Sheet) -> Places:
    kind = sheet.options.parameter
    table, name_column, found, resources, extra = find_place_columns(sheet)
    values = Values(table)
    names = _read_names(table, values, name_column, found, extra)
    order = names.natural_order()
    names = names.take(order)
    columns: dict[str, Floats | str] = {}
    for column, at in (found | resources).items():
        try:
            columns[column] = _read_column(table, values, column, at)[order]
        except InputError as error:
            if column not in ("region", *COORDINATES, *resources):
                raise
            columns[column] = str(error)
    unread = [at for at in extra if table.header[at] and at not in resources.values()]
    table.note_ignored(unread)
    if kind == "plan" and "placed" not in columns:
        columns["placed"] = np.ones(len(names))
        _question_idle_sites(table, names, columns["vcpus"])
    if kind == "resources" and "cloud_price" not in columns:
        columns["cloud_price"] = np.zeros(len(names))
        table.note("it has no column 'cloud_price', so these are free at the cloud.")
    if isinstance(forecast := columns.get("forecast"), np.ndarray):
        down = columns.get("deviation_down", columns.get("deviation"))
        if isinstance(down, np.ndarray):
            _question_deviations(table, names, forecast, down)
        if name_column is not None and (total := sum_of_others(forecast[None])) is not None:
            name = names.values[total]
            mend = f"If it is a total, write {table.exclusion(name_column, name)}."
            fault = names.fault(total, f"{quoted(name)} is the sum of the others. {mend}")
            table.notes.append(Doubt(fault))
    further = {
        table.header[at]: tuple(table.columns[at][row] for row in order)
        for at in extra
        if table.header[at] and UNCALCULATED not in table.columns[at]
    }
    numeric = tuple(table.header[at] for at in unread if is_number(table.columns[at][0]))
    held = ", ".join(found | resources) or "names only"
    content = f"{names.described(_NOUNS[kind])} with {held}"
    return Places(names, columns, further, tuple(resources), numeric, **table.parsed(content))


def _read_names(
    table: InputTable, values: Values, at: int | None, found: Mapping[str, int], extra: list[int]
) -> Names:
    distinct = [
        c for c in extra if table.count_distinct(c) == len(table.lines) and all(table.columns[c])
    ]
    worded = [column for column in distinct if table.holds_words(column)]
    if at is not None:
        names = table.names(at)
        are_row_numbers = not table.header[at] and all(map(str.isdigit, names.values))
        if are_row_numbers and worded and "name" not in table.roles:
            table.doubt(
                f"took the rows' numbers for names. {table.choices('name', [*worded[:2], at])}"
            )
        if table.options.parameter == "sites" and CLOUD in names.index:
            row = names.index[CLOUD]
            raise names.fault(
                row,
                "a site cannot be called 'cloud', which cloud_price and cloud_delay_ms describe. "
                + table.skip_advice(row, at),
            )
        return names
    has_coordinates = found.keys() >= COORDINATES.keys()
    is_nameless = not worded and (has_coordinates or (table.sheet.has_row_labels and not distinct))
    if not is_nameless and "name" not in table.roles:
        mend = table.choices("name", worded or distinct) if distinct else "Add it."
        raise table.header_fault(
            f"the column 'name' is missing; the header has {table.headers()}. "
            f"{mend} If the rows have no names, write {table.advice(columns={'name': None})}."
        )
    if not has_coordinates:
        return table.names(None)
    north, east = (_read_column(table, values, axis, found[axis]) for axis in COORDINATES)
    return table.made_up_names(_coordinate_names(north, east))


def _coordinate_names(latitudes: Floats, longitudes: Floats) -> Iterator[str]:
    """Call each place by its position, as in `45.2N 3.1E`, whatever the order of rows."""
    seen: Counter[str] = Counter()
    for north, east in zip(latitudes.tolist(), longitudes.tolist(), strict=True):
        name = f"{abs(north):.7g}{'NS'[north < 0]} {abs(east):.7g}{'EW'[east < 0]}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


def _read_column(table: InputTable, values: Values, column: str, at: int) -> Floats:
    if column in COORDINATES:
        limit = 90.0 if column == "latitude" else 360.0
        return values.column(at, within=(-limit, limit))
    if column == "region":
        regions, of_row = table.grouped_names(at)
        return np.argsort(regions.natural_order())[of_row].astype(float)
    if column == "pinned":
        return _read_choices(table, at, _PINS, "Write open or closed, or leave the cell empty")
    if column in ("installed", "placed"):
        numbers = {c: n for c in table.columns[at] if (n := read_number(c)) in (0, 1)}
        return _read_choices(table, at, _TRUTH | numbers, "Write 1 or 0")
    if column == "drop_price":
        return values.column(at, empty=math.nan, infinite=True)
    if column.endswith("_capacity"):
        return values.column(at, empty=math.inf, infinite=True)
    if column == "owned_vcpus" or column.endswith("_price"):
        return values.column(at, empty=0.0)
    return values.column(at, within=(1 / LARGEST if column == "per_vcpu" else 0.0, LARGEST))


def _read_choices(table: InputTable, at: int, choices: Mapping[str, float], mend: str) -> Floats:
    blanks = {fold(f"{m:g}" if isinstance(m, float) else m) for m in table.options.missing}
    meanings = dict.fromkeys(blanks, choices[""]) | {fold(c): n for c, n in choices.items()}
    for row, cell in enumerate(table.columns[at]):
        if fold(cell) not in meanings:
            raise table.fault(row, at, f"{quoted(cell)} has no meaning in this column. {mend}.")
    return np.array([meanings[fold(cell)] for cell in table.columns[at]])


def _question_idle_sites(table: InputTable, names: Names, vcpus: Floats | str) -> None:
    if idle := [n for n, v in zip(names.values, vcpus, strict=True) if v == 0 and fold(n) != CLOUD]:
        table.doubt(
            f"{listing(idle)} have no vCPUs, but count as placed and pay their fixed costs. "
            "Delete the rows of sites that are not placed, or add a column 'placed' of 1 or 0."
        )


def _question_deviations(table: InputTable, names: Names, forecast: Floats, down: Floats) -> None:
    if cut := [names.values[at] for at in np.flatnonzero(down > forecast)]:
        table.note(f"{listing(cut)} deviate by more than the forecast; demand stops at zero.")
    elif 0 < down.max() <= 1 and np.median(forecast) >= 100:
        table.doubt("no deviation is above 1. They count in requests, not as shares.")
