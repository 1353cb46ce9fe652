"""Which modules are the user's own, and which are libraries that every worker has too."""

import os
import re
import sys
import sysconfig
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType

from edgero_dist.errors import InputError

_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_INSTALL_FOLDERS = ("site-packages", "dist-packages")
_replacing = threading.Lock()


def is_installed(location: str) -> bool:
    """Whether a file or a package's folder is a library's."""
    return (
        location.startswith(_STANDARD_LIBRARY)
        or any(folder in location for folder in _INSTALL_FOLDERS)
        or location.endswith((".so", ".pyd"))
        or _is_recorded(location)
    )


@cache
def _is_recorded(location: str) -> bool:
    """Whether an installer put it where it is, as `pip install --target` does."""
    path = Path(location).absolute()
    for entry in (path, *path.parents):
        with suppress(OSError):
            installed = _recorded(entry.parent, entry.parent.stat().st_mtime)
            if entry.name.removesuffix(".py") in installed:
                return True
    return False


@cache
def _recorded(folder: Path, changed_at: float) -> set[str]:
    """Name the packages installed in a folder. A project's own egg-info has no version."""
    names = set()
    for info in (*folder.glob("*-*.dist-info"), *folder.glob("*-*.egg-info")):
        names.add(info.name.partition("-")[0])
        for listing in filter(Path.is_file, (info / "RECORD", info / "top_level.txt")):
            names.update(re.findall(r"(?m)^\w+", listing.read_text(errors="replace")))
    return names - {"bin"}


def is_own(name: str, own_package: str | None = None) -> bool:
    """Whether a module is the user's. `own_package` counts as theirs even if it is installed."""
    package, module = name.partition(".")[0], sys.modules.get(name)
    if package == "edgero_dist":
        return False
    if module is None or name == "__main__":
        return True
    attributes = getattr(module, "__dict__", {})  # Lazy modules import on attribute access.
    location = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    if package == own_package and package not in sys.stdlib_module_names:
        return not isinstance(location, str) or location.endswith(".py")
    return isinstance(location, str) and not is_installed(location)


def library_name(value: object, own_package: str | None) -> str | None:
    """Return `module:name` if a library exports this very object.

    Some have state, such as `random.shuffle` and Pyomo's `SolverFactory`. It differs between
    processes, and a copy would no longer follow `random.seed`.
    """
    module = (
        getattr(value, "__module__", None) or type(getattr(value, "__self__", value)).__module__
    )
    if not isinstance(module, str) or is_own(module, own_package):
        return None
    module = "random" if module == "_random" else module
    exported = getattr(sys.modules[module], "__dict__", {}).items()
    names = [name for name, member in exported if member is value and name != "_"]
    return f"{module}:{min(names)}" if names else None


def is_beside(package: str, folder: Path) -> bool:
    endings = (".py", "/__init__.py", *EXTENSION_SUFFIXES)
    return any((folder / f"{package}{ending}").is_file() for ending in endings)


def refuse_own_import(module: str, level: int, code: CodeType) -> None:
    """A module that is imported only as the function runs could be neither hashed nor sent."""
    package = module.partition(".")[0]
    if package == "edgero_dist":
        return
    folder = Path(code.co_filename).parent
    if level or is_beside(package, folder):
        files = (code.co_filename, f"{folder / package}.py", str(folder / package))
        own = not any(map(is_installed, files))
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


@contextmanager
def importable(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    """Let copies stand for their modules, where `pickle` and `typing` look definitions up."""
    if not _replacing.acquire(blocking=False):  # Two threads would restore each other's copies.
        yield
        return
    packages = {name.partition(".")[0] for name in modules} - sys.modules.keys()
    modules = {**{name: ModuleType(name) for name in packages}, **modules}
    originals = {name: sys.modules[name] for name in modules if name in sys.modules}
    try:
        sys.modules.update(modules)
        yield
    finally:
        sys.modules.update(originals)
        for name in modules.keys() - originals.keys():
            sys.modules.pop(name, None)
        _replacing.release()
