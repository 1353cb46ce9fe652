"""The input files of a sweep, read once."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from edgero_dist.inputs.text import read_bytes


@dataclass
class Sources:
    contents: dict[tuple[str, str], bytes] = field(default_factory=dict)
    digests: dict[str, dict[str, str]] = field(default_factory=dict)

    @classmethod
    def read(cls, references: Iterable[tuple[str, str]], folder: Path) -> "Sources":
        sources = cls()
        for parameter, value in references:
            data = sources.contents[parameter, value] = read_bytes(folder / value, 2**27, "file")
            sources.digests.setdefault(parameter, {})[value] = hashlib.sha256(data).hexdigest()
        return sources
