"""`edgero forget`."""

import sys
from typing import Annotated

import typer

from edgero_dist.errors import InputError
from edgero_dist.wording import counted, printable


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
    from edgero_dist.specs.axis_values import show
    from edgero_dist.sweep.display import columns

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
        return forgetting.forget(among, conditions, lambda t: print(printable(t), file=sys.stderr))

    chosen = choose(opened)
    if (fixed := opened.of_fixed_runs()) and (count := len(choose(fixed).ids)):
        verb = "Removed" if yes else "With --yes, this removes"
        print(f"{verb} {counted(count, 'run')} that `edgero regret` stored with a placement fixed.")
    if not (chosen.rows or chosen.copies or chosen.failures):
        print(f"None of the {counted(chosen.stored, 'stored run')} matches.")
        for name in asked if chosen.stored else ():
            values = "; ".join(map(show, forgetting.some_values(opened, name)))
            print(printable(f"  Values of {name} include: {values}"))
        return
    if counts := sorted(chosen.runs.items(), key=str):
        rows = (
            [printable(method), printable(str(status)), f"{n:,}"] for (method, status), n in counts
        )
        print(columns([["method", "status", "runs"], *rows]), end="\n\n")
    what = f"{len(chosen.ids):,} of {counted(chosen.stored, 'stored run')}"
    if copies := sum(int(mask.sum()) for mask in chosen.copies.values()):
        what += f", and {counted(copies, 'row')} that repeated a run"
    if failures := sum(int(mask.sum()) for mask in chosen.failures.values()):
        what += f", and {counted(failures, 'failed attempt')}"
    if yes:
        print(f"Removed {what}. `edgero run` solves them again if its spec asks for them.")
    else:
        print(f"This would remove {what}. Nothing is changed until you add --yes.")
