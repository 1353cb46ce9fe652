"""`edgero thresholds`: the values of one parameter at which the placement changes."""

from typing import Annotated, Any

import typer

from edgero_dist.commands import options
from edgero_dist.errors import InputError
from edgero_dist.wording import counted


def thresholds(
    vary: Annotated[
        str, typer.Option(metavar="NAME=LOW:HIGH", help="The parameter to vary, and its range.")
    ],
    spec: options.SpecFile = None,
    settings: options.Settings = None,
    method: options.MethodName = None,
    seed: options.Seed = None,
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
    overrides = options.read_settings(settings)
    name, low, high = _read_range(vary, overrides)
    from edgero_dist.runs.thresholds.threshold_search import ThresholdSearch
    from edgero_dist.views import thresholds_table, watching
    from edgero_dist.views.output import check_files
    from edgero_dist.views.spreadsheet import write_frame

    if figure is not None:
        from edgero_dist.views import style, thresholds_figure  # Matplotlib takes a while to load.

        style.format_of(figure)
    with watching.output_to_stderr():
        point = options.read_point_and_warn(spec, method, seed, overrides | {name: low})
        check_files(
            [path for path in (figure, csv) if path is not None], options.input_paths(point, spec)
        )
        search = ThresholdSearch(point, name, low, high)
        watching.load_solver()

        def progress() -> str:
            found = counted(max(len(search.intervals) - 1, 0), "threshold")
            return f"{counted(search.solves, 'solve')}, {found} so far"

        with watching.stopping_on_ctrl_c() as pressed, watching.showing_progress(progress):
            search.run(max_solves)
    if search.intervals:
        thresholds_table.show(search, pressed.is_set())
        if csv is not None:
            write_frame(csv, thresholds_table.frame(search))
        if figure is not None:
            thresholds_figure.save(search, figure)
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
