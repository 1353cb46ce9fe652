"""A spec becomes a study and its input files, validated whole before anything runs."""

import json
import os
import re
import reprlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.inputs.sources import Attachments, Sources
from edgero_dist.methods.registry import DEFAULT_METHODS, GIVEN, METHODS, Method, traits_of
from edgero_dist.parameters import DECLARATIONS, Settings, Value, is_argument, normalise
from edgero_dist.reading.read_options import ReadOptions, make_read_options
from edgero_dist.reading.text import decode, read_bytes
from edgero_dist.specs.axis_values import (
    MAX_AXIS_LENGTH,
    normalised,
    read_list,
    show,
    show_settings,
)
from edgero_dist.specs.checks import PointError, check_point, check_points
from edgero_dist.specs.document import MAX_BYTES, Node, from_python, parse_document, resolve, snap
from edgero_dist.specs.identity import FILE_PARAMETERS
from edgero_dist.specs.methods import ListedMethod, read_methods
from edgero_dist.specs.rules import read_rules
from edgero_dist.specs.signatures import Signatures, declaration_in
from edgero_dist.specs.space import Space
from edgero_dist.specs.study import Study

MAX_SEED = 2**53 - 1
"""Above it, a seed would not survive tools that hold numbers as floats."""

_SECTIONS = ("name", "methods", "seeds", "base", "grid", "zip", "exclude", "sample", "read")


SpecSource = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Spec:
    study: Study
    sources: Sources
    warnings: tuple[str, ...] = ()

    def input_paths(self, file: Path | None) -> list[Path]:
        """Return the files that it was read from, given its own."""
        folder = file.expanduser().parent if file else Path()
        names = (name for files in self.study.digests.values() for name in files)
        paths = [folder / os.path.expanduser(name) for name in names]
        return [*paths, file.expanduser()] if file else paths


def read_spec(
    source: SpecSource,
    overrides: Mapping[str, object] = MappingProxyType({}),
    *,
    method: object = None,
    seed: int | None = None,
) -> Spec:
    """Read a YAML or JSON file, or a mapping of the same shape.

    Paths are relative to the file. `overrides` fix parameters whatever the spec says of them, and
    under `read` replace entries of that section; their paths, and those of a mapping, are relative
    to the current folder. `method` and `seed` take the place of the spec's.
    """
    attached = Attachments()
    if isinstance(source, Mapping):
        root = from_python(source, "spec", attached.label)
        name, folder, text = "sweep", Path(), json.dumps(root.plain(), ensure_ascii=False)
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        text = decode(read_bytes(path, MAX_BYTES, "spec"), str(path))
        name, folder, root = path.stem, path.parent, parse_document(text, str(path))
    else:
        raise InputError(f"The spec is {reprlib.repr(source)}; give a path or a dict.")

    sections = _read_sections(root)
    fixed, fixed_options = _read_overrides(overrides, folder, attached)
    listed = read_methods(sections["methods"], attached) if "methods" in sections else {}
    methods, methods_folder = _choose_methods(listed, method, folder, attached)
    seeds = _read_seeds(sections["seeds"]) if "seeds" in sections else (0,)
    sources = Sources()
    signatures = Signatures(sources, folder, attached)
    signatures.load_methods(methods, methods_folder, listed)
    signatures.load_constraints(sections, fixed)
    space = Space(sections, len(methods) * len(seeds), signatures.declaration)
    rules = read_rules(sections.get("exclude"), space)
    fixed |= _read_arguments(overrides, sources) | dict.fromkeys(signatures.set_aside)
    space.fix(fixed)
    space.base = {name: space.base[name] for name in space.base if name not in signatures.set_aside}
    options = _read_options(sections.get("read"), lambda name: name in fixed or space.sets(name))
    sources.options = options | _read_options(fixed_options, space.sets)
    _read_files(sources, space, sections.get("read"), folder, attached)
    warnings = space.drop_repeats(sources.digests)
    if space.sets("plan") and GIVEN not in methods and method is None:
        warnings.append("plan is set, but only the method 'given' uses it; add that to methods.")
    traits = [traits_of(each, sources.digests) for each in methods if method is None]
    warnings += _idle_settings(space, fixed, traits)
    study = Study(
        name=_read_name(sections["name"]) if "name" in sections else name,
        methods=tuple(methods),
        seeds=seeds if seed is None else (seed,),
        base=space.base,
        axes=tuple(space.axes),
        exclude=tuple(rule for written in rules if (rule := written.under(fixed))),
        design=space.design,
        digests=sources.digests,
        text=text,
        arguments=sources.arguments,
    )
    sources.check_given([*study.base, *study.swept])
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


def _idle_settings(space: Space, fixed: Settings, methods: list[Method]) -> Iterator[str]:
    """Name what no run uses. A switch in `fixed` may be picking one point of a sweep."""

    def is_set(name: str) -> bool:
        return space.values_of(name) != [DECLARATIONS[name].default]

    for name, switch in (("on_demand_markup", "edge_on_demand"), ("risk_level", "risk_weight")):
        if is_set(name) and not is_set(switch) and switch not in fixed:
            yield f"{name} has no effect, as {switch} is {show(DECLARATIONS[switch].default)}."
    for name in ("scenarios", "risk_weight"):
        if methods and is_set(name) and all(name in x.ignores for x in methods):
            users = " or ".join(f"'{x}'" for x, traits in METHODS.items() if traits.trains)
            yield f"{name} is set, but none of the methods uses it; add {users} to them."


