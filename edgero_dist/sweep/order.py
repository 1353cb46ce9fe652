"""The order of a study's runs: seed by seed, with those that can share a solve side by side.

Runs are made as records of an array, thousands at a time, so that each costs the driver little.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgero_dist.methods.registry import ignored_parameters
from edgero_dist.parameters import DECLARATIONS, Parameters
from edgero_dist.specs.study import Indices, Study
from edgero_dist.sweep.backlog import Backlog, State
from edgero_dist.sweep.messages import Batch, Pace

RUN = np.dtype(
    [
        ("point", np.int64),  # Its number in the study.
        ("seed", np.int64),
        ("solve", np.int64),  # Equal for neighbours that can share one solve, and rising.
        ("method", np.int32),  # Its place among the study's methods.
        ("state", np.int16),
        ("losses", np.int8),  # How often its worker has vanished under it.
        ("leads", np.bool_),  # Whether it is the first of its solve in its batch.
    ]
)
Runs = NDArray[Any]

_CASES_AT_ONCE = 16_384
_DEFAULTS = Parameters()


def ordered_runs(study: Study, backlog: Backlog) -> Iterator[Runs]:
    """Yield what is to do, lazily. Earlier failures come last, so they hold up nothing new."""
    order = _Order(study, backlog)
    yield from order.runs_in(State.NEW, State.UNPROVEN)
    yield from order.runs_in(State.FAILED)


def as_batch(study: Study, runs: Runs, number: int, pace: Pace) -> Batch:
    axes = [study.values_on(*axis) for axis in enumerate(study.indices_of(runs["point"]))]
    methods = np.array(study.methods, object)[runs["method"]].tolist()
    seeds, solves = runs["seed"].tolist(), runs["solve"].tolist()
    fixed = np.full(len(runs) if study.placements else 0, None)
    for place, method in enumerate(study.methods if study.placements else ()):
        own = runs["method"] == place
        fixed[own] = study.fixed_sites(runs["point"][own], runs["seed"][own], method)
    base = dict(study.base)
    return Batch(number, pace, base, study.swept, axes, seeds, methods, solves, fixed.tolist())


class _Order:
    """Walks through the cases, each a point with a seed, a block at a time.

    An axis is quick if some method ignores it. A block is the cases that differ only on quick
    axes. It runs method by method, with equal solves together.
    """

    def __init__(self, study: Study, backlog: Backlog) -> None:
        self._study, self._backlog = study, backlog
        self._base = _DEFAULTS.model_copy(update=study.base)
        votes = Counter(
            name
            for traits in study.traits.values()
            for name in ignored_parameters(traits, self._base)
        )
        support = [min((votes[name] for name in axis.names), default=0) for axis in study.axes]
        # The axes from the slowest to the quickest, which the most methods ignore.
        self._axes = sorted(range(len(study.axes)), key=support.__getitem__)
        self._quick = [number for number in self._axes if support[number]]
        self._block_size = math.prod(study.shape[number] for number in self._quick)
        self._solves = 0

    def runs_in(self, *states: State) -> Iterator[Runs]:
        seeds, grid_size = self._backlog.seeds_with(*states), self._study.grid_size
        end = len(seeds) * grid_size
        step = _CASES_AT_ONCE // self._block_size * self._block_size or _CASES_AT_ONCE
        for start in range(0, end, step):
            cases = np.arange(start, min(start + step, end))
            points = self._points_at(cases % grid_size)
            kept = np.broadcast_to(self._study.kept, self._study.shape).flat[points]
            cases, points = cases[kept], points[kept]
            yield self._runs_of(
                points, seeds[cases // grid_size], cases // self._block_size, states
            )

    def _points_at(self, positions: Indices) -> Indices:
        """Return the points that come at some positions when the quick axes vary fastest."""
        if not self._quick:
            return positions
        indices = np.unravel_index(positions, [self._study.shape[n] for n in self._axes])
        by_axis = [indices[self._axes.index(number)] for number in range(len(indices))]
        return np.ravel_multi_index(by_axis, self._study.shape)

    def _runs_of(
        self, points: Indices, seeds: Indices, blocks: Indices, states: tuple[State, ...]
    ) -> Runs:
        parts, keys = [], []
        for method, name in enumerate(self._study.methods):
            found = self._backlog.states(points, seeds, method)
            wanted = np.isin(found, states)
            wanted &= self._study.are_runs(points, self._backlog.seeds[seeds], name)
            runs = np.zeros(np.count_nonzero(wanted), RUN)
            runs["point"], runs["seed"] = points[wanted], self._backlog.seeds[seeds[wanted]]
            runs["method"], runs["state"] = method, found[wanted]
            parts.append(runs)
            solved = self._solved_points(runs["point"], name)
            keys.append(np.stack([solved, runs["method"], blocks[wanted]]))
        runs, key = np.concatenate(parts), np.hstack(keys)
        order = np.lexsort(key)
        runs = runs[order]
        runs["solve"] = self._solves + np.diff(key[:, order], prepend=-1).any(axis=0).cumsum()
        self._solves += len(runs)
        return runs

    def _solved_points(self, points: Indices, method: str) -> Indices:
        """Move each point to the start of every quick axis that the method ignores there."""
        if not self._quick:
            return points
        study, indices = self._study, np.array(self._study.indices_of(points))
        # What a method ignores can depend on a choice, such as that of a distribution.
        chosen = np.zeros_like(points)
        for number, axis in enumerate(study.axes):
            if any(map(_is_choice, axis.names)):
                chosen = chosen * study.shape[number] + indices[number]
        _, firsts, places = np.unique(chosen, return_index=True, return_inverse=True)
        ignored = [
            ignored_parameters(
                study.traits[method], _DEFAULTS.model_copy(update=study.settings_of(point))
            )
            for point in points[firsts]
        ]
        for number in self._quick:
            is_ignored = [names.issuperset(study.axes[number].names) for names in ignored]
            indices[number, np.array(is_ignored, np.bool_)[places]] = 0
        return np.ravel_multi_index(tuple(indices), study.shape)


def _is_choice(name: str) -> bool:
    declared = DECLARATIONS.get(name)
    return declared is not None and declared.kind is str and declared.group != "files"
