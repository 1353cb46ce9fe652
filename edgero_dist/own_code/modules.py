"""Which modules are the user's own, and how a file of theirs is run."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_INSTALL_FOLDERS = ("site-packages", "dist-packages")
_FILE_MODULE = "__edgero_own_file__"


def is_installed(location: str) -> bool:
    """Whether a file or a package's folder is a library's, which every worker has too."""
    return (
        location.startswith(_STANDARD_LIBRARY)
        or any(folder in location for folder in _INSTALL_FOLDERS)
        or location.endswith((".so", ".pyd"))
    )


def is_own(name: str, own_package: str | None = None) -> bool:
    """Whether a module is the user's. `own_package` counts as theirs even if it is installed."""
    package, module = name.partition(".")[0], sys.modules.get(name)
    if package == "edgero_dist":
        return False
    if module is None or name == "__main__":
        return True
    attributes = getattr(module, "__dict__", {})  # Lazy modules import on attribute access.
    location = attributes.get("__file__") or next(iter(attributes.get("__path__") or ()), None)
    if not isinstance(location, str):
        return False
    if package == own_package and package not in sys.stdlib_module_names:
        return location.endswith(".py")
    return not is_installed(location)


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
    return (folder / f"{package}.py").is_file() or (folder / package / "__init__.py").is_file()


def run_file(source: bytes, path: Path) -> ModuleType:
    """Run a file as a module that may import its neighbours, and leave no trace of either."""
    module = ModuleType(_FILE_MODULE)
    module.__file__ = str(path)
    with _importing_from(path.parent), redirect_stdout(sys.stderr):
        sys.modules[_FILE_MODULE] = module  # Dataclasses look their module up.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Neighbours are imported afresh each time, so that an edit never goes unseen."""

    def take_out_neighbours() -> dict[str, ModuleType]:
        own = [name for name in list(sys.modules) if name != "__main__" and is_own(name)]
        names = [name for name in own if is_beside(name.partition(".")[0], folder)]
        return {name: sys.modules.pop(name) for name in names if sys.modules[name] is not None}

    hidden, wrote_bytecode = take_out_neighbours(), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.path_importer_cache.pop(str(folder), None)
    sys.dont_write_bytecode = True  # A .pyc hides an edit within a second that keeps the size.
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(folder))
        sys.modules.pop(_FILE_MODULE, None)
        take_out_neighbours()
        sys.modules.update(hidden)
