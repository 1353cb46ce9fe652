"""`regret`, against separate solves in which the table of sites pins every site."""

import json
import shutil
import signal
import subprocess
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import edgero_dist as edgero
from edgero_dist import InputError, InputWarning, load
from edgero_dist.results.merging import merge
from tests.analysis.folders import command
from tests.offline import offline
from tests.sweep.stage import wait_for

pytestmark = pytest.mark.filterwarnings("ignore:Delays are drawn")

FAST = {"serial": True, "progress": False}
SITES = pd.DataFrame(
    {"capacity": [2, 3, 4, 8], "price": [0.04, 0.05, 0.045, 0.06], "placement_cost": 0.05},
    index=["west", "east", "Porto, old", "north"],
)
BASE = {"access_points": 4, "min_sites": 0, "test_scenarios": 2, "tolerance": 1e-7}
GRID = {"demand_scale": [0.4, 1, 2, 50], "max_sites": [1, None]}
SPEC = {
    "methods": ["deterministic", "adaptive"],
    "seeds": [0, 3],
    "base": BASE | {"sites": SITES},
    "grid": GRID,
}


def fixed_runs(out):
    return load(out / "fixed_placements", all_specs=True)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("regret") / "out"
    return out, edgero.regret(SPEC, out, 3, **FAST)


def test_it_agrees_with_separate_solves(found):
    out, table = found
    runs = load(out)
    assert len(runs) == len(load(out, all_specs=True)) == len(pd.read_parquet(out / "runs")) == 32
    ordered = table.sort_values(["infeasible_share", "max_regret"], kind="stable")
    assert list(ordered.index) == list(range(len(table)))
    assert table["infeasible_share"].max() > 0 and table["max_regret"].max() > 0.01

    for (method, seed), rows in table.groupby(["method", "seed"]):
        points = runs[(runs["method"] == method) & (runs["seed"] == seed)].dropna(subset="payment")
        names = points["site_names"].iloc[0]
        best = Counter(", ".join(np.compress(placed, names)) for placed in points["site_placed"])
        shares = [count / len(points) for _, count in best.most_common(3)]
        assert sorted(rows["best_share"], reverse=True) == shares
        for row in rows.itertuples():
            pins = ["open" if name in row.placement else "closed" for name in SITES.index]
            regrets = []
            for point in points.itertuples():
                limit = None if np.isnan(point.max_sites) else point.max_sites
                if limit is None or pins.count("open") <= limit:
                    settings = BASE | {"demand_scale": point.demand_scale, "max_sites": limit}
                    sites = SITES.assign(pinned=pins)
                    pinned = edgero.solve(method=method, seed=seed, sites=sites, **settings)
                    regrets += [pinned.objective / point.objective - 1] if pinned.payment else []
            assert row.best_share == best[row.placement] / len(points)
            assert (row.points, row.planless_points) == (len(points), 8 - len(points))
            assert row.infeasible_share == pytest.approx(1 - len(regrets) / len(points))
            expected = pytest.approx((np.mean(regrets), max(regrets)), abs=1e-6)
            assert (row.mean_regret, row.max_regret) == expected


def test_its_runs_are_resumed_carried_over_merged_and_forgotten(found, tmp_path):
    out, table = shutil.copytree(found[0], tmp_path / "out"), found[1]
    stored = fixed_runs(out)
    assert len(stored) == stored["run_id"].nunique() == 8 * len(table)

    printed = command("forget", out, "--where", "seed=3", "--yes").stdout
    assert f"Removed {(stored['seed'] == 3).sum()} runs that `edgero regret`" in printed
    assert set(fixed_runs(out)["seed"]) == {0}
    edgero.regret(SPEC | {"seeds": [3]}, tmp_path / "other", 3, **FAST)
    merge([tmp_path / "other"], out, print)
    merged = fixed_runs(out)
    assert set(merged["run_id"]) == set(stored["run_id"])
    assert "regret" in edgero.figures(out)

    longer = SPEC | {"base": SPEC["base"] | {"time_limit_s": 400}}
    for spec in (SPEC, longer):
        pd.testing.assert_frame_equal(edgero.regret(spec, out, 3, **FAST), table)
    assert set(fixed_runs(out)["finished_at"]) == set(merged["finished_at"])
    with pytest.raises(InputError, match="must not mix"):
        merge([out / "fixed_placements"], out, print)
    with pytest.raises(InputError, match="would mix"):
        edgero.run(SPEC, out / "fixed_placements", **FAST)


