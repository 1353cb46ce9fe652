"""A study: the points, seeds and methods of one spec, as plain data that results keep."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import groupby, islice, product, repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS, Settings, Value
from edgero_dist.specs import identity

FORMAT_VERSION = 1
MORRIS_LEVELS = 4
_BLOCK = 4096

Rule = Mapping[str, Sequence[Value]]
"""An entry of `exclude`. It matches a point in which each name has one of the listed values."""


@dataclass(frozen=True)
class Axis:
    """Parameters that move together: one entry of `grid`, the `zip` or the `sample`."""

    names: tuple[str, ...]
    values: Sequence[tuple[Value, ...]]

    def first_positions(self, digests: identity.Digests) -> Sequence[int]:
        """Return the positions whose values, or files' contents, repeat no earlier ones."""
        rows = self.values
        if identity.FILE_PARAMETERS.intersection(self.names):
            rows = [tuple(map(identity.essence, self.names, row, repeat(digests))) for row in rows]
        if len(set(rows)) == len(rows):
            return range(len(rows))
        first: dict[tuple[Value, ...], int] = {}
        for position, row in enumerate(rows):
            first.setdefault(row, position)
        return tuple(first.values())


@dataclass(frozen=True)
class Design:
    """How SALib drew `axes[axis]`, whose values are in design order and may repeat.

    `sobol` has size × (D + 2) rows, without second-order terms; `morris` has size × (D + 1), on
    `MORRIS_LEVELS` levels; `lhs` has `size`. `ranges` is in the order of the axis's names.
    """

    kind: str
    size: int
    ranges: Mapping[str, tuple[float, float]]
    seed: int
    axis: int
    logarithmic: tuple[str, ...] = ()
    """The parameters drawn evenly in their logarithm."""


class Point(NamedTuple):
    settings: dict[str, Value]
    position: tuple[int, ...]
    """An index into each axis's values: the first, where an axis repeats them."""


class Run(NamedTuple):
    run_id: str
    point: Point
    seed: int
    method: str


