"""Names that two files spell differently. What is found here is offered, and never assumed."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

_MOST_PAIRS = 250_000


class _Spelling(NamedTuple):
    words: str
    """Letters and digits without accents, with a space around each word."""
    letters: str
    digits: list[str]
    bracket: str


def _spelling(name: str) -> _Spelling:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = [word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", plain.casefold())]
    bracket = re.search(r"\(([^()]+)\)", plain)
    return _Spelling(
        f" {' '.join(words)} ",
        "".join(word if word.isalpha() else f"#{word}" for word in words),
        [word for word in words if word.isdigit()],
        _spelling(bracket[1]).letters if bracket else "",
    )


def _is_part(short: _Spelling, long: _Spelling) -> bool:
    """`us-east-1` is part of `Virginia us-east-1`, but `East US` is no part of `East US 2`."""
    _, found, after = long.words.partition(short.words)
    return bool(found) and not after[:1].isdigit() and not short.letters.startswith("#")


def _is_slip(one: _Spelling, other: _Spelling) -> bool:
    """Whether one letter is wrong, lost or added in a long name."""
    longest = max(len(one.letters), len(other.letters))
    if one.digits != other.digits or longest < 6 or one.letters[:2] != other.letters[:2]:
        return False
    blocks = SequenceMatcher(None, one.letters, other.letters).get_matching_blocks()
    return sum(block.size for block in blocks) >= longest - 1


_RULES: tuple[Callable[[_Spelling, _Spelling], bool], ...] = (
    lambda one, other: one.letters == other.letters,
    lambda one, other: (
        sorted(one.words.split()) == sorted(other.words.split()) and len(one.digits) < 2
    ),
    _is_part,
    lambda one, other: _is_part(other, one),
    lambda one, other: bool(one.bracket) and one.bracket == other.bracket,
    _is_slip,
)
"""The surest comes first."""


def likely_spellings(names: Sequence[str], others: Sequence[str]) -> dict[str, str]:
    """Return, for each name that has exactly one, the other name that probably means the same."""
    theirs = {other: _spelling(other) for other in others}
    ours = {name: _spelling(name) for name in names[: _MOST_PAIRS // max(len(others), 1)]}
    found: dict[str, str] = {}
    for rule in _RULES:
        for name, spelling in list(ours.items()):
            if matches := [
                other for other in theirs if spelling.letters and rule(spelling, theirs[other])
            ]:
                del ours[name]
                if len(matches) == 1:
                    found[name] = matches[0]
        taken = set(found.values())
        theirs = {other: spelling for other, spelling in theirs.items() if other not in taken}
    return {name: found[name] for name in names if name in found}
