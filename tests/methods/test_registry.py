import ast
import math

import pandas as pd
import pytest

from edgero_dist.errors import InputError
from edgero_dist.methods.registry import METHODS, Method, Scenarios, ignored_parameters, traits_of
from edgero_dist.parameters import DECLARATIONS, make_parameters
from edgero_dist.runs.execute import SolveMemo, execute
from edgero_dist.specs.spec import read_spec
from tests import oracles
from tests.instances import generated, solved
from tests.support import ROOT

TIMES = {"solve_s", "evaluate_s", "finished_at"}


def plan(vcpus):
    return pd.DataFrame({"name": ["en0", "cloud"], "vcpus": [1, vcpus]})


def test_traits_name_real_parameters_and_own_methods_ignore_none():
    for method in METHODS.values():
        assert DECLARATIONS.keys() >= {*method.ignores, *method.refuses}
    mine = traits_of("mine", {})
    assert not mine.optimises and not ignored_parameters(mine, make_parameters({}))


@pytest.mark.parametrize(
    ("method", "base", "message"),
    [
        ("adaptive", {"solver": "scip"}, "'adaptive' does not support solver: scip"),
        ("stochastic", {"solver": "scip"}, "'stochastic' does not support solver"),
        ("static", {"solver": "nonesuch"}, "nonesuch"),
        ("affine", {"drop_price": 1}, "does not support drop_price"),
        (
            "affine",
            {"demand": pd.DataFrame({"name": ["a"], "drop_price": [1]})},
            "drop_price, which is a column of demand",
        ),
        ("given", {}, "'given' has no plan"),
    ],
)
def test_what_a_method_cannot_honour_is_refused_before_any_run(method, base, message):
    with pytest.raises(InputError, match=message):
        read_spec({"methods": [method], "base": base})


def test_a_plan_that_no_method_uses_is_warned_of():
    assert "only the method 'given'" in read_spec({"base": {"plan": plan(1)}}).warnings[0]


@pytest.mark.parametrize("training", ["normal", "extreme"])
def test_shared_solves_stay_right_under_the_new_tables(training):
    limits = pd.DataFrame({"name": ["calm"], "ap0": [1], "ap1": [1], "at_most": [0.0]})
    forecast = pd.DataFrame({"name": [f"ap{i}" for i in range(4)], "forecast": [2000] * 4})
    base = {"demand": forecast, "edge_nodes": 3, "train_scenarios": 10}
    spec = read_spec(
        {
            "methods": ["deterministic", "stochastic", "adaptive", "given"],
            "base": base | {"train_distribution": training},
            "grid": {
                "demand_limits": [None, limits.assign(at_most=4000)],
                "plan": [plan(1), plan(5)],
            },
        }
    )
    memo = SolveMemo()
    for run in spec.study.runs():
        arguments = (make_parameters(run.point.settings), 0, run.method, spec.sources)
        shared, alone = execute(*arguments, memo), execute(*arguments)
        assert all(shared[name] == alone[name] for name in alone.keys() - TIMES)


def test_a_new_method_is_one_entry(monkeypatch):
    """The forecast's cost, among the plans that serve the whole set."""
    entry = Method("", frozenset(), serves=(Scenarios.FORECAST, Scenarios.SET))
    monkeypatch.setitem(METHODS, "nominal", entry)
    for seed in range(3):
        instance = generated(seed, access_points=4, edge_nodes=3, site_failures=1, budget=None)
        nominal, forecast, worst = (
            solved(m, instance) for m in ("nominal", "deterministic", "adaptive")
        )
        assert forecast.objective < nominal.objective < worst.objective
        assert oracles.worst_case(instance, nominal.plan) < math.inf
        cost = oracles.scenario_cost(instance, nominal.plan, instance.forecast)
        assert nominal.objective == oracles.near(cost)


def test_no_code_outside_the_registry_knows_a_method_by_name():
    package = ROOT / "edgero_dist"
    for path in set(package.rglob("*.py")) - {package / "methods" / "registry.py"}:
        nodes = ast.walk(ast.parse(path.read_text()))
        assert not {n.value for n in nodes if isinstance(n, ast.Constant)} & METHODS.keys(), path
