import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from pyomo.core import Binary, ConcreteModel, ConstraintList, NonNegativeReals, Objective, Var
from pyomo.opt.solver import shellcmd

from edgero_dist.errors import InputError
from edgero_dist.parameters import make_parameters
from edgero_dist.solvers import other_solvers, solver_names
from edgero_dist.solvers.deadline import Deadline, interrupted
from edgero_dist.solvers.highs import SolverError
from edgero_dist.solvers.other_solvers import make_solver
from edgero_dist.solvers.solver_names import SOLVERS, check_solver
from edgero_dist.views.watching import stopping_on_ctrl_c
from tests import oracles
from tests.instances import generated, random_terms, solved
from tests.support import ROOT


def using(name):
    try:
        check_solver(name)
    except InputError:
        pytest.skip(f"{name} is not installed")
    return make_parameters({"solver": name, "tolerance": 1e-6})


@pytest.mark.parametrize("name", [name for name in SOLVERS if name != "highs"])
def test_each_installed_solver_finds_the_optimum(name, capfd):
    parameters = using(name)
    for seed in range(6):
        instance = random_terms(seed)
        # Without boxes, the solver gets the subproblem too.
        cost = solved("adaptive_ccg", instance, parameters, boxes_before_milp=0).objective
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


def hard_solver(name, seconds):
    """A market split problem, which is tiny and which no solver finishes."""
    using(name)
    model = ConcreteModel()
    model.x, model.miss = Var(range(60), domain=Binary), Var(domain=NonNegativeReals)
    model.rows = ConstraintList()
    for row in np.random.default_rng(0).integers(100, size=(7, 60)).tolist():
        excess = sum(factor * model.x[k] for k, factor in enumerate(row)) - sum(row) // 2
        model.rows.add(excess <= model.miss)
        model.rows.add(-excess <= model.miss)
    model.cost = Objective(expr=model.miss)
    return make_solver(name, model, Deadline(seconds), {})


@contextmanager
def ctrl_c_soon():
    """From another process, since SCIP lets no thread run."""
    with subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"]):
        yield


@pytest.fixture
def python_handles_ctrl_c():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.parametrize("name", ["highs", "scip", "gurobi", "cbc", "glpk"])
def test_ctrl_c_reaches_this_process_under_every_solver(name, python_handles_ctrl_c):
    solver = hard_solver(name, 30)
    with pytest.raises(KeyboardInterrupt), ctrl_c_soon():
        solver.solve()
    solver = hard_solver(name, 600)  # Only Ctrl-C ends this one in good time.
    with stopping_on_ctrl_c() as pressed, ctrl_c_soon():
        assert solver.solve().status == "time_limit"
    assert pressed.is_set()


def test_a_solve_goes_on_if_this_process_lets_ctrl_c_pass(python_handles_ctrl_c, monkeypatch):
    endings = iter([("interrupted", None, False), ("provenInfeasible", None, False)])
    monkeypatch.setattr(other_solvers, "_run_newer", lambda *_: next(endings))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert hard_solver("scip", 30).solve().status == "infeasible"


def test_a_long_log_does_not_block_scip():
    using("scip")
    script = """
from tests.solvers.test_other_solvers import SOLVERS, hard_solver
talkative = ("display/verblevel", 5), ("display/freq", 1), ("display/lpinfo", True)
SOLVERS["scip"] = SOLVERS["scip"]._replace(options=talkative)
print(hard_solver("scip", 1.5).solve().status)
"""
    command = [sys.executable, "-c", script]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=60)
    assert (result.stdout.splitlines()[-1], result.stderr) == ("time_limit", "")


@pytest.mark.parametrize("name", ["cbc", "glpk"])
def test_a_program_that_overruns_has_run_out_of_time(name, monkeypatch, tmp_path):
    monkeypatch.setattr(shellcmd, "SUBPROCESS_TIMEOUT_ABS_ADJUST", -0.7)
    monkeypatch.setattr(shellcmd, "SUBPROCESS_TIMEOUT_REL_ADJUST", -0.7)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert hard_solver(name, 0.3).solve() == ("time_limit", None, None)
    assert not list(tmp_path.iterdir())


def test_a_program_that_dies_is_an_error_unless_ctrl_c_ended_it(monkeypatch):
    monkeypatch.setattr(shellcmd.SystemCallSolver, "_execute_command", lambda *_: (-2, ""))
    with pytest.raises(SolverError, match=r"glpsol ended with .*did not exit normally"):
        hard_solver("glpk", 30).solve()
    solver = hard_solver("glpk", 30)
    listener = threading.Timer(0.1, interrupted.set)
    listener.start()
    try:
        assert solver.solve().status == "time_limit"
    finally:
        listener.join()
        interrupted.clear()
