import random

import pytest

from edgero_dist.errors import InputError
from edgero_dist.inputs.building import check_inputs
from edgero_dist.inputs.sources import Sources
from edgero_dist.methods.registry import check_supported
from edgero_dist.parameters import make_parameters
from edgero_dist.specs import checks as spec_checks
from edgero_dist.specs.spec import read_spec
from edgero_dist.specs.study import Axis, Study

POOL = {
    "forecast_min": [0.0, 10.0, 500.0, 900.0, 1500.0],
    "forecast_max": [800.0, 1000.0, 2000.0, 3000.0, 5000.0],
    "access_points": [1, 20, 50, 100, 600],
    "edge_nodes": [2, 3, 5, 10, 500],
    "installed_sites": [0, 0, 1, 2, 3],
    "train_scenarios": [1, 10, 100, 1000, 1_000_000],
    "region_budget": [None, None, None, None, 1.0],
    "budget": [None, 1.0, 2.0, 3.0, 4.0],
}


def is_valid(settings):
    try:
        parameters = make_parameters(settings)
        check_supported("adaptive_published", parameters)
        check_inputs(parameters, Sources())
    except InputError:
        return False
    return True


@pytest.mark.parametrize("small_box", [1, 2000])
def test_a_spec_is_refused_exactly_when_a_kept_point_is_invalid(monkeypatch, small_box):
    monkeypatch.setattr(spec_checks, "_SMALL_BOX", small_box)
    rng, verdicts = random.Random(small_box), []
    for _ in range(150):
        names = rng.sample(list(POOL), 4)
        groups = rng.choice([[names[:2], names[2:]], [names[:2], *zip(names[2:])], zip(names)])
        axes = tuple(
            Axis(tuple(group), tuple(zip(*(rng.sample(POOL[n], 3) for n in group), strict=True)))
            for group in groups
        )
        rules = tuple(
            {name: (POOL[name][-1],) for name in rng.sample(names, rng.randint(1, 2))}
            for _ in range(rng.randint(0, 4))
        )
        study = Study("s", ("adaptive_published",), (0,), {}, axes, rules)
        if not study.point_count:
            continue
        verdicts.append(all(is_valid(point.settings) for point in study.points()))
        if verdicts[-1]:
            spec_checks.check_points(study, Sources())
        else:
            with pytest.raises(spec_checks.PointError):
                spec_checks.check_points(study, Sources())
    assert min(verdicts.count(True), verdicts.count(False)) > 20


def thousand(start):
    return {"from": start, "to": start + 999, "step": 1}


@pytest.fixture
def checked(monkeypatch):
    """The points that validation looks at."""
    seen = []

    def record(settings):
        seen.append(settings)
        return make_parameters(settings)

    monkeypatch.setattr(spec_checks, "make_parameters", record)
    return seen


def test_a_million_coupled_points_take_few_checks(checked):
    grid = {"forecast_min": thousand(1), "forecast_max": thousand(1000)}
    assert read_spec({"grid": grid}).study.point_count == 1_000_000
    assert len(checked) < 100


def test_a_pair_that_runs_along_its_bound_takes_few_checks(checked):
    pair = {"forecast_max": thousand(1), "forecast_min": thousand(1)}
    assert read_spec({"zip": pair}).study.point_count == 1000
    assert len(checked) < 100
    pair["forecast_min"] = [*range(1, 500), 501, *range(501, 1001)]
    with pytest.raises(InputError, match="forecast_min is 501, above forecast_max"):
        read_spec({"zip": pair})


def test_the_one_bad_point_in_a_million_is_found_unless_excluded(checked):
    grid = {"forecast_min": thousand(1), "forecast_max": thousand(999)}
    with pytest.raises(InputError, match=r"\{forecast_min: 1000, forecast_max: 999\}"):
        read_spec({"grid": grid})
    rule = {"forecast_min": 1000, "forecast_max": 999}
    assert read_spec({"grid": grid, "exclude": [rule]}).study.point_count == 999_999
    assert len(checked) < 10_000
