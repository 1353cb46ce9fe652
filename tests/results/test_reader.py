import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from edgero_dist.errors import InputError
from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.reader import TABLES, load, scan_table
from edgero_dist.results.writer import write_results
from tests.results.made_up import rows_for, study_of

pytestmark = pytest.mark.usefixtures("no_timers")


def rewrite(folder, change, method="static"):
    (file,) = folder.glob(f"runs/method={method}/*")
    pq.write_table(change(pq.ParquetFile(file).read()), file)
    return file


def test_only_the_latest_specs_runs_are_read_unless_all_are_asked_for(tmp_path):
    write_results(tmp_path, study_of([1, 2]), rows_for(study_of([1, 2])))
    write_results(tmp_path, study_of([2, 3]), rows_for(study_of([3])))
    assert sorted(load(tmp_path)["budget"]) == [2] * 4 + [3] * 4
    assert sorted(load(tmp_path, all_specs=True)["budget"]) == [1] * 4 + [2] * 4 + [3] * 4
    batches = list(scan_table(tmp_path, "runs", ["objective", "method"]))
    assert {tuple(batch.schema.names) for batch in batches} == {("objective", "method")}
    assert sum(map(len, batches)) == len(load(tmp_path, columns="method")) == 8


def test_long_tables_unroll_lists_and_leave_out_runs_without_them(tmp_path):
    study = study_of([5], seeds=2)
    rows = rows_for(study, site_names=["007", "NA"])
    rows[0] |= {"site_placed": [True, False], "site_vcpus": [2.5, 0.0], "scenario_costs": [7, 8]}
    rows[2] |= {"scenario_costs": [9], "lower_bounds": [1, 2], "upper_bounds": [None, 2]}
    write_results(tmp_path, study, rows)

    sites = load(tmp_path, "sites")
    assert list(sites) == ["run_id", "seed", "method", "budget", "site", "placed", "vcpus"]
    assert sites.iloc[:, 1:].values.tolist() == [
        [0, "static", 5, "007", True, 2.5],
        [0, "static", 5, "NA", False, 0.0],
    ]
    scenarios = load(tmp_path, "scenarios", ["seed", "cost"])
    assert scenarios.values.tolist() == [[0, 0, 7], [0, 1, 8], [1, 0, 9]]
    iterations = load(tmp_path, "iterations", []).fillna(-1).to_dict("list")
    assert iterations == {"iteration": [1, 2], "lower_bound": [1, 2], "upper_bound": [-1, 2]}


def test_long_tables_of_all_specs_carry_what_differs_between_the_specs(tmp_path):
    for study in (study_of(), study_of(min_sites=3)):
        write_results(tmp_path, study, rows_for(study, scenario_costs=[1.0]))
    assert "min_sites" in load(tmp_path, "scenarios", all_specs=True)
    assert "min_sites" not in load(tmp_path, "scenarios")


def test_failures_hold_the_last_attempt_of_runs_that_still_have_no_row(tmp_path):
    study = study_of()
    first, second = rows_for(study)[:2]
    write_results(tmp_path, study, [], [first | {"cause": "hang"}, second | {"cause": "hang"}])
    write_results(tmp_path, study, [first], [second | {"cause": "crash"}])
    failures = load(tmp_path, "failures", ["run_id", "method", "cause"])
    assert failures.values.tolist() == [[second["run_id"], "adaptive", "crash"]]
    write_results(tmp_path, study_of([9]), [])
    assert len(load(tmp_path, "failures")) == 0
    assert len(load(tmp_path, "failures", all_specs=True)) == 1


@pytest.mark.parametrize("table", TABLES)
def test_a_sweep_with_no_rows_yet_gives_empty_tables_with_their_columns(tmp_path, table):
    write_results(tmp_path, study_of(), [])
    frame = load(tmp_path, table)
    assert frame.empty and {"run_id", "budget"} < set(frame)


def test_columns_that_an_older_file_lacks_are_null_or_the_parameters_default(tmp_path):
    write_results(tmp_path, study_of(), rows_for(study_of(), gap=0.5, coverage=0.5))
    rewrite(tmp_path, lambda table: table.drop_columns(["gap", "coverage"]))
    rewrite(tmp_path, lambda table: table.append_column("later", pa.array([1] * 4)), "adaptive")
    runs = load(tmp_path).set_index("method")
    assert {"method", *runs} == set(COLUMNS)
    assert runs.loc["static", "gap"].isna().all() and set(runs.loc["adaptive", "gap"]) == {0.5}
    assert set(runs.loc["static", "coverage"]) == {0.95}


@pytest.mark.parametrize(
    ("metadata", "complaint"), [({"edgero_format": "2"}, "Upgrade"), ({}, "did not write")]
)
def test_a_newer_or_foreign_file_is_refused_by_name(tmp_path, metadata, complaint):
    write_results(tmp_path, study_of(), rows_for(study_of()))
    file = rewrite(tmp_path, lambda table: table.replace_schema_metadata(metadata))
    with pytest.raises(InputError, match=complaint) as caught:
        load(tmp_path)
    assert file.name in str(caught.value)


@pytest.mark.parametrize(
    ("options", "mend"),
    [({"table": "site"}, "'sites'"), ({"columns": ["objectve"]}, "'objective'")],
)
def test_an_unknown_name_points_to_the_nearest(tmp_path, options, mend):
    write_results(tmp_path, study_of(), [])
    with pytest.raises(InputError, match=mend):
        load(tmp_path, **options)
