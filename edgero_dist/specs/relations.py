"""How the points of two studies relate, judged from their axes, so that nothing is expanded."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product, repeat
from typing import Any

import numpy as np

from edgero_dist.parameters import DECLARATIONS, Value, is_argument
from edgero_dist.problem.arrays import Floats
from edgero_dist.specs import identity
from edgero_dist.specs.study import Axis, Study

_ROUNDING = 2e-13
"""A little more than the relative error that reading a spec takes out of a number."""


def values_of(study: Study, name: str) -> set[Value]:
    """Return the values of a parameter, with a file standing as the digest of its contents."""
    return {value for (value,) in _combinations(study, [name])}


def differences(one: Study, other: Study) -> list[str]:
    """Name the parts in which two studies differ."""
    parts = {
        "seeds": set(one.seeds) != set(other.seeds),
        "methods": not len(one.methods) == len(other.methods) == len(shared_methods(one, other)),
        **{name: values_of(one, name) != values_of(other, name) for name in _named(one, other)},
        "exclude": one.exclude != other.exclude,
    }
    return [name for name, differs in parts.items() if differs]


def shared_methods(one: Study, other: Study) -> tuple[str, ...]:
    """Name the methods of both. A user's method that was edited in between is not one."""
    return tuple(
        method
        for method in one.methods
        if method in other.methods
        and identity.code_digest(method, one.digests) == identity.code_digest(method, other.digests)
    )


def edited_in(studies: Sequence[Study], parameter: str) -> set[str]:
    """Name the files, or under `methods` the methods, that have several versions."""
    versions = {each for study in studies for each in study.digests.get(parameter, {}).items()}
    if parameter == "methods":  # A name can be built in for one study, and the user's in another.
        versions |= {
            (name, identity.code_digest(name, study.digests) or "")
            for study in studies
            for name in study.methods
        }
    return {name for name, count in Counter(name for name, _ in versions).items() if count > 1}


def share_no_point(one: Study, other: Study, apart_from: str | None = None) -> bool:
    """Whether some parameter has no value in common. False only means that they may share some."""
    # Methods that do not use an argument share their runs whatever its values.
    names = (name for name in _named(one, other) if name != apart_from and not is_argument(name))
    return any(values_of(one, name).isdisjoint(values_of(other, name)) for name in names)


def covers_points(whole: Study, part: Study) -> bool:
    """Whether every point of `part` is surely one of `whole`. False may also mean "not known"."""
    if whole.placements != part.placements or any(x not in part.exclude for x in whole.exclude):
        return False
    for name in identity.FILE_PARAMETERS.intersection(n for rule in whole.exclude for n in rule):
        if whole.digests.get(name) != part.digests.get(name):
            return False
    # With a history, leaving Γ unset is another point than setting it to its default.
    sets_budget = {"uncertainty_budget" in _named(study) for study in (whole, part)}
    if len(sets_budget) > 1 and values_of(part, "history") != {None}:
        return False
    fixed = [(name,) for name in _named(whole, part) if name not in whole.swept]
    for names in (*fixed, *(axis.names for axis in whole.axes)):
        allowed = _combinations(whole, names)
        factors = _factors(part, names)
        if math.prod(len(rows) for _, rows in factors) > len(allowed):
            return False
        if not _combinations(part, names) <= allowed:
            return False
    return True


def union(one: Study, other: Study) -> Study | None:
    """Return the study whose runs are just those of the two, if there plainly is one.

    That is so if one holds the other, or if they differ only in their seeds, only in their
    methods, or only in the values of one axis.
    """
    for whole, part in ((one, other), (other, one)):
        if _covers_runs(whole, part):
            return whole
    if edited_in([one, other], "methods"):
        return None
    digests = {name: dict(files) for name, files in one.digests.items()}
    for name, files in other.digests.items():
        for value, digest in files.items():
            if digests.setdefault(name, {}).setdefault(value, digest) != digest:
                return None  # One name stands for two contents.
    text = f"# Merged from two specs.\n{one.text.rstrip()}\n---\n{other.text}"
    arguments = {**one.arguments, **other.arguments}
    first, second = (
        replace(each, digests=digests, text=text, arguments=arguments) for each in (one, other)
    )
    methods = _joined(one.methods, other.methods)
    widenings = [
        [replace(each, seeds=_joined(one.seeds, other.seeds)) for each in (first, second)],
        [_with_methods(first, methods, second), _with_methods(second, methods, first)],
    ]
    for axis, theirs in product(one.axes, other.axes):
        if axis.names == theirs.names and not (one.design or other.design):
            wide = Axis(axis.names, _joined(axis.values, theirs.values))
            widenings.append([_with_axis(each, wide) for each in (first, second)])
    for widened, twin in widenings:
        if _covers_runs(widened, twin) and _covers_runs(twin, widened):
            return widened
    return None


