"""The commands that solve one point of a spec."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edgero_dist.errors import InputError
from edgero_dist.wording import counted

if TYPE_CHECKING:
    from edgero_dist.runs.point import SoloPoint

SpecFile = Annotated[
    Path | None,
    typer.Argument(help="A spec with one point. Without it, the paper's base case is used."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. May be repeated."),
]
MethodName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="A method, such as static, stochastic or given, or your own as FILE.py:FUNCTION. "
        "The default is adaptive, or the spec's first if it lists only others.",
    ),
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed, if not the spec's first.")]


def solve(
    spec: SpecFile = None,
    settings: Settings = None,
    method: MethodName = None,
    seed: Seed = None,
    alternatives: Annotated[
        int, typer.Option(metavar="N", min=0, help="Also find the N next best placements.")
    ] = 0,
    out: Annotated[
        str | None,
        typer.Option(metavar="DIR", help="Write plan.html, plan.csv and routing.csv here."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run's row as JSON.")] = False,
) -> None:
    """Solve one instance and show its plan. Ctrl-C stops early, with the best plan so far."""
    overrides = _read_settings(settings)
    from edgero_dist.runs.placements import check_has_alternatives
    from edgero_dist.views.plan import terminal
    from edgero_dist.views.plan.watched_solve import solve_and_explain
    from edgero_dist.views.watching import INTERRUPTED_STATUS, output_to_stderr, solver_loaded

    with output_to_stderr():
        point = _read_point_and_warn(spec, method, seed, overrides)
        if alternatives:
            check_has_alternatives(point)
        if out is not None:
            from edgero_dist.views.output import check_files
            from edgero_dist.views.plan import page

            check_files(page.paths_in(out), point.spec.input_paths(spec))
    with solver_loaded(point.parameters.time_limit_s):
        with output_to_stderr():
            account = solve_and_explain(point, alternatives, needs_worst_case=out is not None)
        if as_json:
            terminal.print_json(account, with_alternatives=alternatives > 0)
        else:
            terminal.show_plan(account)
        if out is not None:
            page.write_plan(account, out, point.spec.study.name if spec else "Edge plan")
    if account.was_interrupted:
        raise typer.Exit(INTERRUPTED_STATUS)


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
    overrides = _read_settings(settings)
    name, low, high = _read_range(vary, overrides)
    from edgero_dist.runs.thresholds.threshold_search import ThresholdSearch
    from edgero_dist.views import thresholds_table, watching
    from edgero_dist.views.output import check_files
    from edgero_dist.views.spreadsheet import write_frame

    if figure is not None:
        from edgero_dist.views import style, thresholds_figure  # Matplotlib takes a while to load.

        style.format_of(figure)
    with watching.output_to_stderr():
        point = _read_point_and_warn(spec, method, seed, overrides | {name: low})
        check_files(
            [path for path in (figure, csv) if path is not None], point.spec.input_paths(spec)
        )
        search = ThresholdSearch(point, name, low, high)

        def progress() -> str:
            found = counted(max(len(search.intervals) - 1, 0), "threshold")
            return f"{counted(search.solves, 'solve')}, {found} so far"

        with (
            watching.solver_loaded(point.parameters.time_limit_s),
            watching.stopping_on_ctrl_c() as pressed,
            watching.showing_progress(progress),
        ):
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
    from edgero_dist.parameters import declaration_of, is_argument, names_in, normalise
    from edgero_dist.specs.spec import parse_value

    name, _, ends = (part.strip() for part in vary.partition("="))
    texts = ends.split(":")
    if len(texts) != 2 or not all(map(str.strip, texts)):
        raise InputError(f"--vary is {vary!r}; write it like --vary demand_scale=1:2.")
    if is_argument(name):
        raise InputError(f"--vary takes no argument of your own. Sweep {name} with `edgero run`.")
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


def _read_settings(settings: list[str] | None) -> dict[str, object]:
    from edgero_dist.specs.spec import parse_value

    overrides: dict[str, object] = {}
    for setting in settings or ():
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not text:
            raise InputError(f"--set {setting!r} has no value; write --set {name or 'name'}=VALUE.")
        if name in overrides:
            raise InputError(f"--set gives {name} twice; keep one.")
        overrides[name] = parse_value(text)
    return overrides


def _read_point_and_warn(
    spec: Path | None, method: str | None, seed: int | None, overrides: Mapping[str, object]
) -> "SoloPoint":
    from edgero_dist.runs.point import read_point
    from edgero_dist.specs.review import first_warnings
    from edgero_dist.views.console import note

    point = read_point(spec, method, seed, overrides)
    for warning in first_warnings(point.spec):
        note(f"warning: {warning}")
    return point
