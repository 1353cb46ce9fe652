import pickle

import pandas as pd
import pytest

import edgero_dist
from edgero_dist.inputs.sources import Sources
from edgero_dist.parameters import make_parameters
from edgero_dist.results.columns import COLUMNS
from edgero_dist.runs import execute
from tests.inputs.support import DELAYS, DEMAND, SITES, assert_same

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


@pytest.fixture
def base(tmp_path):
    tables = {"sites": SITES, "demand": DEMAND, "delays": DELAYS}
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text, "utf-8")
    return {name: tmp_path / f"{name}.csv" for name in tables} | {"budget": None}


def judged(answer):
    outcome = edgero_dist.evaluate(answer, test_scenarios=20)
    return outcome, edgero_dist.certify(answer, demand_scale=0.9).worst_case_cost


def test_an_answer_keeps_its_inputs(base):
    demand = base["demand"] = pd.read_csv(base["demand"])
    answer = edgero_dist.solve({"base": base})
    before = judged(answer)
    assert before[1] is not None
    demand["forecast"] *= 9
    base["vcpu_per_request"] = 0.004
    base["sites"].write_text(SITES.replace("0.044", "4.4"), "utf-8")
    base["delays"].unlink()
    answer.site_vcpus.reverse()
    assert judged(answer) == judged(pickle.loads(pickle.dumps(answer))) == before


def test_a_file_that_is_named_again_is_read_again(base):
    answer = edgero_dist.solve(**base)
    base["demand"].write_text(DEMAND.replace("10549", "105490"), "utf-8")
    assert not edgero_dist.certify(answer, demand=base["demand"]).robust
    assert edgero_dist.certify(answer, tolerance=1e-3).robust


def test_a_plan_is_tested_under_what_its_method_refuses():
    answer = edgero_dist.solve(method="static")
    assert edgero_dist.certify(answer, site_failures=1).worst_failures


def test_an_instance_cannot_be_changed_for_later_runs():
    for instance in (edgero_dist.make_instance(), edgero_dist.solve().instance):
        for array in (instance.delays, instance.capacity, instance.uncertainty.up):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


def test_make_instance_gives_the_problem_that_solve_solves():
    answer = edgero_dist.solve(seed=4, access_points=6, method="deterministic")
    instance = edgero_dist.make_instance(seed=4, access_points=6)
    assert_same(instance, answer.instance)
    assert answer.to_plan().payment(instance).total == answer.payment


@pytest.mark.parametrize("call", [edgero_dist.solve, edgero_dist.make_instance])
def test_warnings_about_inputs_point_at_the_caller(call, base):
    base["delays"] = pd.read_csv(base["delays"], index_col=0) / 1000
    with pytest.warns(edgero_dist.InputWarning, match="median delay is 0.0") as caught:
        call(**base)
    assert {warning.filename for warning in caught} == {__file__}


def test_notes_say_what_was_read(base):
    notes = "\n".join(edgero_dist.solve(**base, max_sites=2).notes)
    assert "3 sites" in notes and "1 pair cannot be used" in notes and "at most 2 sites" in notes


def test_the_plan_table_reads_back_as_the_same_plan():
    answer = edgero_dist.solve(min_sites=5)
    assert min(answer.site_vcpus) == 0
    with pytest.warns(edgero_dist.InputWarning):
        given = edgero_dist.solve(plan=answer.plan_table(), min_sites=5)
    assert (given.method, given.status, given.objective) == ("given", "supplied", None)
    for column in ("site_placed", "site_vcpus", "cloud_vcpus", "scenario_costs", "robust"):
        assert getattr(given, column) == getattr(answer, column)
    assert given.worst_case_cost == pytest.approx(answer.objective, rel=2e-4)


def test_the_routing_table_serves_the_forecast():
    answer = edgero_dist.solve()
    served = answer.routing_table().groupby("access_point").requests.sum()
    assert served[answer.access_point_names].tolist() == pytest.approx(answer.instance.forecast)
