"""The bill, the quotas and the price of the guarantee, as a planner sees them."""

import logging
import re

import numpy as np
import pandas as pd
import pytest

import edgero_dist
from edgero_dist.methods.registry import METHODS
from edgero_dist.runs.execute import warm_up
from edgero_dist.runs.point import read_point
from edgero_dist.specs.spec import read_spec
from edgero_dist.views.plan.account import Account, certificate_of
from edgero_dist.views.plan.page import write_plan
from edgero_dist.views.plan.terminal import show_plan
from edgero_dist.views.plan.timeline import timeline_of
from edgero_dist.views.plan.watched_solve import solve_and_explain
from edgero_dist.views.watching import solver_loaded
from tests.analysis.folders import command, said, store
from tests.support import CASES

CASE = CASES / "hybrid-on-demand" / "spec.yaml"


@pytest.fixture
def town(tmp_path):
    """One site of 10 vCPUs, 2 ms away. Of twenty periods, one needs 8 vCPUs and the others 3."""
    tables = {
        "sites": "name,capacity,price,placement_cost,storage_cost\nA,10,1,0.5,0.25",
        "delays": "name,A\ntown,2",
        "history": "\n".join(["town", *"3" * 9, "8", *"3" * 10]),
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    files = {name: tmp_path / f"{name}.csv" for name in tables}
    terms = {"vcpu_per_request": 1, "cloud": False, "min_sites": 1, "delay_weight": 0.325}
    on_demand = {"edge_on_demand": True, "on_demand_markup": 2, "drop_penalty": 1000}
    return files | terms | on_demand | {"test_history": files["history"], "coverage": 1}


def account_of(answer):
    return Account(answer, certificate_of(answer))


def test_the_bill_and_the_quota_are_those_worked_by_hand(town):
    account = account_of(edgero_dist.solve(method="hybrid", **town))
    (site,) = account.purchases

    assert (site.vcpus, site.quota, site.greatest_burst) == pytest.approx((3, 7, 5), abs=1e-3)
    assert {label: pytest.approx(both, abs=2e-3) for label, *both in account.bill.lines} == {
        "placement and storage": [0.75, 0.75],
        "reserved at the sites": [3, 3],
        "on demand at the sites": [0.5, 10],
        "delay": [0.65, 1.6],
        "in all": [4.9, 15.35],
    }
    timeline = timeline_of(account.instance, account.plan)
    assert [(x.periods, x.share_above) for x in timeline.stretches] == [(20, 0.05)] * 2
    assert (timeline.reserved.vcpus, timeline.with_quota.vcpus) == pytest.approx((3, 10), abs=1e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {"test_error": 0.9},
        {"edge_on_demand": True, "on_demand_price": 0.04, "site_failures": 1, "test_error": 0.9},
        {"edge_on_demand": True, "drop_price": 3e-5, "edge_transfer_price": 1e-6},
    ],
)
def test_the_bills_parts_add_up_to_the_rows_costs(settings):
    answer = edgero_dist.solve(method="deterministic", test_scenarios=130, **settings)
    *parts, total = account_of(answer).bill.lines

    for figures in (np.sum([part[1:] for part in parts], axis=0), total[1:]):
        assert figures == pytest.approx((answer.mean_cost, answer.cvar95_cost))


def test_the_terminal_claims_no_search_that_was_not_made(town, capsys):
    show_plan(account_of(edgero_dist.solve(method="hybrid", **town)))
    text = " ".join(capsys.readouterr().out.split())

    assert "For its worst-case cost, add --set certify=true." in text and "ran out" not in text
    assert "quota can be had whenever it is needed: 7 vCPUs" in text and "no guarantee" in text


def test_the_page_finds_the_worst_case_of_a_hybrid_plan(town, tmp_path):
    account = solve_and_explain(read_point(None, "hybrid", 0, town), 0, needs_worst_case=True)
    write_plan(account, str(tmp_path), "Town")
    page = (tmp_path / "plan.html").read_text()

    assert account.certificate.worst_case_cost == pytest.approx(15.35, abs=2e-3)
    assert "The guarantee assumes" in page and "Demand over time" in page
    assert re.search(r"On demand at the sites</td><td>0.50\d*</td><td>10.00", page)


@pytest.mark.parametrize("method", ["hybrid", "adaptive"])
@pytest.mark.parametrize("price", ["drop_price", "on_demand_price"])
def test_only_hybrid_meets_its_guarantee_by_an_option_that_no_price_deters(method, price):
    answer = edgero_dist.solve(method=method, access_points=4, train_scenarios=5, **{price: 1e3})
    text = " ".join(account_of(answer).assumptions)

    assert (f"however dear {price} is" in text) == (method == "hybrid")
    assert ("assumes that the cloud sells" in text) == (price == "on_demand_price")


