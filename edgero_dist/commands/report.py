"""`edgero report`"""

from typing import Annotated

import typer

from edgero_dist.commands import options
from edgero_dist.errors import InputError


def report(
    folder: options.ResultsFolder,
    out: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Write the page here, not to DIR/report.html."),
    ] = None,
    metric: options.RankedMetric = "objective",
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
    all_specs: options.AllSpecs = False,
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
