"""The `edgero` command: its subcommands, and how errors become exit statuses."""

import atexit
import gc
import io
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from edgero_dist import __version__
from edgero_dist.commands import analyses, folders, forget, one_point, run
from edgero_dist.errors import InputError


def _without_type_labels(parameters: list[Any]) -> list[Any]:
    """Recent Typer labels each parameter with its Python type, as if a flag took a `<bool>`."""
    for parameter in parameters:
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
        if parameter.param_type_name == "argument":
            parameter.metavar = parameter.metavar or parameter.name.upper()
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_labels(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """Recent Typer puts braces around an argument that is required."""
        pieces = super().collect_usage_pieces(ctx)
        return [piece.replace("{", "").replace("}", "") for piece in pieces]


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_type_labels(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    help="Choose edge sites and vCPUs before demand is known, across many settings.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"edgero {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


for _command in (
    *(run.run, run.regret, folders.check, one_point.solve, one_point.thresholds),
    *(folders.status, folders.merge, forget.forget),
    *(analyses.summarize, analyses.sensitivity, analyses.discover),
    *(analyses.report, analyses.export),
):
    app.command(cls=_Command)(_command)


def main() -> None:
    # Libraries make a million lasting objects as they load. Searching those for garbage, again and
    # again and once more at the exit, would take a quarter of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names may not fit the locale
    try:
        app(prog_name="edgero")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
