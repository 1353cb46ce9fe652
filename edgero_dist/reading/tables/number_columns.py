"""A table's columns as numbers, under the notation, units and stand-ins that `read` states."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.reading.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.reading.names import fold
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.read_options import HISTORIES, MATRICES
from edgero_dist.reading.tables.headers import is_our_unit
from edgero_dist.reading.tables.numbers import (
    AMBIGUOUS,
    Notation,
    read_number,
    read_plain,
    split_unit,
    strip_unit,
)
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.unit_words import KM_PER_UNIT, MS_PER_UNIT, unit_name

LARGEST = 1e15
_CEILING = 1e100
"""Out of range under any sensible factor, yet safe to multiply."""
_INFINITY = ("inf", "+inf", "infinity", "∞")
_REDUCTIONS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}


class Values:
    """Reads the numbers of one table."""

    def __init__(self, table: InputTable) -> None:
        self._table, self._options = table, table.options
        scale = table.options.scale
        self._factors = {table.locate(title, "scale"): scale[title] for title in scale if title}
        self._is_matrix = table.options.parameter in MATRICES
        self._is_measure = table.options.parameter in ("delays", "topology")

    def column(
        self,
        column: int,
        *,
        within: tuple[float, float] = (0.0, LARGEST),
        empty: float | None = None,
        infinite: bool = False,
    ) -> Floats:
        """Return a column's numbers.

        `empty` is the value of an empty cell or a stand-in, and None refuses them. `infinite`
        allows the text inf.
        """
        table = self._table
        cells = table.columns[column]
        # A row that lost its end would close pairs unnoticed.
        needs_full_rows = self._is_matrix and table.sheet.separator and not self._options.symmetric
        values, absent = self._read(column, may_group=within[1] >= 1000)
        values *= self._factors.get(column, self._options.scale.get("", 1.0))
        for row in np.flatnonzero(absent | ~((within[0] <= values) & (values <= within[1]))):
            cell = cells[row]
            if infinite and fold(cell) in _INFINITY and not absent[row]:
                values[row] = math.inf
                continue
            if not absent[row] and fold(cell):
                problem = self._problem(column, cell, values[row], within, empty)
            elif empty is None:
                state = f"{quoted(cell)} stands for no value" if cell else "the cell is empty"
                problem = f"{state}. Write the number, or delete the row."
            elif needs_full_rows and column >= table.row_lengths[row]:
                problem = (
                    "the row ends early. Fill it, with empty cells for pairs not to be used. If "
                    f"the table is one triangle of a matrix, write {table.advice(symmetric=True)}."
                )
            else:
                values[row] = empty
                continue
            raise table.fault(int(row), column, problem)
        return values

    def block(
        self, columns: Sequence[int], *, empty: float, infinite: bool = False
    ) -> tuple[Floats, dict[int, str]]:
        """Return several columns' numbers. A faulty one is NaN, with its message kept."""
        values = np.full((len(self._table.lines), len(columns)), math.nan)
        faults = {}
        for position, at in enumerate(columns):
            try:
                values[:, position] = self.column(at, empty=empty, infinite=infinite)
            except InputError as error:
                faults[position] = str(error)
        return values, faults

    def _read(self, column: int, may_group: bool) -> tuple[Floats, Flags]:
        """Read each cell, as NaN where it is no number or could be two, and flag the stand-ins."""
        cells: Sequence[str] = self._table.columns[column]
        missing = self._options.missing
        absent = np.zeros(len(cells), dtype=bool)
        if texts := {fold(mark) for mark in missing if isinstance(mark, str)}:
            marked = {cell for cell in set(cells) if fold(cell) in texts}
            absent = np.array([cell in marked for cell in cells])
        cells, factors = self._without_units(cells)
        if may_group:
            values = self._numbers(cells)
        else:  # no mark can part thousands
            values = np.array([read_number(cell.replace(",", ".")) for cell in cells])
        absent |= np.isin(values, [mark for mark in missing if not isinstance(mark, str)])
        return np.clip(values, -_CEILING, _CEILING) * factors, absent

    def _without_units(self, cells: Sequence[str]) -> tuple[Sequence[str], Floats | float]:
        if not (units := self._options.unit):
            return cells, 1.0
        strip = _strip_measure if self._is_measure else strip_unit
        stripped = {cell: strip(cell, units) for cell in set(cells)}
        return [stripped[c][0] for c in cells], np.array([stripped[c][1] for c in cells])

    def _numbers(self, cells: Sequence[str]) -> Floats:
        sheet = self._table.sheet
        if stated := sheet.decimal_mark or self._options.decimal_mark:
            if (values := read_plain(cells, stated)) is not None:
                return values
            read = {cell: read_number(cell, stated) for cell in set(cells)}
            return np.array([read[cell] for cell in cells])

        trusts_point = sheet.separator in (",", " ")  # whoever parts cells so writes 1.5
        if trusts_point and (values := read_plain(cells, ".")) is not None:
            return values
        own = Notation.of([cells])
        marks = {m: own.decimal_mark(m) or self._notation.decimal_mark(m) or "" for m in ".,"}
        if self._options.thousands:
            marks = {".": ".", ",": ","}
        elif trusts_point and "," not in own.decimal:
            marks["."] = marks["."] or "."
        for mark in ".,":
            if marks[mark] == mark and (values := read_plain(cells, mark)) is not None:
                return values
        read = {
            cell: read_number(cell, marks[cell[-4]] if AMBIGUOUS.fullmatch(cell) else ".,")
            for cell in set(cells)
        }
        return np.array([read[cell] for cell in cells])

    @cached_property
    def _notation(self) -> Notation:
        # Coordinates are pasted from maps with their points, whatever the sheet's own notation.
        table, words = self._table, (*LATITUDE_WORDS, *LONGITUDE_WORDS)
        degrees = [at for role in words for at in table.roles.get(role, ())]
        others = (at for at in table.used if table.words[at] not in words and at not in degrees)
        return Notation.of(table.columns[at] for at in others)

    def _problem(
        self, column: int, cell: str, value: float, within: tuple[float, float], empty: float | None
    ) -> str:
        """Say why a cell that is not empty is no valid number, and how to mend that."""
        advice, shown = self._table.advice, quoted(cell)
        meaning = "a pair that cannot be used" if self._is_matrix else "a missing value"
        stand_in = ""
        if empty is not None and len(cell) <= 60:
            stand_in = f" If it stands for {meaning}, write {advice(missing=[cell])}."
        if value < 0 == within[0]:
            return f"{shown} is negative. Write a number of at least 0.{stand_in}"
        if not math.isnan(value):
            return f"{shown} must lie from {within[0]:g} to {within[1]:g}; mend it.{stand_in}"
        bare = self._without_units([cell])[0][0]
        if AMBIGUOUS.fullmatch(bare):
            whole, mark, rest = bare[:-4], bare[-4], bare[-3:]
            return (
                f"{shown} is ambiguous: its mark may be decimal or separate thousands. For "
                f"{whole}{rest}, write {advice(thousands=mark)}; for {whole}.{rest}0, write "
                f"{advice(decimal=mark)}."
            )
        if not math.isnan(read_number(bare)):
            return f"{shown} is not a number with the decimal mark that `read` states. Mend either."
        problem = f"{shown} is not a number. Write the number alone, without a unit"
        if not split_unit(cell):
            return f"{problem}.{stand_in}"
        unit = self._unit_of(column, cell)
        return f"{problem}, or write {advice(unit=unit)}." if unit else f"{problem}."

    def _unit_of(self, column: int, cell: str) -> str | list[str] | None:
        """Return the option `unit` under which a cell is read rightly, if there is one."""
        _, unit = split_unit(cell) or ("", "")
        if self._is_measure:
            kinds = MS_PER_UNIT | (KM_PER_UNIT if self._options.parameter == "topology" else {})
            return unit_name(unit) if unit_name(unit) in kinds else None
        # Stripping 'k', '%' or '€' would give a number in another unit than ours.
        is_rate = self._options.parameter in HISTORIES and ("/" in unit or unit.endswith("ps"))
        if is_rate and not self._options.unit:
            return unit[1:] if unit[0] in "kKMGT" and unit[1] in "bB" else unit
        return [unit] if is_our_unit(unit) else None


