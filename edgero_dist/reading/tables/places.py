"""Tables with a row per name and columns that we know: sites, demand, resources and plan."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import CLOUD, Names, RepeatedNames, fold, is_name
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.option_checks import COLUMN_ROLES
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.headers import word
from edgero_dist.reading.tables.number_columns import LARGEST, Values
from edgero_dist.reading.tables.numbers import is_number, read_number
from edgero_dist.reading.tables.place_columns import COORDINATES, PlaceColumns, find_place_columns
from edgero_dist.reading.tables.sheets import UNCALCULATED, Sheet
from edgero_dist.reading.tables.stated_scales import question_machine_price
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.totals import question_totals
from edgero_dist.wording import counted

SITE_VALUES = ("capacity", "price", "placement_cost", "storage_cost")
ON_DEMAND_PRICE = "on_demand_price"
"""It is read like a resource's column, so its faults count only once it is used."""
DEVIATIONS = ("deviation", "deviation_up", "deviation_down")
_NOUNS = {"sites": "site", "demand": "access point", "resources": "resource", "plan": "node"}
_LABELS = ("region", "pinned", "installed", "placed", *COORDINATES)
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "x", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "", "falsch", "faux"), 0.0),
}
_PINS = {"open": 1.0, "closed": -1.0, "": 0.0}


class Locations(NamedTuple):
    """The keys into delays or a topology, and which of them each place has."""

    names: Names
    of_place: Ints


@dataclass(frozen=True, eq=False)
class PlaceTable(ParsedInput):
    """Rows in the natural order of their names.

    `pinned` is 1 for open, -1 for closed and 0 for free. `drop_price` and `on_demand_price` are
    NaN where they are empty.
    """

    names: Names
    columns: Mapping[str, Floats]
    further: Mapping[str, tuple[str, ...]]
    """The text of every other column, by its header, for the user's own constraints."""
    resource_columns: tuple[str, ...]
    """The columns NAME_capacity and NAME_price, whether or not `resources` has such a NAME."""
    unread_numbers: tuple[str, ...]
    """Headers of unknown columns of numbers, which may hold what seems to be missing."""
    locations: Locations | None

    def __contains__(self, column: str) -> bool:
        return column in self.columns or column in self.faults

    def __getitem__(self, column: str) -> Floats:
        self.require([column])
        return self.columns[column]

    def resource(self, name: str, quantity: str) -> Floats | None:
        """Return a resource's `capacity` or `price` at each site, if the table gives it."""
        column = f"{word(name)}_{quantity}"
        return np.where(np.isnan(self[column]), 0.0, self[column]) if column in self else None

    def claims(self, column: str) -> str:
        """Return sentences that offer the unread columns of numbers for one that is absent."""
        offers = {h: self.options.advice(columns={column: h}) for h in self.unread_numbers[:3]}
        return "".join(f" If it is {quoted(header)}, write {offers[header]}." for header in offers)

    @property
    def positions(self) -> Floats | None:
        """Longitude and latitude, for drawings; None if either is absent or faulty."""
        axes = [self.columns[axis] for axis in ("longitude", "latitude") if axis in self.columns]
        return np.column_stack(axes) if len(axes) == 2 else None


def read_places(sheet: Sheet) -> PlaceTable:
    layout = find_place_columns(sheet)
    table, _, found, resources, extra, _ = layout
    kind, values = table.options.parameter, Values(table)
    names = _read_names(layout, values)
    columns = {role: np.full(len(names), value) for role, value in table.options.fill.items()}
    faults = {}
    for column, at in (found | resources).items():
        try:
            columns[column] = _read_column(table, values, column, at)
        except InputError as error:
            if column not in ("region", *COORDINATES, *resources):
                raise
            faults[column] = str(error)
    asides = (*resources.values(), *table.divisors.values())
    unread = [at for at in extra if table.header[at] and at not in asides]
    table.note_columns((found | resources).values(), unread)
    for column in sorted(faults.keys() & COORDINATES.keys()):
        table.note(f"{table.title(found[column])} is faulty, so no map shows these places.")
    _review(layout, values, names, columns)
    if kind == "plan" and "placed" not in columns:
        columns["placed"] = np.ones(len(names))
    if kind == "resources" and "cloud_price" not in columns:
        columns["cloud_price"] = np.zeros(len(names))
        table.note("it has no column 'cloud_price', so these are free at the cloud.")
    order, locations = names.natural_order(), None
    for at in table.roles.get("location", ()):
        keys, of_row = table.grouped_names(at)
        locations, extra = Locations(keys, of_row[order]), [*extra, at]
    further = {
        table.header[at]: tuple(table.columns[at][row] for row in order)
        for at in extra
        if table.header[at] and UNCALCULATED not in table.columns[at]
    }
    held = ", ".join((*found, *table.options.fill)) or "names only"
    content = f"{names.take(order).described(_NOUNS[kind])} with {held}"
    return PlaceTable(
        names.take(order),
        {column: each[order] for column, each in columns.items()},
        further,
        (*resources, *(role for role in table.options.fill if role not in COLUMN_ROLES[kind])),
        tuple(table.header[at] for at in unread if is_number(table.columns[at][0])),
        locations,
        faults=faults,
        **table.parsed(content),
    )


