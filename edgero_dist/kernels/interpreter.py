"""Run kernels as plain Python, where that ends sooner than compiling them would.

Python is some hundred times slower, and still solves a small instance in a fraction of a second.
It does the same arithmetic in the same order, so the answer is the same to the last bit.
Kernels must therefore avoid `**` and sums by NumPy, which round otherwise than Numba's.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np

_seconds_left = 0.0
_end = 0.0
"""When the kernel that now runs has used up those seconds."""


@contextmanager
def interpreting(seconds: float) -> Iterator[None]:
    """Let the kernels that have no machine code yet run as Python, for so long in all."""
    global _seconds_left
    _seconds_left = seconds
    try:
        yield
    finally:
        _seconds_left = 0.0


def has_time_left() -> bool:
    return _seconds_left > 0


def interpret(function: Callable[..., Any], compiled: Callable[..., Any], *arguments: Any) -> Any:
    """Run a kernel. If it does not finish, undo what it wrote and call the compiled one."""
    global _seconds_left, _end
    saved = [(array, array.copy()) for array in _writable_arrays(arguments)]
    _end = time.monotonic() + _seconds_left
    try:
        with np.errstate(all="ignore"):
            result = _as_python(function)(*arguments)
    except Exception:  # Besides the time, Python may mind a division by zero.
        for array, before in saved:
            array[...] = before
        _seconds_left = 0.0
    else:
        _seconds_left = _end - time.monotonic()
        return _plain(result)
    return compiled(*arguments)


def _writable_arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray) and value.flags.writeable:
        yield value
    elif isinstance(value, tuple):
        for part in value:
            yield from _writable_arrays(part)


def _plain(result: Any) -> Any:
    """Machine code returns Python's own numbers, never NumPy's."""
    if type(result) is tuple:
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result


@cache
def _as_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Copy a function so that it calls such copies of compiled ones, and minds the time."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if original := getattr(names.get(name), "py_func", None):
            names[name] = _as_python(original)
    copy = FunctionType(function.__code__, names, argdefs=function.__defaults__)

    def timed(*arguments: Any, **keywords: Any) -> Any:
        if time.monotonic() > _end:
            raise TimeoutError
        return copy(*arguments, **keywords)

    return timed
