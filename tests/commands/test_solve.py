import json
import logging
import re
import signal
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path
from typer.testing import CliRunner

import edgero_dist
from edgero_dist import InputError
from edgero_dist.cli import app
from edgero_dist.results.columns import COLUMNS
from edgero_dist.solvers.deadline import interrupted
from edgero_dist.views.plan.account import Account, certificate_of
from edgero_dist.views.plan.canvas import canvas_of
from tests.analysis.folders import command, read_csv
from tests.support import CASES, edgero

TIMES = {"solve_s", "evaluate_s", "finished_at"}
HOSTILE = ["<script>alert(1)</script>", "=cmd|x", "[red]São", '"a", {{ 7 }}; -b', "東京"]


def options(**settings):
    return [f"--set={name}={value}" for name, value in settings.items()]


def words(result):
    return " ".join(result.stdout.split())


def drawings(folder):
    page = (folder / "plan.html").read_text(encoding="utf-8")
    return [ElementTree.fromstring(x) for x in re.findall(r"<svg class.*?</svg>", page, re.DOTALL)]


def files_of(folder, form):
    """Five places in a row, each an access point and a site. All five are placed."""
    places = pd.DataFrame({"name": HOSTILE})
    if form == "map":
        places = places.assign(latitude=48.0, longitude=[0.0, 3.0, 6.0, 9.0, 12.0])
    tables = {
        "sites": places.assign(capacity=0.9, price=0.05, placement_cost=0.1, storage_cost=0),
        "demand": places.assign(forecast=1000),
    }
    if form == "matrix":
        tables["delays"] = places.join(pd.DataFrame(5 - 5 * np.eye(5), columns=HOSTILE))
    paths = {name: folder / f"{name}.csv" for name in tables}
    for name, table in tables.items():
        table.to_csv(paths[name], index=False)
    if form == "network":
        paths["topology"] = folder / "row.graphml"
        graph = nx.path_graph(HOSTILE)
        nx.set_edge_attributes(graph, 2.0, "delay_ms")
        nx.write_graphml(graph, paths["topology"])
    return paths | {"min_sites": 5, "min_site_vcpus": 0.1, "uncertainty_budget": 2}


@pytest.mark.parametrize("form", ["map", "network", "matrix"])
def test_each_form_of_page_keeps_names_as_text_and_its_plan_reads_back(tmp_path, form):
    settings, out = files_of(tmp_path, form), tmp_path / "new" / "plan"

    printed = command("solve", *options(**settings), "--out", out).stdout

    page, (forecast, worst) = (out / "plan.html").read_text(encoding="utf-8"), drawings(out)
    assert forecast.get("class") == worst.get("class") == form
    assert "<script" not in page and not re.search(r'(src|href)="(?!#)|url\(|@import', page)
    for name in HOSTILE:
        assert name in unescape(page) and name in "".join(worst.itertext())
    assert "[red]São" in printed
    for table in ("plan.csv", "routing.csv"):
        assert "'=cmd|x" in [row[0] for row in read_csv(out / table)]
    solved = edgero_dist.solve(**settings)
    given = edgero_dist.solve(**settings, plan=out / "plan.csv")
    for column in ("site_placed", "site_vcpus", "cloud_vcpus", "payment", "mean_cost"):
        assert getattr(given, column) == getattr(solved, column)


def test_a_placed_site_without_vcpus_reads_back_as_placed(tmp_path):
    row = json.loads(command("solve", "--set", "min_sites=5", "--out", tmp_path, "--json").stdout)

    with pytest.warns(UserWarning, match="count as placed"):
        given = edgero_dist.solve(plan=tmp_path / "plan.csv")

    assert 0 in row["site_vcpus"]
    assert (given.site_placed, given.payment) == ([True] * 5, row["payment"])


@pytest.mark.parametrize(
    "places",
    [
        {"Madrid": (-3.7, 40.4), "Paris": (2.3, 48.9), "sea": (-5.0, 45.5)},
        {"Hamilton": (175.3, -37.8), "Fairbanks": (-147.7, 64.8), "sea": (-170.0, 10.0)},
    ],
    ids=["europe", "across the date line"],
)
def test_a_map_puts_towns_on_land_with_north_up(places):
    table = pd.DataFrame([(x, *at) for x, at in places.items()], None, ["name", "lon", "lat"])

    instance = edgero_dist.make_instance(sites=table, demand=table)

    canvas = canvas_of(instance, 580)

    rings = [
        Path(np.array([pair.split(",") for pair in ring.split()], dtype=float))
        for ring in re.findall(r"M(.*?)Z", canvas.land)
    ]
    pixels = canvas.sites[[instance.site_names.index(name) for name in places]]
    crossings = sum(ring.contains_points(pixels).astype(int) for ring in rings)
    assert (crossings % 2).tolist() == [1, 1, 0]
    south_west, north_east, _ = pixels
    assert south_west[0] < north_east[0] and south_west[1] > north_east[1]


