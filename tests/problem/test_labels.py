"""Values with labels are matched by name, wherever they are taken in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import edgero_dist
from edgero_dist import InputError, Plan, build_model
from edgero_dist.problem.plan_check import check_plan
from tests.instances import TERMS, generated, random_terms

BASE = generated(access_points=3, edge_nodes=3)
POINTS, SITES = BASE.access_point_names, BASE.site_names
VCPUS = pd.Series([1.0, 0.0, 0.5], SITES)
DEMAND = pd.Series([1, 2, 3], POINTS)
TURNED = [1, 2, 0]


def turned(labelled):
    return labelled.iloc[TURNED]


@pytest.mark.parametrize(
    "plan",
    [
        Plan(turned(VCPUS > 0), turned(VCPUS)),
        Plan((VCPUS > 0)[::-1], turned(VCPUS).to_dict()),
        Plan([1, 0, 1], turned(VCPUS)),
        Plan(pd.Series([1, 0, 1]), pd.Series([1, 0, 0.5])),
        replace(Plan(turned(VCPUS > 0), turned(VCPUS), 9), cloud_vcpus=0),
        replace(Plan(turned(VCPUS > 0), turned(VCPUS * 2)), vcpus=VCPUS[::-1]),
    ],
)
def test_a_plan_is_matched_by_name(plan):
    plain = Plan([1, 0, 1], [1, 0, 0.5])
    for matched in (check_plan(BASE, plan), replace(BASE, given_plan=plan).given_plan):
        assert (matched.placed.tolist(), matched.vcpus.tolist()) == ([1, 0, 1], [1, 0, 0.5])
    assert plan.payment(BASE) == plain.payment(BASE)
    assert plan.node_requests(BASE).tolist() == plain.node_requests(BASE).tolist()


def test_a_methods_labelled_plan_is_stored_and_routed_by_name():
    def sorted_by_size(instance, parameters, seed):
        vcpus = pd.Series([1.0, 0.0, 0.5], instance.site_names).sort_values()
        return Plan(vcpus > 0, vcpus, 50)

    answer = edgero_dist.solve(method=sorted_by_size, access_points=3, edge_nodes=3)
    assert answer.site_vcpus == [1, 0, 0.5]
    expected, flags = answer.routing_table(failed="en0"), turned(VCPUS == 1)
    for failed in (flags, flags.to_dict(), pd.Series(["en0"])):
        assert answer.routing_table(failed=failed).equals(expected)
    assert "en2" in set(expected.node)


@pytest.mark.parametrize(
    "demands",
    [
        turned(DEMAND),
        turned(DEMAND).to_dict(),
        [[4, 5, 6], turned(DEMAND)],
        (DEMAND * 2, turned(DEMAND).to_dict()),
        {name: [0, value] for name, value in turned(DEMAND).items()},
        turned(DEMAND).to_frame().T.assign(time="noon"),
        list(turned(DEMAND).to_frame().T.itertuples(index=False)),
        pl.DataFrame(turned(DEMAND).to_dict()),
        pd.DataFrame([[1, 2, 3]]),
    ],
)
def test_demands_are_matched_by_name(demands):
    routing = list(build_model(BASE, demands).routing.values())[-1]
    assert [routing.serve_demand[name].ub for name in POINTS] == [1, 2, 3]


def test_every_array_of_an_instance_is_matched_by_name():
    rng = np.random.default_rng(0)
    instance = next(
        each for seed in range(9) if (each := random_terms(seed, *TERMS, sites=5)).has_cloud
    )
    instance = replace(instance, history=rng.random((7, 3)), test_history=rng.random((7, 3)))
    points, sites = instance.access_point_names, instance.site_names
    labels = {3: points, 5: sites, 6: [*sites, "cloud"], 7: range(7)}
    arrays = {
        name: rng.random(value.shape) if value.dtype == float else np.arange(5) == 0
        for name in instance.__dataclass_fields__
        if isinstance(value := getattr(instance, name), np.ndarray)
    }
    assert len(arrays) == 16
    for name, array in arrays.items():
        kind = pd.Series if array.ndim == 1 else pd.DataFrame
        labelled = kind(array, *(labels[size] for size in array.shape))
        labelled = labelled if "history" in name else labelled.iloc[::-1]
        labelled = labelled if array.ndim == 1 else labelled.iloc[:, ::-1]
        assert np.array_equal(getattr(replace(instance, **{name: labelled}), name), array), name
    operators = pd.DataFrame({"operator": list("abcde")}, sites)[::-1]
    assert replace(instance, site_columns=operators).site_columns == {"operator": tuple("abcde")}


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["{}0", "{}1", "{}22"], "names '..22', which is no .*Did you mean '..2'"),
        (["{}0", "{}1", "{}2", "cloud"], "names 'cloud', which is no"),
        (["{}0", "{}2"], "lacks '..1'"),
        (["{}0", "{}1", "{}1"], "'..1' twice"),
        (["2", "0", "1"], "names '2', which is no"),
    ],
)
def test_wrong_labels_are_refused(labels, message):
    by_site, by_point = (pd.Series(1, [x.format(kind) for x in labels]) for kind in ("en", "ap"))
    for use in (
        lambda: check_plan(BASE, Plan(VCPUS >= 0, by_site)),
        lambda: Plan(by_site, by_site).payment(BASE),
        lambda: replace(BASE, price=by_site),
        lambda: replace(BASE, delays=pd.DataFrame(1, by_point.index, SITES)),
        lambda: replace(BASE, delays=[by_site] * 3),
        lambda: build_model(BASE, [by_point]),
        lambda: build_model(BASE, by_point.to_frame().T),
    ):
        with pytest.raises(InputError, match=message):
            use()


def test_labels_with_two_readings_are_refused():
    numbered = replace(BASE, site_names=("2", "0", "1"))
    with pytest.raises(InputError, match="could be positions or the names of sites"):
        replace(numbered, price=pd.Series([1, 2, 3]))
    assert replace(numbered, price={0: 1, 1: 2, 2: 3}).price.tolist() == [3, 1, 2]
    with pytest.raises(InputError, match="replacement has none"):
        replace(Plan(VCPUS > 0, VCPUS), vcpus=[1, 0, 1])
    with pytest.raises(InputError, match="up has labels"):
        replace(BASE.uncertainty, up=DEMAND)
