import itertools
import math
import pickle

import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.inputs.building import build_instance, check_inputs
from tests.inputs.support import (
    DELAYS,
    DEMAND,
    HISTORY,
    SITES,
    TABLES,
    assert_refused,
    assert_same,
    build,
    generate,
    read,
    warnings_of,
)

REGIONS = "name,forecast,region\na,1,West\nb,1,east\nc,1,west\n"


def test_sources_reach_a_worker_without_their_files(tmp_path):
    parameters, sources = read(tmp_path, **TABLES, history=HISTORY)
    expected = build_instance(parameters, 0, sources)
    for path in tmp_path.iterdir():
        path.unlink()
    assert_same(build_instance(parameters, 0, pickle.loads(pickle.dumps(sources))), expected)


def test_digests_follow_the_contents_alone(tmp_path):
    def digest(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return read(tmp_path, demand=name)[1].digests["demand"][name]

    assert digest("a.csv", DEMAND) == digest("b.csv", DEMAND) != digest("a.csv", DEMAND + "x,1,1\n")


def test_every_mix_of_files_builds_under_any_seed_or_is_refused_by_the_check(tmp_path):
    files = TABLES | {"history": HISTORY, "test_history": HISTORY}
    refused = []
    for count in range(len(files) + 1):
        for names in itertools.combinations(files, count):
            parameters, sources = read(tmp_path, **{name: files[name] for name in names})
            try:
                check_inputs(parameters, sources)
            except InputError:
                refused.append(set(names))
                continue
            instance = build_instance(parameters, count, sources)
            assert instance.delays.shape == (len(instance.forecast), len(instance.capacity))
    assert refused == [{"test_history"}, {"sites", "test_history"}]  # no file names its places


def test_what_the_files_leave_out_is_drawn_as_the_generator_draws_it(tmp_path):
    drawn = generate(7, access_points=3, edge_nodes=3)
    instance = build(tmp_path, 7, sites="name,capacity\nb,5\na,6\nc,7\n", demand="name\nx\ny\nz\n")
    assert instance.capacity.tolist() == [6, 5, 7]
    assert_same(instance, drawn, but=("access_point_names", "site_names", "capacity", "resolved"))


def test_a_square_matrix_serves_only_the_names_in_use(tmp_path):
    delays = ",a,b,c\na,1,2,3\nb,4,5,6\nc,7,8,9\n"
    instance = build(tmp_path, delays=delays, sites="name\nc\na\n", demand="name\nb\n")
    assert instance.delays.tolist() == [[4, 6]]


def test_a_pair_that_a_long_table_leaves_out_cannot_be_used(tmp_path):
    instance = build(tmp_path, delays="from,to,delay\na,x,1\nb,y,0\nb,x,\n")
    assert instance.delays.tolist() == [[1, math.inf], [math.inf, 0]]


def test_coordinates_alone_give_great_circle_delays(tmp_path):
    sites = "name,latitude,longitude\nJFK,40.6413,-73.7781\npole,90,0\n"
    demand = "name,lat,lon\nLHR,51.47,-0.4543\n"
    instance = build(tmp_path, sites=sites, demand=demand, fibre_km_per_ms=100)
    assert instance.delays[0] == pytest.approx([55.40, (90 - 51.47) * 1.11195], rel=1e-3)
    assert_refused(tmp_path, "demand.csv has no column 'latitude'", sites=sites, demand=DEMAND)
    swapped = demand.replace("51.47", "151")
    assert_refused(tmp_path, "row 2, column 'lat'", "-90 to 90", sites=sites, demand=swapped)


def test_an_access_point_must_reach_a_site_or_the_cloud(tmp_path):
    delays = "name,x\na,1\nb,\n"
    assert build(tmp_path, delays=delays).cloud_delays.tolist() == [80, 80]
    assert_refused(tmp_path, "'b' can reach no site", delays=delays, cloud=False)
    assert_refused(tmp_path, "'b' can reach no site", delays="name,x,cloud\na,1,9\nb,,\n")


def test_placement_costs_the_cheapest_of_the_cloud_and_the_installed_sources(tmp_path):
    sites = "name,placement_cost,installed\na,9,yes\nb,9,TRUE\nc,9,no\nd,9,\ne,2,0\n"
    downloads = "name,a,b,c\nc,5,4,0\nd,,,1\ne,3,7,1\n"
    instance = build(tmp_path, sites=sites, download_costs=downloads)
    assert instance.placement_cost.tolist() == [0, 0, 4, 9, 2]
    lacking = downloads.replace(",b,", ",B2,")
    assert_refused(tmp_path, "'b' has no column", sites=sites, download_costs=lacking)
    assert "a source is" not in warnings_of(tmp_path, sites=sites, download_costs=downloads)
    misspelt = downloads.replace(",c\n", ",clod\n")
    assert "ignored 'clod'" in warnings_of(tmp_path, sites=sites, download_costs=misspelt)


def test_deviations_may_differ_each_way_and_demand_stays_above_zero(tmp_path):
    demand = "name,forecast,deviation_up,deviation_down\na,10,50,4\nb,10,1,30\n"
    uncertainty = build(tmp_path, demand=demand, demand_scale=2).uncertainty
    assert uncertainty.busiest.tolist() == [120, 22] and uncertainty.quietest.tolist() == [12, 0]


def test_regions_come_from_the_demand_table(tmp_path):
    uncertainty = build(tmp_path, demand=REGIONS, region_budget=1, forecast_error=0.5).uncertainty
    assert uncertainty.region.tolist() == [1, 0, 1] and uncertainty.busiest.sum() == 4


def test_resolved_holds_the_true_sizes_and_blanks_what_means_nothing(tmp_path):
    resolved = build(tmp_path, **TABLES).resolved
    assert (resolved["access_points"], resolved["edge_nodes"]) == (3, 3)
    assert resolved["forecast_error"] is resolved["cloud_delay_ms"] is None
    assert "budget" not in resolved and "uncertainty_budget" not in resolved


@pytest.mark.parametrize(
    ("name", "value", "others"),
    [
        ("access_points", 3, {"demand": DEMAND}),
        ("access_points", 3, {"history": HISTORY}),
        ("access_points", 13, {"topology": "polska"}),
        ("edge_nodes", 3, {"delays": DELAYS}),
        ("edge_price_max", 1, {"sites": SITES}),
        ("forecast_min", 1, {"history": HISTORY}),
        ("forecast_error", 0.3, {"demand": DEMAND}),
        ("forecast_error", 0.3, {"history": HISTORY}),
        ("attachment_rate", 3, {"topology": "polska"}),
        ("fibre_km_per_ms", 100, {"delays": DELAYS}),
        ("cloud_delay_ms", 50, {"delays": DELAYS}),
        ("installed_sites", 1, {"sites": "name,installed\na,1\n"}),
        ("installed_sites", 6, {}),
        ("coverage", 0.9, {}),
        ("coverage", 0.9, {"demand": DEMAND, "history": HISTORY}),
        ("uncertainty_set", "history", {}),
        ("regions", 2, {}),
        ("regions", 2, {"demand": REGIONS, "region_budget": 1}),
        ("region_budget", 1, TABLES),
        ("train_scenarios", 5, {"history": HISTORY}),
        ("train_distribution", "extreme", {"history": HISTORY}),
        ("test_scenarios", 5, {"demand": DEMAND, "test_history": HISTORY}),
        ("test_distribution", "normal", {"demand": DEMAND, "test_history": HISTORY}),
        ("test_error", 0.1, {"demand": DEMAND, "test_history": HISTORY}),
        ("correlation", 0.5, {"history": HISTORY, "test_history": HISTORY}),
        ("topology", "polska", {"delays": DELAYS}),
    ],
)
def test_a_parameter_that_would_be_ignored_is_refused_by_name(tmp_path, name, value, others):
    check_inputs(*read(tmp_path, **others))
    assert assert_refused(tmp_path, name, **others, **{name: value}).parameter == name


@pytest.mark.parametrize(
    ("base", "name", "values"),
    [
        ({"history": HISTORY, "uncertainty_budget": 2}, "uncertainty_set", ["budget", "history"]),
        (TABLES | {"history": HISTORY, "coverage": 0.6}, "uncertainty_set", ["budget", "history"]),
        ({"cloud_price": 0.1, "cloud_delay_ms": 40}, "cloud", [True, False]),
        ({"regions": 2}, "region_budget", [None, 1]),
    ],
)
def test_a_swept_switch_keeps_what_it_governs_allowed(tmp_path, base, name, values):
    one, other = (build(tmp_path, **base, **{name: value}) for value in values)
    assert np.array_equal(one.forecast, other.forecast)
    same_set = np.array_equal(one.uncertainty.busiest, other.uncertainty.busiest)
    assert one.has_cloud != other.has_cloud or not same_set


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "d.csv").write_text("name,forecast\na,5\n")
    assert build(tmp_path / "elsewhere", demand="~/d.csv").forecast.tolist() == [5]
