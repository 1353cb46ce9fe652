"""`edgero status`."""

from typing import Annotated

import typer


def status(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A sweep's results folder.")],
) -> None:
    """Show done, failed and remaining runs and the time left, also during a sweep."""
    from edgero_dist.views.folder_text import show_status

    show_status(folder)
