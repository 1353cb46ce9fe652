"""The one way in for a table or a network, from a file or from memory."""

import gc
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.reading.advice import Trials
from edgero_dist.reading.graphs.graph_files import RawGraph, read_graph, read_networkx
from edgero_dist.reading.graphs.link_tables import read_link_table
from edgero_dist.reading.graphs.references import find_reference, read_reference
from edgero_dist.reading.graphs.topology import Topology, make_topology
from edgero_dist.reading.notes import Doubt
from edgero_dist.reading.option_checks import HISTORIES, MATRICES, PLACE_TABLES
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.tables.formats import is_binary_table, read_sheet
from edgero_dist.reading.tables.frames import read_frame
from edgero_dist.reading.tables.histories import History, read_history
from edgero_dist.reading.tables.limits import Limits, read_limits
from edgero_dist.reading.tables.matrices import Matrix, read_matrix
from edgero_dist.reading.tables.places import PlaceTable, read_places
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.text import read_bytes, unpack

MAX_TABLE_BYTES = 128_000_000
MAX_GRAPH_BYTES = 32_000_000
_PACKING = 20
"""A workbook or Parquet takes about as long to read as text of so many times its size."""
Content = Any
"""A file's bytes, a DataFrame or, for `topology`, a NetworkX graph or what `load` gave."""
Parsed = PlaceTable | Matrix | History | Limits | Topology
_TABLE_READERS: dict[str, Callable[[Sheet], Parsed]] = {
    **dict.fromkeys(PLACE_TABLES, read_places),
    **dict.fromkeys(MATRICES, read_matrix),
    **dict.fromkeys(HISTORIES, read_history),
    "demand_limits": read_limits,
}


@dataclass(frozen=True)
class _ReferenceNetwork:
    data: bytes


def in_memory(value: object) -> bool:
    """Whether a value is a DataFrame or a NetworkX graph."""
    return _is_a(value, "pandas", "DataFrame") or _is_a(value, "networkx", "Graph")


def _is_a(value: object, library: str, kind: str) -> bool:
    """Nobody holds such an object without having imported its library, which is slow to load."""
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def _byte_limit(parameter: str) -> int:
    return MAX_GRAPH_BYTES if parameter == "topology" else MAX_TABLE_BYTES


def load(parameter: str, value: str, folder: Path) -> tuple[Content, str]:
    """Return the unpacked content of a path or a reference network, and its name for messages."""
    path, limit = Path(folder) / os.path.expanduser(value), _byte_limit(parameter)
    with _reading(parameter):
        if parameter != "topology" or os.path.isfile(path) or path.suffix or os.path.isabs(value):
            return unpack(read_bytes(path, limit, f"{parameter} file"), value, limit), value
        name, path = find_reference(value)
        return _ReferenceNetwork(read_bytes(path, limit, "reference network")), name


def parse(
    parameter: str, content: Content, name: str, options: ReadOptions | None = None
) -> Parsed:
    """Check and read one input. The result shares nothing with `content`."""
    options = options or ReadOptions(parameter)
    with _reading(parameter):
        if isinstance(content, bytes):
            content = unpack(content, name, _byte_limit(parameter))

        def fault_under(others: ReadOptions) -> str | None:
            return _read(content, name, others).likely_fault

        trials = Trials(options, _size(content), fault_under)
        try:
            parsed = _read(content, name, options)
        except InputError as error:
            raise InputError(trials.completed(str(error)), error.parameter) from None
        first = parsed.likely_fault
        faults = {
            column: (trials.completed if fault == first else trials.pruned)(fault)
            for column, fault in parsed.faults.items()
        }
        notes = (Doubt(trials.pruned(n)) if isinstance(n, Doubt) else n for n in parsed.notes)
        return replace(parsed, faults=faults, notes=tuple(notes))


def _read(content: Content, name: str, options: ReadOptions) -> Parsed:
    if options.parameter == "topology":
        return make_topology(_read_network(content, name, options))
    return _TABLE_READERS[options.parameter](_read_table(content, name, options))


def _size(content: Content) -> int:
    """Return about how many bytes the content would take as a file."""
    if _is_a(content, "pandas", "DataFrame"):
        return 8 * content.size
    if _is_a(content, "networkx", "Graph"):
        return 100 * content.size()
    if not isinstance(content, bytes):
        return 0
    return len(content) * (_PACKING if is_binary_table(content) else 1)


def _read_table(content: Content, name: str, options: ReadOptions) -> Sheet:
    if not isinstance(content, bytes) and not _is_a(content, "pandas", "DataFrame"):
        graph = ", a NetworkX graph" if options.parameter == "topology" else ""
        raise InputError(
            f"{options.parameter} is a {type(content).__name__}. Give a path{graph} or a DataFrame."
        )
    return read_sheet(content, name, options)


def _read_network(content: Content, name: str, options: ReadOptions) -> RawGraph:
    if isinstance(content, _ReferenceNetwork):
        return read_reference(content.data, name)
    if _is_a(content, "networkx", "Graph"):
        return read_networkx(content, name, options)
    is_text = isinstance(content, bytes) and not is_binary_table(content)
    graph = read_graph(content, name, options) if is_text else None
    return graph or read_link_table(_read_table(content, name, options))


def digest(content: Content, options: ReadOptions | None = None, is_corrected: bool = False) -> str:
    """Return the hash that stands for an input in run ids. Stored results depend on this recipe.

    What is in memory counts by the text that we read from it, which is the same in any process.
    """
    plain = ReadOptions("topology")
    if isinstance(content, _ReferenceNetwork):
        data, options = content.data, None
    elif _is_a(content, "networkx", "Graph"):
        graph = read_networkx(content, "The graph", plain)
        parts = (graph.nodes, graph.links)
        data = json.dumps(
            [sorted(sorted(item.items()) for item in part) for part in parts]
        ).encode()
    elif _is_a(content, "pandas", "DataFrame"):
        sheet = read_frame(content, "The DataFrame", options or plain)
        data = json.dumps([sheet.starts_with_index, sheet.rows]).encode()
    else:
        data = content
    content_hash = hashlib.sha256(data).hexdigest()
    more = f"\nread={options.canonical}" if options and options.canonical else ""
    more += "\ncorrected=0.3" * is_corrected
    return hashlib.sha256(f"{content_hash}{more}".encode()).hexdigest() if more else content_hash


@contextmanager
def _reading(parameter: str) -> Iterator[None]:
    """Tie errors to a parameter, so that a spec can add its line, and pause the collector.

    A long table is millions of lists with no cycles, which the collector would keep scanning.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        with attributed_to(parameter):
            yield
    finally:
        if was_enabled:
            gc.enable()
