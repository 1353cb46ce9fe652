"""Find a few boxes of swept values that hold the runs of interest, the hits, and few others.

Each node of a classification tree is a box. The best ones have their bounds moved to where they
score most, and lose those that they can do without. The winner's runs are set aside, and a new
tree is grown on the rest.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from edgero_dist.analysis.run_layout import Factor, Indices, are_numbers
from edgero_dist.problem.arrays import Flags, Floats

_MOST_BOXES = 4
_LEAST_SHARE = 0.05
"""Of all hits, which a further box must add."""
_MOST_LEAVES = 32
_NODES_TRIED = 4
_BOUND_COST = 0.02
"""How much a bound must add to the score, which is at most 1, to be worth reading."""
_LUCKY_SHARE = 0.6
"""Of the score, which must remain when a bound goes that chance could explain."""
_ROUNDING_COST = 0.005


class Bound(NamedTuple):
    """`operator` is <= or >= for numbers, among which null is the greatest, and else == or !=."""

    name: str
    operator: str
    value: Any


class SweptSpace:
    """The parameters that vary, and which points a box of `Bound`s holds."""

    def __init__(self, parameters: dict[str, Factor]) -> None:
        self.parameters = parameters
        self.is_sampled = any(factor.design for factor in parameters.values())
        self.values = {name: [x for (x,) in factor.levels] for name, factor in parameters.items()}
        self.numbers = {
            name: np.array([math.inf if x is None else x for x in values], dtype=np.float64)
            for name, values in self.values.items()
            if are_numbers(values)
        }

    def levels_within(self, box: Sequence[Bound], name: str) -> Flags:
        within = np.ones(len(self.values[name]), dtype=np.bool_)
        for _, operator, value in (bound for bound in box if bound.name == name):
            if operator in ("<=", ">="):
                compare = np.less_equal if operator == "<=" else np.greater_equal
                within &= compare(self.numbers[name], math.inf if value is None else value)
            else:
                within &= np.array([x == value for x in self.values[name]]) == (operator == "==")
        return within

    def within(self, box: Sequence[Bound]) -> Flags:
        points = np.ones(len(next(iter(self.parameters.values())).codes), dtype=np.bool_)
        for name in {bound.name for bound in box}:
            points &= self.levels_within(box, name)[self.parameters[name].codes]
        return points

    def query(self, box: Sequence[Bound]) -> str:
        names = [name for name in self.parameters if any(x.name == name for x in box)]
        return " and ".join(self._clause(name, box) for name in names)

    def _clause(self, name: str, box: Sequence[Bound]) -> str:
        column = name if name.isidentifier() else f"`{name}`"
        within = self.levels_within(box, name)
        values = [x for x, is_in in zip(self.values[name], within, strict=True) if is_in]
        if values == [None]:
            return f"{column}.isna()"
        known = [x for x in values if x is not None]
        ends = {bound.operator: _literal(bound.value) for bound in box if bound.name == name}
        if name not in self.numbers:
            others = [x for x in self.values[name] if x not in values]
            if len(others) < len(values) and None not in others:
                return f"{column} not in {others!r}" if others[1:] else f"{column} != {others[0]!r}"
            text = f"{column} in {known!r}" if known[1:] else f"{column} == {known[0]!r}"
        elif len(ends) == 1:
            text = f"{column} {' '.join(*ends.items())}"
        elif ends[">="] == ends["<="]:
            text = f"{column} == {ends['<=']}"
        else:
            text = f"{ends['>=']} <= {column} <= {ends['<=']}"
        return f"({text} or {column}.isna())" if None in values else text


def find_boxes(space: SweptSpace, hits: Indices, runs: Indices) -> list[list[Bound]]:
    """`hits` and `runs` are counts by point."""
    boxes: list[list[Bound]] = []
    least, all_hits, all_runs = max(_LEAST_SHARE * hits.sum(), 1), hits, runs

    def adds_to(outer: Flags, inner: Flags) -> bool:
        """Whether a box lies partly outside a later one, or is clearly more precise."""
        wide, narrow = (all_hits[x].sum() / all_runs[x].sum() for x in (outer, inner))
        return bool((inner & ~outer).any() or narrow > wide + 0.15)

    for _ in range(_MOST_BOXES):
        if not least <= hits.sum() < runs.sum():
            break
        box = _BoxSearch(space, hits, runs).best()
        if not box or hits[within := space.within(box)].sum() < least:
            break
        boxes = [*(x for x in boxes if adds_to(within, space.within(x))), box]
        hits, runs = hits * ~within, runs * ~within
    return boxes


class _BoxSearch:
    def __init__(self, space: SweptSpace, hits: Indices, runs: Indices) -> None:
        self._space, self._hits, self._runs = space, hits, runs
        self._all_hits, self._all_runs = int(hits.sum()), int(runs.sum())
        self._bound_count = sum(2 * (len(values) - 1) for values in space.values.values())
        # A point's seeds mostly fail together, and say no more of its neighbours than one does.
        self._repeats = int(runs.max()) if space.is_sampled else 1

    def best(self) -> list[Bound] | None:
        nodes = sorted(self._nodes(), key=lambda node: -self._score(*node))
        boxes = [node[0] for node in nodes[:_NODES_TRIED]]
        boxes += islice((node[0] for node in nodes if self._is_credible(*node)), 1)
        for _ in range(2):
            boxes = [self._stripped(self._shifted(box)) for box in boxes]
        boxes = [box for box in boxes if box and self._is_credible(*self._counted(box))]
        return self._rounded(max(boxes, key=self._score_of)) if boxes else None

    def _nodes(self) -> Iterator[tuple[list[Bound], int, int]]:
        """Yield each node of a tree as a box, with its hits and its runs."""
        from sklearn.tree import DecisionTreeClassifier  # slow to import, and often not needed

        space, misses = self._space, self._runs - self._hits
        points = np.concatenate([np.flatnonzero(self._hits), np.flatnonzero(misses)])
        weights = np.concatenate([self._hits[self._hits > 0], misses[misses > 0]])
        is_hit = np.arange(len(points)) < np.count_nonzero(self._hits)
        # A number enters by its rank, and anything else as a flag for each of its values.
        features = [
            (name, level)
            for name, values in space.values.items()
            for level in ([None] if name in space.numbers else range(len(values)))
        ]
        table = np.empty((len(points), len(features)), dtype=np.float32)
        for column, (name, level) in zip(table.T, features, strict=True):
            codes = space.parameters[name].codes[points]
            column[:] = codes if level is None else codes == level
        grower = DecisionTreeClassifier(
            criterion="entropy", max_leaf_nodes=_MOST_LEAVES, random_state=0
        )
        tree = grower.fit(table, is_hit, weights).tree_

        waiting: list[tuple[int, dict[tuple[int, str], Bound]]] = [(0, {})]
        while waiting:
            node, bounds = waiting.pop()
            runs = tree.weighted_n_node_samples[node]
            yield list(bounds.values()), round(tree.value[node, 0, 1] * runs), round(runs)
            if (feature := tree.feature[node]) < 0:
                continue
            name, level = features[feature]
            values, rank = space.values[name], int(tree.threshold[node])
            if level is None:
                sides = Bound(name, "<=", values[rank]), Bound(name, ">=", values[rank + 1])
            else:
                sides = Bound(name, "!=", values[level]), Bound(name, "==", values[level])
            children = tree.children_left[node], tree.children_right[node]
            for child, side in zip(children, sides, strict=True):
                waiting.append((child, bounds | {(feature, side.operator): side}))

    def _counted(self, box: list[Bound]) -> tuple[list[Bound], int, int]:
        within = self._space.within(box)
        return box, int(self._hits @ within), int(self._runs @ within)

    def _score(self, box: list[Bound], hits: Any, runs: Any) -> Any:
        """The F-score with β = ½. Precision weighs more, since further boxes can add recall."""
        return 1.25 * hits / (0.25 * self._all_hits + runs) - _BOUND_COST * len(box)

    def _score_of(self, box: list[Bound]) -> float:
        return self._score(*self._counted(box))

    def _is_credible(self, box: list[Bound], hits: int, runs: int) -> bool:
        # A small grid cannot rule out chance, but a rule that fits all its points is true of them.
        is_exact = not self._space.is_sampled and hits == runs == self._all_hits
        return is_exact or self._is_beyond_chance(
            len(box), hits, runs, self._all_hits, self._all_runs
        )

    def _is_beyond_chance(self, bounds: int, *counts: int) -> bool:
        """Whether, of all the ways to set so many bounds, fewer than one would catch as many of
        the hits if they were strewn at random. The chance of each is Fisher's."""
        hits, runs, all_hits, all_runs = (round(count / self._repeats) for count in counts)
        if hits * all_runs <= runs * all_hits:
            return False
        inside = np.arange(hits, min(runs, all_hits) + 1)
        ways = _log_choices(all_hits, inside) + _log_choices(all_runs - all_hits, runs - inside)
        chance = np.logaddexp.reduce(ways) - _log_choices(all_runs, runs)
        return bool(chance + _log_choices(self._bound_count, bounds) < 0)

    def _shifted(self, box: list[Bound]) -> list[Bound]:
        """A tree sets each bound before it knows the later ones, so set each again."""
        for index, (name, operator, _) in enumerate(box):
            if name not in self._space.numbers:
                continue
            factor, values = self._space.parameters[name], self._space.values[name]
            within = self._space.within(box[:index] + box[index + 1 :])
            outwards = np.s_[:: 1 if operator == "<=" else -1]
            hits, runs = (
                np.bincount(factor.codes, counts * within, len(values))[outwards].cumsum()
                for counts in (self._hits, self._runs)
            )
            scores = self._score(box, hits, runs)
            best = np.flatnonzero(scores == scores.max())
            # Where no run decides, a sample's bound goes halfway, and a grid's claims nothing.
            value = values[outwards][best[len(best) // 2 if factor.design else 0]]
            box = [*box[:index], Bound(name, operator, value), *box[index + 1 :]]
        return box

    def _stripped(self, box: list[Bound]) -> list[Bound]:
        while box:
            _, hits, runs = counted = self._counted(box)
            score, as_good = self._score(*counted), []
            for gone in box:
                shorter = self._counted([bound for bound in box if bound is not gone])
                # Where hits and misses mingle, a bound can gain a little by luck alone.
                may_be_luck = hits < runs and not self._is_beyond_chance(
                    1, hits, runs, *shorter[1:]
                )
                if self._score(*shorter) >= score * (_LUCKY_SHARE if may_be_luck else 1):
                    as_good.append(shorter)
            if not as_good:
                break
            box = max(as_good, key=lambda each: self._score(*each))[0]
        return box

    def _rounded(self, box: list[Bound]) -> list[Bound]:
        """Give each bound on a sampled value the fewest digits that serve about as well."""
        for index, bound in enumerate(box):
            if self._space.parameters[bound.name].design and isinstance(bound.value, float):
                least = self._score_of(box) - _ROUNDING_COST
                rounded = (
                    bound._replace(value=float(f"{bound.value:.{n}g}")) for n in range(2, 18)
                )
                tries = ([*box[:index], each, *box[index + 1 :]] for each in rounded)
                box = next(each for each in tries if self._score_of(each) >= least)
        return box


def _log_choices(count: int, chosen: Any) -> Floats:
    return gammaln(count + 1) - gammaln(chosen + 1) - gammaln(count - chosen + 1)


def _literal(value: Any) -> str:
    return repr(value).removesuffix(".0")
