"""Scale, totals and headers are checked alike in every kind of table."""

import io

import openpyxl
import pandas as pd
import pytest

from edgero_dist.reading.unit_words import MS_PER_UNIT, multiplier_in, unit_stated
from tests.reading.support import assert_reads, both_ways, offers, outcome, parsed, refusal


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        *((text, 1e3) for text in ("in thousands", "Hits (x1000)", "('000)", "(000s)", "[k]")),
        *((text, 1e3) for text in ("× 1,000", "10^3", "requests_thousands", "(kreq/s)", "in Tsd.")),
        *(("Mio. Anfragen", 1e6), ("US cents", 0.01), ("$ per million", 1e-6), ("(0.1 ms)", 0.1)),
        *(("delay (10 us)", 10), ("cost per 1000 requests", 1e-3), ("($M)", 1e6)),
        *((text, None) for text in ("Report (2024)", "Top 100", "in 100 cities", "10.000", "1/10")),
        *((text, None) for text in ("per cent", "Vincent", "box 10", "10 x 10", "(ms)", "2000s")),
    ],
)
def test_words_that_state_a_factor(text, factor):
    assert multiplier_in(text) == (factor and pytest.approx(factor))


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *(("Values in seconds", "s"), ("unit: us", "us"), ("latency_seconds_p50", "s")),
        *(
            ("[µs]", "us"),
            ("Offices in US", None),
            ("every 60 seconds", None),
            ("Second try", None),
        ),
    ],
)
def test_words_that_state_a_unit(text, unit):
    assert unit_stated(text, MS_PER_UNIT) == unit


def formatted():
    book = openpyxl.Workbook()
    book.active.append(["name", "x"])
    book.active.append(["a", 0.004])
    book.active["B2"].number_format = '0.000 "s"'
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def with_attrs():
    frame = pd.DataFrame({"name": ["a"], "x": [0.004]})
    frame.attrs["unit"] = "s"
    return frame


GML = 'graph [ {} node [ id 0 label "a" ] node [ id 1 label "b" ] edge [ source 0 target 1 {} ] ]'
A = {"name": ["a"]}
SCALED = {
    "title": ("demand", "In thousands\nname,forecast\na,5\n", {}, A | {"forecast": [5000]}),
    "title on one column": (
        "sites",
        "Prices in cents\nname,capacity,price\na,8,5\n",
        {},
        A | {"capacity": [8], "price": [0.05]},
    ),
    "declared header": (
        "plan",
        "name,vCPUs (x10)\na,5\n",
        {"columns": {"vcpus": 2}},
        A | {"vcpus": [50], "placed": [1]},
    ),
    "footnote": (
        "demand",
        "name,forecast\na,5\nin millions\n",
        {"exclude": {"name": "in millions"}},
        A | {"forecast": [5e6]},
    ),
    "skipped row": (
        "resources",
        "name,per_vcpu,cloud_price\n,GB,cents\na,4,2\n",
        {"skip_rows": [2]},
        A | {"per_vcpu": [4], "cloud_price": [0.02]},
    ),
    "limits": (
        "demand_limits",
        "name,a,at_most (k)\nx,1,5\n",
        {"columns": {"at_most": 3}},
        {"x>a": 1, "x": 5000},
    ),
    "cost per million": (
        "transfer_costs",
        "$ per million requests\nname,x\na,2\n",
        {},
        {"a>x": 2e-6},
    ),
    "multiplier": (
        "history",
        "time,place,value,multiplier\n1,a,5,100\n2,a,3,100\n",
        {},
        {"a": [500, 300]},
    ),
    "power of ten": (
        "history",
        "time,place,value,UNIT_MULT\n1,a,5,3\n2,a,3,3\n",
        {},
        {"a": [5e3, 3e3]},
    ),
    "unit by row": (
        "history",
        "time,place,value,unit\n1,a,900,kbps\n2,a,1.5,Mbps\n",
        {},
        {"a": [9e5, 1.5e6]},
    ),
    "unit by place": (
        "history",
        "place,unit,2025-01-01,2025-01-02\na,thousands,5,3\nb,millions,2,1\n",
        {"transpose": True},
        {"a": [5e3, 3e3], "b": [2e6, 1e6]},
    ),
    "unit by column": (
        "delays",
        "name,x (s),y\na,0.004,7\n",
        {"rename": {"x (s)": "x"}},
        {"a>x": 4, "a>y": 7},
    ),
    "dropped prefix": (
        "history",
        "time,a\n1,5 kreq/s\n2,3 kreq/s\n",
        {"unit": "kreq/s"},
        {"a": [5e3, 3e3]},
    ),
    "two prefixes": (
        "history",
        "time,a\n1,900 Mbps\n2,1 Gbps\n",
        {"unit": ["Mbps", "Gbps"]},
        {"a": [9e8, 1e9]},
    ),
    "prefix in cells": ("history", "time,a\n1,5 kreq/s\n2,3 req/s\n", {}, {"a": [5e3, 3]}),
    "number format": ("delays", formatted(), {}, {"a>x": 4}),
    "attrs": ("delays", with_attrs(), {}, {"a>x": 4}),
    "comment": (
        "topology",
        "# delays in seconds\nsource target delay\na b 0.004\n",
        {},
        both_ways(ab=4),
    ),
    "graph's comment": (
        "topology",
        GML.format('comment "delays in seconds"', "delay 0.004"),
        {},
        both_ways(ab=4),
    ),
    "machine": (
        "sites",
        "name,Cores,price\na,8,0.4\n",
        {"columns": {"capacity": None}},
        A | {"price": [0.05]},
    ),
    "price follows size": (
        "sites",
        "name,capacity,price\na,2,0.1\nb,8,0.4\nc,16,0.8\n",
        {},
        {"name": list("abc"), "capacity": [2, 8, 16], "price": [0.05] * 3},
    ),
}


