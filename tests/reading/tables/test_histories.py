import numpy as np
import pandas as pd
import pytest

from tests.inputs.support import HISTORY, assert_refused, build, text_of, warnings_of


def with_times(header, *times):
    """A history whose place `a` has 10, 20, 15 in the order of `times`, saved out of order."""
    rows = [[time, value] for time, value in zip(times, (10, 20, 15), strict=True)]
    return text_of([[header, "a"], rows[1], rows[2], rows[0]])


@pytest.mark.parametrize(
    "columns",
    [
        ("step", 9, 10, 11),
        ("", 0, 1, 2),
        ("Unnamed: 0", 0, 1, 2),
        ("Messung", 1, 2, 3),
        ("t", 0, 0.5, 1),
        ("when", 1700000000, 1700000300, 1700000600),
        ("when", 0, 300, 600),
        ("when", 20240131, 20240201, 20240202),
        ("when", 45352, 45353, 45354),
        ("Time (UTC)", "9:30", "10:00", "10:30"),
        ("when", "2024-10-27T02:30+02:00", "2024-10-27T02:00+01:00", "2024-10-27T02:30+01:00"),
        ("when", "31/01/2024", "01/02/2024", "02/02/2024"),
        ("when", "1/31/2024", "2/1/2024", "2/2/2024"),
        ("when", "31.12.2023 23:00", "01.01.2024 00:00", "01.01.2024 01:00"),
        ("when", "31 Jan 2024", "01 Feb 2024", "02 Feb 2024"),
        ("hour,date", "23,2024-01-01", "0,2024-01-02", "1,2024-01-02"),
        ("hour,step", "23,7", "0,8", "1,9"),
        ("weekday,time", "Wed,1", "Thu,2", "Fri,3"),
        ("Monat,Jahr", "12,2023", "1,2024", "2,2024"),
        ("Time (min)", 5, 10, 15),
        ("Time Stamp", 300, 600, 900),
        ("timestamp_ns", 17 * 10**17, 18 * 10**17, 19 * 10**17),
        ("month,year", "12,2023", "1,2024", "2,2024"),
    ],
)
def test_time_and_index_columns_order_the_periods_and_are_no_places(tmp_path, columns):
    instance = build(tmp_path, history=with_times(*columns))
    assert instance.access_point_names == ("a",)
    assert instance.history[:, 0].tolist() == [10, 20, 15]


@pytest.mark.parametrize(
    "columns",
    [
        ("day", "Mon", "Tue", "Wed"),
        ("date", "01/02/2024", "02/01/2024", "03/01/2024"),
        ("hour", 1, 2, 1),
    ],
)
def test_times_of_no_sure_order_keep_the_files(tmp_path, columns):
    assert build(tmp_path, history=with_times(*columns)).history[:, 0].tolist() == [20, 15, 10]


@pytest.mark.parametrize(
    "column", [("created", 1700000000, 1700000301, 1700000599, 1700000903), ("id", 5, 9, 20, 22)]
)
def test_unevenly_rising_unix_times_and_row_numbers_are_no_places(tmp_path, column):
    instance = build(tmp_path, history=text_of(zip(column, ("a", 7, 9, 4, 8), strict=True)))
    assert instance.access_point_names == ("a",)


def test_places_may_be_called_like_numbers_or_indices_and_may_rise_evenly(tmp_path):
    history = "time,1,007,ID,Times Square,Total\n1,100,5,9,1,3\n2,200,3,2,7,4\n3,300,4,2,2,9\n"
    assert build(tmp_path, history=history).access_point_names == ("1", "007", "ID", "Times Square")


def test_demand_can_claim_a_column_that_looks_like_an_index(tmp_path):
    instance = build(tmp_path, history="a,b\n1,7\n2,5\n3,9\n", demand="name,forecast\na,2\nb,7\n")
    assert instance.history.tolist() == [[1, 7], [2, 5], [3, 9]]


