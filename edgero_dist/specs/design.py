"""The `sample` of a spec: a Sobol, Morris or Latin hypercube design, drawn by SALib."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgero_dist.parameters import Value
from edgero_dist.specs.axis_values import (
    MAX_AXIS_LENGTH,
    MAX_AXIS_VALUES,
    Declared,
    Lookup,
    declared,
    read_ends,
    read_number,
    tidy,
)
from edgero_dist.specs.document import Node
from edgero_dist.specs.study import MORRIS_LEVELS, Axis, Design

MAX_MORRIS_SIZE = 10_000
_EXAMPLE = "{design: sobol, size: 256, ranges: {cloud_price: [0.02, 0.05]}}"


def read_design(node: Node, axis: int, lookup: Lookup) -> Design:
    entries = node.entries("sample", _EXAMPLE, ("design", "size", "ranges", "seed"))
    for key in ("design", "size", "ranges"):
        if key not in entries:
            raise node.error(f"sample has no '{key}'; write it like {_EXAMPLE}.")
    kind = entries["design"].choice("design", ("sobol", "morris", "lhs"))
    most = MAX_MORRIS_SIZE if kind == "morris" else MAX_AXIS_LENGTH
    size = entries["size"].whole("size", 2, most)
    if kind == "sobol" and size & (size - 1):
        below = 1 << (size.bit_length() - 1)
        raise entries["size"].error(
            f"size is {size}; a Sobol design is balanced only at a power of 2. "
            f"Use {below} or {2 * below}."
        )
    seed = entries["seed"].whole("seed", 0, 2**32 - 1) if "seed" in entries else 0

    ranges = entries["ranges"].entries("ranges", "{cloud_price: [0.02, 0.05]}")
    if not ranges:
        raise entries["ranges"].error(f"ranges is empty; write it like {_EXAMPLE}.")
    bounds = {name: _read_bounds(declared(name, at, lookup), at) for name, at in ranges.items()}
    logarithmic = tuple(name for name in bounds if bounds[name][2])
    design = Design(kind, size, {n: bounds[n][:2] for n in bounds}, seed, axis, logarithmic)
    limit = min(MAX_AXIS_LENGTH, MAX_AXIS_VALUES // len(ranges))
    if (rows := row_count(design)) > limit:
        raise entries["size"].error(
            f"size {size:,} gives {rows:,} points, above the limit of {limit:,}; lower it."
        )
    return design


def row_count(design: Design) -> int:
    width = len(design.ranges)
    return design.size * {"sobol": width + 2, "morris": width + 1, "lhs": 1}[design.kind]


def draw(design: Design, lookup: Lookup) -> Axis:
    """Return the design's points, in the order that SALib's analysis expects."""
    unit = _unit_sample(design)
    columns = [_scaled(lookup(name), unit[:, n], design) for n, name in enumerate(design.ranges)]
    return Axis(tuple(design.ranges), tuple(zip(*columns, strict=True)))


def _read_bounds(declaration: Declared, node: Node) -> tuple[float, float, bool]:
    name, read_end = declaration.name, partial(read_number, declaration)
    if isinstance(node.value, dict):
        low, high, log = read_ends(name, node, ("from", "to", "scale"), read_end)
    elif len(ends := node.items()) == 2:
        low, high, log = read_end(ends[0]), read_end(ends[1]), False
    else:
        raise node.error(f"The range of {name} must be two numbers, [low, high], not {len(ends)}.")
    if low >= high:
        raise node.error(
            f"The range of {name} is {low:g} to {high:g}; put the lower end first, "
            "or fix a single value under 'base'."
        )
    return low, high, log


def _unit_sample(design: Design) -> NDArray[np.float64]:
    from SALib.sample import latin, morris, sobol  # seconds to import, so only when asked for

    names = list(design.ranges)
    problem: Any = {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}
    if design.kind == "sobol":
        return sobol.sample(problem, design.size, calc_second_order=False, seed=design.seed)
    if design.kind == "lhs":
        return latin.sample(problem, design.size, seed=design.seed)
    unit = morris.sample(problem, design.size, num_levels=MORRIS_LEVELS, seed=design.seed)
    # One level is reached by different sums, whose rounding errors would make it several points.
    return np.rint(unit * (MORRIS_LEVELS - 1)) / (MORRIS_LEVELS - 1)


def _scaled(declaration: Declared, unit: NDArray[np.float64], design: Design) -> list[Value]:
    name, whole = declaration.name, declaration.kind is int
    low, high = design.ranges[name]
    # Each whole number owns the interval up to the next, so both ends get a full share.
    top = high + 1 if whole else high
    shares, places = np.unique(unit, return_inverse=True)
    if name in design.logarithmic:
        spread = np.exp(math.log(low) + shares * (math.log(top) - math.log(low)))
    else:
        spread = low + shares * (top - low)
    values = np.array([tidy(value) for value in spread.tolist()]).clip(low, high) + 0.0
    return (values.astype(np.int64) if whole else values)[places].tolist()
