import math
import random
from dataclasses import replace
from itertools import permutations, product
from statistics import mean

import pandas as pd
import pytest

from edgero_dist import InputError, figures, sensitivity
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import INFEASIBLE, command, grid, said, store

ISHIGAMI = {name: [0, 2 * math.pi] for name in ("cloud_price", "delay_weight", "drop_penalty")}
FIRST_ORDER = [0.3139, 0.4424, 0.0]
TOTAL = [0.5576, 0.4424, 0.2437]


def sampled(design, size, ranges, **more):
    sample = {"design": design, "size": size, "ranges": ranges}
    return read_spec({"methods": ["adaptive"], "sample": sample, **more}).study


def ishigami(settings, seed, method):
    x, y, z = (settings[name] - math.pi for name in ISHIGAMI)
    return math.sin(x) + 7 * math.sin(y) ** 2 + 0.1 * z**4 * math.sin(x)


def by_parameter(folder, names):
    return sensitivity(folder).set_index("parameter").loc[list(names)]


def test_sobol_indices_of_the_ishigami_function_are_the_known_ones(tmp_path):
    table = by_parameter(store(tmp_path, sampled("sobol", 1024, ISHIGAMI), ishigami), ISHIGAMI)

    for name, known in (("first_order", FIRST_ORDER), ("total", TOTAL)):
        assert table[name].tolist() == pytest.approx(known, abs=0.03)
        assert (table[f"{name}_low"] < known).all() and (table[f"{name}_high"] > known).all()


def test_a_latin_hypercube_gives_the_first_order_indices(tmp_path):
    table = by_parameter(store(tmp_path, sampled("lhs", 3000, ISHIGAMI), ishigami), ISHIGAMI)

    assert table["first_order"].tolist() == pytest.approx(FIRST_ORDER, abs=0.04)


def test_morris_gives_the_change_over_each_range_for_whole_and_log_parameters(tmp_path):
    ranges = {
        "min_sites": [1, 2],
        "access_points": [10, 14],
        "cloud_price": [1, 3],
        "delay_weight": {"from": 0.01, "to": 1, "scale": "log"},
    }

    def linear(s, *_):
        sized = 5 * s["min_sites"] + 3 * s["access_points"]
        return sized - s["cloud_price"] + 4 * math.log10(s["delay_weight"])

    table = by_parameter(store(tmp_path, sampled("morris", 10, ranges), linear), ranges)

    assert table["mu"].tolist() == pytest.approx([5, 12, -2, 8])
    assert table["mu_star"].tolist() == pytest.approx([5, 12, 2, 8])
    assert table["sigma"].tolist() == pytest.approx([0] * 4, abs=1e-6)


@pytest.mark.parametrize(("design", "size"), [("sobol", 512), ("lhs", 2000)])
def test_whole_numbers_that_repeat_points_give_the_right_indices(tmp_path, design, size):
    ranges = {"min_sites": [0, 3], "access_points": [10, 13]}
    study = sampled(design, size, ranges)
    store(tmp_path, study, lambda s, *_: s["min_sites"] + 2.0 * s["access_points"])

    assert study.point_count == 16
    assert by_parameter(tmp_path, ranges)["first_order"].tolist() == pytest.approx(
        [0.2, 0.8], abs=0.05
    )


@pytest.mark.parametrize("design", ["sobol", "morris", "lhs"])
def test_completion_order_does_not_matter(tmp_path, design):
    study = sampled(design, 32, ISHIGAMI, seeds=2)
    first, second = (store(tmp_path / str(order), study, ishigami, order) for order in (1, 2))

    pd.testing.assert_frame_equal(sensitivity(first), sensitivity(second), check_exact=True)


@pytest.mark.parametrize(
    ("gap", "reason"),
    [
        (None, "missing.*resume"),
        ({"status": "time_limit", "objective": 1.0}, "time limit.*time_limit_s"),
        ({"objective": None}, "without a value of objective"),
    ],
)
def test_a_design_with_a_gap_gets_an_explanation(tmp_path, gap, reason):
    def outcome(settings, seed, method):
        return gap if seed and settings["cloud_price"] > 5 else ishigami(settings, seed, method)

    with pytest.raises(InputError, match=reason):
        sensitivity(store(tmp_path, sampled("sobol", 8, ISHIGAMI, seeds=2), outcome))


WEIGHTS = {"cloud_price": 3, "delay_weight": 2, "drop_penalty": 1, "budget": 0}
RANGES = {name: [0, 1] for name in WEIGHTS}


def linear_with_a_corner(gap):
    """One run in a hundred has no plan, for a reason that has little to do with the cost."""

    def outcome(settings, seed, _):
        if settings["budget"] < 0.04 and settings["drop_penalty"] > 0.75:
            return gap
        return 100 * seed + sum(weight * settings[name] for name, weight in WEIGHTS.items())

    return outcome


