"""The values that each option of `read` takes. A check returns the value in its plain form."""

import codecs
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from edgero_dist.errors import suggest
from edgero_dist.reading.unit_words import KM_PER_UNIT, MS_PER_UNIT, unit_name

Column = str | int
"""A header, or a position counted from 1."""

Check = Callable[[Any, str], Any]
"""It takes an option's value and the parameter."""

PLACE_TABLES = ("sites", "demand", "resources", "plan")
MATRICES = ("delays", "download_costs", "transfer_costs")
HISTORIES = ("history", "test_history", "scenarios")
_COORDINATES = ("latitude", "longitude")
COLUMN_ROLES = {
    "sites": (
        *("name", "capacity", "price", "placement_cost", "storage_cost", "installed"),
        *("pinned", "owned_vcpus", "location", *_COORDINATES),
    ),
    "demand": (
        *("name", "forecast", "deviation", "deviation_up", "deviation_down", "region"),
        *("drop_price", "location", *_COORDINATES),
    ),
    "delays": ("name", "from", "to", "delay", "unit"),
    **dict.fromkeys(("download_costs", "transfer_costs"), ("name", "from", "to", "cost", "unit")),
    "topology": ("source", "target", "delay", "length", "name", *_COORDINATES),
    **dict.fromkeys(HISTORIES, ("time", "place", "value", "unit")),
    "scenarios": ("time", "place", "value", "unit", "probability"),
    "demand_limits": ("name", "at_most"),
    "resources": ("name", "per_vcpu", "cloud_price"),
    "plan": ("name", "vcpus", "placed"),
}
"""The parameters that name a table or a graph, each with the keys of its option `columns`."""
DECLARED_ROLES = ("location", "unit")
"""No header gives these roles by itself, as such headers have other meanings too."""
RESOURCE_COLUMN = re.compile(r".+_(capacity|price)")
_ROLE_ALIASES = {
    **{"source": ("from",), "target": ("to",), "from": ("source",), "to": ("target",)},
    "value": ("delay", "cost"),
}
_GAP_RULES = ("interpolate", "zero", "drop")
_GAP_CAUSES = ("rows", "periods", "ends")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_SEPARATOR_NAMES = {"tab": "\t", "space": " "}


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise ValueError(rule)


def _check(rule: str, fits: Callable[[Any], object], plain: Callable[[Any], Any]) -> Check:
    def check(value: Any, parameter: str) -> Any:
        _require(fits(value), rule)
        return plain(value)

    return check


def _items(value: Any, example: str) -> Iterable[tuple[Any, Any]]:
    _require(isinstance(value, Mapping), f"it must be like {{{example}}}.")
    return value.items()


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _is_position(value: Any) -> bool:
    return type(value) is int and value > 0


def check_text(value: Any, parameter: str = "") -> str:
    _require(type(value) is int or isinstance(value, str), "it must be text. Put it in quotes.")
    return str(value)


def _column(value: Any) -> Column:
    rule = "a column must be a header or a position from 1. Put a header in quotes."
    _require(isinstance(value, str) or _is_position(value), rule)
    return value


def _require_role(role: str, parameter: str) -> None:
    roles = COLUMN_ROLES[parameter]
    known = role in roles or (parameter == "sites" and RESOURCE_COLUMN.fullmatch(role))
    _require(known, f"{parameter} has no column '{role}'. {suggest(role, roles)}")


def check_columns(value: Any, parameter: str) -> dict[str, Any]:
    roles = COLUMN_ROLES[parameter]
    columns: dict[str, Any] = {}
    for key, column in _items(value, f"{roles[0]}: HEADER"):
        role = next((r for r in (key, *_ROLE_ALIASES.get(key, ())) if r in roles), str(key))
        _require_role(role, parameter)
        _require(role not in columns, f"it gives '{role}' twice. Keep one.")
        if role == "time":
            columns[role] = [] if column is None else [_column(c) for c in as_list(column)]
        else:
            columns[role] = None if column is None else _column(column)
    return columns


def check_column_list(value: Any, parameter: str) -> tuple[Column, ...]:
    return tuple(sorted(set(map(_column, as_list(value))), key=repr))


def check_where(value: Any, parameter: str) -> dict[str, tuple[str, ...]]:
    items = _items(value, "HEADER: TEXT")
    return {check_text(h): tuple(sorted({*map(check_text, as_list(texts))})) for h, texts in items}


def check_fill(value: Any, parameter: str) -> dict[str, float]:
    for role, number in _items(value, "capacity: 32"):
        _require_role(str(role), parameter)
        is_label = role in ("name", "location", "region", "pinned", *_COORDINATES)
        _require(not is_label, f"'{role}' cannot be the same in every row. Delete it.")
        if role in ("installed", "placed"):
            _require(number in (0, 1), f"'{role}' must be true or false.")
        else:
            least = 1e-15 if role == "per_vcpu" else 0
            fits = _is_number(number) and least <= number <= 1e15
            _require(fits, f"'{role}' must be a number from {least:g} to 1e15.")
    return {role: float(number) for role, number in value.items()}


