"""Run a user's file, and say what it did as it loaded."""

import ast
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType

from edgero_dist.own_code.modules import is_beside, is_own

_FILE_MODULE = "__edgero_own_file__"


def run_file(source: bytes, path: Path) -> tuple[ModuleType, list[str]]:
    """Run a file that may import its neighbours. Return it, and the statements that took part."""
    module = ModuleType(_FILE_MODULE)
    module.__file__ = str(path)
    with _importing_from(path.parent) as imported, redirect_stdout(sys.stderr):
        sys.modules[_FILE_MODULE] = module  # Dataclasses look their module up.
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    files = (Path(vars(imported[name]).get("__file__") or "") for name in sorted(imported))
    sources = [file.read_bytes() for file in files if file.suffix == ".py" and file.is_file()]
    return module, _statements_run([source, *sources])


@contextmanager
def _importing_from(folder: Path) -> Iterator[dict[str, ModuleType]]:
    """Import the user's modules afresh, so that no edit goes unseen, and collect them after."""

    def own_modules() -> list[str]:
        return [name for name, each in list(sys.modules.items()) if each and is_own(name)]

    def is_neighbour(name: str) -> bool:
        return name != "__main__" and is_beside(name.partition(".")[0], folder)

    hidden = {name: sys.modules.pop(name) for name in filter(is_neighbour, own_modules())}
    before, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    imported: dict[str, ModuleType] = {}
    sys.path.insert(0, str(folder))
    sys.path_importer_cache.pop(str(folder), None)
    sys.dont_write_bytecode = True  # A .pyc hides an edit within a second that keeps the size.
    try:
        yield imported
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.modules.pop(_FILE_MODULE, None)
        imported |= {name: sys.modules.pop(name) for name in own_modules() if name not in before}
        sys.path.remove(str(folder))
        if any(map(is_neighbour, sys.modules.keys() - before)):  # A library, which workers import.
            sys.path.append(str(folder))
        sys.modules.update(hidden)


def _statements_run(sources: list[bytes]) -> list[str]:
    """Leave out comments, docstrings, and the functions that no other statement could call.

    The rest may have changed a library's state, as by setting a seed, which no copy shows.
    """
    trees = list(map(ast.parse, sources))
    for node in [node for tree in trees for node in ast.walk(tree)]:
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [
                each
                for each in body
                if not (isinstance(each, ast.Expr) and isinstance(each.value, ast.Constant))
            ]
    statements = [each for tree in trees for each in tree.body]
    named: set[str] = set()
    while True:
        run = [
            each
            for each in statements
            if not isinstance(each, ast.FunctionDef) or each.decorator_list or each.name in named
        ]
        if named == (named := {name for each in run for name in _names_in(each)}):
            return list(map(ast.dump, run))


def _names_in(statement: ast.stmt) -> Iterator[str]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Name | ast.Attribute):
            yield node.id if isinstance(node, ast.Name) else node.attr
        elif isinstance(node, ast.alias) and node.asname:
            yield node.name
