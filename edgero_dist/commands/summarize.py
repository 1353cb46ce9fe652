"""`edgero summarize`"""

from typing import Annotated

import typer

from edgero_dist.commands import options


def summarize(
    folder: options.ResultsFolder,
    csv: options.CsvFile = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Show this result column. May be repeated."),
    ] = None,
    own_seeds: Annotated[
        bool,
        typer.Option("--own-seeds", help="Average each method over all the seeds that it solved."),
    ] = False,
    all_specs: options.AllSpecs = False,
) -> None:
    """Show what each method costs at each point: means over seeds, with 95% intervals."""
    from edgero_dist.analysis import summary
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import HEADLINE_METRICS, show_summary

    read = metric or (HEADLINE_METRICS if csv is None else None)
    table = summary.summarize(folder, read, own_seeds=own_seeds, all_specs=all_specs)
    if csv is not None:
        write_frame(csv, table)
    show_summary(table, metric, own_seeds)
