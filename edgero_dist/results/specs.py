"""The studies that a folder keeps. Each file's name holds the checksum of its contents."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from typing import NamedTuple

from edgero_dist.errors import InputError
from edgero_dist.results.folder import SPECS, Folder
from edgero_dist.specs.stored_study import from_json, to_json
from edgero_dist.specs.study import Study

_NAME = re.compile(rf"{SPECS}/([0-9]{{6}})-([0-9a-f]{{12}})\.json")


class StoredSpec(NamedTuple):
    name: str
    number: int
    checksum: str


def stored_specs(folder: Folder) -> list[StoredSpec]:
    """List a folder's specs, the latest last."""
    matches = map(_NAME.fullmatch, folder.names(SPECS, ".json"))
    return [StoredSpec(match[0], int(match[1]), match[2]) for match in matches if match]


def record_study(folder: Folder, study: Study) -> str:
    """Make a study the folder's latest, and return its checksum."""
    data = to_json(study).encode()
    checksum = _checksum(data)
    last = max(stored_specs(folder), default=StoredSpec("", 0, ""))
    if last.checksum != checksum:
        folder.write(f"{SPECS}/{last.number + 1:06}-{checksum}.json", data)
    elif folder.read(last.name) != data:
        folder.write(last.name, data)
    return checksum


def add_earlier_specs(folder: Folder, source: Folder) -> None:
    """Copy the specs that a folder lacks from another. Numbered 0, they are never its latest."""
    present = {spec.checksum for spec in stored_specs(folder)}
    for spec in stored_specs(source):
        if spec.checksum not in present and (data := source.read(spec.name)):
            folder.write(f"{SPECS}/{0:06}-{spec.checksum}.json", data)
            present.add(spec.checksum)


def intact_studies(folder: Folder, specs: Sequence[StoredSpec]) -> dict[str, Study]:
    """Return by checksum those of some specs that can be read, each once, the latest last."""
    studies = {}
    for spec in reversed(specs):
        if spec.checksum not in studies:
            with suppress(InputError):
                studies[spec.checksum] = restore_study(folder, spec)
    return dict(reversed(studies.items()))


def restore_study(folder: Folder, spec: StoredSpec) -> Study:
    place = f"{folder.location}/{spec.name}"
    data = folder.read(spec.name) or b""
    try:
        # Indenting a file to read it changes nothing.
        if spec.checksum == _checksum(json.dumps(json.loads(data)).encode()):
            return from_json(data)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"{place} was edited or is damaged. Move it out of the folder and run its spec again; "
        "the stored runs are kept, and none is solved twice."
    )


def _checksum(data: bytes) -> str:
    return sha256(data).hexdigest()[:12]
