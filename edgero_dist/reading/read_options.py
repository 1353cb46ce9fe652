"""What a spec's `read` section says about one file, and the lines that messages offer for it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from edgero_dist.errors import InputError, suggest
from edgero_dist.reading import option_checks as checks
from edgero_dist.reading.option_checks import COLUMN_ROLES, HISTORIES, MATRICES, PLACE_TABLES

_OFF_UNLESS_TRUE = ("transpose", "symmetric", "round_trip", "counter", "stale", "period_ending")


def _option(check: checks.Check, *users: str, unset: Any = None) -> Any:
    """Declare an option. `users` are the parameters that take it, unless all do."""
    return field(default_factory=lambda: unset, metadata={"check": check, "users": users})


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """The options of one file parameter. None means that the user has not said."""

    parameter: str
    given: Mapping[str, Any] = field(default_factory=dict)
    """The options as they were written."""
    columns: Mapping[str, Any] = _option(checks.check_columns, unset={})
    """The column of each role, or None if it has none. Only `time` may have a list of them."""
    ignore: tuple[checks.Column, ...] = _option(checks.check_column_list, unset=())
    where: Mapping[str, tuple[str, ...]] = _option(checks.check_where, unset={})
    exclude: Mapping[str, tuple[str, ...]] = _option(checks.check_where, unset={})
    sheet: str | None = _option(checks.check_text)
    header: int | None = _option(checks.check_header)
    """The header's row in the file, or 0 if there is none."""
    skip_rows: tuple[int, ...] = _option(checks.check_rows, unset=())
    encoding: str | None = _option(checks.check_encoding)
    separator: str | None = _option(checks.check_separator)
    decimal: str | None = _option(checks.one_of(".", ","))
    thousands: str | None = _option(checks.one_of(",", ".", " ", "'"))
    missing: tuple[str | float, ...] = _option(checks.check_missing, unset=())
    unit: tuple[str, ...] = _option(checks.check_unit, unset=())
    scale: Mapping[str, float] = _option(checks.check_scale, unset={})
    """A factor by header. Under "" stands the factor of all other columns."""
    per: Mapping[str, checks.Column | None] = _option(checks.check_per, unset={})
    rename: Mapping[str, str] = _option(checks.check_rename, unset={})
    fill: Mapping[str, float] = _option(checks.check_fill, *PLACE_TABLES, unset={})
    transpose: bool | None = _option(checks.check_flag, *MATRICES, *HISTORIES)
    symmetric: bool | None = _option(checks.check_flag, *MATRICES)
    diagonal: float | None = _option(checks.check_diagonal, *MATRICES)
    repeats: str | None = _option(checks.check_reduction, *MATRICES, *HISTORIES)
    round_trip: bool | None = _option(checks.check_flag, "delays", "topology")
    counter: bool | None = _option(checks.check_flag, *HISTORIES)
    stale: bool | None = _option(checks.check_flag, *HISTORIES)
    timezone: str | None = _option(checks.check_timezone, *HISTORIES)
    day_first: bool | None = _option(checks.check_flag, *HISTORIES)
    period_ending: bool | None = _option(checks.check_flag, *HISTORIES)
    replicas: tuple[checks.Column, ...] = _option(checks.check_column_list, *HISTORIES, unset=())
    gaps: str | Mapping[str, str] | None = _option(checks.check_gaps, *HISTORIES)
    every: float | None = _option(checks.check_every, *HISTORIES)
    """Seconds."""
    combine: str | None = _option(checks.check_reduction, *HISTORIES)

    @property
    def canonical(self) -> str:
        """The text that enters run ids. It leaves out what only answers a warning with no."""
        values = {name: getattr(self, name) for name in self.given}
        values["per"] = {header: by for header, by in self.per.items() if by is not None}
        values["rename"] = {old: new for old, new in self.rename.items() if old != new}
        kept = {
            name: value
            for name, value in values.items()
            if value not in ((), {}) and (value or name not in _OFF_UNLESS_TRUE)
        }
        return json.dumps(kept, sort_keys=True) if kept else ""

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")

    @property
    def gap_rules(self) -> Mapping[str, str]:
        """What becomes of a gap, by its cause."""
        if isinstance(self.gaps, str):
            return {"rows": self.gaps, "periods": self.gaps}
        return self.gaps or {}

    def advice(self, **changes: Any) -> str:
        """Return the `read` section, on one line, that holds these options and `changes`."""
        options = dict(self.given)
        for name, value in changes.items():
            old = options.get(name, ())
            if name == "exclude":
                value = {key: [*self.exclude.get(key, ()), *texts] for key, texts in value.items()}
            if isinstance(value, Mapping):
                whole = {"gaps": self.gap_rules, "scale": self.scale}
                value = {**dict(whole.get(name, old)), **value}
            elif isinstance(value, list):
                value = list(dict.fromkeys([*checks.as_list(old), *value]))
            options[name] = value
        written = {name: value for name, value in options.items() if value is not None}
        return f"`read: {checks.as_yaml({self.parameter: written})}`"

    def fault(self, option: str, problem: str) -> InputError:
        return InputError(f"read.{self.parameter}.{option} {problem}", self.parameter)

    def refuse_idle(self, options: tuple[str, ...], cause: str) -> None:
        """Refuse those of `options` that are set, as they cannot apply to this file."""
        for option in filter(self.given.__contains__, options):
            raise self.fault(option, f"would have no effect, as {cause}. Delete it.")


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
    if options.stale and not options.counter:
        options.refuse_idle(("stale",), "`counter` is not set")
    if options.combine and (not options.every or options.counter):
        cause = "a counter's rises are always added" if options.counter else "`every` is not set"
        options.refuse_idle(("combine",), cause)
    return options
