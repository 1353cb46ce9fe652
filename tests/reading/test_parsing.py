"""Files, DataFrames and graphs through the one entry: same values, stable digests, limits."""

import gzip
import hashlib
import io
import json
import math
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from edgero_dist.errors import InputError
from edgero_dist.reading import parsing
from edgero_dist.reading.parsing import digest, load, parse
from edgero_dist.reading.read_options import make_read_options
from tests.inputs.support import DELAYS, DEMAND, HISTORY, SITES
from tests.reading.support import INF, assert_reads, both_ways, outcome, parsed, refusal, values_of

TABLES = {
    "sites": SITES,
    "demand": DEMAND,
    "delays": DELAYS,
    "history": HISTORY,
    "transfer_costs": "from,to,cost\na,x,2e-06\na,cloud,1.234\n",
    "resources": "name,per_vcpu,cloud_price\nram,4,0.002\n",
    "plan": "name,vcpus\nx,4\ncloud,1.5\n",
    "demand_limits": "name,a,b,at_most\ntotal,1,1,900\nlead,1,-1,-5\n",
    "topology": "source,target,delay\na,b,2\nb,c,3.125\n",
}


def frame_of(text):
    return pd.read_csv(
        io.StringIO(text), dtype={"name": str}, keep_default_na=False, na_values=[""]
    )


@pytest.mark.parametrize("parameter", TABLES)
def test_a_frame_or_a_packed_file_gives_the_files_values(parameter):
    expected, frame = values_of(parsed(parameter, TABLES[parameter])), frame_of(TABLES[parameter])
    indexed = frame.set_index(frame.columns[0])
    forms = [frame, indexed, frame[::-1], frame.astype(object), frame.convert_dtypes()]
    forms += [indexed.to_parquet(), gzip.compress(TABLES[parameter].encode())]
    if frame.columns[0] in ("name", "time"):
        forms.append(indexed.rename_axis(None))
    for form in forms:
        assert values_of(pickle.loads(pickle.dumps(parsed(parameter, form)))) == expected


def test_a_frame_is_checked_like_a_file():
    frame = pd.DataFrame({"name": ["a", "b"], "forecast": [5, -1]})
    assert "row 2, column 'forecast': '-1' is negative" in refusal("demand", frame)
    assert "the cell is empty" in refusal("demand", frame.assign(forecast=[5, np.nan]))
    assert "is empty" in refusal("demand", pd.DataFrame())
    assert "Give a path or a DataFrame" in refusal("demand", nx.Graph())
    assert "levels" in refusal("demand", pd.concat({"x": frame}, axis=1))


def test_a_default_index_names_the_rows_only_where_nothing_else_can():
    assert_reads("delays", pd.DataFrame([[1.5, 2]]), {"0>0": 1.5, "0>1": 2})
    assert_reads("demand", pd.DataFrame({"forecast": [5]}), {"name": ["0"], "forecast": [5]})
    assert "{name: town}" in refusal("demand", pd.DataFrame({"town": ["a"], "forecast": [5]}))
    assert "{name: town}" in outcome("demand", ",town,forecast\n0,a,5\n")[1]
    rounds = pd.DataFrame({"a": [5, 3]}, index=pd.RangeIndex(7, 9, name="round"))
    for form in (rounds, rounds.to_parquet()):
        assert outcome("history", form)[0] == {"a": [5, 3]}
    numbered = pd.DataFrame({"forecast": [5, 6]}, index=pd.RangeIndex(7, 9, name="id"))
    for form in (numbered, numbered.to_parquet()):
        assert_reads("demand", form, {"name": ["7", "8"], "forecast": [5, 6]})


def test_durations_and_dates_in_a_frame_keep_their_meaning():
    delays = pd.DataFrame({"x": pd.to_timedelta([1500], unit="us")}, index=["a"])
    for form in (delays, delays.to_parquet()):
        assert "{unit: ms}" in refusal("delays", form)
        assert_reads("delays", form, {"a>x": 1.5}, unit="ms")
    times = pd.date_range("2025-10-26 01:00", periods=4, freq="h", tz="Europe/Madrid")
    history = pd.DataFrame({"a": [4, 9, 5, 7]}, index=times)[::-1]
    assert_reads("history", history, {"a": [4, 9, 5, 7]})


def test_a_graph_gives_the_delays_of_its_file():
    graph = nx.MultiDiGraph()
    graph.add_node(1, label="a", Latitude=0, Longitude=0)
    graph.add_node(2, label="b", Latitude=0, Longitude=1.5)
    graph.add_edges_from([(1, 2, {"delay": 4.0}), (1, 2, {"delay": 3.0}), (2, 1, {"length": 200})])
    nx.write_graphml(graph, saved := io.BytesIO())
    for form in (graph, saved.getvalue()):
        assert_reads("topology", form, {"a>b": 3, "b>a": 1})
        topology = parsed("topology", form)
        assert topology.links == (("a", "b"),)
        assert topology.node_positions == {"a": (0, 0), "b": (1.5, 0)}


