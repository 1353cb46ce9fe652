"""The runs that a folder should hold, arranged by point, method and seed.

Rows find their position by run id. Their stored parameter columns will not do: those can hold a
value that was resolved during the run, or a file's earlier name.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgero_dist.analysis.formatting import setting, shown
from edgero_dist.errors import InputError
from edgero_dist.own_code.versions import version_of
from edgero_dist.parameters import DECLARATIONS, Settings, Value, estimates_budget, is_argument
from edgero_dist.specs.identity import FILE_PARAMETERS, argument_line, code_digest, may_use, run_id
from edgero_dist.specs.relations import edited_in
from edgero_dist.specs.study import Design, Study

MAX_RUNS = 20_000_000

Indices = NDArray[np.intp]
Level = tuple[Value, ...]


@dataclass(frozen=True)
class Factor:
    """Parameters that move together, their distinct values, and the level of each point."""

    names: tuple[str, ...]
    levels: Sequence[Level]
    codes: Indices
    design: Design | None = None

    @property
    def name(self) -> str:
        return " + ".join(self.names)

    @property
    def digits(self) -> int:
        return 4 if self.design else 12

    def label(self, level: int, digits: int = 12) -> str:
        return ", ".join(shown(value, digits) for value in self.levels[level])

    def setting(self, level: int) -> str:
        return setting(self.names, self.levels[level], self.digits)

    def by_level(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn a full grid's points × seeds into levels × the other factors' settings × seeds."""
        ordered = values[self.codes.argsort(kind="stable")]
        return ordered.reshape(len(np.unique(self.codes)), -1, values.shape[1])

    def parameter(self, name: str, design: Design | None) -> "Factor":
        """Take one parameter apart. Numbers rise from level to level, and null comes last."""
        values: list[Any] = [level[self.names.index(name)] for level in self.levels]
        distinct = list(dict.fromkeys(values))
        if are_numbers(distinct):
            distinct.sort(key=lambda value: math.inf if value is None else value)
        ranks = {value: rank for rank, value in enumerate(distinct)}
        codes = np.array([ranks[value] for value in values])[self.codes]
        return Factor((name,), [(value,) for value in distinct], codes, design)


def are_numbers(values: Iterable[Value]) -> bool:
    """Null counts as one: it mostly stands for no limit."""
    return not any(isinstance(value, str | bool) for value in values)


class RunLayout:
    """The union of some studies, of which the last is the latest."""

    def __init__(self, studies: Sequence[Study]) -> None:
        self.studies = studies
        self.study = studies[-1]
        self._methods_of = _method_labels(studies)
        self.traits = {
            label: study.traits[method]
            for study, labels in zip(studies[::-1], self._methods_of[::-1], strict=True)
            for method, label in zip(study.methods, labels, strict=True)
        }
        self.methods = tuple(self.traits)
        self.seeds = tuple(dict.fromkeys(seed for each in studies for seed in each.seeds))
        self._check_size(max(each.point_count for each in studies))
        self.factors = _axes_as_factors(self.study)
        self.point_count = self.study.point_count
        self._points_of: list[Indices] = [np.arange(self.point_count)]
        if len(studies) > 1:
            self._merge_earlier_points()
        self.shape = (self.point_count, len(self.methods), len(self.seeds))

    @cached_property
    def varying(self) -> list[Factor]:
        return [factor for factor in self.factors if np.ptp(factor.codes)]

    @cached_property
    def parameters(self) -> dict[str, Factor]:
        """Each parameter that varies, as a factor of its own."""
        designs = {
            x: each.design for each in self.studies if each.design for x in each.design.ranges
        }
        apart = (x.parameter(name, designs.get(name)) for x in self.varying for name in x.names)
        return {factor.name: factor for factor in apart if np.ptp(factor.codes)}

    @cached_property
    def sampled(self) -> Factor | None:
        return next((factor for factor in self.factors if factor.design), None)

    @cached_property
    def blocks(self) -> Indices:
        """Number the points. Those of one Sobol block or Morris path are not independent, and
        share a number."""
        if not (self.sampled and (design := self.sampled.design)):
            return np.arange(self.point_count)
        size = len(self.study.axes[design.axis].values) // design.size
        return np.array(self.study.distinct[design.axis])[self.sampled.codes] // size

    def describe(self, point: int, without: Iterable[Factor] = ()) -> str:
        """Say where a point lies on the factors that vary."""
        skipped = [factor.names for factor in without]
        held = [factor for factor in self.varying if factor.names not in skipped]
        return ", ".join(factor.setting(factor.codes[point]) for factor in held)

    def through(self, point: int, free: Iterable[Factor]) -> Indices:
        """Return the points that differ from one only on the `free` factors."""
        skipped = [factor.names for factor in free]
        same = np.ones(self.point_count, dtype=np.bool_)
        for factor in self.varying:
            if factor.names not in skipped:
                same &= factor.codes == factor.codes[point]
        return np.flatnonzero(same)

    def index(self) -> tuple[NDArray[np.bytes_], Indices]:
        """Return every run's id, sorted, and its flat position in an array of `shape`.

        A run has several positions, in order, if it does not use an argument that is swept.
        """
        seed_index = {seed: index for index, seed in enumerate(self.seeds)}
        slots = []
        for study, points, labels in zip(
            self.studies, self._points_of, self._methods_of, strict=True
        ):
            seeds = np.array([seed_index[seed] for seed in study.seeds])
            methods = np.array([self.methods.index(label) for label in labels])
            cells = (points[:, None, None], methods, seeds[:, None])
            slots.append(np.ravel_multi_index(cells, self.shape).ravel())
        indices = np.concatenate(slots)
        ids = np.concatenate([study.run_ids() for study in self.studies])
        if len(self.studies) > 1:  # Their runs may overlap.
            indices, firsts = np.unique(indices, return_index=True)
            ids = ids[firsts]
        order = ids.argsort(kind="stable")
        return ids[order], indices[order]

    def moves(self, name: str, method: str) -> bool:
        """Whether a parameter can bear on one of `methods`: any but an argument that it lacks."""
        own = [each.arguments[name] for each in self.studies if name in each.arguments]
        return not own or may_use(method.partition(" ")[0], own[-1])

    def default_of(self, name: str, study: Study | None = None) -> Value:
        """An argument's is that of the `study`'s own function, or else of the latest version."""
        studies = [study or self.study, *self.studies[::-1]]
        return next((x for x in studies if name in x.arguments), self.study).default_of(name)

    def _merge_earlier_points(self) -> None:
        numbers: dict[str, int] = {}
        origins: list[tuple[Study, Sequence[int]]] = []
        self._points_of = []
        arguments = self._arguments_set()
        for study in self.studies[::-1]:
            indices, defaults = [], {name: self.default_of(name, study) for name in arguments}
            for point in study.points():
                own = (argument_line(x, point.settings.get(x, defaults[x])) for x in arguments)
                key = run_id(point.settings, 0, "", study.digests) + "".join(own)
                if key not in numbers:
                    numbers[key] = len(origins)
                    origins.append((study, point.position))
                indices.append(numbers[key])
            self._points_of.insert(0, np.array(indices, dtype=np.intp))
            self._check_size(len(origins))
        if len(origins) > self.point_count:
            self.point_count = len(origins)
            self.factors = _factors_between(self, origins)

    def _arguments_set(self) -> list[str]:
        return sorted(
            {x for each in self.studies for x in (*each.base, *each.swept) if is_argument(x)}
        )

    def _check_size(self, points: int) -> None:
        if (runs := points * len(self.methods) * len(self.seeds)) > MAX_RUNS:
            raise InputError(
                f"The sweep spans {runs:,} runs, and analysis holds at most {MAX_RUNS:,} in "
                "memory. Query the folder with DuckDB or Polars instead (see docs/results.md)."
            )


