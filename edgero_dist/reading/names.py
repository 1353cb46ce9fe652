"""Names of places: kept as written, matched whatever their case and spacing."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import permutations

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Ints
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.text import CODE_PAGES
from edgero_dist.wording import counted

CLOUD = "cloud"
TOTALS = frozenset(
    {"total", "totals", "sum", "grand total", "subtotal", "gesamt", "summe", "average", "mean"}
)
MAX_NAME_LENGTH = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def fold(name: str) -> str:
    """Return the form in which two names are compared."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).casefold().split())


def first_positions(texts: Sequence[str]) -> dict[str, int]:
    return {text: at for at, text in reversed(list(enumerate(texts)))}


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sort ap2 before ap10."""
    parts = re.split(r"([0-9]+)", fold(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], fold(name)


@dataclass(frozen=True, eq=False)
class Names:
    """Distinct names, each with the place in its file where it stands."""

    file: str
    values: tuple[str, ...]
    places: tuple[str, ...]
    code_page: str | None = None
    made_up: bool = False
    """Whether the file has no names, so that these are coordinates or the numbers of rows."""

    def __post_init__(self) -> None:
        for at, name in enumerate(self.values):
            if not fold(name):
                raise self.fault(at, "the name is empty. Fill it in, or delete the row.")
            if len(name) > MAX_NAME_LENGTH or _CONTROL.search(name):
                raise self.fault(
                    at,
                    f"{quoted(name)} is not a name: write one line of at most {MAX_NAME_LENGTH} "
                    "characters, and check the quotes around it.",
                )
            if (first := self.index[fold(name)]) != at:
                raise self.fault(
                    at,
                    f"the name {quoted(name)} is repeated from {self.places[first]} (letter case "
                    "and spacing do not count). Rename or delete one of them.",
                )

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def index(self) -> dict[str, int]:
        return first_positions([fold(name) for name in self.values])

    def fault(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.file}, {self.places[at]}: {problem}")

    def refuse_near_twins(self) -> None:
        """Where one name stands in many rows, a slip in one of them would make a new place."""
        firsts: dict[tuple[str, ...], int] = {}
        for at, name in enumerate(self.values):
            letters = tuple(
                re.split(r"[\s.,;:*_-]+", f" {unicodedata.normalize('NFKC', fold(name))} ")
            )
            if (first := firsts.setdefault(letters, at)) != at:
                raise self.fault(
                    at,
                    f"{quoted(name)} is nearly {quoted(self.values[first])} of "
                    f"{self.places[first]}. Spell them alike, or plainly apart.",
                )

    def described(self, noun: str) -> str:
        return f"{counted(len(self), noun)} ({listing(self.values, 4)})"

    def natural_order(self) -> list[int]:
        return sorted(range(len(self)), key=lambda at: natural_key(self.values[at]))

    def take(self, positions: Sequence[int] | Ints) -> "Names":
        values = tuple(self.values[at] for at in positions)
        return replace(self, values=values, places=tuple(self.places[at] for at in positions))

    def others(self, positions: Sequence[int] | Ints) -> list[str]:
        """Return the names at all other positions, in natural order."""
        taken = set(positions)
        return sorted((n for at, n in enumerate(self.values) if at not in taken), key=natural_key)

    def search(self, wanted: "Names") -> Ints:
        """Return each wanted name's position here, or -1."""
        found = [self.index.get(fold(name), -1) for name in wanted.values]
        if self.code_page or wanted.code_page:  # a wrong guess must not part two equal names
            for at, name in enumerate(wanted.values):
                if found[at] < 0 and not name.isascii():
                    matches = {self.index.get(fold(other), -1) for other in _respellings(name)}
                    if len(matches := matches - {-1, *found}) == 1:
                        found[at] = matches.pop()
        return np.array(found, dtype=np.int64)

    def locate(self, wanted: "Names", kind: str) -> Ints:
        """Return each wanted name's position here, or say that this file lacks its `kind`."""
        found = self.search(wanted)
        if not len(missing := np.flatnonzero(found < 0)):
            return found
        name, *rest = (wanted.values[at] for at in missing)
        near = get_close_matches(name, self.others(found), n=1)
        has = f"the nearest is {quoted(near[0])}" if near else f"it has {listing(self.values, 5)}"
        mend = "Add it there, or spell it alike in both."
        if wanted.made_up:
            mend = f"Give {wanted.file} a column 'name', so that the two can be matched."
        raise wanted.fault(
            missing[0],
            f"{quoted(name)} has no {kind} in {self.file} ({has}). {mend}"
            + (f" Also missing: {listing(rest)}." if rest else ""),
        )


def _respellings(name: str) -> Iterator[str]:
    for written, read in permutations(CODE_PAGES, 2):
        with suppress(UnicodeError):
            yield name.encode(written).decode(read)
