"""What editors, file managers and failing disks do to a folder."""

import json
import shutil

import pyarrow.parquet as pq
import pytest

from edgero_dist.errors import InputError
from edgero_dist.results.claim import active_driver
from edgero_dist.results.folder import Folder
from edgero_dist.results.reader import load, read_study
from edgero_dist.results.writer import Writer, write_results
from edgero_dist.specs.stored_study import to_json
from tests.results.made_up import rows_for, study_of

FIRST, SECOND = study_of([1, 2]), study_of([3])
EDITS = {
    "a seed added": lambda data: data.replace(b"[0, 1]", b"[0, 1, 2]"),
    "a number quoted": lambda data: data.replace(b"3.0", b'"three"'),
    "cut short": lambda data: data[:50],
    "emptied": lambda data: b"",
    "not text": lambda data: b"\xff" + data,
    "nested without end": lambda data: b"[" * 100_000,
}


@pytest.fixture
def folder(tmp_path, no_timers):
    for study in (FIRST, SECOND):
        write_results(tmp_path, study, rows_for(study))
    return tmp_path


def budgets(folder, **options):
    return sorted(load(folder, **options)["budget"])


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_changed_spec_is_named_and_running_it_again_mends_it(folder, edit):
    (file,) = folder.glob("specs/000002*")
    file.write_bytes(edit(file.read_bytes()))
    with pytest.raises(InputError, match=f"{file.name} was edited or is damaged.*again"):
        load(folder)
    assert len(budgets(folder, all_specs=True)) == 12
    write_results(folder, SECOND, [])
    assert budgets(folder) == [3] * 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_spec_that_was_only_laid_out_anew_still_reads(folder, encoding):
    (file,) = folder.glob("specs/000002*")
    file.write_text(json.dumps(json.loads(file.read_bytes()), indent=2), encoding, newline="\r\n")
    assert to_json(read_study(folder)) == to_json(SECOND)


@pytest.mark.parametrize(("number", "left"), [(1, [3] * 4), (2, [1] * 4 + [2] * 4)])
def test_the_rows_of_a_removed_spec_do_not_pass_for_the_other_specs(folder, number, left):
    next(folder.glob(f"specs/{number:06}*")).unlink()
    assert budgets(folder) == left


def test_without_any_spec_the_rows_are_kept(folder):
    shutil.rmtree(folder / "specs")
    with pytest.raises(InputError, match="holds no spec"):
        load(folder)
    write_results(folder, SECOND, [])
    assert budgets(folder) == [3] * 4


@pytest.mark.parametrize("way_in", [Folder.open, Folder.create])
def test_a_lost_marker_can_be_put_back_as_the_error_says(folder, way_in):
    (folder / "edgero.json").unlink()
    with pytest.raises(InputError, match=r"add a file edgero\.json that reads") as caught:
        way_in(folder)
    (folder / "edgero.json").write_text(str(caught.value).partition("that reads ")[2][:-1])
    assert budgets(folder) == [3] * 4


def flip_a_value(file):
    group = pq.ParquetFile(file).metadata.row_group(0)
    columns = map(group.column, range(group.num_columns))
    objective = next(each for each in columns if each.path_in_schema == "objective")
    data = bytearray(file.read_bytes())
    data[objective.data_page_offset + objective.total_compressed_size - 1] ^= 1
    return data


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_value,
        lambda file: file.read_bytes()[:100],
        lambda file: file.read_bytes().replace(b"mean_cost", b"mean_cosu", 1),
        lambda file: file.read_bytes().replace(b"mean_cost", b"mean_cos\xf4", 1),
    ],
)
def test_a_damaged_file_of_rows_is_named(folder, damage):
    file = next(folder.glob("runs/*/*"))
    file.write_bytes(damage(file))
    with pytest.raises(InputError, match=f"{file.name}.*move it out"):
        load(folder, all_specs=True)


def test_a_copy_of_a_file_of_rows_is_refused_rather_than_counted(folder):
    file = next(folder.glob("runs/*/*"))
    shutil.copy(file, file.with_stem(f"{file.stem} (1)"))
    with pytest.raises(InputError, match=rf"\(1\)\.parquet is a copy of .*{file.name}"):
        load(folder)


def test_what_systems_and_editors_leave_is_passed_over(folder):
    for path in [folder / "claims" / "gone.json", *folder.rglob("*.*")]:
        for name in (".DS_Store", "Thumbs.db", f"._{path.name}", f"{path.name}~"):
            (path.parent / name).write_text("stray")
    assert active_driver(Folder.open(folder)) is None
    with Writer(folder, SECOND, pytest.fail):
        assert budgets(folder) == [3] * 4
