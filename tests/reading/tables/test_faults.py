"""What is ambiguous or too large is refused, with its place and a mend."""

import io
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.inputs.support import DELAYS, DEMAND, SITES, TABLES, assert_refused, build, text_of


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1.234", "5"], ",", [1.234, 5]),
        (["1,234", "0,5"], ";", [1.234, 0.5]),
        (["1.234", "0.5"], ";", [1.234, 0.5]),
        (["1.234", "2.345,5"], ";", [1234, 2345.5]),
        (['"1,234"', '"1,234,567"'], ",", [1234, 1234567]),
        (["1\xa0234,5", "1'000"], "\t", [1234.5, 1000]),
        (["1e3", "+.5"], ",", [1000, 0.5]),
    ],
)
def test_a_number_is_read_as_its_table_shows_it_to_be_meant(tmp_path, cells, separator, expected):
    demand = text_of([["name", "forecast"], *zip("ab", cells, strict=True)], separator)
    assert build(tmp_path, demand=demand).forecast.tolist() == expected


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (['"1,234"', "5"], ","),
        (['"1,234"', "0.5"], ","),
        (["1,234", "5"], ";"),
        (["1.234", "5"], ";"),
        (["1.234", "0,5"], "\t"),
    ],
)
def test_a_number_with_two_readings_is_refused(tmp_path, cells, separator):
    demand = text_of([["name", "forecast"], *zip("ab", cells, strict=True)], separator)
    place = "demand.csv, row 2, column 'forecast'"
    error = assert_refused(
        tmp_path, place, "ambiguous", "For 1234, write", "for 1.2340, write", demand=demand
    )
    assert error.parameter == "demand"


@pytest.mark.parametrize(
    ("parameter", "old", "new", "phrases"),
    [
        ("demand", "6911", "-5", ["row 3, column 'forecast'", "'-5' is negative"]),
        ("demand", "6911", "", ["row 3, column 'forecast'", "empty"]),
        ("demand", "6911", "nan", ["'nan' is not a number"]),
        ("demand", "6911", "1_000", ["'1_000' is not a number"]),
        ("demand", "6911", "1e400", ["must lie from 0"]),
        ("demand", "6911", "6,911", ["row 3", "'6,911' may be one number"]),
        ("demand", "6911", "69,11", ["row 3, column 4", "no header"]),
        ("demand", "1147", "30%", ["'30%' is not a number"]),
        ("demand", "ap2", "AP10 ", ["row 4, column 'name'", "repeated from row 3"]),
        ("demand", "ap2", "", ["row 4", "name is empty"]),
        ("demand", "ap2", "Total", ["row 4", "totals"]),
        ("demand", "ap2", '"ap2', ["row 4", "Close each quote"]),
        ("demand", "ap2", "\x1b[31map2", ["'\\x1b[31map2' is not a name"]),
        ("demand", "ap2", "ap3", ["row 4", "'ap3' has no row in delays.csv", "nearest is 'ap2'"]),
        (
            "demand",
            "deviation",
            "deviaton",
            ["'deviaton' is unknown", "{columns: {deviation: deviaton}}"],
        ),
        ("demand", "deviation", "deviation (%)", ["'deviation (%)' is unknown"]),
        ("demand", "deviation", "deviation_up", ["one deviation each way"]),
        ("demand", "deviation", "Forecast", ["columns 2 and 3 are both headed"]),
        ("demand", "name", "who", ["the column 'name' is missing"]),
        ("demand", DEMAND, "\n", ["is empty"]),
        ("demand", DEMAND, "name,forecast\n", ["no rows below its header"]),
        ("sites", "price", "owner", ["no column 'price'", "set edge_price_min"]),
        ("sites", "storage_cost", "installed", ["row 2, column 'installed'", "Write 1 or 0"]),
        ("sites", "NA", "Cloud", ["row 4", "cannot be called 'cloud'"]),
        ("sites", "007", "7", ["row 3", "'7' has no column in delays.csv"]),
        ("delays", "9.78", "n/a", ["row 3, column 'São Paulo'", "{missing: [n/a]}"]),
        ("delays", ",,11.91", "", ["row 3", "ends early"]),
        ("delays", "007,NA", "NA,NA", ["row 1, column 5", "repeated"]),
        ("delays", DELAYS, "x,Zürich,ap10,ap2\nNA,1,1,1\n007,1,1,1\nSão Paulo,1,1,1\n", ["Swap"]),
        ("delays", DELAYS, "ap2,1.5,2\nap10,3,4\n", ["row 1", "looks like data"]),
        ("delays", DELAYS, "from,to,delay\na,b,1\nA,b,2\n", ["row 3", "pair of row 2"]),
        ("delays", DELAYS, "from,to,delay\na,b,1\na.,c,2\n", ["row 3", "'a.' is nearly 'a'"]),
        ("delays", "70,10.71,11.81,7.63", "p,q,r,s", ["row 2, column '007'", "not a number"]),
        ("demand", "forecast,deviation", "Prognose,x", ["no column 'forecast'"]),
        (
            "delays",
            DELAYS,
            "client,server,latency\na,b,1\n",
            ["row 1", "{from: client, to: server}"],
        ),
        ("delays", DELAYS, "a,b,rtt,loss\np,x,1,0\np,y,2,0\n", ["a row per pair"]),
        ("delays", "name,", "to \\ from,", ["row 1", "Swap rows and columns"]),
        ("demand", "deviation", "forecast_error", ["'forecast_error' is unknown"]),
        ("demand", "ap2", "Average", ["row 4", "totals"]),
        ("delays", DELAYS, "from,to,rtt\na,b,1\n", ["'delay' is missing", "one way"]),
    ],
)
def test_a_fault_names_its_file_place_and_mend(tmp_path, parameter, old, new, phrases):
    tables = TABLES | {parameter: TABLES[parameter].replace(old, new)}
    assert_refused(tmp_path, f"{parameter}.csv", *phrases, **tables)


