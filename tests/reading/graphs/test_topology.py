import math

import networkx as nx
import numpy as np
import pytest

from tests.inputs.support import assert_refused, assert_same, build, text_of, warnings_of

DEGREE_MS = 6371.0088 * math.pi / 180 / 200


def gml(nodes, links, extra=""):
    """Nodes are (label, attributes) and links (source, target, attributes); ids count from 0."""
    parts = [f'node [ id {at} label "{label}" {more} ]' for at, (label, more) in enumerate(nodes)]
    parts += [f"edge [ source {one} target {other} {more} ]" for one, other, more in links]
    return f"graph [ {extra}\n" + "\n".join(parts) + "\n]\n"


def on_equator(**longitudes):
    return [(n, "" if x is None else f"Latitude 0 Longitude {x}") for n, x in longitudes.items()]


def named(*names):
    return text_of([["name"], *zip(names)])


def delays_to(folder, topology, site, *points, **settings):
    instance = build(
        folder, topology=topology, sites=named(site), demand=named(*points), **settings
    )
    return instance.delays[:, 0].tolist()


@pytest.mark.parametrize("seed", range(3))
def test_delays_are_shortest_paths_despite_parallel_and_zero_length_links(tmp_path, seed):
    random = np.random.default_rng(seed)
    graph = nx.MultiGraph()
    for one, other in [*nx.path_graph(12).edges, *random.integers(12, size=(25, 2)).tolist()]:
        graph.add_edge(f"n{one}", f"n{other}", delay=float(random.choice([0, 1.5, 4, 9])))
    nx.write_graphml(graph, tmp_path / "net.graphml")
    nx.write_gml(graph, tmp_path / "net.gml")
    instance = build(tmp_path, seed, topology="net.graphml")
    paths = dict(nx.all_pairs_dijkstra_path_length(graph, weight="delay"))
    expected = [[paths[i][j] for j in instance.site_names] for i in instance.access_point_names]
    assert instance.delays.tolist() == expected
    assert instance.resolved["access_points"] == 12
    assert_same(build(tmp_path, seed, topology="net.gml"), instance)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ("delay 3 length 1000", 3),
        ("Latency 1e-3", 0.001),
        ('delay "250 us"', 0.25),
        ("delay_s 0.004", 4),
        ("length 1000", 10),
        ('distance "5000m"', 0.05),
        ("weight 7", 2 * DEGREE_MS),
    ],
)
def test_a_link_counts_by_delay_else_length_else_coordinates(tmp_path, attributes, expected):
    topology = gml(on_equator(a=0, b=1), [(0, 1, attributes)])
    speed = {} if "delay" in attributes or "Latency" in attributes else {"fibre_km_per_ms": 100}
    assert delays_to(tmp_path, topology, "a", "b", **speed) == pytest.approx([expected])


def test_an_unknown_measure_is_pointed_out_where_a_worse_one_is_used(tmp_path):
    def warnings(attributes):
        return warnings_of(tmp_path, topology=gml(on_equator(a=0, b=9), [(0, 1, attributes)]))

    assert "ignored the links' 'prop_delay'" in warnings("PropDelay 3 length 900")
    assert "ignored the links' 'cable_length'" in warnings("cable_length 900")
    assert "ignored" not in warnings("delay 3 rtt 6 cable_length 900")


def test_a_node_without_coordinates_lies_amid_its_neighbours_or_a_median_link_away(tmp_path):
    nodes = on_equator(a=179, b=None, c=-177, d=None)
    topology = gml(nodes, [(0, 1, ""), (1, 2, ""), (2, 3, "")])
    delays = delays_to(tmp_path, topology, "a", "b", "c", "d")
    assert delays == pytest.approx(DEGREE_MS * np.array([2, 4, 6]))
    assert any(
        "'b', 'd' have no coordinates" in n for n in build(tmp_path, topology=topology).notes
    )


def test_directed_links_keep_their_own_delays_and_a_lone_one_runs_both_ways(tmp_path):
    links = [(0, 1, "delay 1"), (1, 0, "delay 5"), (0, 2, "delay 2")]
    topology = gml(on_equator(a=0, b=1, c=2), links, "directed 1")
    assert delays_to(tmp_path, topology, "a", "b", "c") == [5, 2]


def test_repeated_labels_are_told_apart_by_id(tmp_path):
    topology = gml(
        [("Oslo", ""), ("Oslo", ""), ("007", "")], [(0, 2, "delay 1"), (1, 2, "delay 4")]
    )
    assert delays_to(tmp_path, topology, "007", "0", "Oslo#1") == [1, 4]
    phrases = ("sites.csv, row 2", '{oslo: "Oslo#0"}', '{oslo: "Oslo#1"}')
    assert_refused(tmp_path, *phrases, topology=topology, sites=named("oslo"))
    assert_refused(tmp_path, "'Bern' has no node", topology=topology, sites=named("0", "Bern"))


