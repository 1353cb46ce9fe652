"""Own arguments and metrics, from the spec to the stored rows and their analysis."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import edgero_dist as edgero
from edgero_dist import InputError, Plan, load
from edgero_dist.analysis.comparison import compare
from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.folder import Folder
from edgero_dist.results.merging import merge
from edgero_dist.results.reader import Results
from tests.analysis.folders import command

pytestmark = pytest.mark.filterwarnings("ignore::edgero_dist.errors.InputWarning")

FAST = {"serial": True, "progress": False}
SMALL = {"access_points": 4, "edge_nodes": 3, "test_scenarios": 2}
TESTS = Path(__file__).parents[1]


def part(instance, parameters, seed, share=0.5, label=None):
    if share < 0.2:
        return None, {"tries": 9}
    if share > 1:
        raise ValueError("too much")
    plan = Plan(instance.capacity > 0, instance.capacity * share, 0)
    return plan, {"tenths": 10 * share + seed, "unknown": float("nan")}


def at_least(model, instance, vcpus=0.0):
    model.cloud_vcpus.setlb(vcpus)


def spec_of(shares, **more):
    grid = {"part.share": shares, "forecast_error": [0.1, 0.3]}
    return {"methods": ["static", part], "seeds": 2, "base": SMALL, "grid": grid, **more}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("own") / "out"
    assert edgero.run(spec_of([0.1, 0.5, 1]), out, **FAST).new == 4 + 12
    return out


def test_arguments_and_metrics_are_columns(swept):
    runs = load(swept)
    own, static = (runs[runs["method"] == method] for method in ("part", "static"))
    assert len(static) == 4 and static[["part.share", "metric.tenths"]].isna().all(axis=None)
    planned = own[own["status"] == "supplied"]
    assert list(planned["metric.tenths"]) == list(10 * planned["part.share"] + planned["seed"])
    planless = own[own["part.share"] == 0.1]
    assert set(planless["status"]) == {"no_plan"} and set(planless["metric.tries"]) == {9}
    assert runs["metric.unknown"].isna().all()
    assert set(load(swept, "sites").query("method == 'part'")["part.share"]) == {0.5, 1}
    assert set(pd.read_parquet(swept / "runs")) == set(COLUMNS)
    with pytest.raises(InputError, match=r"Did you mean 'metric\.tenths'"):
        load(swept, columns=["metric.tenth"])


def test_analysis_repeats_the_methods_that_ignore_an_argument(swept):
    table = edgero.summarize(swept, baseline="static").set_index(["method", "part.share"])
    static = table.loc["static"]
    assert list(static["seeds"]) == [2] * 6
    means = load(swept).query("method == 'static'").groupby("forecast_error")["payment"].mean()
    assert list(static["payment"]) == pytest.approx(list(means[static["forecast_error"]]))
    assert list(table.loc["part", "metric.tenths"].dropna()) == [5.5, 5.5, 10.5, 10.5]
    assert list(table.loc["part", "no_plan"]) == [2, 2, 0, 0, 0, 0]

    effects = edgero.sensitivity(swept, "payment").set_index(["method", "parameter"])["main_effect"]
    assert effects["static", "part.share"] == 0 < effects["static", "forecast_error"]
    (rule,) = edgero.discover(swept).query("method == 'part'")["rule"]
    assert set(load(swept).query(rule)["status"]) == {"no_plan"}
    assert len(edgero.discover(swept, "metric.tenths > 9")) == 1
    figures = edgero.figures(swept, "metric.tenths", at={"part.share": 1})
    assert "curves-part.share" in figures
    means = compare(Results(Folder.open(swept)))
    assert means.cases == 8 and means.means["static"]["payment"] == pytest.approx(
        static["payment"].mean()
    )
    assert "16 of 16 runs done" in command("status", swept).stdout


def test_resume_merge_and_forget(swept, tmp_path):
    out, other = shutil.copytree(swept, tmp_path / "out"), tmp_path / "other"
    unswept = spec_of([]) | {"grid": {"forecast_error": [0.1, 0.3]}}
    assert edgero.run(unswept, out, **FAST).new == 0
    assert list(load(out)["part.share"].dropna()) == [0.5] * 4
    assert len(edgero.summarize(out, all_specs=True)) == 3 * 2 * 2

    result = edgero.run(spec_of([1, 0.7, 2]), out, **FAST)
    assert (result.total, result.new, result.failed) == (16, 4, 4)
    assert set(load(out, "failures")["part.share"]) == {2}

    edgero.run(spec_of([0.8]), other, **FAST)
    assert merge([swept, other], tmp_path / "both", print).is_one_study
    assert load(tmp_path / "both")["method"].value_counts().to_dict() == {"part": 16, "static": 4}

    with pytest.raises(InputError, match=r"Did you mean 'part\.share'"):
        command("forget", out, "--where", "part.shar=null", "--yes")
    assert "Removed 4 of" in command("forget", out, "--where", "part.share=0.7", "--yes").stdout
    assert edgero.run(spec_of([1, 0.7]), out, **FAST).new == 4


def test_constraints_take_arguments_and_their_runs_are_carried_over(tmp_path):
    grid = {"constraints": [None, at_least], "at_least.vcpus": [50, 70], "part.label": ["a", 1]}
    spec = {"methods": ["static", part], "base": SMALL, "grid": grid}
    edgero.run(spec, tmp_path, **FAST)
    result = edgero.run(spec | {"base": SMALL | {"time_limit_s": 400}}, tmp_path, **FAST)
    assert (result.total, result.carried_over, result.new, result.failed) == (9, 3, 2, 4)
    runs = load(tmp_path)
    static = runs[runs["method"] == "static"].sort_values("cloud_vcpus")
    assert list(static["at_least.vcpus"].fillna(0)) == [0, 50, 70]
    assert list(static["cloud_vcpus"][1:]) == pytest.approx([50, 70])
    assert sorted(runs["part.label"].dropna()) == ["1", "a"]


def test_a_rule_on_an_argument_fits_the_rows_that_lack_it(tmp_path):
    grid = {
        "constraints": [None, at_least],
        "at_least.vcpus": [1e6, 2e6, 1, 2],
        "part.share": [1, 0.9],
    }
    base = SMALL | {"time_limit_s": 5}
    edgero.run(
        {"methods": ["static", part], "seeds": 6, "base": base, "grid": grid}, tmp_path, **FAST
    )
    (rule,) = edgero.discover(tmp_path).query("method == 'static'").itertuples()
    covered = load(tmp_path).query("method == 'static'").query(rule.rule)
    assert list(covered["status"]) == ["infeasible"] * 12 and rule.runs == 12


def test_solve_takes_arguments(swept, tmp_path):
    answer = edgero.solve(method=part, forecast_error=0.1, **SMALL, **{"part.share": 1})
    assert answer.metrics == {"tenths": 10, "unknown": None}
    assert answer.to_dict()["part.share"] == 1 and answer.run_id in set(load(swept)["run_id"])
    assert edgero.evaluate(answer, test_scenarios=3).mean_cost > 0
    # The arguments of a function that does not run make no further points.
    spec = spec_of([0.1, 1]) | {"grid": {"part.share": [0.1, 1]}}
    assert edgero.solve(spec).status == edgero.solve(spec, method="adaptive").status == "optimal"
    with pytest.raises(InputError, match="has no effect"):
        edgero.solve(spec, **{"part.share": 1})
    ruled = {"base": SMALL | {"constraints": at_least, "at_least.vcpus": 50}}
    assert edgero.solve(ruled).cloud_vcpus > 49 > edgero.solve(ruled, constraints=None).cloud_vcpus

    (tmp_path / "m.py").write_text("def m(i, p, s, *, n=0):\n    return None, {'n': n}")
    options = "solve", "--method", f"{tmp_path / 'm.py'}:m", "--set", "m.n=4"
    assert "returned no plan" in command(*options).stdout
    assert json.loads(command(*options, "--json").stdout)["metric.n"] == 4


@pytest.mark.parametrize(
    "metrics", [3, {1: 2}, {"a": "b"}, {"a": [1]}, {"a": np.inf}, {"a": 1, "a_low": 0}]
)
def test_metrics_that_are_no_numbers_are_refused(metrics):
    with pytest.raises(InputError, match="Method 'lambda' returned"):
        edgero.solve(method=lambda *_: (None, metrics), **SMALL)


def test_training_demand_is_what_stochastic_plans_for():
    def total(instance, parameters, seed):
        busiest = edgero.training_demand(instance, parameters, seed).sum(axis=1).max()
        return None, {"vcpus": busiest * instance.vcpu_per_request}

    settings = SMALL | {"train_scenarios": 7, "seed": 3, "max_delay_ms": None, "delay_weight": 0}
    planned = edgero.solve(method="stochastic", **settings)
    needed = edgero.solve(method=total, **settings).metrics["vcpus"]
    assert planned.edge_vcpus + planned.cloud_vcpus == pytest.approx(needed)


@pytest.mark.parametrize(
    ("home", "name", "spec"),
    [("results/format_1", "results", "spec.yaml"), ("sweep/release_0_2", "prices", "prices.yaml")],
)
def test_a_released_folder_is_extended_and_merged_without_losing_columns(
    home, name, spec, tmp_path
):
    home = shutil.copytree(TESTS / home, tmp_path / "home")
    out, spec = home / name, home / spec
    before, old_ids = {x: x.read_bytes() for x in out.rglob("*.parquet")}, set(load(out)["run_id"])
    assert edgero.run(spec, out, **FAST).new == 0
    assert set(out.rglob("*.parquet")) == set(before)

    (home / "more.py").write_text("def more(i, p, s, n=0):\n    return None, {'twice': 2 * n}")
    text = spec.read_text().replace("adaptive]", "adaptive, more.py:more]")
    spec.write_text(text + ("  more.n: [1, 2]" if "grid:" in text else "grid: {more.n: [1, 2]}"))
    result = edgero.run(spec, out, **FAST)
    assert result.done - result.new == len(old_ids) and result.done == result.total
    table = edgero.regret(spec, out, **FAST)
    assert table["points"].min() > 0 and table["max_regret"].iloc[0] < 1

    untouched = shutil.copytree(out, tmp_path / "copy")
    (out / ".staging" / "edgero-killed.part").write_text("half")
    merge([untouched], out, print)
    merge([out], tmp_path / "merged", print)
    assert not list((out / ".staging").iterdir())
    assert all(path.read_bytes() == data for path, data in before.items())
    for folder in (out, tmp_path / "merged"):
        runs, raw = load(folder), pd.read_parquet(folder / "runs")
        assert len(runs) == result.total and old_ids < set(runs["run_id"])
        assert runs["metric.twice"].equals(2.0 * runs["more.n"])
        assert set(raw) == set(COLUMNS) and len(raw) == len(load(folder, all_specs=True))
        assert raw["metric_values"].count() == result.new
        assert edgero.summarize(folder)["missing"].sum() == 0
    assert len({pq.read_schema(x).to_string() for x in folder.glob("runs/*/*")}) == 1
