"""`edgero export`"""

from typing import Annotated

import typer

from edgero_dist.commands import options


def export(
    folder: options.ResultsFolder,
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
    all_specs: options.AllSpecs = False,
) -> None:
    """Copy the results into one Parquet file, or one CSV file that is safe in a spreadsheet."""
    from edgero_dist.views.exporting import export_table

    names = None if columns is None else columns.replace(",", " ").split()
    export_table(folder, file, table, names, all_specs)
