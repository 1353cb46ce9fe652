import ast
import math
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core import config

from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.kernels import compiler
from edgero_dist.kernels.interpreter import interpreting
from edgero_dist.methods.registry import solve_plan
from tests.stress.trial import draw

SCRIPT = """
import math, pickle, sys
from edgero_dist.kernels.interpreter import interpreting
from tests.kernels.test_interpreter import answers
with interpreting(math.inf):
    found = answers(map(int, sys.argv[1:]))
sys.stdout.buffer.write(pickle.dumps(found))
"""


def answers(seeds):
    found = []
    for seed in seeds:
        (method, instance, parameters, is_small, settings), _ = draw(seed)
        if is_small and method != "certify":
            parameters = parameters.model_copy(update={"test_scenarios": 5})
            solution = solve_plan(method, instance, parameters, 0, settings)
            tested = solution.plan and evaluate_plan(instance, solution.plan, parameters, 0)
            with np.printoptions(floatmode="unique"):
                found.append((seed, repr(solution), repr(tested)))
    return found


def without_machine_code(folder, *arguments):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, check=True).stdout


def test_python_gives_the_answers_of_machine_code_to_the_last_bit(tmp_path):
    seeds = [*range(30), 443, 1013]  # The last two differed while a kernel used `**`.
    printed = without_machine_code(tmp_path, "-c", SCRIPT, *map(str, seeds))
    assert pickle.loads(printed) == answers(seeds)
    assert not list(tmp_path.iterdir())


def test_a_small_solve_at_the_terminal_compiles_nothing(tmp_path):
    options = "--set", "access_points=4", "--set", "test_scenarios=5", "--out", tmp_path / "plan"
    printed = without_machine_code(tmp_path / "code", "-m", "edgero_dist", "solve", *options)
    assert b"optimal" in printed and not (tmp_path / "code").exists()


@compiler.inner
def _share(part, whole):
    return part / whole


def _count_and_share(counts, whole):
    counts[0] += 1
    return counts[0], _share(1.0, whole)


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path))
    return lambda: compiler.kernel(_count_and_share)


@pytest.mark.parametrize(
    ("seconds", "whole", "share", "compiles"),
    [(60, 4.0, 0.25, False), (1e-12, 4.0, 0.25, True), (60, 0.0, math.inf, True)],
)
def test_a_kernel_that_python_cannot_finish_is_undone_and_compiled(
    new_kernel, seconds, whole, share, compiles
):
    kernel, counts = new_kernel(), np.zeros(1, int)
    with interpreting(seconds):
        result = kernel(counts, whole)
    assert result == (1, share) and type(result[0]) is int and counts[0] == 1
    assert bool(kernel.signatures) == compiles


def test_machine_code_on_disk_is_preferred(new_kernel):
    new_kernel()(np.zeros(1), 1.0)
    kernel = new_kernel()
    with interpreting(60):
        kernel(np.zeros(1), 1.0)
    assert kernel.stats.cache_hits


def test_kernels_import_each_others_functions_by_name():
    """The interpreter would not see a call through a module, and that call would crash."""
    for path in set(Path(compiler.__file__).parent.glob("*.py")) - {Path(compiler.__file__)}:
        for statement in ast.parse(path.read_bytes()).body:
            assert getattr(statement, "module", None) != "edgero_dist.kernels", path