def _review(
    layout: PlaceColumns, values: Values, names: Names, columns: Mapping[str, Floats]
) -> None:
    table, found = layout.table, layout.known | layout.resources
    for role, value in table.options.fill.items():
        table.note(f"`fill` gave {role} {value:g} to {counted(len(names), 'row')}.")
    amounts = {role: at for role, at in found.items() if role in columns and role not in _LABELS}
    values.review(list(amounts.values()))
    numbers = np.array([columns[role] for role in amounts]).reshape(len(amounts), len(names))
    question_totals(table, names, numbers.T, is_mixed=True)
    if "price" in amounts:
        capacity = (amounts["capacity"], columns["capacity"]) if "capacity" in amounts else None
        question_machine_price(table, amounts["price"], columns["price"], capacity)
    if "vcpus" in amounts and "placed" not in columns:
        _question_idle_sites(table, names, columns["vcpus"])
    if (down := columns.get("deviation_down", columns.get("deviation"))) is not None:
        _question_deviations(table, names, columns["forecast"], down)


def _read_names(layout: PlaceColumns, values: Values) -> Names:
    table, at, found, _, extra, headless = layout
    distinct = [
        column
        for column in (*extra, *table.roles.get("location", ()))
        if table.count_distinct(column) == len(table.lines) and all(table.columns[column])
    ]
    worded = [column for column in distinct if table.holds_words(column)]
    usable = [c for c in dict.fromkeys(worded + distinct) if all(map(is_name, table.columns[c]))]
    if at is not None:
        return _stated_names(table, at, usable, bool(worded))
    has_coordinates = found.keys() >= COORDINATES.keys()
    is_nameless = not worded and (has_coordinates or (table.sheet.has_row_labels and not distinct))
    if not is_nameless and "name" not in table.roles:
        header = {"header": table.header_line} if headless else {}
        likely = [column for column in usable if column in worded] or usable
        mend = f" {table.choices('name', likely, **header)}" if likely else ""
        raise table.header_fault(
            f"the column 'name' is missing; the header has {table.headers()}.{headless}{mend} "
            f"If the rows have no names, write {table.advice(columns={'name': None})}."
        )
    if not has_coordinates:
        return table.made_up_names()
    north, east = (_read_column(table, values, axis, found[axis]) for axis in COORDINATES)
    return table.made_up_names(_coordinate_names(north, east))


def _stated_names(table: InputTable, at: int, others: list[int], are_worded: bool) -> Names:
    try:
        names = table.names(at, renames=table.roles.get("location") != [at])
    except RepeatedNames as error:
        may_share = "location" in COLUMN_ROLES[table.options.parameter]
        may_share &= "location" not in table.roles
        roles = {"location": table.reference(at)} if may_share else {}
        if roles and table.options.rename and table.count_distinct(at) == len(table.lines):
            name, condition = at, "they only share a location"
        elif others:
            name, condition = others[0], f"{table.title(others[0])} names the rows"
        else:
            raise
        advice = table.advice(columns={"name": table.reference(name), **roles})
        raise InputError(f"{error.problem} If {condition}, write {advice}.{error.mend}") from None
    are_row_numbers = not table.header[at] and all(map(str.isdigit, names.values))
    if are_row_numbers and are_worded and "name" not in table.roles:
        table.doubt(f"took the rows' numbers for names. {table.choices('name', [*others[:2], at])}")
    if table.options.parameter == "sites" and CLOUD in names.index:
        problem = "a site cannot be called 'cloud', which cloud_price and cloud_delay_ms describe."
        raise table.row_fault(names.index[CLOUD], at, problem)
    return names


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
        return _read_choices(table, at, _PINS, "Write open or closed")
    if column in ("installed", "placed"):
        numbers = {c: n for c in table.columns[at] if (n := read_number(c)) in (0, 1)}
        return _read_choices(table, at, _TRUTH | numbers, "Write 1 or 0")
    if column in ("drop_price", ON_DEMAND_PRICE):
        return values.column(at, empty=math.nan, infinite=column == "drop_price")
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
            raise table.fault(
                row,
                at,
                f"{quoted(cell)} has no meaning in this column. {mend}. If it means the same as "
                f"an empty cell, write {table.advice(missing=[cell])}; if the column is about "
                f"something else, write {table.ignoring(at)}.",
            )
    return np.array([meanings[fold(cell)] for cell in table.columns[at]])


def _question_idle_sites(table: InputTable, names: Names, vcpus: Floats) -> None:
    idle = [at for at in np.flatnonzero(vcpus == 0).tolist() if fold(names.values[at]) != CLOUD]
    if idle:
        table.doubt(
            f"{listing(names.take(idle).values)} have no vCPUs, but count as placed and pay their "
            f"fixed costs.{names.removal(idle, 'If they are not placed')[:-1]}; if they are, write "
            f"{table.advice(fill={'placed': True})}."
        )


def _question_deviations(table: InputTable, names: Names, forecast: Floats, down: Floats) -> None:
    if cut := [names.values[at] for at in np.flatnonzero(down > forecast)]:
        table.note(f"{listing(cut)} deviate by more than the forecast; demand stops at zero.")
    elif 0 < down.max() <= 1 and np.median(forecast) >= 100:
        table.doubt("no deviation is above 1. They count in requests, not as shares.")
