"""What the planner's tutorial says of the report on the Iberia example is true."""

import edgero_dist
from edgero_dist.specs.spec import read_spec
from tests.analysis.folders import said, store
from tests.support import ROOT

IBERIA = ROOT / "sweeps" / "examples" / "iberia"
PAGE = (ROOT / "docs" / "tutorials" / "planner.md").read_text(encoding="utf-8")
TEXT = " ".join(PAGE.split())


def test_the_report_on_todays_plan(tmp_path):
    spec = IBERIA / "today.yaml"
    answers = {}

    def solved(settings, seed, method):
        point = settings["demand_scale"], settings["site_failures"]
        answers[method, *point] = answer = edgero_dist.solve(
            spec, method=method, demand_scale=point[0], site_failures=point[1]
        )
        return {name: value for name, value in answer.to_dict().items() if name != "run_id"}

    found = said(store(tmp_path, read_spec(spec).study, solved))

    today, best = answers["given", 1, 0], answers["adaptive", 1, 0]
    assert list(today.plan_table()["name"]) == ["Barcelona", "Madrid", "València", "cloud"]
    assert list(best.plan_table()["name"]) == ["Barcelona", "Lisboa", "Madrid", "cloud"]
    mean, worst = (
        1 - getattr(best, x) / getattr(today, x) for x in ("mean_cost", "worst_case_cost")
    )
    assert f"would save {mean:.0%} in operation and {worst:.0%} in the worst case" in TEXT
    assert f"adaptive's plan would save {mean:.1%} on the given one." in found
    breaks = found["The given plan can be broken."]
    assert "holds at demand_scale = 1, site_failures = 0" in breaks
    assert "where site_failures is 1" in breaks
    assert breaks.endswith("edgero solve SPEC --method given, and --set each swept parameter.")


def test_the_first_example_keeps_its_run_ids():
    ids = [run.run_id for run in read_spec(IBERIA / "spec.yaml").study.runs()]

    assert (len(ids), ids[0], ids[-1]) == (
        12,
        "5bc2068bd246c599b10738b6bbd7b613",
        "496f7653053b0275869223a242eb2813",
    )
