"""A real network: named nodes, measured links and shortest paths."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.reading.geography import directions, great_circle_km
from edgero_dist.reading.graphs.graph_files import RawGraph
from edgero_dist.reading.graphs.links import components, measure_links, read_positions
from edgero_dist.reading.names import Names, fold, natural_key, renamer
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.records import ParsedInput
from edgero_dist.wording import counted


@dataclass(frozen=True, eq=False)
class Topology(ParsedInput):
    """Nodes in natural order, and links listed once in each direction."""

    names: Names
    labels: tuple[str, ...]
    ids: tuple[str, ...]
    is_place: Flags
    """False for a mere bend in a cable, which is never drawn as a site or an access point."""
    part: Ints
    """The connected part that each node lies in."""
    ends: Ints
    ms: Floats
    km: Floats
    positions: Floats
    """Each node's longitude and latitude; NaN where they are unknown."""

    @cached_property
    def links(self) -> tuple[tuple[str, str], ...]:
        """The names of the ends of each link, once, for drawings."""
        pairs, names = np.unique(np.sort(self.ends, axis=1), axis=0).tolist(), self.names.values
        return tuple((names[one], names[other]) for one, other in pairs if one != other)

    @cached_property
    def node_positions(self) -> dict[str, tuple[float, float]]:
        known = zip(self.names.values, self.positions.tolist(), strict=True)
        return {name: (east, north) for name, (east, north) in known if not math.isnan(east)}

    def match(self, wanted: Names) -> Ints:
        """Return the node that each name means, by its label or else by its id; -1 if none."""
        found = self.names.search(wanted)
        by_id = {node_id: at for at, node_id in enumerate(self.ids)}
        for at in np.flatnonzero(found < 0).tolist():
            name = wanted.values[at]
            if twins := [n for n, label in enumerate(self.labels) if label == fold(name)]:
                choices = self.names.take(twins).values
                mend = f"It may mean {listing(choices)}."
                if wanted.source and len(choices) <= 3:
                    advice, old = wanted.source.options.advice, wanted.written(at)
                    offers = (f"For {quoted(c)}, write {advice(rename={old: c})}." for c in choices)
                    mend = " ".join(offers)
                problem = f"{len(twins)} nodes of {self.names.file} are labelled {quoted(name)}."
                raise wanted.fault(at, f"{problem} {mend}")
            found[at] = by_id.get(name, -1)
        return np.where(found < 0, self.names.match(wanted), found) if (found < 0).any() else found

    def nearest(self, positions: Floats) -> tuple[Ints, Floats]:
        """Return the node nearest to each longitude and latitude, and the km to it."""
        from scipy.spatial import KDTree

        nodes = np.flatnonzero(self.is_place & ~np.isnan(self.positions[:, 0]))
        if not len(nodes):
            raise InputError(
                f"{self.names.file} has no coordinates, so places can only be matched with its "
                "nodes by name."
            )
        spots, places = (directions(*each.T[::-1]) for each in (self.positions[nodes], positions))
        chosen = KDTree(spots).query(places)[1]
        return nodes[chosen], great_circle_km(places, spots[chosen])

    def delays(self, origins: Ints, targets: Ints, km_per_ms: float) -> Floats:
        """Return the delays of the shortest paths, origins × targets; inf where there is none."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        ms = self.ms + self.km / km_per_ms
        order = np.argsort(ms)
        # Of parallel links the quickest counts; a sparse matrix would add them up.
        keys = (self.ends @ [len(self.names), 1])[order]
        kept = order[np.unique(keys, return_index=True)[1]]
        start, end = self.ends[kept].T
        backwards = csr_array((ms[kept], (end, start)), shape=(len(self.names),) * 2)
        batches = np.array_split(targets, -(-len(targets) // 256))
        found = [dijkstra(backwards, indices=batch)[:, origins] for batch in batches]
        return np.ascontiguousarray(np.vstack(found).T)


def make_topology(graph: RawGraph) -> Topology:
    file = graph.file
    if not graph.nodes or not graph.links:
        raise InputError(f"{file} has no {'links' if graph.nodes else 'nodes'}; add the network.")
    names, labels = _name_nodes(graph)
    ids = tuple(node["id"] for node in graph.nodes)
    ends = _link_ends(graph, ids)
    links = measure_links(graph, names, ends)
    directed = np.array([link.get("directed") == "true" for link in graph.links])
    stated = Counter(map(tuple, np.where(directed[:, None], ends, np.sort(ends, axis=1)).tolist()))
    if parallel := sum(stated.values()) - len(stated):
        graph.note(f"it has {counted(parallel, 'parallel link')}; the quickest counts.")
    mirrored = ~directed | np.array([(end, start) not in stated for start, end in ends.tolist()])
    if one_way := int(np.sum(directed & mirrored)):
        graph.note(f"took {counted(one_way, 'one-way link')} to run both ways.")
    usable = np.flatnonzero(~np.isnan(links.km))
    back = usable[mirrored[usable]]
    part = components(len(names), ends[usable])
    if part.max():
        graph.note(f"it falls into {part.max() + 1} parts with no link between them.")
    content = f"{names.described('node')} and {counted(len(ends), 'link')}"
    both = np.append(usable, back)
    return Topology(
        names=names,
        labels=labels,
        ids=ids,
        is_place=np.array([node.get("type") != "Seacable Waypoint" for node in graph.nodes]),
        part=part,
        ends=np.vstack([ends[usable], ends[back, ::-1]]),
        ms=links.ms[both],
        km=links.km[both],
        positions=read_positions(graph, names, strict=False),
        options=graph.options,
        file=file,
        summary=f"{file} ({graph.form}): {content}, measured {links.summary}.",
        notes=tuple(graph.notes),
        is_corrected=graph.is_corrected,
    )


def _name_nodes(graph: RawGraph) -> tuple[Names, tuple[str, ...]]:
    """Give each node a name of its own, and sort the graph's nodes by it."""
    for node_id, count in Counter(node.get("id", "") for node in graph.nodes).items():
        if not node_id or count > 1:
            problem = (
                f"{count} nodes have the id {quoted(node_id)}" if node_id else "a node has no id"
            )
            raise InputError(f"{graph.file}: {problem}. Give each node an id of its own.")
    keys = [*graph.keys_for("name", ("label", "name"), graph.nodes), "id"]
    renamed = renamer(graph.options)
    for node in graph.nodes:
        node["label"] = renamed(" ".join(next(node[key] for key in keys if node.get(key)).split()))
    uses = Counter(fold(node["label"]) for node in graph.nodes)
    repeated = {node["label"] for node in graph.nodes if uses[fold(node["label"])] > 1}
    values = (n["label"] + f"#{n['id']}" * (n["label"] in repeated) for n in graph.nodes)
    places = (f"node {quoted(node['id'])}" for node in graph.nodes)
    names = Names(graph.file, tuple(values), tuple(places), graph.code_page)
    order = names.natural_order()
    graph.nodes = [graph.nodes[at] for at in order]
    if repeated:
        labels = listing(sorted(repeated, key=natural_key))
        graph.note(f"it repeats the labels {labels}; those nodes are called label#id.")
    return names.take(order), tuple(fold(node["label"]) for node in graph.nodes)


def _link_ends(graph: RawGraph, ids: tuple[str, ...]) -> Ints:
    position = {node_id: at for at, node_id in enumerate(ids)}
    for number, link in enumerate(graph.links, start=1):
        for end in ("source", "target"):
            if link.get(end) not in position:
                raise InputError(
                    f"{graph.file}, link {number}: its {end} {quoted(link.get(end, ''))} is not "
                    "the id of a node. Add the node, or delete the link."
                )
    return np.array([[position[link["source"]], position[link["target"]]] for link in graph.links])
