"""A user's function, from `file.py:function` or a callable, as it was when the spec was read."""

import copy
import functools
import inspect
import os
import random
import sys
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from edgero_dist.errors import InputError, suggest
from edgero_dist.own_code.arguments import Argument, declare
from edgero_dist.own_code.copying import Copier, unpickle
from edgero_dist.own_code.fingerprint import fingerprint
from edgero_dist.own_code.loading import run_file
from edgero_dist.own_code.modules import importable, is_installed
from edgero_dist.own_code.versions import versioned_digest
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.streams import stream
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.text import read_bytes

MAX_CODE_BYTES = 10_000_000
_PLUGIN_MODULES = ("pyomo.environ",)
"""Importing these fills registries, such as `SolverFactory`, that are defined in other modules."""


class OwnFunction:
    """A copy of the function and of all that it uses. Later edits and calls cannot change it."""

    def __init__(self, function: Callable[..., object], loaded_by: Sequence[str] = ()) -> None:
        """`loaded_by` are the statements that ran as its file was loaded."""
        self.name = name_of(function)
        self._plugins = [name for name in _PLUGIN_MODULES if name in sys.modules]
        self._draws = 0, ""
        self._keywords: Mapping[str, object] = {}
        module = getattr(_unwrapped(function), "__module__", None) or ""
        copier = Copier(own_package=module.partition(".")[0])
        try:
            stated = getattr(function, "version", getattr(_unwrapped(function), "version", None))
            stated = str(stated) if isinstance(stated, str | int | float) else ""
            with copier.by_value():
                digest = fingerprint((function, stated, loaded_by), copier)
                self._pickled = copier.pickled(function)
            unpickle(self._pickled)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"The function {quoted(self.name)} uses something that cannot be copied to workers "
                f"({type(error).__name__}: {error}). Create it inside the function or, if it is a "
                "library's, install that library with pip."
            ) from error
        self.digest = versioned_digest(digest, stated)

    def for_run(self, seed: int, role: str, keywords: Mapping[str, object]) -> "OwnFunction":
        """Return it as one run calls it: each call draws the same from the global generators."""
        function = copy.copy(self)
        function._draws, function._keywords = (seed, f"own {role}"), keywords
        return function

    def __call__(self, *arguments: object) -> object:
        """Call it, and report what it raises as the user's error, with the line."""
        # A function can make an array writable again, and its changes must not reach our tests.
        copies = [replace(each) if isinstance(each, Instance) else each for each in arguments]
        for name in self._plugins:
            import_module(name)
        try:
            # A fresh copy each time: no run may depend on which others its worker did before.
            function, modules = unpickle(self._pickled)
            with importable(modules), _seeded(*self._draws):
                return function(*copies, **self._keywords)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"The function {quoted(self.name)} {_raised(error)}") from error


class Signature:
    """How a function is called: with `takes` by position, and with keywords that a spec sets."""

    def __init__(self, function: OwnFunction, name: str, *takes: str, is_method: bool) -> None:
        self.name, self._takes, self._function = name, takes, function.name
        self.constraints = None if is_method else function.digest
        self.arguments: dict[str, Argument] = {}
        self._required: list[str] = []
        self._takes_any = False
        called = unpickle(function._pickled)[0]
        try:
            signature = inspect.signature(called)
            filled = signature.bind_partial(*takes).arguments
        except ValueError:  # Compiled functions may not tell their signature.
            return
        except TypeError as error:
            raise self._misfit(f"{error}.") from None
        for key, each in signature.parameters.items():
            if each.kind is each.VAR_KEYWORD:
                self._takes_any = True
            elif key not in filled and each.kind is not each.VAR_POSITIONAL:
                full = f"{name}.{key}"
                self._required += [full] * (each.default is each.empty)
                if each.kind is not each.POSITIONAL_ONLY:
                    self.arguments[full] = declare(full, self.constraints, each, _unwrapped(called))
        self._filled = set(filled)

    def argument(self, name: str) -> Argument:
        key = name.partition(".")[2]
        if name in self.arguments:
            return self.arguments[name]
        if self._takes_any and key.isidentifier() and key not in self._filled:
            return Argument(name, self.constraints)
        keys = [each.partition(".")[2] for each in self.arguments]
        mend = f"It takes none beside ({', '.join(self._takes)})."
        if keys:
            hint = suggest(key, keys)
            mend = f"It takes {', '.join(keys)}." + f" {hint}" * hint.endswith("?")
        raise InputError(f"{self.name} has no keyword argument {quoted(key)}. {mend}", name)

    def check_given(self, names: Collection[str]) -> None:
        for name in self._required:
            if name not in names:
                key = name.partition(".")[2]
                raise self._misfit(f"it also needs '{key}'. Give that a default, or set {name}.")

    def _misfit(self, reason: str) -> InputError:
        return InputError(
            f"The function {quoted(self._function)} must take ({', '.join(self._takes)}): {reason}",
            self.constraints and "constraints",
        )


def name_of(function: object) -> str:
    function = function if hasattr(function, "__name__") else _unwrapped(function)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _unwrapped(function: object) -> object:
    return _unwrapped(function.func) if isinstance(function, functools.partial) else function


def split_reference(reference: str) -> tuple[str, str]:
    """Return the file and the function's name in `file.py:function`."""
    file, _, name = reference.rpartition(":")
    if not file.lower().endswith(".py") or not name.isidentifier():
        raise InputError(f"{quoted(reference)} names no function; write it as file.py:function.")
    return file, name


def load_function(reference: str, folder: Path) -> OwnFunction:
    file, name = split_reference(reference)
    path = folder / os.path.expanduser(file)
    source = read_bytes(path, MAX_CODE_BYTES, "Python file")
    try:
        with _seeded(0, "own file"):
            module, statements = run_file(source, path.absolute())
    except (Exception, SystemExit) as error:
        raise InputError(f"Loading {file} {_raised(error)}") from error
    members = vars(module)
    if not callable(members.get(name)):
        own = [key for key, member in members.items() if inspect.isfunction(member)]
        mend = suggest(name, own) if own else "Define it there."
        raise InputError(f"{file} has no function {quoted(name)}. {mend}")
    return OwnFunction(members[name], statements)


@contextmanager
def _seeded(seed: int, purpose: str) -> Iterator[None]:
    """Seed Python's and NumPy's global generators, and give the caller's states back after."""
    python, numpy = random.getstate(), np.random.get_state(legacy=False)
    seeds = stream(seed, purpose).integers(2**32, size=(2, 4), dtype=np.uint32)
    try:
        random.seed(seeds[0].astype("<u4").tobytes())
        np.random.seed(seeds[1].tolist())
        yield
    finally:
        random.setstate(python)
        np.random.set_state(numpy)


def _raised(error: BaseException) -> str:
    """Name the error, and the last line on its way that is the user's."""
    package = str(Path(__file__).parents[1]) + os.sep
    places = [
        f" at {Path(frame.filename).name}, line {frame.lineno}"
        for frame in traceback.extract_tb(error.__traceback__)
        if not (is_installed(frame.filename) or frame.filename.startswith((package, "<frozen")))
    ]
    return f"raised {type(error).__name__}{''.join(places[-1:])}: {error}".removesuffix(": ")
