import ast
import gc
import subprocess
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path

import numba
import pytest
from numba.core import config, cpu, types
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler import Compiler, CompileResult
from numba.core.dispatcher import Dispatcher

from edgero_dist.kernels import compiler, pipeline
from edgero_dist.solvers.deadline import Deadline

SCRIPT = """
import sys
from numba.core.dispatcher import Dispatcher
import edgero_dist
from edgero_dist.runs.execute import warm_up

def loaded():
    modules = [m for name, m in sys.modules.items() if name.startswith("edgero_dist.kernels.")]
    kernels = {k for m in modules for k in vars(m).values() if isinstance(k, Dispatcher)}
    return sum(len(kernel.signatures) for kernel in kernels)

warm_up()
before = loaded()
for settings in (
    {"max_delay_ms": None, "cloud": False, "delay_weight": 0, "test_distribution": "extreme"},
    {"site_failures": 1, "region_budget": 1, "whole_vcpus": True, "max_delay_ms": 14},
    {"access_points": 1, "edge_nodes": 1, "min_sites": 0, "test_scenarios": 1},
    {"forecast_error": 0, "test_error": 0.5},
):
    for method in ("adaptive", "stochastic", "deterministic"):
        edgero_dist.solve(method=method, certify=True, train_scenarios=9, **settings)
print(before, loaded())
"""


def test_after_warming_up_no_run_compiles():
    output = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, check=True).stdout
    before, after = map(int, output.split())
    assert before == after > 0


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Import a small kernel afresh and call it. Return its answer, and whether it was compiled."""
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))

    def call(checkout="one", step=1, unrelated=""):
        folder = tmp_path / checkout
        folder.mkdir(exist_ok=True)
        header = "from edgero_dist.kernels.compiler import inner, kernel\n"
        (folder / "unrelated.py").write_text(unrelated)
        (folder / "small_inner.py").write_text(f"{header}@inner\ndef add(x): return x + {step}")
        (folder / "small_kernel.py").write_text(
            f"{header}from small_inner import add\n@kernel\ndef twice(x): return add(add(x))"
        )
        compiler._digest_with_imports.cache_clear()
        compiler._read_module.cache_clear()
        with monkeypatch.context() as patch:
            patch.syspath_prepend(folder)
            patch.setattr(sys, "dont_write_bytecode", True)
            twice = import_module("small_kernel").twice
            answer = twice(0)
        del sys.modules["small_kernel"], sys.modules["small_inner"]
        return answer, bool(twice.stats.cache_misses)

    return call


def test_compiling_uses_up_no_time_limit(monkeypatch):
    compile_now = Dispatcher.compile
    monkeypatch.setattr(Dispatcher, "compile", lambda *given: time.sleep(1) or compile_now(*given))
    slow, deadline = compiler.kernel(lambda x: x + 1), Deadline(1)
    assert slow(1) == 2
    assert deadline.left > 0


def test_code_is_kept_until_its_file_or_an_imported_one_changes_and_checkouts_share_it(call):
    assert call() == (2, True)
    assert call("two", unrelated="x = 1") == (2, False)
    assert call(step=5) == (10, True)


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-900] + bytes(900)])
def test_damaged_code_is_compiled_again_and_replaced(call, tmp_path, damage):
    call()
    (file,) = tmp_path.glob("cache/edgero/*")
    file.write_bytes(damage(file.read_bytes()))
    assert [call(), call()] == [(2, True), (2, False)]


def test_a_cache_that_cannot_be_written_costs_only_compilations(call, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [call(), call()] == [(2, True), (2, True)]


def test_another_cpus_code_is_never_loaded_even_under_this_ones_name(call, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda _: ("another", "CPU", ""))
        call()
    (theirs,) = tmp_path.glob("cache/edgero/*")
    assert call() == (2, True)
    (ours,) = set(tmp_path.glob("cache/edgero/*")) - {theirs}
    ours.write_bytes(theirs.read_bytes())
    assert call() == (2, True)


@pytest.mark.parametrize(
    ("owner", "name", "warnings"),
    [
        (CompileResult, "_rebuild", 0),
        (CompileResult, "_reduce", 1),
        (JITCPUCodegen, "magic_tuple", 1),
    ],
)
def test_a_change_in_numbas_private_parts_costs_only_compilations(
    call, monkeypatch, caplog, owner, name, warnings
):
    compiler._say_nothing_is_kept.cache_clear()
    monkeypatch.setattr(owner, name, lambda: None)
    assert [call(), call()] == [(2, True), (2, True)]
    assert caplog.text.count("every start compiles") == warnings


def test_a_dispatcher_without_a_cache_is_left_as_it_is(monkeypatch, caplog):
    compiler._say_nothing_is_kept.cache_clear()
    monkeypatch.setattr(numba, "njit", lambda function, **_: lambda x: function(x))
    assert compiler.kernel(lambda x: x + 1)(1) == 2
    assert "every start compiles" in caplog.text


def test_undocumented_options_are_used_only_while_numba_has_them(call, monkeypatch):
    assert compiler._if_known(_nrt=False, withdrawn=True) == {"_nrt": False}
    with monkeypatch.context() as patch:
        patch.delattr(cpu, "CPUTargetOptions")
        assert compiler._if_known(_nrt=False) == {}
    for options in ("_OPTIONS", "_ALLOCATING_OPTIONS", "_INNER_OPTIONS"):
        monkeypatch.setattr(compiler, options, {"error_model": "numpy"})
    assert [call(), call()] == [(2, True), (2, False)]


def test_the_quick_compiler_is_used_and_leaves_numba_and_python_as_they_were(call):
    resolve = types.Function.get_call_type
    assert call() == (2, True)
    assert compiler._compiler_class() is pipeline.QuickCompiler
    assert types.Function.get_call_type is resolve and gc.isenabled()


def test_if_the_quick_compiler_breaks_numbas_own_is_used(call, monkeypatch):
    monkeypatch.setattr(compiler, "_compiler_class", cache(compiler._compiler_class.__wrapped__))
    monkeypatch.setattr(pipeline._KernelLibrary, "_optimize_final_module", None)
    assert [call(), call()] == [(2, True), (2, False)]
    assert compiler._compiler_class() is Compiler


def test_a_change_to_any_kernel_file_that_another_imports_is_noticed():
    for path in Path(compiler.__file__).parent.glob("*.py"):
        statements = ast.parse(path.read_bytes()).body
        modules = {each.module for each in statements if isinstance(each, ast.ImportFrom)}
        imported = {name.split(".")[2] for name in modules if ".kernels." in name} - {"compiler"}
        assert imported <= {file.stem for file in compiler._read_module(path)[1]}
