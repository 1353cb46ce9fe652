import json

import pytest

import edgero_dist
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import make_parameters
from edgero_dist.results.columns import COLUMNS
from edgero_dist.runs import execute
from tests.support import CASES, edgero

TIMES = {"solve_s", "evaluate_s", "finished_at"}


def test_evaluate_repeats_the_row_and_takes_other_settings():
    answer = edgero_dist.solve(method="deterministic", seed=3)
    assert edgero_dist.evaluate(answer).scenario_costs == answer.scenario_costs
    calm = edgero_dist.evaluate(answer, test_error=0, test_scenarios=7)
    assert calm.scenario_costs == pytest.approx([answer.objective] * 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: edgero_dist.solve(gamma=3), "uncertainty_budget"),
        (lambda: edgero_dist.solve(method="adaptiv"), "Did you mean 'adaptive'"),
        (lambda: edgero_dist.solve(seed=-1), "seed is -1"),
        (lambda: edgero_dist.solve({"grid": {"budget": [5, 6]}}), "Set a value for budget"),
        (lambda: edgero_dist.evaluate(edgero_dist.solve(budget=0)), "has no plan"),
        (lambda: edgero_dist.certify(edgero_dist.solve(), edge_nodes=3), "not on offer"),
        (lambda: edgero_dist.evaluate({}), "pass the Answer"),
    ],
)
def test_bad_calls_name_the_mend(call, message):
    with pytest.raises(edgero_dist.InputError, match=message):
        call()


def test_shared_solves_give_the_rows_of_separate_ones(monkeypatch):
    points = [
        make_parameters(
            {
                "forecast_error": error,
                "uncertainty_budget": budget,
                "certify": certify,
                "train_scenarios": 30,
            }
        )
        for error in (0.1, 0.3)
        for budget in (2, 8)
        for certify in (False, True)
    ]
    solves, solve_plan = [], execute.solve_plan
    monkeypatch.setattr(execute, "solve_plan", lambda *a: solves.append(a[0]) or solve_plan(*a))
    for method, distinct in (("deterministic", 1), ("stochastic", 2), ("adaptive", 4)):
        memo = execute.SolveMemo()
        shared = [execute.execute(point, 1, method, Sources(), memo) for point in points]
        assert solves.count(method) == distinct
        for point, row in zip(points, shared, strict=True):
            alone = execute.execute(point, 1, method, Sources())
            assert row.keys() <= COLUMNS.keys()
            assert all(alone[name] == row[name] for name in alone.keys() - TIMES)


def test_the_command_prints_a_plan_that_a_planner_can_read(tmp_path):
    name = "[red]São"
    for file in (CASES / "tight-delay").iterdir():
        (tmp_path / file.name).write_text(file.read_text().replace("en2", name), encoding="utf-8")
    result = edgero("solve", tmp_path / "spec.yaml", encoding="utf-8")
    assert result.returncode == 0, result.stderr
    for words in (
        "optimal",
        "[red]São",
        "vCPUs",
        "placement",
        "1.8084",
        "Worst-case demand",
        "ap5",
    ):
        assert words in result.stdout


def test_the_command_prints_the_row_as_json():
    row = json.loads(edgero("solve", "--set", "site_failures=1", "--seed", 2, "--json").stdout)
    expected = edgero_dist.solve(site_failures=1, seed=2).to_dict()
    assert all(row[name] == expected[name] for name in COLUMNS.keys() - TIMES)
    assert len(row["worst_failures"]) == 1


@pytest.mark.parametrize(
    ("setting", "message"),
    [("budget", "has no value"), ("forecast_error=1.5", "forecast_error is 1.5; it must be")],
)
def test_the_command_refuses_bad_settings(setting, message):
    result = edgero("solve", "--set", setting)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
