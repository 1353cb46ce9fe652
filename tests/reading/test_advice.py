"""Real exports are read rightly, or their message prints the `read` lines that make it so."""

import io
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.reading.support import (
    assert_reads,
    both_ways,
    is_close,
    offers,
    outcome,
    refusal,
)


def export(name):
    (path,) = (Path(__file__).parent / "exports").glob(f"{name}.*")
    return path.read_bytes()


def two_sheets():
    book = openpyxl.Workbook()
    for tab, price in ((book.active, 1), (book.create_sheet("Old"), 2)):
        tab.append(["name", "price"])
        tab.append(["a", price])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def gml_link(attributes, shared=""):
    nodes = 'node [ id 0 label "a" ] node [ id 1 label "b" ]'
    return f"graph [ {shared} {nodes} edge [ source 0 target 1 {attributes} ] ]"


def trees(alder_birch, birch_cedar):
    pairs = both_ways(AB=alder_birch, BC=birch_cedar, AC=alder_birch + birch_cedar)
    names = {"A": "Alder", "B": "Birch", "C": "Cedar"}
    return {f"{names[pair[0]]}>{names[pair[2]]}": ms for pair, ms in pairs.items()}


def square(names, *rows):
    return {
        f"{start}>{end}": ms
        for start, row in zip(names.split(), rows, strict=True)
        for end, ms in zip(names.split(), row, strict=True)
    }


LOW, HIGH = [1000, 1100, 900, 1000], [2000, 2100, 1900, 2000]
TREES = {"Alder": LOW, "Birch": HIGH}
AB = {"a": [5, 7], "b": [6, 9]}
PATH = both_ways(ab=2, bc=3, ac=5)