def test_a_place_called_like_a_header_does_not_become_the_header(tmp_path):
    instance = build(tmp_path, delays="who,x (ms),y (ms)\nCity,1,2\nDocks,3,4\n")
    assert instance.site_names == ("x", "y") and instance.delays.tolist() == [[1, 2], [3, 4]]


def test_download_costs_whose_rows_are_said_to_be_sources_are_refused(tmp_path):
    costs = "from/to,en0,en1\nen0,0,1\nen1,2,0\n"
    assert_refused(tmp_path, "download_costs.csv, row 1", "Swap", download_costs=costs)


def test_coordinates_have_one_reading_and_settle_no_other_column(tmp_path):
    sites = "name\tlat\tlon\nx\t48.137\t11.575\n"
    instance = build(tmp_path, sites=sites, demand="name;lat;lon\na;48,137;11,575\n")
    assert instance.delays.tolist() == [[0]]
    demand = "name;forecast;lat;lon\na;12.500;48.1372;11.5756\n"
    assert_refused(tmp_path, "'12.500' is ambiguous", demand=demand)


def test_a_split_number_is_noticed_before_an_empty_last_cell(tmp_path):
    demand = "name,forecast,deviation,note\na,1,234,5,\nb,7,2,\nc,7,2,\n"
    assert_refused(tmp_path, "row 2, column 2", "'1,234'", demand=demand)


def test_a_faulty_column_matters_only_when_it_is_needed(tmp_path):
    demand = "name,forecast,region,lat\nap2,1,,north\nap10,2,west,\n"
    delays = DELAYS.replace("NA\n", "NA,rack\n").replace("7.63", "7.63,5")
    assert build(tmp_path, demand=demand, sites=SITES, delays=delays).forecast.tolist() == [1, 2]
    assert_refused(tmp_path, "row 2, column 'region'", demand=demand, region_budget=1)


def saved(*rows, sheets=1):
    book = openpyxl.Workbook()
    for tab in [book.active, *(book.create_sheet() for _ in range(sheets - 1))]:
        for row in rows:
            tab.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()


def test_a_workbook_is_refused_where_its_meaning_is_in_doubt(tmp_path):
    header = ["name", "en0", "en1"]
    assert_refused(tmp_path, "column 'en0'", "formula", delays=saved(header, ["a", "=1+1", 2]))
    assert_refused(tmp_path, "several sheets", delays=saved(header, ["a", 1, 2], sheets=2))
    assert_refused(tmp_path, "ambiguous", delays=saved(header, ["a", "1.080", "10,7"]))
    assert_refused(tmp_path, "cannot be read as an .xlsx", delays=saved(header)[:900])
    assert_refused(tmp_path, "old .xls", delays=b"\xd0\xcf\x11\xe0" + bytes(100))


def test_a_workbook_that_unpacks_to_far_more_than_its_size_is_refused(tmp_path):
    data = io.BytesIO(saved(["name"], ["a"]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", bytes(20_000_000))
    assert_refused(tmp_path, "unpacks to 20,0", sites=data.getvalue())


def test_tables_beyond_the_limits_are_refused(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(128_000_001)
    assert_refused(tmp_path, "limit of 128,000,000", history="huge.csv")
    assert_refused(tmp_path, "limit of 10,000,000", history=b"1,2\n" * 5_000_001)
    assert_refused(tmp_path, "limit of 16,384", history=b"1," * 20_000)
    assert_refused(tmp_path, "limit of 1,000", sites=text_of([["name"], *zip(range(1001))]))
    assert_refused(tmp_path, "limit of 16,384", demand=text_of([["name"], *zip(range(20_000))]))
    pq.write_table(pa.table({"a": pa.nulls(10_000_001, pa.int8())}), tmp_path / "big.parquet")
    assert_refused(tmp_path, "limit of 10,000,000", history="big.parquet")
