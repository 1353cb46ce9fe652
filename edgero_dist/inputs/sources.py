"""The files, tables and code that a spec names, read and parsed once: workers need no disk."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.own_code.functions import OwnFunction, load_function
from edgero_dist.parameters import Parameters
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

    @classmethod
    def read(cls, references: Iterable[tuple[str, str]], folder: Path) -> "Sources":
        """Read (parameter, value) pairs, with paths relative to `folder`."""
        sources = cls()
        for parameter, value in dict.fromkeys(references):
            sources.add(parameter, value, folder)
        return sources

    def add(
        self, parameter: str, value: str, folder: Path, attached: Mapping[str, Any] = _NONE
    ) -> None:
        """Read one parameter's value: a path, or the label of something `attached`."""
        with attributed_to(parameter):
            if parameter == "constraints":
                function = _function(value, folder, attached, "model", "instance")
                self._keep(parameter, value, function, function.digest)
                return
            if isinstance(attached.get(value), OwnFunction):
                raise InputError(f"{parameter} is a function; give a path or a DataFrame.")
            content, name = (
                (attached[value], f"{parameter} {value}")
                if value in attached
                else parsing.load(parameter, value, folder)
            )
            options = self.options.get(parameter)
            parsed = parsing.parse(parameter, content, name, options)
            self._keep(
                parameter, value, parsed, parsing.digest(content, options, parsed.is_corrected)
            )

    def add_method(self, name: str, value: str, folder: Path, attached: Mapping[str, Any]) -> None:
        function = _function(value, folder, attached, "instance", "parameters", "seed")
        self._keep("methods", name, function, function.digest)

    def copy(self, options: Mapping[str, ReadOptions]) -> "Sources":
        """Return sources to which more can be added, read with these `options` first."""
        digests = {parameter: dict(values) for parameter, values in self.digests.items()}
        return replace(
            self, digests=digests, options={**self.options, **options}, _parsed=dict(self._parsed)
        )

    def files(self, parameters: Parameters) -> Files:
        """Return the files that one point names."""
        values = ((name, getattr(parameters, name)) for name in Files._fields)
        return Files._make(value and self._parsed[name, value] for name, value in values)

    def constraints(self, parameters: Parameters, seed: int) -> OwnFunction | None:
        value = parameters.constraints
        if value is None:
            return None
        return self._parsed["constraints", value].for_run(seed, "constraints")

    def own_method(self, name: str) -> OwnFunction | None:
        return self._parsed.get(("methods", name))

    def _keep(self, parameter: str, value: str, parsed: object, digest: str) -> None:
        self._parsed[parameter, value] = parsed
        self.digests.setdefault(parameter, {})[value] = digest


def _function(value: str, folder: Path, attached: Mapping[str, Any], *takes: str) -> OwnFunction:
    function = attached[value] if value in attached else load_function(value, folder)
    if not isinstance(function, OwnFunction):
        raise InputError(f"{value} is not a function; give a callable, or file.py:function.")
    function.check_takes(*takes)
    return function
