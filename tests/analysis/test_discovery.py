import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from edgero_dist import InputError, discover, figures, load
from edgero_dist.analysis import discovery
from edgero_dist.analysis.conditions import _read, runs_meeting
from edgero_dist.analysis.cube import Cube
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import INFEASIBLE, command, full_row, grid, read_csv, said, store

NAMES = ["budget", "cloud_price", "delay_weight"]
DENSE = pd.DataFrame(np.random.default_rng(0).random((50_000, 3)), columns=NAMES)


def sample(size, design="lhs", **more):
    drawn = {"design": design, "size": size, "ranges": {name: [0, 1] for name in NAMES}}
    return read_spec({"methods": ["adaptive"], "sample": drawn, **more}).study


def failing(folder, study, fails):
    """Store the parameters too, so that a rule can be run on what `load` gives."""

    def outcome(settings, seed, method):
        return settings | (INFEASIBLE if fails(**settings) else full_row({}, seed, method))

    return store(folder, study, outcome)


REGIONS = {
    "corner": (lambda budget, cloud_price, **_: (budget < 0.3) & (cloud_price > 0.6), 1),
    "inner box": (
        lambda budget, delay_weight, **_: (
            (abs(budget - 0.5) < 0.2) & (abs(delay_weight - 0.4) < 0.25)
        ),
        1,
    ),
    "two sides": (lambda budget, cloud_price, **_: (budget < 0.1) | (cloud_price > 0.85), 2),
    "slope": (lambda budget, cloud_price, **_: budget < cloud_price - 0.3, None),
}


@pytest.mark.parametrize("name", REGIONS)
def test_the_rules_find_a_region_that_is_known_in_closed_form(tmp_path, name):
    fails, count = REGIONS[name]

    rules = discover(failing(tmp_path, sample(2000), fails))

    truth, inside = fails(**DENSE), [DENSE.eval(rule) for rule in rules["rule"]]
    union = np.any(inside, axis=0)
    assert len(rules) == count if count else 2 <= len(rules) <= 4
    assert (union & truth).sum() / (union | truth).sum() > (0.95 if count else 0.75)
    assert rules["precision"].tolist() == pytest.approx([truth[x].mean() for x in inside], abs=0.08)
    assert rules["recall"].tolist() == pytest.approx([x[truth].mean() for x in inside], abs=0.1)
    assert rules["runs"].tolist() == [len(load(tmp_path).query(rule)) for rule in rules["rule"]]
    assert rules.eval("precision * recall / (precision + recall)").is_monotonic_decreasing
    assert all(len(word) < 14 for rule in rules["rule"] for word in rule.split())


def test_rules_are_judged_only_on_blocks_of_the_design_that_did_not_choose_them(
    tmp_path, monkeypatch
):
    study, seen, find = sample(128, "sobol", seeds=2), [], discovery.find_boxes
    monkeypatch.setattr(discovery, "find_boxes", lambda *x: seen.append(x[2]) or find(*x))
    fails, _ = REGIONS["slope"]

    rules = discover(failing(tmp_path, study, fails))

    (chose,) = seen
    by_block = chose.reshape(128, 5)
    assert set(chose) == {0, 2} and (by_block == by_block[:, :1]).all()
    judged = pd.DataFrame([point.settings for point in study.points()])[chose == 0]
    assert len(judged) == 43 * 5 and len(rules)
    for rule in rules.itertuples():
        inside, truth = judged.eval(rule.rule), fails(**judged)
        assert (rule.precision, rule.recall) == (truth[inside].mean(), inside[truth].mean())
        assert rule.held_out == 2 * inside.sum()


def test_a_region_that_fails_only_now_and_then_gets_no_bounds_from_luck(tmp_path):
    rng = random.Random(0)
    failing(tmp_path, sample(2000), lambda budget, **_: rng.random() < 0.01 + 0.35 * (budget < 0.2))

    (rule,) = discover(tmp_path).itertuples()

    assert float(rule.rule.removeprefix("budget <= ")) == pytest.approx(0.2, abs=0.02)
    assert rule.precision == pytest.approx(0.36, abs=0.08)


@pytest.mark.parametrize("share", [0.01, 0.2])
def test_failures_strewn_at_random_get_a_warning_and_no_rule(tmp_path, share):
    """A point's seeds fail together, which must not pass for more evidence."""
    failing(tmp_path, sample(500, seeds=3), lambda **at: random.Random(str(at)).random() < share)

    with pytest.warns(UserWarning, match="No rule was found for adaptive, though"):
        assert discover(tmp_path).empty


@pytest.mark.parametrize(
    ("fails", "rule"),
    [
        (lambda s: s["budget"] == 1 and not s["cloud"], "budget <= 1 and cloud == False"),
        (lambda s: s["budget"] is None, "budget.isna()"),
        (lambda s: s["budget"] in (3.5, None), "(budget >= 3.5 or budget.isna())"),
        (lambda s: s["budget"] == 2, "budget == 2"),
        (lambda s: s["sites"] == "it's.csv", 'sites == "it\'s.csv"'),
        (lambda s: s["sites"] != "b.csv", "sites != 'b.csv'"),
        (lambda s: s["sites"] in ("b.csv", None), "(sites == 'b.csv' or sites.isna())"),
        (lambda s: True, "method == 'adaptive'"),
    ],
)
def test_a_grids_rule_is_a_query_for_just_the_runs_that_fail(tmp_path, fails, rule):
    files = ["it's.csv", "b.csv", "c.csv"]
    study = grid(seeds=2, budget=[None, 3.5, 1.0, 2.0], cloud=[True, False], sites=[*files, None])
    study = replace(study, digests={"sites": {name: name for name in files}})

    rules = discover(failing(tmp_path, study, lambda **settings: fails(settings)))

    assert rules[["rule", "precision", "recall"]].values.tolist() == [[rule, 1, 1]]
    runs = load(tmp_path)
    assert runs.eval(rule).tolist() == (runs["status"] == "infeasible").tolist()


