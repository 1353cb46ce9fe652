"""A study as the JSON text that a results folder keeps."""

import json
from dataclasses import asdict, fields
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.own_code.arguments import Argument
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.specs.fixed_study import FixedStudy
from edgero_dist.specs.study import Axis, Design, Study

FORMAT_VERSION = 1
_ADDED_LATER = ("arguments", "placements", "candidates")
"""Left out when empty, so that a spec of an earlier release keeps its text and checksum."""


def to_json(study: Study) -> str:
    stored = {each.name: getattr(study, each.name) for each in fields(study)}
    stored["seeds"] = list(study.seeds)
    stored["axes"] = [{"names": axis.names, "values": axis.values} for axis in study.axes]
    stored["design"] = study.design and asdict(study.design)
    stored["arguments"] = [asdict(each) for each in study.arguments.values()]
    stored = {name: part for name, part in stored.items() if part or name not in _ADDED_LATER}
    return json.dumps({"format_version": FORMAT_VERSION, **stored}, allow_nan=False)


def from_json(text: str | bytes) -> Study:
    stored = json.loads(text)
    if (version := stored["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"The stored study has format {version}, and this edgero reads up to "
            f"{FORMAT_VERSION}. Upgrade edgero."
        )
    axes = tuple(Axis(tuple(x["names"]), tuple(map(tuple, x["values"]))) for x in stored["axes"])
    exclude = tuple(map(_as_tuples, stored["exclude"]))
    arguments = {each["name"]: Argument(**_as_tuples(each)) for each in stored.get("arguments", ())}
    used = set(stored["base"]).union(*(axis.names for axis in axes), *exclude)
    if unknown := sorted(used - DECLARATIONS.keys() - arguments.keys()):
        raise InputError(
            f"The stored study sets {unknown[0]}, which this edgero does not know. Upgrade edgero."
        )
    if design := stored["design"]:
        design["ranges"] = _as_tuples(design["ranges"])
        design = Design(**_as_tuples(design))
    parts = {each.name: stored[each.name] for each in fields(Study) if each.name in stored}
    parts |= {"axes": axes, "exclude": exclude, "design": design, "arguments": arguments}
    return (FixedStudy if "placements" in stored else Study)(**_as_tuples(parts))


def _as_tuples(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(each) if isinstance(each, list) else each for key, each in entries.items()}
