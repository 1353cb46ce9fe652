"""The table `scenarios`, and the column `on_demand_price` of `sites`."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import edgero_dist
from edgero_dist.specs.review import review
from edgero_dist.specs.spec import read_spec
from tests.inputs.support import (
    HISTORY,
    SITES,
    TABLES,
    assert_refused,
    assert_same,
    build,
    pasted,
    warnings_of,
)
from tests.support import CASES

CASE = CASES / "hybrid-on-demand"
SPEC = CASE / "spec.yaml"
ONE_POINT = {"method": "hybrid", "edge_on_demand": True, "risk_weight": 0.5}
WIDE = (
    "scenario,ap2,probability,ap10,Zürich\nusual,9000,0.75,7000,6000\npeak,12000,0.25,8000,9500\n"
)
LONG = """\
scenario,place,value,probability
2,ap2,12000,0.25
1,ap2,9000,0.75
1,ap10,7000,0.75
2,ap10,8000,0.25
1,Zürich,6000,0.75
2,Zürich,9500,0.25
"""
TURNED = "place,1,2\nap2,9000,12000\nprobability,0.75,0.25\nap10,7000,8000\nZürich,6000,9500\n"
IN_PERCENT = WIDE.replace("0.75", "75").replace("0.25", "25")


def with_prices(*cells):
    lines = zip(SITES.splitlines(), ["on_demand_price", *cells], strict=True)
    return TABLES | {"sites": "".join(f"{line},{cell}\n" for line, cell in lines)}


@pytest.mark.parametrize("known", json.loads((CASE / "expected.json").read_text()))
def test_the_known_answers(known):
    *settings, (_, objective) = known.items()
    answer = edgero_dist.solve(SPEC, **dict(settings))
    assert answer.objective == pytest.approx(objective, rel=2e-6) and answer.train_scenarios == 6


@pytest.mark.parametrize(
    ("text", "options", "factor"),
    [
        (WIDE, {}, 1),
        (LONG, {}, 1),
        (TURNED, {"transpose": True}, 1),
        (WIDE.replace("probability", "p"), {"columns": {"probability": "p"}}, 1),
        (LONG, {"scale": 2}, 2),
        (IN_PERCENT, {"scale": {"probability": 0.01}}, 1),
    ],
)
def test_every_form_gives_each_scenario_its_probability(tmp_path, text, options, factor):
    settings = TABLES | {"scenarios": text, "read": {"scenarios": options}}
    instance = build(tmp_path, demand_scale=1.5, **settings)
    table = pd.DataFrame(instance.scenarios, columns=instance.access_point_names) / (1.5 * factor)

    assert table.to_dict("list") == {"ap2": [9e3, 12e3], "ap10": [7e3, 8e3], "Zürich": [6e3, 9500]}
    assert instance.scenario_probabilities == pytest.approx([0.75, 0.25])
    assert "scenarios.csv" not in warnings_of(tmp_path, **settings)


def test_scenarios_change_only_the_training(tmp_path):
    settings = {"sites": SITES, "delays": TABLES["delays"], "history": HISTORY}
    without, trained = build(tmp_path, **settings), build(tmp_path, scenarios=WIDE, **settings)

    assert_same(without, trained, but=["scenarios", "scenario_probabilities", "resolved"])
    assert trained.resolved == without.resolved | {"train_scenarios": 2}
    assert build(tmp_path, scenarios=HISTORY, **TABLES).scenario_probabilities is None


@pytest.mark.parametrize(
    ("text", "settings", "phrases"),
    [
        (WIDE.replace("0.25", "-0.25"), {}, ["row 3, column 'probability'", "is negative"]),
        (WIDE.replace("0.25", "0.2"), {}, ["sum to 0.95, but must sum to 1"]),
        (WIDE.replace("0.25", "0").replace("0.75", "0"), {}, ["a probability above 0"]),
        (WIDE.replace("0.25", ""), {}, ["row 3", "the cell is empty"]),
        (LONG.replace("8000,0.25", "8000,0.5"), {}, ["row 5", "differs from '0.25' in row 2"]),
        (WIDE, {"read": {"scenarios": {"every": "1h"}}}, ["every makes new periods"]),
        (WIDE.replace("8000", ""), {"read": {"scenarios": {"gaps": "drop"}}}, ["drops scenarios"]),
        (WIDE, {"train_scenarios": 9}, ["train_scenarios would have no effect"]),
    ],
)
def test_faulty_scenarios_are_refused(tmp_path, text, settings, phrases):
    assert_refused(tmp_path, *phrases, scenarios=text, **TABLES, **settings)


@pytest.mark.parametrize("text", [IN_PERCENT, LONG.replace("probability", "weight")])
def test_the_advice_on_weights_can_be_pasted(tmp_path, text):
    instance = build(tmp_path, **pasted(tmp_path, scenarios=text, **TABLES))
    assert instance.scenario_probabilities == pytest.approx([0.75, 0.25])


def test_a_frame_counts_by_its_content():
    frame = pd.read_csv(CASE / "scenarios.csv")
    turned = frame.assign(probability=frame.probability.to_numpy()[::-1])
    same, again, other = (
        edgero_dist.solve(SPEC, scenarios=each, **ONE_POINT)
        for each in (frame, frame.copy(), turned)
    )
    assert same.run_id == again.run_id != other.run_id
    assert same.objective == pytest.approx(0.866928041, rel=2e-6) != other.objective


def test_a_sites_own_price_stands_as_it_is(tmp_path):
    tables = with_prices("0.09", "", "0.07")
    instance = build(tmp_path, edge_on_demand=True, edge_price_scale=1.2, **tables)
    prices = dict(zip(instance.site_names, instance.site_on_demand_prices, strict=True))

    assert prices == {"São Paulo": 0.09, "007": np.inf, "NA": 0.07}
    assert not warnings_of(tmp_path, edge_on_demand=True, **tables)
    assert "as edge_on_demand is false" in warnings_of(tmp_path, **tables)
    doubts = warnings_of(tmp_path, edge_on_demand=True, on_demand_markup=2, **tables)
    assert "on_demand_markup has no effect" in doubts
    cheap = with_prices("0.01", "", "")
    assert "less on demand than reserved" in warnings_of(tmp_path, edge_on_demand=True, **cheap)


def test_the_column_is_free_text_until_it_is_used(tmp_path):
    tables = with_prices("ask sales", "", "0.07")
    instance = build(tmp_path, **tables)

    assert instance.site_on_demand_prices is None
    assert "ask sales" in instance.site_columns["on_demand_price"]
    assert_refused(tmp_path, "row 2", "'ask sales' is not a number", edge_on_demand=True, **tables)


def test_a_site_with_nothing_reserved_comes_back_from_its_table():
    answer = edgero_dist.solve(SPEC, on_demand_markup=1, **ONE_POINT)
    table = pd.read_csv(io.StringIO(answer.plan_table().to_csv(index=False)))
    given = edgero_dist.solve(
        SPEC, edge_on_demand=True, risk_weight=0, on_demand_markup=1, plan=table
    )

    assert (table.vcpus[table.name != "cloud"] == 0).any()
    assert given.robust and given.mean_cost == pytest.approx(answer.mean_cost)
    assert not any("have no vCPUs" in note for note in given.notes)
    assert edgero_dist.certify(answer, edge_on_demand=False).robust is False
    dearer = edgero_dist.evaluate(answer, on_demand_markup=3)
    assert dearer.mean_cost > answer.mean_cost


@pytest.mark.parametrize(
    ("methods", "base", "phrase"),
    [
        (["hybrid"], {"on_demand_markup": 2}, "on_demand_markup has no effect, as edge_on_demand"),
        (["hybrid"], {"risk_level": 0.5}, "risk_level has no effect, as risk_weight is 0"),
        (["adaptive"], {"risk_weight": 0.5}, "add 'stochastic' or 'hybrid'"),
        (["hybrid"], {"risk_weight": 0.25}, "0.75 × its mean cost + 0.25 × the mean of its cost"),
        (["hybrid"], {"edge_on_demand": True}, "assumes that those vCPUs can be had"),
        (["hybrid"], {"drop_price": 1e6}, "by dropping requests, however dear drop_price is"),
        (["hybrid"], {"on_demand_price": 1e6}, "on demand, however dear on_demand_price is"),
    ],
)
def test_check_describes_and_doubts(methods, base, phrase):
    assert phrase in "\n".join(review(read_spec({"methods": methods, "base": base})))
    assert phrase not in "\n".join(review(read_spec({"methods": ["adaptive", "hybrid"]})))
