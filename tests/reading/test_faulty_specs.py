"""Small specs whose files were once misread in silence, or whose advice led astray."""

from pathlib import Path

import numpy as np
import pytest
from ruamel.yaml import YAML

from tests.inputs.support import build, messages_of, pasted

FOLDER = Path(__file__).parent / "faulty"
# Each case: words of the first message, the true offer in each message, and what must result.
CASES = {
    "capacity-add-it": ("'zone'", [0], {"site_names": ["A", "B"]}),
    "cloudwatch-console-header": (
        "{header: 5, columns: {time: Label}}", [0],
        {"history": [[1200, 800], [1100, 900], [1500, 700]]},
    ),
    "coordinates-called-seconds": ("", [], {"site_names": ["A", "B"]}),
    "empty-coordinate-no-option": ('{exclude: {lat: [""]}}', [0], {"site_names": ["A", "C"]}),
    "float-ids": ("", [], {"site_names": ["1", "3"]}),
    "gaps-zero-invents-periods": ("68 of 76 periods", [0], {"forecast": [1000, 875]}),
    "geojson-name-suggestion": ("{name: building_id}", [0], {}),
    "headerless-list-loses-first-row": (
        "header: false", [0], {"site_names": ["Alder", "Birch", "Cedar"]},
    ),
    "hour-ending-clock-loop": (
        "period_ending: true", [0, 0],
        {"history": [[1000], [1037], [1074], [1000], [1037], [1074], [1000]]},
    ),
    "instance-price-as-vcpu-price": ("may be per machine", [0], {"price": [0.05, 0.05]}),
    "names-differ-by-space": ("", [], {"delays": [[3, 5], [6, 2]]}),
    "prometheus-bare-result": ("", [], {"history": [[900, 500], [700, 650], [800, 400]]}),
    "prometheus-codes-as-places": ("{place: code}", [0], {"history": [[1800, 1800]] * 24}),
    "prometheus-lost-scrapes": ("gaps: interpolate", [0], {"history": [[1200, 1200]] * 24}),
    "prometheus-pod-replaced": ("", [], {"history": [[1200, 1200]] * 24}),
    "repeated-header-no-option": (
        "ignore: [3], skip_rows: [4]", [0], {"delays": [[1, 20], [20, 1]]},
    ),
    "resource-columns-without-resources": ("'ram_price', 'spot_price' have no effect", [0], {}),
    "zone-suggested-then-refused": ("time jumps", [0], {"forecast": [1032.375]}),
}  # fmt: skip


def settings_of(case):
    spec = YAML(typ="safe").load(FOLDER / case / "spec.yaml")
    return spec["base"] | {"read": spec.get("read", {})}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_ends_at_the_right_instance(case):
    (words, choices, expected), settings = CASES[case], settings_of(case)
    assert words in messages_of(FOLDER / case, **settings)
    for choice in choices:
        settings = pasted(FOLDER / case, choice, **settings)
    assert "`read:" not in messages_of(FOLDER / case, **settings)
    instance = build(FOLDER / case, **settings)
    for name, values in expected.items():
        found = np.asarray(getattr(instance, name))
        assert found.tolist() == values if found.dtype.kind == "U" else np.allclose(found, values)


@pytest.mark.parametrize(
    ("case", "said", "unsaid"),
    [
        ("coordinates-called-seconds", "", "seconds"),
        ("geojson-name-suggestion", "building_id", "name: tenants"),
        ("sndlib-native", "native format", "source"),
        ("where-hides-bad-value", "lists 'xx', but", "lists 'de'"),
        ("zone-suggested-then-refused", "gaps", "Sydney"),
    ],
)
def test_a_message_names_the_cause_and_no_false_one(case, said, unsaid):
    message = messages_of(FOLDER / case, **settings_of(case))
    assert said in message and unsaid not in message


def test_without_options_the_first_advice_is_right_too():
    folder = FOLDER / "gaps-zero-invents-periods"
    settings = pasted(folder, 1, history="h.csv")
    assert build(folder, **settings).forecast.sum() == 1875 and not messages_of(folder, **settings)
    folder = FOLDER / "headerless-list-loses-first-row"
    assert len(build(folder, **pasted(folder, sites="s.csv")).site_names) == 3