@pytest.mark.parametrize(
    ("design", "size", "gap"), [("sobol", 256, INFEASIBLE), ("lhs", 1000, {"status": "no_plan"})]
)
def test_a_sample_with_an_infeasible_corner_is_ranked_by_the_other_runs(
    tmp_path, design, size, gap
):
    study = sampled(design, size, RANGES, seeds=2)
    outcome = linear_with_a_corner(gap)
    holes = sum(outcome(run.point.settings, run.seed, "") is gap for run in study.runs())

    table = sensitivity(store(tmp_path, study, outcome))

    shares = [weight**2 / 14 for weight in WEIGHTS.values()]
    assert table["parameter"].tolist() == list(WEIGHTS)
    assert table["first_order"].tolist() == pytest.approx(shares, abs=0.05)
    assert (table["first_order_low"] < shares).all() and (table["first_order_high"] > shares).all()
    assert set(table["estimator"]) == {"correlation ratio"} and set(table["left_out"]) == {holes}
    assert table.nlargest(2, "infeasibility")["parameter"].tolist() == ["budget", "drop_penalty"]
    printed = command("sensitivity", tmp_path).stdout
    assert f"ranked by correlation ratio, leaving out {holes} runs without a plan" in printed
    assert printed.split("without a plan:\n")[1].splitlines()[2].split()[1] == "budget"


def test_the_total_indices_of_an_infeasible_corner_are_the_known_ones(tmp_path):
    """For sides a and b, the first's index is (1 − a) / (1 − ab)."""

    def outcome(settings, *_):
        is_in_corner = settings["budget"] < 0.1 and settings["cloud_price"] < 0.5
        return INFEASIBLE if is_in_corner else settings["delay_weight"]

    table = by_parameter(store(tmp_path, sampled("sobol", 512, RANGES), outcome), RANGES)

    known = [0.5 / 0.95, 0, 0, 0.9 / 0.95]
    assert table["infeasibility"].tolist() == pytest.approx(known, abs=0.1)
    assert (table["infeasibility_low"] <= known).all() and (
        table["infeasibility_high"] >= known
    ).all()


def test_a_morris_design_with_holes_is_ranked_beside_a_whole_one(tmp_path):
    study = sampled("morris", 100, RANGES, methods=["static", "adaptive"])
    holed = linear_with_a_corner(INFEASIBLE)

    def outcome(settings, seed, method):
        return holed(settings if method == "static" else settings | {"budget": 1}, seed, method)

    table = sensitivity(store(tmp_path, study, outcome))

    assert table["parameter"].tolist() == [*WEIGHTS, *WEIGHTS]
    assert table["estimator"].tolist() == ["correlation ratio"] * 4 + ["Morris"] * 4
    assert table["mu_star"].isna().tolist() == table["infeasibility"].notna().tolist()
    drawn, found = figures(tmp_path), said(tmp_path)
    assert len(drawn["ranking"].axes) == 2 and "infeasibility" in drawn
    leader = table.nlargest(1, "infeasibility")["parameter"].item()
    assert leader in ("budget", "drop_penalty")
    assert "static's share of runs" in found[f"{leader} does most to decide if a plan exists."]


@pytest.mark.parametrize("draw", range(3))
def test_matched_pairs_equal_a_plain_loop_over_a_grid_with_holes(tmp_path, draw):
    axes = {"budget": [1.0, 2.0, 3.0], "min_sites": [0, 1, 2, 3]}
    rng, costs = random.Random(draw), {}

    def outcome(settings, seed, _):
        if rng.random() < 0.4:
            return INFEASIBLE
        return costs.setdefault((settings["budget"], settings["min_sites"], seed), rng.random())

    table = by_parameter(store(tmp_path, grid(seeds=3, **axes), outcome), axes)

    for axis, (name, values) in enumerate(axes.items()):
        effects = []
        for high, low in permutations(values, 2):
            gaps = {}
            for one, other in product(costs, repeat=2):
                is_alike = (one[1 - axis], one[2]) == (other[1 - axis], other[2])
                if is_alike and (one[axis], other[axis]) == (high, low):
                    gaps.setdefault(one[2], []).append(costs[one] - costs[other])
            effects += [mean(map(mean, gaps.values()))] if gaps else []
        assert table.loc[name, "main_effect"] == pytest.approx(max(effects))
        assert table.loc[name, "left_out"] == 36 - len(costs)


def test_a_parameter_that_only_rules_out_dear_runs_does_not_seem_to_move_the_cost(tmp_path):
    def outcome(settings, *_):
        return INFEASIBLE if settings["min_sites"] > settings["budget"] else settings["min_sites"]

    store(tmp_path, grid(budget=[1.0, 2.0, 3.0], min_sites=[1, 2, 3]), outcome)

    table = by_parameter(tmp_path, ["min_sites", "budget"])
    assert table["main_effect"].tolist() == [2, 0]
    assert table["infeasibility"].tolist() == pytest.approx([2 / 3, 2 / 3])
    assert "by matched pairs, leaving out 3 runs" in said(tmp_path)["min_sites matters most."]


