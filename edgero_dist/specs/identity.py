"""What makes two runs the same run. Stored results depend on every byte of this recipe.

A point is written as one `name=value` line for each parameter that differs from its default, in
order of name, with a file standing as the digest of its contents. A parameter added by a later
release is at its default in every old run, so old ids stay valid.
"""

import json
from collections.abc import Iterable, Mapping
from hashlib import sha256

import numpy as np
from numpy.typing import NDArray

from edgero_dist.own_code.versions import version_of
from edgero_dist.parameters import DECLARATIONS, Settings, Value, estimates_budget, names_in

Digests = Mapping[str, Mapping[str, str]]
"""The digest of each file's contents, by parameter and then by the value as written."""

FILE_PARAMETERS = names_in("files")
_HEX_DIGITS = 32
ID_TYPE = np.dtype(f"S{_HEX_DIGITS}")
Ids = NDArray[np.bytes_]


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


def estimate_line(settings: Settings) -> str:
    """Return the line that follows the parameters' where Γ is estimated, which files decide."""
    return "uncertainty_budget=estimated\n" if estimates_budget(settings) else ""


def settings_text(settings: Settings, digests: Digests) -> str:
    lines = (setting_line(name, settings[name], digests) for name in sorted(settings))
    return "".join(lines) + estimate_line(settings)


def run_text(seed: int, method: str, digests: Digests) -> str:
    """Return the lines that follow a point's. A user's own method counts by its code too."""
    code = code_digest(method, digests)
    return f"seed={seed}\nmethod={method}\n" + (f"code={code}\n" if code else "")


def code_digest(method: str, digests: Digests) -> str | None:
    """Return the digest of a user's own method, or None for one of ours."""
    return digests.get("methods", {}).get(method)


def hash_run(text: str, seed: int, method: str, digests: Digests) -> str:
    return _hash(text + run_text(seed, method, digests))


def hash_runs(texts: Iterable[bytes]) -> Ids:
    """Hash the whole texts of many runs, with the least possible work in Python for each."""
    digests = np.fromiter((sha256(text).digest() for text in texts), f"S{_HEX_DIGITS // 2}")
    return np.frombuffer(digests.tobytes().hex().encode(), ID_TYPE)


def run_id(settings: Settings, seed: int, method: str, digests: Digests) -> str:
    return hash_run(settings_text(settings, digests), seed, method, digests)


def input_digest(settings: Settings, digests: Digests) -> str | None:
    names = sorted(FILE_PARAMETERS.intersection(settings))
    text = "".join(setting_line(name, settings[name], digests) for name in names)
    return _hash(text) if text else None


def identity_row(settings: Settings, seed: int, method: str, digests: Digests) -> dict[str, Value]:
    """Return the result columns that say which run this is."""
    code = code_digest(method, digests)
    rules = essence("constraints", settings.get("constraints"), digests)
    return {
        "run_id": run_id(settings, seed, method, digests),
        "seed": seed,
        "method": method,
        "input_digest": input_digest(settings, digests),
        "method_version": code and version_of(code),
        "constraints_version": rules and version_of(str(rules)),
    }


def _hash(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:_HEX_DIGITS]
