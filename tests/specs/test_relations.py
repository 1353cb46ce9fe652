import random
from collections import Counter
from dataclasses import replace

from edgero_dist.specs.relations import covers_points, share_no_point, union
from edgero_dist.specs.study import Axis, Study
from tests.specs.test_study import POOL, random_study


def ids(study):
    return {run.run_id for run in study.runs()}


def varied(study, chance):
    """Change one thing about a study, as a user would between two sweeps."""
    axes = list(study.axes)
    change = chance.choice(["seeds", "methods", "base", "exclude", *range(len(axes))])
    if isinstance(change, int):
        names, rows = axes[change].names, list(axes[change].values)
        rows = [*rows[chance.randint(0, 1) :], tuple(chance.choice(POOL[name]) for name in names)]
        axes[change] = Axis(names, tuple(rows))
        chance.shuffle(axes)
        return replace(study, axes=tuple(axes))
    new = {
        "seeds": tuple(chance.sample([1, 4, 7], 2)),
        "methods": tuple(chance.sample(["static", "adaptive", "affine"], 2)),
        "base": {**study.base, "min_sites": chance.choice([2, 3])},
        "exclude": study.exclude[1:],
    }
    return replace(study, **{change: new[change]})


def test_what_is_told_from_the_axes_holds_for_the_runs():
    chance, seen = random.Random(0), Counter()
    for _ in range(500):
        one = random_study(chance)
        other = varied(one, chance)
        other = chance.choice([other, other, varied(other, chance), random_study(chance)])
        ours, theirs = (ids(replace(s, seeds=(0,), methods=("static",))) for s in (one, other))
        if covers_points(one, other):
            seen["covers"] += 1
            assert theirs <= ours
        if share_no_point(one, other):
            seen["apart"] += 1
            assert ours.isdisjoint(theirs)
        if both := union(one, other):
            seen["widened"] += both not in (one, other)
            assert ids(both) == ids(one) | ids(other)
    assert min(seen[kind] for kind in ("covers", "apart", "widened")) > 40


def test_an_estimated_budget_is_not_the_default_one():
    estimated = Study("s", ("static",), (0,), {"history": "h"}, digests={"history": {"h": "1"}})
    given = replace(estimated, base={"history": "h", "uncertainty_budget": 10.0})
    assert not covers_points(estimated, given) and not covers_points(given, estimated)


def test_one_name_for_two_contents_has_no_union():
    one = Study("s", ("mine",), (0,), digests={"methods": {"mine": "1"}})
    assert union(one, replace(one, seeds=(1,), digests={"methods": {"mine": "2"}})) is None
