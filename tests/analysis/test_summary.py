import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from edgero_dist import InputError, summarize
from edgero_dist.results.reader import Results
from edgero_dist.results.writer import write_results
from edgero_dist.specs.study import Axis, Study
from tests.analysis.folders import INFEASIBLE, command, full_row, grid, read_csv, store

THREE = ("deterministic", "static", "adaptive")


def interval(values):
    if len(values) < 2:
        return [np.mean(values) if values else np.nan, np.nan, np.nan]
    return [np.mean(values), *stats.ttest_1samp(values, 0).confidence_interval()]


def triple(row, name):
    return pytest.approx([row[name], row[f"{name}_low"], row[f"{name}_high"]], nan_ok=True)


@pytest.mark.parametrize("draw", range(4))
def test_summary_equals_a_plain_loop_over_runs_with_gaps(tmp_path, draw):
    study = grid(THREE, 5, forecast_error=[0.1, 0.2, 0.3], budget=[None, 5.0])
    study = replace(study, exclude=({"forecast_error": [0.2], "budget": [None]},))
    rng, runs = random.Random(draw), {}

    def outcome(settings, seed, method):
        state = rng.choice(["optimal"] * (1 + 3 * draw) + ["infeasible", "time_limit", None])
        runs[*settings.values(), method, seed] = state, (value := rng.uniform(1, 2))
        return state and {"status": state, "objective": None if state == "infeasible" else value}

    table = summarize(store(tmp_path, study, outcome))
    own = summarize(tmp_path, own_seeds=True, baseline="static")

    assert len(table) == 5 * 3
    for row, own_row in zip(table.to_dict("records"), own.to_dict("records"), strict=True):
        point = row["forecast_error"], None if pd.isna(row["budget"]) else row["budget"]
        solved = {
            method: {
                s: runs[key][1]
                for s in range(5)
                if runs[key := (*point, method, s)][0] == "optimal"
            }
            for method in THREE
        }
        mine = solved[row["method"]]
        shared = [seed for seed in mine if all(seed in other for other in solved.values() if other)]
        states = [runs[*point, row["method"], seed][0] for seed in range(5)]
        assert row["seeds"] == len(shared)
        assert [row[name] for name in ("optimal", "infeasible", "time_limited", "missing")] == [
            states.count(state) for state in ("optimal", "infeasible", "time_limit", None)
        ]
        assert interval([mine[seed] for seed in shared]) == triple(row, "objective")
        assert interval(list(mine.values())) == triple(own_row, "objective")
        gaps = {s: mine[s] - value for s, value in solved["static"].items() if s in mine}
        assert interval(list(gaps.values())) == triple(own_row, "objective_difference")
        assert own_row["objective_difference_seeds"] == len(gaps)
        if gaps:
            share = sum(gaps.values()) / sum(solved["static"][seed] for seed in gaps)
            assert own_row["objective_difference_share"] == pytest.approx(share)
        if row["method"] == "adaptive":
            price = [mine[s] - value for s, value in solved["deterministic"].items() if s in mine]
            gain = [value - mine[s] for s, value in solved["static"].items() if s in mine]
            assert interval(price) == triple(row, "price_of_robustness")
            assert interval(gain) == triple(row, "gain_from_adaptivity")
            assert row["gain_from_adaptivity_seeds"] == len(gain)


def test_a_method_that_fails_on_costly_seeds_does_not_look_cheaper(tmp_path):
    def outcome(settings, seed, method):
        if method == "static":
            return INFEASIBLE if seed == 2 else 2.0 + seed
        return 100.0 if seed == 2 else 1.0 + seed

    table = summarize(store(tmp_path, grid(["static", "adaptive"], 3), outcome))

    assert list(table["objective"]) == [2.5, 1.5]
    assert table["gain_from_adaptivity"][1] == 1.0
    assert table["gain_from_adaptivity_share"][1] == pytest.approx(0.4)
    assert "left out because another method lacks" in command("summarize", tmp_path).stderr


def test_pairing_shows_a_difference_that_the_spread_between_seeds_hides(tmp_path):
    def outcome(settings, seed, method):
        if method == "mine":
            ours = {"status": "supplied", "mean_cost": 10.0 * seed + [9.0, 9.2, 8.8, 9][seed]}
            return ours if seed < 3 else {"status": "no_plan"}
        return {"objective": 1.0, "mean_cost": 10.0 * seed + 10}

    store(tmp_path, grid(["static", "mine"], 4), outcome)

    printed = command("summarize", tmp_path, "--baseline", "static").stdout
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert lines[0] == "method seeds no_plan objective mean_cost"
    assert "mine 3 1 – 19.00 ± 24.60" in lines
    assert lines[-4] == "Differences from static, paired by seed:"
    assert lines[-1] == "mine – -1.000 ± 0.497 (-5.0%)"
    with pytest.raises(InputError, match=r"'statik' is not among.*Did you mean 'static'"):
        summarize(tmp_path, baseline="statik")


def test_a_metric_that_some_seeds_lack_has_no_mean(tmp_path):
    def outcome(settings, seed, method):
        return {"robust": seed > 0, "worst_case_cost": 3.0 if seed else None}

    row = summarize(store(tmp_path, grid(seeds=4), outcome)).iloc[0]

    assert row["robust"] == 0.75
    assert np.isnan(row["worst_case_cost"])


