"""The `methods` of a spec: built-in names, and the user's own functions."""

from collections.abc import Iterator
from typing import NamedTuple

from edgero_dist.errors import InputError
from edgero_dist.inputs.sources import Attachments
from edgero_dist.methods.registry import check_built_in, check_own_name
from edgero_dist.own_code.functions import OwnFunction, split_reference
from edgero_dist.specs.document import Node


class ListedMethod(NamedTuple):
    node: Node
    function: str | None = None
    """For an own method, `file.py:function` or the label of a callable."""


def read_methods(node: Node, attached: Attachments) -> dict[str, ListedMethod]:
    """Return the methods by the name under which their results are stored. No code is run."""
    if node.value in (None, [], {}):
        raise node.error("methods is empty; list at least one, or leave it out.")
    methods: dict[str, ListedMethod] = {}
    for name, item in _entries(node):
        with item.located():
            name, function = _read_method(name, item, attached)
        # Some file systems would take the folders of `Greedy` and `greedy` for one.
        first = next((other for other in methods if other.lower() == name.lower()), name)
        listed = methods.setdefault(first, ListedMethod(item, function))
        if first != name or listed.function != function:
            raise item.error(
                f"Two methods are called '{name}'. List one under another name, as "
                f"{{{name}_2: ...}}."
            )
    return methods


def _entries(node: Node) -> Iterator[tuple[str | None, Node]]:
    for item in node.items():
        yield from item.value.items() if isinstance(item.value, dict) else [(None, item)]


def _read_method(name: str | None, item: Node, attached: Attachments) -> tuple[str, str | None]:
    value = item.plain()
    if isinstance(value, str) and isinstance(attached.get(value), OwnFunction):
        name = name or attached[value].name
    elif isinstance(value, str) and "," in value and not value.rpartition(":")[2].isidentifier():
        raise InputError(f"methods is {item.shown}; put brackets around the list.")
    elif name is None and not (isinstance(value, str) and (":" in value or ".py" in value.lower())):
        check_built_in(value)
        return value, None
    elif name is not None and name.endswith(".py"):
        raise InputError(f"Write {name}:{value} with no space after the colon.")
    else:
        _, function = split_reference(str(value))
        name = name or function
    check_own_name(name)
    return name, value
