import functools
import random
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import edgero_dist
from edgero_dist import InputError, Plan
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import command
from tests.own_code.test_copying import write
from tests.support import ROOT, edgero

EXAMPLES = ROOT / "sweeps" / "examples" / "own-code"
FAST = {"serial": True, "progress": False}
TWO_METHODS = """
from edgero_dist import Plan
from helpers import share

def half(instance, parameters, seed):
    return Plan(instance.capacity > 0, instance.capacity * share(), 0)

def whole(instance, parameters, seed):
    return Plan(instance.capacity > 0, instance.capacity * 1.0, 0)
"""
LOCAL = """
import pathlib, sys
sys.path.append("vendor")
import vendored
from edgero_dist import Plan

def far(instance, parameters, seed):
    share = vendored.number(pathlib.Path("share.txt").read_text())
    return Plan(instance.capacity > 0, instance.capacity * share, 0)
"""
VENDORED = {
    "vendor/vendored.py": "STREAM = (x for x in [])\nnumber = lambda x: STREAM and float(x)",
    "vendor/vendored-1.0.dist-info/RECORD": "vendored.py,,",
}


def everywhere(instance, parameters, seed, share=0.5):
    return Plan(instance.capacity > 0, instance.capacity * share, 1.0)


def no_first_site(model, instance):
    model.placed[instance.site_names[0]].fix(0)


def drawn(instance, parameters, seed):
    return Plan(instance.capacity > 0, instance.capacity * random.random(), np.random.rand())


def drawn_floors(model, instance):
    model.vcpus["en0"].fix(1 + random.random())
    model.cloud_vcpus.setlb(50 + np.random.rand())


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "mine.py").write_text(TWO_METHODS)
    (tmp_path / "helpers.py").write_text("def share():\n    return 0.5\n")
    (tmp_path / "spec.yaml").write_text("methods: [mine.py:half, mine.py:whole, deterministic]")
    return tmp_path / "spec.yaml"


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_an_edit_repeats_only_the_runs_of_what_it_changed(spec, tmp_path):
    def new_runs():
        return edgero_dist.run(spec, tmp_path / "out", **FAST).new

    assert new_runs() == 3
    edit(tmp_path / "mine.py", "def half", "# a comment\n\ndef half")
    assert new_runs() == 0
    edit(tmp_path / "helpers.py", "0.5", "0.2")
    assert new_runs() == 1
    edit(tmp_path / "mine.py", "* 1.0", "* 0.8")
    assert new_runs() == 1
    (tmp_path / "mine.py").write_text("raise SystemExit('reading results ran this')")
    rows = edgero_dist.load(tmp_path / "out").set_index("method")
    assert len(rows) == 3 and rows.edge_vcpus["whole"] == pytest.approx(4 * rows.edge_vcpus["half"])
    assert rows.status["half"] == "supplied" and pd.isna(rows.objective["half"])


@pytest.mark.slow
def test_a_callable_and_a_file_run_on_local_ray_as_they_do_serially(spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    write(tmp_path, {"share.txt": "0.5", "local/far.py": LOCAL, **VENDORED})
    share = 0.25
    study = {
        "methods": [
            f"{tmp_path}/mine.py:half",
            "local/far.py:far",
            drawn,
            {"quarter": lambda *arguments: everywhere(*arguments, share)},
        ],
        "base": {"constraints": lambda model, _: model.placed["en1"].fix(1), "certify": True},
    }
    edgero_dist.run(study, tmp_path / "serial", **FAST)
    assert edgero_dist.run(study, tmp_path / "ray", workers=1, progress=False).done == 4
    serial, on_ray = (
        edgero_dist.load(tmp_path / name).set_index("run_id").sort_index()
        for name in ("serial", "ray")
    )
    columns = ["method", "payment", "mean_cost", "robust"]
    pd.testing.assert_frame_equal(serial[columns], on_ray[columns])


def test_solve_takes_a_callable_a_file_or_the_name_that_a_spec_gives(spec, tmp_path):
    by_file = edgero_dist.solve(method=f"{tmp_path}/mine.py:half")
    assert edgero_dist.solve(spec, method="half").run_id == by_file.run_id
    answer = edgero_dist.solve(method=functools.partial(everywhere, share=1))
    assert (answer.method, answer.edge_vcpus) == ("everywhere", 2 * by_file.edge_vcpus)
    assert edgero_dist.certify(answer).robust


def changed_plan(**changes):
    return lambda *arguments: replace(everywhere(*arguments), **changes)


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        (lambda *_: [], {}, "is a list"),
        (lambda *_: 1 / 0, {}, r"ZeroDivisionError at test_own_code.py, line \d+"),
        (lambda *_: exit(3), {}, "SystemExit"),
        (lambda instance, *_: instance.delays.fill(0), {}, "read-only"),
        (lambda *_: Plan([True], [1.0], 0), {}, "has 1 site and the instance has 5"),
        (changed_plan(vcpus=np.full(5, 1e3)), {}, "above its capacity"),
        (changed_plan(vcpus=np.full(5, np.nan)), {}, "nan"),
        (changed_plan(placed=np.zeros(5, bool)), {}, "does not place"),
        (everywhere, {"cloud": False}, "no cloud"),
        (everywhere, {"budget": 1}, "above the budget"),
        (everywhere, {"max_sites": 4}, "max_sites is 4"),
        (everywhere, {"constraints": no_first_site}, "breaks the constraints of <no_first_site"),
    ],
)
def test_an_invalid_plan_or_an_exception_is_named(method, settings, message):
    with pytest.raises(InputError, match=message):
        edgero_dist.solve(method={"mine": method}, **settings)