@dataclass(frozen=True)
class Study:
    """Each parameter is in `base` or on one axis, with normalised values."""

    name: str
    methods: tuple[str, ...]
    seeds: Sequence[int]
    base: Settings = field(default_factory=dict)
    axes: tuple[Axis, ...] = ()
    exclude: tuple[Rule, ...] = ()
    design: Design | None = None
    digests: identity.Digests = field(default_factory=dict)
    text: str = ""
    """The spec as written."""

    @cached_property
    def distinct(self) -> tuple[Sequence[int], ...]:
        """For each axis, the positions that do not repeat an earlier one."""
        return tuple(axis.first_positions(self.digests) for axis in self.axes)

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        """Which of the `distinct` positions no rule excludes, with a dimension for each axis.

        An axis that no rule names has length 1, so this stays small however large the grid.
        """
        named = {name for rule in self.exclude for name in rule}
        shape = [
            len(positions) if named.intersection(axis.names) else 1
            for axis, positions in zip(self.axes, self.distinct, strict=True)
        ]
        kept = np.ones(shape, dtype=np.bool_)
        for rule in self.exclude:
            if (matched := self.matched_by(rule)) is not None:
                cells: dict[int, Any] = dict(zip(matched, np.ix_(*matched.values()), strict=True))
                kept[tuple(cells.get(number, slice(None)) for number in range(kept.ndim))] = False
        return kept

    @cached_property
    def point_count(self) -> int:
        return int(np.count_nonzero(self.kept)) * (self.grid_size // self.kept.size)

    @property
    def grid_size(self) -> int:
        """The number of distinct points before any is excluded."""
        return math.prod(map(len, self.distinct))

    @property
    def run_count(self) -> int:
        return self.point_count * len(self.seeds) * len(self.methods)

    def settings_at(self, position: Sequence[int]) -> dict[str, Value]:
        """Return the settings at any position, even a repeated or an excluded one."""
        settings = dict(self.base)
        for axis, index in zip(self.axes, position, strict=True):
            settings.update(zip(axis.names, axis.values[index], strict=True))
        return settings

    def run_id(self, settings: Settings, seed: int, method: str) -> str:
        return identity.run_id(settings, seed, method, self.digests)

    def input_digest(self, settings: Settings) -> str | None:
        return identity.input_digest(settings, self.digests)

    def points(self) -> Iterator[Point]:
        """Yield each distinct point that is not excluded; the last axis varies fastest."""
        return (point for point, _ in self._walk(range(len(self.axes))))

    def runs(self, fastest: Sequence[str] = ()) -> Iterator[Run]:
        """Yield each run once, ordered by point, then seed, then method.

        Axes made only of parameters in `fastest` vary faster than even the method, the one with
        the earliest name fastest of all. Runs that can share a solve then come together.
        """
        rank = {name: place for place, name in enumerate(fastest)}
        quick = [n for n, axis in enumerate(self.axes) if rank.keys() >= set(axis.names)]
        quick.sort(key=lambda number: -max(rank[name] for name in self.axes[number].names))
        slow = [number for number in range(len(self.axes)) if number not in quick]
        for block in self._blocks(slow, quick):
            for seed in self.seeds:
                for method in self.methods:
                    for point, text in block:
                        run_id = identity.hash_run(text, seed, method, self.digests)
                        yield Run(run_id, point, seed, method)

    def matched_by(self, rule: Rule) -> dict[int, NDArray[np.intp]] | None:
        """Return, by axis, the indices into `distinct` that a rule matches; None if no point."""
        matches: dict[int, Any] = {}
        for name, values in rule.items():
            wanted = {identity.essence(name, value, self.digests) for value in values}
            if name in self._ruled_columns:
                number, codes, column = self._ruled_columns[name]
                here = np.isin(column, [codes[value] for value in wanted if value in codes])
                matches[number] = matches.get(number, True) & here
            else:
                fixed = self.base.get(name, DECLARATIONS[name].default)
                if identity.essence(name, fixed, self.digests) not in wanted:
                    return None
        indices = {number: np.flatnonzero(here) for number, here in matches.items()}
        return indices if all(map(len, indices.values())) else None

    def to_json(self) -> str:
        stored = {name: getattr(self, name) for name in self.__dataclass_fields__}
        stored["seeds"] = list(self.seeds)
        stored["axes"] = [{"names": axis.names, "values": axis.values} for axis in self.axes]
        stored["design"] = self.design and asdict(self.design)
        return json.dumps({"format_version": FORMAT_VERSION, **stored}, allow_nan=False)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Study":
        stored = json.loads(text)
        if (version := stored["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"The stored study has format {version}, and this edgero reads up to "
                f"{FORMAT_VERSION}. Upgrade edgero."
            )
        return _restore(stored)

    @cached_property
    def _ruled_columns(self) -> dict[str, tuple[int, dict[Value, int], NDArray[np.intp]]]:
        """For each swept name in a rule: its axis, a code for each value, and its coded column."""
        named = {name for rule in self.exclude for name in rule}
        columns = {}
        for number, axis in enumerate(self.axes):
            for name in named.intersection(axis.names):
                codes: dict[Value, int] = {}
                place = axis.names.index(name)
                values = (axis.values[position][place] for position in self.distinct[number])
                column = [
                    codes.setdefault(identity.essence(name, value, self.digests), len(codes))
                    for value in values
                ]
                columns[name] = number, codes, np.array(column, dtype=np.intp)
        return columns

    def _blocks(self, slow: list[int], quick: list[int]) -> Iterator[list[tuple[Point, str]]]:
        """Group the points that differ only on the quick axes, in blocks of bounded size."""
        walk = self._walk(slow + quick)
        if not quick:
            yield from ([entry] for entry in walk)
            return
        for _, group in groupby(walk, lambda entry: [entry[0].position[n] for n in slow]):
            while block := list(islice(group, _BLOCK)):
                yield block

    def _walk(self, order: Sequence[int]) -> Iterator[tuple[Point, str]]:
        """Yield each point with its identity, rewriting only what changed since the last."""
        settings = self.settings_at([0] * len(self.axes))
        lines = {
            name: identity.setting_line(name, settings[name], self.digests)
            for name in sorted(settings)
        }
        position = [0] * len(self.axes)
        kept = np.broadcast_to(self.kept, [len(each) for each in self.distinct]).transpose(order)
        points = product(*(self.distinct[number] for number in order))
        for indices, keep in zip(points, kept.flat, strict=True):
            if not keep:
                continue
            for number, index in zip(order, indices, strict=False):
                if position[number] != index:
                    position[number] = index
                    axis = self.axes[number]
                    for name, value in zip(axis.names, axis.values[index], strict=False):
                        settings[name] = value
                        lines[name] = identity.setting_line(name, value, self.digests)
            point = Point(settings.copy(), tuple(position))
            yield point, identity.point_text(lines.values(), settings)


def _restore(stored: dict[str, Any]) -> Study:
    axes = tuple(
        Axis(tuple(axis["names"]), tuple(map(tuple, axis["values"]))) for axis in stored["axes"]
    )
    exclude = tuple({name: tuple(rule[name]) for name in rule} for rule in stored["exclude"])
    used = set(stored["base"]).union(*(axis.names for axis in axes), *exclude)
    if unknown := sorted(used - DECLARATIONS.keys()):
        raise InputError(
            f"The stored study sets {unknown[0]}, which this edgero does not know. Upgrade edgero."
        )
    if design := stored["design"]:
        ranges = {name: (low, high) for name, (low, high) in design["ranges"].items()}
        logarithmic = tuple(design["logarithmic"])
        design = Design(
            design["kind"], design["size"], ranges, design["seed"], design["axis"], logarithmic
        )
    return Study(
        name=stored["name"],
        methods=tuple(stored["methods"]),
        seeds=tuple(stored["seeds"]),
        base=stored["base"],
        axes=axes,
        exclude=exclude,
        design=design,
        digests=stored["digests"],
        text=stored["text"],
    )
