"""`edgero forget`."""

from typing import Annotated

import typer

from edgero_dist.errors import InputError


def forget(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A sweep's results folder.")],
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="A column and its value, such as seed=3, status=time_limit or version=0.1.0. "
            "Repeat it: a run must match every name, by any of that name's values.",
        ),
    ] = None,
    suspect: Annotated[
        bool,
        typer.Option("--suspect", help="Only the runs that the last resume said may be wrong."),
    ] = False,
    yes: Annotated[
        bool, typer.Option("--yes", help="Remove them. Without this, they are only counted.")
    ] = False,
) -> None:
    """Remove chosen runs from a folder, so that `run` solves them again."""
    from edgero_dist.parameters import is_argument
    from edgero_dist.results import forgetting
    from edgero_dist.results.folder import Folder
    from edgero_dist.results.reader import Results
    from edgero_dist.views.console import note
    from edgero_dist.views.folder_text import show_forgotten

    if not (where or suspect):
        raise InputError("Say which runs to forget, as with --where seed=3.")
    asked = forgetting.read_conditions(where or [])
    opened = Folder.open(folder)
    if own := list(filter(is_argument, asked)):  # A misspelt one would be null in every run.
        Results(opened, all_specs=True).schema_of(own)
    conditions = forgetting.among_suspects(opened, asked) if suspect else asked

    def choose(among: Folder) -> forgetting.Selection:
        if not yes:
            return forgetting.find(among, conditions)
        return forgetting.forget(among, conditions, note)

    chosen, fixed = choose(opened), opened.of_fixed_runs()
    show_forgotten(opened, asked, chosen, len(choose(fixed).ids) if fixed else 0, yes)
