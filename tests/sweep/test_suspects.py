"""A resume names just the rows that an older release may have got wrong."""

import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from edgero_dist import InputError, InputWarning, load, run, summarize
from edgero_dist.inputs.building import build_instance
from edgero_dist.parameters import make_parameters
from edgero_dist.results.folder import Folder
from edgero_dist.results.writer import write_results
from edgero_dist.specs.identity import identity_row
from edgero_dist.specs.spec import read_spec
from edgero_dist.sweep.suspects import review_stored_runs
from tests.analysis.folders import command
from tests.support import ROOT


@pytest.fixture
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).parent / "release_0_2", tmp_path / "copy"))


def resume(name, out=None):
    return command("run", f"{name}.yaml", "--out", out or name, "--serial")


def obey(warning):
    program, *arguments = shlex.split(warning.splitlines()[-1])
    assert program == "edgero"
    return command(*arguments).stdout


def test_the_printed_command_redoes_just_the_suspect_rows(released):
    out = str(Path("prices").rename("it's old"))
    said = resume("prices", out).stderr
    assert "3 runs that edgero 0.2.0 stored may be wrong" in said
    assert "\n  2 had a price" in said and "\n  1 stopped unproven" in said
    assert "remove 1 of 5" in command("forget", out, "--suspect", "--where", "drop_price=1").stdout
    assert "Removed 3 of 5" in obey(said)
    kept = load(out)
    assert sorted(kept.drop_price.fillna(0)) == [0, 0.001] and set(kept.sites) == {"sites.csv"}
    marked = Path(out, "suspects.json").read_bytes()

    again = resume("prices", out)
    assert "5 of 5 runs done (3 new)" in again.stdout and "may be wrong" not in again.stderr
    with pytest.raises(InputError, match="no list of suspect runs"):
        obey(said)
    Path(out, "suspects.json").write_bytes(marked)  # As if that resume had been killed.
    assert "None of the 5" in obey(said)


def test_rows_carried_over_to_another_limit_stay_suspect(released):
    spec = Path("prices.yaml")
    spec.write_text(spec.read_text().replace("base: {", "base: {time_limit_s: 400, "))
    with pytest.warns(InputWarning, match="2 runs that edgero 0.2.0") as caught:
        assert run(spec, "prices", serial=True, progress=False).carried_over == 4
    obey(str(caught[-1].message))
    assert "(2 new)" in resume("prices").stdout


def test_own_code_runs_again_once_and_its_old_rows_stay_apart(released):
    first = resume("own")
    assert "4 of 4 runs done (3 new)" in first.stdout
    for name in ("method part", "constraints function mine.py:north_open"):
        assert f"Your {name} was last run by an edgero before 0.3" in first.stderr
    rows = load("own", all_specs=True)
    assert (len(rows), rows.method_version.nunique(), rows.constraints_version.nunique()) == (
        9,
        3,
        2,
    )
    summary = summarize("own", all_specs=True).dropna(subset="edge_vcpus")
    own = summary[summary.method.str.startswith("part") & summary.constraints.isna()]
    assert sorted(own.edge_vcpus) == [4, 8, 8]

    assert "Removed 5 of 9" in obey(first.stderr)
    second = resume("own")
    assert "(0 new)" in second.stdout and not second.stderr


def suspects_in(spec, folder, versions="edgero 0.2.0, python 3.11.7", **columns):
    """Store rows with the inputs' columns but a made-up outcome, and return the warning."""
    spec, rows = read_spec(spec), []
    for _, point, seed, method in spec.study.runs():
        parameters = make_parameters(point.settings)
        row = vars(parameters) | build_instance(parameters, seed, spec.sources).resolved
        row |= identity_row(point.settings, seed, method, spec.study.digests)
        rows.append(row | {"status": "optimal", "versions": versions} | columns)
    write_results(folder, spec.study, rows)
    return review_stored_runs(Folder.open(folder), spec)