def test_a_method_cannot_change_the_instance_that_its_plan_is_tested_on():
    def meddler(instance, parameters, seed):
        instance.node_delays.setflags(write=True)
        instance.node_delays[:] = 0
        return everywhere(instance, parameters, seed)

    meddled, plain = (edgero_dist.solve(method=each) for each in (meddler, everywhere))
    assert meddled.mean_cost == plain.mean_cost


@pytest.mark.parametrize(
    "own", [{"method": drawn}, {"method": "deterministic", "constraints": drawn_floors}]
)
def test_global_generators_follow_the_runs_seed_and_are_given_back(own):
    def draws(seed, callers_seed):
        random.seed(callers_seed), np.random.seed(callers_seed)
        answer = edgero_dist.solve(seed=seed, **own)
        assert random.random() == random.Random(callers_seed).random()
        assert np.random.rand() == np.random.RandomState(callers_seed).rand()
        return answer.site_vcpus[0], answer.cloud_vcpus

    first, other = draws(0, 1), draws(2**53 - 1, 1)
    assert first == draws(0, 2) and not np.isclose(first, other, rtol=1e-4).any()


def test_every_method_of_a_run_meets_the_same_drawn_constraints():
    answers = (
        edgero_dist.solve(method=method, constraints=drawn_floors)
        for method in ("deterministic", "adaptive")
    )
    first, second = (answer.cloud_vcpus for answer in answers)
    assert 50 < first == pytest.approx(second)


def test_a_file_that_draws_and_seeds_as_it_loads_resumes_and_leaves_the_generators(spec):
    edit(
        spec.parent / "helpers.py", "def", "import random\nS = random.random()\nrandom.seed(3)\ndef"
    )
    edit(spec.parent / "helpers.py", "0.5", "S")
    ids = set()
    for callers_seed in (1, 2):
        random.seed(callers_seed)
        ids.add(edgero_dist.solve(spec, method="half").run_id)
        assert random.random() == random.Random(callers_seed).random()
    assert len(ids) == 1


def test_stated_versions_repeat_runs_and_stay_apart(tmp_path, capsys):
    share, out = tmp_path / "share.txt", tmp_path / "out"

    def mine(*arguments):
        return everywhere(*arguments, float(share.read_text()))

    for mine.version, text in (("1", "0.2"), ("2 $", "0.4"), ("2 $", "0.4")):
        share.write_text(text)
        edgero_dist.run({"methods": [mine, "deterministic"]}, out, serial=True)
    said = capsys.readouterr().err
    rows = edgero_dist.load(out, all_specs=True).sort_values("method_version")
    old, new, built_in = rows.method_version
    assert (old[:2], new[:4]) == ("1+", "2__+") and pd.isna(built_in)
    assert said.count("Your method") == said.count(f"mine has changed from version {old} to {new}")
    assert said.count("Your method") == 1 and edgero_dist.solve(method=mine).method_version == new

    vcpus = edgero_dist.summarize(out, all_specs=True).set_index("method").edge_vcpus
    assert vcpus[f"mine ({new})"] == pytest.approx(2 * vcpus[f"mine ({old})"])
    assert list(edgero_dist.summarize(out).method) == ["mine", "deterministic"]
    assert edgero_dist.load(out, "sites", all_specs=True).method_version.nunique() == 2
    command("report", out, "--all", "--out", tmp_path / "report.html")
    assert f"mine ({old})" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        "would remove 1 of 3" in command("forget", out, "--where", f"method_version={old}").stdout
    )


