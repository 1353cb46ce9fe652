"""The column `probability` of the table `scenarios`."""

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import ROUNDING, Floats
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.number_columns import Values
from edgero_dist.reading.tables.periods import Periods
from edgero_dist.reading.tables.table import InputTable

_ROLE = "probability"
_LOOKALIKES = ("probabilities", "prob", "proba", "weight", "weights", "likelihood", "chance")


def set_aside_probability(table: InputTable) -> int | None:
    """Find the column, and keep it from being taken for a place, a time or demand."""
    if table.options.parameter != "scenarios":
        return None
    if (at := table.find(_ROLE, [_ROLE])) is None:
        if _ROLE not in table.roles and (alike := table.find(_ROLE, _LOOKALIKES)) is not None:
            table.doubt(
                f"took all scenarios for equally likely. If {table.title(alike)} holds their "
                f"probabilities, write {table.claiming(_ROLE, alike)}; "
                f"if not, write {table.advice(columns={_ROLE: None})}."
            )
        return None
    for option in ("every", "counter"):
        if getattr(table.options, option):
            raise table.options.fault(
                option,
                f"makes new periods, which have no probability in {table.title(at)} of "
                f"{table.file}. Delete it, or write {table.ignoring(at)}.",
            )
    table.roles[_ROLE] = [at]
    table.used = [other for other in table.used if other != at]
    table.unassigned = [other for other in table.unassigned if other != at]
    return at


def read_probabilities(table: InputTable, at: int, periods: Periods, kept: Floats) -> Floats:
    """Return the probability of each period whose time is in `kept`."""
    of_row, cells = Values(table).column(at, is_share=True), table.columns[at]
    firsts = np.unique(periods.of_row, return_index=True)[1]
    for row in np.flatnonzero(of_row != of_row[firsts][periods.of_row]).tolist():
        first = firsts[periods.of_row[row]]
        raise table.fault(
            row,
            at,
            f"{quoted(cells[row])} differs from {quoted(cells[first])} in {table.row_title(first)}"
            ", which is of the same scenario. Give all its rows one probability.",
        )
    if not np.array_equal(kept, periods.times):
        raise table.options.fault(
            "gaps",
            f"adds or drops scenarios, so {table.title(at)} of {table.file} no longer holds. "
            "Complete the table instead.",
        )
    if abs((total := of_row[firsts].sum()) - 1) > ROUNDING:
        mend = "Give some scenario a probability above 0."
        if total > 0:
            scale = {table.header[at]: table.options.scale.get(table.header[at], 1) / float(total)}
            mend = f"Correct them or, if they are weights, write {table.advice(scale=scale)}."
        raise InputError(
            f"{table.file}, {table.title(at)}: the probabilities sum to {total:.10g}, but must "
            f"sum to 1. {mend}"
        )
    return of_row[firsts]
