from collections import Counter

import numpy as np
import pytest
from SALib.sample import latin, morris, sobol

from edgero_dist.specs.spec import read_spec

RANGES = {"cloud_price": [0.02, 0.05], "demand_scale": [0.5, 2]}


def sampled(design, size, ranges=RANGES, **more):
    sample = {"design": design, "size": size, "ranges": ranges, **more}
    return read_spec({"methods": ["static"], "sample": sample}).study


@pytest.mark.parametrize(
    ("kind", "draw", "options"),
    [("sobol", sobol, {"calc_second_order": False}), ("morris", morris, {}), ("lhs", latin, {})],
)
def test_a_design_is_salibs_in_its_order_and_by_its_seed(kind, draw, options):
    problem = {"num_vars": 2, "names": list(RANGES), "bounds": list(RANGES.values())}
    expected = draw.sample(problem, 8, seed=5, **options)
    np.testing.assert_allclose(sampled(kind, 8, seed=5).axes[0].values, expected, rtol=1e-11)
    assert sampled(kind, 8).axes == sampled(kind, 8).axes != sampled(kind, 8, seed=5).axes


def test_a_repeated_point_keeps_its_positions_and_runs_once():
    study = sampled("morris", 50, {"cloud_price": [0, 0.3], "edge_nodes": [2, 5]})
    (axis,) = study.axes
    assert len(axis.values) == 150
    assert set(axis.values) == {(p, n) for p in (0.0, 0.1, 0.2, 0.3) for n in (2, 3, 4, 5)}
    ids = [run.run_id for run in study.runs()]
    assert len(ids) == study.run_count == 16
    assert set(ids) == {study.run_id(study.settings_at([n]), 0, "static") for n in range(150)}


def test_every_whole_number_gets_an_equal_share():
    values = [value for (value,) in sampled("lhs", 40, {"edge_nodes": [2, 5]}).axes[0].values]
    assert Counter(values) == {2: 10, 3: 10, 4: 10, 5: 10}
    assert {type(value) for value in values} == {int}


def test_a_log_range_gives_every_decade_an_equal_share():
    study = sampled("lhs", 30, {"delay_weight": {"from": 1e-3, "to": 1, "scale": "log"}})
    assert Counter(np.floor(np.log10(study.axes[0].values)).flat) == {-3: 10, -2: 10, -1: 10}


def test_doubling_a_sobol_design_keeps_the_earlier_runs():
    before, after = ({run.run_id for run in sampled("sobol", size).runs()} for size in (8, 16))
    assert before < after


def test_the_design_follows_its_axis_and_ends_with_it():
    spec = {"grid": {"budget": [1, 2]}, "sample": {"design": "lhs", "size": 3, "ranges": RANGES}}
    assert read_spec(spec).study.design.axis == 1
    assert read_spec(spec, {"budget": 3}).study.design.axis == 0
    assert read_spec(spec, {"cloud_price": 3}).study.design is None