def test_nulls_flags_words_and_renamed_files_each_keep_their_rows(tmp_path):
    def study(name):
        axes = (
            Axis(("demand", "cloud"), [(name, True), (None, False)]),
            Axis(("test_distribution",), [("normal",), ("extreme",)]),
        )
        return Study("s", ("adaptive",), [7], axes=axes, digests={"demand": {name: "abc"}})

    def outcome(settings, *_):
        value = settings["cloud"] + 10.0 * (settings["test_distribution"] == "normal")
        return {"objective": value, "demand": settings["demand"]}

    store(tmp_path, study("old.csv"), outcome)
    table = summarize(store(tmp_path, study("new.csv"), lambda *_: None), ["objective"])

    assert table[["demand", "cloud", "test_distribution", "objective"]].fillna(
        "-"
    ).values.tolist() == [
        ["new.csv", True, "normal", 11.0],
        ["new.csv", True, "extreme", 1.0],
        ["-", False, "normal", 10.0],
        ["-", False, "extreme", 0.0],
    ]


def test_all_specs_keeps_apart_what_differed_between_them(tmp_path):
    for price, digest, seeds in ((0.03, "1" * 64, 1), (0.05, "1" * 64, 2), (0.05, "2" * 64, 2)):
        study = replace(
            grid(seeds=seeds),
            base={"cloud_price": price, "sites": "s.csv"},
            digests={"sites": {"s.csv": digest}},
        )
        store(tmp_path, study, lambda *_, value=price + int(digest[0]): value)

    table = summarize(tmp_path, all_specs=True)

    assert summarize(tmp_path)["objective"].tolist() == [2.05]
    assert table[["sites", "cloud_price", "seeds", "missing", "objective"]].values.tolist() == [
        ["s.csv (22222222)", 0.05, 2, 0, 2.05],
        ["s.csv (11111111)", 0.05, 2, 0, 1.05],
        ["s.csv (11111111)", 0.03, 1, 0, 1.03],
    ]


def test_an_estimated_budget_is_another_point_than_the_default_one(tmp_path):
    for value, extra in ((1.0, {}), (2.0, {"uncertainty_budget": 10.0})):
        study = replace(grid(), base={"history": "h", **extra}, digests={"history": {"h": "d"}})
        store(tmp_path / "r", study, lambda *_, value=value: value)

    command("summarize", tmp_path / "r", "--all", "--csv", tmp_path / "s.csv")

    rows = pd.read_csv(tmp_path / "s.csv")[["uncertainty_budget", "objective"]]
    assert rows.values.tolist() == [["10.0", 2.0], ["estimated", 1.0]]


def test_a_sweep_without_rows_is_all_missing(tmp_path):
    store(tmp_path, grid(THREE, 2, cloud=[True, False]), lambda *_: None)

    table = summarize(tmp_path)

    assert table["missing"].tolist() == [2] * 6
    assert table["objective"].isna().all()
    assert "missing" in command("summarize", tmp_path).stdout


def test_only_the_needed_columns_are_read(tmp_path, monkeypatch):
    store(tmp_path, grid(), full_row)
    asked, runs = [], Results.runs
    monkeypatch.setattr(
        Results, "runs", lambda self, names: asked.extend(names) or runs(self, names)
    )

    summarize(tmp_path, "payment")

    assert sorted(asked) == ["objective", "payment", "run_id", "status"]


def test_the_command_prints_means_and_differences_and_writes_every_metric(tmp_path):
    folder = store(tmp_path / "r", grid(THREE, 3, forecast_error=[0.5]), full_row)

    printed = command("summarize", folder, "--csv", tmp_path / "s.csv").stdout

    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert "0.5 adaptive 3 1.600 ± 0.248 1.600 ± 0.248 2.500 ± 0.248 2.600 ± 0.248 0" in lines
    assert "0.5 adaptive 0.500 ± 0.000 (45%) 0.250 ± 0.000 (14%)" in lines
    assert read_csv(tmp_path / "s.csv")[0] == list(summarize(folder))


@pytest.mark.parametrize(
    ("metric", "message"),
    [("mean_cots", "Did you mean 'mean_cost'"), ("site_vcpus", "not a metric")],
)
def test_what_is_not_a_metric_is_refused(tmp_path, metric, message):
    with pytest.raises(InputError, match=message):
        summarize(store(tmp_path, grid(), full_row), [metric])


def test_a_sweep_too_large_for_memory_is_refused_at_once(tmp_path):
    store(tmp_path, grid(), full_row)
    values = [float(value) for value in range(1000)]
    huge = grid(budget=values, cloud_price=values, delay_weight=values)
    write_results(tmp_path, huge, [])

    with pytest.raises(InputError, match=r"1,000,000,000 runs.*DuckDB"):
        summarize(tmp_path)


def test_objectives_that_differ_by_rounding_alone_have_no_difference(tmp_path):
    objectives = {"static": 0.1 + 0.2, "adaptive": 0.3}
    store(tmp_path, grid(objectives, 2), lambda settings, seed, method: objectives[method])

    assert summarize(tmp_path)["gain_from_adaptivity"][1] == 0
