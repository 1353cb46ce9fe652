"""A spec becomes a study and its input files, validated whole before anything runs."""

import json
import os
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from edgero_dist.errors import InputError
from edgero_dist.inputs.sources import Sources
from edgero_dist.inputs.text import decode, read_bytes
from edgero_dist.methods.registry import DEFAULT_METHODS, check_built_in
from edgero_dist.parameters import DECLARATIONS, Settings, Value, normalise
from edgero_dist.specs.checks import PointError, check_points
from edgero_dist.specs.document import MAX_BYTES, Node, from_python, parse_document, resolve, snap
from edgero_dist.specs.identity import FILE_PARAMETERS
from edgero_dist.specs.rules import read_rules
from edgero_dist.specs.space import Space
from edgero_dist.specs.study import Study
from edgero_dist.specs.values import MAX_AXIS_LENGTH, read_list, show_settings

MAX_SEED = 2**53 - 1
"""Above it, a seed would not survive tools that hold numbers as floats."""

_SECTIONS = ("name", "methods", "seeds", "base", "grid", "zip", "exclude", "sample")


@dataclass(frozen=True)
class Spec:
    study: Study
    sources: Sources
    warnings: tuple[str, ...] = ()


def read_spec(
    source: str | Path | Mapping,
    overrides: Mapping[str, object] = MappingProxyType({}),
    *,
    method: str | None = None,
) -> Spec:
    """Read a YAML or JSON file, or a mapping of the same shape.

    Paths are relative to the file. `overrides` fix parameters whatever the spec says of them;
    their paths, and those of a mapping, are relative to the current folder. `method`
    takes the place of the spec's methods.
    """
    if isinstance(source, Mapping):
        root = from_python(source, "spec")
        name, folder, text = "sweep", Path(), json.dumps(root.plain(), ensure_ascii=False)
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        text = decode(read_bytes(path, MAX_BYTES, "spec"), str(path))
        name, folder, root = path.stem, path.parent, parse_document(text, str(path))
    else:
        raise InputError(f"The spec is {reprlib.repr(source)}; give a path or a dict.")

    sections = _read_sections(root)
    methods = _read_methods(sections["methods"]) if "methods" in sections else DEFAULT_METHODS
    if method is not None:
        check_built_in(method)
        methods = (method,)
    seeds = _read_seeds(sections["seeds"]) if "seeds" in sections else (0,)
    space = Space(sections, len(methods) * len(seeds))
    rules = read_rules(sections.get("exclude"), space)
    fixed = {key: _read_override(key, value, folder) for key, value in overrides.items()}
    space.fix(fixed)
    sources = _read_sources(space, folder)
    warnings = space.drop_repeats(sources.digests)
    study = Study(
        name=_read_name(sections["name"]) if "name" in sections else name,
        methods=methods,
        seeds=seeds,
        base=space.base,
        axes=tuple(space.axes),
        exclude=tuple(rule for written in rules if (rule := written.under(fixed))),
        design=space.design,
        digests=sources.digests,
        text=text,
    )
    for written in rules:
        if not fixed.keys() & written.rule.keys():
            written.check_matches(study)
    if not study.point_count:
        raise sections["exclude"].error("Every point is excluded; remove or narrow a rule.")
    try:
        check_points(study, sources)
    except PointError as error:
        raise _placed(error, space, fixed) from None
    return Spec(study, sources, tuple(warnings))


def parse_value(text: str) -> object:
    """Read one YAML scalar. Unquoted text is taken whole, so a path may hold `#` or `:`."""
    text = text.strip()
    if not text:
        raise InputError("A value is missing; write name=value, or name=null for none.")
    return parse_document(text, reprlib.repr(text)).plain() if text[0] in "'\"" else resolve(text)


def _read_sections(root: Node) -> dict[str, Node]:
    example = "{name: my-sweep, grid: {forecast_error: [0.1, 0.3]}}"
    for key, node in root.entries("The spec", example).items():
        if key in DECLARATIONS:
            raise node.error(f"{key} is a parameter; indent it under 'base' or 'grid'.")
    return root.entries("the spec", example, _SECTIONS)


def _read_name(node: Node) -> str:
    name = node.text if node.text is not None else node.value
    if node.value is None or not isinstance(name, str) or not name.strip():
        raise node.error(f"name is {node.shown}; give a short text, or leave it out.")
    return name.strip()


def _read_methods(node: Node) -> tuple[str, ...]:
    if node.value in (None, []):
        raise node.error("methods is empty; list at least one, or leave it out.")
    for item in node.items():
        if isinstance(item.value, str) and "," in item.value:
            raise item.error(f"methods is {item.shown}; put brackets around the list.")
        with item.located():
            check_built_in(item.plain())
    return tuple(dict.fromkeys(item.value for item in node.items()))


def _read_seeds(node: Node) -> tuple[int, ...]:
    if not isinstance(node.value, list | dict):
        what = "seeds (a count; list single seeds in brackets)"
        return tuple(range(node.whole(what, 1, MAX_AXIS_LENGTH)))

    def read_seed(item: Node) -> int:
        return item.whole("A seed", 0, MAX_SEED)

    return tuple(dict.fromkeys(read_list("seeds", node, read_seed, read_seed, whole=True)))


def _read_sources(space: Space, folder: Path) -> Sources:
    references = [
        (name, value)
        for name in sorted(FILE_PARAMETERS)
        for value in space.values_of(name)
        if isinstance(value, str)
    ]
    try:
        return Sources.read(references, folder)
    except InputError as error:
        node = space.node_of(error.parameter)
        raise (node.error(str(error), error.parameter) if node else error) from None


def _placed(error: PointError, space: Space, fixed: Settings) -> InputError:
    """Add the line that sets the parameter at fault, and the point at which it fails."""
    message, name = str(error), error.parameter
    if error.swept:
        message += f" This is at the point {{{show_settings(error.swept)}}}."
    suspects = [] if name in fixed else [name, *error.swept]
    for suspect in suspects:
        if node := space.node_of(suspect, error.swept.get(suspect or "")):
            return node.error(message, name)
    return InputError(message, name)


def _read_override(name: str, value: object, folder: Path) -> Value:
    value = normalise(name, snap(value))
    if name not in FILE_PARAMETERS or not isinstance(value, str) or folder == Path():
        return value
    is_reference_network = name == "topology" and not os.path.exists(value)
    return value if is_reference_network else os.path.abspath(os.path.expanduser(value))
