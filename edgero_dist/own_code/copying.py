"""Copy a function with all of the user's that it reaches. Libraries are only named.

cloudpickle does most of it. What is added here makes the copy behave as the original does.
"""

import dis
import functools
import inspect
import io
import marshal
import pickle
import pkgutil
import re
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import cloudpickle

from edgero_dist.own_code.modules import is_own, library_name, refuse_own_import

_CACHE_WRAPPER = type(functools.cache(len))
_DISPATCHER_CODE = cast(FunctionType, functools.singledispatch(len)).__code__
_MADE_BY_WRAPPERS = {"cache_parameters", "register", "dispatch", "registry", "_clear_cache"}
_MADE_BY_IMPORT = {"__builtins__", "__spec__", "__loader__", "__warningregistry__"}
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


class _Call:
    """Unpickles as the result of a call."""

    def __init__(self, function: Callable[..., object], *arguments: object) -> None:
        self._reduced = function, arguments

    def __reduce__(self) -> Any:
        return self._reduced


class Copier(cloudpickle.Pickler):
    """The functions of one module share the globals of that module's copy, as they did before."""

    def __init__(self, own_package: str) -> None:
        super().__init__(file := io.BytesIO())
        self._file, self._own_package = file, own_package
        self.queried: set[str] = set()
        """Globals to take along although no instruction names them."""
        self._by_namespace: dict[int, _Call] = {}
        self._by_name: dict[str, _Call] = {}
        self._definitions: dict[int, tuple[_Call, str, object]] = {}

    @contextmanager
    def by_value(self) -> Iterator[None]:
        """Tell cloudpickle for a while which modules are the user's."""
        registered = cloudpickle.list_registry_pickle_by_value()
        own = [
            module
            for name, module in list(sys.modules.items())
            if inspect.ismodule(module)
            and is_own(name, self._own_package)
            and module.__name__ == name
            and name not in registered
        ]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)

    def pickled(self, function: object) -> bytes:
        """Return what `unpickle` takes."""
        self.dump(function)
        # An installed package may import more of itself as it runs, so no copy takes its place.
        modules = {name: module for name, module in self._by_name.items() if is_own(name)}
        self.dump((modules, list(self._definitions.values())))
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is CodeType:  # cloudpickle may drop its file's name, which errors need.
            return marshal.loads, (marshal.dumps(value),)
        if kind is FunctionType or isinstance(value, type):
            if (reduced := super().reducer_override(value)) is NotImplemented or len(reduced) == 2:
                return reduced
            copy = (self._function if kind is FunctionType else self._class)(value, reduced)
            if value.__qualname__.isidentifier() and is_own(home := value.__module__ or "__main__"):
                module = self._by_name.setdefault(home, _Call(ModuleType, home))
                self._definitions[id(value)] = module, value.__qualname__, value
            return copy
        if isinstance(value, ModuleType):
            if not is_own(value.__name__, self._own_package):
                return NotImplemented
            members = {key: each for key, each in vars(value).items() if key not in _MADE_BY_IMPORT}
            return _same, (self._module(vars(value)),), members  # Later, as imports may be mutual.
        if name := library_name(value, self._own_package):
            return pkgutil.resolve_name, (name,)
        if kind is _CACHE_WRAPPER:
            return _cached, (value.__wrapped__, value.cache_parameters()), _attributes(value)
        if kind in _LOCKS:
            return _lock, (_LOCKS[kind] is threading.RLock,)
        if kind is threading.local:
            return kind, (), vars(value)
        if kind in (weakref.WeakKeyDictionary, weakref.WeakValueDictionary):
            return kind, (), None, None, iter(list(value.items()))
        if hasattr(kind, "__getattr__") and not hasattr(kind, "__setstate__"):
            # Unpickling would ask the empty object for `__setstate__`, which it may not survive.
            reduced = self.dispatch_table.get(kind, lambda _: value.__reduce_ex__(4))(value)
            if isinstance(reduced, tuple) and 2 < len(reduced) < 6 and reduced[2] is not None:
                return *(*reduced, None, None)[:5], _set_attributes
        return NotImplemented

    def _module(self, namespace: dict[str, Any]) -> _Call:
        if id(namespace) not in self._by_namespace:
            name = namespace.get("__name__") or "__main__"
            module = self._by_name.setdefault(name, _Call(ModuleType, name))
            is_taken = module in self._by_namespace.values()
            self._by_namespace[id(namespace)] = _Call(ModuleType, name) if is_taken else module
        return self._by_namespace[id(namespace)]

    def _function(self, function: Any, reduced: Any) -> Any:
        if function.__code__ is _DISPATCHER_CODE:
            state = dict(function.registry), _attributes(function)
            return functools.singledispatch, (function.__wrapped__,), state, None, None, _register
        make, (code, basics, *arguments), (attributes, slots), *rest = reduced
        namespace = function.__globals__
        name = namespace.get("__name__") or "__main__"
        if is_own(name, self._own_package):
            module: object = self._module(namespace)
            looked_up = sorted(namespace.keys() & (self.queried | _looked_up(code, namespace)))
            slots["__globals__"] |= basics | {key: namespace[key] for key in looked_up}
        elif namespace is vars(module := sys.modules[name]):  # A library's decorator made it.
            slots["__globals__"] = {}
        else:
            return reduced
        return make, (code, _Call(vars, module), *arguments), (attributes, slots), *rest

    def _class(self, kind: Any, reduced: Any) -> Any:
        # With its tracking id, unpickling here would overwrite the methods of the user's class.
        make, (*arguments, _, extra), state, _, _, set_state = reduced
        members = {
            name: {key: each for key, each in vars(member).items() if not key.endswith("_")}
            for name, member in (kind.__members__ if issubclass(kind, Enum) else {}).items()
        }
        return make, (*arguments, None, extra), (set_state, state, members), None, None, _set_class


