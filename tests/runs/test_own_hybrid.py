"""A user's own method may be called `hybrid`, as it could before that one was built in."""

import pandas as pd
import pytest

import edgero_dist
from edgero_dist import InputError, Plan
from edgero_dist.specs.relations import union
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import command, said, store

FAST = {"serial": True, "progress": False}
BASE = {"access_points": 4, "train_scenarios": 5}
MINE = """
from edgero_dist import Plan

def hybrid(instance, parameters, seed):
    return Plan(instance.capacity > 0, instance.capacity / (1 + parameters.test_scenarios), 0)
"""


def hybrid(instance, parameters, seed):
    """Its plan follows a parameter that the built-in one ignores."""
    return Plan(instance.capacity > 0, instance.capacity / (1 + parameters.test_scenarios), 0)


def spec_of(method):
    grid = {"test_scenarios": [3, 7]}
    return {"methods": [method, "stochastic"], "base": BASE, "grid": grid}


def test_it_is_swept_and_analysed_as_under_any_other_name(tmp_path):
    def seen(name):
        folder = tmp_path / name
        with pytest.warns(edgero_dist.InputWarning, match=f"Regret skips {name}"):
            edgero_dist.regret(spec_of({name: hybrid}), folder, **FAST)
        summary = edgero_dist.summarize(folder, ["payment", "robust"]).replace(name, "NAME")
        return summary, str(said(folder)).replace(name, "NAME")

    (summary, findings), (expected, expected_findings) = seen("hybrid"), seen("blend")

    pd.testing.assert_frame_equal(summary, expected)
    assert findings == expected_findings and "NAME's plans are unchecked." in findings
    assert summary.query("method == 'NAME'").payment.nunique() == 2


def test_one_point_claims_no_proof_for_it(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    spec = tmp_path / "spec.yaml"
    spec.write_text("methods: [mine.py:hybrid]\nbase: {access_points: 4, drop_price: 1}")
    answer = edgero_dist.solve(spec, method="hybrid")
    solved = command("solve", spec, "--out", tmp_path / "plan").stdout
    varied = command("thresholds", spec, "--vary", "demand_scale=1:2", "--max-solves", 2).stdout

    assert (answer.status, answer.robust) == ("supplied", None)
    assert "a supplied plan" in solved and "guarantee" not in solved + " ".join(answer.notes)
    assert "hybrid proves no plan optimal" in " ".join(varied.split())
    with pytest.raises(InputError, match="no next best placements"):
        command("solve", spec, "--alternatives", 1)


def test_it_is_refused_nothing_that_the_built_in_one_is():
    pytest.importorskip("pyscipopt")
    assert read_spec({"methods": [hybrid], "base": {"solver": "scip"}}).study.run_count == 1
    with pytest.raises(InputError, match="'hybrid' does not support solver"):
        read_spec({"methods": ["hybrid"], "base": {"solver": "scip"}})


def test_one_folder_keeps_the_two_apart(tmp_path):
    specs = spec_of(hybrid), spec_of("hybrid")
    for spec in specs:
        edgero_dist.run(spec, tmp_path, **FAST)
    version = edgero_dist.solve(method=hybrid, **BASE).method_version
    summary = edgero_dist.summarize(tmp_path, all_specs=True).query("test_scenarios == 3")

    assert summary.set_index("method").price_of_guarantee.notna().to_dict() == {
        "hybrid": True,
        "stochastic": False,
        f"hybrid ({version})": False,
    }
    assert union(*(read_spec(spec).study for spec in specs)) is None
    with pytest.raises(InputError, match="Two methods are called 'hybrid'"):
        read_spec({"methods": ["hybrid", hybrid]})


def test_rows_from_before_versions_were_stored_are_still_known_as_the_users(tmp_path):
    study = read_spec({"methods": [hybrid]}).study
    rows = edgero_dist.load(store(tmp_path, study, lambda *_: {"status": "supplied"}))

    assert list(rows.run_id) == [run.run_id for run in study.runs()]
    assert list(rows.method_version) == [edgero_dist.solve(method=hybrid, **BASE).method_version]
