"""Which columns of sites, demand, resources or a plan hold what."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

from edgero_dist.reading.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.reading.option_checks import COLUMN_ROLES, DECLARED_ROLES, RESOURCE_COLUMN
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.header_faults import question_first_row
from edgero_dist.reading.tables.headers import NAME_WORDS, find_named_header, word
from edgero_dist.reading.tables.numbers import is_number
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.table import InputTable

COORDINATES = {"latitude": LATITUDE_WORDS, "longitude": LONGITUDE_WORDS}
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
    **dict.fromkeys(("forecast", "deviation", "deviation_up", "deviation_down"), "requests"),
    "price": "$ a vCPU",
    "drop_price": "$ a request",
}


class PlaceColumns(NamedTuple):
    table: InputTable
    name: int | None
    known: dict[str, int]
    resources: dict[str, int]
    """The columns NAME_capacity and NAME_price."""
    extra: list[int]
    """Those that are neither the name nor known."""
    headless: str
    """A sentence on reading the header as data, if it may be."""


def find_place_columns(sheet: Sheet) -> PlaceColumns:
    kind = sheet.options.parameter
    roles = [role for role in COLUMN_ROLES[kind] if role not in ("name", *DECLARED_ROLES)]
    words = {role: COORDINATES.get(role, (role,)) for role in roles}
    name_words = ("name", *_OWN_NAME_WORDS[kind], *NAME_WORDS)
    expected = {*name_words, *(each for spellings in words.values() for each in spellings)}
    table = InputTable(sheet, find_named_header(sheet, expected))
    headless = question_first_row(table)
    name = table.find("name", (*name_words, ""))
    known = {role: at for role in words if (at := table.find(role, words[role])) is not None}
    extra = [at for at in table.unassigned if at != name and at not in known.values()]
    settled = (*known, *COORDINATES, *table.roles, *table.options.fill)
    _question_lookalikes(table, extra, [role for role in words if role not in settled])
    resources = _resource_columns(table, extra) if kind == "sites" else {}
    for role in table.options.fill:
        if (at := (known | resources).get(role)) is not None:
            raise table.options.fault(
                "fill",
                f"gives '{role}', but {table.file} has {table.title(at)}. To use the value in its "
                f"place, write {table.advice(columns={role: None})}.",
            )
    _refuse_missing_columns(table, known, extra)
    return PlaceColumns(table, name, known, resources, extra, headless)


def _resource_columns(table: InputTable, extra: list[int]) -> dict[str, int]:
    roles = {word(role): role for role in (*(table.words[at] for at in extra), *table.roles)}
    keys = filter(RESOURCE_COLUMN.fullmatch, roles)
    return {key: at for key in keys if (at := table.find(roles[key], [key])) is not None}


def _question_lookalikes(table: InputTable, extra: list[int], absent: list[str]) -> None:
    """A misspelt column would be ignored, and its values drawn or defaulted unnoticed."""
    for at in sorted(set(extra) - set(table.divisors.values())):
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
            table.notes.append(Doubt(table.header_fault(problem)))


def _claim_advice(table: InputTable, column: str, at: int) -> str:
    """Offer a column for a role, unless its header tells of another unit than ours."""
    header = table.words[at]
    if column.startswith("deviation") and re.search(r"%|error|pct|percent|share|ratio|rel", header):
        return (
            "A deviation counts in requests; for one share of every forecast, set forecast_error."
        )
    unit = _UNITS.get(column)
    scale = f", in {unit} (`scale` converts other units)," if unit else ","
    return f"If that is what it holds{scale} write {table.claiming(column, at)}."


def _refuse_missing_columns(table: InputTable, found: Mapping[str, int], extra: list[int]) -> None:
    present = [*found, *table.options.fill]
    given = [column for column in present if column.startswith("deviation")]
    needed = _REQUIRED.get(table.options.parameter, ("forecast",) if given else ())
    for column in needed:
        if column not in present:
            numeric = [at for at in extra if is_number(table.columns[at][-1])]
            raise table.header_fault(
                f"the column '{column}' is missing; the header has {table.headers()}. "
                + (table.choices(column, numeric) if numeric else filling(table.options, [column]))
            )
    if len(given) == 3 or given in (["deviation_up"], ["deviation_down"]):
        mend = ""
        if len(given) == 3:
            mend = f" To use the latter two, write {table.advice(columns={'deviation': None})}."
        elif given[0] in found:
            both = {given[0]: None, "deviation": table.reference(found[given[0]])}
            mend = f" If it holds for both ways, write {table.advice(columns=both)}."
        raise table.header_fault(
            f"the columns {listing(given)} do not give one deviation each way, which takes "
            f"'deviation' alone, or 'deviation_up' and 'deviation_down'.{mend}"
        )


def filling(options: ReadOptions, columns: Sequence[str]) -> str:
    """Return a sentence on `fill`. It cannot be pasted, as only the user knows the numbers."""
    entries = ", ".join(f"{column}: NUMBER" for column in columns)
    return (
        f"For one value in every row, write `fill: {{{entries}}}` under read.{options.parameter}."
    )
