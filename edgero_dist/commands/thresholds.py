"""`edgero thresholds`: the values of one parameter at which the placement changes."""

import os
import sys
from typing import Annotated, Any

import typer

from edgero_dist.commands.options import (
    MethodName,
    Seed,
    Settings,
    SpecFile,
    input_paths,
    load_solver,
    read_point_and_warn,
    read_settings,
)
from edgero_dist.errors import InputError
from edgero_dist.wording import counted, printable


def thresholds(
    vary: Annotated[
        str, typer.Option(metavar="NAME=LOW:HIGH", help="The parameter to vary, and its range.")
    ],
    spec: SpecFile = None,
    settings: Settings = None,
    method: MethodName = None,
    seed: Seed = None,
    figure: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also draw a .png, .svg or .pdf figure.")
    ] = None,
    csv: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also write the table to this file.")
    ] = None,
    max_solves: Annotated[
        int, typer.Option(metavar="N", min=2, help="Stop after about this many solves.")
    ] = 1000,
) -> None:
    """Find the values of one parameter at which the best placement changes, or a plan breaks."""
    overrides = read_settings(settings)
    name, low, high = _read_range(vary, overrides)
    from edgero_dist.runs.thresholds.threshold_search import ThresholdSearch
    from edgero_dist.views import thresholds_table, watching
    from edgero_dist.views.output import check_files
    from edgero_dist.views.spreadsheet import write_frame

    kind = None if figure is None else _figure_format(figure)
    with watching.output_to_stderr():
        point = read_point_and_warn(spec, method, seed, overrides | {name: low})
        check_files([path for path in (figure, csv) if path is not None], input_paths(point, spec))
        search = ThresholdSearch(point, name, low, high)
        load_solver()

        def progress() -> str:
            found = counted(max(len(search.intervals) - 1, 0), "threshold")
            return f"{counted(search.solves, 'solve')}, {found} so far"

        with watching.stopping_on_ctrl_c() as pressed, watching.showing_progress(progress):
            search.run(max_solves)
    if search.intervals:
        thresholds_table.show(search, pressed.is_set())
        if csv is not None:
            write_frame(csv, thresholds_table.frame(search))
        if figure is not None and kind is not None:
            from edgero_dist.views.thresholds_figure import save

            if warning := save(search, figure, kind):
                print(f"warning: {warning}", file=sys.stderr)
            print(f"Figure: {printable(figure)}", file=sys.stderr)
    if pressed.is_set():
        raise typer.Exit(watching.INTERRUPTED_STATUS)


def _read_range(vary: str, overrides: dict[str, object]) -> tuple[str, Any, Any]:
    from edgero_dist.parameters import declaration_of, names_in, normalise
    from edgero_dist.specs.spec import parse_value

    name, _, ends = (part.strip() for part in vary.partition("="))
    texts = ends.split(":")
    if len(texts) != 2 or not all(map(str.strip, texts)):
        raise InputError(f"--vary is {vary!r}; write it like --vary demand_scale=1:2.")
    if (declared := declaration_of(name)).kind not in (int, float):
        raise InputError(f"--vary needs a number, and {name} is none. Sweep it with `edgero run`.")
    if name in names_in("test", "solver"):
        raise InputError(
            f"{name} is a {declared.group} setting, which moves no optimal placement. Vary another."
        )
    if name in overrides:
        raise InputError(f"{name} is in both --vary and --set; keep one.")
    low, high = (normalise(name, parse_value(text)) for text in texts)
    if not (isinstance(low, int | float) and isinstance(high, int | float) and low < high):
        raise InputError(f"--vary is {vary!r}; give two numbers, the lower one first.")
    return name, low, high


def _figure_format(path: str) -> str:
    from edgero_dist.views.style import FORMATS

    if (kind := os.path.splitext(path)[1][1:].lower()) not in FORMATS:
        raise InputError(f"Cannot save a figure as {path!r}: end it in .png, .svg or .pdf.")
    return kind