@pytest.mark.parametrize(
    ("parameter", "content", "expected"),
    [
        (
            "history",
            export("ip-names-as-times"),
            {f"10.0.{n}.5:9100": [x + 1000 * (n - 1) for x in LOW] for n in (1, 2, 3)},
        ),
        (
            "history",
            "time,place,value\n1,262-01-4711,5\n1,10-01-2011,6\n2,262-01-4711,7\n2,10-01-2011,9\n",
            {"262-01-4711": [5, 7], "10-01-2011": [6, 9]},
        ),
        (
            "history",
            "time,cell,n\n2025-01-01 00:00,1.2.24,5\n2025-01-01 00:00,1.3.24,6\n"
            "2025-01-01 01:00,1.2.24,7\n2025-01-01 01:00,1.3.24,19\n",
            {"1.2.24": [5, 7], "1.3.24": [6, 19]},
        ),
        ("history", "ts,cell,mbps\n0,1,5\n0,2,6\n60,1,7\n60,2,9\n", {"1": [5, 7], "2": [6, 9]}),
        (
            "sites",
            export("json-blamed-on-quotes"),
            {"name": ["Alder"], "latitude": [45.2], "longitude": [3.1]},
        ),
        ("topology", export("edge-list-no-paths"), trees(2, 3)),
        ("topology", export("link-unit-attribute"), trees(0.006, 0.004)),
        ("topology", gml_link('delay 200 delay_unit "us"'), both_ways(ab=0.2)),
        ("topology", gml_link("length 2000", 'LengthUnit "m"'), both_ways(ab=0.01)),
        ("topology", gml_link('delay 2 units "Gbps"'), both_ways(ab=2)),
        (
            "topology",
            export("sndlib-xml-message"),
            {"Alder>Birch": 0.5559754, "Birch>Alder": 0.5559754},
        ),
        ("delays", "id,source,target,loss,latency\n1,a,x,0,3\n2,b,x,0,4\n", {"a>x": 3, "b>x": 4}),
        ("delays", "from,to,latency_ms\na,x,3\n", {"a>x": 3}),
        (
            "delays",
            "from,TO,MI,RM,NA\nTO,1,2,3,4\n",
            {"TO>TO": 1, "TO>MI": 2, "TO>RM": 3, "TO>NA": 4},
        ),
        ("delays", "name,city,x\na,b,1\nb,b,2\n", {"a>x": 1, "b>x": 2}),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_export_with_one_reading_needs_no_option(parameter, content, expected):
    assert_reads(parameter, content, expected)


# Each case: the parameter, the file, words of its first message, which offer is true of the file
# in each message in turn, and the right values.
ADVISED = {
    "thousands": (
        "history", export("thousands-history"), "'1,905' is ambiguous", [0],
        {"Alder": [1905, 870, 1120], "Birch": [12400, 11250, 9980]},
    ),
    "decimal comma": (
        "demand", "name;forecast\na;1,234\n", "ambiguous", [1],
        {"name": ["a"], "forecast": [1.234]},
    ),
    "units in cells": (
        "history", export("grafana-units"), "'950 req/s' is not a number", [0],
        {"Alder": [950, 900, 990], "Birch": [1200, 1310, 1250]},
    ),
    "bit rates": (
        "history", "time,a\n1,900 Mbps\n2,1.5 Gbps\n", "without a unit", [0], {"a": [9e8, 1.5e9]},
    ),
    "dollars": (
        "sites", "name,price\na,$0.05\n", "without a unit", [0], {"name": ["a"], "price": [0.05]},
    ),
    "thousands as k": (
        "demand", "name,forecast\na,5k\nb,70\n", "without a unit", [0],
        {"name": ["a", "b"], "forecast": [5000, 70]},
    ),
    "cents": (
        "sites", "name,price\na,5 ct\n", "without a unit", [0], {"name": ["a"], "price": [0.05]},
    ),
    "row of unlike rates": (
        "history", "time,a,b\n,Mbps,Gbps\n1,5,6\n2,7,9\n", "row of units", [0, 0],
        {"a": [5, 7], "b": [6000, 9000]},
    ),
    "mixed delay units": (
        "delays", "name,x\na,12 ms\nb,0.5 s\n", "without a unit", [0], {"a>x": 12, "b>x": 500},
    ),
    "no row names": (
        "delays", export("matrix-without-row-names"), "no first column of names", [1],
        square("Alder Birch Cedar", [0, 4.5, 9.1], [4.4, 0, 6.2], [9.3, 6.1, 0]),
    ),
    "no row names, whole": (
        "delays", "a,b\n0,4\n5,0\n", "no first column", [1], square("a b", [0, 4], [5, 0]),
    ),
    "no row names, no zeros": (
        "delays", "a,b\n1,4\n5,2\n", "took the first", [1], square("a b", [1, 4], [5, 2]),
    ),
    "ids as row names": (
        "delays", "client,x\n11,4\n12,5\n", "took the first", [0], {"11>x": 4, "12>x": 5},
    ),
    "bare matrix": (
        "delays", "0,4.5,1\n4.4,0,2\n3,5,0\n", "no header", [0, 1],
        square("1 2 3", [0, 4.5, 1], [4.4, 0, 2], [3, 5, 0]),
    ),
    "bare matrix with spaces": (
        "delays", "0.0 4.5\n4.4 0.0\n", "parted by spaces", [0, 0, 1],
        square("1 2", [0, 4.5], [4.4, 0]),
    ),
    "bare pairs": (
        "delays", "a,x,3\na,y,4\nb,x,5\n", "no header", [0, 0, 0], {"a>x": 3, "a>y": 4, "b>x": 5},
    ),
    "numbers as header": (
        "history", "7,8,9\n5,6,1\n7,9,1\n", "no header", [1],
        {"7": [5, 7], "8": [6, 9], "9": [1, 1]},
    ),
    "two columns of numbers": (
        "history", export("wrong-value-column"), "'count', 'request_count'", [0], TREES,
    ),
    "sum and count": (
        "history", "time,site,sum,count\n1,a,5,60\n1,b,6,59\n2,a,7,58\n2,b,9,60\n",
        "'count', 'sum'", [0], AB,
    ),
    "no word for demand": (
        "history", "time,place,x,y\n1,a,1,5\n1,b,7,6\n2,a,3,7\n2,b,3,9\n", "cannot be told", [1],
        AB,
    ),
    "no word for anything": (
        "history", "Runde,Ort,Menge\n1,a,5\n1,b,6\n2,a,7\n2,b,9\n", "'Ort' holds places", [0], AB,
    ),
    "numbers under unknown words": (
        "history", "k,cell,y\n4,1,5\n4,2,6\n7,1,7\n7,2,9\n", "'cell' holds places", [0],
        {"1": [5, 7], "2": [6, 9]},
    ),
    "zero column": (
        "delays", export("zero-column"), "'Dune' is 0 ms from every access point", [0],
        {"Alder>Alder": 1, "Alder>Birch": 140, "Birch>Alder": 140, "Birch>Birch": 1}
        | {"Cedar>Alder": 8, "Cedar>Birch": 135},
    ),
    "one zero": (
        "delays", "name,a,b\na,1,4\nb,0,0\n", "but not the one back", [0],
        {"a>a": 1, "a>b": 4, "b>b": 0},
    ),
    "minus one": (
        "delays", "name,x,y\na,-1,4\nb,5,n/a\n", "negative", [0], {"a>y": 4, "b>x": 5},
    ),
    "timeout": ("delays", "from,to,delay\na,x,timeout\nb,x,5\n", "not a number", [0], {"b>x": 5}),
    "triangle": ("delays", "name,a,b\na\nb,4\n", "ends early", [0], square("a b", [0, 4], [4, 0])),
    "round trips": (
        "delays", export("rtt-as-one-way"), "read as one way", [0],
        square("Alder Birch", [0.5, 10], [10, 0.5]),
    ),
    "round trips in a title": (
        "delays", "Round-trip times\nname,x\na,8\n", "read as one way", [0], {"a>x": 4},
    ),
    "round trips as a metric": (
        "delays", "from,to,metric,value\na,x,rtt,8\n", "read as one way", [0], {"a>x": 4},
    ),
    "not round trips": ("delays", "RTT / 2,x\na,8\n", "read as one way", [1], {"a>x": 8}),
    "long round trips": (
        "delays", "from,to,rtt_us\na,x,8000\n", "'delay' is missing", [0], {"a>x": 4},
    ),
    "seconds": ("delays", "Latency (s),x\na,0.008\n", "read as ms", [0], {"a>x": 8}),
    "column of units": (
        "delays", "from,to,value,unit\na,x,8000,µs\n", "read as ms", [0], {"a>x": 8},
    ),
    "transposed": ("delays", "to \\ from,a,b\nx,3,4\n", "Swap rows", [0], {"a>x": 3, "b>x": 4}),
    "links with an id": (
        "delays", "id,source,target,capacity,rtt\n1,a,b,10,4\n2,d,c,10,6\n", "'delay' is missing",
        [0], {"a>b": 2, "d>c": 3},
    ),
    "links under other words": (
        "delays", "link,a_end,z_end,gbps,owd\nL1,a,b,10,2\nL2,b,a,10,3\n", "a row per pair", [0, 0],
        {"a>b": 2, "b>a": 3},
    ),
    "links between numbers": (
        "delays", "id,u,v,latency\n1,7,8,2\n2,7,9,3\n", "a row per pair", [0], {"7>8": 2, "7>9": 3},
    ),
    "repeated pairs": (
        "delays", "from,to,delay\na,x,3\na,x,5\n", "repeats the pair", [0], {"a>x": 4},
    ),
    "summer time": ("history", export("dst-local-time"), "clocks go back", [0], TREES),
    "spring": (
        "history",
        "time,a\n2025-03-30 00:00,4\n2025-03-30 01:00,2\n"
        "2025-03-30 03:00,5\n2025-03-30 04:00,1\n",
        "Clocks go forward", [0], {"a": [4, 2, 5, 1]},
    ),
    "row numbers": (
        "history", "k,a,b\n2,7,9\n1,5,6\n3,5,6\n", "row numbers", [1],
        {"a": [5, 7, 5], "b": [6, 9, 6]},
    ),
    "sum among rows": (
        "demand", "name,forecast\na,1\nb,2\nc,4\nall,7\n", "sum of the others", [0],
        {"name": ["a", "b", "c"], "forecast": [1, 2, 4]},
    ),
    "metric's name": (
        "history", export("prometheus-csv"), "took the places from column 'instance'", [0],
        {"alder:9100": LOW, "birch:9100": HIGH},
    ),
    "hole among ids": (
        "history", export("hole-blamed-on-clocks"),
        "the period '2025-03-01 03:00:00' has no row for '205'", [2],
        {"101": LOW[:3], "205": HIGH[:3], "317": [3000, 3100, 2900]},
    ),
    "hole among hours": (
        "history", "hour,cell,mbps\n0,1,5\n0,2,6\n1,1,7\n2,1,9\n2,2,8\n", "has no row for '2'", [0],
        {"1": [5, 7, 9], "2": [6, 7, 8]},
    ),
    "empty cell": ("history", "time,a\n1,5\n2,\n3,9\n", "no value", [1], {"a": [5, 0, 9]}),
    "word for a gap": (
        "history", "time,a\n1,5\n2,null\n3,9\n", "not a number", [0, 0], {"a": [5, 7, 9]},
    ),
    "lost period": (
        "history", "time,a\n1,5\n2,4\n3,6\n5,3\n", "time jumps", [1], {"a": [5, 4, 6, 0, 3]},
    ),
    "counter": (
        "history", export("counter-history"), "may be a counter", [0],
        {"Alder": [1050, 950] * 12, "Birch": [2070, 1930] * 12},
    ),
    "counter like Unix times": (
        "history", "time,a\n1,5000000000\n2,5000000700\n3,5000001000\n", "running totals", [0],
        {"a": [700, 300]},
    ),
    "sampled in turn": (
        "history",
        "time,place,value\n1760000040,a,5\n1760000060,b,6\n1760000100,a,7\n1760000120,b,9\n",
        "different moments", [0], AB,
    ),
    "series by status": (
        "history",
        "time,site,code,value\n1,a,200,4\n1,a,500,1\n1,b,200,6\n2,a,200,7\n2,b,200,8\n2,b,500,1\n",
        "They differ in column 'code'", [2], AB,
    ),
    "two metrics": (
        "history",
        "time,place,metric,value\n1,a,hits,5\n1,a,cpu,1\n1,b,hits,6\n2,a,hits,7\n2,b,hits,9\n",
        "They differ in column 'metric'", [1], AB,
    ),
    "row sent twice": ("history", "time,a,b\n1,5,6\n2,7,9\n2,7,9\n", "rows are equal", [0], AB),
    "row per place": ("history", "name,Jan,Feb\na,5,7\nb,6,9\n", "look like periods", [0], AB),
    "row per place, with a total": (
        "history", "site,2024-01-02,2024-01-01,Total\na,7,5,12\nb,9,6,15\n", "look like periods",
        [0, 0], AB,
    ),
    "day or month": (
        "history", "date,a\n01/02/2024,7\n02/01/2024,5\n", "day or the month", [0], {"a": [5, 7]},
    ),
    "total among places": (
        "history", "time,place,value\n1,a,5\n1,b,6\n1,Total,11\n2,a,7\n2,b,9\n2,Total,16\n",
        "totals", [0], AB,
    ),
    "sum among columns": (
        "history", "time,a,b,all\n1,5,6,11\n2,7,9,16\n", "sum of the others", [0], AB,
    ),
    "place like an index": (
        "history", "time,a,b\n5,1,4\n6,2,9\n7,3,2\n", "row numbers", [0],
        {"a": [1, 2, 3], "b": [4, 9, 2]},
    ),
    "row of units": (
        "sites", "name,capacity,price\n,vCPU,$\na,16,0.05\n", "row of units", [0],
        {"name": ["a"], "capacity": [16], "price": [0.05]},
    ),
    "row of seconds": (
        "delays", "name,x,y\n,s,s\na,0.002,0.003\n", "row of units", [0], {"a>x": 2, "a>y": 3},
    ),
    "row of rates": ("history", "time,a,b\n,Mbps,Mbps\n1,5,6\n2,7,9\n", "row of units", [0], AB),
    "row of totals": (
        "demand", "name,forecast\na,5\nTotal,5\n", "totals", [0], {"name": ["a"], "forecast": [5]},
    ),
    "cloud as a site": ("sites", "name\na\nCloud\n", "cannot be called", [0], {"name": ["a"]}),
    "unknown names": (
        "sites", "SITE_CODE,price\nx,1\n", "'name' is missing", [0], {"name": ["x"], "price": [1]},
    ),
    "unknown names below a title": (
        "sites", "Offers, May;\nSITE_CODE;Rack\nx;1\ny;2\n", "'name' is missing", [0],
        {"name": ["x", "y"]},
    ),
    "lookalike": (
        "demand", "name,Requests\na,5\n", "is unknown", [0], {"name": ["a"], "forecast": [5]},
    ),
    "false lookalike": (
        "sites", "name,rack_capacity_kw\na,5\n", "is unknown", [1], {"name": ["a"]},
    ),
    "lookalike of a pin": (
        "sites", "name,pined\na,open\n", "is unknown", [0], {"name": ["a"], "pinned": [1]},
    ),
    "header twice": (
        "sites", "name,price,price\na,1,2\n", "both headed", [1], {"name": ["a"], "price": [2]},
    ),
    "stray remark": (
        "sites", "name,price\na,1,new\nb,2\n", "no header", [0],
        {"name": ["a", "b"], "price": [1, 2]},
    ),
    "two sheets": ("sites", two_sheets(), "several sheets", [0], {"name": ["a"], "price": [1]}),
    "code page": (
        "sites", "name\nMálaga\n".encode("cp1252"), "code page", [0], {"name": ["Málaga"]},
    ),
    "plan's vCPUs": (
        "plan", "site,size\na,4\n", "'vcpus' is missing", [0],
        {"name": ["a"], "vcpus": [4], "placed": [1]},
    ),
    "Rocketfuel": (
        "topology", "Perth,+WA1 Sydney,+NSW2 17\nSydney,+NSW2 Perth,+WA1 17\n", "no header", [0],
        {"Perth,+WA1>Sydney,+NSW2": 17, "Sydney,+NSW2>Perth,+WA1": 17},
    ),
    "bare lengths": ("topology", "a,b,400\nb,c,600\n", "no header", [1], PATH),
    "links' round trips": (
        "topology", "source,target,rtt_s\na,b,0.004\nb,c,0.006\n", "no column 'delay'", [0], PATH,
    ),
    "links' ends": (
        "topology", "id,a_end,z_end,km\n1,a,b,400\n2,b,c,600\n", "source and target", [0], PATH,
    ),
    "link to nowhere": (
        "topology", "from,to,delay\na,b,2\nb,c,3\na,c,\n", "no delay and no length", [0], PATH,
    ),
    "weights": ("topology", gml_link("weight 400"), "no usable distances", [1], both_ways(ab=2)),
    "better measure": (
        "topology", gml_link("RTT 8 length 100"), "ignored the links' 'rtt'", [0], both_ways(ab=4),
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", ADVISED)
def test_advice_followed_literally_gives_the_right_values_and_no_warning(case):
    parameter, content, cause, choices, expected = ADVISED[case]
    values, message = outcome(parameter, content)
    assert cause in message
    for choice in choices:
        values, message = outcome(parameter, content, **offers(parameter, message)[choice])
    assert is_close(values, expected) and not message, (values, message)


@pytest.mark.parametrize("case", ["summer time", "metric's name", "Rocketfuel"])
def test_the_likely_reading_is_taken_under_its_warning(case):
    parameter, content, _, _, expected = ADVISED[case]
    assert is_close(outcome(parameter, content)[0], expected)


def test_links_given_as_delays_are_sent_to_topology():
    assert "give the file as topology" in outcome("delays", export("edge-list-no-paths"))[1]
    assert "as topology" in refusal("delays", "id,from,to,km\n1,a,b,400\n2,b,c,600\n")


@pytest.mark.parametrize(
    ("parameter", "content"),
    [
        ("demand", "name,forecast,deviation\n,requests,%\na,500,30\n"),
        ("demand", "name,forecast\na,5%\n"),
        ("sites", "name,price\na,5 ct\nb,0.04\n"),
    ],
)
def test_no_lines_are_offered_that_would_drop_a_unit_which_is_not_ours(parameter, content):
    assert not offers(parameter, refusal(parameter, content))


def test_a_share_is_not_offered_as_a_deviation():
    message = refusal("demand", "name,forecast,deviation (%)\na,500,30\n")
    assert offers("demand", message) == [{"columns": {"deviation": None, "deviation_up": None}}]


def test_a_formula_that_was_never_calculated_is_refused_where_it_is_needed():
    pytest.importorskip("xlsxwriter")

    def saved(header):
        frame = pd.DataFrame({"name": ["a", "b"], "forecast": [50, 70], header: ["=B2/2", "=B3/2"]})
        frame.to_excel(data := io.BytesIO(), engine="xlsxwriter", index=False)
        return data.getvalue()

    message = refusal("demand", saved("deviation"))
    assert "row 2, column 'deviation': the formula has no stored result" in message
    assert_reads("demand", saved("half"), {"name": ["a", "b"], "forecast": [50, 70]})


def test_a_formulas_stored_result_is_read():
    xlsxwriter = pytest.importorskip("xlsxwriter")
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        tab = book.add_worksheet()
        tab.write_row(0, 0, ["name", "forecast", "deviation"])
        tab.write_row(1, 0, ["a", 50])
        tab.write_formula(1, 2, "=B2/2", None, 25)
    assert_reads("demand", data.getvalue(), {"name": ["a"], "forecast": [50], "deviation": [25]})
