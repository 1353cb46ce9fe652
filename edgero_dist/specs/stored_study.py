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
    axes = tuple(
        Axis(tuple(axis["names"]), tuple(map(tuple, axis["values"]))) for axis in stored["axes"]
    )
    exclude = tuple({name: tuple(rule[name]) for name in rule} for rule in stored["exclude"])
    arguments = {each["name"]: Argument(**_as_tuples(each)) for each in stored.get("arguments", ())}
    used = set(stored["base"]).union(*(axis.names for axis in axes), *exclude)
    if unknown := sorted(used - DECLARATIONS.keys() - arguments.keys()):
        raise InputError(
            f"The stored study sets {unknown[0]}, which this edgero does not know. Upgrade edgero."
        )
    if design := stored["design"]:
        design["ranges"] = _as_tuples(design["ranges"])
        design = Design(**_as_tuples(design))
    return (FixedStudy if "placements" in stored else Study)(
        name=stored["name"],
        methods=tuple(stored["methods"]),
        seeds=tuple(stored["seeds"]),
        base=stored["base"],
        axes=axes,
        exclude=exclude,
        design=design,
        digests=stored["digests"],
        text=stored["text"],
        arguments=arguments,
        placements=stored.get("placements", {}),
        candidates=stored.get("candidates", 0),
    )


def _as_tuples(entries: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(each) if isinstance(each, list) else each for key, each in entries.items()}
