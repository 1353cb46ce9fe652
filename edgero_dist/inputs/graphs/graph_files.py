"""GraphML, GML and topohub's networks as plain nodes and links, all values still text.

NetworkX's readers are not used: they refuse the parallel links and repeated labels of real GML
files, read 1e-3 there as 1, and expand XML entities.
"""

import html
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.inputs.notes import quoted
from edgero_dist.inputs.tables.headers import word
from edgero_dist.inputs.text import decode_with_page

MAX_NODES = 20_000
MAX_LINKS = 200_000
MAX_TAGS = 2_000_000
MAX_DEPTH = 20
Attributes = dict[str, str]
_GML_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


@dataclass
class RawGraph:
    """Nodes have an `id`; links have a `source`, a `target` and `directed`."""

    file: str
    form: str
    code_page: str | None = None
    nodes: list[Attributes] = field(default_factory=list)
    links: list[Attributes] = field(default_factory=list)


def read_graph(data: bytes, file: str) -> RawGraph:
    """Read GraphML or GML, going by the content."""
    text, page = _decode(data, file)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("<"):
        _check_size(file, text.count("<node "), text.count("<edge "), text.count("<"))
        graph = _read_graphml(text.lstrip(), RawGraph(file, "GraphML", page))
    elif re.search(r"\bgraph\s*\[", text, re.IGNORECASE):
        _check_size(file, *(len(re.findall(rf"\b{kind}\s*\[", text)) for kind in ("node", "edge")))
        graph = _read_gml(text, RawGraph(file, "GML", page))
    else:
        problem = "is neither GraphML nor GML" if text.strip() else "is empty"
        raise InputError(f"{file} {problem}. Give a graph as topology, or a table as delays.")
    _check_size(file, len(graph.nodes), len(graph.links))
    return graph


def _decode(data: bytes, file: str) -> tuple[str, str | None]:
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]+)", data)
    for encoding in ("utf-8", declared[1].decode()) if declared else ():
        with suppress(LookupError, ValueError):
            if (text := data.decode(encoding)).startswith("<"):
                return text, None
    return decode_with_page(data, file)


def _check_size(file: str, *counts: int) -> None:
    limits = ((MAX_NODES, "nodes"), (MAX_LINKS, "links"), (MAX_TAGS, "XML tags"))
    for count, (limit, noun) in zip(counts, limits, strict=False):
        if count > limit:
            raise InputError(
                f"{file} has {count:,} {noun}, above the limit of {limit:,}. Keep the part that "
                "matters, or give its delays as a table."
            )


def _read_graphml(text: str, graph: RawGraph) -> RawGraph:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{graph.file} declares XML entities, which can grow without bound. Delete its "
            "<!DOCTYPE ...> and write the values out."
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(
            f"{graph.file} is not valid XML: {error}. Mend or export it again."
        ) from None
    graphs = root.findall("{*}graph")
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError(
            f"{graph.file} must be GraphML with one <graph> and no <hyperedge>; it has "
            f"{len(graphs)} graphs. Export the network alone."
        )
    keys = root.findall("{*}key")
    titles = {key.get("id"): word(key.get("attr.name", key.get("id", ""))) for key in keys}
    directed = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    for kind, items in (("node", graph.nodes), ("edge", graph.links)):
        defaults = {
            titles[key.get("id")]: key.findtext("{*}default", "").strip()
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.find("{*}default") is not None
        }
        for element in graphs[0].iterfind(f".//{{*}}{kind}"):
            attributes = {"directed": directed, **defaults}
            for data in element.findall("{*}data"):
                if drawn_label := data.findtext("./*/{*}NodeLabel"):  # as yEd writes it
                    attributes.setdefault("label", drawn_label.strip())
                title = titles.get(data.get("key")) or word(data.get("key", ""))
                attributes[title] = (data.text or "").strip()
            items.append(attributes | element.attrib)
    return graph


def _read_gml(text: str, graph: RawGraph) -> RawGraph:
    def fault(position: int, problem: str) -> InputError:
        line = text.count("\n", 0, position) + 1
        return InputError(f"{graph.file}, line {line}: {problem}. Mend or export the file again.")

    path: list[str] = []
    blocks: list[Attributes] = [{}]
    graphs = []
    tokens: Iterator[re.Match[str]] = (t for t in _GML_TOKEN.finditer(text) if t[0][0] != "#")
    for key in tokens:
        if key[0] == "]" and path:
            block = blocks.pop()
            if path in (["graph", "node"], ["graph", "edge"]):
                (graph.nodes if path[1] == "node" else graph.links).append(block)
            elif path == ["graph"]:
                graphs.append(block)
            path.pop()
            continue
        value = next(tokens, None)
        if not re.match(r"[^\W\d]|_", key[0]) or value is None or value[0] in ("]", '"'):
            raise fault(key.start(), f"{quoted(key[0])} is not a key followed by a value")
        if value[0] != "[":
            blocks[-1][word(key[0])] = html.unescape(value[0].strip('"')).strip()
        elif len(path) == MAX_DEPTH:
            raise fault(key.start(), f"brackets nest deeper than the limit of {MAX_DEPTH}")
        else:
            path.append(key[0].lower())
            blocks.append({})
    if path or len(graphs) != 1:
        raise fault(len(text), "a bracket is not closed" if path else "there is not one graph")
    for link in graph.links:
        link["directed"] = "true" if graphs[0].get("directed") == "1" else "false"
    return graph


def read_reference(data: bytes, name: str) -> RawGraph:
    """Read one of topohub's networks, which give each link's length."""
    network: dict[str, Any] = json.loads(data)
    positions = [node["pos"] for node in network["nodes"]]
    if name.startswith("sndlib/") and any(abs(x) > 180 or abs(y) > 90 for x, y in positions):
        raise InputError(
            f"The reference network {name} has no usable distances: its nodes have positions on "
            "a drawing, not on the globe. Choose another, such as sndlib/germany50."
        )
    graph = RawGraph(name, "a reference network from topohub")
    for node in network["nodes"]:
        graph.nodes.append({key: str(node.get(key) or "") for key in ("name", "type")})
        graph.nodes[-1]["id"] = str(node["id"])
    for link in network["edges"]:
        graph.links.append({key: str(link[key]) for key in ("source", "target", "dist")})
    return graph
