"""Outside evidence. The files are read in place."""

import numpy as np
import pytest

from edgero_dist.inputs.building import build_instance
from edgero_dist.methods.registry import solve_plan
from tests.inputs.support import assert_refused, build, read, text_of
from tests.support import PUBLIC_DATA, needs_public_data

pytestmark = needs_public_data
TRAFFIC = "demand/abilene_node_mbps_week1.csv"
RUNNING = {
    "zoo/Abilene.graphml": ("topology", (11, 5), "km/ms"),
    "zoo/AttMpls.gml": ("topology", (20, 5), "1 parallel link"),
    "zoo/DialtelecomCz.graphml": ("topology", (20, 5), "56 parts"),
    "zoo/Geant2012.graphml": ("topology", (20, 5), "'BY', 'MD', 'UA' have no coordinates"),
    "zoo/Uninett2010.gml": ("topology", (20, 5), "repeats the labels 'UiO'"),
    "latency/aws.csv": ("delays", (21, 21), "draws them by seed"),
    TRAFFIC: ("history", (12, 5), "drawn at random"),
}


def solve(folder, method, **settings):
    parameters, sources = read(folder, **settings)
    instance = build_instance(parameters, 0, sources)
    return instance, solve_plan(method, instance, parameters, 0)


@pytest.mark.parametrize("method", ["deterministic", "adaptive"])
def test_cap41_gives_its_published_optimum(tmp_path, method):
    numbers = np.array((PUBLIC_DATA / "orlib/cap41.txt").read_text().split(), dtype=float)
    sites, customers = numbers[2:34].reshape(16, 2).tolist(), numbers[34:].reshape(50, 17)
    demand, unit_costs = customers[:, 0], (customers[:, 1:] / customers[:, :1]).tolist()
    header = ["name", "capacity", "placement_cost", "price", "storage_cost"]
    _, solution = solve(
        tmp_path,
        method,
        sites=text_of([header, *([j, *site, 0, 0] for j, site in enumerate(sites))]),
        demand=text_of([["name", "forecast"], *enumerate(demand)]),
        delays=text_of([["name", *range(16)], *([i, *row] for i, row in enumerate(unit_costs))]),
        forecast_error=0,
        cloud=False,
        vcpu_per_request=1,
        delay_weight=demand.sum(),
        max_delay_ms=None,
        budget=None,
        min_sites=0,
        tolerance=1e-8,
    )
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(1040444.375, abs=0.02)


@pytest.mark.parametrize("file", RUNNING)
def test_a_public_file_runs_and_says_what_was_assumed(file):
    parameter, shape, phrase = RUNNING[file]
    instance, solution = solve(PUBLIC_DATA, "deterministic", **{parameter: file})
    assert solution.status == "optimal"
    assert instance.delays.shape == shape and np.isfinite(instance.delays).all()
    assert phrase in " ".join(instance.notes)


def test_the_other_public_files_are_refused_with_their_cause():
    assert_refused(PUBLIC_DATA, "no usable distances", "'KEIO'", topology="zoo/Ai3.graphml")
    for parameter in ("sites", "delays", "history"):
        assert_refused(PUBLIC_DATA, "parted by spaces", **{parameter: "orlib/cap41.txt"})


def test_an_asymmetric_latency_matrix_runs_from_rows_to_columns(tmp_path):
    cape_town, sao_paulo = "Africa (Cape Town) af-south-1", "SA (São Paulo) sa-east-1"
    file = PUBLIC_DATA / "latency/aws.csv"
    names = {"demand": f"name\n{cape_town}\n", "sites": f"name\n{sao_paulo}\n{cape_town}\n"}
    first_row = file.read_text("utf-8").splitlines()[1].split(",")
    expected = [float(first_row[1]), float(first_row[17])]
    assert build(tmp_path, delays=file, **names).delays.tolist() == [expected]


def test_the_abilene_week_fits_its_network_and_keeps_its_spikes():
    instance = build(PUBLIC_DATA, history=TRAFFIC, topology="sndlib/abilene", coverage=1)
    assert instance.history.shape == (2016, 12) and instance.coverage_reached == 1
    assert (instance.uncertainty.peaks / instance.forecast).max() == pytest.approx(17.7, abs=0.05)