@pytest.mark.parametrize(
    "header",
    [
        "time,place,value",
        "t,node,requests",
        "Datum,Ort,Menge",
        "period,pop,mbps",
        "hour,node_id,mbps",
    ],
)
def test_a_long_history_is_known_by_its_words_or_its_shape(tmp_path, header):
    history = f"{header}\n2,b,4\n1,a,1\n1,b,3\n2,a,2\n"
    assert build(tmp_path, history=history).history.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize(
    "history",
    [
        "hour,cell,mbps\n0,101,5\n0,102,6\n1,101,7\n1,102,9\n",
        "hour,country,pop,mbps\n0,PT,a,5\n0,PT,b,6\n1,PT,a,7\n1,PT,b,9\n",
    ],
)
def test_the_column_that_comes_once_in_every_period_holds_the_places(tmp_path, history):
    assert build(tmp_path, history=history).history.tolist() == [[5, 6], [7, 9]]


def test_parquet_from_pandas_keeps_its_index_out_of_the_places(tmp_path):
    times = pd.date_range("2024-01-01", periods=3, freq="h", tz="Europe/Lisbon")
    wide = pd.DataFrame({"007": np.float32([0.1, 1.234, 3]), "NA": [4, 9, 6]}, index=times)
    wide[::-1].to_parquet(tmp_path / "wide.parquet")
    long = wide.astype(str).astype(float).stack().rename_axis(["time", "place"]).rename("value")
    long.to_frame().to_parquet(tmp_path / "long.parquet")
    for name in ("wide.parquet", "long.parquet"):
        instance = build(tmp_path, history=name)
        assert instance.access_point_names == ("007", "NA")
        assert instance.history.tolist() == [[0.1, 4], [1.234, 9], [3, 6]]


@pytest.mark.parametrize(
    ("history", "phrases"),
    [
        (HISTORY.replace("2000", ""), ["row 3, column 'ap10'", "gaps: interpolate"]),
        (HISTORY.replace("2000", "-1"), ["row 3, column 'ap10'", "negative"]),
        (HISTORY.replace("23:00", "22:00"), ["row 3, column 'time'", "time of row 2"]),
        (HISTORY + "Total,1,1,1\n", ["row 5", "totals"]),
        (HISTORY + "Peak,1,1,1\n", ["row 5", "'Peak' is not a time"]),
        ("name,Jan,Feb\na,5,6\nb,9,7\n", ["row 1", "'Jan', 'Feb' look like periods"]),
        (",2024-01-01,2024-01-02\na,5,6\nb,9,7\n", ["row 1", "a row per period"]),
        (HISTORY.split("\n", 1)[1], ["row 1", "looks like data"]),
        ("time,a,b\nUTC,Mbps,Gbps\n0,5,6\n1,7,8\n", ["row 2", "row of units"]),
        ("a,b\nerr,fail\n5,6\n7,9\n4,4\n", ["row 2, column 'a'", "'err'"]),
        ("a,b\n" + "2,3\n" * 5 + "10,15\n", ["row 7", "totals"]),
        ("time,a,b\n1,5,n/a\n2,6,n/a\n", ["row 2, column 'b'", "'n/a'"]),
        ("time,a,b\n1,5,3 Mbps\n2,6,4 Mbps\n", ["row 2, column 'b'", "without a unit"]),
        ("time,note\n1,fine\n2,good\n", ["no column holds demand"]),
        ("time,place,value\n1,a,1\n1,b,2\n2,a,3\n", ["row 4", "'2' has no row for 'b'"]),
        ("time,place,value\n1,a,1\n1,a,2\n", ["row 3", "time and place of row 2"]),
        ("place,value\na,1\nb,2\n", ["needs a column of times"]),
        ("time,place,x,y\n1,a,1,5\n1,b,7,5\n", ["{columns: {value: x}}"]),
    ],
)
def test_a_faulty_history_is_refused_with_its_place(tmp_path, history, phrases):
    assert_refused(tmp_path, "history.csv", *phrases, history=history)


def test_periods_missing_from_the_time_column_are_pointed_out(tmp_path):
    warnings = warnings_of(tmp_path, history="step,a\n1,9\n2,7\n3,8\n9,6\n")
    assert "history.csv, row 5, column 'step': time jumps from '3' to '9'" in warnings


def test_test_history_is_matched_by_name_and_scaled(tmp_path):
    test = "ap1,ap0\n5,7\n6,9\n"
    instance = build(tmp_path, test_history=test, access_points=2, demand_scale=2)
    assert instance.test_history.tolist() == [[14, 10], [18, 12]]
    assert instance.resolved["test_scenarios"] == 2
    assert_refused(tmp_path, "'ap2' has no demand in test_history.csv", test_history=test)
