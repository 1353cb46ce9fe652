import shutil
from pathlib import Path

import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.methods.registry import DEFAULT_METHODS
from edgero_dist.specs.spec import parse_value, read_spec
from tests.support import CASES


@pytest.fixture
def read(tmp_path):
    shutil.copytree(CASES / "two-points", tmp_path, dirs_exist_ok=True)

    def read(text, **overrides):
        (tmp_path / "s.yaml").write_text(text, encoding="utf-8")
        return read_spec(tmp_path / "s.yaml", overrides)

    return read


def settings(spec):
    return [point.settings for point in spec.study.points()]


FILES = "base: {demand: demand.csv, delays: delays.csv}\n"


def test_an_empty_mapping_is_the_default_point():
    spec = read_spec({})
    assert (spec.study.methods, spec.study.seeds, settings(spec)) == (DEFAULT_METHODS, (0,), [{}])


def test_sections_multiply_and_rules_subtract(read):
    spec = read(
        "methods: [static, adaptive, static]\nseeds: 3\nbase: {access_points: 40}\n"
        "grid: {forecast_error: [0.1, 0.6]}\nzip: {edge_nodes: [5, 10], min_sites: [2, 3]}\n"
        "exclude: [{forecast_error: 0.6, edge_nodes: 5, budget: 100}]"
    )
    assert [tuple(each.values()) for each in settings(spec)] == [
        (40, 0.1, 5, 2),
        (40, 0.1, 10, 3),
        (40, 0.6, 10, 3),
    ]
    assert (spec.study.name, spec.study.run_count) == ("s", 18)


