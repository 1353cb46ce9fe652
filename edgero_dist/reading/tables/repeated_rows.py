"""What the option `repeats` merges, and rows that it should not."""

import re

import numpy as np

from edgero_dist.problem.arrays import Ints
from edgero_dist.reading.names import TOTALS, first_positions, fold
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.tables.table import MOST_LISTED_ROWS, InputTable
from edgero_dist.wording import counted

_QUANTITY = re.compile(
    r"_?name_?|metric(_name)?|measure(ment)?|_?field|stat(istic)?|le|quantile|kpi"
)


def _quantity(table: InputTable, others: list[int]) -> int | None:
    """Return the column that says what a row measures, if that differs among the rows."""
    named = (c for c in others if table.words[c] != "name" and _QUANTITY.fullmatch(table.words[c]))
    return next((at for at in named if table.count_distinct(at) > 1), None)


def quantity_choices(table: InputTable, others: list[int]) -> str:
    """Return sentences that offer to keep the rows of one quantity, if there are several."""
    if (at := _quantity(table, others)) is None:
        return ""
    texts = sorted(set(table.columns[at]), key=lambda text: (text != "+Inf", text))
    return "".join(
        f" To keep only {quoted(text)}, write {table.advice(where={table.header[at]: text})}."
        for text in texts[:3]
    )


def note_merged(table: InputTable, keys: Ints, others: list[int], much: float = 1) -> None:
    """Say how many rows share their key with an earlier one, and doubt those of another kind."""
    how = table.options.repeats
    if not how or not (merged := len(keys) - len(np.unique(keys))):
        return
    mend = "No column tells them apart, so check that the times are whole, and no row came twice."
    table.tally(f"`repeats: {how}` merged", merged, len(keys), "row", much, mend)
    stated = {table.locate(header, "where") for header in table.options.where}
    unstated = [at for at in others if at not in stated]
    if (at := _quantity(table, unstated)) is not None:
        texts = sorted(set(table.columns[at]))
        table.doubt(
            f"`repeats` merged rows that measure different things, as {table.title(at)} has "
            f"{listing(texts, 4)}.{quantity_choices(table, unstated)} To keep all, write "
            f"{table.advice(where={table.header[at]: texts})}."
        )
    for at in unstated if how == "sum" else ():
        if 1 < table.count_distinct(at) <= 1000:
            texts = sorted(set(table.columns[at]))
            if totals := [text for text in texts if fold(text) in (*TOTALS, "all")]:
                header = table.header[at]
                table.doubt(
                    f"`repeats` added {listing(totals)} of {table.title(at)} to the other rows. If "
                    f"that is their total, write {table.advice(exclude={header: totals})}; if "
                    f"not, write {table.advice(where={header: texts})}."
                )


def question_equal_rows(table: InputTable, keys: Ints) -> None:
    """`repeats: sum` may be meant for the series of a place, and not for a row that came twice."""
    if len(np.unique(keys)) == len(keys):
        return
    rows = list(zip(*(table.columns[at] for at in table.used), strict=True))
    firsts = first_positions(rows)
    if twins := [table.lines[at] for at, row in enumerate(rows) if firsts[row] != at]:
        mend = ""
        if len(twins) <= MOST_LISTED_ROWS:
            mend = f" If they only came twice, write {table.skipping(twins)}."
        table.doubt(
            f"`repeats` added {counted(len(twins), 'row')} to an equal one, first "
            f"{table.sheet.row_noun} {twins[0]}.{mend}"
        )