def test_the_page_of_an_uncertified_method_shows_what_breaks_its_plan(tmp_path):
    command("solve", "--method", "deterministic", "--out", tmp_path)

    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "Not robust" in page and "In the case that breaks it" in page
    assert "Proven optimal" not in page and len(drawings(tmp_path)) == 2


def test_a_plan_of_nothing_for_no_demand_still_gets_a_page(tmp_path):
    command("solve", *options(demand_scale=0, min_sites=0, cloud=False), "--out", tmp_path)

    assert "0 of 5 sites placed" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert read_csv(tmp_path / "plan.csv") == [["name", "vcpus"]]


def test_the_files_never_replace_an_input_and_need_a_plan(tmp_path):
    (tmp_path / "plan.csv").write_text("name,vcpus\nen0,1\n")

    with pytest.raises(InputError, match="is an input of this run"):
        command("solve", *options(plan=tmp_path / "plan.csv"), "--out", tmp_path)
    with pytest.raises(InputError, match="is no folder"):
        command("solve", "--out", tmp_path / "plan.csv" / "inside")
    result = command("solve", "--set", "budget=0", "--out", tmp_path)

    assert "nothing was written" in result.stderr and "works: budget = " in result.stdout
    assert [file.read_text() for file in tmp_path.iterdir()] == ["name,vcpus\nen0,1\n"]


def test_the_terminal_shows_a_plan_that_a_planner_can_read():
    printed = words(command("solve", CASES / "tight-delay" / "spec.yaml"))

    for part in ("optimal", "vCPUs", "placement", "objective 1.8084", "Worst-case demand", "ap5"):
        assert part in printed
    assert "Dropping" not in printed and "at most" not in printed


def test_the_terminal_shows_the_planners_terms(tmp_path):
    (tmp_path / "sites.csv").write_text(
        "name,capacity,price,owned_vcpus,pinned\nold,8,0.05,3,open\nshut,8,0.05,0,closed\n"
    )
    (tmp_path / "plan.csv").write_text("name,vcpus\nold,5\n")
    files = {name: tmp_path / f"{name}.csv" for name in ("sites", "plan")}

    printed = words(command("solve", *options(**files, on_demand_price=0.2, max_delay_ms="null")))

    for part in ("a supplied plan", "old (pinned) 5.0000 3 8", "shut pinned closed"):
        assert part in printed
    assert "edge vCPUs 0.10000" in printed and "objective" not in printed
    assert re.search(r"It buys [\d.]+ vCPUs on demand", printed)


def test_the_terminal_names_a_stranded_access_point():
    spec = CASES / "two-points" / "spec.yaml"

    printed = words(command("solve", spec, *options(max_request_delay_ms=5, max_delay_ms=50)))

    assert "access point 'ap1'" in printed and "works: max_request_delay_ms = 40." in printed


