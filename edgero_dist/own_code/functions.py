"""A user's function, from `file.py:function` or a callable, as it was when the spec was read."""

import functools
import inspect
import io
import marshal
import os
import pickle
import pkgutil
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import cloudpickle

from edgero_dist.errors import InputError, suggest
from edgero_dist.own_code.fingerprint import fingerprint
from edgero_dist.own_code.modules import is_installed, is_own, library_name, run_file
from edgero_dist.problem.instance import Instance

_CACHE_WRAPPER = type(functools.cache(len))
_PLUGIN_MODULES = ("pyomo.environ",)
"""Importing these fills registries, such as `SolverFactory`, that are defined in other modules."""


class OwnFunction:
    """A copy of the function and of all that it uses. Later edits and calls cannot change it."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.name = name_of(function)
        self._plugins = [name for name in _PLUGIN_MODULES if name in sys.modules]
        module = getattr(_unwrapped(function), "__module__", None) or ""
        package = module.partition(".")[0]
        try:
            self._pickled = _pickle_by_value(function, package)
            pickle.loads(self._pickled)
            self.digest = fingerprint(function, package)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The function {self.name!r} uses something that cannot be copied to workers "
                f"({type(error).__name__}: {error}). Create it inside the function."
            ) from error

    def check_takes(self, *arguments: str) -> None:
        try:
            with suppress(ValueError):  # Compiled functions may not tell their signature.
                inspect.signature(pickle.loads(self._pickled)).bind(*arguments)
        except TypeError as error:
            raise InputError(
                f"The function {self.name!r} must take ({', '.join(arguments)}): {error}."
            ) from None

    def __call__(self, *arguments: object) -> object:
        """Call it, and report what it raises as the user's error, with the line."""
        # A function can make an array writable again, and its changes must not reach our tests.
        copies = [replace(each) if isinstance(each, Instance) else each for each in arguments]
        for name in self._plugins:
            import_module(name)
        try:
            # A fresh copy each time: no run may depend on which others its worker did before.
            return pickle.loads(self._pickled)(*copies)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"The function {self.name!r} {_raised(error)}") from error


def name_of(function: object) -> str:
    function = function if hasattr(function, "__name__") else _unwrapped(function)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _unwrapped(function: object) -> object:
    return _unwrapped(function.func) if isinstance(function, functools.partial) else function


def split_reference(reference: str) -> tuple[str, str]:
    """Return the file and the function's name in `file.py:function`."""
    file, _, name = reference.rpartition(":")
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise InputError(f"{reference!r} names no function; write it as file.py:function.")
    return file, name


def function_in(source: bytes, path: Path, reference: str) -> OwnFunction:
    file, name = split_reference(reference)
    try:
        members = vars(run_file(source, path.absolute()))
    except (Exception, SystemExit) as error:
        raise InputError(f"Loading {file} {_raised(error)}") from error
    if not callable(members.get(name)):
        own = [key for key, member in members.items() if inspect.isfunction(member)]
        mend = suggest(name, own) if own else "Define it there."
        raise InputError(f"{file} has no function {name!r}. {mend}")
    return OwnFunction(members[name])


def _raised(error: BaseException) -> str:
    """Name the error, and the last line on its way that is the user's."""
    package = str(Path(__file__).parents[1]) + os.sep
    places = [
        f" at {Path(frame.filename).name}, line {frame.lineno}"
        for frame in traceback.extract_tb(error.__traceback__)
        if not (is_installed(frame.filename) or frame.filename.startswith((package, "<frozen")))
    ]
    return f"raised {type(error).__name__}{''.join(places[-1:])}: {error}".removesuffix(": ")


def _pickle_by_value(function: object, own_package: str) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    own = [
        module
        for name, module in list(sys.modules.items())
        if inspect.ismodule(module)
        and is_own(name, own_package)
        and module.__name__ == name
        and name not in registered
    ]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO(), own_package).dump(function)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, own_package: str) -> None:
        super().__init__(file)
        self._own_package = own_package

    def reducer_override(self, value: Any) -> Any:
        if inspect.iscode(value):  # cloudpickle may drop its file's name, which errors need.
            return marshal.loads, (marshal.dumps(value),)
        is_plain = inspect.isfunction(value) or isinstance(value, type)
        if not is_plain and (name := library_name(value, self._own_package)):
            return pkgutil.resolve_name, (name,)
        if isinstance(value, _CACHE_WRAPPER):
            return _cached, (value.__wrapped__, value.cache_parameters())  # else sent by name
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # With its tracking id, unpickling here would overwrite the methods of the user's class.
            make, (*arguments, _, extra), *state = reduced
            return make, (*arguments, None, extra), *state
        return reduced


def _cached(function: Callable[..., object], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)