def test_by_default_a_run_fails_without_a_plan_or_with_one_that_is_not_robust(tmp_path):
    rows = [
        INFEASIBLE,
        {"status": "no_plan"},
        {"status": "time_limit"},
        {"status": "supplied", "payment": 1.0, "robust": False},
        {"status": "time_limit", "payment": 1.0, "robust": True},
        {"payment": 1.0, "robust": True},
        {"payment": 1.0},
        None,
    ]
    store(tmp_path, grid(seeds=3, min_sites=range(8)), lambda s, *_: rows[s["min_sites"]])

    result = command("discover", tmp_path, "--csv", tmp_path / "rules.csv")

    assert read_csv(tmp_path / "rules.csv") == [
        ["method", "rule", "precision", "recall", "runs", "held_out"],
        ["adaptive", "min_sites <= 3", "1", "1", "12", "4"],
    ]
    assert "12 of 21 stored runs have no plan" in result.stdout
    assert "not certified, and count as robust: 3." in result.stderr


@pytest.fixture(scope="module")
def costed(tmp_path_factory):
    def outcome(settings, seed, method):
        if settings["min_sites"] == 0:
            return INFEASIBLE
        return {"mean_cost": 1.0 * settings["min_sites"], "robust": settings["min_sites"] > 2}

    study = grid(["static", "adaptive"], 4, min_sites=range(6))
    return store(tmp_path_factory.mktemp("costed"), study, outcome)


@pytest.mark.parametrize(
    ("where", "levels"),
    [
        ("mean_cost > 3", [4, 5]),
        ("1e0 < `mean_cost` < 3.5 or status == 'infeasible'", [0, 2, 3]),
        ("not robust", [1, 2]),
        ("robust == true and abs(mean_cost - 5) > .5", [3, 4]),
        ("mean_cost.isna()", [0]),
        ("mean_cost >= mean_cost.quantile(q=0.9)", [5]),
        ("blocked_by.str.startswith('bud') or status in ['a=b']", [0]),
    ],
)
def test_a_condition_is_read_as_pandas_would_and_a_null_does_not_meet_it(costed, where, levels):
    meets, _ = runs_meeting(Cube(costed, []), where)

    assert np.flatnonzero(meets.all(axis=(1, 2))).tolist() == levels and meets.sum() == 8 * len(
        levels
    )


def test_a_dotted_name_needs_no_backticks():
    assert _read("metric.passes > 2 or metric.passes.isna()") == (
        "`metric.passes` > 2 or `metric.passes`.isna()",
        ["metric.passes"],
    )


def test_the_command_gives_each_methods_rules_and_counts_the_runs_without_a_value(costed, tmp_path):
    result = command("discover", costed, "--where", "mean_cost > 3", "--figure", tmp_path / "f.svg")

    rows = [line.split()[:6] for line in result.stdout.splitlines()[2:4]]
    assert rows == [[x, "min_sites", ">=", "4", "100%", "100%"] for x in ("static", "adaptive")]
    assert "do not meet it: 8." in result.stderr
    assert "Runs that meet mean_cost &gt; 3" in (tmp_path / "f.svg").read_text()
    assert list(discover(costed, "mean_cost > 9"))[:5] == [
        "method",
        "rule",
        "precision",
        "recall",
        "runs",
    ]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("mean_cots > 1", "Did you mean 'mean_cost'"),
        ("status=infeasible", "= in place of =="),
        ("status == infeasible", "Unknown column 'infeasible'"),
        ("mean_cost == null", r"nothing equals.*isna"),
        ("mean_cost", "not true or false"),
        ("mean_cost >", "cannot be evaluated"),
        ("mean_cost > 'dear'", "cannot be evaluated"),
        ("site_vcpus > 1", "holds lists"),
        ("", "names no column"),
    ],
)
def test_a_bad_condition_is_refused_with_its_mend(costed, where, message):
    with pytest.raises(InputError, match=message):
        discover(costed, where)


def test_a_single_point_has_no_rules_and_an_empty_folder_none_yet(tmp_path):
    with pytest.raises(InputError, match="single point"):
        discover(store(tmp_path / "one", grid(), full_row))
    store(tmp_path / "none", grid(budget=[1.0, 2.0]), lambda *_: None)
    assert discover(tmp_path / "none").empty and discover(tmp_path / "none", "gap > 0").empty


def test_the_report_says_and_draws_where_plans_fail(tmp_path):
    failing(tmp_path, sample(600), REGIONS["corner"][0])
    (rule,) = discover(tmp_path).itertuples()

    (panel,) = figures(tmp_path)["rules"].axes

    assert f"Of {rule.held_out} runs there" in said(tmp_path)[f"adaptive fails where {rule.rule}."]
    (box,) = panel.patches
    corners = box.get_bbox().get_points().clip(0, 1)
    np.testing.assert_allclose(corners, [[0, 0.6], [0.3, 1]], atol=0.03)
    budget, price = panel.lines[2].get_data()
    assert len(budget) > 50 and (budget < 0.3).all() and (price > 0.6).all()
