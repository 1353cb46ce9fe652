"""Numbers as people write them: decimal points or commas, with or without thousands."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.unit_words import PREFIXES

_OTHER = {".": ",", ",": "."}
_SPACES = " '’\xa0\u202f\u2009"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_THREE_DIGITS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_LONGEST = 64
AMBIGUOUS = re.compile(_THREE_DIGITS)
"""1,234 and 1.234: a little over one, or over a thousand."""
MISSING = frozenset({"-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "null", "none"})
_WITH_UNIT = re.compile(
    rf"(?P<sign>[$€£<>~]?) ?(?P<number>[+−-]?[0-9.,{_SPACES}]*[0-9])\s?"
    r"(?:[kKMGT] (?=\S))?(?P<unit>\D{0,4}|[^\d\s]{1,9}(?:/[a-z]{1,6}|ps)|(?i:requests|vcpus))"
)


def _number(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}{_SPACES}][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return re.compile(rf"[+−-]?{digits}{_EXPONENT}")


def _line(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^{pattern}$", re.MULTILINE)


_NUMBER = {mark: _number(mark) for mark in _OTHER}
_PLAIN = {mark: re.compile(rf"[0-9eE+\n{mark}-]*") for mark in _OTHER}
_CLEAN = {
    mark: str.maketrans({mark: ".", "−": "-"} | dict.fromkeys(other + _SPACES))
    for mark, other in _OTHER.items()
}
_SURELY_DECIMAL = {
    mark: _line(rf"(?!{_THREE_DIGITS}$)[+-]?[0-9{other}{_SPACES}]*[{mark}][0-9]+{_EXPONENT}")
    for mark, other in _OTHER.items()
}
_SURELY_GROUPING = {
    mark: _line(rf"[+-]?[0-9]{{1,3}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]+|[{mark}][0-9]{{3}})")
    for mark, other in _OTHER.items()
}


class Notation(NamedTuple):
    """Which marks some cells show, beyond doubt, to be decimal and to group thousands."""

    decimal: set[str]
    grouping: set[str]

    @classmethod
    def of(cls, columns: Iterable[Sequence[str]]) -> "Notation":
        text = "\n".join(map("\n".join, columns))
        proofs = (_SURELY_DECIMAL, _SURELY_GROUPING)
        return cls(*({m for m in _OTHER if m in text and each[m].search(text)} for each in proofs))

    def decimal_mark(self, mark: str) -> str | None:
        """Return the decimal mark under which to read an ambiguous cell that holds `mark`."""
        if self.decimal == {mark} and mark not in self.grouping:
            return mark
        return _OTHER[mark] if mark in self.grouping - self.decimal else None


def is_number(cell: str) -> bool:
    return not math.isnan(read_number(cell))


def read_number(cell: str, marks: str = ".,") -> float:
    """Read a cell with the first of `marks` that fits as its decimal mark; NaN if none does."""
    for mark in marks:
        if len(cell) <= _LONGEST and _NUMBER[mark].fullmatch(cell):
            return float(cell.translate(_CLEAN[mark])) + 0.0
    return math.nan


def read_plain(cells: Sequence[str], mark: str) -> Floats | None:
    """Read a whole column at once if it is full and has no other mark than the decimal one."""
    text = "\n".join(cells)
    if not _PLAIN[mark].fullmatch(text):
        return None
    try:
        values = np.array(text.replace(mark, ".").split("\n"), dtype=float) + 0.0
    except ValueError:
        return None
    return values if len(values) == len(cells) else None


def read_all(cells: Sequence[str]) -> Floats | None:
    """Read cells whose notation matters little, such as times; None unless all are numbers."""
    if not is_number(cells[0]):
        return None
    for mark in ".,":
        if (plain := read_plain(cells, mark)) is not None:
            return plain
    values = np.array([read_number(cell) for cell in cells])
    return None if np.isnan(values).any() else values


def exact_text(number: str, decimal_mark: str | None) -> str:
    """Write a stored number so that it differs from the text 1.234, which may be thousands."""
    if number[-4:-3] == "." and AMBIGUOUS.fullmatch(number):
        number += "0"
    return number.replace(".", decimal_mark or ".")


def split_unit(cell: str) -> tuple[str, str] | None:
    """Split a cell such as $5, 12 ms or 1.2K req/s into its number and its unit."""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) <= _LONGEST else None
    if not match or not is_number(match["number"]):
        return None
    return (match["number"], unit) if (unit := match["sign"] + match["unit"]) else None


def strip_unit(cell: str, units: Sequence[str]) -> tuple[str, float]:
    """Take one of `units` from a cell. Return the rest, and the factor that a k or M stands for."""
    for unit in sorted(units, key=len, reverse=True):
        if cell.startswith(unit) or cell.endswith(unit):
            return strip_prefix(cell.removeprefix(unit).removesuffix(unit).strip())
    return strip_prefix(cell)


def strip_prefix(cell: str) -> tuple[str, float]:
    prefix = next((end for end in (cell[-2:], cell[-1:]) if end in PREFIXES), "")
    return cell.removesuffix(prefix).strip(), PREFIXES.get(prefix, 1.0)
