"""The files, tables and code that a spec names, read and parsed once: workers need no disk."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.own_code.arguments import Argument
from edgero_dist.own_code.functions import OwnFunction, Signature, load_function
from edgero_dist.parameters import Parameters, Settings
from edgero_dist.reading import parsing
from edgero_dist.reading.graphs.topology import Topology
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.histories import History
from edgero_dist.reading.tables.limits import Limits
from edgero_dist.reading.tables.matrices import Matrix
from edgero_dist.reading.tables.places import PlaceTable
from edgero_dist.wording import printable

_NONE: Mapping[str, Any] = MappingProxyType({})


class Files(NamedTuple):
    """The files of one point. Each hashes by identity, so this is a cheap key for caches."""

    sites: PlaceTable | None
    demand: PlaceTable | None
    delays: Matrix | None
    download_costs: Matrix | None
    topology: Topology | None
    history: History | None
    test_history: History | None
    scenarios: History | None
    demand_limits: Limits | None
    resources: PlaceTable | None
    transfer_costs: Matrix | None
    plan: PlaceTable | None


class Attachments(dict[str, Any]):
    """DataFrames, graphs and callables, by the label that stands for each in a spec and in rows."""

    def label(self, value: object) -> object:
        """Take such an object in and return its label. Return any other value as it is."""
        if parsing.in_memory(value):
            named = getattr(value, "attrs" if hasattr(value, "attrs") else "graph").get("name")
            name, digest = named or type(value).__name__, parsing.digest(value)
        elif callable(value):
            value = OwnFunction(value)
            name, digest = value.name, value.digest
        else:
            return value
        label = f"<{printable(str(name))[:60]} {digest[:12]}>"
        self[label] = value
        return label


@dataclass(eq=False)
class Sources:
    """By parameter and then by the value as written. `methods` counts as one more parameter."""

    digests: dict[str, dict[str, str]] = field(default_factory=dict)
    options: Mapping[str, ReadOptions] = field(default_factory=dict)
    """The spec's `read` section."""
    _parsed: dict[tuple[str, str], Any] = field(default_factory=dict, repr=False)
    _signatures: dict[tuple[str, str], Signature] = field(default_factory=dict, repr=False)
    arguments: dict[str, Argument] = field(default_factory=dict)
    """The keyword arguments of all the functions, by `NAME.ARGUMENT`."""
    keywords: Settings = field(default_factory=dict)
    """The values of those with which one run calls them."""

    def add(
        self, parameter: str, value: str, folder: Path, attached: Mapping[str, Any] = _NONE
    ) -> None:
        """Read one parameter's value: a path, or the label of something `attached`."""
        with attributed_to(parameter):
            if parameter == "constraints":
                function = _function(value, folder, attached)
                name = function.name if value in attached else value.rpartition(":")[2]
                signature = Signature(function, name, "model", "instance", is_method=False)
                self._keep_function(parameter, value, function, signature)
                return
            if isinstance(attached.get(value), OwnFunction):
                raise InputError(f"{parameter} is a function; give a path or a DataFrame.")
            if value in attached:
                content, name = attached[value], f"{parameter} {value}"
            else:
                content, name = parsing.load(parameter, value, folder)
            options = self.options.get(parameter)
            parsed = parsing.parse(parameter, content, name, options)
            digest = parsing.digest(content, options, parsed.is_corrected)
            self._keep(parameter, value, parsed, digest)

    def add_method(self, name: str, value: str, folder: Path, attached: Mapping[str, Any]) -> None:
        function = _function(value, folder, attached)
        signature = Signature(function, name, "instance", "parameters", "seed", is_method=True)
        self._keep_function("methods", name, function, signature)

    def function_names(self) -> list[str]:
        return list(dict.fromkeys(each.name for each in self._signatures.values()))

    def argument(self, name: str) -> Argument:
        """Look up `NAME.ARGUMENT`, for one of `function_names`."""
        if name not in self.arguments:
            function = name.partition(".")[0]
            signature, *others = self._called(function)
            if others:
                raise InputError(
                    f"{name} is unclear, as two functions are called {function}. Rename one.", name
                )
            self.arguments[name] = signature.argument(name)
        return self.arguments[name]

    def check_given(self, names: Collection[str]) -> None:
        """Refuse a function that needs an argument which is not among those set."""
        for signature in self._signatures.values():
            signature.check_given(names)

    def calling_with(self, keywords: Settings) -> "Sources":
        return self if keywords == self.keywords else replace(self, keywords=keywords)

    def copy(self, options: Mapping[str, ReadOptions]) -> "Sources":
        """Return sources to which more can be added, read with these `options` first."""
        return replace(
            self,
            digests={parameter: dict(values) for parameter, values in self.digests.items()},
            options={**self.options, **options},
            _parsed=dict(self._parsed),
            _signatures=dict(self._signatures),
            arguments=dict(self.arguments),
        )

    def files(self, parameters: Parameters) -> Files:
        """Return the files that one point names."""
        values = ((name, getattr(parameters, name)) for name in Files._fields)
        return Files._make(value and self._parsed[name, value] for name, value in values)

    def constraints(self, parameters: Parameters, seed: int) -> OwnFunction | None:
        value = parameters.constraints
        return None if value is None else self._for_run("constraints", value, seed, "constraints")

    def own_method(self, name: str, seed: int = 0) -> OwnFunction | None:
        is_own = ("methods", name) in self._parsed
        return self._for_run("methods", name, seed, "method") if is_own else None

    def _for_run(self, parameter: str, value: str, seed: int, role: str) -> OwnFunction:
        prefix = f"{self._signatures[parameter, value].name}."
        own = (name for name in self.keywords if name.startswith(prefix))
        keywords = {name.removeprefix(prefix): self.keywords[name] for name in own}
        return self._parsed[parameter, value].for_run(seed, role, keywords)

    def _called(self, name: str) -> list[Signature]:
        """Return the different functions that have a name."""
        found = {each.constraints: each for each in self._signatures.values() if each.name == name}
        return list(found.values())

    def _keep_function(
        self, parameter: str, value: str, function: OwnFunction, signature: Signature
    ) -> None:
        self._keep(parameter, value, function, function.digest)
        self._signatures[parameter, value] = signature
        if len(self._called(signature.name)) == 1:
            self.arguments |= signature.arguments
        else:
            for name in [each for each in self.arguments if each.startswith(f"{signature.name}.")]:
                del self.arguments[name]

    def _keep(self, parameter: str, value: str, parsed: object, digest: str) -> None:
        self._parsed[parameter, value] = parsed
        self.digests.setdefault(parameter, {})[value] = digest


def _function(value: str, folder: Path, attached: Mapping[str, Any]) -> OwnFunction:
    function = attached[value] if value in attached else load_function(value, folder)
    if not isinstance(function, OwnFunction):
        raise InputError(f"{value} is not a function; give a callable, or file.py:function.")
    return function
