import json
import os
import threading

import pandas as pd
import pytest

from edgero_dist import InputError, load
from edgero_dist.views.spreadsheet import write_frame
from tests.analysis.folders import INFEASIBLE, command, full_row, grid, read_csv, store
from tests.offline import in_namespace

FORMULAS = ["=cmd|' /C calc'!A0", "+1", "-2+3", "@SUM(A1)", "\t=1", " =1", "a;=1", 'a\n"=1', "＝1"]


@pytest.fixture
def folder(tmp_path):
    def outcome(settings, seed, method):
        names = {"site_names": ["=cmd", "São Paulo"]}
        return INFEASIBLE if seed == 1 else full_row(settings, seed, method) | names

    return store(tmp_path / "results", grid(["static", "adaptive"], 3), outcome)


@pytest.mark.parametrize("table", ["runs", "sites", "scenarios", "iterations", "failures"])
def test_parquet_holds_what_load_gives(folder, tmp_path, table):
    command("export", folder, tmp_path / "new" / "x.parquet", "--table", table)

    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "new/x.parquet"), load(folder, table))


def test_csv_keeps_numbers_exactly_and_lists_as_json(folder, tmp_path):
    command("export", folder, tmp_path / "x.csv")

    stored, written = load(folder), pd.read_csv(tmp_path / "x.csv", dtype={"payment": str})
    assert list(map(float, written["payment"].dropna())) == list(stored["payment"].dropna())
    first = written.query("method == 'adaptive' and seed == 0").iloc[0]
    assert json.loads(first["upper_bounds"]) == [None, 2]
    assert json.loads(first["site_names"]) == ["=cmd", "São Paulo"]
    assert written["scenario_costs"].isna().tolist() == (stored["seed"] == 1).tolist()


def test_names_in_a_long_table_cannot_run_and_excel_sees_utf8(folder, tmp_path):
    command("export", folder, tmp_path / "x.CSV", "--table", "sites", "--columns", "seed, method")

    header, *rows = read_csv(tmp_path / "x.CSV")
    assert header == ["seed", "method", "site", "placed", "vcpus"]
    assert {row[2] for row in rows} == {"'=cmd", "São Paulo"}
    assert (tmp_path / "x.CSV").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("separator", ",;\t")
def test_no_text_begins_a_formula_whichever_separator_the_reader_assumes(tmp_path, separator):
    write_frame(tmp_path / "x.csv", pd.DataFrame({"n": 1, "name": FORMULAS}))

    cells = [cell for row in read_csv(tmp_path / "x.csv", delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@＝"))]


def test_negative_numbers_and_ordinary_names_are_left_alone(tmp_path):
    write_frame(tmp_path / "x.csv", pd.DataFrame({"n": [-1.5, None], "name": ["a-b, c", "007"]}))

    assert read_csv(tmp_path / "x.csv")[1:] == [["-1.5", "a-b, c"], ["", "007"]]


def test_a_list_too_long_for_a_cell_is_left_out_with_a_note(tmp_path):
    store(tmp_path / "r", grid(), lambda *_: {"scenario_costs": [1 / 3] * 5000})

    result = command("export", tmp_path / "r", tmp_path / "x.csv", "--columns=seed,scenario_costs")

    assert read_csv(tmp_path / "x.csv")[1] == ["0", ""]
    assert "scenario_costs" in result.stderr


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("x.xlsx", "end it in .csv or .parquet"),
        ("results/runs/all.parquet", "stored results"),
        ("results/runs/method=static/x.csv", "stored results"),
        ("taken/x.csv", "Cannot write"),
    ],
)
def test_a_bad_target_is_refused_and_nothing_is_written(folder, tmp_path, name, message):
    (tmp_path / "taken").touch()
    before = set(tmp_path.rglob("*"))

    with pytest.raises(InputError, match=message):
        command("export", folder, tmp_path / name)
    assert set(tmp_path.rglob("*")) == before


def test_an_export_that_fails_halfway_keeps_the_earlier_file(folder, tmp_path):
    (tmp_path / "x.csv").write_text("earlier")
    (folder / "runs" / "method=static" / "z.parquet").write_text("damaged")

    with pytest.raises(InputError, match="Cannot read"):
        command("export", folder, tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["results", "x.csv"]


def test_a_pipe_is_written_into_and_not_replaced(folder, tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.extend(read_csv(pipe)), daemon=True)
    reader.start()

    command("summarize", folder, "--csv", pipe)

    reader.join(60)
    assert [row[0] for row in received] == ["method", "static", "adaptive"]
    assert pipe.is_fifo()


@pytest.mark.slow
@in_namespace
def test_a_file_can_go_to_s3_but_not_among_stored_runs(folder, bucket):
    command("export", folder, "s3://results/out/x.csv", "--columns", "seed")
    store("s3://results/sweep", grid(), full_row)

    assert bucket.Object("out/x.csv").get()["Body"].read().count(b"\n") == 7
    with pytest.raises(InputError, match="stored results"):
        command("export", folder, "s3://results/sweep/runs/x.parquet")