def check_rename(value: Any, parameter: str) -> dict[str, str]:
    items = _items(value, "NAME IN THIS FILE: NEW NAME")
    names = {check_text(old): check_text(new) for old, new in items}
    _require(all(new.strip() for new in names.values()), "a new name cannot be empty.")
    return names


def check_per(value: Any, parameter: str) -> dict[str, Column | None]:
    items = _items(value, "Price: vCPUs")
    return {check_text(header): None if by is None else _column(by) for header, by in items}


def check_gaps(value: Any, parameter: str) -> str | dict[str, str]:
    if not isinstance(value, Mapping):
        return one_of(*_GAP_RULES)(value, parameter)
    _require(set(value) <= set(_GAP_CAUSES), "its keys must be rows, periods or ends.")
    return {cause: one_of(*_GAP_RULES)(rule, parameter) for cause, rule in value.items()}


def check_encoding(value: Any, parameter: str) -> str:
    try:
        "text".encode(value)  # codecs such as base64 fail here
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise ValueError("it must name an encoding, such as utf-8 or cp1250.") from None


def check_separator(value: Any, parameter: str) -> str:
    mark = _SEPARATOR_NAMES.get(text := check_text(value), text)
    _require(len(mark) == 1 and mark not in '"\r\n\0', "it must be one character, tab or space.")
    return mark


def check_missing(value: Any, parameter: str) -> tuple[str | float, ...]:
    rule = 'it must list numbers or text, as in [-1, "n/a"]. Put words such as null in quotes.'
    _require(all(isinstance(mark, str) or _is_number(mark) for mark in as_list(value)), rule)
    return tuple(sorted({m if isinstance(m, str) else m + 0.0 for m in as_list(value)}, key=repr))


def check_unit(value: Any, parameter: str) -> tuple[str, ...]:
    units = [check_text(unit).strip() for unit in as_list(value)]
    _require(all(units) and not any(unit[0].isdigit() for unit in units), "that is not a unit.")
    if parameter not in ("delays", "topology"):
        _require("%" not in units, "no column takes a share. Give the number itself.")
        return tuple(sorted(set(units)))
    kinds = (MS_PER_UNIT, KM_PER_UNIT) if parameter == "topology" else (MS_PER_UNIT,)
    names = {unit_name(unit) for unit in units}
    fits = [len(names & kind.keys()) for kind in kinds]
    choices = " and ".join(f"one of {', '.join(kind)}" for kind in kinds)
    _require(sum(fits) == len(names) and max(fits) < 2, f"it may hold {choices}.")
    return tuple(sorted(names))


def check_scale(value: Any, parameter: str) -> dict[str, float]:
    by_header = isinstance(value, Mapping)
    one_kind = parameter in (*MATRICES, "topology", *HISTORIES)
    _require(by_header or one_kind, "it must give a factor by column, as in {price: 0.01}.")
    factors = value if by_header else {"": value}
    fits = all(_is_number(factor) and 0 < factor <= 1e15 for factor in factors.values())
    _require(fits, "a factor must be above 0 and at most 1e15.")
    return {check_text(header): float(factor) for header, factor in factors.items()}


def check_timezone(value: Any, parameter: str) -> str:
    try:
        return ZoneInfo(value).key
    except (KeyError, OSError, TypeError, ValueError):
        nearest = suggest(value, sorted(available_timezones()))
        raise ValueError(f"it must name a zone, such as UTC or Europe/Madrid. {nearest}") from None


def check_every(value: Any, parameter: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([a-z]+)", str(value).strip().lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], math.nan) if match else math.nan
    _require(seconds >= 1, "it must be a length of time, such as 30s, 5min, 1h, 1d or 1w.")
    return seconds


def one_of(*choices: str) -> Check:
    rule = f"it must be one of {', '.join(map(as_yaml, choices))}."
    return _check(rule, choices.__contains__, str)


def as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{as_yaml(k)}: {as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, float) and value % 1 == 0:
        value = int(value)
    if not isinstance(value, str):
        return json.dumps(value)
    keyword = value.lower() in ("true", "false", "null", "yes", "no", "on", "off", "y", "n")
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_/]*", value) and not keyword:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())


check_reduction = one_of("sum", "mean", "min", "max")
check_flag = _check("it must be true or false.", lambda flag: isinstance(flag, bool), bool)
check_header = _check(
    "it must be a row's number from 1, or false.",
    lambda row: row is False or _is_position(row),
    int,
)
check_diagonal = _check(
    "it must be a number of at least 0.", lambda x: _is_number(x) and 0 <= x <= 1e15, float
)
check_rows = _check(
    "it must list the numbers of rows, as in [2]. The file's first row is 1.",
    lambda rows: isinstance(rows, list | tuple) and all(map(_is_position, rows)),
    lambda rows: tuple(sorted(set(rows))),
)
