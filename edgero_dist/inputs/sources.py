"""The input files of a sweep, read and parsed once, so that workers need no disk."""

import gc
import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from edgero_dist.errors import InputError
from edgero_dist.inputs.graphs.graph_files import read_graph, read_reference
from edgero_dist.inputs.graphs.references import find_reference
from edgero_dist.inputs.graphs.topology import Topology, make_topology
from edgero_dist.inputs.tables.binary_sheets import read_sheet
from edgero_dist.inputs.tables.histories import History, read_history
from edgero_dist.inputs.tables.matrices import Matrix, read_matrix
from edgero_dist.inputs.tables.places import Places, read_places
from edgero_dist.inputs.text import read_bytes
from edgero_dist.parameters import Parameters

MAX_TABLE_BYTES = 128_000_000
MAX_GRAPH_BYTES = 32_000_000
_TABLE_READERS = {
    "sites": read_places,
    "demand": read_places,
    "delays": read_matrix,
    "download_costs": read_matrix,
    "history": read_history,
    "test_history": read_history,
}


class Files(NamedTuple):
    """The files of one point. Each hashes by identity, so this is a cheap key for caches."""

    sites: Places | None
    demand: Places | None
    delays: Matrix | None
    download_costs: Matrix | None
    topology: Topology | None
    history: History | None
    test_history: History | None


@dataclass(eq=False)
class Sources:
    """Every file that a spec names, by parameter and by the value as written."""

    digests: dict[str, dict[str, str]] = field(default_factory=dict)
    _parsed: dict[tuple[str, str], Any] = field(default_factory=dict, repr=False)

    @classmethod
    def read(cls, references: Iterable[tuple[str, str]], folder: Path) -> "Sources":
        """Read (parameter, value) pairs, with paths relative to `folder`."""
        sources = cls()
        for parameter, value in dict.fromkeys(references):
            with blaming(parameter), _collector_paused():
                data, sources._parsed[parameter, value] = _read(parameter, value, Path(folder))
            sources.digests.setdefault(parameter, {})[value] = hashlib.sha256(data).hexdigest()
        return sources

    def files(self, parameters: Parameters) -> Files:
        """Return the files that one point names."""
        values = ((name, getattr(parameters, name)) for name in Files._fields)
        return Files._make(value and self._parsed[name, value] for name, value in values)


@contextmanager
def blaming(parameter: str) -> Iterator[None]:
    """Tie the errors raised inside to a parameter, so that a spec can add its line."""
    try:
        yield
    except InputError as error:
        error.parameter = error.parameter or parameter
        raise


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A long table is millions of lists with no cycles, which the collector would keep scanning."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(parameter: str, value: str, folder: Path) -> tuple[bytes, object]:
    path = folder / os.path.expanduser(value)
    if parameter != "topology":
        data = read_bytes(path, MAX_TABLE_BYTES, f"{parameter} file")
        sheet = read_sheet(data, value, parameter)
        if not sheet.rows:
            raise InputError(
                f"{value} is empty. Fill it with a header and rows, or unset {parameter}."
            )
        return data, _TABLE_READERS[parameter](sheet, parameter)
    if os.path.isfile(path) or path.suffix or os.path.isabs(value):
        data = read_bytes(path, MAX_GRAPH_BYTES, "topology file")
        return data, make_topology(read_graph(data, value))
    name, path = find_reference(value)
    data = read_bytes(path, MAX_GRAPH_BYTES, "reference network")
    return data, make_topology(read_reference(data, name))
