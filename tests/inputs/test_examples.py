import pytest

import edgero_dist
from edgero_dist.parameters import make_parameters
from edgero_dist.specs.describe import describe
from edgero_dist.specs.spec import read_spec
from tests.support import ROOT

EXAMPLES = ROOT / "sweeps" / "examples"


@pytest.mark.parametrize("path", sorted(EXAMPLES.rglob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_is_valid_and_free_of_warnings(path):
    spec = read_spec(path)
    assert not spec.warnings
    for point in spec.study.points():
        assert describe(make_parameters(point.settings), spec.sources).warnings == []


def test_the_worked_example_is_tested_on_its_fourth_week():
    spec = EXAMPLES / "iberia" / "spec.yaml"
    plain, robust = (
        edgero_dist.solve(spec, method=method, coverage=0.95)
        for method in ("deterministic", "adaptive")
    )
    assert robust.robust and robust.coverage_reached >= 0.95
    assert len(robust.scenario_costs) == 7 * 24
    assert robust.payment > plain.payment and robust.mean_drop < plain.mean_drop