@pytest.mark.parametrize("case", SCALED)
def test_a_stated_scale_is_named_and_its_first_offer_uses_it(case):
    parameter, content, options, expected = SCALED[case]
    first, *others = offers(parameter, outcome(parameter, content, **options)[1])
    assert_reads(parameter, content, expected, **first)
    for other in others:  # an answer of no ends the question too
        assert not offers(parameter, outcome(parameter, content, **other)[1])


def test_a_unit_that_cannot_be_used_is_named():
    monthly = {"columns": {"price": 2}}
    assert "same length of time" in outcome("sites", "name,USD/month\na,30\n", **monthly)[1]
    assert "'Price (EUR)'" in parsed("sites", "name,Price (EUR)\na,1\n", **monthly).notes[0]
    assert "not used" in outcome("topology", GML.format("", "delay 4 delay_scale 10"))[1]
    assert "no effect on column 'x'" in outcome("sites", "name,x\na,1\n", scale={"x": 2})[1]
    mixed = "time,place,value,unit\n1,a,9,Mbps\n2,a,1,req/s\n"
    assert "cannot be converted" in refusal("history", mixed, columns={"unit": "unit"})


def test_a_prefix_that_stands_apart_counts():
    result = parsed("delays", "name,x\na,1.2 K ms\n", unit="ms")
    assert result.values.tolist() == [[1200]] and result.is_corrected


def test_per_divides_in_any_table_and_never_by_zero():
    history = "time,place,value,seconds\n1,a,600,60\n2,a,150,30\n"
    assert_reads("history", history, {"a": [10, 5]}, per={"value": "seconds"})
    assert "row 2, column 'n'" in refusal("sites", "name,price,n\na,1,0\n", per={"price": "n"})


TOTALLED = {
    "sites": ("name,capacity,price\na,8,5\nb,16,6\nc,12,4\n", "Fleet,36,5.2\n"),
    "demand": ("name,forecast\na,500\nb,700\n", "Total (Europe),1200\n"),
    "plan": ("name,vcpus\na,5\nb,7\n", "all,12\n"),
    "resources": ("name,per_vcpu,cloud_price\nram,4,1\ndisk,20,2\n", "both,24,3\n"),
    "demand_limits": ("name,a,b,at_most\nx,1,2,5\ny,3,1,7\n", "z,4,3,12\n"),
    "delays": ("name,x,y\na,1,8\nb,2,3\nc,7,5\n", "typical,3.3,5.3\n"),
    "transfer_costs": ("from,to,cost\na,x,1\na,y,2\nb,x,4\nb,y,7\n", "a,both,3\nb,both,11\n"),
    "download_costs": ("name,x,y\na,1,8\nb,2,3\n", "Max,2,8\n"),
    "topology": ("source,target,delay\na,b,2\nb,c,3\nc,d,4\n", "Network,Network,9\n"),
    "test_history": (
        "time,place,value\n1,a,5\n1,b,6\n2,a,7\n2,b,2\n",
        "1,EU total,9\n2,EU total,8\n",
    ),
}


