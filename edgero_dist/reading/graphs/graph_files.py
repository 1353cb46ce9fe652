"""GraphML, GML, SNDlib's XML and NetworkX graphs as plain nodes and links, all values still text.

NetworkX's readers are not used: they refuse the parallel links and repeated labels of real GML
files, read 1e-3 there as 1, and expand XML entities.
"""

import html
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.records import RawInput
from edgero_dist.reading.tables.frames import cell_text
from edgero_dist.reading.tables.headers import word
from edgero_dist.reading.text import read_text

MAX_NODES = 20_000
MAX_LINKS = 200_000
MAX_TAGS = 2_000_000
MAX_DEPTH = 20
Attributes = dict[str, str]
TABLE_OPTIONS = (
    *("where", "exclude", "sheet", "header", "skip_rows", "separator", "decimal", "thousands"),
    *("scale", "per"),
)
"""The options of `read` that a topology takes only where it is a table of links."""
_GML_TOKEN = re.compile(r'#[^\n]*|"[^"]*"|[\[\]"]|[^\s\[\]"]+')


@dataclass
class RawGraph(RawInput):
    """Nodes have an `id`; links have a `source`, a `target` and `directed`."""

    attributes: Attributes = field(default_factory=dict)
    """Those of the whole graph."""
    nodes: list[Attributes] = field(default_factory=list)
    links: list[Attributes] = field(default_factory=list)

    def keys_for(self, role: str, usual: Iterable[str], items: list[Attributes]) -> list[str]:
        """Return the attributes that may hold a role: the one in `read`, else the usual."""
        ignored = {word(str(key)) for key in self.options.ignore}
        if role not in self.options.columns:
            return [key for key in usual if key not in ignored]
        if (stated := self.options.columns[role]) is None:
            return []
        if not any(word(str(stated)) in item for item in items):
            known = listing(sorted({key for item in items for key in item} - {"directed"}), 12)
            problem = f"names {stated!r:.60}, but {self.file} has only the attributes {known}"
            raise self.options.fault(f"columns.{role}", f"{problem} there.")
        return [word(str(stated))]


def read_graph(data: bytes, file: str, options: ReadOptions) -> RawGraph | None:
    """Read XML or GML, going by the content. Return None for anything else."""
    graph = RawGraph(file, "GML", options)
    text = _decode(data, graph).replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("<"):
        check_size(file, text.count("<node "), text.count("<edge "), text.count("<"))
        root = _parse_xml(text.lstrip(), file)
        is_sndlib = root.find("{*}networkStructure") is not None
        (_read_sndlib if is_sndlib else _read_graphml)(root, graph)
    elif re.search(r"\bgraph\s*\[", text, re.IGNORECASE):
        check_size(file, *(len(re.findall(rf"\b{kind}\s*\[", text)) for kind in ("node", "edge")))
        _read_gml(text, graph)
    elif text.lstrip().startswith("?SNDlib native"):
        raise InputError(
            f"{file} is in SNDlib's native format, which we do not read. Use the network's XML "
            "file from SNDlib, or its name, such as sndlib/germany50."
        )
    else:
        return None
    options.refuse_idle(TABLE_OPTIONS, f"{file} is {graph.form}, not a table")
    check_size(file, len(graph.nodes), len(graph.links))
    return graph


def read_networkx(network: Any, name: str, options: ReadOptions) -> RawGraph:
    options.refuse_idle((*TABLE_OPTIONS, "encoding"), f"{name} is a NetworkX graph")
    check_size(name, len(network), network.number_of_edges())

    def texts(attributes: dict[Any, Any]) -> Attributes:
        return {word(str(key)): cell_text(value, None) for key, value in attributes.items()}

    graph = RawGraph(name, "a NetworkX graph", options)
    graph.nodes = [texts(data) | {"id": str(node)} for node, data in network.nodes(data=True)]
    graph.attributes = texts(network.graph)
    shared = _units(graph.attributes)
    directed = network.is_directed()
    for *ends, data in network.edges(data=True):
        # NetworkX lists an undirected link's ends in the order in which the nodes were added.
        source, target = map(str, ends) if directed else sorted(map(str, ends))
        link = {"source": source, "target": target, "directed": str(directed).lower()}
        graph.links.append(shared | texts(data) | link)
    return graph


def _units(attributes: Attributes) -> Attributes:
    """Return those attributes of a whole graph that give a unit, which holds for every link."""
    return {key: text for key, text in attributes.items() if key.endswith(("unit", "units"))}


