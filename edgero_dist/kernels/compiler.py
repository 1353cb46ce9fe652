"""How kernels are compiled, and how their machine code is kept on disk.

Numba's own cache will not do. It checks a function against its own file only, though it inlines
other files. It raises on a full disk or a damaged file. And its entries share one unlocked index,
so two machines that save at once can leave one CPU's code under the other's key.
"""

import ast
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {"no_cpython_wrapper": True, "_nrt": False, **_OPTIONS}
_CHECKSUM_BYTES = sha256().digest_size


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk.

    It is compiled anew when its file changes, or a kernel file that this imports. A constant that
    it reads must therefore be defined in one of those.
    """
    dispatcher = numba.njit(function, **_OPTIONS)
    if not config.DISABLE_JIT:
        dispatcher._cache = _MachineCodeCache(function)
    return dispatcher


def inner(function: Function) -> Function:
    """Compile for kernels alone to call: a call from Python would crash.

    It makes no arrays. Without a Python entry or reference counts it compiles much sooner.
    """
    return numba.njit(function, **_INNER_OPTIONS)


class _MachineCodeCache(caching.NullCache):
    """One checksummed file for each compilation, named by a hash of all that it depends on."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        source = Path(function.__code__.co_filename)
        self._sources = _digest_with_imports(source)
        self._folders = _cache_folders(source)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        name = self._file_name(signature, context.codegen())
        for folder in self._folders:
            with suppress(Exception):  # Whatever is wrong with a file, compiling again mends it.
                stored = (folder / name).read_bytes()
                checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, code):
                    return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # It holds addresses of this process.
            return
        name = self._file_name(signature, compiled.codegen)
        code = serialize.dumps(compiled._reduce())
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
        settings = _OPTIONS, _INNER_OPTIONS, config.BOUNDSCHECK, int(config.OPT)
        key = repr((self._sources, list(map(str, signature)), cpu, versions, settings))
        return f"{self._name}-{sha256(key.encode()).hexdigest()[:32]}.nbc"


def _checksum(name: str, code: bytes) -> bytes:
    """The name counts too, so that code under another CPU's name is never loaded."""
    return sha256(name.encode() + code).digest()


def _cache_folders(source: Path) -> list[Path]:
    """Return where to look for machine code. It is saved in the first that can be written."""
    if config.CACHE_DIR:
        return [Path(config.CACHE_DIR, "edgero")]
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
    names: set[str] = set()
    for node in ast.parse(text).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            dotted = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
            names.update(name.rpartition(".")[2] for name in dotted)
    beside = {path.with_name(f"{name}.py") for name in names - {Path(__file__).stem}}
    return text, frozenset(filter(Path.is_file, beside))
