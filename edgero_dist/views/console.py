"""Text for the terminal, in which a user's names pass for neither markup nor control sequences."""

import sys
from typing import NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table

from edgero_dist.wording import printable


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def note(*lines: str) -> None:
    """Print to standard error, which keeps the results apart."""
    for line in lines:
        print(printable(line), file=sys.stderr)


def plain_console() -> Console:
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def folding_table(*headers: str, justify: JustifyMethod = "right") -> Table:
    """A table that fits the terminal's width. All columns but the first are set by `justify`."""
    table = Table(box=box.SIMPLE)
    for position, header in enumerate(headers):
        table.add_column(header, justify=justify if position else "left", overflow="fold")
    return table


class TextTable(NamedTuple):
    """A table whose rows are never folded."""

    header: list[str]
    rows: list[list[str]]
    labels: int
    """How many columns on the left are words; the others are numbers."""

    @classmethod
    def of(cls, labels: dict[str, list[str]], numbers: dict[str, list[str]]) -> "TextTable":
        columns = labels | numbers
        rows = [list(row) for row in zip(*columns.values(), strict=True)]
        return cls(list(columns), rows, len(labels))

    def __str__(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])

        def padded(index: int, cell: str) -> str:
            gap = " " * (widths[index] - cell_len(cell))
            return cell + gap if index < self.labels else gap + cell

        return "\n".join("  ".join(map(padded, range(len(widths)), x)).rstrip() for x in lines)