def test_dropping_by_choice_is_told_from_dropping_for_want_of_capacity(tmp_path):
    by_choice = command("solve", "--set", "drop_penalty=0.05", "--out", tmp_path).stdout
    for_want = command("solve", "--method", "deterministic").stdout

    assert "Robust" in by_choice and "Dropping is cheaper than serving" in by_choice
    assert "Dropping is cheaper" in (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert "of requests, at worst" in for_want and "Dropping is cheaper" not in for_want


def test_a_plan_that_buys_nothing_because_dropping_is_cheap_says_so():
    settings = options(drop_price=1e-7, access_points=3, edge_nodes=2)

    printed = words(command("solve", *settings))

    assert "rather than serve them: 100% at the forecast and 100% in the worst case." in printed


def test_a_loose_bound_is_not_called_the_worst_case_cost():
    answer = edgero_dist.solve()
    tight = certificate_of(answer)
    loose = replace(tight, worst_case_cost=1.5 * tight.worst_case_cost)

    assert "at most" not in Account(answer, tight).robustness
    assert (
        f"at most ${loose.worst_case_cost:.4f}, and the worst demand found costs "
        f"${tight.worst_demand_cost:.4f}: time ran out"
    ) in Account(answer, loose).robustness


def test_alternatives_are_listed_with_what_they_cost_more():
    small = options(edge_nodes=3, access_points=5)

    row = json.loads(command("solve", *small, "--alternatives", 9, "--json").stdout)
    printed = words(command("solve", *small, "--alternatives", 9))

    *found, last = row["alternatives"]
    assert len(found) == 3 and last["status"] == "infeasible"
    assert f"+{found[0]['objective'] - row['objective']:.4g} (" in printed
    assert "in place of" in printed and "No other placement is feasible." in printed


def test_json_is_the_row_and_nothing_else_whatever_a_users_method_prints(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os, edgero_dist\nprint('imported')\n"
        "def noisy(instance, parameters, seed):\n"
        "    print('from Python'); os.write(1, b'from C')\n"
        "    return edgero_dist.Plan([True] * 5, instance.capacity, 0.0)\n"
    )
    method = f"{tmp_path / 'mine.py'}:noisy"

    result = edgero("solve", "--method", method, "--seed", 2, "--json")

    row, expected = json.loads(result.stdout), edgero_dist.solve(method=method, seed=2).to_dict()
    assert all(row[name] == expected[name] for name in COLUMNS.keys() - TIMES)
    assert "from C" in result.stderr and "from Python" in result.stderr


def test_ctrl_c_prints_the_best_plan_so_far_with_its_gap():
    class PressCtrlC(logging.Handler):
        def emit(self, record):
            if 1.01 * record.lower_bound < record.upper_bound < np.inf and not interrupted.is_set():
                signal.raise_signal(signal.SIGINT)
                assert interrupted.wait(30)

    logger, handler = logging.getLogger("edgero_dist.decomposition"), PressCtrlC()
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    logger.addHandler(handler)
    try:
        result = CliRunner().invoke(
            app, ["solve", *options(edge_nodes=15, delay_weight=0.2, site_failures=2)]
        )
    finally:
        logger.removeHandler(handler)
        signal.signal(signal.SIGINT, earlier)

    assert result.exit_code == 130 and not interrupted.is_set()
    assert re.search(r"interrupted, best plan so far \(gap [\d.]+%", result.stdout)
    assert "sites placed" in result.stdout and "time_limit_s" not in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve --set budget", "has no value"),
        ("solve --set forecast_error=1.5", "forecast_error is 1.5; it must be"),
        ("solve --method adaptive_published --alternatives 1", "no next best placements"),
        ("thresholds --vary budget", "write it like"),
        ("thresholds --vary budget=2:1", "the lower one first"),
        ("thresholds --vary budget=null:1", "give two numbers"),
        ("thresholds --vary gamma=1:2", "Did you mean 'uncertainty_budget'"),
        ("thresholds --vary cloud=0:1", "needs a number"),
        ("thresholds --vary drop_penalty=0:1", "moves no optimal placement"),
        ("thresholds --vary min_sites=0:2.5", "a whole number"),
        ("thresholds --vary edge_price_min=0:1", "above edge_price_max"),
        ("thresholds --vary budget=1:2 --set budget=1", "both --vary and --set"),
        ("thresholds --vary budget=1:2 --figure x.gif", "end it in .png"),
    ],
)
def test_bad_arguments_are_refused_with_their_mend(arguments, message):
    with pytest.raises(InputError, match=message):
        command(*arguments.split())


def test_thresholds_say_what_was_only_sampled(tmp_path):
    outputs = ["--csv", tmp_path / "t.csv", "--figure", tmp_path / "t.svg"]
    vary = ["--vary", "demand_scale=1:200", "--max-solves", 12]

    printed = words(command("thresholds", *vary, *options(access_points=5), *outputs))

    table = pd.read_csv(tmp_path / "t.csv")
    assert list(table["outcome"].iloc[[0, -1]]) == ["plan", "infeasible"]
    assert table["proven_share"].iloc[-1] == 1 > table["proven_share"].min()
    assert "sampled at" in printed and "raise --max-solves" in printed
    drawn = (tmp_path / "t.svg").read_text(encoding="utf-8")
    assert "no plan exists (proven)" in drawn and "placed (sampled)" in drawn
