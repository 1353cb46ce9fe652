"""What makes two runs the same run. Stored results depend on every byte of this recipe.

A point is written as one `name=value` line for each parameter that differs from its default, in
order of name, with a file standing as the digest of its contents. A parameter added by a later
release is at its default in every old run, so old ids stay valid. The seed and the method follow,
and then those arguments of the run's own functions that differ from their defaults.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from edgero_dist.methods.registry import GIVEN
from edgero_dist.own_code.arguments import Argument, Arguments
from edgero_dist.own_code.versions import version_of
from edgero_dist.parameters import (
    DECLARATIONS,
    Settings,
    Value,
    estimates_budget,
    is_argument,
    names_in,
)

Digests = Mapping[str, Mapping[str, str]]
"""The digest of each file's contents, by parameter and then by the value as written."""

FILE_PARAMETERS = names_in("files")
_HEX_DIGITS = 32
ID_TYPE = np.dtype(f"S{_HEX_DIGITS}")
Ids = NDArray[np.bytes_]
_NONE: Arguments = MappingProxyType({})


def essence(name: str, value: Value, digests: Digests) -> Value:
    """Return what counts of a value: for a file its contents, otherwise the value itself."""
    if name in FILE_PARAMETERS and isinstance(value, str):
        return digests[name][value]
    return value


def constraints_digest(settings: Settings, digests: Digests) -> Value:
    return essence("constraints", settings.get("constraints"), digests)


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


def may_use(method: str, argument: Argument) -> bool:
    """Whether a method's runs call an argument's function, at least under some `constraints`."""
    if argument.constraints is None:
        return argument.name.partition(".")[0] == method
    return method != GIVEN


def used_arguments(
    settings: Settings, method: str, digests: Digests, arguments: Arguments
) -> list[Argument]:
    """Return the arguments of the functions that one run calls, in order of name."""
    constraints = constraints_digest(settings, digests)
    return [
        each
        for _, each in sorted(arguments.items())
        if may_use(method, each) and each.constraints in (None, constraints)
    ]


def keywords_of(
    settings: Settings, method: str, digests: Digests, arguments: Arguments
) -> dict[str, Value]:
    """Return the arguments that one run sets. A default is left to the function itself."""
    return {
        each.name: settings[each.name]
        for each in used_arguments(settings, method, digests, arguments)
        if each.name in settings and not each.is_default(settings[each.name])
    }


def argument_line(name: str, value: Value) -> str:
    """Values that Python holds equal, as 1, 1.0 and true, are one point and have one line."""
    if isinstance(value, int | float) and value == int(value):
        value = int(value)
    return f"{name}={json.dumps(value)}\n"


def run_text(seed: int, method: str, digests: Digests) -> str:
    """Return the lines that follow a point's. A user's own method counts by its code too."""
    code = code_digest(method, digests)
    return f"seed={seed}\nmethod={method}\n" + (f"code={code}\n" if code else "")


def code_digest(method: str, digests: Digests) -> str | None:
    """Return the digest of a user's own method, or None for one of ours."""
    return digests.get("methods", {}).get(method)


def hash_runs(texts: Iterable[bytes]) -> Ids:
    """Hash the whole texts of many runs, with the least possible work in Python for each."""
    digests = np.fromiter((sha256(text).digest() for text in texts), f"S{_HEX_DIGITS // 2}")
    return np.frombuffer(digests.tobytes().hex().encode(), ID_TYPE)


def run_id(
    settings: Settings, seed: int, method: str, digests: Digests, arguments: Arguments = _NONE
) -> str:
    names = (name for name in sorted(settings) if not is_argument(name))
    lines = [setting_line(name, settings[name], digests) for name in names]
    lines += [estimate_line(settings), run_text(seed, method, digests)]
    keywords = keywords_of(settings, method, digests, arguments)
    return _hash("".join([*lines, *map(argument_line, keywords, keywords.values())]))


def sites_text(names: Iterable[str]) -> str:
    """Write a placement as the column `fixed_sites` holds it."""
    return json.dumps(sorted(names), ensure_ascii=False)


def toggle_fixing(ids: Ids, texts: Sequence[str], places: NDArray[np.intp]) -> Ids:
    """Turn the ids of runs into those of the same runs with `texts[places]` fixed, or back.

    An exclusive or with the placement's hash undoes itself, so a row leads to its free run.
    """

    def as_bytes(hexadecimal: Ids) -> NDArray[np.uint8]:
        raw = bytes.fromhex(hexadecimal.tobytes().decode())
        return np.frombuffer(raw, np.uint8).reshape(-1, _HEX_DIGITS // 2)

    toggled = as_bytes(ids) ^ as_bytes(hash_runs(map(str.encode, texts)))[places]
    return np.frombuffer(toggled.tobytes().hex().encode(), ID_TYPE)


def input_digest(settings: Settings, digests: Digests) -> str | None:
    names = sorted(FILE_PARAMETERS.intersection(settings))
    text = "".join(setting_line(name, settings[name], digests) for name in names)
    return _hash(text) if text else None


def identity_row(
    settings: Settings,
    seed: int,
    method: str,
    digests: Digests,
    arguments: Arguments = _NONE,
    fixed_sites: str | None = None,
) -> dict[str, Value]:
    """Return the result columns that say which run this is."""
    code = code_digest(method, digests)
    rules = constraints_digest(settings, digests)
    values = {
        each.name: settings.get(each.name, each.default)
        for each in used_arguments(settings, method, digests, arguments)
        if each.name in settings or each.has_default
    }
    own_id = run_id(settings, seed, method, digests, arguments)
    if fixed_sites is not None:
        own_id = toggle_fixing(np.array([own_id], ID_TYPE), [fixed_sites], np.arange(1))[0].decode()
    return {
        "run_id": own_id,
        "seed": seed,
        "method": method,
        "input_digest": input_digest(settings, digests),
        "method_version": code and version_of(code),
        "constraints_version": rules and version_of(str(rules)),
        "arguments": json.dumps(values) if values else None,
        "fixed_sites": fixed_sites,
    }


def _hash(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:_HEX_DIGITS]