def test_a_files_digest_is_that_of_its_unpacked_bytes_and_options_that_matter(tmp_path):
    (tmp_path / "delays.gz").write_bytes(gzip.compress(data := DELAYS.encode()))
    content, _ = load("delays", "delays.gz", tmp_path)

    def with_options(**options):
        return digest(content, make_read_options("delays", options))

    assert with_options() == with_options(round_trip=False) == hashlib.sha256(data).hexdigest()
    assert with_options(unit="s", missing=[0, -1]) == with_options(
        missing=[-1.0, 0], unit="seconds"
    )
    assert len({with_options(), with_options(unit="s"), with_options(round_trip=True)}) == 3


def test_digests_of_frames_and_graphs_are_pinned_and_follow_every_change():
    frame = pd.DataFrame({"name": ["a", "b"], "forecast": [0.1, 2]})
    rows = [True, [["name", "forecast"], ["a", "0.1"], ["b", "2"]]]
    assert digest(frame.set_index("name")) == hashlib.sha256(json.dumps(rows).encode()).hexdigest()
    frames = [
        frame,
        frame.assign(forecast=[np.nextafter(0.1, 1), 2]),
        frame.assign(name=["b", "a"]),
    ]
    frames.append(frame.rename(columns={"forecast": "deviation"}))
    edges = [("a", "b", {"delay": 1}), ("b", "c", {"delay": 2})]
    graphs = [
        nx.Graph(edges),
        nx.DiGraph(edges),
        nx.Graph(edges, delay_unit="s"),
        nx.Graph(edges[:1]),
    ]
    assert len(set(map(digest, frames + graphs))) == 8
    assert digest(nx.Graph(edges[::-1])) == digest(graphs[0])


def test_limits_hold_after_unpacking(monkeypatch):
    monkeypatch.setattr(parsing, "MAX_TABLE_BYTES", 1000)
    assert "limit of 1,000 bytes" in refusal("sites", gzip.compress(b"name\n" + b"a\n" * 500))
    assert "limit of 16,384" in refusal("topology", gzip.compress(b"1," * 20_000))
    packed = gzip.compress(SITES.encode())
    assert "damaged" in refusal("sites", packed[:-9])
    assert "gzip twice" in refusal("sites", gzip.compress(packed))


def features(*points, **more):
    items = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": at}, "properties": about}
        for at, about in points
    ]
    return json.dumps({"type": "FeatureCollection", "features": items, **more})


def test_geojson_points_are_places_with_or_without_names():
    named = features(
        ([3, 45], {"name": "b", "forecast": 1.234, "lat": 9}),
        ([-4, 5, 80], {"name": "a", "forecast": 7}),
    )
    expected = {"forecast": [7, 1.234], "latitude": [5, 45], "longitude": [-4, 3]}
    assert_reads("demand", named, {"name": ["a", "b"]} | expected)
    nameless = features(([3, 45], {"forecast": 1.234}), ([-4, 5], {"forecast": 7}))
    for form in (nameless, "lat,lon,forecast\n45,3,1.234\n5,-4,7\n"):
        assert_reads("demand", form, {"name": ["5N 4W", "45N 3E"]} | expected)
    assert parsed("sites", "lat,lon\n1,2\n1,2\n").names.values == ("1N 2E", "1N 2E #2")


