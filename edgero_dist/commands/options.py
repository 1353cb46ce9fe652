"""How `solve` and `thresholds` choose one point of a spec, and get ready to solve it."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgero_dist.errors import InputError
from edgero_dist.wording import printable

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


def read_settings(settings: list[str] | None) -> dict[str, object]:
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


def read_point_and_warn(
    spec: Path | None, method: str | None, seed: int | None, overrides: Mapping[str, object]
) -> "SoloPoint":
    from edgero_dist.runs.point import read_point
    from edgero_dist.specs.review import first_warnings

    point = read_point(spec, method, seed, overrides)
    for warning in first_warnings(point.spec):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return point


def input_paths(point: "SoloPoint", spec: Path | None) -> list[Path]:
    folder = spec.expanduser().parent if spec else Path()
    names = (name for files in point.spec.study.digests.values() for name in files)
    return [folder / os.path.expanduser(name) for name in names]


def load_solver() -> None:
    from edgero_dist.runs.execute import warm_up
    from edgero_dist.views.watching import showing_progress

    with showing_progress(
        lambda: "loading the solver, which its first use also compiles", quiet_s=3
    ):
        warm_up()
