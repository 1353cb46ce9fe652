"""As a program (`python -m tests.results.test_reference`), this rewrites the page's tables."""

from itertools import groupby

from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.long_tables import LONG_TABLES
from tests.support import ROOT

PAGE = ROOT / "docs" / "results.md"


def column_tables():
    lines = []
    for group, columns in groupby(COLUMNS.values(), lambda column: column.group):
        if group != "parameter":
            lines += [f"### {group.capitalize()}", "", "| Column | Type | Meaning |"]
            lines += ["|---|---|---|"]
            for column in columns:
                kind = f"{column.kind}, {column.unit}" if column.unit else column.kind
                lines += [f"| `{column.name}` | {kind} | {column.description} |"]
            lines += [""]
    return "\n".join(lines)


def test_the_page_lists_every_column_as_it_is_declared():
    page = PAGE.read_text(encoding="utf-8")
    assert page.endswith(column_tables()), f"run python -m {__name__}"
    for name, table in LONG_TABLES.items():
        (line,) = (
            line
            for line in page.split("### ")[0].splitlines()
            if line.startswith(f"| `{name}` | ") and line.count("|") == 4
        )
        assert all(f"`{column}`" in line for column in table.names)


if __name__ == "__main__":
    prose = PAGE.read_text(encoding="utf-8").split("### ")[0]
    PAGE.write_text(prose + column_tables(), encoding="utf-8")
