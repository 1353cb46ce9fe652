"""What a spec's `read` section says about one file, and the lines that messages offer for it."""

import codecs
import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from edgero_dist.errors import InputError, suggest
from edgero_dist.reading.unit_words import KM_PER_UNIT, MS_PER_UNIT, unit_name

Column = str | int
"""A header, or a position counted from 1."""

MATRICES = ("delays", "download_costs", "transfer_costs")
HISTORIES = ("history", "test_history")
_COORDINATES = ("latitude", "longitude")
COLUMN_ROLES = {
    "sites": (
        *("name", "capacity", "price", "placement_cost", "storage_cost", "installed"),
        *("pinned", "owned_vcpus", *_COORDINATES),
    ),
    "demand": (
        *("name", "forecast", "deviation", "deviation_up", "deviation_down", "region"),
        *("drop_price", *_COORDINATES),
    ),
    "delays": ("name", "from", "to", "delay"),
    **dict.fromkeys(("download_costs", "transfer_costs"), ("name", "from", "to", "cost")),
    "topology": ("source", "target", "delay", "length", "name", *_COORDINATES),
    **dict.fromkeys(HISTORIES, ("time", "place", "value")),
    "demand_limits": ("name", "at_most"),
    "resources": ("name", "per_vcpu", "cloud_price"),
    "plan": ("name", "vcpus", "placed"),
}
"""The parameters that name a table or a graph, each with the keys of its option `columns`."""
RESOURCE_COLUMN = re.compile(r".+_(capacity|price)")
_ROLE_ALIASES = {
    **{"source": ("from",), "target": ("to",), "from": ("source",), "to": ("target",)},
    "value": ("delay", "cost"),
}
_OFF_UNLESS_TRUE = ("transpose", "symmetric", "round_trip", "counter")
_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_SEPARATOR_NAMES = {"tab": "\t", "space": " "}


def _require(condition: object, rule: str) -> None:
    if not condition:
        raise ValueError(rule)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _is_position(value: Any) -> bool:
    return type(value) is int and value > 0


def _text(value: Any, parameter: str) -> str:
    _require(type(value) is int or isinstance(value, str), "it must be text. Put it in quotes.")
    return str(value)


def _column(value: Any) -> Column:
    rule = "a column must be a header or a position from 1. Put a header in quotes."
    _require(isinstance(value, str) or _is_position(value), rule)
    return value


def _columns(value: Any, parameter: str) -> dict[str, Any]:
    roles = COLUMN_ROLES[parameter]
    _require(isinstance(value, Mapping), f"it must be like {{{roles[0]}: HEADER}}.")
    columns: dict[str, Any] = {}
    for key, column in value.items():
        role = next((r for r in (key, *_ROLE_ALIASES.get(key, ())) if r in roles), str(key))
        known = role in roles or (parameter == "sites" and RESOURCE_COLUMN.fullmatch(role))
        _require(known, f"{parameter} has no column '{key}'. {suggest(key, roles)}")
        _require(role not in columns, f"it gives '{role}' twice. Keep one.")
        if role == "time":
            columns[role] = [] if column is None else [_column(c) for c in _as_list(column)]
        else:
            columns[role] = None if column is None else _column(column)
    return columns


def _ignored(value: Any, parameter: str) -> tuple[Column, ...]:
    return tuple(sorted(set(map(_column, _as_list(value))), key=repr))


def _where(value: Any, parameter: str) -> dict[str, tuple[str, ...]]:
    _require(isinstance(value, Mapping), "it must be like {HEADER: TEXT}.")
    return {
        _text(header, parameter): tuple(sorted({_text(c, parameter) for c in _as_list(cells)}))
        for header, cells in value.items()
    }


def _header(value: Any, parameter: str) -> int:
    _require(value is False or _is_position(value), "it must be a row's number from 1, or false.")
    return int(value)


def _rows(value: Any, parameter: str) -> tuple[int, ...]:
    rule = "it must list the numbers of rows, as in [2]. The file's first row is 1."
    _require(isinstance(value, list | tuple) and all(map(_is_position, value)), rule)
    return tuple(sorted(set(value)))


