"""One parameter's values: a single one, a list, or a range."""

import json
import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from edgero_dist.errors import InputError
from edgero_dist.own_code.arguments import Argument
from edgero_dist.parameters import Declaration, Settings, Value, is_argument, normalise
from edgero_dist.specs.document import Node, resolve, snap

MAX_AXIS_LENGTH = 2_000_000
MAX_AXIS_VALUES = 20_000_000
"""Of a `zip` or a `sample`: its length times its number of parameters."""

_RANGE = "{from: 0, to: 1, step: 0.1}"
_WHY_WHOLE = " Its signature makes its ranges whole; for fractions, annotate it as float."

Declared = Declaration | Argument
Lookup = Callable[[str], Declared]


def show(value: Value) -> str:
    """Write a value as a spec would."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else json.dumps(value)


def show_settings(settings: Settings) -> str:
    return ", ".join(f"{name}: {show(value)}" for name, value in settings.items())


def preview(values: Sequence[Value]) -> str:
    """List values, leaving out the middle of a long list."""
    if len(values) <= 10:
        return ", ".join(map(show, values))
    return f"{preview(values[:4])}, ..., {preview(values[-2:])}"


def declared(name: str, node: Node, lookup: Lookup) -> Declared:
    if ":" in name or "=" in name:
        raise node.error(f"{name[:60]!r} is not a name; write 'name: value', with a space.")
    if (section := name.removesuffix("s") + "s") in ("seeds", "methods"):
        raise node.error(f"{name} is not a parameter; write '{section}:' at the top level.")
    with node.located():
        return lookup(name)


def normalised(declaration: Declared, value: object) -> Value:
    if isinstance(declaration, Argument):
        return declaration.normalise(snap(value))
    return normalise(declaration.name, snap(value))


def read_value(declaration: Declared, node: Node) -> Value:
    name = declaration.name
    if node.value is None and node.text == "":
        # A forgotten value must not pass for null, which lifts a bound.
        raise node.error(f"{name} has no value; it must be {declaration.domain}.", name)
    if isinstance(node.value, list | dict):
        raise node.error(
            f"{name} is {node.shown} where one value belongs; to sweep it, put it under 'grid', "
            "as a flat list or a range.",
            name,
        )
    try:
        return normalised(declaration, node.value)
    except InputError as error:
        raise node.error(f"{error}{_spelling_hint(declaration, node.value)}", name) from None


def _spelling_hint(declaration: Declared, value: object) -> str:
    if not isinstance(value, str) or declaration.kind is str:
        return ""
    if not isinstance(resolve(value), str):
        return " Remove the quotes."
    if re.search(r"\d,? +\d", value):
        return " Write a list like [1, 2], and a number like 1500 or 0.25."
    if declaration.kind is not bool and any(map(str.isdigit, value)):
        return " Write numbers like 1500 or 0.25: no commas, units or leading zeros."
    return ""


def read_values(declaration: Declared, node: Node) -> list[Value]:
    """Read a list of values and ranges, or one of either."""
    read_item, read_end = partial(read_value, declaration), partial(read_number, declaration)
    values = read_list(declaration.name, node, read_item, read_end, declaration.kind is int)
    if isinstance(declaration, Argument):  # A range may give 2.0 where the list gives 2.
        return list(map(declaration.normalise, values))
    return values


def read_number(declaration: Declared, node: Node) -> float:
    """Read one end of a range. Domains are intervals, so all between two valid ends is valid."""
    name = declaration.name
    if declaration.kind not in (int, float):
        raise node.error(f"{name} is not a number, so it has no range; list its values in 'grid'.")
    value = read_value(declaration, node)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise node.error(f"A range of {name} ends in {show(value)}; give a number.")
    if declaration.kind is int and value % 1:
        raise node.error(f"A range of {name} ends in {show(value)}.{_WHY_WHOLE}")
    return value


def read_list(
    name: str,
    node: Node,
    read_item: Callable[[Node], Any],
    read_end: Callable[[Node], float],
    whole: bool,
) -> list[Any]:
    values: list[Any] = []
    for item in node.items():
        if isinstance(item.value, dict):
            values += _read_range(name, item, read_end, whole, MAX_AXIS_LENGTH - len(values))
        else:
            values.append(read_item(item))
    if not values:
        raise node.error(f"{name} is an empty list; give at least one value, or leave it out.")
    return values


def read_ends(
    name: str, node: Node, keys: Sequence[str], read_end: Callable[[Node], float]
) -> tuple[float, float, bool]:
    """Return `from`, `to` and whether the scale is logarithmic."""
    entries = node.entries(f"the range of {name}", _RANGE, keys)
    for key in ("from", "to"):
        if key not in entries:
            raise node.error(f"The range of {name} has no '{key}'; give both 'from' and 'to'.")
    start, stop = read_end(entries["from"]), read_end(entries["to"])
    log = "scale" in entries and entries["scale"].choice("scale", ("linear", "log")) == "log"
    if log and min(start, stop) <= 0:
        raise node.error(f"The log range of {name} reaches 0; keep both ends above 0.")
    return start, stop, log


def tidy(value: float) -> float:
    """Round to 12 digits, so that ids do not depend on the last bits of a maths library."""
    return float(f"{value:.12g}")


def _read_range(
    name: str, node: Node, read_end: Callable[[Node], float], whole: bool, room: int
) -> Sequence[float]:
    start, stop, log = read_ends(name, node, ("from", "to", "step", "count", "scale"), read_end)
    step_node, count_node = node.value.get("step"), node.value.get("count")
    if step_node and count_node:
        raise node.error(f"The range of {name} has both 'step' and 'count'; keep one.")
    if log and not count_node:
        raise node.error(f"The log range of {name} needs 'count', and takes no 'step'.")
    if not (step_node or count_node or whole):
        raise node.error(f"The range of {name} needs 'step' or 'count', as in {_RANGE}.")

    # Exact decimals: three steps of 0.1 must give the literal 0.3.
    first, span = Fraction(repr(start)), Fraction(repr(stop)) - Fraction(repr(start))
    if count_node:
        count = count_node.whole("count", 2 if span else 1, MAX_AXIS_LENGTH)
        step = span / max(count - 1, 1)
    else:
        step = _read_step(name, step_node, whole) if step_node else Fraction(1)
        if span * step < 0:
            raise node.error(
                f"The range of {name} never gets from {start:g} to {stop:g} in steps of "
                f"{float(step):g}; swap the ends."
            )
        count = span // step + 1
    if count > room:
        raise node.error(
            f"{name} has more than the limit of {MAX_AXIS_LENGTH:,} values; take larger steps."
        )

    if log:
        values = _geometric(start, stop, count)
    else:
        scale = math.lcm(first.denominator, step.denominator)
        origin, stride = int(first * scale), int(step * scale)
        if whole and scale == 1:
            return [origin + index * stride for index in range(count)]
        values = [(origin + index * stride) / scale for index in range(count)]
    return [math.floor(value + 0.5) for value in values] if whole else values


def _read_step(name: str, node: Node, whole: bool) -> Fraction:
    step = snap(node.value)
    if type(step) not in (int, float) or not 0 < abs(step) < 1e300 or (whole and step % 1):
        noun = "a whole number" if whole else "a number"
        why = _WHY_WHOLE if whole and is_argument(name) else ""
        raise node.error(
            f"The step of {name} is {node.shown}; it must be {noun} other than 0.{why}"
        )
    return Fraction(repr(step))


def _geometric(start: float, stop: float, count: int) -> list[float]:
    low, high = sorted((start, stop))
    first, span = math.log(start), math.log(stop) - math.log(start)
    inner = (tidy(math.exp(first + span * index / (count - 1))) for index in range(1, count - 1))
    return [start, *(min(max(value, low), high) for value in inner), stop][:count]
