"""Tables with a row per name and columns that we know: sites, demand, resources and plan."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.inputs.names import CLOUD, Names, fold
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.read_options import COLUMN_ROLES, RESOURCE_COLUMN, ReadOptions
from edgero_dist.inputs.tables.headers import NAME_WORDS, find_named_header, word
from edgero_dist.inputs.tables.numbers import is_number, read_number, sum_of_others
from edgero_dist.inputs.tables.sheets import UNCALCULATED, Sheet
from edgero_dist.inputs.tables.table import Table
from edgero_dist.inputs.tables.values import LARGEST, Values
from edgero_dist.problem.arrays import Floats
from edgero_dist.wording import counted

SITE_VALUES = ("capacity", "price", "placement_cost", "storage_cost")
DEVIATIONS = ("deviation", "deviation_up", "deviation_down")
_COORDINATES = {"latitude": (LATITUDE_WORDS, 90.0), "longitude": (LONGITUDE_WORDS, 360.0)}
_NOUNS = {"sites": "site", "demand": "access point", "resources": "resource", "plan": "node"}
_OWN_NAME_WORDS = {
    **dict.fromkeys(("sites", "plan"), ("site_name", "site", "edge_node")),
    "demand": ("access_point", "ap"),
    "resources": ("resource",),
}
_REQUIRED = {"resources": ("per_vcpu",), "plan": ("vcpus",)}
_RARELY_GIVEN = ("pinned", "owned_vcpus", "drop_price", "placed")
"""A column that only resembles one of these gets a warning, as it is more often something else."""
_LOOKALIKES = {
    "deviation": {"forecast_error"},
    "forecast": {"demand", "requests", "traffic", "load", "mean"},
    "capacity": {"vcpus", "cpus", "cores"},
    "placement_cost": {"placement"},
    "storage_cost": {"storage"},
    "owned_vcpus": {"owned"},
    "drop_price": {"drop_penalty", "drop_cost"},
}
_UNITS = {
    **dict.fromkeys(("capacity", "owned_vcpus", "vcpus"), "vCPUs"),
    **dict.fromkeys(("placement_cost", "storage_cost"), "$"),
    **dict.fromkeys(("forecast", *DEVIATIONS), "requests"),
    "price": "$ a vCPU",
    "drop_price": "$ a request",
}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "x", "wahr", "vrai"), 1.0),
    **dict.fromkeys(("false", "no", "n", "", "falsch", "faux"), 0.0),
}
_PINS = {"open": 1.0, "closed": -1.0, "": 0.0}


@dataclass(frozen=True, eq=False)
class Places:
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
    options: ReadOptions
    summary: str
    notes: tuple[str, ...]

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
    words = {c: _COORDINATES.get(c, ((c,),))[0] for c in COLUMN_ROLES[kind] if c != "name"}
    name_words = ("name", *_OWN_NAME_WORDS[kind], *NAME_WORDS)
    expected = {*name_words, *(each for spellings in words.values() for each in spellings)}
    table = Table(sheet, find_named_header(sheet, expected))
    name_column = table.find("name", (*name_words, ""))
    found = {
        c: at for c, spellings in words.items() if (at := table.find(c, spellings)) is not None
    }
    extra = [at for at in table.unassigned if at != name_column and at not in found.values()]
    absent = [c for c in words if c not in found and c not in _COORDINATES and c not in table.roles]
    notes = [*table.notes, *_lookalike_doubts(table, extra, absent)]
    _refuse_missing_columns(table, found, extra)
    resources = _resource_columns(table, extra) if kind == "sites" else {}
    values = Values(table)
    names = _read_names(table, values, name_column, found, extra)
    order = names.natural_order()
    names = names.take(order)
    columns: dict[str, Floats | str] = {}
    for column, at in (found | resources).items():
        try:
            columns[column] = _read_column(table, values, column, at)[order]
        except InputError as error:
            if column not in ("region", *_COORDINATES, *resources):
                raise
            columns[column] = str(error)
    unread = [at for at in extra if table.header[at] and at not in resources.values()]
    if unread:
        headers = listing(table.header[at] for at in unread)
        notes.append(f"{table.file}: ignored the columns {headers}.")
    if kind == "plan" and "placed" not in columns:
        columns["placed"] = np.ones(len(names))
        notes += _idle_site_doubts(names, columns["vcpus"])
    if kind == "resources" and "cloud_price" not in columns:
        columns["cloud_price"] = np.zeros(len(names))
        notes.append(f"{table.file} has no column 'cloud_price', so these are free at the cloud.")
    notes += _deviation_doubts(table.file, names, columns)
    notes += _total_doubts(table, name_column, names, columns.get("forecast"))
    further = {
        table.header[at]: tuple(table.columns[at][row] for row in order)
        for at in extra
        if table.header[at] and UNCALCULATED not in table.columns[at]
    }
    numeric = tuple(table.header[at] for at in unread if is_number(table.columns[at][0]))
    summary = (
        f"{table.file} ({table.form}): {counted(len(names), _NOUNS[kind])} "
        f"({listing(names.values, 4)}) with {', '.join(found | resources) or 'names only'}."
    )
    return Places(
        names, columns, further, tuple(resources), numeric, table.options, summary, tuple(notes)
    )


def _resource_columns(table: Table, extra: list[int]) -> dict[str, int]:
    roles = {word(role): role for role in (*(table.words[at] for at in extra), *table.roles)}
    found = {
        key: table.find(role, [key])
        for key, role in roles.items()
        if RESOURCE_COLUMN.fullmatch(key)
    }
    return {key: at for key, at in found.items() if at is not None}


def _read_names(
    table: Table, values: Values, at: int | None, found: Mapping[str, int], extra: list[int]
) -> Names:
    if at is not None:
        names = table.names(at)
        if table.options.parameter == "sites" and CLOUD in names.index:
            row = names.index[CLOUD]
            raise names.fault(
                row,
                "a site cannot be called 'cloud', which cloud_price and cloud_delay_ms describe. "
                + table.skip_advice(row, at),
            )
        return names
    has_coordinates = found.keys() >= _COORDINATES.keys()
    if "name" not in table.roles:
        rows = len(table.lines)
        distinct = [at for at in extra if len(set(table.columns[at]) - {""}) == rows]
        worded = [at for at in distinct if table.holds_words(at)]
        if worded or not (has_coordinates or (table.sheet.has_row_labels and not distinct)):
            candidates = worded or distinct
            raise table.header_fault(
                "the column 'name' is missing; the header has "
                f"{listing(filter(None, table.header))}. "
                + (f"{table.choices('name', candidates)} " if candidates else "Add it. ")
                + f"If the rows have no names, write {table.advice(columns={'name': None})}."
            )
    if not has_coordinates:
        return table.made_up_names(range(len(table.lines)))
    north, east = (_read_column(table, values, axis, found[axis]) for axis in _COORDINATES)
    return table.made_up_names(_coordinate_names(north, east))


def _coordinate_names(latitudes: Floats, longitudes: Floats) -> Iterator[str]:
    """Call each place by its position, as in `45.2N 3.1E`, so that the order of rows is idle."""
    seen: Counter[str] = Counter()
    for north, east in zip(latitudes.tolist(), longitudes.tolist(), strict=True):
        name = f"{abs(north):.7g}{'NS'[north < 0]} {abs(east):.7g}{'EW'[east < 0]}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


def _read_column(table: Table, values: Values, column: str, at: int) -> Floats:
    if column in _COORDINATES:
        limit = _COORDINATES[column][1]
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


def _read_choices(table: Table, at: int, choices: Mapping[str, float], mend: str) -> Floats:
    blanks = {fold(f"{m:g}" if isinstance(m, float) else m) for m in table.options.missing}
    meanings = dict.fromkeys(blanks, choices[""]) | {fold(c): n for c, n in choices.items()}
    for row, cell in enumerate(table.columns[at]):
        if fold(cell) not in meanings:
            raise table.fault(row, at, f"{quoted(cell)} has no meaning in this column. {mend}.")
    return np.array([meanings[fold(cell)] for cell in table.columns[at]])


def _lookalike_doubts(table: Table, extra: list[int], absent: list[str]) -> Iterator[str]:
    """A misspelt column would be ignored, and its values drawn or defaulted unnoticed."""
    for at in extra:
        header = table.words[at]
        likeness = {c: SequenceMatcher(None, header, c).ratio() for c in absent}
        for column in sorted(absent, key=likeness.__getitem__, reverse=True):
            akin = header in _LOOKALIKES.get(column, ()) or f"_{column}_" in f"_{header}_"
            akin = akin and column not in ("region", "installed") and not table.holds_words(at)
            if likeness[column] < 0.8 and not akin:
                continue
            problem = (
                f"{table.title(at)} is unknown, and there is no column '{column}'. "
                f"{_claim_advice(table, column, at)} If not, write "
                f"{table.advice(columns={column: None})}."
            )
            if column not in _RARELY_GIVEN:
                raise table.header_fault(problem)
            yield Doubt(table.header_fault(problem))


def _claim_advice(table: Table, column: str, at: int) -> str:
    """Offer a column for a role, unless its header tells of another unit than ours."""
    header = table.words[at]
    if column in DEVIATIONS and re.search(r"%|error|pct|percent|share|ratio|rel", header):
        return (
            "A deviation counts in requests; for one share of every forecast, set forecast_error."
        )
    claim = table.advice(columns={column: table.reference(at)})
    unit = _UNITS.get(column)
    scale = f", in {unit} (`scale` converts other units)," if unit else ","
    return f"If that is what it holds{scale} write {claim}."


def _refuse_missing_columns(table: Table, found: Mapping[str, int], extra: list[int]) -> None:
    given = [column for column in DEVIATIONS if column in found]
    needed = _REQUIRED.get(table.options.parameter, ("forecast",) if given else ())
    for column in needed:
        if column not in found:
            numeric = [at for at in extra if is_number(table.columns[at][-1])]
            raise table.header_fault(
                f"the column '{column}' is missing; the header has "
                f"{listing(filter(None, table.header))}. "
                + (table.choices(column, numeric) if numeric else "Add it.")
            )
    if len(given) == 3 or given in (["deviation_up"], ["deviation_down"]):
        raise table.header_fault(
            f"the columns {listing(given)} do not give one deviation each way. Give 'deviation' "
            "alone, or 'deviation_up' and 'deviation_down'."
        )


def _idle_site_doubts(names: Names, vcpus: Floats | str) -> list[str]:
    idle = [n for n, v in zip(names.values, vcpus, strict=True) if v == 0 and fold(n) != CLOUD]
    if not idle:
        return []
    return [
        Doubt(
            f"{names.file}: {listing(idle)} have no vCPUs, but count as placed and pay their "
            "fixed costs. Delete the rows of sites that are not placed, or add a column 'placed' "
            "of 1 or 0."
        )
    ]


def _total_doubts(
    table: Table, name_column: int | None, names: Names, forecast: Floats | str | None
) -> list[str]:
    if name_column is None or not isinstance(forecast, np.ndarray):
        return []
    if (at := sum_of_others(forecast[None])) is None:
        return []
    name = names.values[at]
    mend = f"If it is a total, write {table.exclusion(name_column, name)}."
    return [Doubt(names.fault(at, f"{quoted(name)} is the sum of the others. {mend}"))]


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
