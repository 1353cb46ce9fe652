"""The `base`, `grid`, `zip` and `sample` of a spec: which values each parameter takes."""

import math
from collections.abc import Mapping
from dataclasses import replace

from edgero_dist.parameters import Settings, Value
from edgero_dist.specs.axis_values import MAX_AXIS_VALUES, Lookup, declared, read_value, read_values
from edgero_dist.specs.design import draw, read_design, row_count
from edgero_dist.specs.document import Node
from edgero_dist.specs.identity import FILE_PARAMETERS, Digests
from edgero_dist.specs.study import Axis, Design

MAX_POINTS = 100_000_000
MAX_RUNS = 1_000_000_000


class Space:
    """The parameters of a spec while it is read, with the place of each."""

    def __init__(self, sections: Mapping[str, Node], runs_per_point: int, lookup: Lookup) -> None:
        self.lookup = lookup
        self.base: dict[str, Value] = {}
        self.axes: list[Axis] = []
        self.design: Design | None = None
        self._places: dict[str, tuple[str, Node]] = {}
        self._sections = sections
        self._runs_per_point = runs_per_point

        for name, node in self._claim("base", "{access_points: 40}").items():
            self.base[name] = read_value(declared(name, node, lookup), node)
        for name, node in self._claim("grid", "{forecast_error: [0.1, 0.3]}").items():
            values = read_values(declared(name, node, lookup), node)
            self._make_room(len(values), node)
            self.axes.append(Axis((name,), tuple(zip(values))))
        if entries := self._claim("zip", "{edge_nodes: [5, 10], min_sites: [2, 3]}"):
            self._read_zip(entries)
        if (sample := sections.get("sample")) and sample.value is not None:
            self.design = read_design(sample, len(self.axes), lookup)
            self._note("sample", sample.value["ranges"].value)
            self._make_room(row_count(self.design), sample)
            self.axes.append(draw(self.design, lookup))

    def fix(self, fixed: Settings) -> None:
        """Give parameters one value each, whatever the spec says of them."""
        self.base.update(fixed)
        if self.design and fixed.keys() & self.design.ranges.keys():
            self.design = None
        axes = []
        for axis in self.axes:
            if not fixed.keys() & axis.names:
                axes.append(axis)
            elif left := tuple(name for name in axis.names if name not in fixed):
                axes.append(Axis(left, tuple(zip(*map(axis.column, left), strict=True))))
        self.axes = axes
        self.design = self.design and replace(self.design, axis=len(axes) - 1)
        self._places = {name: at for name, at in self._places.items() if name not in fixed}

    def values_of(self, name: str) -> list[Value]:
        """Return the different values that a parameter takes, as written."""
        swept = (list(dict.fromkeys(axis.column(name))) for axis in self.axes if name in axis.names)
        return next(swept, None) or [self.base.get(name, self.lookup(name).default)]

    def sets(self, name: str) -> bool:
        """Whether a parameter is anything but null at some point."""
        return self.values_of(name) != [None]

    def node_of(self, name: str | None, value: Value = None) -> Node | None:
        """Return where a parameter is set: at `value` itself, if that is in its list."""
        if name not in self._places:
            return None
        _, node = self._places[name]
        listed = (item for item in node.items() if item.value == value and value is not None)
        return next(listed, node) if isinstance(node.value, list) else node

    def drop_repeats(self, digests: Digests) -> list[str]:
        """Keep each value of `grid` and `zip` once, and say where there were repeats."""
        notes = []
        for number, axis in enumerate(self.axes):
            if self.design and number == self.design.axis:
                continue
            distinct = axis.first_positions(digests)
            if repeats := len(axis.values) - len(distinct):
                self.axes[number] = Axis(axis.names, tuple(axis.values[n] for n in distinct))
                files = FILE_PARAMETERS.intersection(axis.names)
                notes.append(
                    f"{self._places[axis.names[0]][1].place}: {repeats:,} of the "
                    f"{len(axis.values):,} values of {' and '.join(axis.names)} repeat an earlier "
                    f"one{' in contents' if files else ''}; each point runs once."
                )
        return notes

    def _claim(self, section: str, example: str) -> dict[str, Node]:
        if section not in self._sections:
            return {}
        entries = self._sections[section].entries(section, example)
        self._note(section, entries)
        return entries

    def _note(self, section: str, entries: Mapping[str, Node]) -> None:
        for name, node in entries.items():
            if name in self._places:
                other, first = self._places[name]
                raise node.error(
                    f"{name} is set under '{section}' and also under '{other}' ({first.place}); "
                    "keep one.",
                    name,
                )
            self._places[name] = section, node

    def _read_zip(self, entries: Mapping[str, Node]) -> None:
        columns: list[list[Value]] = []
        for name, node in entries.items():
            columns.append(read_values(declared(name, node, self.lookup), node))
            length = len(columns[0])
            if len(columns[-1]) != length:
                raise node.error(
                    f"Under zip, {name} has length {len(columns[-1]):,} and "
                    f"{next(iter(entries))} has length {length:,}; make them equal.",
                    name,
                )
            if length * len(entries) > MAX_AXIS_VALUES:
                raise node.error(
                    f"zip has {length * len(entries):,} values, above the limit of "
                    f"{MAX_AXIS_VALUES:,}; shorten it."
                )
        self._make_room(len(columns[0]), self._sections["zip"])
        self.axes.append(Axis(tuple(entries), tuple(zip(*columns, strict=True))))

    def _make_room(self, length: int, node: Node) -> None:
        points = length * math.prod(len(axis.values) for axis in self.axes)
        runs = points * self._runs_per_point
        for count, limit, noun in ((points, MAX_POINTS, "points"), (runs, MAX_RUNS, "runs")):
            if count > limit:
                raise node.error(
                    f"With this axis the spec reaches {count:,} {noun} before exclusions, above "
                    f"the limit of {limit:,}; use fewer values or seeds, or a 'sample'."
                )
