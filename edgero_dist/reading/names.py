"""Names of places: kept as written, matched whatever their case and spacing."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import permutations
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Ints
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.reading.spellings import likely_spellings
from edgero_dist.reading.text import CODE_PAGES
from edgero_dist.wording import counted

CLOUD = "cloud"
TOTALS = frozenset(
    {"total", "totals", "sum", "grand total", "subtotal", "gesamt", "summe", "average", "mean"}
)
MAX_NAME_LENGTH = 200
_Key = TypeVar("_Key")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def fold(name: str) -> str:
    """Return the form in which two names are compared."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).casefold().split())


def is_name(text: str) -> bool:
    return bool(fold(text)) and len(text) <= MAX_NAME_LENGTH and not _CONTROL.search(text)


def _compact(name: str) -> str:
    """Return a name without any spacing, and without the .0 of an id that was saved as a float."""
    return re.sub(r"(?<!\d) | (?!\d)", "", re.sub(r"^(\d+)\.0$", r"\1", fold(name)))


def renamer(options: ReadOptions) -> Callable[[str], str]:
    new = {fold(old): name for old, name in options.rename.items()}
    return (lambda name: new.get(fold(name), name)) if new else str


def is_declared(name: str, options: ReadOptions) -> bool:
    """Whether `rename` lists a name, which says that it is one, whatever it looks like."""
    pairs = options.given.get("rename", {}).items()  # these outlast the turning of a table
    return any(fold(name) == fold(str(each)) for pair in pairs for each in pair)


def first_positions(texts: Sequence[_Key]) -> dict[_Key, int]:
    return {text: at for at, text in reversed(list(enumerate(texts)))}


