"""A study: the points, seeds and methods of one spec, as plain data that results keep."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress, product, repeat
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edgero_dist.methods.registry import Method, traits_of
from edgero_dist.own_code.arguments import Arguments
from edgero_dist.parameters import DECLARATIONS, Settings, Value, is_argument
from edgero_dist.specs import identity
from edgero_dist.specs.distinct_runs import first_of_equal_points

MORRIS_LEVELS = 4
_HASHED_AT_ONCE = 65_536

Indices = NDArray[np.intp]

Rule = Mapping[str, Sequence[Value]]
"""An entry of `exclude`. It matches a point in which each name has one of the listed values."""


@dataclass(frozen=True)
class Axis:
    """Parameters that move together: one entry of `grid`, the `zip` or the `sample`."""

    names: tuple[str, ...]
    values: Sequence[tuple[Value, ...]]

    def column(self, name: str, positions: Iterable[int] | None = None) -> list[Any]:
        """Return one parameter's values, at all positions or at some."""
        rows = self.values if positions is None else map(self.values.__getitem__, positions)
        return list(map(itemgetter(self.names.index(name)), rows))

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
    arguments: Arguments = field(default_factory=dict)
    """Those of all its own functions, whether it sets them or not."""
    placements: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    candidates: int = 0
    """These two belong to a `FixedStudy`: its placements, and how many were asked for."""

    @cached_property
    def traits(self) -> dict[str, Method]:
        return {method: traits_of(method, self.digests) for method in self.methods}

    @cached_property
    def distinct(self) -> tuple[Sequence[int], ...]:
        """For each axis, the positions that do not repeat an earlier one."""
        return tuple(axis.first_positions(self.digests) for axis in self.axes)

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        """Which of the `distinct` positions no rule excludes, with a dimension for each axis.

        An axis that no rule names has length 1, so this stays small however large the grid.
        """
        named = set().union(*self.exclude)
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
    def swept(self) -> list[str]:
        return [name for axis in self.axes for name in axis.names]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.distinct))

    @property
    def grid_size(self) -> int:
        """The number of distinct points before any is excluded."""
        return math.prod(self.shape)

    @property
    def run_count(self) -> int:
        return int(self.run_counts.sum())

    @cached_property
    def run_counts(self) -> NDArray[np.int64]:
        """The number of runs by seed and method."""
        points = np.array([self.points_run_by(method) for method in self.methods], np.int64)
        return np.broadcast_to(points, (len(self.seeds), len(points)))

    def points_run_by(self, method: str) -> int:
        """Count the points, taking as one those that differ in arguments which it does not use."""
        first = self._first_points[method]
        return int(np.count_nonzero(first)) * (self.grid_size // first.size)

    def are_runs(self, points: Indices, seeds: Indices, method: str) -> NDArray[np.bool_]:
        """Tell which pairs of a point's number and a seed are neither excluded nor repeats."""
        return np.broadcast_to(self._first_points[method], self.shape).flat[points]

    def fixed_sites(self, points: Indices, seeds: Indices, method: str) -> NDArray[np.object_]:
        """Return the placement that each of some runs must keep, or None."""
        return np.full(len(points), None)

    def coded(self, name: str) -> tuple[int, dict[Value, int], Indices]:
        """Return a swept name's axis, a code for each value, and the codes along `distinct`."""
        number = next(n for n, axis in enumerate(self.axes) if name in axis.names)
        values = self.axes[number].column(name, self.distinct[number])
        essences = map(identity.essence, repeat(name), values, repeat(self.digests))
        codes: dict[Value, int] = {}
        return number, codes, np.array([codes.setdefault(x, len(codes)) for x in essences], np.intp)

    def default_of(self, name: str) -> Value:
        declared = self.arguments.get(name) or DECLARATIONS.get(name)
        return declared.default if declared else None

    def settings_at(self, position: Sequence[int]) -> dict[str, Value]:
        """Return the settings at any position, even a repeated or an excluded one."""
        settings = dict(self.base)
        for axis, index in zip(self.axes, position, strict=True):
            settings.update(zip(axis.names, axis.values[index], strict=True))
        return settings

    def settings_of(self, point: int) -> dict[str, Value]:
        """Return the settings of the point with a number."""
        indices = zip(self.distinct, np.unravel_index(point, self.shape), strict=True)
        return self.settings_at([positions[int(index)] for positions, index in indices])

    def run_id(self, settings: Settings, seed: int, method: str) -> str:
        return identity.run_id(settings, seed, method, self.digests, self.arguments)

    def input_digest(self, settings: Settings) -> str | None:
        return identity.input_digest(settings, self.digests)

    def points(self) -> Iterator[Point]:
        """Yield each distinct point that is not excluded; the last axis varies fastest."""
        kept = np.broadcast_to(self.kept, self.shape)
        for position in compress(product(*self.distinct), kept.flat):
            yield Point(self.settings_at(position), position)

    def runs(self) -> Iterator[Run]:
        """Yield the run of each point, seed and method, in that order.

        A run comes again at each value of an argument that it does not use.
        """
        for point in self.points():
            for seed, method in product(self.seeds, self.methods):
                yield Run(self.run_id(point.settings, seed, method), point, seed, method)

    def point_numbers(self) -> Indices:
        """Return the points that are not excluded, each as its flat index into `shape`."""
        return np.flatnonzero(np.broadcast_to(self.kept, self.shape))

    def indices_of(self, points: Indices) -> tuple[Indices, ...]:
        """Turn the numbers of points into an index into `distinct` for each axis."""
        return np.unravel_index(points, self.shape) if self.axes else ()

    def values_on(self, axis: int, indices: Indices) -> list[tuple[Value, ...]]:
        return self._distinct_values[axis][indices].tolist()

    def run_ids(self, without: str | None = None) -> identity.Ids:
        """Return the ids of `runs`, in the same order and several times sooner."""
        points, seeds = self.point_numbers(), np.array(self.seeds)
        ids = np.empty((len(points) * len(seeds), len(self.methods)), identity.ID_TYPE)
        for start in range(0, len(ids), _HASHED_AT_ONCE):
            cases = np.arange(start, min(start + _HASHED_AT_ONCE, len(ids)))
            point, seed = np.divmod(cases, len(seeds))
            for place, method in enumerate(self.methods):
                ids[cases, place] = self.ids_at(points[point], seeds[seed], method, without)
        return ids.ravel()

    def ids_at(
        self, points: Indices, seeds: Indices, method: str, without: str | None = None
    ) -> identity.Ids:
        """Return one method's run ids at pairs of a point's number and a seed.

        The parameter `without` is taken to be at its default, so that runs which differ in
        nothing else get one id.
        """

        def line(name: str, value: Value) -> str:
            if (argument := self.arguments.get(name)) is None:
                return "" if name == without else identity.setting_line(name, value, self.digests)
            counts = identity.may_use(method, argument) and not argument.is_default(value)
            return identity.argument_line(name, value) if counts else ""

        def spread(texts: Iterable[str], places: Indices) -> Iterable[bytes]:
            return np.array([text.encode() for text in texts], object)[places].tolist()

        # Each line is written once for each value, and then repeated wherever that value is.
        lines: dict[str, Iterable[bytes]] = {
            name: repeat(line(name, value).encode()) for name, value in self.base.items()
        }
        file_choice = np.zeros_like(points)
        for number, indices in enumerate(self.indices_of(points)):
            used, places = np.unique(indices, return_inverse=True)
            names, rows = self.axes[number].names, self.values_on(number, used)
            for column, name in enumerate(names):
                lines[name] = spread((line(name, row[column]) for row in rows), places)
            if identity.FILE_PARAMETERS.intersection(names):
                file_choice = file_choice * len(used) + places
        _, firsts, places = np.unique(file_choice, return_index=True, return_inverse=True)
        choices = list(map(self.settings_of, points[firsts]))
        estimates = spread(map(identity.estimate_line, choices), places)
        rules = [identity.constraints_digest(each, self.digests) for each in choices]
        keywords = []
        for name in sorted(filter(is_argument, lines)):
            is_called = np.array([self.arguments[name].constraints in (None, x) for x in rules])
            keywords.append(map(bytes.__mul__, lines.pop(name), is_called[places].tolist()))
        used, places = np.unique(seeds, return_inverse=True)
        ends = spread((identity.run_text(seed, method, self.digests) for seed in used), places)
        columns = [*(lines[name] for name in sorted(lines)), estimates, ends, *keywords]
        return identity.hash_runs(map(b"".join, zip(*columns, strict=False)))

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
                fixed = self.base.get(name, self.default_of(name))
                if identity.essence(name, fixed, self.digests) not in wanted:
                    return None
        indices = {number: np.flatnonzero(here) for number, here in matches.items()}
        return indices if all(map(len, indices.values())) else None

    @cached_property
    def _first_points(self) -> dict[str, NDArray[np.bool_]]:
        return {method: first_of_equal_points(self, method) for method in self.methods}

    @cached_property
    def _distinct_values(self) -> list[NDArray[np.object_]]:
        return [
            np.fromiter(map(axis.values.__getitem__, positions), object, len(positions))
            for axis, positions in zip(self.axes, self.distinct, strict=True)
        ]

    @cached_property
    def _ruled_columns(self) -> dict[str, tuple[int, dict[Value, int], Indices]]:
        return {name: self.coded(name) for name in set(self.swept) & set().union(*self.exclude)}
