"""Arguments that several commands share."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edgero_dist.errors import InputError

if TYPE_CHECKING:
    from edgero_dist.runs.point import SoloPoint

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
    from edgero_dist.views.console import note

    point = read_point(spec, method, seed, overrides)
    for warning in first_warnings(point.spec):
        note(f"warning: {warning}")
    return point


def input_paths(point: "SoloPoint", spec: Path | None) -> list[Path]:
    folder = spec.expanduser().parent if spec else Path()
    names = (name for files in point.spec.study.digests.values() for name in files)
    return [folder / os.path.expanduser(name) for name in names]
