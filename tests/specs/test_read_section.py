import pytest

import edgero_dist
from edgero_dist.specs.spec import read_spec

BASE = "base: {delays: delays.csv}\n"


@pytest.fixture
def write(tmp_path):
    (tmp_path / "delays.csv").write_text("name,x,y\na,8,6\nb,4,2\n")

    def write(text):
        (tmp_path / "spec.yaml").write_text(text)
        return tmp_path / "spec.yaml"

    return write


def test_options_change_the_values_and_the_ids_but_an_empty_section_does_not(write):
    def first_id(section):
        return next(read_spec(write(BASE + section)).study.runs()).run_id

    halved = "read:\n  delays: {round_trip: true}"
    assert first_id("") == first_id("read:") == first_id("read: {delays: {}}") != first_id(halved)
    assert edgero_dist.make_instance(write(BASE + halved)).delays.tolist() == [[4, 3], [2, 1]]


def test_python_passes_options_in_a_dict_or_as_a_keyword(write, tmp_path):
    base, read = {"delays": tmp_path / "delays.csv"}, {"delays": {"round_trip": True}}
    from_file = edgero_dist.solve(write(BASE + "read: {delays: {round_trip: true}}"))
    assert edgero_dist.solve({"base": base, "read": read}).run_id == from_file.run_id
    assert edgero_dist.solve(**base, read=read).run_id == from_file.run_id
    plain = edgero_dist.solve(write(BASE + "read: {delays: {unit: s}}"), read={"delays": {}})
    halved = edgero_dist.evaluate(plain, **base, read=read)
    assert halved.mean_delay_ms == pytest.approx(plain.mean_delay_ms / 2)
    with pytest.raises(edgero_dist.InputError, match="Give delays too"):
        edgero_dist.evaluate(plain, read=read)


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ("read: 3", "line 2: read is 3; it must be a mapping"),
        ("read:\n  delay: {}", "line 3: read.delay .* Did you mean 'delays'"),
        ("read:\n  delays:\n    symmetric: true\n    unit: hours", "line 5: read.delays.unit is"),
        ("read:\n  delays:\n    symmetric: true\n    units: s", "line 5: .* Did you mean 'unit'"),
        ("read:\n  delays:\n    unit: s\n    sheet: Prices", "line 5: read.delays.sheet"),
        ("read:\n  history: {gaps: zero}", "line 3: read.history has no file to apply to"),
    ],
)
def test_faults_name_their_line(write, section, message):
    with pytest.raises(edgero_dist.InputError, match=message):
        read_spec(write(BASE + section))