def test_a_site_that_reserves_nothing_comes_back_through_the_plans_file(town, tmp_path):
    town["on_demand_markup"] = 1
    town["history"].write_text("\n".join(["town", *"0" * 9, "8"]))
    command(
        "solve",
        "--method=hybrid",
        *(f"--set={k}={v}" for k, v in town.items()),
        "--out",
        tmp_path / "out",
    )
    given = edgero_dist.solve(plan=tmp_path / "out" / "plan.csv", **town)

    assert (given.site_placed, given.site_vcpus) == ([True], [0])
    assert edgero_dist.certify(given).worst_case_cost == pytest.approx(
        0.75 + 8 + 0.325 * 2 * 10, rel=1e-4
    )
    assert not edgero_dist.certify(given, edge_on_demand=False, on_demand_markup=1.5).robust


@pytest.mark.parametrize("method", METHODS)
def test_every_method_buys_on_demand_or_refuses_by_name(town, method):
    plan = {"plan": pd.DataFrame({"name": ["A"], "vcpus": [3]})} if method == "given" else {}
    if method in ("affine", "adaptive_published"):
        with pytest.raises(edgero_dist.InputError, match="does not support edge_on_demand"):
            edgero_dist.solve(method=method, **town)
        return
    rush = pd.DataFrame({"town": [10]})
    answer = edgero_dist.solve(method=method, **town | plan | {"test_history": rush})

    assert answer.max_drop == 0
    assert (
        answer.max_on_demand_vcpus == pytest.approx(10 - answer.edge_vcpus)
        and answer.edge_vcpus < 9
    )


def test_each_parameter_of_the_bill_can_be_swept(town, tmp_path):
    files = [tmp_path / "calm.csv", tmp_path / "busy.csv"]
    for file, chance in zip(files, (0.1, 0.6), strict=True):
        file.write_text(f"town,probability\n3,{1 - chance}\n8,{chance}")
    grid = {
        "edge_on_demand": [False, True],
        "on_demand_markup": [1.5, 12],
        "risk_weight": [0, 0.9],
        "risk_level": [0.1, 0.9],
        "scenarios": list(map(str, files)),
    }
    base = {name: town[name] for name in town.keys() - grid.keys()}
    spec = {"methods": ["hybrid"], "base": base | {"delay_weight": 0}, "grid": grid}
    edgero_dist.run(spec, tmp_path / "out", serial=True, progress=False)
    rows = edgero_dist.load(tmp_path / "out")

    chance = np.where(rows.scenarios == str(files[0]), 0.1, 0.6)
    in_tail = np.minimum(chance / (1 - rows.risk_level), 1)
    price = rows.on_demand_markup * (chance + rows.risk_weight * (in_tail - chance))
    of_the_last_five = 5 * np.minimum(price.where(rows.edge_on_demand, 1), 1)
    assert len(rows) == 32 and list(rows.objective) == pytest.approx(
        list(3.75 + of_the_last_five), rel=1e-4
    )


def test_the_bounds_on_show_are_not_those_of_loading_the_solver(caplog):
    warm_up.cache_clear()
    with solver_loaded(60), caplog.at_level(logging.INFO, "edgero_dist.decomposition"):
        answer = edgero_dist.solve(demand_scale=5, drop_price=1, access_points=4)

    assert min(record.upper_bound for record in caplog.records) == pytest.approx(answer.objective)


def test_a_long_history_is_drawn_by_its_peaks(town):
    answer = edgero_dist.solve(method="hybrid", **town)
    history = np.full((50_000, 1), 3.0)
    history[31_234] = 10
    timeline = timeline_of(answer.instance.changed(history=history), answer.to_plan())
    outline = timeline.stretches[0].outline

    assert outline.count("V") < 2_500 and f"V{timeline.with_quota.y:.1f}" in outline


def test_the_report_prices_the_guarantee(tmp_path):
    def solved(settings, seed, method):
        row = edgero_dist.solve(CASE, method=method, **settings_of(settings)).to_dict()
        return {name: value for name, value in row.items() if name != "run_id"}

    def settings_of(settings):
        return {name: settings[name] for name in ("edge_on_demand", "risk_weight")}

    folder = store(tmp_path, read_spec(CASE).study, solved)
    found, summary = said(folder), edgero_dist.summarize(folder).query("method == 'hybrid'")

    prices = summary.set_index(["edge_on_demand", "risk_weight"]).price_of_guarantee
    assert prices[True, 0] == pytest.approx(0.799159549 - 0.611940185, rel=1e-4)
    share = summary.price_of_guarantee_share.iloc[0]
    detail = found[f"The guarantee adds {share:.0%} to the planned cost."]
    assert "more than stochastic, which has none" in detail and "in the costliest 5%" in detail
