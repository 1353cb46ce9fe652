"""A spec's text, or a Python mapping, as a tree of values that know their place.

The tree is built from the parser's events, so that limits apply before the work they guard
against, and so that a name such as `2024-01-01` or `no` stays text.
"""

import math
import os
import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from edgero_dist.errors import InputError, suggest

MAX_BYTES = 1_000_000
MAX_DEPTH = 16
MAX_ALIASES = 1_000
MAX_VALUES = 100_000

_WORDS = {"null": None, "~": None, "true": True, "false": False}
# No leading zeros: 010 is eight to some readers, and [1,000] would pass for [1, 0].
_DIGITS = r"(0|[1-9](_?[0-9])*)"
_WHOLE = re.compile(rf"[-+]?{_DIGITS}")
_NUMBER = re.compile(rf"[-+]?({_DIGITS}(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
# [1,5, 2,5] is valid YAML for four whole numbers, and hardly ever meant so.
_DECIMAL_COMMAS = re.compile(r"\[(?=[\d, ]*\d,\d) *\d+(,\d+)?(, +\d+(,\d+)?)+ *\]")
_TOO_DEEP = f"The spec nests deeper than the limit of {MAX_DEPTH} levels; flatten it."
_TOO_MANY = (
    f"The spec holds more than the limit of {MAX_VALUES:,} values, counting what aliases repeat; "
    "write long lists as ranges, such as {from: 0, to: 1, step: 0.001}."
)


@dataclass(frozen=True)
class Node:
    """A scalar, a list of nodes, or a dict of them by key. An entry's place is its key's."""

    value: Any
    place: str
    text: str | None = None
    """A scalar as it was written."""

    def error(self, message: str, parameter: str | None = None) -> InputError:
        return InputError(f"{self.place}: {message}", parameter)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Add this place to any `InputError` raised inside."""
        try:
            yield
        except InputError as error:
            raise self.error(str(error), error.parameter) from error.__cause__

    @property
    def shown(self) -> str:
        if isinstance(self.value, list | dict):
            return "a list" if isinstance(self.value, list) else "a mapping"
        if self.value is None:
            return "empty" if self.text == "" else "null"
        if isinstance(self.value, bool):
            return str(self.value).lower()
        return reprlib.repr(self.value)

    def entries(
        self, what: str, example: str, keys: Collection[str] | None = None
    ) -> dict[str, "Node"]:
        """Return a mapping's entries, refusing anything else, and any key outside `keys`."""
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            raise self.error(f"{what} is {self.shown}; it must be a mapping, such as {example}.")
        for key, entry in self.value.items():
            if keys is not None and key not in keys:
                raise entry.error(
                    f"Unknown key {reprlib.repr(key)} in {what}. {suggest(key, keys)}"
                )
        return self.value

    def items(self) -> list["Node"]:
        """Return a list's items; anything else counts as a list of one."""
        return self.value if isinstance(self.value, list) else [self]

    def whole(self, what: str, least: int, most: int) -> int:
        value = snap(self.value)
        if type(value) not in (int, float) or not least <= value <= most or value != int(value):
            raise self.error(
                f"{what} is {self.shown}; it must be a whole number from {least:,} to {most:,}."
            )
        return int(value)

    def choice(self, what: str, choices: Sequence[str]) -> str:
        if self.value not in choices:
            raise self.error(f"{what} is {self.shown}. {suggest(self.shown, choices)}")
        return self.value

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        return [item.plain() for item in self.value] if isinstance(self.value, list) else self.value


def snap(value: Any) -> Any:
    """Undo the rounding error of arithmetic: 0.1 + 0.2 becomes 0.3, while 1/3 stays as it is."""
    if isinstance(value, float) and math.isclose(
        short := float(f"{value:.10g}"), value, rel_tol=1e-13
    ):
        return short
    return value


def resolve(text: str) -> object:
    """Return what an unquoted YAML 1.2 scalar stands for."""
    if not text or text.lower() in _WORDS:
        return _WORDS.get(text.lower())
    if _WHOLE.fullmatch(text) and len(text) < 100:
        return int(text)
    return float(text) if _NUMBER.fullmatch(text) else text


def parse_document(text: str, name: str) -> Node:
    """Read YAML or JSON."""
    # The parser refuses a tab at the end of a line, where nobody can see it.
    text = "\n".join(line.rstrip(" \t") for line in re.split(r"\r\n?|\n", text))
    try:
        return _Builder(text, name).document()
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(
            f"{name}, line {line}: The character U+{error.character:04X} cannot be in a spec; "
            "remove it, and save the file as plain text."
        ) from None
    except MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except InputError:
        raise
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        # The scanner lets these out for an escape beyond Unicode or an unknown %YAML version.
        raise InputError(f"{name}: This is not valid YAML or JSON ({error}).") from None


def _syntax_error(error: MarkedYAMLError, text: str, name: str) -> InputError:
    lines, mark = text.split("\n"), error.problem_mark
    line = lines[min(mark.line, len(lines) - 1)]
    mend = "Check the indentation, brackets and quotes"
    if "\t" in line:
        mend = "Use spaces in place of tabs"
    elif "\xa0" in line or "\xa0" in lines[mark.line - 1]:
        mend = "Replace the no-break space here or on the line before with a plain one"
    elif "escape" in error.problem:
        mend = "Write paths with / or in single quotes"
    elif error.context_mark and error.context_mark.line != mark.line:
        mend += f" from line {error.context_mark.line + 1} on"
    start = max(0, mark.column - 40)
    near = f" in {line[start : start + 80].strip()!r}" if line.strip() else ""
    return InputError(
        f"{name}, line {mark.line + 1}: This is not valid YAML or JSON: {error.problem}{near}. "
        f"{mend}."
    )


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self._events = YAML(typ="safe", pure=True).parse(text)
        self._text, self._name = text, name
        self._anchors: dict[str, tuple[Node, int]] = {}
        self._values = self._aliases = 0

    def document(self) -> Node:
        documents: list[Node] = []
        for event in self._events:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._events), 1)
                if node.value is not None:
                    documents.append(node)
                if len(documents) > 1:
                    raise node.error("A second document starts here; keep one spec in a file.")
        if not documents:
            raise InputError(f"{self._name}: The spec is empty; write at least 'name: my-sweep'.")
        return documents[0]

    def _node(self, event: Any, depth: int) -> Node:
        here = Node(None, f"{self._name}, line {event.start_mark.line + 1}")
        if depth > MAX_DEPTH:
            raise here.error(_TOO_DEEP)
        if isinstance(event, events.AliasEvent):
            return self._alias(event.anchor, here)
        before = self._values
        self._count(1, here)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise here.error(f"The tag {reprlib.repr(event.tag)} has no meaning here; remove it.")
        if isinstance(event, events.ScalarEvent):
            text = _joined_surrogates(event.value, here)
            node = Node(text if event.style or event.tag else resolve(text), here.place, text)
        elif isinstance(event, events.SequenceStartEvent):
            if slip := _DECIMAL_COMMAS.match(self._text, event.start_mark.index):
                raise here.error(
                    f"The list {reprlib.repr(slip[0])} seems to have decimal commas. "
                    "Write 1.5 for a fraction, and a space after each comma between values."
                )
            node = Node(list(self._children(depth)), here.place)
        else:
            node = Node(self._entries(depth), here.place)
        if event.anchor:
            self._anchors[event.anchor] = node, self._values - before
        return node

    def _children(self, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), events.CollectionEndEvent):
            yield self._node(event, depth + 1)

    def _entries(self, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        children = self._children(depth)
        for key in children:
            if key.text is None:
                raise key.error(f"A key is {key.shown}; it must be a name.")
            if key.text == "<<":
                raise key.error("Merge keys (<<) are not part of YAML 1.2; write the entries out.")
            if key.text in entries:
                first = entries[key.text].place.rpartition(", ")[2]
                raise key.error(
                    f"The key {reprlib.repr(key.text)} is repeated from {first}; keep one."
                )
            entry = next(children)
            if entries and key.text.isdigit() and entry.text == "":
                raise key.error(
                    f"The comma before {reprlib.repr(key.text)} ends the value of "
                    f"{reprlib.repr(list(entries)[-1])}. Write numbers like 1500 or 0.25, and "
                    "lists in brackets."
                )
            entries[key.text] = replace(entry, place=key.place)
        return entries

    def _alias(self, anchor: str, here: Node) -> Node:
        if anchor not in self._anchors:
            raise here.error(
                f"The alias {reprlib.repr('*' + anchor)} names no finished value above it; "
                "add the anchor, or quote the text."
            )
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise here.error(
                f"The spec has more than the limit of {MAX_ALIASES:,} aliases; write values out."
            )
        node, size = self._anchors[anchor]
        self._count(size, here)
        return node

    def _count(self, values: int, here: Node) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise here.error(_TOO_MANY)


def _joined_surrogates(text: str, here: Node) -> str:
    """JSON escapes a character beyond U+FFFF as two halves, which the parser leaves apart."""
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise here.error(f"{reprlib.repr(text)} escapes half a character; remove it.") from None


def from_python(source: object, name: str, label: Callable[[object], object]) -> Node:
    """Build the tree from dicts, lists, ranges and arrays. A place is then a path of keys.

    `label` gives the text that stands for a DataFrame, a graph or a function.
    """
    values = 0

    def build(value: Any, place: str, depth: int) -> Node:
        nonlocal values
        values += 1
        if depth > MAX_DEPTH or values > MAX_VALUES:
            raise InputError(f"{place}: {_TOO_DEEP if depth > MAX_DEPTH else _TOO_MANY}")
        if not isinstance(value, int | float | str):
            with Node(None, place).located():
                value = label(value)
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        elif hasattr(value, "tolist"):
            value = value.tolist()
        elif isinstance(value, int) and abs(value) > 1e100:  # Python may refuse to print it.
            value = math.inf if value > 0 else -math.inf
        if isinstance(value, Mapping):
            value = {str(key): build(value[key], f"{place}[{key!r}]", depth + 1) for key in value}
        elif isinstance(value, Sequence) and not isinstance(value, str | bytes):
            value = [build(item, f"{place}[{n}]", depth + 1) for n, item in enumerate(value)]
        elif not isinstance(value, bool | int | float | str | None):
            raise InputError(
                f"{place}: {reprlib.repr(value)} cannot be in a spec; "
                "use numbers, text, paths, lists and dicts, or for a table a pandas DataFrame."
            )
        return Node(value, place)

    return build(source, name, 1)
