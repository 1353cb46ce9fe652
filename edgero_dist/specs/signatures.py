"""The own functions of a spec by name, against which each `NAME.ARGUMENT` is checked."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from edgero_dist.errors import InputError, suggest
from edgero_dist.inputs.sources import Attachments, Sources
from edgero_dist.parameters import METRIC_PREFIX, declaration_of, is_argument
from edgero_dist.specs.axis_values import Declared
from edgero_dist.specs.document import Node
from edgero_dist.specs.methods import ListedMethod


class Signatures:
    """Loads into `sources` the functions that will run.

    Those of the spec that `solve` was told to replace are *displaced*. One is loaded only if the
    spec sets an argument of it, which is then checked and set aside.
    """

    def __init__(self, sources: Sources, folder: Path, attached: Attachments) -> None:
        self._sources, self._folder, self._attached = sources, folder, attached
        self._displaced_methods: Mapping[str, ListedMethod] = {}
        self._displaced_constraints: list[Node] = []
        self._displaced = Sources()
        self.set_aside: set[str] = set()

    def load_methods(
        self, chosen: Mapping[str, ListedMethod], folder: Path, listed: Mapping[str, ListedMethod]
    ) -> None:
        self._add_methods(self._sources, chosen, folder)
        self._displaced_methods = {name: listed[name] for name in listed.keys() - chosen.keys()}

    def load_constraints(self, sections: Mapping[str, Node], fixed: Mapping[str, object]) -> None:
        written = list(_constraints_in(sections))
        if "constraints" not in fixed:
            self._add_constraints(self._sources, written)
            return
        self._displaced_constraints = written
        if isinstance(value := fixed["constraints"], str):
            self._sources.add("constraints", value, self._folder, self._attached)

    def declaration(self, name: str) -> Declared:
        """Look up a parameter or an argument that the spec itself sets."""
        function = name.partition(".")[0]
        if is_argument(name) and function not in self._sources.function_names():
            if name not in self.set_aside:
                methods = {n: each for n, each in self._displaced_methods.items() if n == function}
                self._add_methods(self._displaced, methods, self._folder)
                if not methods:
                    self._add_constraints(self._displaced, self._displaced_constraints)
            if function in self._displaced.function_names():
                self.set_aside.add(name)
                return declaration_in(self._displaced, name)
        return declaration_in(self._sources, name)

    def _add_methods(self, sources: Sources, methods: Mapping[str, ListedMethod], at: Path) -> None:
        for name, (node, function) in methods.items():
            if function is not None:
                with node.located():
                    sources.add_method(name, function, at, self._attached)

    def _add_constraints(self, sources: Sources, nodes: list[Node]) -> None:
        for node in nodes:
            if node.value not in sources.digests.get("constraints", ()):
                with node.located():
                    sources.add("constraints", node.value, self._folder, self._attached)


def declaration_in(sources: Sources, name: str) -> Declared:
    """Look up a parameter, or an argument of one of the functions in `sources`."""
    if not is_argument(name):
        meant = [each for each in sources.arguments if each.partition(".")[2] == name]
        try:
            return declaration_of(name)
        except InputError:
            if not meant:
                raise
        raise InputError(f"Unknown parameter {name!r}. Did you mean '{meant[0]}'?")
    function, known = name.partition(".")[0], sources.function_names()
    if function not in known:
        mend = suggest(function, known) if known else "None is in use."
        raise InputError(
            f"Unknown parameter {name[:80]!r}: {function[:64]!r} is not an own method or "
            f"constraints function that is run here. {mend}"
        )
    if name.startswith(METRIC_PREFIX):
        raise InputError(f"{name} would pass for an own metric. Give the function another name.")
    return sources.argument(name)


def _constraints_in(sections: Mapping[str, Node]) -> Iterator[Node]:
    """Whatever is not a text is left for the reading of the section to refuse."""
    for section in filter(None, map(sections.get, ("base", "grid", "zip"))):
        if isinstance(section.value, dict) and (node := section.value.get("constraints")):
            yield from (item for item in node.items() if item.value and isinstance(item.value, str))