@pytest.mark.parametrize(
    ("name", "written", "values"),
    [
        ("budget", "[1e-3, 1E+2, .5, 2., +3, 1_000, ~]", [0.001, 100.0, 0.5, 2.0, 3.0, 1e3, None]),
        ("budget", "[10, 10.0, 1e1]", [10.0]),
        ("budget", "7", [7.0]),
        ("budget", "[1,5,2]", [1.0, 5.0, 2.0]),
        ("budget", "{from: 0, to: 0.7, step: 0.1}", [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ("budget", "{from: 0.1, to: 0.4, count: 4}", [0.1, 0.2, 0.3, 0.4]),
        ("budget", "{from: 0, to: 1, step: 0.3}", [0.0, 0.3, 0.6, 0.9]),
        ("budget", "{from: 1, to: 0, step: -0.5}", [1.0, 0.5, 0.0]),
        ("budget", "{from: 2, to: 2, count: 1}", [2.0]),
        ("budget", "{from: 3e-3, to: 3, count: 4, scale: log}", [0.003, 0.03, 0.3, 3.0]),
        ("budget", "[null, {from: 1, to: 2, step: 1}, 2]", [None, 1.0, 2.0]),
        ("edge_nodes", "[4.0, 1e1]", [4, 10]),
        ("edge_nodes", "{from: 2, to: 4}", [2, 3, 4]),
        ("edge_nodes", "{from: 10, to: 80, count: 4, scale: log}", [10, 20, 40, 80]),
        ("edge_nodes", "{from: 2, to: 4, count: 9}", [2, 3, 4]),
        ("cloud", "[TRUE, False]", [True, False]),
    ],
)
def test_values_are_the_literals_that_a_user_would_type(read, name, written, values):
    (axis,) = read(f"grid:\n  {name}: {written}").study.axes
    assert [repr(value) for (value,) in axis.values] == list(map(repr, values))


@pytest.mark.parametrize(
    ("written", "seeds"),
    [("2", (0, 1)), ("[7]", (7,)), ("[3, 1, 3.0]", (3, 1)), ("{from: 5, to: 7}", (5, 6, 7))],
)
def test_seeds_are_a_count_a_list_or_a_range(read, written, seeds):
    assert read(f"seeds: {written}").study.seeds == seeds


@pytest.mark.parametrize("name", ["007", "2024-01-01", "no", "1.10", "São Paulo [bold]"])
def test_a_name_stays_as_written(read, name):
    assert read(f"name: {name}").study.name == name


def test_a_rule_may_hold_lists_and_ranges(read):
    spec = read(
        "grid: {budget: [1, 2, 4, 8, 16]}\n"
        "exclude: [{budget: [1, 16]}, {budget: {from: 3, to: 6, step: 1}}]"
    )
    assert settings(spec) == [{"budget": 2}, {"budget": 8}]


def test_files_with_the_same_contents_are_one_point(read, tmp_path):
    text = (tmp_path / "sites.csv").read_text()
    (tmp_path / "copy.csv").write_text(text)
    (tmp_path / "other.csv").write_text(text.rstrip() + "1\n")
    swept = FILES + "grid: {sites: [sites.csv, copy.csv, other.csv]}\n"
    spec = read(swept)
    assert [each["sites"] for each in settings(spec)] == ["sites.csv", "other.csv"]
    assert (
        "line 2: 1 of the 3 values of sites repeat an earlier one in contents" in spec.warnings[0]
    )
    spec = read(swept + "exclude: [{sites: copy.csv}]")
    assert [each["sites"] for each in settings(spec)] == ["other.csv"]


def test_a_mapping_may_hold_python_and_numpy_values():
    grid = {"budget": np.array([1, 2.5]), "edge_nodes": range(3, 5), "cloud": (np.True_,)}
    spec = read_spec({"seeds": np.int64(2), "methods": "static", "grid": grid})
    assert spec.study.run_count == 8
    assert settings(spec)[-1] == {"budget": 2.5, "edge_nodes": 4, "cloud": True}
    with pytest.raises(InputError, match=r"spec\['grid'\]\['budget'\]\[1\]: budget is -1"):
        read_spec({"grid": {"budget": [1, -1]}})
    with pytest.raises(InputError, match="budget is inf"):
        read_spec({"base": {"budget": 10**5000}})


def test_overrides_replace_base_and_axes(read):
    text = (
        "base: {budget: 5}\ngrid: {forecast_error: [0.1, 0.6]}\n"
        "zip: {edge_nodes: [5, 10], min_sites: [2, 3]}\n"
        "exclude: [{forecast_error: 0.6, min_sites: 2}]"
    )
    assert settings(read(text, budget=None, forecast_error=0.6, edge_nodes=7)) == [
        {"budget": None, "forecast_error": 0.6, "edge_nodes": 7, "min_sites": 3}
    ]
    assert read(text, forecast_error=0.2).study.point_count == 2
    assert read(text, forecast_error=0.6, min_sites=2, edge_nodes=5).study.point_count == 1


def test_one_chosen_method_is_not_held_to_what_the_others_refuse():
    spec = read_spec({"methods": ["static"]}, {"site_failures": 1}, method="adaptive")
    assert spec.study.methods == ("adaptive",)
    with pytest.raises(InputError, match="Did you mean 'adaptive'"):
        read_spec({}, method="adaptve")


def test_an_overriding_path_is_relative_to_the_current_folder(read, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "sites.csv").rename(tmp_path / "here" / "mine.csv")
    monkeypatch.chdir(tmp_path / "here")
    spec = read(FILES + "grid: {sites: [absent.csv]}", sites=Path("mine.csv"))
    assert Path(spec.study.base["sites"]).samefile("mine.csv")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        (" 7", 7),
        ("null", None),
        ("True", True),
        ("'7'", "7"),
        ("a #1: b", "a #1: b"),
    ],
)
def test_one_value_is_read_as_in_a_spec(text, value):
    assert repr(parse_value(text)) == repr(value)