def tables(**changes):
    """Two sites and two access points, with one cell changed."""
    sites = {"capacity": 32, "price": 0.05, "placement_cost": 0.2, "storage_cost": 0.1}
    frames = {
        "sites": pd.DataFrame(sites, ["x", "y"]),
        "demand": pd.DataFrame({"forecast": 25e3, "drop_price": 1e-3}, ["a", "b"]),
        "delays": pd.DataFrame(9.0, ["a", "b"], ["x", "y", "cloud"]),
        "transfer_costs": pd.DataFrame(1e-6, ["a", "b"], ["x", "y", "cloud"]),
    }
    for name, (column, value) in changes.items():
        frames[name].loc[frames[name].index[-1], column] = value
    return frames


def in_unit(factor):
    prices = {"cloud_price": 0.03, "delay_weight": 0.01, "drop_price": 1e-3, "edge_price_scale": 1}
    for name in ("placement_cost", "storage_cost"):
        prices |= {f"{name}_min": 0.1, f"{name}_max": 0.2}
    return {name: price * factor for name, price in prices.items()}


DEAR = [
    *({"drop_price": price} for price in (0.1, 1, 1e9)),
    *({name: 1e3} for name in ("on_demand_price", "cloud_price", "edge_price_max")),
    *({name: 1} for name in ("edge_transfer_price", "cloud_transfer_price")),
    *({name: 1e6} for name in ("edge_price_scale", "placement_cost_max", "storage_cost_max")),
    *({name: 1e9} for name in ("cloud_delay_ms", "link_delay_max_ms")),
    {"placement_cost_min": 1e9, "placement_cost_max": 1e9},
    {"cloud_delay_ms": 1e9, "delay_weight": 0},
    {"cloud_price": 0, "edge_price_scale": 1e6},
    tables(sites=("price", 1e6)),
    tables(sites=("placement_cost", 1e6)),
    tables(demand=("drop_price", 1)),
    *(tables(delays=(node, 1e9)) for node in ("y", "cloud")),
    *(tables(transfer_costs=(node, 1)) for node in ("y", "cloud")),
    tables() | {"cloud_price": 1e6},
]
ORDINARY = [
    {},
    {"drop_price": 0.01, "on_demand_price": 10, "cloud_transfer_price": 1e-3},
    *({"delay_weight": weight} for weight in (0, 1e-6, 10)),
    *({"demand_scale": scale} for scale in (0, 1e-3, 1e3)),
    *map(in_unit, (1e-6, 1e6)),
    {"cloud_price": 0, "delay_weight": 0, "min_sites": 0},
    {"cloud": False, "cloud_price": 1e9, "cloud_delay_ms": 1e9},
    {"budget": 1e9, "max_delay_ms": 1e9, "drop_penalty": 1e9},
    tables(),
    tables(delays=("y", 1e9)) | {"max_request_delay_ms": 50},
    tables(delays=("cloud", 1e9)) | {"cloud": False},
    {"topology": "sndlib/polska"},
]


@pytest.mark.parametrize("base", DEAR + ORDINARY)
def test_only_a_dear_cost_is_suspect(base, tmp_path):
    warning = suspects_in({"methods": ["adaptive"], "base": base}, tmp_path)
    assert bool(warning) == any(base is each for each in DEAR)


@pytest.mark.parametrize("spec", sorted((ROOT / "sweeps" / "examples").glob("*/*.yaml")))
def test_no_example_is_suspect(spec, tmp_path):
    warning = suspects_in(spec, tmp_path)
    assert "had a price" not in (warning or "")


@pytest.mark.parametrize(
    ("columns", "is_suspect"),
    [
        ({"status": "time_limit", "solve_s": 200.0}, True),
        ({"status": "time_limit", "solve_s": 299.5}, False),
        ({"status": "time_limit", "solve_s": 1.0, "versions": "edgero 0.1.0"}, True),
        ({"status": "time_limit", "solve_s": 1.0, "versions": "edgero 0.3.0"}, False),
        ({"status": "time_limit", "solve_s": 1.0, "versions": "edgero 0.10.0"}, False),
        ({"certify": True, "payment": 1.0, "solve_s": 1.0, "evaluate_s": 1.0}, True),
        ({"certify": True, "payment": 1.0, "solve_s": 1.0, "evaluate_s": 300.0}, False),
    ],
)
def test_only_an_early_end_under_an_older_release_is_suspect(columns, is_suspect, tmp_path):
    assert bool(suspects_in({"methods": ["static"]}, tmp_path, **columns)) == is_suspect
