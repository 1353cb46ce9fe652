"""How kernels are compiled, and how their machine code is kept on disk.

Numba's own cache will not do. It checks a function against its own file only, though it inlines
other files. It raises on a full disk or a damaged file. And its entries share one unlocked index,
so two machines that save at once can leave one CPU's code under the other's key.

Numba has no public way to replace that cache, to leave out a function's wrappers or to take the
short cuts of `pipeline.py`. So each use of its private parts may fail, and then costs only time.
"""

import logging
import os
import pickle
import pkgutil
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.compiler import Compiler

from edgero_dist.clock import compiling
from edgero_dist.kernels import interpreter

Function = TypeVar("Function", bound=Callable[..., Any])


def _if_known(**options: bool) -> dict[str, bool]:
    """Keep those of Numba's undocumented options that it still has."""
    with suppress(Exception):
        known = pkgutil.resolve_name("numba.core.cpu:CPUTargetOptions")
        return {name: value for name, value in options.items() if hasattr(known, name)}
    return {}


def _new_compiler(*arguments: Any, **keywords: Any) -> Any:
    return _compiler_class()(*arguments, **keywords)


@cache
def _compiler_class() -> Any:
    """Return the quick compiler if it gets a small kernel right, or else Numba's own."""
    with suppress(Exception):
        from edgero_dist.kernels.pipeline import QuickCompiler

        least = numba.njit(lambda a, b: min(a, b), pipeline_class=QuickCompiler, **_INNER_OPTIONS)
        probe = numba.njit(lambda a: least(a, 2.0), pipeline_class=QuickCompiler, **_OPTIONS)
        if probe(3.0) == 2.0:
            return QuickCompiler
    return Compiler


