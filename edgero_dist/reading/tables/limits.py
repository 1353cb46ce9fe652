"""The `demand_limits` table: a row per limit, and a column of coefficients per access point."""

from dataclasses import dataclass

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.names import Names
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.header_faults import question_first_row
from edgero_dist.reading.tables.headers import find_named_header
from edgero_dist.reading.tables.number_columns import LARGEST, Values
from edgero_dist.reading.tables.sheets import Sheet
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.totals import question_totals
from edgero_dist.wording import counted

_NAME_WORDS = ("name", "limit", "")
_EITHER_SIGN = (-LARGEST, LARGEST)


@dataclass(frozen=True, eq=False)
class Limits(ParsedInput):
    """Limits of the form Σ aᵢ·λᵢ ≤ b, in the natural order of their names."""

    names: Names
    access_points: Names
    coefficients: Floats
    """a, limits × `access_points`."""
    at_most: Floats
    """b."""

    def coefficients_for(self, points: Names) -> Floats:
        """Return the coefficients, limits × `points`, with 0 where a point has no column."""
        result = np.zeros((len(self.names), len(points)))
        if ((found := points.match(self.access_points)) < 0).any():
            raise points.mismatch(self.access_points, found, "access point")
        result[:, found] = self.coefficients
        return result


def read_limits(sheet: Sheet) -> Limits:
    table = InputTable(sheet, find_named_header(sheet, {"name", "at_most"}))
    question_first_row(table)
    name_column, bound = table.find("name", _NAME_WORDS), table.find("at_most", ["at_most"])
    others = [at for at in table.unassigned if at not in (name_column, bound) and table.header[at]]
    remarks = [at for at in others if table.holds_words(at)]
    columns = [at for at in others if at not in remarks]
    if bound is None or not columns:
        raise table.header_fault(
            f"the header has {table.headers()}, but it needs a column for each access point in a "
            "limit, and 'at_most'. For a lower limit, negate the whole row."
            + (f" {table.choices('at_most', columns[::-1])}" if columns[1:] and not bound else "")
        )
    names = table.made_up_names() if name_column is None else table.names(name_column)
    values, order = Values(table), names.natural_order()
    coefficients = [values.column(at, within=_EITHER_SIGN, empty=0.0) for at in columns]
    at_most = values.column(bound, within=_EITHER_SIGN)
    table.note_columns(columns, remarks)
    values.review([*columns, bound], is_wide=True)
    question_totals(table, names, np.column_stack([*coefficients, at_most]))
    names = names.take(order)
    content = f"{names.described('limit')} on {counted(len(columns), 'access point')}"
    points, factors = table.header_names(columns), np.column_stack(coefficients)[order]
    return Limits(names, points, factors, at_most[order], **table.parsed(content))
