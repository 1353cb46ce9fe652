import json

import pytest

import edgero_dist
from edgero_dist.runs.single import find_mends, read_point
from tests.support import CASES, edgero

SMALL = {"access_points": 6, "edge_nodes": 3, "train_scenarios": 20}
BLOCKED = [
    ({"budget": 0.2}, "budget", "budget", -1),
    ({"max_delay_ms": 1}, "delay bound", "max_delay_ms", -1),
    ({"cloud": False, "demand_scale": 500, "max_delay_ms": None}, "capacity", "demand_scale", 1),
    ({"min_sites": 7}, "minimum sites", "min_sites", 1),
]


def mends_of(method, settings):
    mends = find_mends(read_point(None, method, 0, settings), method)
    return {mend.parameter: mend.value for mend in mends}


@pytest.mark.parametrize("method", ["deterministic", "static", "stochastic", "adaptive"])
@pytest.mark.parametrize(("settings", "obstacle", "name", "harder"), BLOCKED)
def test_the_obstacle_is_named_with_the_nearest_value(method, settings, obstacle, name, harder):
    settings = SMALL | settings
    assert edgero_dist.solve(method=method, **settings).blocked_by == obstacle
    mends = mends_of(method, settings)
    assert list(mends) == [name]
    assert edgero_dist.solve(method=method, **settings | mends).status == "optimal"
    beyond = mends[name] + 1 if name == "min_sites" else mends[name] * (1 + harder * 2e-3)
    assert edgero_dist.solve(method=method, **settings | {name: beyond}).status == "infeasible"


def test_several_obstacles_are_mended_together():
    settings = SMALL | {"min_sites": 7, "budget": 0.2, "max_delay_ms": 1, "cloud": False}
    settings["demand_scale"] = 500
    mends = mends_of("adaptive", settings)
    assert list(mends) == ["min_sites", "demand_scale", "max_delay_ms", "budget"]
    assert edgero_dist.solve(**settings | mends).status == "optimal"


def test_no_value_is_offered_when_every_site_can_fail():
    settings = SMALL | {"cloud": False, "site_failures": 3}
    assert edgero_dist.solve(**settings).blocked_by == "capacity"
    assert mends_of("adaptive", settings) == {}


def test_the_command_gives_the_least_delay_bound_of_two_points():
    result = edgero("solve", CASES / "two-points" / "spec.yaml", "--json")
    row = json.loads(result.stdout)
    assert (result.returncode, row["status"], row["blocked_by"]) == (0, "infeasible", "delay bound")
    # Demand (500, 1000) averages (500·2 + 1000·40) / 1500 = 27.33 ms.
    assert row["mends"] == {"max_delay_ms": 27.34}
