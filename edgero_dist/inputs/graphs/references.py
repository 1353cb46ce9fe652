"""Reference networks by name, from the topohub package."""

from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.inputs.notes import listing, quoted


@cache
def _catalogue() -> dict[str, Path]:
    root = Path(str(files("topohub"))) / "data"
    paths = sorted(root.rglob("*.json"))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in paths}


def find_reference(name: str) -> tuple[str, Path]:
    """Return a network's full name and file. The collection may be left out if no doubt arises."""
    catalogue = _catalogue()
    for form in (str, str.casefold):
        found = [key for key in catalogue if form(f"/{key}").endswith(form(f"/{name}"))]
        if len(found) == 1:
            return found[0], catalogue[found[0]]
        if found:
            raise InputError(f"topology {quoted(name)} could be {listing(found)}; write one.")
    by_tail = {key.casefold().split("/", 1)[1]: key for key in catalogue}
    near = get_close_matches(name.casefold().split("/", 1)[-1], by_tail, n=1)
    example = by_tail[near[0]] if near else "sndlib/germany50"
    raise InputError(
        f"topology {quoted(name)} is neither a file nor a reference network. Check the path, or "
        f"name a network such as '{example}'."
    )
