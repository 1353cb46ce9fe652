"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks a cached function against its own file only, though it inlines other files'.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk until any kernel changes."""
    function.__qualname__ += f"_{_SOURCES}"
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no folder to write the cache to
        return numba.njit(function, **_OPTIONS)


def inner(function: Function) -> Function:
    """Compile for kernels alone to call: a call from Python would crash.

    It makes no arrays. Without a Python entry or reference counts it compiles much sooner.
    """
    return numba.njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
