"""Generates the end of docs/spec.md from the declarations. Run it to bring the page up to date."""

import re

from edgero_dist.methods.registry import METHODS
from edgero_dist.parameters import DECLARATIONS, MAX_PAIRS, MAX_TRAINING_VALUES
from edgero_dist.specs import axis_values as spec_values
from edgero_dist.specs import design as spec_design
from edgero_dist.specs import document as spec_document
from edgero_dist.specs import rules as spec_rules
from edgero_dist.specs import space as spec_space
from edgero_dist.specs.axis_values import show
from tests.support import ROOT

PAGE = ROOT / "docs" / "spec.md"
MARK = "<!-- The rest is generated: python -m tests.specs.spec_reference -->\n"

TITLES = {
    "size": "Size",
    "generator": "Generator",
    "model": "Model",
    "uncertainty": "Uncertainty",
    "training": "Training",
    "test": "Testing",
    "solver": "Solver",
}
SIGNS = {"a number, ": "", "a whole number": "whole", "one of ": "", ", or null": " or null"}
SIGNS |= {"at least ": "≥", "at most ": "≤", "above ": ">", "below ": "<"}
LIMITS = {
    "Bytes in a spec": spec_document.MAX_BYTES,
    "Levels of nesting": spec_document.MAX_DEPTH,
    "Aliases": spec_document.MAX_ALIASES,
    "Keys and values written, counting what aliases repeat": spec_document.MAX_VALUES,
    "Length of an axis; seeds; values in `exclude`": spec_values.MAX_AXIS_LENGTH,
    "Length × parameters of a `zip` or a `sample`": spec_values.MAX_AXIS_VALUES,
    "Morris trajectories": spec_design.MAX_MORRIS_SIZE,
    "Rules in `exclude`": spec_rules.MAX_RULES,
    "Points, before exclusions": spec_space.MAX_POINTS,
    "Runs, before exclusions": spec_space.MAX_RUNS,
    "`access_points` × `edge_nodes`": MAX_PAIRS,
    "`access_points` × `train_scenarios`": MAX_TRAINING_VALUES,
}


def table(header, rows):
    """Leave out any column that has only a header."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    lines = [" | ".join(row) for row in zip(*columns, strict=True)]
    return "\n".join(
        [f"| {lines[0]} |", "|---" * len(columns) + "|", *(f"| {x} |" for x in lines[1:])]
    )


def values(item):
    """Shorten `a whole number, at least 1, at most 50` to `whole, 1–50`."""
    domain = re.sub(r"at least (\S+), at most ", r"\1–", item.domain)
    for words, sign in SIGNS.items():
        domain = domain.replace(words, sign)
    number, *null = domain.partition(" or null")
    return f"{number} {item.unit}".strip() + "".join(null)


def generated():
    methods = [
        (f"`{name}`", method.summary, ", ".join(f"`{each}`" for each in method.refuses))
        for name, method in METHODS.items()
    ]
    parts = [
        "## Methods",
        table(["Method", "Plan", "Refuses, unless at the default"], methods),
        "## Parameters",
        "Each can be swept, and is a column of the results. Those that name "
        "[input files](inputs.md)\nand [your own `constraints`](python.md#your-own-constraints) "
        "are described there, and are null by default.",
    ]
    groups = dict.fromkeys(item.group for item in DECLARATIONS.values() if item.group != "files")
    for group in groups:
        rows = [
            (f"`{name}`", show(item.default), values(item), item.description)
            for name, item in DECLARATIONS.items()
            if item.group == group
        ]
        header = ["Parameter", "Default", "Values", "Meaning"]
        parts += [f"### {TITLES[group]}", table(header, rows)]
    limits = [(what, f"{limit:,}") for what, limit in LIMITS.items()]
    return "\n" + "\n\n".join([*parts, "## Limits", table(["Of", "At most"], limits)]) + "\n"


if __name__ == "__main__":
    written = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    PAGE.write_text(written + MARK + generated(), encoding="utf-8")
