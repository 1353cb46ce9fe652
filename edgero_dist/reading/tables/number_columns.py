"""A table's columns as numbers, under the notation, units and stand-ins that `read` states."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.reading.geography import LATITUDE_WORDS, LONGITUDE_WORDS
from edgero_dist.reading.names import fold
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.option_checks import HISTORIES, MATRICES
from edgero_dist.reading.tables.headers import is_our_unit
from edgero_dist.reading.tables.numbers import (
    AMBIGUOUS,
    Notation,
    is_number,
    read_number,
    read_plain,
    split_unit,
    strip_prefix,
    strip_unit,
)
from edgero_dist.reading.tables.stated_scales import question_scale, unit_factor
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.unit_words import (
    KM_PER_UNIT,
    MS_PER_UNIT,
    multiplier_in,
    split_prefix,
    unit_name,
)

LARGEST = 1e15
_CEILING = 1e100
"""Out of range under any sensible factor, yet safe to multiply."""
_INFINITY = ("inf", "+inf", "infinity", "∞")
_LOOSE_PREFIX = re.compile(r"\d\s?[kKMGT](?= \S)")
"""As in `1.2 K ms`."""
_REDUCTIONS = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}


class Values:
    """Reads the numbers of one table."""

    def __init__(self, table: InputTable) -> None:
        self._table, self._options = table, table.options
        scale = table.options.scale
        self._factors = {table.locate(title, "scale"): scale[title] for title in scale if title}
        self._is_matrix = table.options.parameter in MATRICES
        self._is_measure = table.options.parameter in ("delays", "topology")
        self.row_factors = self._row_factors()
        self._blanked: dict[int, int] = {}

    def column(
        self,
        column: int,
        *,
        within: tuple[float, float] = (0.0, LARGEST),
        empty: float | None = None,
        infinite: bool = False,
        is_share: bool = False,
    ) -> Floats:
        """Return a column's numbers.

        `empty` is the value of an empty cell or a stand-in, and None refuses them. `infinite`
        allows the text inf. A share takes only a factor that names its column.
        """
        table = self._table
        cells = table.columns[column]
        # A row that lost its end would close pairs unnoticed.
        needs_full_rows = self._is_matrix and table.sheet.separator and not self._options.symmetric
        values, absent = self._read(column, may_group=within[1] >= 1000 and not is_share)
        common, by_row = (1, 1) if is_share else (self._options.scale.get("", 1), self.row_factors)
        values *= self._factors.get(column, common) * by_row
        if (divisor := table.divisors.get(column)) is not None:
            values /= self._divisors(divisor)
        self._blanked[column] = int(absent.sum())
        fits = (within[0] <= values) & (values <= within[1])
        for row in np.flatnonzero(absent | ~fits).tolist():
            cell = cells[row]
            if infinite and fold(cell) in _INFINITY and not absent[row]:
                values[row] = math.inf
                continue
            if not absent[row] and fold(cell):
                problem = self._problem(column, cell, values[row], within, empty)
                if empty is None and "`read:" not in problem and not _is_garbled(cell):
                    problem += self._leaving_out(row, column)
            elif empty is None:
                state = f"{quoted(cell)} stands for no value" if cell else "the cell is empty"
                problem = f"{state}, but the row needs a number.{self._leaving_out(row, column)}"
            elif needs_full_rows and column >= table.row_lengths[row]:
                problem = (
                    "the row ends early. If the table is one triangle of a matrix, write "
                    f"{table.advice(symmetric=True)}. Otherwise the row has lost cells."
                )
            else:
                values[row] = empty
                continue
            raise table.fault(row, column, problem)
        return values

    def _leaving_out(self, row: int, column: int) -> str:
        table = self._table
        mend = f" {table.skip_advice(row, column)}"
        if table.options.parameter in ("sites", "demand") and column in table.unassigned:
            mend += f" To do without the column, write {table.ignoring(column)}."
        return mend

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

    def review(self, columns: Sequence[int], is_wide: bool = False) -> None:
        """Make the checks that all tables share, on the columns whose numbers count."""
        table = self._table
        blanked = sum(self._blanked.get(at, 0) for at in columns)
        table.tally("`missing` emptied", blanked, len(columns) * len(table.lines), "cell", much=0.5)
        for option, named in (("scale", self._factors), ("per", table.divisors)):
            for at in sorted(named.keys() - {*columns, *table.roles.get("probability", ())}):
                table.doubt(f"`{option}` has no effect on {table.title(at)}, which is not read.")
        for at, divisor in table.divisors.items():
            if at in columns and divisor is not None:
                table.note(f"divided {table.title(at)} by {table.title(divisor)}.")
        question_scale(table, columns, is_wide)

    def _divisors(self, column: int) -> Floats:
        values, _ = self._read(column, may_group=True)
        for row in np.flatnonzero(~(values > 0)).tolist():
            cell = self._table.columns[column][row]
            if AMBIGUOUS.fullmatch(cell) or split_unit(cell):
                problem = self._problem(column, cell, values[row], (0, LARGEST), None)
                raise self._table.fault(row, column, problem)
            problem = f"{quoted(cell)} is not a number above 0, which `per` could divide by."
            raise self._table.row_fault(row, column, problem)
        return values

    def _row_factors(self) -> Floats | float:
        """Return what each row's numbers count in, where a column of units is declared."""
        table = self._table
        if (at := table.find("unit", ())) is None:
            return 1.0
        if self._is_measure:
            self._options.refuse_idle(("unit",), f"{table.title(at)} gives each row's unit")
        units = {cell: unit_factor(table, at, cell) for cell in dict.fromkeys(table.columns[at])}
        first = next(iter(units))
        for cell, (_, base) in units.items():
            if base != units[first][1] or base is None:
                other = f" into {quoted(first)}" * (cell != first)
                problem = f"{quoted(cell)} cannot be converted{other}."
                raise table.row_fault(table.columns[at].index(cell), at, problem)
        table.note(f"converted each row from its unit in {table.title(at)}.")
        return np.array([units[cell][0] for cell in table.columns[at]])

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
        if self._is_measure and any(_LOOSE_PREFIX.search(cell) for cell in stripped):
            self._table.is_corrected = True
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
        if empty is not None and len(cell) <= 60 and not _is_garbled(cell):
            stand_in = f" If it stands for {meaning}, write {advice(missing=[cell])}."
        if value < 0 == within[0]:
            return f"{shown} is negative, but must be at least 0.{stand_in}"
        if not math.isnan(value):
            return f"{shown} must lie from {within[0]:g} to {within[1]:g}.{stand_in}"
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
        problem = f"{shown} is not a number."
        if not split_unit(cell):
            return problem + (" Write the number alone." if _is_garbled(cell) else stand_in)
        if changes := self._unit_options(column, cell):
            same = ", if all money is in that currency" * bool(re.search("[€£]|EUR|GBP", cell))
            return f"{problem} To read it without a unit{same}, write {advice(**changes)}."
        return f"{problem} Its unit cannot be converted, so write the number alone."

    def _unit_options(self, column: int, cell: str) -> dict[str, Any]:
        """Return the options under which a cell with a unit is read rightly, if there are any."""
        _, unit = split_unit(cell) or ("", "")
        stated = self._options.unit
        if self._is_measure:
            kinds = MS_PER_UNIT | (KM_PER_UNIT if self._options.parameter == "topology" else {})
            name = unit_name(unit)
            return {"unit": [name] if stated else name} if name in kinds else {}
        _, base = split_prefix(unit[1:] + unit[0] if unit[0] in "$€£" else unit)
        if self._options.parameter in HISTORIES and ("/" in unit or unit.endswith("ps")):
            return {} if stated else {"unit": base}  # a second kind of rate would not compare
        if is_our_unit(base) or base in ("", "€", "£", "EUR", "GBP"):
            return {"unit": [base or "requests"]}
        is_everywhere = all(each.endswith(unit) for each in self._table.columns[column] if each)
        if is_everywhere and (factor := multiplier_in(unit)):
            return {"unit": [unit], "scale": {self._table.header[column]: factor}}
        return {}


def _is_garbled(cell: str) -> bool:
    """Whether a cell holds a number in a form that we cannot read. It must not be given up."""
    return bool(re.search(r"\d", cell)) and not cell.startswith("#") and not is_number(cell)


def _strip_measure(cell: str, units: Sequence[str]) -> tuple[str, float]:
    """Take a unit of time or length from a cell. Return the rest, and its size in `units`."""
    number, unit = split_unit(cell) or (cell, "")
    for kind in (MS_PER_UNIT, KM_PER_UNIT):
        for stated in kind.keys() & units:
            if unit_name(unit) in kind:
                prefix = _LOOSE_PREFIX.search(cell)
                factor = strip_prefix(prefix[0])[1] if prefix else 1.0
                return number, factor * kind[unit_name(unit)] / kind[stated]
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
