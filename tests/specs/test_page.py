import re

from edgero_dist.parameters import names_in
from edgero_dist.specs.axis_values import preview
from edgero_dist.specs.review import review
from edgero_dist.specs.spec import read_spec
from tests.specs.spec_reference import MARK, PAGE, generated

WRITTEN, _, REFERENCE = PAGE.read_text(encoding="utf-8").partition(MARK)


def read(folder, text):
    (folder / "spec.yaml").write_text(text)
    return read_spec(folder / "spec.yaml")


def test_the_reference_matches_the_declarations():
    assert generated() == REFERENCE, "Run: python -m tests.specs.spec_reference"


def test_every_file_parameter_stands_on_the_page_of_inputs():
    page = PAGE.with_name("inputs.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| \[`(\w+)`\]", page, re.MULTILINE)
    assert {*listed, "constraints"} == names_in("files")


def test_the_examples_are_valid(tmp_path):
    specs = [read(tmp_path, text) for text in re.findall(r"```yaml\n(.*?)```", WRITTEN, re.DOTALL)]
    assert [spec.study.grid_size - spec.study.point_count for spec in specs] == [36, 0]
    assert "180 points x 10 seeds x 3 methods = 5,400 runs" in "\n".join(review(specs[0]))


def test_the_ranges_give_the_values_that_the_page_shows(tmp_path):
    rows = re.findall(r"^\| `([\[{].*)` \| (.*) \|$", WRITTEN, re.MULTILINE)
    assert len(rows) == 5
    for written, shown in rows:
        (axis,) = read(tmp_path, f"grid:\n  budget: {written}").study.axes
        assert preview([value for (value,) in axis.values]) == shown