SAMPLE = "sample:\n  design: {}\n  size: {}\n  ranges:\n    {}"
MISTAKES = [
    ("name: a\ngird: {}", 2, "Unknown key 'gird'.*Did you mean 'grid'"),
    ("name: a\nbudget: 3", 2, "indent it under 'base'"),
    ("- a", 1, "is a list; it must be a mapping"),
    ("base:\n  gamma: 3", 2, "Did you mean 'uncertainty_budget'"),
    ("grid:\n  alpha: [0.1]", 2, "Did you mean 'forecast_error'"),
    ("zip:\n  beta0: [1]", 2, "Did you mean 'delay_weight'"),
    ("base:\n  edge_node: 3", 2, "Did you mean 'edge_nodes'"),
    ("base: {budget:3}", 1, "with a space"),
    ("base:\n  budget: 1\n  budget: 2", 3, "'budget' is repeated from line 2"),
    ("base: {budget: 1}\ngrid: {budget: [2]}", 2, "also under 'base' .*line 1"),
    ("base:\n  budget:\n  cloud: true", 2, "budget has no value"),
    ("base:\n  budget: [1, 2]", 2, "put it under 'grid'"),
    ("base:\n  budget: '5'", 2, "Remove the quotes"),
    ("base:\n  budget: 1,5", 2, "'1,5'.*no commas"),
    ("base: {budget: 1,5}", 1, "comma before '5' ends the value of 'budget'"),
    ("grid:\n  budget: 10, 20", 2, "'10, 20'.*Write a list like"),
    ("grid:\n  budget: [1,000]", 2, "'000'.*no commas"),
    ("grid:\n  budget: [1,5, 2, 3,75]", 2, "decimal commas"),
    ("grid:\n  method: [static]", 2, "write 'methods:' at the top level"),
    ("base:\n  budget: .inf", 2, "must be a number.*or null"),
    ("base:\n  budget: 1e999", 2, "budget is inf"),
    ("base:\n  budget: " + "9" * 5000, 2, "budget is inf"),
    ("base:\n  cloud: yes", 2, "'yes'; it must be true or false"),
    ("base:\n  edge_nodes: true", 2, "must be a whole number"),
    ("grid:\n  forecast_error:\n  - 0.1\n  - 30", 4, "is 30; .*at most 1"),
    ("grid:\n  budget: []", 2, "empty list"),
    ("grid:\n  budget: {from: 0, to: 1}", 2, "needs 'step' or 'count'"),
    ("grid:\n  budget: {from: 0, step: 1}", 2, "has no 'to'"),
    ("grid:\n  budget: {from: 0, to: 1, stpe: 1}", 2, "Did you mean 'step'"),
    ("grid:\n  budget: {from: 0, to: 1, step: 0}", 2, "other than 0"),
    ("grid:\n  budget: {from: 2, to: 1, step: 1}", 2, "swap the ends"),
    ("grid:\n  budget: {from: 0, to: 1, step: 1, count: 2}", 2, "keep one"),
    ("grid:\n  budget: {from: 0, to: 1, count: 1}", 2, "count is 1"),
    ("grid:\n  budget: {from: 0, to: null, count: 2}", 2, "ends in null"),
    ("grid:\n  budget: {from: 0, to: 1, count: 3, scale: log}", 2, "above 0"),
    ("grid:\n  budget: {from: 1, to: 9, step: 3, scale: log}", 2, "needs 'count'"),
    ("grid:\n  budget: {from: 1, to: 9, count: 3, scale: lg}", 2, "Did you mean 'log'"),
    ("grid:\n  budget: {from: 0, to: 1, step: 1e-300}", 2, "limit of 2,000,000 values"),
    ("grid:\n  edge_nodes: {from: 1, to: 9, step: 0.5}", 2, "must be a whole number"),
    ("grid:\n  cloud: {from: 0, to: 1}", 2, "has no range"),
    ("zip:\n  budget: [1, 2]\n  min_sites: [1]", 3, "length 1 and budget has length 2"),
    ("methods:\n- static\n- adaptve", 3, "Did you mean 'adaptive'"),
    ("methods: static, adaptive", 1, "brackets"),
    ("methods: []", 1, "at least one"),
    ("seeds: 0", 1, "is 0; it must be a whole number from 1"),
    ("seeds: [1, -1]", 1, "seed is -1"),
    ("seeds: true", 1, "is true"),
    ("name: [a]", 1, "give a short text"),
    ("grid: {budget: [1, 2]}\nexclude:\n- {budget: 3}", 3, "3 matches nothing.*takes 1, 2"),
    ("grid: {budget: [1, 2]}\nexclude:\n- {budget: [1, 3]}", 3, "3 matches nothing"),
    ("exclude:\n- {sites: a.csv}", 2, "a.csv matches nothing"),
    ("zip: {budget: [1, 2], min_sites: [1, 2]}\nexclude:\n- {budget: 1, min_sites: 2}", 3, "never"),
    ("grid: {budget: [1, 2]}\nexclude: [{budget: 1}, {budget: 2}]", 2, "Every point is excluded"),
    ("exclude:\n- {}", 2, "is empty"),
    ("exclude:\n- {method: static}", 2, "cannot name method"),
    ("grid:\n  forecast_min:\n  - 1\n  - 5000", 4, r"above forecast_max.*\{forecast_min: 5000\}"),
    ("name: a\ngrid: {site_failures: [0, 1]}", 2, "'static' does not support site_failures: 1"),
    ("name: a\nbase: {sites: absent.csv}", 2, "absent.csv does not exist"),
    (FILES + "grid:\n  forecast_error: [0.1]\n  sites: sites.csv", 3, "forecast_error.*deviation"),
    (SAMPLE.format("sobel", 4, "budget: [1, 2]"), 2, "Did you mean 'sobol'"),
    (SAMPLE.format("sobol", 100, "budget: [1, 2]"), 3, "Use 64 or 128"),
    (SAMPLE.format("sobol", 2**20, "budget: [1, 2]"), 3, "above the limit"),
    (SAMPLE.format("lhs", 4, "budget: [2, 1]"), 5, "lower end first"),
    (SAMPLE.format("lhs", 4, "budget: [1, 2, 3]"), 5, "two numbers"),
    (SAMPLE.format("lhs", 4, "coverage: [0.5, 2]"), 5, "coverage is 2"),
    (SAMPLE.format("lhs", 4, "cloud: [false, true]"), 5, "has no range"),
    ("sample: {design: lhs}", 1, "has no 'size'"),
    (
        "grid:\n  budget: &r {from: 1, to: 1000, step: 1}\n  min_sites: *r\n  edge_nodes: *r",
        4,
        "1,000,000,000 points.*limit of 100,000,000",
    ),
    ("seeds: 100000\ngrid:\n  budget: {from: 1, to: 9000, step: 1}", 3, "runs.*limit"),
]


@pytest.mark.parametrize(("text", "line", "message"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_a_mistake_is_refused_with_its_line_and_mend(read, text, line, message):
    with pytest.raises(InputError, match=rf"s\.yaml, line {line}: .*{message}"):
        read(text)


def test_values_computed_in_floating_point_are_the_points_that_one_would_type():
    def ids(errors, sizes, weights):
        grid = {"forecast_error": errors, "edge_nodes": sizes, "delay_weight": weights}
        return [run.run_id for run in read_spec({"grid": grid}).study.runs()]

    computed = ids(np.linspace(0.1, 0.5, 5), np.geomspace(2, 16, 4), np.logspace(-5, -3, 3))
    assert computed == ids([0.1, 0.2, 0.3, 0.4, 0.5], [2, 4, 8, 16], [1e-5, 1e-4, 1e-3])
    fixed = {"forecast_error": 0.1 + 0.2, "budget": 1 / 3, "cloud_price": 0.300000000001}
    assert read_spec({}, fixed).study.base == fixed | {"forecast_error": 0.3}
