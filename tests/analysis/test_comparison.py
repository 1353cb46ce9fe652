import random

import pytest

from edgero_dist.analysis.comparison import METRICS, compare
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import Results, load
from edgero_dist.results.writer import write_results
from edgero_dist.specs.spec import read_spec
from tests.results.made_up import rows_for, study_of


@pytest.mark.parametrize("gaps", [0, 0.15])
def test_methods_are_compared_only_where_all_that_solved_anything_have_solved(tmp_path, gaps):
    chance = random.Random(1)
    study = read_spec({"seeds": 5, "grid": {"budget": [1, 2, 3, 4]}}).study
    rows = []
    for run in study.runs():
        row = {"run_id": run.run_id, "method": run.method, "seed": run.seed, **run.point.settings}
        if run.method == "static" or chance.random() < gaps:
            rows.append(row | {"status": "infeasible"})
        elif chance.random() < gaps:
            rows.append(row | {"status": "time_limit"} | dict.fromkeys(METRICS, 1e6))
        elif chance.random() >= gaps:
            rows.append(row | {"status": "optimal"} | {name: chance.random() for name in METRICS})
    write_results(tmp_path, study, rows)

    comparison = compare(Results(Folder.open(tmp_path)))

    runs = load(tmp_path)
    paired = (
        runs[runs["status"] == "optimal"].groupby(["seed", "budget"]).filter(lambda g: len(g) == 3)
    )
    expected = paired.groupby("method")[list(METRICS)].mean().to_dict("index")
    assert comparison.means == {name: pytest.approx(means) for name, means in expected.items()}
    assert comparison.cases == len(paired) / 3 and (comparison.cases < 20) == bool(gaps)
    assert comparison.statuses == runs.groupby(["method", "status"]).size().to_dict()
    assert comparison.unproven == (runs["status"] == "time_limit").sum()


def test_a_supplied_plan_counts_though_it_has_no_objective(tmp_path):
    study = study_of()
    write_results(tmp_path, study, rows_for(study, status="supplied", objective=None, payment=2.0))
    means = compare(Results(Folder.open(tmp_path))).means["static"]
    assert (means["objective"], means["payment"]) == (None, 2.0)
