"""Each table, saved in each way that people save them, gives the same instance."""

import io
import re

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.inputs.support import (
    DELAYS,
    HISTORY,
    TABLES,
    assert_same,
    build,
    rows_of,
    text_of,
)

INSTALLED = TABLES["sites"].replace("\n", ",0\n").replace("cost,0", "cost,installed")
INSTALLED = INSTALLED.replace("0.1,0", "0.1,1")
DOWNLOADS = "name,São Paulo,007,NA\nSão Paulo,0,1,1\n007,0.25,0,1\nNA,0.5,1,0\n"


def long_form(text, header):
    (_, *columns), *rows = rows_of(text)
    triples = [[row[0], *pair] for row in rows for pair in zip(columns, row[1:], strict=True)]
    return text_of([header.split(), *triples])


FILES = TABLES | {"sites": INSTALLED, "history": HISTORY, "download_costs": DOWNLOADS}
SAMPLES = [
    *FILES.items(),
    ("delays", long_form(DELAYS, "from to delay")),
    ("history", long_form(HISTORY, "time place value")),
    ("download_costs", long_form(DOWNLOADS, "to from cost")),
]


def typed(cell):
    return float(cell) if re.fullmatch(r"(0|[1-9]\d*)(\.\d+)?", cell) else cell or None


def workbook(rows, notes=False):
    book = openpyxl.Workbook()
    if notes:
        book.create_sheet("Read me", 0).append(["Prices as of spring"])
        book["Read me"].append(["Ask Ana", "in planning"])
    for row in rows:
        book["Sheet"].append([typed(cell) for cell in row])
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def parquet(rows):
    columns = {name: [typed(cell) for cell in cells] for name, *cells in zip(*rows, strict=True)}
    pq.write_table(pa.table(columns), saved := io.BytesIO())
    return saved.getvalue()


def respelt(rows, spell):
    return [[spell(typed(c)) if isinstance(typed(c), float) else c for c in row] for row in rows]


def continental(rows):
    return respelt(rows, lambda x: f"{x:,.4f}".translate(str.maketrans(",.", ".,")))


WAYS = {
    "byte-order mark": lambda rows: text_of(rows).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda rows: text_of(rows, "\t").encode("utf-16"),
    "code page": lambda rows: text_of(rows).encode("cp1252"),
    "CRLF": lambda rows: text_of(rows).replace("\n", "\r\n"),
    "CR": lambda rows: text_of(rows).replace("\n", "\r").encode(),
    "semicolons": lambda rows: text_of(rows, ";"),
    "decimal commas": lambda rows: text_of(rows, ";").replace(".", ","),
    "thousands points": lambda rows: text_of(continental(rows), ";"),
    "thousands commas": lambda rows: text_of(
        respelt(rows, lambda x: f'"{x:,.2f}"' if x > 9 else x)
    ),
    "separator line": lambda rows: "sep=;\n" + text_of(rows, ";"),
    "quotes and spaces": lambda rows: text_of([[f' "{cell}" ' for cell in row] for row in rows]),
    "header's case": lambda rows: text_of([[f" {c.upper()}  " for c in rows[0]], *rows[1:]]),
    "title": lambda rows: "Prices, spring\nExported,2024\n\n" + text_of(rows),
    "padded title": lambda rows: text_of([["Report"] + [""] * (len(rows[0]) - 1), *rows], ";"),
    "title with decimal commas": lambda rows: "A, b\nC, d\n" + text_of(continental(rows), ";"),
    "empty rows": lambda rows: "\n" + text_of(rows).replace("\n", "\n \n,,\n"),
    "trailing separators": lambda rows: text_of(rows).replace("\n", ",,\n"),
    "leading empty column": lambda rows: text_of([["", *row] for row in rows]),
    "extra column": lambda rows: text_of(
        [[*rows[0], "Remarks"], *([*row, "seen; fine"] for row in rows[1:])]
    ),
    "row numbers": lambda rows: text_of(
        [["", *rows[0]], *([at, *row] for at, row in enumerate(rows[1:]))]
    ),
    "rows reversed": lambda rows: text_of([rows[0], *rows[:0:-1]]),
    "columns reversed": lambda rows: text_of([row[::-1] for row in rows]),
    "workbook": workbook,
    "workbook with title and notes": lambda rows: workbook([["Report"], [], *rows], notes=True),
    "Parquet": parquet,
}


@pytest.mark.parametrize("way", WAYS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, way):
    clean = build(tmp_path, **FILES)
    for parameter, text in SAMPLES:
        assert_same(build(tmp_path, **FILES | {parameter: WAYS[way](rows_of(text))}), clean)


def test_the_clean_tables_are_matched_by_name_in_natural_order(tmp_path):
    instance = build(tmp_path, **FILES)
    assert instance.site_names == ("007", "NA", "São Paulo")
    assert instance.access_point_names == ("ap2", "ap10", "Zürich")
    assert instance.capacity.tolist() == [96, 32, 64]
    assert instance.forecast.tolist() == [10549, 6911, 6921]
    assert instance.delays[1].tolist() == [float("inf"), 11.91, 9.78]
    assert instance.cloud_delays.tolist() == [90, 80, 70]
    assert instance.history[:, 1].tolist() == [3000, 2000, 12500]
    assert instance.placement_cost.tolist() == [0.25, 0.337, 0]


def test_a_wrongly_guessed_code_page_does_not_part_equal_names(tmp_path):
    delays = "name,en0\nPlzeň,3\n".encode("cp1250")
    instance = build(tmp_path, demand="name,forecast\nPlzeň,5\n", delays=delays)
    assert instance.access_point_names == ("Plzeň",) and instance.delays.tolist() == [[3]]
    assert any("code page 1252" in note for note in instance.notes)


def test_a_workbooks_numbers_and_padded_names_keep_their_meaning(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "capacity"])
    book.active.append(["other", 1])
    tab = book.create_sheet("Demand")
    tab.append(["name", "forecast"])
    tab.append([7, 1.234])
    tab["A2"].number_format = "000"
    book.save(tmp_path / "all.xlsx")
    instance = build(tmp_path, demand="all.xlsx")
    assert instance.access_point_names == ("007",) and instance.forecast.tolist() == [1.234]


@pytest.mark.parametrize(
    "extra",
    [
        ("id", 7, 9),
        ("Unnamed: 0", 0, 1),
        ("No.", 1, 2),
        ("lat,lon", "1,2", "3,4"),
        ("Note", "", ""),
    ],
)
def test_extra_columns_of_delays_are_no_sites(tmp_path, extra):
    delays = "{},name,x,y\n{},a,3,4\n{},b,5,6\n".format(*extra)
    instance = build(tmp_path, delays=delays)
    assert instance.site_names == ("x", "y") and instance.delays.tolist() == [[3, 4], [5, 6]]


def test_sites_may_be_called_like_extra_columns(tmp_path):
    assert build(tmp_path, delays="name,LON,NO\nNO,20,0\nSE,25,7\n").site_names == ("LON", "NO")
    assert build(tmp_path, delays="name,ID\na,3\n", sites="name\nID\n").delays.tolist() == [[3]]


def test_each_table_takes_the_names_of_its_own_kind(tmp_path):
    assert build(tmp_path, sites="site,access point\nx,a\n").site_names == ("x",)
    assert build(tmp_path, demand="site,ap\nx,b\n").access_point_names == ("b",)
