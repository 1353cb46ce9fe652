import shutil
import subprocess
import unicodedata
from dataclasses import replace

import pytest

from edgero_dist import InputError
from edgero_dist.views.console import TextTable
from edgero_dist.views.latex import write_latex
from tests.analysis.folders import command, full_row, grid, store

NAMES = ["[a]&50%#1", "*$x^2$~{", r"\input{nope}", 'a--b<c>|"d', "São Paulo", "東京"]
PAPER = r"""\documentclass{article}\usepackage[paperwidth=60cm]{geometry}\begin{document}
\begin{table}\input{t}\caption{Ours}\end{table} The end.\end{document}"""

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs TeX and Poppler"
)


def compiled(path):
    for step in (
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", path.name],
        ["pdftotext", "-layout", path.with_suffix(".pdf").name, "-"],
    ):
        done = subprocess.run(step, cwd=path.parent, capture_output=True, timeout=120)
        assert done.returncode == 0, done.stdout[-1500:]
    return unicodedata.normalize("NFC", done.stdout.decode())


@pytest.fixture
def written(tmp_path):
    digests = {"sites": {name: str(place) for place, name in enumerate(NAMES)}}
    study = replace(grid(["static", "adaptive"], 3, sites=NAMES), digests=digests)
    store(tmp_path / "r", study, full_row)
    options = ["--baseline", "static", "--metric", "mean_cost", "--latex", tmp_path / "t.tex"]
    assert "Unicode numbers" in command("summarize", tmp_path / "r", *options).stderr
    return tmp_path / "t.tex"


def test_the_table_has_means_and_paired_differences(written):
    lines = written.read_text(encoding="utf-8").splitlines()

    assert r"São Paulo & static & 3 & 2.600 $\pm$ 0.248 &  \\" in lines
    assert (
        r"São Paulo & adaptive & 3 & 2.100 $\pm$ 0.248 & $-$0.500 $\pm$ 0.000 ($-$19\%) \\" in lines
    )


@needs_tex
def test_it_compiles_alone_and_in_a_paper_and_names_stay_text(written):
    (paper := written.with_name("paper.tex")).write_text(PAPER)

    alone, within = compiled(written), compiled(paper)

    assert "The end." in within and alone.count("\f") == 1
    for name in (*NAMES[:-1], "[U+6771][U+4EAC]", "Mean cost in operation ($)", "19%)"):
        assert name in alone and name in within


@needs_tex
def test_no_letter_stops_the_compiler(tmp_path):
    letters = "".join(filter(str.isprintable, map(chr, [*range(32, 0x500), 0x1EA1, 0x1F310])))
    rows = [[letters[start : start + 20]] for start in range(0, len(letters), 20)]

    write_latex(tmp_path / "t.tex", TextTable(["name"], rows, 1), "")

    assert "[U+1F310]" in compiled(tmp_path / "t.tex")


def test_a_table_too_long_for_a_paper_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"501 rows.*--csv"):
        write_latex(tmp_path / "t.tex", TextTable(["n"], [["1"]] * 501, 0), "")