def _strip_measure(cell: str, units: Sequence[str]) -> tuple[str, float]:
    """Take a unit of time or length from a cell. Return the rest, and its size in `units`."""
    number, unit = split_unit(cell) or (cell, "")
    for kind in (MS_PER_UNIT, KM_PER_UNIT):
        for stated in kind.keys() & units:
            if unit_name(unit) in kind:
                return number, kind[unit_name(unit)] / kind[stated]
    return cell, 1.0


def combine(groups: Ints, values: Floats, count: int, how: str) -> Floats:
    """Return the sum, mean, min or max of the finite values in each group.

    It is NaN for a group that has none, and for a sum that lacks one of its parts.
    """
    known = np.isfinite(values)
    incomplete = groups[~known & (how == "sum")]
    groups, values = groups[known], values[known]
    sizes = np.bincount(groups, minlength=count)
    result = np.full(count, {"min": math.inf, "max": -math.inf}.get(how, 0.0))
    # Sorting keeps a sum's rounding from depending on the order of rows.
    order = np.argsort(values) if _REDUCTIONS[how] is np.add else slice(None)
    _REDUCTIONS[how].at(result, groups[order], values[order])
    result[sizes == 0] = result[incomplete] = math.nan
    return result / np.maximum(sizes, 1) if how == "mean" else result
