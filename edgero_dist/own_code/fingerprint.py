"""A digest of what a function does: its instructions, and all of the user's that they reach.

Pickled bytes would not serve: they hold file names, line numbers and the order of sets. Nor would
the source, which may be missing or newer than what was imported. Libraries count by name alone.
"""

import dis
import sys
from collections.abc import Iterator
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.own_code.modules import is_beside, is_installed, is_own, library_name

_ATOMS = (type(None), bool, int, float, complex, str, bytes)
_READS_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")


def fingerprint(function: object, own_package: str | None) -> str:
    return _Fingerprints(own_package).of(function)


class _Fingerprints:
    def __init__(self, own_package: str | None) -> None:
        self._own_package = own_package
        self._known: dict[int, tuple[object, str]] = {}
        """By id. Each object is kept, so that its id is not given to another."""

    def of(self, value: object) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if id(value) not in self._known:
            self._known[id(value)] = value, f"cycle {len(self._known)}"
            text = "\n".join(map(self.of, self._parts(value)))
            self._known[id(value)] = value, sha256(text.encode()).hexdigest()
        return self._known[id(value)][1]

    def _parts(self, value: Any) -> list[object]:
        """Return smaller values that together determine this one."""
        kind = type(value)
        if kind in (tuple, list):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return [kind, *sorted(map(self.of, value))]
        if kind is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, sha256(value.tobytes()).hexdigest()]
        if kind is CodeType:
            return _code_parts(value)
        if isinstance(value, ModuleType):
            own = is_own(value.__name__, self._own_package)
            return [value.__name__, *(_members(value) if own else ())]
        if name := library_name(value, self._own_package):
            return ["library", name]
        if kind is FunctionType:
            return self._function_parts(value)
        if isinstance(value, type):
            own = is_own(value.__module__, self._own_package)
            return [value.__name__, value.__bases__, *(_members(value) if own else ())]
        return _object_parts(value)

    def _function_parts(self, function: FunctionType) -> list[object]:
        namespace, code = function.__globals__, function.__code__
        cells = [cell.cell_contents for cell in function.__closure__ or () if cell != CellType()]
        parts: list[object] = [
            code,
            function.__defaults__,
            function.__kwdefaults__,
            cells,
            vars(function),
        ]
        # A library's decorator is of interest only for what it encloses.
        if is_own(namespace.get("__name__") or "__main__", self._own_package):
            parts += [(name, namespace[name]) for name in _globals_read(code) if name in namespace]
        return parts


def _code_parts(code: CodeType) -> list[object]:
    """Constants stand where they are used, which leaves out the docstring."""
    steps = [
        (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg)
        for step in dis.get_instructions(code)
    ]
    arguments = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
    return [steps, arguments, code.co_names, code.co_varnames, code.co_exceptiontable]


def _globals_read(code: CodeType) -> Iterator[str]:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for at, step in enumerate(steps):
        if step.opname in _READS_GLOBAL:
            yield step.argval
        elif step.opname == "IMPORT_NAME":
            _refuse_own_import(step.argval, steps[at - 2].argval, code)
        elif isinstance(step.argval, CodeType):
            yield from _globals_read(step.argval)


def _refuse_own_import(module: str, level: int, code: CodeType) -> None:
    """A module that is imported only as the function runs could be neither hashed nor sent."""
    package = module.partition(".")[0]
    if package == "edgero_dist":
        return
    if level or is_beside(package, Path(code.co_filename).parent):
        own = not is_installed(code.co_filename)
    elif package in sys.modules:
        own = is_own(package)
    else:
        spec = find_spec(package)
        own = bool(spec and spec.has_location and not is_installed(spec.origin or ""))
    if own:
        raise InputError(
            f"{code.co_name} imports your module '{'.' * level}{module}' as it runs, so workers "
            "would lack it. Move the import to the top of the file."
        )


def _members(owner: object) -> list[tuple[str, object]]:
    """Leave out what Python notes about a class or a module, but keep methods such as __call__."""
    return sorted(
        (name, member)
        for name, member in vars(owner).items()
        if name != "_abc_impl"
        and (not name.startswith("__") or isinstance(member, FunctionType | staticmethod))
    )


def _object_parts(value: Any) -> list[object]:
    kind = type(value)
    library = kind.__module__.partition(".")[0]
    # Cached and compiled functions, frames and graphs hold state that differs between equal ones.
    if hasattr(value, "__wrapped__") and (library == "numba" or hasattr(kind, "cache_clear")):
        return [kind, value.__wrapped__]
    if library == "pandas" and kind.__name__ in ("DataFrame", "Series"):
        return [kind, [axis.tolist() for axis in value.axes], value.to_numpy()]
    if library == "networkx" and hasattr(value, "adjacency"):
        return [kind, value.graph, list(value.nodes(data=True)), list(value.edges(data=True))]
    reducer = cloudpickle.Pickler.dispatch_table.get(kind)
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [kind, reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
