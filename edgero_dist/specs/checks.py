"""Finds a point of a study that could not run, without visiting every point.

Each check depends on a few parameters, so only their distinct combinations are tried. Where even
those are many, the checks' shape does the rest: they are bounds on numbers, on their order or on
their product, so a box of values passes when its corners do.
"""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import product
from operator import getitem
from typing import Any

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.building import check_inputs, checked_together
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.registry import OWN_METHOD, check_column, check_size, check_supported
from edgero_dist.parameters import COUPLED, Parameters, Settings, Value, make_parameters
from edgero_dist.solvers.solver_names import check_solver
from edgero_dist.specs.study import Study

_SMALL_BOX = 2_000

Box = dict[int, list[int]]
"""By axis, indices into `Study.distinct`. It stands for all their combinations."""


class PointError(InputError):
    """A fault of one point, with the swept values that bring it about."""

    def __init__(self, error: InputError, swept: Settings) -> None:
        super().__init__(str(error), error.parameter)
        self.swept = swept


def check_points(study: Study, sources: Sources) -> None:
    """Raise `PointError` if any point that is not excluded is invalid."""
    without_inputs = partial(_check_settings, study)
    for pair in COUPLED:
        Projection(study, pair).check_pair(without_inputs)
    refused = (name for traits in study.traits.values() for name in traits.refuses)
    for name in dict.fromkeys([*refused, "solver"]):
        Projection(study, [name]).check(without_inputs)
    Projection(study, checked_together(sources)).check(partial(check_point, study, sources))


def check_point(study: Study, sources: Sources, settings: Settings) -> None:
    """Raise `InputError` if one point is invalid under any of the study's methods and seeds."""
    parameters = _check_settings(study, settings)
    inputs = check_inputs(parameters, sources, study.seeds)
    for method in _built_in_methods(study):
        check_size(method, *inputs.size(parameters))
        if (prices := inputs.terms.stated_drop_prices) is not None and np.isfinite(prices).any():
            check_column(method, "drop_price", "demand")


def _check_settings(study: Study, settings: Settings) -> Parameters:
    parameters = make_parameters(settings)
    for method in _built_in_methods(study):
        check_supported(method, parameters)
    if parameters.solver != "highs":
        check_solver(parameters.solver)
    return parameters


def _built_in_methods(study: Study) -> list[str]:
    return [method for method, traits in study.traits.items() if traits != OWN_METHOD]