def natural_key(name: str) -> tuple[list[str | int], str]:
    """Sort ap2 before ap10."""
    parts = re.split(r"([0-9]+)", fold(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], fold(name)


class NameSource(NamedTuple):
    """What advice must know to rename a name, or to leave it out."""

    options: ReadOptions
    cells: Mapping[str, tuple[str, int]]
    """By a name's place: its text in the file, and the number of its row or column."""
    removal: str
    """The option that takes those numbers: `skip_rows` or `ignore`."""
    header: str | None = None
    """That of the column of names, if `exclude` can refer to it."""


class RepeatedNames(InputError):
    """A reader that knows further mends can catch this, and add them."""

    def __init__(self, names: "Names", twins: list[int]) -> None:
        name, self.twins = names.values[twins[0]], twins
        self.problem = (
            f"{names.file}, {names.places[twins[0]]}: the name {quoted(name)} is repeated from "
            f"{names.places[names.index[fold(name)]]} (letter case and spacing do not count)."
        )
        removal = names.removal(twins, "To keep the first of each", by_position=True)
        self.mend = removal or " Rename or delete one of them."
        super().__init__(self.problem + self.mend)


@dataclass(frozen=True, eq=False)
class Names:
    """Distinct names, each with the place in its file where it stands."""

    file: str
    values: tuple[str, ...]
    places: tuple[str, ...]
    code_page: str | None = None
    made_up: bool = False
    """Whether the file has no names, so that these are coordinates or the numbers of rows."""
    source: NameSource | None = None

    def __post_init__(self) -> None:
        for at, name in enumerate(self.values):
            if not is_name(name):
                problem = f"is not a name, which is one line of 1 to {MAX_NAME_LENGTH} characters."
                mend = "Check the quotes around it."
                if self.source and is_name(line := " ".join(name.split())):
                    advice = self.source.options.advice(rename={self.written(at): line})
                    mend += f" To join its lines, write {advice}."
                raise self.fault(at, f"{quoted(name)} {problem} {mend}")
        if twins := [at for at, name in enumerate(self.values) if self.index[fold(name)] != at]:
            raise RepeatedNames(self, twins)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def index(self) -> dict[str, int]:
        return first_positions([fold(name) for name in self.values])

    def fault(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.file}, {self.places[at]}: {problem}")

    def written(self, at: int) -> str:
        """Return a name as its file has it, before `rename`."""
        cells = self.source.cells if self.source else {}
        return cells.get(self.places[at], (self.values[at],))[0]

    def removal(self, positions: Iterable[int], condition: str, by_position: bool = False) -> str:
        """Return a sentence, after a space, on leaving out some names, if an option can."""
        if not (self.source and (changes := self._removing(positions, by_position))):
            return ""
        return f" {condition}, write {self.source.options.advice(**changes)}."

    def _removing(self, positions: Iterable[int], by_position: bool = False) -> dict[str, Any]:
        source, places = self.source, [self.places[at] for at in positions]
        if not source or not places or not source.cells.keys() >= set(places):
            return {}
        texts, numbers = map(list, zip(*map(source.cells.__getitem__, places), strict=True))
        if source.header is not None and not by_position:
            return {"exclude": {source.header: texts}}
        return {
            source.removal: texts if source.removal == "ignore" and not by_position else numbers
        }

    def refuse_near_twins(self) -> None:
        """Where one name stands in many rows, a slip in one of them would make a new place."""
        firsts: dict[tuple[str, ...], int] = {}
        for at, name in enumerate(self.values):
            plain = re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", fold(name)))
            first = firsts.setdefault(tuple(re.split(r"[\s.,;:*_-]+", f" {plain} ")), at)
            if first != at and self.source and not is_declared(name, self.source.options):
                advice, twin = self.source.options.advice, self.values[first]
                raise self.fault(
                    at,
                    f"{quoted(name)} is nearly {quoted(twin)} of {self.places[first]}. If they "
                    f"are one place, write {advice(rename={name: twin})}; if they are two, write "
                    f"{advice(rename={name: name})}.",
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
        for at, name in enumerate(wanted.values) if self.code_page or wanted.code_page else ():
            if found[at] < 0 and not name.isascii():  # a wrong guess must not part equal names
                matches = {self.index.get(fold(other), -1) for other in _respellings(name)}
                if len(matches := matches - {-1, *found}) == 1:
                    found[at] = matches.pop()
        return np.array(found, dtype=np.int64)

    def match(self, wanted: "Names") -> Ints:
        """Search, and give each name that is left the only one that differs in spacing alone."""
        found = self.search(wanted)
        if (found < 0).any():
            alike: dict[str, list[int]] = {}
            for at in set(range(len(self))) - set(found.tolist()):
                alike.setdefault(_compact(self.values[at]), []).append(at)
            for at in np.flatnonzero(found < 0).tolist():
                if len(matches := alike.pop(_compact(wanted.values[at]), [])) == 1:
                    found[at] = matches[0]
        return found

    def locate(self, wanted: "Names", kind: str) -> Ints:
        """Return each wanted name's position here, or say that this file lacks its `kind`.

        Other files may agree with the wanted names, so it is this file that should be renamed.
        """
        if ((found := self.match(wanted)) >= 0).all():
            return found
        missing = wanted.take(np.flatnonzero(found < 0)).values
        if self.source and (spellings := likely_spellings(missing, self.others(found))):
            ours = {self.written(self.index[fold(old)]): new for new, old in spellings.items()}
            mend = f"If each pair is one place, write {self.source.options.advice(rename=ours)}."
            raise self.mismatch(replace(wanted, source=None, made_up=False), found, kind, mend)
        raise self.mismatch(wanted, found, kind)

    def mismatch(self, wanted: "Names", found: Ints, kind: str, *offers: str) -> InputError:
        """Return the fault of the names that were not found. `offers` come before our own."""
        missing = np.flatnonzero(found < 0).tolist()
        name, *rest = (wanted.values[at] for at in missing)
        near = get_close_matches(name, self.others(found), n=1)
        has = f"the nearest is {quoted(near[0])}" if near else f"it has {listing(self.values, 5)}"
        problem = f"{quoted(name)} has no {kind} in {self.file} ({has})."
        problem += f" Also missing: {listing(rest)}." * bool(rest)
        mends = [*offers]
        if wanted.made_up:
            mends.append(f"The rows of {wanted.file} need names, so that the two can be matched.")
        elif wanted.source:
            options = wanted.source.options
            if (mend := self.reconciliation(wanted, found)).changes:
                mends.append(f"{mend.condition}, write {options.advice(**mend.changes)}.")
            if mend.unmatched:
                mends.append(
                    f"If {self.file} calls a place otherwise, give that name in `rename` under "
                    f"read.{options.parameter}."
                )
        return wanted.fault(missing[0], " ".join([problem, *(mends or ["Add it there."])]))

    def reconciliation(self, wanted: "Names", found: Ints) -> "Reconciliation":
        """Return how to rename those names that were not found, and to leave out the rest."""
        missing = {wanted.values[at]: at for at in np.flatnonzero(found < 0).tolist()}
        spellings = likely_spellings(list(missing), self.others(found))
        lost = [at for name, at in missing.items() if name not in spellings]
        changes, conditions = dict[str, Any](), []
        if spellings:
            changes["rename"] = {wanted.written(missing[n]): new for n, new in spellings.items()}
            conditions.append("each pair under `rename` is one place")
        if len(lost) < len(wanted) and (removal := wanted._removing(lost)):
            changes |= removal
            conditions.append(f"{listing(wanted.take(lost).values, 3)} may be left out")
        return Reconciliation(changes, f"If {' and '.join(conditions)}", len(lost))


class Reconciliation(NamedTuple):
    changes: dict[str, Any]
    condition: str
    """The start of a sentence that says when the changes are right."""
    unmatched: int


def _respellings(name: str) -> Iterator[str]:
    for written, read in permutations(CODE_PAGES, 2):
        with suppress(UnicodeError):
            yield name.encode(written).decode(read)
