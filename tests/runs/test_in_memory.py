import networkx as nx
import pandas as pd
import pytest

import edgero_dist
from edgero_dist.specs.spec import read_spec
from tests.inputs.support import assert_same
from tests.support import CASES, ROOT

IBERIA = ROOT / "sweeps" / "examples" / "iberia"
TABLES = ("sites", "demand", "delays")
FAST = {"serial": True, "progress": False}


def frames(**options):
    return {name: pd.read_csv(CASES / "tight-delay" / f"{name}.csv", **options) for name in TABLES}


@pytest.mark.parametrize("index_col", [None, 0])
def test_frames_give_the_answer_of_their_files(index_col):
    spec = CASES / "tight-delay" / "spec.yaml"
    in_memory = edgero_dist.solve(spec, **frames(index_col=index_col))
    from_files = edgero_dist.solve(spec)
    assert_same(in_memory.instance, from_files.instance)
    assert in_memory.objective == from_files.objective
    assert in_memory.sites.startswith("<DataFrame ")


def test_a_graph_gives_the_instance_of_its_file():
    path, others = IBERIA / "network.graphml", {"history": IBERIA / "history.csv"}
    from_file = edgero_dist.make_instance(topology=path, **others)
    in_memory = edgero_dist.make_instance(topology=nx.read_graphml(path), **others)
    assert_same(in_memory, from_file)
    assert set(in_memory.geography.links) == set(from_file.geography.links) != set()


def test_a_sweep_over_frames_resumes_and_repeats_only_what_changed(tmp_path):
    def sweep(*factors):
        base = frames()
        demand = base.pop("demand")
        grid = {"demand": [demand.assign(forecast=demand.forecast * each) for each in factors]}
        spec = {"methods": "deterministic", "base": base, "grid": grid}
        return edgero_dist.run(spec, tmp_path, **FAST).new

    assert [sweep(1, 1.1), sweep(1.1, 1), sweep(1, 1.1, 1.2)] == [2, 0, 1]
    rows = edgero_dist.load(tmp_path)
    assert rows.demand.nunique() == rows.objective.nunique() == 3


def test_a_frame_is_labelled_by_its_name_and_can_be_excluded():
    one, other = frames()["demand"], frames()["demand"].iloc[:3]
    other.attrs["name"] = "north"
    study = read_spec({"grid": {"demand": [one, other]}, "exclude": [{"demand": one}]}).study
    (point,) = study.points()
    assert point.settings["demand"].startswith("<north ")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"demand": pd.DataFrame({"name": ["a"], "forecast": [-1]})},
            "demand <DataFrame.*forecast",
        ),
        ({"demand": pd.DataFrame({"name": ["a", "A"], "forecast": [1, 1]})}, "repeated"),
        ({"sites": nx.path_graph(3)}, "sites is a Graph"),
        ({"sites": len}, "sites is a function"),
        ({"constraints": pd.DataFrame({"a": [1]})}, "not a function"),
        ({"budget": pd.DataFrame({"a": [1]})}, "budget is .* must be a number"),
    ],
)
def test_bad_objects_are_refused_in_solve_and_in_sweeps(settings, message):
    with pytest.raises(edgero_dist.InputError, match=message):
        edgero_dist.solve(**settings)
    with pytest.raises(edgero_dist.InputError, match=rf"spec\['base'\].*{message}"):
        read_spec({"base": settings})
