"""`edgero check`"""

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
