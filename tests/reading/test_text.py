import os

import pytest

from edgero_dist.errors import InputError
from edgero_dist.reading.text import decode, read_bytes


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("São Paulo", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("São Paulo", "utf-32"),
        ("São Paulo, Zürich – £ 5 € m²", "cp1252"),
        ("Łódź, Wrocław, Kraków", "cp1250"),
        ("Москва, Санкт-Петербург", "cp1251"),
        ("Αθήνα, Πάτρα", "cp1253"),
        ("東京, さいたま, サッポロ, 大阪", "cp932"),
    ],
)
def test_text_is_decoded_as_it_was_saved(text, encoding):
    whole = f"name,forecast\n{text},1\n"
    assert decode(whole.encode(encoding), "f.csv") == whole


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("a\nSão,Zürich,Málaga".encode() + b"\xff", "line 2: the text is not UTF-8"),
        ("name\n서울".encode("cp949"), "cannot be told"),
        ("name".encode("utf-16")[:-1], "not UTF-16"),
        (b"name,forecast\0\n", "not a text file"),
    ],
)
def test_text_that_cannot_be_told_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode(data, "f.csv")


def test_only_regular_files_within_the_limit_are_read(tmp_path):
    (tmp_path / "five").write_bytes(b"12345")
    os.mkfifo(tmp_path / "pipe")
    assert read_bytes(tmp_path / "five", 5, "table") == b"12345"
    causes = {"five": "limit of 4", "pipe": "regular", ".": "folder", "no": "exist", "\0": "cannot"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_bytes(tmp_path / name, 4, "table")
