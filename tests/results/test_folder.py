import os
from pathlib import Path

import pytest

from edgero_dist.errors import InputError
from edgero_dist.results.folder import Folder


def test_a_folder_with_other_files_is_refused_and_left_as_it_was(tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match=r"not a results folder.*thesis\.tex"):
        Folder.create(tmp_path)
    assert os.listdir(tmp_path) == ["thesis.tex"]


def test_what_systems_leave_in_an_empty_folder_does_not_count(tmp_path):
    (tmp_path / "lost+found").mkdir()
    (tmp_path / ".DS_Store").touch()
    Folder.create(tmp_path)
    assert Folder.open(tmp_path).location == str(tmp_path)


def test_a_log_does_not_block_a_new_folder(tmp_path):
    for name in ("run.log", "slurm-7.out", "log.txt"):
        (tmp_path / name).write_text("warning: something")
    (tmp_path / "just made by tee").touch()
    with open(tmp_path / "progress.txt", "w") as ours:
        print("started", file=ours, flush=True)
        with pytest.raises(InputError, match=r"progress\.txt"):
            Folder.create(tmp_path)
        standard_output = os.dup(1)
        os.dup2(ours.fileno(), 1)
        try:
            Folder.create(tmp_path)
        finally:
            os.dup2(standard_output, 1)
    assert Folder.open(tmp_path).location == str(tmp_path)


def test_reading_a_folder_that_is_absent_does_not_make_it(tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        Folder.open(tmp_path / "typo")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("marker", "complaint"),
    [
        ('{"format_version": 2}', "Upgrade edgero"),
        ('{"format_version": "1"}', "damaged"),
        ("[]", "damaged"),
        ("", "damaged"),
    ],
)
@pytest.mark.parametrize("way_in", [Folder.open, Folder.create])
def test_a_newer_or_damaged_marker_is_refused(tmp_path, way_in, marker, complaint):
    (tmp_path / "edgero.json").write_text(marker)
    with pytest.raises(InputError, match=complaint):
        way_in(tmp_path)


@pytest.mark.parametrize("location", ["", "gs://bucket/x", "https://host/x", "s3://", "a\0b"])
def test_a_location_that_is_neither_path_nor_bucket_is_refused(location, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="s3://BUCKET/FOLDER"):
        Folder.create(location)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("location", ["file", "file/below"])
def test_a_file_is_not_taken_for_a_folder(tmp_path, location):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=str(tmp_path)):
        Folder.create(tmp_path / location)
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.parametrize("name", ["São Paulo [1] 50%", "a=b/c:d", "x.gz", "~/under/home"])
def test_a_file_is_written_and_replaced_under_any_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    folder = Folder.create(name)
    folder.write("report.html", b"first")
    folder.write("report.html", b"second")
    assert (Path(name).expanduser() / "report.html").read_bytes() == b"second"
    assert folder.listing(".staging") == []
