"""What every input has, while it is read and afterwards."""

from dataclasses import dataclass, field

from edgero_dist.reading.notes import Doubt
from edgero_dist.reading.read_options import ReadOptions


@dataclass
class RawInput:
    """A table or a graph whose values are still text."""

    file: str
    form: str
    options: ReadOptions
    code_page: str | None = field(default=None, kw_only=True)
    notes: list[str] = field(default_factory=list, kw_only=True)

    def note(self, fact: str) -> None:
        self.notes.append(f"{self.file}: {fact}")

    def doubt(self, problem: str) -> None:
        self.notes.append(Doubt(f"{self.file}: {problem}"))


@dataclass(frozen=True, eq=False, kw_only=True)
class ParsedInput:
    options: ReadOptions
    summary: str = ""
    notes: tuple[str, ...] = ()