def unpickle(pickled: bytes) -> tuple[Any, dict[str, ModuleType]]:
    """Return a new copy of a function, and by name the copies of the modules that it came from."""
    unpickler = pickle.Unpickler(io.BytesIO(pickled))
    function = unpickler.load()
    modules, definitions = unpickler.load()
    for module, name, definition in definitions:
        vars(module).setdefault(name, definition)
    return function, modules


def _looked_up(code: CodeType, namespace: dict[str, Any]) -> set[str]:
    """Name the globals that code may reach through `eval`, `globals()` and the like."""
    steps = list(_instructions(code))
    for at, (step, owner) in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            refuse_own_import(step.argval, steps[at - 2][0].argval, owner)
    names = {name for _, owner in steps for name in owner.co_names}
    has_namespace = "globals" in names or {"modules", "__name__"} <= names
    if has_namespace and namespace.get("__name__") != "__main__":  # That has a session's history.
        return namespace.keys() - _MADE_BY_IMPORT
    if not has_namespace and names.isdisjoint({"eval", "exec"}):
        return set()
    texts = (each for _, owner in steps for each in owner.co_consts if isinstance(each, str))
    return set(re.findall(r"\w+", " ".join(set(texts))))


def _instructions(code: CodeType) -> Iterator[tuple[dis.Instruction, CodeType]]:
    for step in dis.get_instructions(code):
        if step.opname != "EXTENDED_ARG":
            yield step, code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _attributes(wrapper: object) -> dict[str, Any]:
    return {name: each for name, each in vars(wrapper).items() if name not in _MADE_BY_WRAPPERS}


def _same(module: ModuleType) -> ModuleType:
    return module


def _cached(function: Callable[..., object], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)


def _lock(reentrant: bool) -> object:
    return threading.RLock() if reentrant else threading.Lock()


def _register(dispatcher: Any, state: Any) -> None:
    registry, attributes = state
    for kind, function in registry.items():
        dispatcher.register(kind, function)
    vars(dispatcher).update(attributes)


def _set_attributes(value: object, state: Any) -> None:
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    if attributes:
        vars(value).update(attributes)
    for name, each in slots.items():
        object.__setattr__(value, name, each)


def _set_class(kind: Any, state: Any) -> None:
    """cloudpickle leaves out the attributes of an enumeration's members."""
    set_state, class_state, members = state
    set_state(kind, class_state)
    for name, attributes in members.items():
        vars(kind[name]).update(attributes)
