"""`edgero export`"""

import sys
from typing import Annotated

import typer

from edgero_dist.commands.analysis_options import AllSpecs, ResultsFolder

_SPREADSHEET_ROWS = 1_048_575


def export(
    folder: ResultsFolder,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The file to write, .parquet or .csv.")
    ],
    table: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="The table: runs, sites, scenarios, iterations or failures."
        ),
    ] = "runs",
    columns: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Export only these columns of the runs.")
    ] = None,
    all_specs: AllSpecs = False,
) -> None:
    """Copy the results into one Parquet file, or one CSV file that is safe in a spreadsheet."""
    from edgero_dist.views.exporting import export_table
    from edgero_dist.wording import counted, printable

    names = None if columns is None else columns.replace(",", " ").split()
    rows, shortened = export_table(folder, file, table, names, all_specs)
    print(f"Wrote {counted(rows, 'row')} to {printable(file)}")
    for name in sorted(shortened):
        print(
            f"note: lists in {name} that are too long for a spreadsheet's cell are left empty. "
            "Export to .parquet, or a long table with --table.",
            file=sys.stderr,
        )
    if rows > _SPREADSHEET_ROWS and file.lower().endswith(".csv"):
        print(f"note: a spreadsheet shows only {_SPREADSHEET_ROWS:,} of them.", file=sys.stderr)
