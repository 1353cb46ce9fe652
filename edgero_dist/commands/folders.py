"""The commands that check a spec, and that look after results folders."""

from pathlib import Path
from typing import Annotated

import typer


def check(
    spec: Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or JSON spec.")],
) -> None:
    """Validate a spec and its files, and count its points and runs. Solves nothing."""
    from edgero_dist.specs.review import review
    from edgero_dist.specs.spec import read_spec
    from edgero_dist.views.console import say

    say(*review(read_spec(spec)))


def status(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A sweep's results folder.")],
) -> None:
    """Show done, failed and remaining runs and the time left, also during a sweep."""
    from edgero_dist.views.folder_text import show_status

    show_status(folder)


def merge(
    folders: Annotated[
        list[str], typer.Argument(metavar="DIR", help="The results folders to take runs from.")
    ],
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder to gather them in: new, or with results.")
    ],
) -> None:
    """Gather the runs of several folders in one, each run once, and say what differed."""
    from edgero_dist.results import merging
    from edgero_dist.views.console import note
    from edgero_dist.views.folder_text import show_merged

    show_merged(merging.merge(folders, out, note))