class Projection:
    """A study's points, told apart only by the values of some parameters."""

    def __init__(self, study: Study, names: Collection[str]) -> None:
        self._study = study
        self._names = [name for name in study.swept if name in names]
        self._columns = {
            number: {name: place for place, name in enumerate(axis.names) if name in names}
            for number, axis in enumerate(study.axes)
            if any(name in names for name in axis.names)
        }
        others = tuple(n for n in range(len(study.axes)) if n not in self._columns)
        self._kept = np.asarray(study.kept.any(axis=others))
        self._whole: Box = {number: self._candidates(number) for number in self._columns}

    def points(self) -> Iterator[Settings]:
        """Yield one point of the study for each distinct combination."""
        return self._points_in(self._whole)

    def ends(self) -> Iterator[Settings]:
        """Yield a point at the least and at the greatest number that a single parameter takes."""
        number, indices = self._kept_on_one_axis()
        (column,) = self._columns_at(number, indices)
        values = dict(zip(column, indices, strict=True))
        if numbers := [value for value in values if type(value) in (int, float)]:
            for value in sorted({min(numbers), max(numbers)}):
                yield self._completed({number: values[value]})

    def check_pair(self, check: Callable[[Settings], object]) -> None:
        """Check two numbers that are bounded in their order or in their product."""
        if len(self._names) < 2 or len(self._whole) > 1:
            self.check(check)
            return
        # Moving together, they may run along the bound, where no box's corners would pass.
        number, indices = self._kept_on_one_axis()
        first, second = map(np.array, self._columns_at(number, indices))
        for measure in (first - second, second - first, first * second):
            self._check_at(check, self._completed({number: indices[measure.argmax()]}))

    def check(self, check: Callable[[Settings], object]) -> None:
        boxes = [self._whole]
        while boxes:
            box = boxes.pop()
            if math.prod(map(len, box.values())) <= _SMALL_BOX:
                for settings in self._points_in(box):
                    self._check_at(check, settings)
            elif (example := next(self._points_in(box), None)) is not None:
                self._check_at(check, example)
                if not self._corners_pass(check, box, example):
                    boxes += self._halves(box)

    def _check_at(self, check: Callable[[Settings], object], settings: Settings) -> None:
        try:
            check(settings)
        except InputError as error:
            swept = self._study.swept
            # A real point may break another check than the one that it was chosen for.
            involved = {error.parameter}.union(*(p for p in COUPLED if error.parameter in p))
            names = [n for n in settings if n in swept and (n in self._names or n in involved)]
            raise PointError(error, {name: settings[name] for name in names}) from None

    def _values(self, number: int, index: int) -> tuple[Value, ...]:
        row = self._study.axes[number].values[self._study.distinct[number][index]]
        return tuple([row[place] for place in self._columns[number].values()])

    def _columns_at(self, number: int, indices: Sequence[int]) -> list[list[Any]]:
        positions = list(map(self._study.distinct[number].__getitem__, indices))
        return [self._study.axes[number].column(name, positions) for name in self._columns[number]]

    def _kept_on_one_axis(self) -> tuple[int, list[int]]:
        ((number, indices),) = self._whole.items()
        return number, np.flatnonzero(self._kept).tolist() if self._kept.size > 1 else indices

    def _candidates(self, number: int) -> list[int]:
        """Leave out repeats of the chosen parameters, unless rules tell those positions apart."""
        indices = list(range(len(self._study.distinct[number])))
        alone = len(self._columns[number]) == len(self._study.axes[number].names)
        if alone or self._study.kept.shape[number] > 1:
            return indices
        rows = zip(*self._columns_at(number, indices), strict=True)
        return sorted(dict(zip(rows, indices, strict=True)).values())

    def _points_in(self, box: Box) -> Iterator[Settings]:
        study, seen = self._study, set()
        cells = [box[n] if study.kept.shape[n] > 1 else [0] for n in box]
        kept = np.broadcast_to(self._kept[np.ix_(*cells)], [len(each) for each in box.values()])
        if not kept.any():
            return
        for indices, keep in zip(product(*box.values()), kept.flat, strict=True):
            if keep and (key := tuple(map(self._values, box, indices))) not in seen:
                seen.add(key)
                yield self._completed(dict(zip(box, indices, strict=True)))

    def _completed(self, chosen: dict[int, int]) -> Settings:
        """Choose values on the other axes that no rule excludes."""
        kept = self._study.kept
        cells = {number: min(index, kept.shape[number] - 1) for number, index in chosen.items()}
        rest = kept[tuple(cells.get(number, slice(None)) for number in range(kept.ndim))]
        found = iter(np.unravel_index(rest.argmax(), rest.shape))
        indices = [chosen[n] if n in chosen else int(next(found)) for n in range(kept.ndim)]
        return self._study.settings_at(list(map(getitem, self._study.distinct, indices)))

    def _corners_pass(
        self, check: Callable[[Settings], object], box: Box, example: Settings
    ) -> bool:
        extremes = []
        for number, indices in box.items():
            for values in map(set, self._columns_at(number, indices)):
                numbers = {value for value in values if type(value) in (int, float)}
                ends = {min(numbers), max(numbers)} if numbers else set()
                extremes.append((values - numbers) | ends)
        if math.prod(map(len, extremes)) >= math.prod(map(len, box.values())):
            return False
        try:
            for corner in product(*extremes):
                check({**example, **dict(zip(self._names, corner, strict=True))})
        except InputError:
            return False
        return True

    def _halves(self, box: Box) -> list[Box]:
        """Cut the longest side in order of value, so that a half's corners lie closer."""
        number = max(box, key=lambda each: len(box[each]))
        ordered = sorted(
            box[number],
            key=lambda index: [(value is None, value) for value in self._values(number, index)],
        )
        middle = len(ordered) // 2
        return [{**box, number: ordered[middle:]}, {**box, number: ordered[:middle]}]