def _method_labels(studies: Sequence[Study]) -> list[list[str]]:
    """Name each study's methods, and tell apart the versions of an edited one."""
    edited = edited_in(studies, "methods")
    return [
        [
            f"{name} ({version_of(digest)})"
            if name in edited and (digest := code_digest(name, study.digests))
            else name
            for name in study.methods
        ]
        for study in studies
    ]


def _axes_as_factors(study: Study) -> list[Factor]:
    if not study.axes:
        return []
    codes = np.nonzero(np.broadcast_to(study.kept, [len(each) for each in study.distinct]))
    return [
        Factor(
            axis.names,
            [axis.values[position] for position in study.distinct[number]],
            codes[number],
            study.design if study.design and study.design.axis == number else None,
        )
        for number, axis in enumerate(study.axes)
    ]


def _factors_between(
    layout: RunLayout, origins: Sequence[tuple[Study, Sequence[int]]]
) -> list[Factor]:
    """Find what varies among the points of several studies. What moves in step is one factor."""
    studies = layout.studies
    named = {name for study in studies for name in study.settings_at([0] * len(study.axes))}
    names = [name for name in DECLARATIONS if name in named or name == "uncertainty_budget"]
    names += sorted(filter(is_argument, named))
    file_labels = {name: _file_labels(studies, name) for name in FILE_PARAMETERS & named}

    def value_of(name: str, study: Study, settings: Settings) -> Value:
        value = settings[name] if name in settings else layout.default_of(name, study)
        if name in file_labels and isinstance(value, str):
            return file_labels[name][study.digests[name][value]]
        return "estimated" if name == "uncertainty_budget" and estimates_budget(settings) else value

    seen: dict[str, dict[Value, int]] = {name: {} for name in names}
    codes = np.empty((len(names), len(origins)), dtype=np.intp)
    for point, (study, position) in enumerate(origins):
        settings = study.settings_at(position)
        codes[:, point] = [
            seen[name].setdefault(value_of(name, study, settings), len(seen[name]))
            for name in names
        ]
    in_step: dict[bytes, list[str]] = {}
    for name, column in zip(names, codes, strict=True):
        if len(seen[name]) > 1:
            in_step.setdefault(column.tobytes(), []).append(name)
    return [
        Factor(
            tuple(group),
            list(zip(*(seen[name] for name in group), strict=True)),
            codes[names.index(group[0])],
        )
        for group in in_step.values()
    ]


def _file_labels(studies: Sequence[Study], parameter: str) -> dict[str, str]:
    """Name each content by its latest file name, and tell apart the versions of an edited file."""
    written = {
        digest: name for each in studies for name, digest in each.digests.get(parameter, {}).items()
    }
    names = list(written.values())
    return {
        digest: f"{name} ({version_of(digest)})" if names.count(name) > 1 else name
        for digest, name in written.items()
    }