def change_spec(
    spec: Spec, changes: Mapping[str, object], methods: tuple[str, ...], seed: int
) -> Spec:
    """Return a spec's first point with `changes`, reading no files but those that they name."""
    attached = Attachments()
    fixed, fixed_options = _read_overrides(changes, Path(), attached)
    files = {name: value for name, value in fixed.items() if name in FILE_PARAMETERS and value}
    sources = spec.sources.copy(_read_options(fixed_options, files.__contains__))
    for name, value in files.items():
        sources.add(name, str(value), Path(), attached)
    settings = next(spec.study.points()).settings | fixed | _read_arguments(changes, sources)
    arguments = {**spec.study.arguments, **sources.arguments}
    study = Study(
        spec.study.name, methods, (seed,), settings, digests=sources.digests, arguments=arguments
    )
    check_point(study, sources, settings)
    return Spec(study, sources)


def parse_value(text: str) -> object:
    """Read one YAML scalar. Unquoted text is taken whole, so a path may hold `#` or `:`."""
    text = text.strip()
    if not text:
        raise InputError("A value is missing; write name=value, or name=null for none.")
    return parse_document(text, reprlib.repr(text)).plain() if text[0] in "'\"" else resolve(text)


def _read_sections(root: Node) -> dict[str, Node]:
    example = "{name: my-sweep, grid: {forecast_error: [0.1, 0.3]}}"
    for key, node in root.entries("The spec", example).items():
        if key in DECLARATIONS or is_argument(key):
            raise node.error(f"{key} is a parameter; indent it under 'base' or 'grid'.")
    return root.entries("the spec", example, _SECTIONS)


def _read_name(node: Node) -> str:
    name = node.text if node.text is not None else node.value
    if node.value is None or not isinstance(name, str) or not name.strip():
        raise node.error(f"name is {node.shown}; give a short text, or leave it out.")
    return name.strip()


def _choose_methods(
    listed: dict[str, ListedMethod], asked: object, folder: Path, attached: Attachments
) -> tuple[dict[str, ListedMethod], Path]:
    """Return the methods to run, and the folder in which the files of own ones lie."""
    if isinstance(asked, str) and asked in listed:
        return {asked: listed[asked]}, folder
    if asked is None and listed:
        return listed, folder
    node = from_python(DEFAULT_METHODS if asked is None else asked, "method", attached.label)
    methods = read_methods(node, attached)
    if asked is not None and len(methods) > 1:
        raise node.error(f"{len(methods)} methods are given; give one, or sweep them all.")
    return methods, Path()


def _read_options(node: Node | None, is_set: Callable[[str], bool]) -> dict[str, ReadOptions]:
    options = {}
    for name, entry in node.entries("read", "{delays: {unit: s}}").items() if node else ():
        try:
            options[name] = make_read_options(name, entry.plain())
        except InputError as error:
            raise (_option_at_fault(node, error) or entry).error(str(error)) from None
        if not is_set(name):
            raise entry.error(
                f"read.{name} has no file to apply to. Give {name} too, or delete it."
            )
    return options


def _option_at_fault(section: Node | None, error: InputError) -> Node | None:
    """Errors about an option begin with its path, as in `read.delays.unit is ...`."""
    for name, entry in section.value.items() if section and section.value else ():
        for key, node in entry.value.items() if isinstance(entry.value, dict) else ():
            if re.match(re.escape(f"read.{name}.{key}") + r"\b", str(error)):
                return node
    return None


def _read_seeds(node: Node) -> tuple[int, ...]:
    if not isinstance(node.value, list | dict):
        what = "seeds (a count; list single seeds in brackets)"
        return tuple(range(node.whole(what, 1, MAX_AXIS_LENGTH)))

    def read_seed(item: Node) -> int:
        return item.whole("A seed", 0, MAX_SEED)

    return tuple(dict.fromkeys(read_list("seeds", node, read_seed, read_seed, whole=True)))


def _read_files(
    sources: Sources, space: Space, section: Node | None, folder: Path, attached: Attachments
) -> None:
    for name in sorted(FILE_PARAMETERS - {"constraints"}):
        for value in space.values_of(name):
            if isinstance(value, str):
                try:
                    sources.add(name, value, folder, attached)
                except InputError as error:
                    if node := _option_at_fault(section, error) or space.node_of(name, value):
                        raise node.error(str(error), name) from error.__cause__
                    raise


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


def _read_arguments(overrides: Mapping[str, object], sources: Sources) -> dict[str, Value]:
    names = filter(is_argument, overrides)
    return {name: normalised(declaration_in(sources, name), overrides[name]) for name in names}


def _read_overrides(
    overrides: Mapping[str, object], folder: Path, attached: Attachments
) -> tuple[dict[str, Value], Node]:
    """Return the parameters that are fixed, and what is said under `read`."""
    fixed = {}
    for name in (name for name in overrides if name != "read" and not is_argument(name)):
        value = fixed[name] = normalise(name, snap(attached.label(overrides[name])))
        is_path = name in FILE_PARAMETERS and isinstance(value, str) and value not in attached
        is_reference_network = name == "topology" and not os.path.exists(str(value))
        if is_path and folder != Path() and not is_reference_network:
            fixed[name] = os.path.abspath(os.path.expanduser(str(value)))
    return fixed, from_python(overrides.get("read"), "read", attached.label)