def _decode(data: bytes, graph: RawGraph) -> str:
    declared = re.match(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]+)", data)
    is_unstated = not graph.options.encoding
    for encoding in ("utf-8", declared[1].decode()) if declared and is_unstated else ():
        with suppress(LookupError, ValueError):
            if (text := data.decode(encoding)).startswith("<"):
                return text
    return read_text(data, graph)


def check_size(file: str, *counts: int) -> None:
    limits = ((MAX_NODES, "nodes"), (MAX_LINKS, "links"), (MAX_TAGS, "XML tags"))
    for count, (limit, noun) in zip(counts, limits, strict=False):
        if count > limit:
            raise InputError(
                f"{file} has {count:,} {noun}, above the limit of {limit:,}. Keep the part that "
                "matters, or give its delays as a table."
            )


def _parse_xml(text: str, file: str) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            f"{file} declares XML entities, which can grow without bound. Delete its "
            "<!DOCTYPE ...> and write the values out."
        ) from None
    except ElementTree.ParseError as error:
        raise InputError(f"{file} is not valid XML: {error}. Mend or export it again.") from None


def _read_sndlib(root: Any, graph: RawGraph) -> None:
    graph.form = "SNDlib's XML"
    for nodes in root.iterfind("{*}networkStructure/{*}nodes"):
        if nodes.get("coordinatesType") != "geographical":
            raise drawing_fault(graph.file)
        for node in nodes.iterfind("{*}node"):
            east, north = (node.findtext(f"{{*}}coordinates/{{*}}{axis}", "") for axis in "xy")
            position = {"longitude": east.strip(), "latitude": north.strip()}
            graph.nodes.append(position | {"id": node.get("id", "")})
    for link in root.iterfind("{*}networkStructure/{*}links/{*}link"):
        graph.links.append(
            {e: link.findtext(f"{{*}}{e}", "").strip() for e in ("source", "target")}
        )


def drawing_fault(network: str) -> InputError:
    return InputError(
        f"{network} has no usable distances: its nodes have positions on a drawing, not on the "
        "globe. Choose another network, such as sndlib/germany50."
    )


def _read_graphml(root: Any, graph: RawGraph) -> None:
    graph.form = "GraphML"
    graphs = root.findall("{*}graph")
    if not (graphs or root.tag.endswith("graphml")) or root.tag.endswith("gexf"):
        raise InputError(
            f"{graph.file} is XML, but neither GraphML nor SNDlib's. Export the network as "
            "GraphML, GML or a table of links."
        )
    if len(graphs) != 1 or root.find(".//{*}hyperedge") is not None:
        raise InputError(
            f"{graph.file} must be GraphML with one <graph> and no <hyperedge>; it has "
            f"{len(graphs)} graphs. Export the network alone."
        )
    keys = root.findall("{*}key")
    titles = {key.get("id"): word(key.get("attr.name", key.get("id", ""))) for key in keys}
    directed = "true" if graphs[0].get("edgedefault") == "directed" else "false"
    own = graphs[0].findall("{*}data")
    graph.attributes = {titles.get(data.get("key"), ""): (data.text or "").strip() for data in own}
    units = _units(graph.attributes)
    for kind, items in (("node", graph.nodes), ("edge", graph.links)):
        defaults = {
            titles[key.get("id")]: key.findtext("{*}default", "").strip()
            for key in keys
            if key.get("for", "all") in (kind, "all") and key.find("{*}default") is not None
        }
        for element in graphs[0].iterfind(f".//{{*}}{kind}"):
            attributes = units | defaults
            for data in element.findall("{*}data"):
                if drawn_label := data.findtext("./*/{*}NodeLabel"):  # as yEd writes it
                    attributes.setdefault("label", drawn_label.strip())
                title = titles.get(data.get("key")) or word(data.get("key", ""))
                attributes[title] = (data.text or "").strip()
            items.append(attributes | element.attrib)
    for link in graph.links:  # XML writes true as 1 too
        link["directed"] = _flag(link.get("directed", directed))


def _flag(text: str) -> str:
    return "true" if text.lower() in ("true", "1") else "false"


def _read_gml(text: str, graph: RawGraph) -> None:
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
    directed = _flag(graphs[0].get("directed", ""))
    graph.attributes, units = graphs[0], _units(graphs[0])
    graph.links = [units | link | {"directed": directed} for link in graph.links]
