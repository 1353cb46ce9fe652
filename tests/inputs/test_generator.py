import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from edgero_dist.inputs.generator import RandomNetwork
from edgero_dist.problem.streams import stream
from tests.inputs.support import build, generate
from tests.support import ROOT


def test_the_base_case_has_the_papers_ranges():
    instance = generate(access_points=80, edge_nodes=20)
    assert instance.access_point_names[:2] + instance.site_names[-1:] == ("ap0", "ap1", "en19")
    for values, low, high in (
        (instance.forecast, 1000, 4000),
        (instance.price, 0.04, 0.06),
        (instance.placement_cost, 0.2, 0.25),
        (instance.storage_cost, 0.1, 0.12),
    ):
        assert low <= values.min() < (low + high) / 2 < values.max() <= high
    assert set(instance.capacity) <= {2, 4, 8, 16, 32, 48, 64, 96}
    assert instance.deviation_up == pytest.approx(0.3 * instance.forecast)
    assert instance.delay_cost == pytest.approx(0.01 / instance.forecast.sum())
    assert set(instance.cloud_delays) == {80}
    assert not instance.resolved and not instance.notes


def test_delays_are_shortest_paths_in_the_graph_when_the_later_node_joined():
    graph = nx.barabasi_albert_graph(200, 2, seed=int(stream(3, "network.graph").integers(2**63)))
    links = sorted(graph.edges, key=lambda link: (max(link), min(link)))
    for link, uniform in zip(links, stream(3, "network.links").random(len(links)), strict=True):
        graph.edges[link]["weight"] = 2 + 3 * uniform
    stages = [nx.floyd_warshall_numpy(graph.subgraph(range(n)), range(n)) for n in (100, 200)]
    network = RandomNetwork(3, 2, (2, 5), 160, 40)
    assert sorted([*network.access_points, *network.sites]) == list(range(200))
    expected = [
        [stages[max(i, j) // 100][i, j] for j in network.sites] for i in network.access_points
    ]
    assert generate(3, access_points=160, edge_nodes=40).delays == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("points", "sites"), [(1, 1), (20, 5), (81, 20), (80, 45), (170, 3)])
def test_a_smaller_instance_is_a_prefix_even_beyond_the_pools(points, sites):
    small = generate(1, access_points=points, edge_nodes=sites, region_budget=1)
    large = generate(1, access_points=250, edge_nodes=50, region_budget=1)
    assert np.array_equal(small.delays, large.delays[:points, :sites])
    assert np.array_equal(small.forecast, large.forecast[:points])
    assert np.array_equal(small.uncertainty.region, large.uncertainty.region[:points])
    for column in ("capacity", "price", "placement_cost", "storage_cost"):
        assert np.array_equal(getattr(small, column), getattr(large, column)[:sites])


def test_other_ranges_stretch_the_same_random_numbers():
    base = generate(2)
    other = generate(2, forecast_min=0, forecast_max=3, link_delay_min_ms=4, link_delay_max_ms=10)
    assert other.forecast == pytest.approx((base.forecast - 1000) / 1000)
    assert other.delays == pytest.approx(2 * base.delays)
    assert np.array_equal(other.price, base.price)
    assert not np.array_equal(generate(3).delays, base.delays)


def test_installed_sites_cost_nothing_to_place():
    expected = generate().placement_cost * [0, 0, 1, 1, 1]
    assert np.array_equal(generate(installed_sites=2).placement_cost, expected)


def test_zero_demand_gives_a_finite_instance():
    instance = generate(demand_scale=0)
    assert not instance.uncertainty.busiest.any() and instance.delay_cost == 0.01


def test_generated_regions_are_the_access_points_nearest_each_centre():
    region = generate(4, region_budget=1, regions=3).uncertainty.region
    network = RandomNetwork(4, 2, (2, 5), 20, 5)
    assert list(region[:3]) == [0, 1, 2]
    assert np.array_equal(
        region, network.delays(network.access_points[:20], network.access_points[:3]).argmin(1)
    )


def drawn_instances():
    real, random = build(ROOT, topology="sndlib/polska", region_budget=1), build(ROOT)
    delays = real.delays.tolist(), random.delays.tolist()
    return f"{real.site_names} {real.uncertainty.region} {delays}"


def test_instances_do_not_depend_on_the_hash_seed():
    code = "from tests.inputs.test_generator import *; print(drawn_instances(), end='')"
    other_seed = {"PYTHONHASHSEED": "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"}
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=ROOT, env=os.environ | other_seed, text=True
    )
    assert output == drawn_instances()
