"""A table with a row per link, as a network."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.reading.graphs.graph_files import RawGraph, check_size
from edgero_dist.reading.graphs.measures import DELAY, LENGTH, MEASURES, Measure, offer
from edgero_dist.reading.names import fold, is_declared
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.tables.header_faults import question_first_row
from edgero_dist.reading.tables.headers import FROM_WORDS, TO_WORDS, find_named_header, word
from edgero_dist.reading.tables.number_columns import Values
from edgero_dist.reading.tables.numbers import is_number, split_unit
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.table import MOST_LISTED_ROWS, InputTable
from edgero_dist.reading.tables.totals import question_totals

_ENDS = {"source": FROM_WORDS, "target": TO_WORDS}
_HEADER_WORDS = {*FROM_WORDS, *TO_WORDS, *DELAY.words, *LENGTH.words}


def read_link_table(sheet: Sheet) -> RawGraph:
    """Read a table of links. Each runs both ways, unless another row gives the way back."""
    if sheet.header_row is None and _lacks_header(sheet):
        sheet.number_columns()
    table = InputTable(sheet, find_named_header(sheet, _HEADER_WORDS))
    check_size(table.file, 0, len(table.lines))
    for role in table.roles.keys() - {*_ENDS, DELAY.role, LENGTH.role}:
        raise table.options.fault(f"columns.{role}", "is about nodes, but a table has only links.")
    question_first_row(table)
    ends = _find_ends(table)
    others = [at for at in table.unassigned if at not in ends]
    graph = RawGraph(table.file, f"links as {table.form}", table.options)
    graph.code_page, graph.notes = sheet.code_page, table.notes
    found = _find_measures(table, graph, others)
    grouped = [table.grouped_names(at) for at in ends]
    spellings = sorted({name for names, _ in grouped for name in names.values}, reverse=True)
    nodes = {fold(name): name for name in spellings}
    graph.links = [{"directed": "true"} for _ in table.lines]
    for role, (names, of_row) in zip(_ENDS, grouped, strict=True):
        ids = [nodes[fold(name)] for name in names.values]
        for link, position in zip(graph.links, of_row.tolist(), strict=True):
            link[role] = ids[position]
    graph.nodes = [{"id": name} for name in nodes.values()]
    floats = {name: name[:-2] for name in nodes if name.endswith(".0") and name[:-2] in nodes}
    if floats := {old: new for old, new in floats.items() if not is_declared(old, table.options)}:
        table.doubt(
            f"{listing(floats)} and {listing(floats.values())} count as different nodes. If they "
            f"are the same, write {table.advice(rename=floats)}."
        )
    check_size(table.file, len(graph.nodes))
    # The table's notation and stand-ins are settled here. Its other cells may still give units.
    attributes = {table.words[at]: table.columns[at] for at in others if "unit" in table.words[at]}
    measured = np.zeros(len(table.lines), dtype=bool)
    values, sums = Values(table), list[Any]()
    for at in found.values():
        numbers = values.column(at, empty=math.nan)
        sums.append(np.bincount(grouped[0][1], np.nan_to_num(numbers)))
        if np.isnan(numbers).all():
            table.doubt(
                f"{table.title(at)} is empty. If that is right, write {table.ignoring(at)}."
            )
        measured |= ~np.isnan(numbers)
        attributes[table.words[at]] = tuple(repr(x).replace("nan", "") for x in numbers.tolist())
    values.review(list(found.values()))
    # The ends of a row of totals are on no other link. Real links add up by chance too often.
    uses = Counter(link[role] for link in graph.links for role in _ENDS)
    source, target = (graph.links[-1][role] for role in _ENDS)
    is_apart = max(uses[source], uses[target]) <= 1 + (source == target)
    evidence = np.column_stack(sums)[:, : None if is_apart else 0]
    question_totals(table, grouped[0][0], evidence, is_mixed=True)
    if not measured.all():
        rows = np.flatnonzero(~measured)[:MOST_LISTED_ROWS].tolist()
        mend = f"To leave it out, write {table.skipping([table.lines[row] for row in rows])}."
        problem = f"the link has no delay and no length. {mend}"
        raise table.fault(rows[0], next(iter(found.values())), problem)
    for key, cells in attributes.items():
        for link, cell in zip(graph.links, cells, strict=True):
            link.setdefault(key, cell)
    roles = {m.role: table.words[found[m]] if m in found else None for m in MEASURES}
    graph.options = replace(table.options, columns=roles, missing=(), rename={})
    graph.is_corrected = table.is_corrected
    return graph


def _is_measure(cell: str) -> bool:
    return is_number(cell) or split_unit(cell) is not None


def _lacks_header(sheet: Sheet) -> bool:
    """Whether the first row as wide as the data is a link already."""
    rows = sheet.rows[:100]
    if any(isinstance(column, str) for column in sheet.options.columns.values()):
        return False
    if any(len({word(cell) for cell in row} & _HEADER_WORDS) > 1 for row in rows):
        return False
    return len(rows[0]) > 2 and any(map(_is_measure, rows[0][2:]))


def _find_ends(table: InputTable) -> list[int]:
    found = [table.find(role, words) for role, words in _ENDS.items()]
    free = [at for at in table.unassigned if at not in found]
    worded = [at for at in free if table.holds_words(at)]
    likely = iter(worded if len(worded) >= found.count(None) else free)
    ends = [next(likely, None) if at is None else at for at in found]
    if ends[0] is None or ends[1] is None or len(table.used) < 3:
        raise InputError(
            f"{table.file} is neither GraphML nor GML, nor a table of links with the columns "
            "source, target, and delay or length."
        )
    if None in found and not (table.sheet.is_numbered and len(table.used) == 3):
        columns = {"source": table.reference(ends[0]), "target": table.reference(ends[1])}
        raise table.header_fault(
            "a table of links needs the columns source and target, but the header has "
            f"{table.headers()}. If each row is a link between {table.title(ends[0])} and "
            f"{table.title(ends[1])}, write {table.advice(columns=columns)}. If it is a matrix, "
            "with a column per site, give it as delays."
        )
    return [ends[0], ends[1]]


def _find_measures(table: InputTable, graph: RawGraph, others: list[int]) -> dict[Measure, int]:
    found = {}
    for measure in MEASURES:
        usual = sorted(table.words[at] for at in others if measure.is_usual(table.words[at]))
        if (at := table.find(measure.role, usual)) is not None:
            found[measure] = at
    numeric = [c for c in others if c not in found.values() and _is_measure(table.columns[c][-1])]
    sounding = {m: [c for c in numeric if re.search(m.sound, table.words[c])] for m in MEASURES}
    if found:
        if DELAY not in found and DELAY.role not in table.roles and sounding[DELAY]:
            header = table.header[sounding[DELAY][0]]
            table.doubt(f"ignored {quoted(header)}. {offer(graph, DELAY, header)}")
        return found
    if table.sheet.is_numbered and len(numeric) == 1:
        if not (units := table.options.unit):
            table.doubt(
                f"it has no header; took {table.title(numeric[0])} for one-way delays in ms. If "
                f"so, write {table.advice(unit='ms')}; for lengths, write "
                f"{table.advice(unit='km')}."
            )
        return {LENGTH if units and units[0] in LENGTH.units else DELAY: numeric[0]}
    pairs = [(m, at) for m, columns in sounding.items() for at in columns]
    pairs = pairs or [(m, at) for at in numeric[:2] for m in MEASURES]
    offers = " ".join(offer(graph, measure, table.header[at]) for measure, at in pairs[:4])
    raise table.header_fault(
        f"the links have no column 'delay' or 'length'. {offers or 'Add one.'}"
    )
