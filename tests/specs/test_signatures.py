"""`NAME.ARGUMENT` in a spec: what is accepted, and which runs it makes."""

import functools
import random
from typing import Literal

import numpy as np
import pytest

from edgero_dist import InputError
from edgero_dist.specs.relations import union
from edgero_dist.specs.spec import read_spec
from edgero_dist.specs.stored_study import from_json, to_json


def mine(
    instance,
    parameters,
    seed,
    passes=2,
    share: float = 1,
    depth: "int | None" = None,
    order: Literal["near", "far"] = "near",
    quick=False,
    note=None,
):
    return None


def cap(model, instance, most=3):
    return None


def other_rule(model, instance, most=3):
    return 1


def study_of(**sections):
    return read_spec({"methods": ["static", mine], **sections}).study


@pytest.mark.parametrize(
    ("name", "written", "values"),
    [
        ("passes", {"from": 1, "to": 3}, [1, 2, 3]),
        ("passes", {"from": 1, "to": 4, "count": 3}, [1, 3, 4]),
        ("passes", [2.0, 2.5, np.int64(3), None], [2, 2.5, 3, None]),
        ("share", {"from": 1, "to": 2, "count": 3}, [1.0, 1.5, 2.0]),
        ("depth", [None, {"from": 1, "to": 2}], [None, 1, 2]),
        ("order", ["near", "far"], ["near", "far"]),
        ("note", ["", "a", 2.0, 0.1 + 0.2, False], ["", "a", 2, 0.3, False]),
    ],
)
def test_the_signature_gives_values_their_type(name, written, values):
    (axis,) = study_of(grid={f"mine.{name}": written}).axes
    assert [(x, type(x)) for (x,) in axis.values] == [(x, type(x)) for x in values]


@pytest.mark.parametrize(
    ("name", "written", "message"),
    [
        ("mine.pases", 1, "takes passes, share, depth, order, quick, note. Did you mean 'passes'"),
        ("mine.seed", 1, "no keyword argument 'seed'"),
        ("mien.passes", 1, "Did you mean 'mine'"),
        ("static.passes", 1, "'static' is not an own method"),
        ("passes", 1, "Did you mean 'mine.passes'"),
        ("mine.passes", "many", "must be a number or null"),
        ("mine.passes", {"from": 0, "to": 1, "step": 0.5}, "annotate it as float"),
        ("mine.passes", {"from": 0.5, "to": 3}, "annotate it as float"),
        ("mine.depth", 1.5, "a whole number or null"),
        ("mine.share", [None], "it must be a number"),
        ("mine.share", float("nan"), "it must be a number"),
        ("mine.order", "Far", "'near' or 'far'"),
        ("mine.quick", "no", "true or false"),
        ("mine.quick", {"from": 0, "to": 1}, "has no range"),
        ("mine.note", [[1, 2]], "where one value belongs"),
    ],
)
def test_a_wrong_name_or_value_is_refused_at_its_place(name, written, message):
    with pytest.raises(InputError, match=message) as raised:
        study_of(grid={name: written})
    assert str(raised.value).startswith(f"spec['grid'][{name!r}]")


def test_required_free_and_unclear_arguments():
    def needy(instance, parameters, seed, size, huge=2**70, top=np.inf, **more):
        return None

    with pytest.raises(InputError, match=r"or set needy\.size"):
        read_spec({"methods": [needy]})
    study = read_spec({"methods": [needy], "base": {"needy.size": 1, "needy.any": "x"}}).study
    assert from_json(to_json(study)) == study
    assert not any(argument.has_default for argument in study.arguments.values())
    with pytest.raises(InputError, match="two functions are called cap"):
        study_of(grid={"constraints": [cap, functools.partial(cap, most=1)], "cap.most": [2]})
    with pytest.raises(InputError, match="would pass for an own metric"):
        read_spec({"methods": {"metric": mine}, "base": {"metric.passes": 1}})


def test_a_sample_is_whole_where_the_signature_is():
    ranges = {"mine.passes": [1, 3], "mine.share": [1, 3]}
    study = study_of(sample={"design": "lhs", "size": 12, "ranges": ranges})
    passes, shares = zip(*study.axes[0].values, strict=True)
    assert sorted(passes) == [1] * 4 + [2] * 4 + [3] * 4 and len(set(shares)) == 12
    assert study.run_counts.tolist() == [[1, 12]]


def test_an_argument_counts_in_the_id_unless_at_its_default_or_unused():
    plain = study_of().run_ids().tolist()
    assert study_of(base={"mine.passes": 2.0, "mine.share": 1}).run_ids().tolist() == plain
    static, own = study_of(base={"mine.passes": 3}).run_ids().tolist()
    assert static == plain[0] and own != plain[1]


@pytest.mark.parametrize("seed", range(25))
def test_every_distinct_run_is_planned_exactly_once(seed):
    rng = random.Random(seed)
    columns = {
        "mine.passes": [1, 2, 3],
        "cap.most": [3, 4, 5],
        "budget": [1, 2, 3],
        "forecast_error": [0.1, 0.2, 0.3],
        "constraints": [None, cap, other_rule],
    }
    spec = {"grid": {}, "zip": {}, "seeds": 2}
    for name, values in columns.items():
        if rng.random() < 0.5:
            spec["grid"][name] = rng.sample(values, 3)
        else:
            spec["zip"][name] = [*rng.sample(values, 3), *rng.choices(values, k=2)]
    if spec["grid"].keys() - {"constraints"}:
        names = sorted(spec["grid"].keys() - {"constraints"})
        spec["exclude"] = [{x: rng.choice(columns[x]) for x in rng.sample(names, len(names[:2]))}]
    study = study_of(**spec)

    def what_runs(run):
        unused = {"mine.passes"} if run.method != "mine" else set()
        unused |= set() if "<cap" in str(run.point.settings["constraints"]) else {"cap.most"}
        used = {name: value for name, value in run.point.settings.items() if name not in unused}
        return run.seed, run.method, *sorted(used.items())

    runs = list(study.runs())
    pairs = {(what_runs(run), run.run_id) for run in runs}
    assert len(pairs) == len(dict(pairs)) == len({run.run_id for run in runs}) == study.run_count
    assert study.run_ids().astype(str).tolist() == [run.run_id for run in runs]
    points = study.point_numbers()
    for method in study.methods:
        first = points[study.are_runs(points, 0 * points, method)]
        planned = study.ids_at(first, 0 * first, method).astype(str).tolist()
        assert sorted(planned) == sorted(
            {x.run_id for x in runs if (x.seed, x.method) == (0, method)}
        )


def test_folders_of_different_methods_unite_with_their_arguments():
    grid = {"budget": [1, 2]}
    ours = read_spec({"methods": ["static"], "grid": grid}).study
    own = read_spec({"methods": [mine], "grid": grid | {"mine.passes": [1, 3]}}).study
    for pair in ((ours, own), (own, ours)):
        assert set(union(*pair).run_ids()) == {*ours.run_ids(), *own.run_ids()}