def test_versions_of_a_constraints_function_stay_apart(tmp_path):
    spec = {"methods": ["deterministic"], "base": {"constraints": f"{tmp_path}/rules.py:floor"}}
    for floor in (50, 60):
        write(tmp_path, {"rules.py": f"def floor(model, _): model.cloud_vcpus.setlb({floor})"})
        edgero_dist.run(spec, tmp_path / "out", **FAST)
    rows = edgero_dist.load(tmp_path / "out", all_specs=True).sort_values("cloud_vcpus")
    summary = edgero_dist.summarize(tmp_path / "out", all_specs=True).sort_values("cloud_vcpus")
    assert list(summary.cloud_vcpus) == pytest.approx([50, 60])
    assert [label[-9:-1] for label in summary.constraints] == list(rows.constraints_version)


def test_a_failure_costs_only_its_own_run(tmp_path):
    def fussy(instance, parameters, seed):
        return everywhere(instance, parameters, seed, 1 / seed)

    result = edgero_dist.run({"methods": [fussy, "static"], "seeds": 2}, tmp_path, **FAST)
    assert (result.done, result.failed) == (3, 1)
    (failure,) = pd.read_parquet(tmp_path / "failures").itertuples()
    assert "'fussy' raised ZeroDivisionError" in failure.message
    assert "1 / seed" in failure.traceback


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ("[mine.py:halve]", "line 1: mine.py has no function 'halve'. Did you mean 'half'"),
        ("[mine.py]", "write it as file.py:function"),
        ("[mine.py: half]", "no space after the colon"),
        ("[lost.py:half]", "lost.py does not exist"),
        ("[mine.py:share]", r"must take \(instance, parameters, seed\)"),
        ("[{Static: mine.py:half}]", "'Static' is taken"),
        ("[{../up: mine.py:half}]", "letters, digits and underscores"),
        ("[mine.py:half, {Half: mine.py:whole}]", "Two methods are called 'Half'"),
        ("[broken.py:f]", "Loading broken.py raised SyntaxError.*line 1"),
        ("[late.py:f]", "imports your module 'helpers' as it runs"),
        ("[locked.py:f]", "cannot be copied to workers"),
    ],
)
def test_faults_of_own_methods_are_found_before_any_run(spec, tmp_path, methods, message):
    (tmp_path / "broken.py").write_text("def f(:")
    (tmp_path / "late.py").write_text("def f(*_):\n    import helpers")
    (tmp_path / "locked.py").write_text("L = (x for x in [])\nf = lambda *_: L")
    spec.write_text(f"methods: {methods}")
    with pytest.raises(InputError, match=message):
        read_spec(spec)


def test_the_command_reports_an_exception_without_a_traceback(spec, tmp_path):
    edit(tmp_path / "helpers.py", "0.5", "{}['x']")
    result = edgero("solve", spec, "--method", "half")
    assert (result.returncode, result.stdout) == (2, "")
    assert (
        result.stderr == "error: The function 'half' raised KeyError at helpers.py, line 2: 'x'\n"
    )


def test_the_greedy_example_is_robust_and_no_better_than_the_optimum():
    greedy, best = (
        edgero_dist.solve(EXAMPLES / "greedy.yaml", method=method, forecast_error=0.3)
        for method in ("greedy", "adaptive")
    )
    assert greedy.robust and best.lower_bound <= greedy.worst_case_cost < 1.5 * best.objective


def test_the_operator_example_binds_and_an_edit_repeats_only_its_runs(tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "study")
    edit(folder / "operators.yaml", "seeds: 3", "seeds: 1")
    assert edgero_dist.run(folder / "operators.yaml", tmp_path / "out", **FAST).new == 4
    operators = pd.read_csv(folder / "sites.csv", index_col="name").operator
    for row in edgero_dist.load(tmp_path / "out").itertuples():
        placed = operators[np.array(row.site_names)[row.site_placed]]
        assert placed.is_unique == pd.notna(row.constraints)
    edit(folder / "rules.py", "<= 1", "<= 2")
    assert edgero_dist.run(folder / "operators.yaml", tmp_path / "out", **FAST).new == 2