def with_stored_rounding(study: Study, stored: Sequence[Study]) -> Study:
    """Give each number the form that it has in stored studies, the latest of them deciding.

    A spec's 0.30000000000000004 is read as 0.3. Release 0.1 read it as it stood, and a folder
    that holds runs at that value must not solve them again.
    """
    forms: dict[tuple[str, Value], Value] = {}
    numbers = _written_numbers(study)
    for each in stored:
        for name, theirs in _written_numbers(each).items():
            if (ours := numbers.get(name)) is not None:
                # The midpoints between stored numbers tell which of them is the nearest.
                nearest = theirs[np.searchsorted((theirs[1:] + theirs[:-1]) / 2, ours)]
                nearest = np.where(np.isin(ours, theirs), ours, nearest)
                close = np.isclose(nearest, ours, rtol=_ROUNDING, atol=0)
                keys = zip(repeat(name), ours[close].tolist())
                forms.update(zip(keys, nearest[close].tolist(), strict=True))
    if not (forms := {key: value for key, value in forms.items() if value != key[1]}):
        return study

    def restored(names: Iterable[str], values: Iterable[Value]) -> tuple[Value, ...]:
        return tuple(forms.get(key, key[1]) for key in zip(names, values, strict=False))

    def on(axis: Axis) -> Axis:
        return Axis(axis.names, tuple(restored(axis.names, row) for row in axis.values))

    written = _written_axes(study)
    axes = tuple(on(axis) if axis in written else axis for axis in study.axes)
    base = dict(zip(study.base, restored(study.base, study.base.values()), strict=True))
    rules = ({name: restored(repeat(name), rule[name]) for name in rule} for rule in study.exclude)
    return replace(study, base=base, axes=axes, exclude=tuple(rules))


def _written_numbers(study: Study) -> dict[str, Floats]:
    """Return each real parameter's numbers, in order."""
    columns = {name: [value] for name, value in study.base.items()}
    columns |= {name: axis.column(name) for axis in _written_axes(study) for name in axis.names}
    numbers = {name: [v for v in columns[name] if isinstance(v, float)] for name in columns}
    return {name: np.unique(values) for name, values in numbers.items() if values}


def _written_axes(study: Study) -> list[Axis]:
    """Leave out the axis of a `sample`, whose numbers are never rounded."""
    return [axis for n, axis in enumerate(study.axes) if not study.design or n != study.design.axis]


def _covers_runs(whole: Study, part: Study) -> bool:
    return (
        set(part.seeds) <= set(whole.seeds)
        and shared_methods(part, whole) == part.methods
        and covers_points(whole, part)
    )


def _joined(first: Iterable, second: Iterable) -> tuple:
    return tuple(dict.fromkeys([*first, *second]))


def _with_methods(study: Study, methods: tuple[str, ...], donor: Study) -> Study:
    """Add methods, with the values that the `donor` gives to their arguments."""

    def is_new(name: str) -> bool:
        owner = name.partition(".")[0]
        return is_argument(name) and owner in donor.methods and owner not in study.methods

    base = {name: value for name, value in donor.base.items() if is_new(name)}
    axes = [axis for axis in _written_axes(donor) if axis.names and all(map(is_new, axis.names))]
    return replace(study, methods=methods, base={**study.base, **base}, axes=(*study.axes, *axes))


def _with_axis(study: Study, new: Axis) -> Study:
    return replace(study, axes=tuple(new if old.names == new.names else old for old in study.axes))


def _named(*studies: Study) -> list[str]:
    named = {name for study in studies for name in study.settings_at([0] * len(study.axes))}
    return [name for name in DECLARATIONS if name in named] + sorted(filter(is_argument, named))


def _unset(name: str) -> Any:
    """An argument's default may differ between two versions of its function."""
    return ... if is_argument(name) else DECLARATIONS[name].default


def _factors(study: Study, names: Sequence[str]) -> list[tuple[list[str], set[tuple[Value, ...]]]]:
    """Part some parameters into groups that vary independently, each with its rows of values."""
    fixed = tuple(name for name in names if name not in study.swept)
    constant = Axis(fixed, [tuple(study.base.get(n, _unset(n)) for n in fixed)])
    factors = []
    for axis in (constant, *study.axes):
        if wanted := [name for name in axis.names if name in names]:
            columns = []
            for name in wanted:
                column = axis.column(name)
                if name in identity.FILE_PARAMETERS:
                    column = [identity.essence(name, value, study.digests) for value in column]
                elif argument := study.arguments.get(name):
                    column = [_unset(name) if argument.is_default(x) else x for x in column]
                columns.append(column)
            factors.append((wanted, set(zip(*columns, strict=True))))
    return factors


def _combinations(study: Study, names: Sequence[str]) -> set[tuple[Value, ...]]:
    """Return the values that some parameters take together, before any point is excluded."""
    factors = _factors(study, names)
    found = [name for group, _ in factors for name in group]
    if len(factors) == 1 and found == list(names):
        return factors[0][1]
    places = [found.index(name) for name in names]
    joined = (sum(parts, ()) for parts in product(*(rows for _, rows in factors)))
    return {tuple(row[place] for place in places) for row in joined}
