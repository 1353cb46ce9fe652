"""`edgero merge`."""

from typing import Annotated

import typer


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