@pytest.mark.parametrize("parameter", TOTALLED)
def test_a_row_of_totals_is_noticed_under_any_name(parameter):
    table, total = TOTALLED[parameter]
    expected, message = outcome(parameter, table)
    assert not message
    drop, keep = offers(parameter, outcome(parameter, table + total)[1])
    assert_reads(parameter, table + total, expected, **drop)
    values, message = outcome(parameter, table + total, **keep)
    assert (values != expected or parameter == "topology") and not message


def test_answers_of_no_keep_the_run_ids():
    answers = {"rename": {"Total": "Total"}, "per": {"price": None}}
    result = parsed("sites", "name,price\nTotal,1\n", **answers)
    assert result.names.values == ("Total",) and not result.options.canonical


@pytest.mark.parametrize(
    ("parameter", "content", "columns", "expected"),
    [
        ("sites", "Alder\nBirch\n", {"name": 1}, {"name": ["Alder", "Birch"]}),
        ("sites", "Mexico City\nLima\n", {}, {"name": ["Lima", "Mexico City"]}),
        ("sites", "Site A\nSite B\n", {}, {"name": ["Site A", "Site B"]}),
        (
            "demand",
            "a,5\nb,7\n",
            {"name": 1, "forecast": 2},
            {"name": ["a", "b"], "forecast": [5, 7]},
        ),
        ("delays", "a,x,3\nb,y,4\n", {"from": 1, "to": 2, "delay": 3}, {"a>x": 3, "b>y": 4}),
    ],
)
def test_a_list_without_a_header_keeps_its_first_row(parameter, content, columns, expected):
    first = offers(parameter, outcome(parameter, content, columns=columns)[1])[0]
    assert_reads(parameter, content, expected, **first)


def test_a_header_that_comes_again_is_no_place():
    (offer,) = offers("sites", refusal("sites", "name,zone\na,1\nname,zone\nb,2\n"))
    assert_reads("sites", "name,zone\na,1\nname,zone\nb,2\n", {"name": ["a", "b"]}, **offer)


@pytest.mark.parametrize("cell", ["about 10.7", "(0.5)", "0.5-", "１０"])
def test_a_number_in_an_unknown_form_is_never_offered_as_missing(cell):
    assert not offers("delays", refusal("delays", f"name,x\na,{cell}\nb,2\n"))
    assert not offers("demand", refusal("demand", f"name,forecast\na,{cell}\nb,2\n"))


def test_a_row_of_units_that_is_excluded_still_counts():
    delays = "from,to,delay\n,,seconds\na,x,0.004\n"
    (offer, _) = offers("delays", outcome("delays", delays, exclude={"from": ""})[1])
    assert_reads("delays", delays, {"a>x": 4}, **offer)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("day,a\nMon,5\nTue,3\nWed,9\nAll,17\n", {}),
        ("day,place,value\nMon,a,5\nTue,a,3\nWed,a,9\nWeek total,a,17\n", {}),
        ("place,Mon,Tue,Wed,Overall\na,5,3,9,17\n", {"transpose": True}),
    ],
)
def test_a_period_that_sums_up_the_others_is_questioned(content, options):
    total, real = offers("scenarios", outcome("scenarios", content, **options)[1])
    assert_reads("scenarios", content, {"a": [5, 3, 9]}, **total)
    assert_reads("scenarios", content, {"a": [5, 3, 9, 17]}, **real)


def test_a_multiplier_is_about_the_bounds_of_limits_alone():
    content = "In thousands\nname,x,at_most\ncap,2,9\n"
    scaled, _ = offers("demand_limits", outcome("demand_limits", content)[1])
    assert_reads("demand_limits", content, {"cap>x": 2, "cap": 9000}, **scaled)


def test_what_a_table_lacks_is_not_mended_by_losing_rows():
    assert "may be data" in refusal("demand_limits", "a,1,2,9000\nb,1,0,8000\n")
    assert "'to' is missing. Add it." in refusal("delays", "from,delay\nx,3\nx,4\n")


def test_json_may_be_copied_with_its_code_fence():
    content = '```json\n[{"metric": {"site": "a"}, "values": [[1, "5"], [2, "3"]]}]\n```\n'
    assert_reads("history", content, {"a": [5, 3]})
