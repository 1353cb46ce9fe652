"""The keyword arguments of a user's function, which a spec sets as `NAME.ARGUMENT`."""

import inspect
import math
import numbers
import reprlib
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from edgero_dist.errors import InputError
from edgero_dist.parameters import Value

_NOUNS = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "str": "text",
    "NoneType": "null",
}
_ANYTHING = ("float", "bool", "str", "NoneType")
_LONGEST_DEFAULT = 1000
_EXACT = 2**53
"""Up to it, a whole number survives a column of floats."""


@dataclass(frozen=True)
class Argument:
    """What a signature says of one keyword argument. Studies store it, so it is plain data."""

    name: str
    """As `NAME.ARGUMENT`."""
    constraints: str | None = None
    """The digest of the constraints function that takes it; None if the method NAME does."""
    types: Sequence[str] = _ANYTHING
    choices: Sequence[Value] = ()
    """Further values, from a `Literal`."""
    is_whole: bool = False
    """Whether a range of it is."""
    is_real: bool = False
    """Whether it gets 2.0 for 2."""
    has_default: bool = False
    """False also for a default that no spec could write, such as a list."""
    default: Value = None

    @property
    def kind(self) -> type:
        """As that of a parameter, for reading ranges."""
        if self.is_whole or "float" in self.types:
            return int if self.is_whole else float
        return bool if "bool" in self.types else str

    @property
    def domain(self) -> str:
        return " or ".join([*map(repr, self.choices), *(_NOUNS[each] for each in self.types)])

    def is_default(self, value: Value) -> bool:
        return self.has_default and value == self.default

    def normalise(self, value: Any) -> Value:
        """Return the one form of a value (10 and 10.0 are the same), or refuse it."""
        value = _plain(value)
        if type(value) in (int, float) and abs(value) <= _EXACT:
            if value in self.choices:
                return self.choices[self.choices.index(value)]
            if value == int(value) and not self.is_real and {"int", "float"} & {*self.types}:
                return int(value)
            if "float" in self.types:
                return value + 0.0
        elif isinstance(value, bool | str | None):
            if type(value).__name__ in self.types or any(
                type(choice) is type(value) and choice == value for choice in self.choices
            ):
                return value
        elif isinstance(value, float) and math.isfinite(value) and "float" in self.types:
            return value
        shown = "null" if value is None else reprlib.repr(value)
        raise InputError(
            f"{self.name} is {shown}; going by the function's signature, it must be {self.domain}.",
            self.name,
        )


Arguments = Mapping[str, Argument]


def declare(
    name: str, constraints: str | None, parameter: inspect.Parameter, function: object
) -> Argument:
    """An annotation is binding. Without one, the default tells numbers from truth values."""
    default = _plain(parameter.default)
    has_default = _is_writable(default)
    options = list(_options(parameter.annotation, getattr(function, "__globals__", {})))
    choices = tuple(each for each in options if isinstance(each, Value))
    stated = {each.__name__ for each in options if isinstance(each, type)}
    if options and ... not in options:
        stated |= {"NoneType"} if default is None else set()
        is_whole = "int" in stated and "float" not in stated
        is_real = "float" in stated and "int" not in stated
        types = tuple(each for each in _NOUNS if each in stated and (each != "int" or is_whole))
    else:
        is_whole, is_real, choices = type(default) is int, type(default) is float, ()
        like = "float" if is_whole or is_real else "bool" if type(default) is bool else None
        types = (like, "NoneType") if like else _ANYTHING
    default = default if has_default else None
    return Argument(name, constraints, types, choices, is_whole, is_real, has_default, default)


def _options(annotation: Any, namespace: dict[str, Any]) -> Iterator[object]:
    """Yield the types and the literal values that an annotation allows; `...` for any others."""
    if isinstance(annotation, str):  # As under `from __future__ import annotations`.
        try:
            annotation = eval(annotation, {**vars(typing), "typing": typing, **namespace})
        except Exception:
            annotation = ...
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType, Annotated):
        for part in parts[:1] if origin is Annotated else parts:
            yield from _options(part, namespace)
    elif origin is Literal:
        yield from (each if _is_writable(_plain(each)) else ... for each in parts)
    else:
        yield annotation if annotation in (int, float, bool, str, type(None)) else ...


def _is_writable(value: object) -> bool:
    """Whether a spec could give this value, and a row should hold it."""
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, str):
        return len(value) <= _LONGEST_DEFAULT
    return value is None or (isinstance(value, int) and abs(value) <= _EXACT)


def _plain(value: Any) -> Any:
    """Turn NumPy's numbers into Python's. An enum's member stays, and so is no value."""
    is_numpy = isinstance(value, numbers.Number) or getattr(value, "shape", None) == ()
    value = value.item() if is_numpy and hasattr(value, "item") else value
    return value if not isinstance(value, Value) or type(value).__name__ in _NOUNS else [value]
