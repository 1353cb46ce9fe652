import json
import shutil
from hashlib import sha256
from pathlib import Path

import pytest

from edgero_dist.parameters import DECLARATIONS
from edgero_dist.specs.identity import input_digest, run_id
from edgero_dist.specs.spec import read_spec
from tests.support import CASES

DIGESTS = {"history": {"a.csv": "aa", "copy.csv": "aa", "b.csv": "bb"}, "demand": {"d.csv": "dd"}}


def ids(spec):
    return [run.run_id for run in read_spec(spec).study.runs()]


def test_released_defaults_never_change():
    """Ids leave defaults out, so a changed default would reuse rows of another problem."""
    released = json.loads(Path(__file__).with_name("released_defaults.json").read_text())
    current = {name: repr(item.default) for name, item in DECLARATIONS.items()}
    assert current == {name: repr(value) for name, value in released.items()}


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({}, ""),
        ({"forecast_error": 0.3, "cloud": True, "region_budget": None}, ""),
        (
            {"tolerance": 1e-5, "cloud": False, "budget": None, "edge_nodes": 7, "coverage": 1.0},
            "budget=null\ncloud=false\ncoverage=1.0\nedge_nodes=7\ntolerance=1e-05\n",
        ),
        ({"test_distribution": "normal"}, 'test_distribution="normal"\n'),
        ({"history": "a.csv"}, 'history="aa"\nuncertainty_budget=estimated\n'),
        ({"history": "a.csv", "uncertainty_budget": 10.0}, 'history="aa"\n'),
        ({"history": "b.csv", "demand": "d.csv"}, 'demand="dd"\nhistory="bb"\n'),
    ],
)
def test_the_recipe_of_an_id_never_changes(settings, text):
    expected = sha256(f"{text}seed=3\nmethod=static\n".encode()).hexdigest()[:32]
    assert run_id(settings, 3, "static", DIGESTS) == expected


def test_released_ids_never_change():
    assert ids({})[0] == "521bf1c2271c19abdfe907f7bb205b6d"
    assert ids(CASES / "zeng-zhao" / "spec.yaml") == ["7164a3ba4c78472e5a24792655cf12ea"]


def test_ranged_and_sampled_values_keep_their_ids():
    """A library's upgrade must not make a resumed sweep start again."""
    ranges = {"cloud_price": [0.02, 0.05], "edge_nodes": [2, 9]}
    kinds = ("sobol", "morris", "lhs")
    specs = [{"sample": {"design": kind, "size": 4, "ranges": ranges}} for kind in kinds]
    specs.append({"grid": {"delay_weight": {"from": 1e-3, "to": 2, "count": 7, "scale": "log"}}})
    digests = [sha256("".join(ids(spec)).encode()).hexdigest()[:12] for spec in specs]
    assert digests == ["d40fccb42385", "01794a7f5854", "05677004103c", "d877a0efa05a"]


def test_spelling_and_order_do_not_change_an_id():
    first = {"base": {"budget": 10, "edge_nodes": 4.0, "cloud_price": -0.0, "min_sites": 2}}
    second = {"name": "other", "grid": {"cloud_price": [0], "edge_nodes": 4, "budget": [1e1]}}
    assert ids(first) == ids(second)


def test_contents_of_files_count_and_names_do_not(tmp_path):
    shutil.copytree(CASES / "two-points", tmp_path, dirs_exist_ok=True)
    spec = tmp_path / "spec.yaml"
    original = ids(spec)
    moved = (tmp_path / "sites.csv").rename(tmp_path / "moved.csv")
    spec.write_text(spec.read_text().replace("sites.csv", "moved.csv"))
    assert ids(spec) == original == ids(CASES / "two-points" / "spec.yaml")
    moved.write_text(moved.read_text().rstrip() + "1\n")
    assert not set(ids(spec)) & set(original)


def test_the_input_digest_follows_contents_alone():
    def digest(**settings):
        return input_digest(settings, DIGESTS)

    assert digest(budget=3.0) is digest(history=None) is None
    assert digest(history="a.csv") == digest(history="copy.csv", budget=3.0)
    assert digest(history="a.csv") != digest(history="b.csv")
