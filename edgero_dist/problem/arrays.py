"""Array types shared by the whole package, and how the frozen classes take arrays in."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgero_dist.errors import InputError
from edgero_dist.problem.labels import split_labels

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Shape = tuple[int | None, ...]
"""None stands for any length."""

ROUNDING = 1e-6
"""How far a solver's answer may lie from a whole number or beyond a bound."""


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view


def frozen_numbers(name: str, given: Any, shape: Shape, copy: bool = True) -> Floats:
    """Return a read-only array of that shape. Long tables of periods are not worth a `copy`."""
    if (
        not isinstance(given, np.ndarray)
        and (labels := split_labels(given)[0])
        and not labels.are_default
    ):
        raise InputError(f"{name} has labels, which nothing here can match. Give plain numbers.")
    try:
        array = np.array(given, float, order="C") if copy else np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {reprlib.repr(given)}; it must hold numbers.") from None
    if array.shape != shape and (
        array.ndim != len(shape)
        or any(wanted not in (None, size) for wanted, size in zip(shape, array.shape, strict=True))
    ):
        wanted = str(shape).replace("None", "any")
        raise InputError(f"{name} has the shape {array.shape}; it must have the shape {wanted}.")
    return read_only(array)


def frozen_amounts(
    name: str, given: Any, shape: Shape, infinite: bool = False, copy: bool = True
) -> Floats:
    """Return `frozen_numbers` that are at least 0 and, unless they may be `infinite`, finite."""
    array = frozen_numbers(name, given, shape, copy)
    if array.size and not (array.min() >= 0 and (infinite or array.max() < np.inf)):
        valid = (array >= 0) & (infinite | (array < np.inf))
        refuse_first(name, array, valid, f"a {'' if infinite else 'finite '}number, at least 0")
    return array


def frozen_flags(name: str, given: Any, shape: Shape) -> Flags:
    """Return read-only flags, from booleans or from numbers that are 0 or 1 but for rounding."""
    numbers = frozen_numbers(name, given, shape)
    flags = numbers > 0.5
    if getattr(given, "dtype", None) != np.bool_:
        refuse_first(name, numbers, np.abs(numbers - flags) <= ROUNDING, "true or false")
    return read_only(flags)


def refuse_first(name: str, array: Floats, valid: Flags, mend: str) -> None:
    for place in np.argwhere(~valid)[:1].tolist():
        raise InputError(f"{name}{place} is {array[tuple(place)]:g}; it must be {mend}.")
