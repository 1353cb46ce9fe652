"""Where the sites and the access points lie in a table of delays or in a topology."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.graphs.topology import Topology
from edgero_dist.reading.names import Names, NameSource, fold
from edgero_dist.reading.notes import Doubt, quoted
from edgero_dist.reading.tables.places import Locations, PlaceTable
from edgero_dist.wording import counted

_FAR_KM = 500
"""A place so far from every node more likely has wrong coordinates."""


def locations_of(names: Names, table: PlaceTable | None) -> Locations:
    """Places are known by their names, unless their table declares a column of locations."""
    return table.locations if table and table.locations else Locations(names, np.arange(len(names)))


def locate(
    names: Names,
    table: PlaceTable | None,
    among: Names,
    kind: str,
    match: Callable[[Names], Ints] | None = None,
    *offers: str,
) -> Ints:
    """Return each place's position `among` the names of the network's file."""
    keys, of_place = locations_of(names, table)
    match = match or among.match
    if ((found := match(keys)) < 0).any():
        if table and not table.locations:
            unmatched = len(keys) if keys.made_up else among.reconciliation(keys, found).unmatched
            offers = (*_other_keys(table, among, match, unmatched), *offers)
        raise among.mismatch(keys, found, kind, *offers)
    return found[of_place]


def _other_keys(
    table: PlaceTable, among: Names, match: Callable[[Names], Ints], unmatched: int
) -> Iterator[str]:
    """Offer the column that matches best, if it leaves no more rows out than the names do."""
    offers = []
    for header, cells in table.further.items():
        texts = tuple({fold(cell): cell for cell in cells}.values())
        source = NameSource(table.options, {text: (text, 0) for text in texts}, "skip_rows", header)
        with suppress(InputError):
            keys = Names(table.file, texts, texts, source=source)
            mend = among.reconciliation(keys, match(keys))
            left_out = set(map(fold, mend.changes.get("exclude", {}).get(header, ())))
            lost = sum(fold(cell) in left_out for cell in cells)
            if mend.unmatched < len(keys) and lost <= unmatched:
                condition = f", and {mend.condition[3:]}" if mend.changes else ""
                advice = table.options.advice(columns={"location": header}, **mend.changes)
                offer = f"If {quoted(header)} says where each lies{condition}, write {advice}."
                offers.append((lost, len(mend.changes.get("rename", ())), -len(keys), offer))
    if offers:
        yield min(offers)[-1]


def attach(
    names: Names, table: PlaceTable | None, graph: Topology, notes: list[str]
) -> tuple[Ints, Floats]:
    """Return each place's node, found by its name or else its coordinates, and the km to it."""
    offers = []
    if table and "latitude" in table and "longitude" in table and not table.locations:
        is_nameless = names.made_up and (graph.match(names) < 0).any()
        if is_nameless or "location" in table.options.columns:
            return _nearest(table, graph, notes)
        if graph.node_positions:
            advice = table.options.advice(columns={"location": None})
            offers.append(f"To join each place to the node nearest to it, write {advice}.")
    nodes = locate(names, table, graph.names, "node", graph.match, *offers)
    return nodes, np.zeros(len(nodes))


def _nearest(table: PlaceTable, graph: Topology, notes: list[str]) -> tuple[Ints, Floats]:
    nodes, km = graph.nearest(np.column_stack([table["longitude"], table["latitude"]]))
    far = int(km.argmax())
    note = (
        f"{table.file}: joined {counted(len(nodes), 'place')} to the nearest node of "
        f"{graph.file}, by a straight link. The longest is {km[far]:,.0f} km, from "
        f"{quoted(table.names.values[far])} to {quoted(graph.names.values[nodes[far]])}."
    )
    notes.append(Doubt(f"{note} Check the coordinates.") if km[far] > _FAR_KM else note)
    return nodes, km