def test_too_few_runs_with_a_plan_rank_only_infeasibility(tmp_path):
    def outcome(settings, *_):
        return INFEASIBLE if settings["cloud_price"] > 1 else 1.0

    table = sensitivity(store(tmp_path / "few", sampled("sobol", 8, ISHIGAMI), outcome))

    assert table["explanation"].str.contains("of 40 runs. Too few.*Narrow").all()
    assert table.nlargest(1, "infeasibility")["parameter"].item() == "cloud_price"
    assert "Not ranked" in command("sensitivity", tmp_path / "few").stdout
    with pytest.raises(InputError, match=r"40 infeasible.*Narrow"):
        sensitivity(store(tmp_path / "no", sampled("sobol", 8, ISHIGAMI), lambda *_: INFEASIBLE))


@pytest.mark.parametrize(("design", "index"), [("sobol", "total"), ("morris", "mu_star")])
def test_the_solvers_rounding_is_no_effect(tmp_path, design, index):
    study = sampled(design, 8, ISHIGAMI)
    store(tmp_path, study, lambda s, *_: s["cloud_price"] + 1e-13 * s["drop_penalty"])

    row = by_parameter(tmp_path, ["drop_penalty"])
    assert row[[index, f"{index}_low", f"{index}_high"]].values.tolist() == [[0, 0, 0]]


def test_a_design_is_analysed_apart_at_each_point_of_the_grid(tmp_path):
    def outcome(settings, *_):
        if settings["budget"] == 1:
            return INFEASIBLE
        return settings["cloud_price" if settings["budget"] is None else "drop_penalty"]

    store(tmp_path, sampled("morris", 4, ISHIGAMI, grid={"budget": [None, 1, 9]}), outcome)

    leaders = sensitivity(tmp_path).iloc[::3]
    assert leaders["mu_star"].tolist() == pytest.approx([math.tau, math.nan, math.tau], nan_ok=True)
    assert leaders["parameter"].tolist()[::2] == ["cloud_price", "drop_penalty"]
    assert "Not ranked for adaptive: At budget = 1" in command("sensitivity", tmp_path).stdout


def test_main_effects_of_an_additive_grid_are_its_terms(tmp_path):
    study = grid(seeds=3, cloud=[True, False], budget=[None, 1.0, 3.0], min_sites=[1, 2])

    def outcome(settings, seed, _):
        return 100 * seed + (settings["budget"] or 7) + (1 + seed) * (not settings["cloud"])

    command("sensitivity", store(tmp_path / "r", study, outcome), "--csv", tmp_path / "s.csv")

    table = pd.read_csv(tmp_path / "s.csv", keep_default_na=False)
    assert table["parameter"].tolist() == ["budget", "cloud", "min_sites"]
    assert table["main_effect"].tolist() == pytest.approx([6, 2, 0])
    assert table["main_effect_high"].tolist() == pytest.approx([6, 2 + 4.30265 / 3**0.5, 0], 1e-5)
    assert table["variance_share"].tolist() == pytest.approx([56 / 65, 9 / 65, 0])
    assert table["highest_at"].tolist() == ["null", "false", ""]


def test_only_the_method_with_gaps_goes_unranked(tmp_path):
    def outcome(settings, seed, method):
        return INFEASIBLE if method == "static" and settings["budget"] == 1 else settings["budget"]

    table = sensitivity(store(tmp_path, grid(["static", "adaptive"], budget=[1.0, 2.0]), outcome))

    assert table["main_effect"].tolist() == pytest.approx([math.nan, 1], nan_ok=True)
    assert "1 infeasible of 2 runs, all at budget = 1" in table["explanation"][0]


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (grid(), "single point"),
        (
            replace(
                grid(budget=[1.0, 2.0], cloud=[True, False]),
                exclude=({"budget": [1.0], "cloud": [True]},),
            ),
            "leaves out 1 of 4",
        ),
    ],
)
def test_a_sweep_that_cannot_rank_anything_says_why(tmp_path, study, reason):
    with pytest.raises(InputError, match=reason):
        sensitivity(store(tmp_path, study, lambda *_: 1.0))


@pytest.mark.parametrize(("size", "reason"), [(10, "too small"), (20, "same at every point")])
def test_a_tiny_or_flat_sample_is_not_analysed(tmp_path, size, reason):
    with pytest.raises(InputError, match=reason):
        sensitivity(store(tmp_path, sampled("lhs", size, ISHIGAMI), lambda *_: 1.0))


def test_holes_between_specs_are_not_blamed_on_an_exclude(tmp_path):
    store(tmp_path, grid(budget=[1.0, 2.0], min_sites=[1, 2]), lambda *_: 1.0)
    store(tmp_path, grid(budget=[3.0], min_sites=[2, 3]), lambda *_: 1.0)

    with pytest.raises(InputError, match=r"leaves out 3 of 9.*leave out --all") as caught:
        sensitivity(tmp_path, all_specs=True)

    assert "exclude" not in str(caught.value)
