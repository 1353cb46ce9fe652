"""The commands that analyse a results folder."""

from typing import Annotated

import typer

from edgero_dist.errors import InputError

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


def summarize(
    folder: ResultsFolder,
    csv: CsvFile = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Show this result column. May be repeated."),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="Give differences from this method, paired by seed."),
    ] = None,
    latex: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write the table for LaTeX.")
    ] = None,
    own_seeds: Annotated[
        bool,
        typer.Option("--own-seeds", help="Average each method over all the seeds that it solved."),
    ] = False,
    all_specs: AllSpecs = False,
) -> None:
    """Show what each method costs at each point: means over seeds, with 95% intervals."""
    from edgero_dist.analysis import summary
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import HEADLINE_METRICS, save_latex, show_summary

    read = metric or (HEADLINE_METRICS if csv is None else None)
    table = summary.summarize(
        folder, read, baseline=baseline, own_seeds=own_seeds, all_specs=all_specs
    )
    if csv is not None:
        write_frame(csv, table)
    if latex is not None:
        save_latex(latex, table, metric, baseline)
    show_summary(table, metric, baseline, own_seeds)


def sensitivity(
    folder: ResultsFolder,
    metric: RankedMetric = "objective",
    csv: CsvFile = None,
    all_specs: AllSpecs = False,
) -> None:
    """Rank the swept parameters by how much they move a result."""
    from edgero_dist.analysis import ranking
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import show_ranking

    table = ranking.sensitivity(folder, metric, all_specs=all_specs)
    if csv is not None:
        write_frame(csv, table)
    show_ranking(table, metric)


def discover(
    folder: ResultsFolder,
    where: Annotated[
        str | None,
        typer.Option(
            metavar="CONDITION",
            help='The runs to explain, such as "mean_cost > 5". By default, those with no plan '
            "or one that is not robust.",
        ),
    ] = None,
    csv: CsvFile = None,
    figure: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also draw a .png, .svg or .pdf figure.")
    ] = None,
    all_specs: AllSpecs = False,
) -> None:
    """Find where plans fail, as a few rules on the swept values."""
    from edgero_dist.analysis.discovery import Discovery
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import show_rules

    if figure is not None:
        from edgero_dist.views import discovery_figure, style  # Matplotlib takes a while to load.

        style.format_of(figure)
    found = Discovery.of(folder, where, all_specs)
    if csv is not None:
        write_frame(csv, found.table())
    show_rules(found)
    if figure is not None:
        discovery_figure.save(found, figure)


def report(
    folder: ResultsFolder,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write the page here, not to DIR/report.html."),
    ] = None,
    metric: RankedMetric = "objective",
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Compare the methods at this swept value. May be repeated."
        ),
    ] = None,
    figures: Annotated[
        str | None, typer.Option(metavar="FOLDER", help="Also save each figure in this folder.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format",
            metavar="KIND",
            help="Save figures as pdf (the default), svg or png. May be repeated.",
        ),
    ] = None,
    all_specs: AllSpecs = False,
) -> None:
    """Write a sweep's findings and figures as one self-contained HTML page."""
    from edgero_dist.specs.spec import parse_value
    from edgero_dist.views.report.report_page import write_report
    from edgero_dist.views.report.view import View

    if formats and figures is None:
        raise InputError("--format is for saved figures. Add --figures FOLDER.")
    focus = {}
    for setting in at or ():
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--at is {setting!r}; write it like --at forecast_error=0.3.")
        focus[name.strip()] = parse_value(value)
    kinds = [kind.lower() for kind in formats or ["pdf"]]
    write_report(View(folder, metric, focus, all_specs), out, figures, kinds)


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

    names = None if columns is None else columns.replace(",", " ").split()
    export_table(folder, file, table, names, all_specs)