def _encoding(value: Any, parameter: str) -> str:
    try:
        "text".encode(value)  # codecs such as base64 fail here
        return codecs.lookup(value).name
    except (LookupError, TypeError, ValueError):
        raise ValueError("it must name an encoding, such as utf-8 or cp1250.") from None


def _separator(value: Any, parameter: str) -> str:
    mark = _SEPARATOR_NAMES.get(text := _text(value, parameter), text)
    _require(len(mark) == 1 and mark not in '"\r\n\0', "it must be one character, tab or space.")
    return mark


def _missing(value: Any, parameter: str) -> tuple[str | float, ...]:
    rule = 'it must list numbers or text, as in [-1, "n/a"]. Put words such as null in quotes.'
    _require(all(isinstance(mark, str) or _is_number(mark) for mark in _as_list(value)), rule)
    return tuple(sorted({m if isinstance(m, str) else m + 0.0 for m in _as_list(value)}, key=repr))


def _unit(value: Any, parameter: str) -> tuple[str, ...]:
    units = [_text(unit, parameter).strip() for unit in _as_list(value)]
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


def _scale(value: Any, parameter: str) -> dict[str, float]:
    by_header = isinstance(value, Mapping)
    one_kind = parameter in (*MATRICES, "topology", *HISTORIES)
    _require(by_header or one_kind, "it must give a factor by column, as in {price: 0.01}.")
    factors = value if by_header else {"": value}
    fits = all(_is_number(factor) and 0 < factor <= 1e15 for factor in factors.values())
    _require(fits, "a factor must be above 0 and at most 1e15.")
    return {_text(header, parameter): float(factor) for header, factor in factors.items()}


def _flag(value: Any, parameter: str) -> bool:
    _require(isinstance(value, bool), "it must be true or false.")
    return value


def _diagonal(value: Any, parameter: str) -> float:
    _require(_is_number(value) and 0 <= value <= 1e15, "it must be a number of at least 0.")
    return float(value)


def _timezone(value: Any, parameter: str) -> str:
    try:
        return ZoneInfo(value).key
    except (KeyError, OSError, TypeError, ValueError):
        nearest = suggest(value, sorted(available_timezones()))
        raise ValueError(f"it must name a zone, such as UTC or Europe/Madrid. {nearest}") from None


def _every(value: Any, parameter: str) -> float:
    match = re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?([a-z]+)", str(value).strip().lower())
    seconds = float(match[1]) * _SECONDS.get(match[2], math.nan) if match else math.nan
    _require(seconds >= 1, "it must be a length of time, such as 30s, 5min, 1h, 1d or 1w.")
    return seconds


def _one_of(*choices: str) -> Callable[[Any, str], str]:
    def check(value: Any, parameter: str) -> str:
        _require(value in choices, f"it must be one of {', '.join(map(_as_yaml, choices))}.")
        return value

    return check


_reduction = _one_of("sum", "mean", "min", "max")


