import json
import random
from dataclasses import replace
from itertools import islice, product

import pytest

from edgero_dist.errors import InputError
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.specs.stored_study import from_json, to_json
from edgero_dist.specs.study import Axis, Design, Study

DIGESTS = {"sites": {"a.csv": "1", "copy.csv": "1", "b.csv": "2"}}
POOL = {
    "sites": [None, "a.csv", "copy.csv", "b.csv"],
    "budget": [None, 0.0, 1.0, 100.0],
    "edge_nodes": [1, 5, 9],
    "cloud": [True, False],
    "test_error": [None, 0.5],
    "test_distribution": ["in_set", "normal"],
}


def random_study(rng):
    names = rng.sample(list(POOL), rng.randint(0, len(POOL)))
    base = {name: rng.choice(POOL[name]) for name in names[: rng.randint(0, 1)]}
    names, axes = names[len(base) :], []
    while names:
        together = tuple(names.pop() for _ in range(min(len(names), rng.randint(1, 2))))
        rows = [tuple(rng.choice(POOL[n]) for n in together) for _ in range(rng.randint(1, 4))]
        axes.append(Axis(together, tuple(rows)))
    rules = tuple(
        {
            name: tuple(rng.sample(POOL[name], rng.randint(1, 2)))
            for name in rng.sample(list(POOL), rng.randint(1, 3))
        }
        for _ in range(rng.randint(0, 3))
    )
    return Study("é", ("static", "adaptive"), (4, 1), base, tuple(axes), rules, None, DIGESTS)


def enumerate_points(study):
    """Every position, one by one, keeping the first of those that mean the same."""
    found = {}
    for position in product(*(range(len(axis.values)) for axis in study.axes)):
        settings = dict(study.base)
        for axis, index in zip(study.axes, position, strict=True):
            settings |= dict(zip(axis.names, axis.values[index], strict=True))
        full = {name: meaning(settings.get(name, DECLARATIONS[name].default)) for name in POOL}
        if not any(all(full[n] in map(meaning, rule[n]) for n in rule) for rule in study.exclude):
            found.setdefault(tuple(full.values()), (settings, position))
    return list(found.values())


def meaning(value):
    return DIGESTS["sites"].get(value, value)


def test_points_counts_and_ids_agree_with_enumeration():
    rng = random.Random(0)
    partly_excluded = 0
    for _ in range(400):
        study = random_study(rng)
        expected = enumerate_points(study)
        assert list(study.points()) == expected
        assert study.point_count == len(expected)
        runs = list(study.runs())
        assert study.run_ids().astype(str).tolist() == [run.run_id for run in runs]
        assert len({run.run_id for run in runs}) == len(runs) == study.run_count
        assert {run.run_id: run[1:] for run in runs} == {
            study.run_id(point[0], seed, method): (point, seed, method)
            for point, seed, method in product(expected, study.seeds, study.methods)
        }
        assert from_json(to_json(study)) == study
        partly_excluded += 0 < study.point_count < study.grid_size
    assert partly_excluded > 40


def grid(**values):
    axes = tuple(Axis((name,), tuple(zip(each))) for name, each in values.items())
    return Study("grid", ("static", "adaptive"), (0, 1), axes=axes)


def test_ids_in_bulk_know_where_the_budget_is_estimated_and_can_leave_out_a_parameter():
    digests = {"history": {"h.csv": "1"}, "demand": {"d.csv": "2"}, "methods": {"static": "3"}}
    files = {"history": [None, "h.csv"], "demand": ["d.csv", None]}
    study = replace(grid(**files, time_limit_s=[5.0]), digests=digests)
    assert study.run_ids().astype(str).tolist() == [run.run_id for run in study.runs()]
    plain = replace(grid(**files), digests=digests)
    assert list(study.run_ids(without="time_limit_s")) == list(plain.run_ids())


def test_a_vast_grid_is_counted_and_started_without_expanding_it():
    values = [float(n) for n in range(1000)]
    names = ("budget", "cloud_price", "drop_penalty", "demand_scale")
    axes = grid(**dict.fromkeys(names, values)).axes
    study = Study("vast", ("static",), (0,), {}, axes, ({"budget": (5.0,), "cloud_price": (1.0,)},))
    assert study.run_count == 1000**4 - 1000**2
    assert len({run.run_id for run in islice(study.runs(), 5000)}) == 5000


def test_a_design_survives_storage():
    axis = Axis(("budget",), ((1.5,), (2.5,), (1.5,)))
    design = Design("lhs", 3, {"budget": (1.0, 3.0)}, 7, 0, ("budget",))
    study = Study("s", ("static",), (0,), axes=(axis,), design=design, text="name: São")
    assert from_json(to_json(study)) == study
    assert study.settings_at([2]) == {"budget": 1.5}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2, "axes": "anything"}, "format 2.*Upgrade"),
        ({"base": {"from_the_future": 1}}, "from_the_future.*Upgrade"),
    ],
)
def test_a_newer_study_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        from_json(json.dumps(json.loads(to_json(grid())) | change))