def answer(*series, kind="matrix"):
    result = [
        {"metric": labels, "values": [[1760000000 + 60 * at, v] for at, v in enumerate(values)]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": kind, "result": result}})


def test_a_prometheus_answer_is_a_history_by_the_label_that_differs():
    labels = {"__name__": "rate", "job": "edge"}
    for key, a, b in (("instance", "10.0.1.5:9100", "10.0.2.5:9100"), ("cell", "1", "2")):
        data = answer((labels | {key: a}, ["1.234", "5"]), (labels | {key: b}, ["3", "NaN"]))
        assert_reads("history", data, {a: [1.234, 5], b: [3, 0]}, gaps="zero")
        assert f"has no value for '{b}'" in refusal("history", data)
    assert_reads("history", answer((labels | {"instance": "a"}, ["4", "2"])), {"a": [4, 2]})
    assert_reads("history", answer(({}, ["4", "2"])), {"value": [4, 2]})


@pytest.mark.parametrize(
    ("parameter", "content", "cause"),
    [
        ("sites", features(([3, 45], {})).replace("Point", "Polygon"), "feature 1: its geometry"),
        ("sites", features(([5e5, 4e6], {}), crs={"name": "EPSG:25830"}), "WGS 84"),
        ("sites", features(([3, 45], {"name": "a", "price": "x"})), "feature 1, column 'price'"),
        ("sites", features(([3], {})), "parts are missing"),
        ("delays", features(([3, 45], {})), "is GeoJSON"),
        ("sites", '[{"name": "a"}]', "is JSON"),
        ("sites", "// exported\n" + features(([3, 45], {})), "not valid JSON"),
        ("sites", '{"type": ', "not valid JSON"),
        ("sites", "[" * 100_000, "not valid JSON"),
        ("history", answer(({}, ["1"]), kind="vector"), "query_range"),
        ("history", '{"status": "error", "error": "bad step"}', "'bad step'"),
        ("sites", "<!DOCTYPE html><html>", "web page"),
        ("topology", "<gexf><graph/></gexf>", "neither GraphML nor SNDlib"),
        ("topology", "name,en0\na,1\n", "neither GraphML nor GML"),
        ("topology", "name,x,y\na,1,2\n", "give it as delays"),
        ("sites", "name,pinned\na,yes\n", "Write open or closed"),
        ("resources", "name,per_vcpu\nram,0\n", "row 2, column 'per_vcpu'"),
        ("plan", "name,vcpus\na,-1\n", "negative"),
        ("demand_limits", "name,a,at_least\nx,1,2\n", "negate the whole row"),
        ("demand_limits", "name,a,at_most\nx,1,\n", "column 'at_most': the cell is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_refused_with_its_cause(parameter, content, cause):
    assert cause in refusal(parameter, content)


def test_the_planners_columns_and_their_empty_cells():
    sites = parsed(
        "sites",
        "name,pinned,owned_vcpus,RAM capacity,ram_price,capacity,price,operator\n"
        "c,Closed,,,0.5,1,1,Acme\nb,,2,64,,1,1,Zeta\na,open,0,8,1,1,1,Acme\n",
    )
    assert sites["pinned"].tolist() == [1, 0, -1] and sites["owned_vcpus"].tolist() == [0, 2, 0]
    assert sites.resource("RAM", "capacity").tolist() == [8, 64, INF]
    assert sites.resource("ram", "price").tolist() == [1, 0, 0.5]
    assert sites.resource("gpu", "price") is None
    assert sites.further["operator"] == ("Acme", "Zeta", "Acme")
    expected = {"name": ["a", "b", "c"], "drop_price": [2e-5, math.nan, INF]}
    assert_reads("demand", "name,drop_price\na,2e-5\nb,\nc,inf\n", expected)


def test_limits_have_either_sign_and_zero_for_an_access_point_that_they_leave_out():
    limits = parsed("demand_limits", "name,B,a,at_most,why\ntotal,1,1,9,cap\nlead,-2,,-5,trend\n")
    points = parsed("demand", "name\na\nb\nc\n").names
    assert limits.coefficients_for(points).tolist() == [[0, -2, 0], [1, 1, 0]]
    assert limits.at_most.tolist() == [-5, 9]
    with pytest.raises(InputError, match="column 2: 'B' has no access point"):
        limits.coefficients_for(points.take([0]))


@pytest.mark.parametrize("flag", ["1", "true"])
def test_graphml_directs_a_link_by_either_spelling(flag):
    edges = "".join(
        f'<edge source="{a}" target="{b}" directed="{flag}"><data key="delay">{ms}</data></edge>'
        for a, b, ms in (("a", "b", 1), ("b", "a", 5))
    )
    graphml = f'<graphml><graph><node id="a"/><node id="b"/>{edges}</graph></graphml>'
    assert_reads("topology", graphml, {"a>b": 1, "b>a": 5})


def test_a_reference_network_on_a_drawing_is_refused_and_one_on_the_globe_has_positions(tmp_path):
    with pytest.raises(InputError, match="drawing"):
        parse("topology", *load("topology", "sndlib/india35", tmp_path))
    polska = parse("topology", *load("topology", "polska", tmp_path))
    assert polska.node_positions["Gdansk"] == (18.6, 54.2) and len(polska.links) == 18


@pytest.mark.parametrize(
    ("links", "options"),
    [
        ("Source;Target;Length (km)\nA;b;400\nB;c;600\n".lower(), {}),
        ("Links\nid,from,to,gbps,latency_us\n1,a,b,10,2000\n2,b,c,10,3000\n", {}),
        ("src\tdst\tdelay\tkm\na\tb\t2\t9\nb\tc\t\t600\n", {}),
        ("source,target,distance,unit\na,b,400000,m\nb,c,600,km\n", {}),
        ("# comment\na  b 2\nb  c 3\n", {"unit": "ms"}),
        ("source target delay\na b 2\nb c 3\n", {}),
        ("9,a,b,4\n9,b,c,6\n", {"columns": {"from": 2, "to": 3, "delay": 4}, "round_trip": True}),
    ],
)
def test_a_table_of_links_gives_shortest_paths(links, options):
    assert_reads("topology", links, both_ways(ab=2, bc=3, ac=5), **options)
