"""Reference networks by name, from the topohub package."""

import json
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from pathlib import Path

from edgero_dist.errors import InputError
from edgero_dist.reading.graphs.graph_files import RawGraph, drawing_fault
from edgero_dist.reading.notes import listing, quoted
from edgero_dist.reading.read_options import ReadOptions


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


def read_reference(data: bytes, name: str) -> RawGraph:
    """Read one of topohub's networks, which give each link's length.

    They have one reading, so `read` leaves them alone, and a sweep may mix them with files.
    """
    network = json.loads(data)
    # SNDlib's drawings are in whole pixels, which topohub has taken for degrees.
    in_pixels = all(axis % 1 == 0 for node in network["nodes"] for axis in node["pos"])
    if name.startswith("sndlib/") and in_pixels:
        raise drawing_fault(f"The reference network {name}")
    graph = RawGraph(name, "a reference network from topohub", ReadOptions("topology"))
    for node in network["nodes"]:
        attributes = {key: str(node.get(key) or "") for key in ("name", "type")}
        if not name.startswith("gabriel/"):  # these lie on a plane
            attributes |= {"longitude": str(node["pos"][0]), "latitude": str(node["pos"][1])}
        graph.nodes.append(attributes | {"id": str(node["id"])})
    for link in network["edges"]:
        graph.links.append({key: str(link[key]) for key in ("source", "target", "dist")})
    return graph
