"""Arguments that the analysis commands share."""

from typing import Annotated

import typer

ResultsFolder = Annotated[
    str, typer.Argument(metavar="DIR", help="A results folder, on disk or at s3://.")
]
AllSpecs = Annotated[
    bool, typer.Option("--all", help="Cover every spec run into the folder, not just the latest.")
]
CsvFile = Annotated[
    str | None,
    typer.Option("--csv", metavar="FILE", help="Also write the whole table to this file."),
]
RankedMetric = Annotated[
    str, typer.Option("--metric", metavar="COLUMN", help="The result column to rank parameters by.")
]
