"""What every input has, while it is read and afterwards."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.reading.notes import Doubt
from edgero_dist.reading.read_options import ReadOptions
from edgero_dist.wording import counted

_FEW = 2
"""So few are never much, however small the table."""


@dataclass
class RawInput:
    """A table or a graph whose values are still text."""

    file: str
    form: str
    options: ReadOptions
    code_page: str | None = field(default=None, kw_only=True)
    notes: list[str] = field(default_factory=list, kw_only=True)
    is_corrected: bool = field(default=False, kw_only=True)
    """Whether releases before 0.3 read other values, so that their runs must not be resumed."""

    def note(self, fact: str) -> None:
        self.notes.append(f"{self.file}: {fact}")

    def doubt(self, problem: str) -> None:
        self.notes.append(Doubt(f"{self.file}: {problem}"))

    def tally(
        self, action: str, count: int, total: int, noun: str, much: float = 0.2, mend: str = ""
    ) -> bool:
        """Say how much an option did. Return whether that was `much`, and so a warning."""
        fact = f"{action} {count:,} of {counted(total, noun)}"
        if is_much := count > max(much * total, _FEW):
            self.doubt(f"{fact} ({count / total:.0%}). {mend or 'Check that this is meant.'}")
        elif count:
            self.note(f"{fact}.")
        return is_much


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedInput:
    options: ReadOptions
    file: str = ""
    summary: str = ""
    notes: tuple[str, ...] = ()
    faults: Mapping[Any, str] = field(default_factory=dict)
    """The message for each column that cannot be read, should it be needed."""
    is_corrected: bool = False

    @property
    def likely_fault(self) -> str | None:
        """The first of the faults in columns that are needed unless other files say otherwise."""
        return None

    def require(self, columns: Iterable[Any]) -> None:
        for column in columns:
            if column in self.faults:
                raise InputError(self.faults[column])