_OPTIONS = {"error_model": "numpy", **_if_known(no_cfunc_wrapper=True)}
_ALLOCATING_OPTIONS = {**_if_known(no_cpython_wrapper=True), **_OPTIONS}
_INNER_OPTIONS = {**_if_known(_nrt=False), **_ALLOCATING_OPTIONS}
_CHECKSUM_BYTES = sha256().digest_size
_IMPORT = re.compile(rb"^(?:from|import) (?:[^(\n]*\([^)]*|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk.

    It is compiled anew when its file changes, or a kernel file that this imports. A constant that
    it reads must therefore be defined in one of those.
    """
    dispatcher = numba.njit(function, pipeline_class=_new_compiler, **_OPTIONS)
    if dispatcher is not function:  # as it is under NUMBA_DISABLE_JIT
        try:
            dispatcher.compile = compiling()(dispatcher.compile)
            dispatcher._cache = _MachineCodeCache(function, dispatcher._cache)
            # It searches every installed package for extensions, as a compilation will anyway.
            dispatcher._compilation_chain_init_hook = lambda: None
        except AttributeError:
            _say_nothing_is_kept()
        else:
            with suppress(AttributeError):
                _defer_compiling(dispatcher)
    return dispatcher


def _defer_compiling(dispatcher: Any) -> None:
    """While the interpreter has time, give it the calls for which no machine code is on disk.

    Numba asks `_compile_for_args` for a function to call whenever it has none loaded.
    """
    compile_for, is_missing = dispatcher._compile_for_args, False

    def choose(*arguments: Any) -> Any:
        nonlocal is_missing
        if interpreter.has_time_left():
            is_missing = is_missing or not dispatcher._cache.holds(arguments, dispatcher)
            if is_missing:
                return partial(interpreter.interpret, dispatcher.py_func, dispatcher)
        return compile_for(*arguments)

    dispatcher._compile_for_args = choose


def inner(function: Function) -> Function:
    """Compile for kernels alone to call: a call from Python would crash.

    It makes no arrays. Without a Python entry or reference counts it compiles much sooner.
    """
    return _for_kernels(function, _INNER_OPTIONS)


def allocating(function: Function) -> Function:
    """Compile an `inner` function that makes arrays. Only a kernel or another such can call it."""
    return _for_kernels(function, _ALLOCATING_OPTIONS)


def _for_kernels(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(function, pipeline_class=_new_compiler, **options)
    with suppress(AttributeError):
        # Numba would compile it once more for each constant that it is called with.
        template, plain = dispatcher.get_call_template, numba.types.unliteral
        dispatcher.get_call_template = lambda kinds, named: template([*map(plain, kinds)], named)
    return dispatcher


@cache
def _say_nothing_is_kept() -> None:
    logging.getLogger(__name__).warning(
        "edgero cannot keep compiled code under Numba %s, so every start compiles the solver. "
        "Upgrade edgero, or install an earlier Numba.",
        numba.__version__,
    )


class _MachineCodeCache:
    """One checksummed file for each compilation, named by a hash of all that it depends on."""

    def __init__(self, function: Callable[..., Any], replaced: Any) -> None:
        self._replaced = replaced
        self._name = f"{function.__module__}.{function.__qualname__}"
        source = Path(function.__code__.co_filename)
        pipeline = Path(__file__).with_name("pipeline.py")
        self._sources = _digest_with_imports(source), _digest_with_imports(pipeline)
        self._folders = _cache_folders(source)

    def __getattr__(self, name: str) -> Any:
        """Leave whatever else Numba asks to its own idle cache."""
        return getattr(self._replaced, name)

    def holds(self, arguments: tuple[Any, ...], dispatcher: Any) -> bool:
        with suppress(Exception):
            name = self._file_name(map(numba.typeof, arguments), dispatcher.targetctx.codegen())
            return any((folder / name).exists() for folder in self._folders)
        return False

    def load_overload(self, *arguments: Any, **keywords: Any) -> Any:
        with suppress(Exception):
            return self._load(*arguments, **keywords)
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        try:
            self._save(*arguments, **keywords)
        except Exception:
            _say_nothing_is_kept()

    def _load(self, signature: Any, context: Any) -> Any:
        # Machine code needs only the allocator. `context.refresh()` would import all of Numba.
        pkgutil.resolve_name("numba.core.runtime:rtsys").initialize(context)
        name = self._file_name(signature, context.codegen())
        for folder in self._folders:
            with suppress(Exception):  # Whatever is wrong with a file, compiling again mends it.
                stored = (folder / name).read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, code):
                    result = pkgutil.resolve_name("numba.core.compiler:CompileResult")
                    return result._rebuild(context, *pickle.loads(code))
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        name = self._file_name(signature, compiled.codegen)
        code = pkgutil.resolve_name("numba.core.serialize:dumps")(compiled._reduce())
        for folder in self._folders:
            draft = folder / f"{uuid.uuid4().hex}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_checksum(name, code) + code)
                draft.replace(folder / name)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _file_name(self, signature: Any, codegen: Any) -> str:
        cpu = codegen.magic_tuple()
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        settings = _OPTIONS, _INNER_OPTIONS, numba.config.BOUNDSCHECK, int(numba.config.OPT)
        key = repr((self._sources, list(map(str, signature)), cpu, versions, settings))
        return f"{self._name}-{sha256(key.encode()).hexdigest()[:32]}.nbc"


def _checksum(name: str, code: bytes) -> bytes:
    """The name counts too, so that code under another CPU's name is never loaded."""
    return sha256(name.encode() + code).digest()


def _cache_folders(source: Path) -> list[Path]:
    """Return where to look for machine code. It is saved in the first that can be written."""
    if chosen := numba.config.CACHE_DIR:
        return [Path(chosen, "edgero")]
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [source.parent / "__pycache__", Path(users, "edgero")]


@cache
def _digest_with_imports(source: Path) -> str:
    """Hash a file together with the files beside it that it imports, directly or not."""
    texts, waiting = {}, {source}
    while waiting:
        path = waiting.pop()
        texts[path], imported = _read_module(path)
        waiting |= imported - texts.keys()
    return sha256(b"\0".join(texts[path] for path in sorted(texts))).hexdigest()


@cache
def _read_module(path: Path) -> tuple[bytes, frozenset[Path]]:
    """Return a file's text and the files beside it that it imports, leaving out this one."""
    text = path.read_bytes()
    names = set(re.findall(r"\w+", b" ".join(_IMPORT.findall(text)).decode()))
    beside = {path.with_name(f"{name}.py") for name in names - {Path(__file__).stem}}
    return text, frozenset(filter(Path.is_file, beside))