def _option(check: Callable[[Any, str], Any], *users: str, unset: Any = None) -> Any:
    """Declare an option. `users` are the parameters that take it, unless all do."""
    return field(default_factory=lambda: unset, metadata={"check": check, "users": users})


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """The options of one file parameter. None means that the user has not said."""

    parameter: str
    given: Mapping[str, Any] = field(default_factory=dict)
    """The options as they were written."""
    columns: Mapping[str, Any] = _option(_columns, unset={})
    """The column of each role, or None if it has none. Only `time` may have a list of them."""
    ignore: tuple[Column, ...] = _option(_ignored, unset=())
    where: Mapping[str, tuple[str, ...]] = _option(_where, unset={})
    exclude: Mapping[str, tuple[str, ...]] = _option(_where, unset={})
    sheet: str | None = _option(_text)
    header: int | None = _option(_header)
    """The header's row in the file, or 0 if there is none."""
    skip_rows: tuple[int, ...] = _option(_rows, unset=())
    encoding: str | None = _option(_encoding)
    separator: str | None = _option(_separator)
    decimal: str | None = _option(_one_of(".", ","))
    thousands: str | None = _option(_one_of(",", ".", " ", "'"))
    missing: tuple[str | float, ...] = _option(_missing, unset=())
    unit: tuple[str, ...] = _option(_unit, unset=())
    scale: Mapping[str, float] = _option(_scale, unset={})
    """A factor by header. Under "" stands the factor of all other columns."""
    transpose: bool | None = _option(_flag, *MATRICES, *HISTORIES)
    symmetric: bool | None = _option(_flag, *MATRICES)
    diagonal: float | None = _option(_diagonal, *MATRICES)
    repeats: str | None = _option(_reduction, *MATRICES, *HISTORIES)
    round_trip: bool | None = _option(_flag, "delays", "topology")
    counter: bool | None = _option(_flag, *HISTORIES)
    timezone: str | None = _option(_timezone, *HISTORIES)
    day_first: bool | None = _option(_flag, *HISTORIES)
    gaps: str | None = _option(_one_of("interpolate", "zero", "drop"), *HISTORIES)
    every: float | None = _option(_every, *HISTORIES)
    """Seconds."""
    combine: str | None = _option(_reduction, *HISTORIES)

    @property
    def canonical(self) -> str:
        """The text that enters run ids. It leaves out what only answers a warning with no."""
        values = {name: getattr(self, name) for name in self.given}
        kept = {
            name: value
            for name, value in values.items()
            if value not in ((), {}) and (value or name not in _OFF_UNLESS_TRUE)
        }
        return json.dumps(kept, sort_keys=True) if kept else ""

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")

    def advice(self, **changes: Any) -> str:
        """Return the `read` section, on one line, that holds these options and `changes`."""
        options = dict(self.given)
        for name, value in changes.items():
            old = options.get(name, ())
            if isinstance(value, Mapping):
                value = {**dict(old), **value}
            elif isinstance(value, list):
                value = list(dict.fromkeys([*_as_list(old), *value]))
            options[name] = value
        return f"`read: {_as_yaml({self.parameter: options})}`"

    def fault(self, option: str, problem: str) -> InputError:
        return InputError(f"read.{self.parameter}.{option} {problem}", self.parameter)

    def refuse_idle(self, options: tuple[str, ...], cause: str) -> None:
        """Refuse those of `options` that are set, as they cannot apply to this file."""
        for option in options:
            if option in self.given:
                raise self.fault(option, f"would have no effect, as {cause}. Delete it.")


def _as_yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_as_yaml(k)}: {_as_yaml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_as_yaml, value)) + "]"
    if isinstance(value, float) and value % 1 == 0:
        value = int(value)
    if not isinstance(value, str):
        return json.dumps(value)
    keyword = value.lower() in ("true", "false", "null", "yes", "no", "on", "off", "y", "n")
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_/]*", value) and not keyword:
        return value
    return json.dumps(value, ensure_ascii=not value.isprintable())


def make_read_options(parameter: str, given: object) -> ReadOptions:
    """Check one entry of a spec's `read` section."""
    if parameter not in COLUMN_ROLES:
        raise InputError(
            f"read.{parameter} is not a table or a topology. {suggest(parameter, COLUMN_ROLES)}"
        )
    if not isinstance(given := {} if given is None else given, Mapping):
        raise InputError(f"read.{parameter} must hold options, such as {{sheet: Prices}}.")
    blank = ReadOptions(parameter)
    known = {option.name: option.metadata for option in fields(ReadOptions) if option.metadata}
    allowed = [name for name in known if parameter in (known[name]["users"] or COLUMN_ROLES)]
    written = {name: value for name, value in given.items() if value is not None}
    values = {}
    for name, value in written.items():
        if name not in known:
            raise blank.fault(name, f"is not an option. {suggest(name, allowed)}")
        if name not in allowed:
            users = ", ".join(known[name]["users"])
            raise blank.fault(name, f"does not apply to {parameter}, only to {users}. Delete it.")
        try:
            values[name] = known[name]["check"](value, parameter)
        except ValueError as error:
            raise blank.fault(name, f"is {value!r:.80}, but {error}") from None
    options = ReadOptions(parameter, json.loads(json.dumps(written, default=dict)), **values)
    if options.decimal and options.decimal == options.thousands:
        raise options.fault("thousands", "is the decimal mark too. Change one of them.")
    if options.combine and (not options.every or options.counter):
        cause = "a counter's rises are always added" if options.counter else "`every` is not set"
        options.refuse_idle(("combine",), cause)
    return options
