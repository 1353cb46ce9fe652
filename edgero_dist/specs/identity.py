"""What makes two runs the same run. Stored results depend on every byte of this recipe.

A point is written as one `name=value` line for each parameter that differs from its default, in
order of name, with a file standing as the digest of its contents. A parameter added by a later
release is at its default in every old run, so old ids stay valid.
"""

import json
from collections.abc import Iterable, Mapping
from hashlib import sha256

from edgero_dist.parameters import DECLARATIONS, Settings, Value, estimates_budget, names_in

Digests = Mapping[str, Mapping[str, str]]
"""The digest of each file's contents, by parameter and then by the value as written."""

FILE_PARAMETERS = names_in("files")
_HEX_DIGITS = 32


def essence(name: str, value: Value, digests: Digests) -> Value:
    """Return what counts of a value: for a file its contents, otherwise the value itself."""
    if name in FILE_PARAMETERS and isinstance(value, str):
        return digests[name][value]
    return value


def setting_line(name: str, value: Value, digests: Digests) -> str:
    declared = DECLARATIONS[name]
    if value == declared.default:
        return ""
    if value is not None and declared.kind in (int, float):
        return f"{name}={declared.kind(value)!r}\n"
    return f"{name}={json.dumps(essence(name, value, digests))}\n"


def point_text(lines: Iterable[str], settings: Settings) -> str:
    """Join the lines of `settings`, which come in order of name."""
    return "".join(lines) + ("uncertainty_budget=estimated\n" if estimates_budget(settings) else "")


def hash_run(text: str, seed: int, method: str, digests: Digests) -> str:
    """A user's own method counts by its code too, whose digest is under `methods`."""
    code = digests.get("methods", {}).get(method)
    return _hash(f"{text}seed={seed}\nmethod={method}\n" + (f"code={code}\n" if code else ""))


def run_id(settings: Settings, seed: int, method: str, digests: Digests) -> str:
    lines = (setting_line(name, settings[name], digests) for name in sorted(settings))
    return hash_run(point_text(lines, settings), seed, method, digests)


def input_digest(settings: Settings, digests: Digests) -> str | None:
    names = sorted(FILE_PARAMETERS.intersection(settings))
    text = "".join(setting_line(name, settings[name], digests) for name in names)
    return _hash(text) if text else None


def _hash(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:_HEX_DIGITS]
