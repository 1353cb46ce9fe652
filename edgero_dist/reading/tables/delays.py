"""What is special to a matrix of delays: its unit, round trips, and signs of a wrong reading."""

from pathlib import PurePath
from typing import Any

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import Names
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.unit_words import MS_PER_UNIT, says_round_trip, unit_in


def delay_options(header: str) -> dict[str, Any]:
    """Return the options of `read` that a column's header implies."""
    options = {"round_trip": says_round_trip(header), "unit": unit_in(header, MS_PER_UNIT)}
    return {name: value for name, value in options.items() if value and value != "ms"}


def to_one_way_ms(table: InputTable, column: int, is_long: bool) -> float:
    """Return the factor from a table's numbers to one-way ms, and note what speaks against it.

    `column` holds a long table's delays, or a wide one's names.
    """
    options, header = table.options, table.header[column]
    stated = next(iter(options.unit), None) or (unit_in(header, MS_PER_UNIT) if is_long else None)
    if table.roles.get("unit"):  # the rows are in ms already
        stated = None
    # A long export often repeats its metric in every row.
    constant = [at for at in table.used if is_long and table.count_distinct(at) == 1]
    remarks = [table.columns[at][0] for at in constant]
    hints = [header, *table.titles, *remarks, PurePath(table.file).stem]
    if options.round_trip is None and (hint := next(filter(says_round_trip, hints), "")):
        table.doubt(
            f"it says {quoted(hint)}, but its delays were read as one way. If they are round "
            f"trips, write {table.advice(round_trip=True)} to halve them; to keep them, write "
            f"{table.advice(round_trip=False)}."
        )
    if stated not in (None, "ms"):
        table.note(f"converted its delays from {stated} to ms.")
    if options.round_trip:
        table.note("halved its round trips.")
    return MS_PER_UNIT[stated or "ms"] / (2 if options.round_trip else 1)


def question_delays(
    table: InputTable, rows: Names, columns: Names, delays: Floats, is_long: bool
) -> None:
    """Warn of zeros that stand for no measurement, and of links given in place of delays."""
    own_column = columns.search(rows)
    cause = _odd_zeros(rows, columns, delays, own_column)
    if cause and "missing" not in table.options.given:
        table.doubt(
            f"{cause}, so 0 is probably a stand-in for a pair that was not measured. If so, write "
            f"{table.advice(missing=[0])}; if not, write {table.advice(missing=[])}."
        )
    if is_long and (pair := _pair_with_only_a_path(delays, own_column)):
        table.doubt(
            f"there is no delay from {quoted(rows.values[pair[0]])} to "
            f"{quoted(columns.values[pair[1]])}, although a path leads there. Paths are not "
            "followed in delays; if these rows are the links of a network, give the file as "
            "topology instead."
        )


def outlier_among(delays: Floats) -> float | None:
    """Return a delay such as 9999, which more likely marks a pair that cannot be used."""
    longest = (usable := delays[np.isfinite(delays)]).max(initial=0)
    is_far = longest >= 999 and 0 < 5 * usable[usable < longest].max(initial=0) < longest
    return longest if is_far else None


def question_outlier(table: InputTable, delays: Floats, factor: float) -> None:
    """`factor` has turned the file's numbers into these."""
    options = table.options
    if not (longest := outlier_among(delays)) or options.given.get("missing") == []:
        return
    written = float(f"{longest / factor / options.scale.get('', 1):.12g}")
    answer = "" if options.missing else f"; if not, write {table.advice(missing=[])}"
    table.doubt(
        f"a delay of {longest:g} ms counts as real, and a bound on the average may let some "
        "requests take it. If it marks a pair that cannot be used, write "
        f"{table.advice(missing=[written])}{answer}."
    )


def _odd_zeros(rows: Names, columns: Names, delays: Floats, own_column: Ints) -> str | None:
    """Describe zeros that places in space could hardly have."""
    between = np.isfinite(delays) & (own_column[:, None] != np.arange(len(columns)))
    zero = between & (delays == 0)
    if not zero.any() or zero.sum() == between.sum():
        return None
    for axis, names, others in ((0, columns, "access point"), (1, rows, "site")):
        at = np.flatnonzero((zero.sum(axis) > 1) & (zero.sum(axis) == between.sum(axis)))
        if len(at):
            return f"{listing(names.take(at).values)} is 0 ms from every {others}"
    shared = np.flatnonzero(own_column >= 0)
    square = delays[np.ix_(shared, own_column[shared])]
    if len(one_sided := np.argwhere((square == 0) & (square.T > 0) & np.isfinite(square.T))):
        start, end = (quoted(rows.values[shared[at]]) for at in one_sided[0])
        return f"the delay from {start} to {end} is 0, but not the one back"
    return None


def _pair_with_only_a_path(delays: Floats, own_column: Ints) -> tuple[int, int] | None:
    """Return a pair that is absent both ways, although a third place links its ends."""
    shared = np.flatnonzero(own_column >= 0)
    listed = np.isfinite(delays)
    absent = ~listed
    absent[np.ix_(shared, own_column[shared])] &= ~listed[np.ix_(shared, own_column[shared])].T
    absent[shared, own_column[shared]] = False
    for row in np.flatnonzero(absent.any(axis=1))[:100]:
        relays = shared[listed[row, own_column[shared]]]
        if len(ends := np.flatnonzero(absent[row] & listed[relays].any(axis=0))):
            return int(row), int(ends[0])
    return None