def test_no_seed_draws_an_access_point_that_is_cut_off(tmp_path):
    topology = gml(on_equator(a=0, b=1, c=2, d=3, e=4), [(0, 1, ""), (1, 2, ""), (3, 4, "")])
    for seed in range(5):
        instance = build(tmp_path, seed, topology=topology, edge_nodes=1)
        assert sorted(instance.access_point_names) == ["a", "b", "c"]
    phrases = ("demand.csv, row 3", "'d', 'e' can reach no site", "Add the links")
    assert_refused(tmp_path, *phrases, topology=topology, sites=named("a"), demand=named(*"bde"))
    apart = build(tmp_path, topology=topology, sites=named("a", "d"), demand=named("b", "e"))
    assert np.isinf(apart.delays).tolist() == [[False, True], [True, False]]


def test_fewer_drawn_nodes_are_a_prefix_of_more(tmp_path):
    small = build(tmp_path, 5, topology="germany50", access_points=7, edge_nodes=2)
    large = build(tmp_path, 5, topology="sndlib/germany50", access_points=50, edge_nodes=9)
    assert small.access_point_names == large.access_point_names[:7]
    assert np.array_equal(small.delays, large.delays[:7, :2])
    assert build(tmp_path, 6, topology="germany50", edge_nodes=9).site_names != large.site_names


def test_a_reference_network_gives_its_lengths(tmp_path):
    assert delays_to(tmp_path, "sndlib/abilene", "ATLAng", "ATLAM5") == pytest.approx([132.4 / 200])


def test_graphml_keeps_its_declared_encoding_and_defaults(tmp_path):
    topology = """<?xml version="1.0" encoding="ISO-8859-2"?>
    <graphml><key id="d" for="edge" attr.name="delay"><default>3</default></key>
    <graph><node id="Plzeň"/><node id="b"/><edge source="Plzeň" target="b"/></graph></graphml>"""
    for data in (topology.encode("iso-8859-2"), topology.encode("utf-16")):
        instance = build(tmp_path, topology=data)
        assert set(instance.site_names) == {"Plzeň", "b"} and instance.delays.max() == 3


def test_regions_of_named_nodes_follow_the_clusters(tmp_path):
    nodes = on_equator(a=0, b=50, c=1, d=51, e=2)
    topology = gml(nodes, [(0, 2, ""), (2, 4, ""), (4, 1, ""), (1, 3, "")])
    settings = {"demand": named(*"abcde"), "region_budget": 1, "regions": 2}
    assert build(tmp_path, topology=topology, **settings).uncertainty.region.tolist() == [
        1,
        0,
    ] * 2 + [1]


_PAIR = [("a", ""), ("b", "")]
_ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("topology", "phrases"),
    [
        (gml(_PAIR, [(0, 1, "")]), ["no usable distances", "'a', 'b'", "'delay' in ms"]),
        (gml([*_PAIR, ("c", "")], [(0, 1, "delay 1"), (1, 2, "")]), ["1 link", "'b', 'c'"]),
        (gml(_PAIR, [(0, 1, "delay -1")]), ["link 'a – b'", "delay is '-1'"]),
        (gml(_PAIR, [(0, 1, 'length "1,234"')]), ["length is '1,234'"]),
        (gml(_PAIR, [(0, 1, 'delay "3 weeks"')]), ["delay is '3 weeks'"]),
        (gml(_PAIR, [(0, 7, "")]), ["link 1", "target '7'"]),
        (gml([("a", "lat 120 lon 0"), ("b", "")], [(0, 1, "")]), ["node '0'", "latitude '120'"]),
        (gml(_PAIR, []), ["no links"]),
        (gml(_PAIR, [(0, 1, "")]).replace("id 1", "id 0"), ["2 nodes have the id '0'"]),
        (gml(_PAIR, [(0, 1, "")])[:-2], ["not closed"]),
        ("graph [\n" + "a [ " * 50, ["line 2", "limit of 20"]),
        ("graph [\n" + "node [ ] " * 20_001 + "]", ["limit of 20,000"]),
        ("<graphml>\n<graph>", ["not valid XML", "line 2"]),
        (f'<!DOCTYPE g [<!ENTITY e0 "x">{_ENTITIES}]>\n<graphml>&e9;</graphml>', ["XML entities"]),
        ("absent.gml", ["does not exist"]),
        ("germny50", ["neither a file nor", "'sndlib/germany50'"]),
        ("ABILENE", ["'sndlib/abilene', 'topozoo/Abilene'"]),
        ("sndlib/atlanta", ["no usable distances", "drawing"]),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_faulty_topology_is_refused_with_its_cause(tmp_path, topology, phrases):
    assert assert_refused(tmp_path, *phrases, topology=topology).parameter == "topology"
