"""A digest of a function's copy: whatever workers are sent counts, unless it is listed here.

The pickled bytes would not serve: they hold file names, line numbers and the order of sets. Nor
would the source, which may be missing or newer than what was imported.
"""

import dis
import re
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from hashlib import sha256
from inspect import CO_VARARGS, CO_VARKEYWORDS
from itertools import chain, islice
from types import CodeType, FunctionType
from typing import Any, TypeVar

from edgero_dist.own_code.copying import Copier

_ATOMS = (type(None), bool, int, float, complex, str)
_NOTES = {
    *("__doc__", "__file__", "__path__", "__cached__", "__firstlineno__", "__slotnames__"),
    *("__pydantic_parent_namespace__", "_cloudpickle_submodules"),
}
"""What Python and libraries note about a definition. It differs between equal ones."""
_HOLD_ADDRESSES = {"ref": "type", "schema_ref": "type", "cls_ref": "cls_var_name"}
"""Keys under which Pydantic keeps a class's address, each with a key that stands beside it."""
_SORTED_BY_WORDS, _SORTED_TO_DEPTH = 200, 2


def fingerprint(value: object, copier: Copier) -> str:
    """Also tell the copier of each global that some text names, as in `query("x > @LIMIT")`."""
    while True:
        digest, known = sha256(), len(copier.queried)
        for word in _words(value, copier, _SORTED_TO_DEPTH):
            digest.update(f"{word}\n".encode())
            if "@" in word:
                copier.queried.update(re.findall(r"@\s*(\w+)", word))
        if len(copier.queried) == known:
            return digest.hexdigest()


def _words(root: object, copier: Copier, set_depth: int) -> Iterator[str]:
    """Describe a value breadth first, so that its first words tell it from its like."""
    waiting, numbers = deque([root]), dict[int, tuple[int, object]]()

    def first_words(item: object) -> list[str]:
        return list(islice(_words(item, copier, set_depth - 1), _SORTED_BY_WORDS))

    while waiting:
        value = waiting.popleft()
        if (kind := type(value)) in _ATOMS:
            yield hex(value) if type(value) is int else repr(value)  # A long int has no repr.
        elif isinstance(value, bytes | bytearray) and kind.__module__ == "builtins":
            yield f"{kind.__name__} {sha256(value).hexdigest()}"
        elif id(value) in numbers:
            yield f"again {numbers[id(value)][0]}"
        else:
            if kind not in (tuple, frozenset, CodeType):  # Python shares these as it pleases.
                numbers[id(value)] = len(numbers), value  # Kept, so that no other gets its id.
            if isinstance(value, set | frozenset):
                items = sorted(value, key=first_words) if set_depth else []
                parts = [kind, getattr(value, "__dict__", None), *items]
            else:
                parts = _parts(value, copier)
            yield f"{kind.__name__} {len(parts)}"
            waiting.extend(parts)


def _parts(value: Any, copier: Copier) -> list[object]:
    """Return smaller values that together determine this one."""
    kind = type(value)
    if kind in (tuple, list):
        return list(value)
    if kind is dict:
        return list(chain.from_iterable(_entries(value)))
    if kind is CodeType:
        return _code_parts(value)
    if kind is TypeVar:  # cloudpickle gives each a random id.
        return [value.__name__, value.__bound__, value.__constraints__]
    library = kind.__module__.partition(".")[0]
    if library == "numba" and hasattr(value, "__wrapped__"):  # Numba does so too.
        return [kind, value.__wrapped__, getattr(value, "targetoptions", None)]
    if library == "networkx" and hasattr(value, "adjacency"):  # Reading a graph leaves views in it.
        names = [n for n in vars(value) if not isinstance(getattr(kind, n, None), cached_property)]
        return [kind, {n: vars(value)[n] for n in names if n != "__networkx_cache__"}]
    if (reduced := copier.reducer_override(value)) is NotImplemented:
        if kind is FunctionType or isinstance(value, type):
            return [value.__module__, value.__qualname__]
        reducer = copier.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [kind, reduced]
    if library == "pandas" and len(reduced) > 2 and type(state := reduced[2]) is dict:
        return [*reduced[:2], {name: state[name] for name in state if name != "_cache"}]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _entries(mapping: dict[Any, Any]) -> Iterator[tuple[object, object]]:
    for key, value in mapping.items():
        if key in _HOLD_ADDRESSES and isinstance(value, str) and _HOLD_ADDRESSES[key] in mapping:
            yield key, re.sub(r":\d{6,}", "", value)
        elif key not in _NOTES:
            yield key, value


def _code_parts(code: CodeType) -> list[object]:
    """Constants stand where they are used, which leaves out the docstring."""
    steps = [
        (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.arg)
        for step in dis.get_instructions(code)
    ]
    arguments = (code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount)
    variadic = code.co_flags & (CO_VARARGS | CO_VARKEYWORDS)
    return [steps, arguments, variadic, code.co_names, code.co_varnames, code.co_exceptiontable]
