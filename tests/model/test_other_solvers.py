import pytest

from edgero_dist.errors import InputError
from edgero_dist.model import solver_names
from edgero_dist.model.solver_names import SOLVERS, check_solver
from edgero_dist.model.subproblem import search
from edgero_dist.parameters import make_parameters
from tests import oracles
from tests.instances import generated, random_terms, solved


def using(name):
    try:
        check_solver(name)
    except InputError:
        pytest.skip(f"{name} is not installed")
    return make_parameters({"solver": name, "tolerance": 1e-6})


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "highs"])
def test_each_installed_solver_finds_the_optimum(name, monkeypatch, capfd):
    parameters = using(name)
    monkeypatch.setattr(search, "PATIENCE", 0)  # so that it gets the subproblem too
    for seed in range(6):
        instance = random_terms(seed)
        cost = solved("adaptive_ccg", instance, parameters).objective
        assert cost == oracles.near(oracles.adaptive_optimum(instance)), seed
    instance = generated(access_points=4, edge_nodes=3)
    for method in ("affine", "adaptive_published"):
        expected = solved(method, instance).objective
        assert solved(method, instance, parameters).objective == oracles.near(expected)
    assert capfd.readouterr() == ("", "")


def test_an_unknown_or_missing_solver_is_refused(monkeypatch):
    with pytest.raises(InputError, match="'ipopt'; it must be one of highs, scip, gurobi"):
        check_solver("ipopt")
    monkeypatch.setattr(solver_names, "find_spec", lambda _: None)
    for method in ("adaptive_ccg", "adaptive_published"):
        with pytest.raises(InputError, match=r"not installed.*pip install pyscipopt") as refusal:
            solved(method, generated(), make_parameters({"solver": "scip"}))
        assert refusal.value.parameter == "solver"