def test_the_report_says_which_placement_or_that_runs_are_lacking(found, tmp_path):
    out, table = shutil.copytree(found[0], tmp_path / "out"), found[1]
    command("report", out)
    first = table.query("method == 'adaptive' and seed == 0").iloc[0]
    assert f"least worst regret is with {first.placement}." in (out / "report.html").read_text()
    shutil.rmtree(out / "fixed_placements" / "runs" / "method=adaptive")
    command("report", out)
    assert "least regret is not finished" in (out / "report.html").read_text()


@pytest.mark.slow
def test_its_runs_are_kept_apart_on_s3(bucket):
    spec = {"methods": ["static"], "base": BASE, "grid": {"demand_scale": [0.1, 3]}}
    table = edgero.regret(spec, "s3://results/one/", **FAST)
    assert merge(["s3://results/one"], "s3://results/two", print).fixed_runs == 2 * len(table) > 0
    assert len(load("s3://results/two", all_specs=True)) == 2


def test_a_placement_that_breaks_a_pin_is_infeasible_there(tmp_path):
    tables = [
        SITES.assign(pinned=["", "", "", pin])[::step]
        for pin, step in [("open", 1), ("closed", -1)]
    ]
    spec = {"methods": ["static"], "base": BASE, "grid": {"sites": tables}}
    table = edgero.regret(spec, tmp_path, **FAST)
    assert table[["infeasible_share", "max_regret"]].values.tolist() == [[0.5, 0]] * 2


def test_unproven_points_and_methods_are_counted_or_named(tmp_path):
    def mine(instance, parameters, seed, passes=1):
        return None

    grid = {"time_limit_s": [1e-9, 100], "mine.passes": [1, 2]}
    spec = {"methods": ["adaptive", mine], "base": BASE, "grid": grid}
    with pytest.warns(InputWarning, match="Regret skips mine"):
        (row,) = edgero.regret(spec, tmp_path, **FAST).itertuples()
    assert (row.points, row.unproven_points, row.max_regret, row.best_share) == (1, 1, 0, 1)
    assert len(fixed_runs(tmp_path)) == 2


def test_nothing_for_nothing_is_no_regret(tmp_path):
    spec = {"methods": ["static"], "base": BASE, "grid": {"demand_scale": [0, 1]}}
    table = edgero.regret(spec, tmp_path, **FAST)
    assert table["max_regret"].tolist() == [np.inf, 0] and table["placement"][1] == ""


@pytest.mark.parametrize(
    ("spec", "candidates", "message"),
    [
        ({"grid": {"edge_nodes": [3, 4]}}, 10, "Give edge_nodes one value"),
        ({"grid": {"sites": [SITES, SITES[1:]]}}, 10, "Give sites one value"),
        ({"methods": ["adaptive_published"]}, 10, "adaptive_published cannot give"),
        ({}, 0, "at least 1"),
    ],
)
def test_what_has_no_regret_is_refused_before_any_run(spec, candidates, message, tmp_path):
    with pytest.raises(InputError, match=message):
        edgero.regret(spec, tmp_path / "out", candidates, **FAST)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_it_runs_on_ray_with_own_arguments_and_survives_a_kill(tmp_path):
    """The constraints hold up the last point's runs with a placement fixed, until `go` exists."""
    (tmp_path / "rules.py").write_text(
        "import pathlib, time\n"
        "def floor(model, instance, vcpus=0):\n"
        "    model.cloud_vcpus.setlb(vcpus)\n"
        "    if vcpus == 9 and pathlib.Path('out/fixed_placements').exists():\n"
        "        while not pathlib.Path('go').exists():\n"
        "            time.sleep(0.05)\n"
    )
    base = BASE | {"constraints": "rules.py:floor"}
    spec = {"methods": ["static"], "base": base, "grid": {"floor.vcpus": [0, 3, 9]}}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    out = tmp_path / "out"
    edgero.run(tmp_path / "spec.json", out, **FAST)
    arguments = ["regret", "spec.json", "--out", "out", "--workers", "1"]
    process = subprocess.Popen(
        offline([sys.executable, "-m", "edgero_dist", *arguments]), cwd=tmp_path
    )
    try:
        wait_for(lambda: process.poll() or list(out.glob("fixed_placements/runs/*/*.parquet")))
    finally:
        process.kill()
    assert process.wait() == -signal.SIGKILL
    (tmp_path / "go").touch()
    kept = set(fixed_runs(out)["finished_at"])

    table = edgero.regret(tmp_path / "spec.json", out, **FAST)
    assert kept < set(fixed_runs(out)["finished_at"]) and len(fixed_runs(out)) == 3 * len(table)
    assert (
        fixed_runs(out).dropna(subset="payment").eval("cloud_vcpus - `floor.vcpus`") > -1e-6
    ).all()
    fresh = edgero.regret(tmp_path / "spec.json", tmp_path / "fresh", **FAST)
    pd.testing.assert_frame_equal(table, fresh)
