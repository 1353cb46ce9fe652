"""What docs/planning.md says of the Iberia example is true, by the commands that it gives."""

import re
import shlex

import pandas as pd
import pytest

import edgero_dist
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import command, said, store
from tests.support import ROOT

IBERIA = ROOT / "sweeps" / "examples" / "iberia"
PAGE = (ROOT / "docs" / "planning.md").read_text(encoding="utf-8")
TEXT = " ".join(PAGE.split())
_, _, GROWTH, SOLVE, ALTERNATIVES, PRICES = re.findall(r"^edgero (.*)", PAGE, re.MULTILINE)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line, *more):
    name, spec, *options = shlex.split(line)
    return " ".join(command(name, IBERIA / spec, *options, *more).stdout.split())


def test_the_report_on_todays_plan(tmp_path):
    spec = IBERIA / "today.yaml"
    answers = {}

    def solved(settings, seed, method):
        point = settings["demand_scale"], settings["site_failures"]
        answers[method, *point] = answer = edgero_dist.solve(
            spec, method=method, demand_scale=point[0], site_failures=point[1]
        )
        return {name: value for name, value in answer.to_dict().items() if name != "run_id"}

    found = said(store(tmp_path, read_spec(spec).study, solved))

    today, best = answers["given", 1, 0], answers["adaptive", 1, 0]
    assert list(today.plan_table()["name"]) == ["Barcelona", "Madrid", "València", "cloud"]
    assert list(best.plan_table()["name"]) == ["Barcelona", "Lisboa", "Madrid", "cloud"]
    mean, worst = (
        1 - getattr(best, x) / getattr(today, x) for x in ("mean_cost", "worst_case_cost")
    )
    assert f"would save {mean:.0%} in operation and {worst:.0%} in the worst case" in TEXT
    assert f"adaptive's plan would save {mean:.1%} on the given one." in found
    breaks = found["The given plan can be broken."]
    assert "holds at demand_scale = 1, site_failures = 0" in breaks
    assert "where site_failures is 1" in breaks


def test_the_growth_that_breaks_todays_plan():
    holds, breaks = re.search(
        r"1 (\S+) is robust .* proven (\S+) 2 breaks proven", run(GROWTH)
    ).groups()

    assert (
        f"holds up to {float(holds) - 1:.1%} growth and breaks from {float(breaks) - 1:.1%}" in TEXT
    )


def test_the_plan_for_next_year_and_its_nearest_rival():
    run(SOLVE)
    extra = re.search(r"2\. Bilbao in place of Sevilla \S+ \S+ \((\S+%)\)", run(ALTERNATIVES))[1]

    placed = list(pd.read_csv("results/next-year/plan.csv")["name"])
    assert placed == ["Barcelona", "Lisboa", "Madrid", "Sevilla", "València", "cloud"]
    assert f"Bilbao in place of Sevilla costs only {extra} more" in TEXT


def test_how_far_prices_may_move():
    run(PRICES)

    found = pd.read_csv("prices.csv")
    lows, highs, sites = zip(
        *re.findall(r"\| ([\d.]+) \| ([\d.]+) \| (.*) \| proven", PAGE), strict=True
    )
    assert list(found["low"]) == pytest.approx(list(map(float, lows)), abs=0.005)
    assert list(found["high"]) == pytest.approx(list(map(float, highs)), abs=0.005)
    assert [re.sub(r'[]["]', "", each) for each in found["sites"]] == list(sites)
    assert (found["proven_share"] == 1).all()
    assert found["low"][1] < 1 - 0.18 and found["high"][1] > 1.09


def test_the_first_example_keeps_its_run_ids():
    ids = [run.run_id for run in read_spec(IBERIA / "spec.yaml").study.runs()]

    assert (len(ids), ids[0], ids[-1]) == (
        12,
        "5bc2068bd246c599b10738b6bbd7b613",
        "496f7653053b0275869223a242eb2813",
    )
