"""Scenario discovery: rules on the swept values that say where runs fail, judged on other runs."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from edgero_dist.analysis.conditions import runs_meeting
from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.analysis.rule_search import Bound, SweptSpace, find_boxes
from edgero_dist.analysis.run_layout import Factor, RunLayout
from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags
from edgero_dist.results.folder import Location
from edgero_dist.wording import counted

_HELD_OUT_EVERY = 3
_COLUMNS = {"method": str, "rule": str, "precision": float, "recall": float, "runs": int}


class JudgedRule(NamedTuple):
    method: str
    rule: str
    precision: float
    recall: float
    runs: int
    held_out: int
    box: list[Bound]
    """Empty if the rule takes in all of the method's runs."""

    @property
    def f1_score(self) -> float:
        return 2 * self.precision * self.recall / (self.precision + self.recall or 1)


def discover(out: Location, where: str | None = None, *, all_specs: bool = False) -> pd.DataFrame:
    """Find a few rules on the swept values that hold the runs which meet a condition.

    `where` is a pandas query on result columns, such as `"mean_cost > 5"`. By default it picks the
    runs with no plan, or with one that is not robust. Each row has a `method` and a `rule`, itself
    a query, that covers so many `runs` of that method. Its `precision` and `recall` are measured
    on runs that had no part in choosing it, of which it covers `held_out`. The best comes first.
    A method that has such runs and no rule for them is warned of.
    """
    found = Discovery.of(out, where, all_specs)
    for line in found.unexplained:
        warnings.warn(line, stacklevel=2)
    return found.table()


class Discovery:
    """`stored` and `hits` tell which runs have a result, and which of those meet the condition."""

    @classmethod
    def of(cls, folder: Location, where: str | None, all_specs: bool) -> "Discovery":
        return cls(Cube(folder, ["robust", "payment"] if where is None else [], all_specs), where)

    def __init__(self, cube: Cube, where: str | None = None) -> None:
        if not cube.layout.parameters:
            raise InputError(
                "This sweep has a single point, so there is no rule to find. "
                "Add a `grid` or a `sample` to its spec."
            )
        self.methods, self.where = cube.methods, where
        self.space = SweptSpace(_as_loaded(cube.layout))
        self.stored = (cube.status < RunState.MISSING) & cube.is_distinct
        if where is None:
            robust, is_unpaid = cube.values["robust"], np.isnan(cube.values["payment"])
            timed_out = (cube.status == RunState.TIME_LIMIT) & is_unpaid
            self.hits = self.stored & (cube.planless | timed_out | (robust == 0))
            self.undecided = self.stored & ~self.hits & np.isnan(robust)
        else:
            self.hits, self.undecided = runs_meeting(cube, where)
        self.rules: list[JudgedRule] = []
        self.unexplained: list[str] = []
        for index, method in enumerate(cube.methods):
            if (hits := self.hits[:, index]).any():
                self._explain(cube.layout, method, hits, self.stored[:, index])
        self.rules.sort(key=lambda rule: -rule.f1_score)

    @property
    def condition(self) -> str:
        """What the hits do, after "runs that"."""
        return (
            "have no plan, or one that is not robust"
            if self.where is None
            else f"meet {self.where}"
        )

    @property
    def boxed_rules(self) -> list[JudgedRule]:
        return [rule for rule in self.rules if rule.box]

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame(self.rules, columns=JudgedRule._fields).drop(columns="box")
        return table.astype(_COLUMNS | {"held_out": int})

    def _explain(self, layout: RunLayout, method: str, hits: Flags, stored: Flags) -> None:
        held_out = _held_out(layout, self.space.is_sampled, hits, stored)
        judged_hits, choosing = hits & held_out, stored & ~held_out
        boxes = []
        if judged_hits.any():
            if used := {x: y for x, y in self.space.parameters.items() if layout.moves(x, method)}:
                counts = (hits & choosing).sum(axis=1), choosing.sum(axis=1)
                boxes = find_boxes(SweptSpace(used), *counts)
            if not boxes and 2 * (hits & choosing).sum() > choosing.sum():
                boxes = [[]]
        before = len(self.rules)
        for box in boxes:
            within = self.space.within(box)
            if covered := int(held_out[within].sum()):
                rule = self.space.query(box) or f"method == {method!r}"
                right, runs = judged_hits[within].sum(), int(stored[within].sum())
                scores = right / covered, right / judged_hits.sum()
                self.rules.append(JudgedRule(method, rule, *scores, runs, covered, box))
        if len(self.rules) == before:
            self.unexplained.append(
                f"No rule was found for {method}, though {hits.sum():,} of its "
                f"{counted(int(stored.sum()), 'run')} {self.condition}. They are too few or too "
                "scattered; more points or seeds may show one."
            )


def _as_loaded(layout: RunLayout) -> dict[str, Factor]:
    """Make an argument null under the `constraints` that lack it, so that rules fit `load`."""
    parameters, study = dict(layout.parameters), layout.study
    if (rules := parameters.get("constraints")) is None:
        return parameters
    digests = study.digests.get("constraints", {})
    for name, factor in layout.parameters.items():
        if owner := name in study.arguments and study.arguments[name].constraints:
            calls = np.array(
                [bool(x) and digests.get(str(x), owner) == owner for (x,) in rules.levels]
            )
            levels = list(dict.fromkeys([*factor.levels, (None,)]))
            codes = np.where(calls[rules.codes], factor.codes, levels.index((None,)))
            parameters[name] = replace(factor, levels=levels, codes=codes)
    return parameters


def _held_out(layout: RunLayout, is_sampled: bool, hits: Flags, stored: Flags) -> Flags:
    """Set aside a third of the runs, with about a third of the hits.

    A grid's rules speak of its own points, so single runs are drawn. A sample's speak of the
    values between its points too, so whole blocks of points are, with all their seeds.
    """
    units = np.arange(hits.size).reshape(hits.shape)
    if is_sampled:
        units = np.broadcast_to(layout.blocks[:, None], hits.shape)
    hit_counts = np.bincount(units.ravel(), hits.ravel())
    order = np.random.default_rng(0).permutation(np.unique(units[stored]))
    order = order[np.argsort(-hit_counts[order], kind="stable")]
    return stored & np.isin(units, order[1::_HELD_OUT_EVERY])
