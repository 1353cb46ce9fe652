"""Each option of `read` does what it says, and a wrong one is refused by name."""

import io

import openpyxl
import pandas as pd
import pytest

from edgero_dist.reading.read_options import make_read_options
from tests.inputs.support import HISTORY, SITES
from tests.reading.support import assert_reads, offers, outcome, refusal

PRICE = {"name": ["a"], "price": [1234.5]}


@pytest.mark.parametrize(
    ("parameter", "content", "options", "expected"),
    [
        (
            "sites",
            "name,SITE_ID,EUR\nx,a,1234.5\n",
            {"columns": {"name": "site_id", "price": 3}},
            PRICE,
        ),
        ("sites", "Report\nk,EUR\na,1234.5\n", {"columns": {"name": "k", "price": "EUR"}}, PRICE),
        ("sites", "a,1234.5\n", {"header": False, "columns": {"name": 1, "price": 2}}, PRICE),
        ("sites", "name,price\nname,price\na,1234.5\n", {"header": 2}, PRICE),
        ("sites", "name,price\na,1234.5\nend\n", {"skip_rows": [3]}, PRICE),
        ("sites", "name,price,capacity\na,1234.5,?\n", {"ignore": ["capacity"]}, PRICE),
        ("sites", "name,price,up\na,1234.5,Y\nb,1,N\n", {"where": {"up": "y"}}, PRICE),
        ("sites", "name:price\na:1.234,5\n", {"separator": ":", "decimal": ","}, PRICE),
        ("sites", "name,price\na,123450\n", {"scale": {"price": 0.01}}, PRICE),
        ("sites", "name,price\na,1.2345k €\n", {"unit": "€"}, PRICE),
        ("sites", pd.DataFrame({"name": ["a"], "price": [1234.5]}), {"thousands": "."}, PRICE),
        ("sites", "name\nPlzeň\n".encode("cp1250"), {"encoding": "cp1250"}, {"name": ["Plzeň"]}),
        ("sites", "name,pinned\na,-\n", {"missing": "-"}, {"name": ["a"], "pinned": [0]}),
        (
            "sites",
            "name,GB\na,8\n",
            {"columns": {"ram_capacity": "GB"}},
            {"name": ["a"], "ram_capacity": [8]},
        ),
        ("delays", "name,x,y\na,9999.0,2\n", {"missing": [9999], "unit": "s"}, {"a>y": 2000}),
        ("delays", "name,a,b\na,,2\n", {"diagonal": 0.5}, {"a>a": 0.5, "a>b": 2}),
        ("delays", "from,to,delay\nx,a,2\n", {"transpose": True}, {"a>x": 2}),
        ("delays", "from,to,delay\na,x,2\na,x,1\n", {"repeats": "min"}, {"a>x": 1}),
        (
            "delays",
            "name,a,b,c\na,0,0.004,0\nb,0.006,0,0.008\n",
            {"unit": "s", "round_trip": True, "missing": [0], "symmetric": True},
            {"a>a": 0, "b>b": 0, "c>c": 0, "a>b": 2, "b>a": 3, "b>c": 4, "c>b": 4},
        ),
        (
            "history",
            "time,a,b\n1,5,2\n2,3,1\n",
            {"scale": {"b": 1000}},
            {"a": [5, 3], "b": [2e3, 1e3]},
        ),
        (
            "history",
            "k,j,a\n2,1,3\n1,2,5\n1,1,4\n",
            {"columns": {"time": ["k", "j"]}},
            {"a": [4, 5, 3]},
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_option_gives_the_right_values(parameter, content, options, expected):
    assert_reads(parameter, content, expected, **options)


def test_a_sheet_is_picked_by_name_and_keeps_its_numbers_under_any_notation():
    book = openpyxl.Workbook()
    book.active.append(["name", "price"])
    for row in (["name", "price", "capacity"], ["a", 1.234, "1.024"]):
        (book["Prices"] if "Prices" in book else book.create_sheet("Prices")).append(row)
    book.save(saved := io.BytesIO())
    expected = {"name": ["a"], "price": [1.234], "capacity": [1024]}
    assert_reads("sites", saved.getvalue(), expected, sheet="prices", thousands=".")
    assert "has only 'Sheet', 'Prices'" in refusal("sites", saved.getvalue(), sheet="Costs")


@pytest.mark.parametrize(
    ("parameter", "options", "cause"),
    [
        ("histroy", {}, "Did you mean 'history'"),
        ("history", {"gap": "zero"}, "read.history.gap is not an option. Did you mean 'gaps'"),
        ("sites", {"counter": True}, "read.sites.counter does not apply to sites, only to history"),
        ("history", {"columns": {"site": "x"}}, "history has no column 'site'"),
        ("history", {"columns": "x"}, "{time: HEADER}"),
        ("history", {"columns": {"value": "hits"}}, "no such column; its header has 'time'"),
        ("history", {"gaps": "fill"}, "one of interpolate, zero, drop"),
        ("history", {"counter": "yes"}, "true or false"),
        ("history", {"every": "1 month"}, "5min"),
        ("history", {"every": "90min"}, "a multiple of 1h"),
        ("history", {"every": "1w"}, "too long"),
        ("history", {"combine": "mean"}, "`every` is not set"),
        ("history", {"timezone": "Europe/Madird"}, "Europe/Madrid"),
        ("history", {"timezone": "../etc"}, "must name a zone"),
        ("delays", {"unit": "km"}, "one of ms, s, us, ns"),
        ("sites", {"decimal": ",", "thousands": ","}, "decimal mark too"),
        ("sites", {"decimal": ","}, "the decimal mark that `read` states"),
        ("sites", {"scale": 2}, "by column"),
        ("sites", {"missing": [None]}, "in quotes"),
        ("sites", {"encoding": "base64"}, "must name an encoding"),
        ("sites", {"sheet": "Prices"}, "would have no effect, as file is not a workbook"),
        ("history", {"ignore": [1, 2, 3, 4]}, "leaves no column"),
        ("history", {"columns": {"time": 1, "value": "time"}}, "two roles"),
        ("sites", {"skip_rows": [9]}, "ends before it"),
        ("sites", {"where": {"name": "nobody"}}, "lists 'nobody'"),
    ],
)
def test_a_wrong_option_is_refused_by_name(parameter, options, cause):
    assert cause in refusal(parameter, HISTORY if parameter == "history" else SITES, **options)


@pytest.mark.parametrize(
    "text", ["null", "1e3", "a: b", "x}, {y", 'say "hi"', "Zürich", "\x1b[0m", "#", ""]
)
def test_advice_keeps_earlier_options_and_any_text(text):
    options = make_read_options("history", {"columns": {"time": "ts"}, "missing": -1})
    (offer,) = offers("history", options.advice(columns={"value": text}, missing=[text]))
    assert offer == {"columns": {"time": "ts", "value": text}, "missing": [-1, text]}
    assert options.advice(missing=[text]).isprintable()


def samples(start, step, values, zone=None):
    """A history of place `a`, in which None is a row that was lost."""
    times = pd.date_range(start, periods=len(values), freq=step, tz=zone).strftime("%Y-%m-%d %H:%M")
    rows = (
        f"{time},{value}\n" for time, value in zip(times, values, strict=True) if value is not None
    )
    return "time,a\n" + "".join(rows)


HOURLY = {"every": "1h", "combine": "sum"}
COUNTER = {"counter": True}


@pytest.mark.parametrize(
    ("start", "values", "options", "expected"),
    [
        ("00:00", [4, 1, 7, 2], HOURLY, [5, 9]),
        ("00:30", [9, 4, 1, 7, 2, 9], HOURLY, [5, 9]),
        ("00:10", [4, 1, 7, 2], HOURLY | {"combine": "max"}, [4, 7]),
        ("00:00", [4, 1, 7, 2], HOURLY | {"combine": "mean"}, [2.5, 4.5]),
        ("00:00", [4, 1, None, 3, 7, 2], HOURLY | {"gaps": "interpolate"}, [5, 5, 9]),
        ("00:00", [4, 1, None, 3, 7, 2], HOURLY | {"gaps": "zero"}, [5, 3, 9]),
        (
            "00:00",
            [4, 1, "", 3, 7, 2],
            HOURLY | {"gaps": "zero", "combine": "mean"},
            [2.5, 1.5, 4.5],
        ),
        ("00:00", [4, 1, None, 3, 7, 2], HOURLY | {"gaps": "drop"}, [5, 9]),
        ("00:00", ["", 1, 7, 2], HOURLY | {"gaps": "drop"}, [9]),
        ("00:00", [4, 1, None, None, 7, 2], {"gaps": "interpolate"}, [4, 1, 3, 5, 7, 2]),
        ("00:00", [10, 14, 15, 3, 9], COUNTER, [4, 1, 3, 6]),
        ("00:00", [10, 14, 15, 3, 9], COUNTER | {"every": "1h"}, [5, 9]),
        ("00:15", [0, 4, 8, 12, 20], COUNTER | {"every": "1h"}, [10]),
        ("00:00", [10, None, 15, 18, 24], COUNTER | {"every": "1h"}, [5, 9]),
        ("00:00", [10, 14, None, 20, 21], COUNTER | {"gaps": "interpolate"}, [4, 3, 3, 1]),
        ("00:00", [10, 14, None, 20, 21], COUNTER | {"gaps": "drop"}, [4, 1]),
    ],
)
def test_half_hourly_samples_become_periods(start, values, options, expected):
    history = samples(f"2025-03-01 {start}", "30min", values)
    assert_reads("history", history, {"a": expected}, **options)


@pytest.mark.parametrize("options", [HOURLY, COUNTER, COUNTER | {"every": "1h"}])
def test_a_lost_sample_never_passes_for_low_or_double_demand(options):
    history = samples("2025-03-01", "30min", [1, 4, None, 8, 9, 15, 17])
    assert "lacks a sample" in refusal("history", history, **options)


def test_resampling_asks_whether_values_are_counts_or_rates():
    values, message = outcome("history", samples("2025-03-01", "30min", [4, 1, 7, 2]), every="1h")
    assert values == {"a": [5, 9]} and "combine: mean" in message
    assert "needs dates" in refusal("history", "step,a\n1,5\n2,3\n", **HOURLY)


@pytest.mark.parametrize(
    ("start", "hours"), [("2025-10-25", [24, 25, 24]), ("2025-03-29", [24, 23, 24])]
)
def test_local_days_have_the_hours_that_their_clocks_gave(start, hours):
    history = samples(start, "h", [1] * sum(hours), "Europe/Madrid")
    assert_reads(
        "history", history, {"a": hours}, timezone="Europe/Madrid", every="1d", combine="sum"
    )


def test_the_repeated_hour_is_ordered_by_the_file_in_either_direction():
    values = [3, 1, 4, 1, 5, 9, 2]
    header, *rows = samples("2025-11-02 00:30", "30min", values, "America/New_York").splitlines()
    for ordered in (rows, rows[::-1]):
        assert_reads(
            "history", "\n".join([header, *ordered]), {"a": values}, timezone="America/New_York"
        )
    split = "\n".join(["date,hour,a", *(row.replace(" ", ",") for row in rows)])
    assert_reads("history", split, {"a": values}, timezone="America/New_York")
    skipped = samples("2025-03-30 01:00", "h", [4, 2, 5])
    assert "never came in Europe/Madrid" in refusal("history", skipped, timezone="Europe/Madrid")


def test_a_places_counters_restart_and_begin_each_on_its_own():
    counters = {
        ("a", 200): [900, 910, 3, 8],
        ("a", 500): [None, 70, 71, 73],
        ("b", 200): [1, 2, 4, 7],
    }
    rows = [
        f"{time},{place},{code},{total}\n"
        for (place, code), totals in counters.items()
        for time, total in enumerate(totals)
        if total is not None
    ]
    history = "time,place,code,value\n" + "".join(rows)
    values, message = outcome("history", history, counter=True, repeats="sum")
    assert (
        values == {"a": [10, 4, 7], "b": [1, 2, 3]} and "'code=500' at 'a' begins late" in message
    )
    assert_reads("history", history, values, **offers("history", message)[0])
    assert "no value" in refusal("history", "time,a\n1,5\n1,\n2,4\n", repeats="sum")


def test_counters_of_places_that_are_scraped_in_turn_give_hourly_demand():
    start = 1_760_000_400  # a whole hour
    rows = [
        f"{start + seconds},{place},{(seconds + 600) * rate}\n"
        for place, offset, rate in (("a", -500, 2), ("b", -130, 3))
        for seconds in range(offset, 7900, 600)
    ]
    options = {"columns": {"time": "ts", "place": "instance", "value": "hits"}, "counter": True}
    options |= {"timezone": "Europe/Madrid", "gaps": "interpolate", "every": "1h"}
    expected = {"a": [7200] * 2, "b": [10800] * 2}
    assert_reads("history", "ts,instance,hits\n" + "".join(rows), expected, **options)
