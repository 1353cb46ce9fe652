"""`edgero solve`: one instance, shown as a plan or as JSON."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from edgero_dist.errors import InputError
from edgero_dist.wording import printable


def solve(
    spec: Annotated[
        Path | None,
        typer.Argument(help="A spec with one point; the paper's base case if left out."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter. May be repeated."),
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="Default: adaptive, unless the spec lists only others.")
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Default: the spec's first.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the run's row as JSON.")] = False,
) -> None:
    """Solve one instance, without Ray, and print its plan."""
    overrides = _read_settings(settings or [])
    from edgero_dist.commands.plan_view import show_plan
    from edgero_dist.runs.single import find_mends, read_point, solve_point
    from edgero_dist.specs.review import first_warnings

    point = read_point(spec, method, seed, overrides)
    for warning in first_warnings(point.spec):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    with _output_to_stderr():
        answer = solve_point(point)
        mends = find_mends(point, answer.method) if answer.status == "infeasible" else []
    if as_json:
        row = answer.to_dict()
        row["finished_at"] = row["finished_at"].isoformat()
        row["mends"] = {mend.parameter: mend.value for mend in mends}
        print(json.dumps(row, indent=1, allow_nan=False))
    else:
        show_plan(answer, point.instance, mends)


def _read_settings(settings: list[str]) -> dict[str, object]:
    from edgero_dist.specs.spec import parse_value

    overrides: dict[str, object] = {}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not text:
            raise InputError(f"--set {setting!r} has no value; write --set {name or 'name'}=VALUE.")
        if name in overrides:
            raise InputError(f"--set gives {name} twice; keep one.")
        overrides[name] = parse_value(text)
    return overrides


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """HiGHS now and then prints from C though told not to, which would spoil the results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        _flush_c_output()
        os.dup2(saved, 1)
        os.close(saved)


def _flush_c_output() -> None:
    if os.name == "posix":
        import ctypes

        ctypes.CDLL(None).fflush(None)
