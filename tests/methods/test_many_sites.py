"""The parts of the engine that only plans with many sites reach."""

import pandas as pd
import pytest

import edgero_dist
from benchmarks import families
from edgero_dist.methods.certify import certify_plan
from edgero_dist.methods.composed import solve_by_milp
from edgero_dist.parameters import make_parameters
from edgero_dist.search_settings import TUNED
from tests import oracles
from tests.instances import generated, random_terms, solved
from tests.methods.test_terms import OPTIMA, TRAINED
from tests.support import PUBLIC_DATA, needs_public_data

CLOSE = make_parameters({"tolerance": 1e-6})


@pytest.mark.parametrize("method", ["deterministic", "stochastic", "adaptive"])
def test_stabilised_cuts_dives_and_waiting_proofs_equal_enumeration(method):
    eager = {"few_sites": 0, "batch_pairs": 1, "plans_before_all_scenarios": 1, "wide_gap": -1}
    for seed in [262, 288, 315, *range(15)]:
        instance = random_terms(seed, without=["limits"], sites=4)
        solution, optimum = solved(method, instance, TRAINED, **eager), OPTIMA[method](instance)
        assert solution.objective == oracles.near(optimum), seed
        assert solution.status == ("infeasible" if optimum is None else "optimal"), seed
        assert optimum is None or oracles.allows(instance, solution.plan), seed


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", ["map", "zeng-zhao"])
def test_one_demand_equals_its_single_milp(family, seed):
    instance = (
        families.on_a_map(50, 25, 15, seed) if family == "map" else families.zeng_zhao(20, seed)
    )
    forecast, peaks = instance.forecast, instance.uncertainty.peaks
    for method, demand in (("deterministic", forecast), ("static", peaks)):
        solution = solved(method, instance, CLOSE)
        assert solution.plan.placed.sum() > TUNED.few_sites
        milp = solve_by_milp(instance, demand, demand.sum(), CLOSE)
        assert solution.objective == pytest.approx(milp.objective, rel=2e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: families.zeng_zhao(10, 0),
        lambda: generated(
            2, access_points=16, edge_nodes=6, uncertainty_budget=6, delay_weight=0.3
        ),
        lambda: generated(
            1, access_points=16, uncertainty_budget=5, max_delay_ms=12, delay_weight=1e-4
        ),
    ],
    ids=["zeng-zhao", "heavy delay weight", "binding bound"],
)
def test_adaptive_equals_plain_ccg_where_enumeration_is_too_large(make):
    instance = make()
    fast, plain = solved("adaptive", instance, CLOSE), solved("adaptive_ccg", instance, CLOSE)
    assert (fast.status, plain.status) == ("optimal", "optimal")
    assert fast.objective == pytest.approx(plain.objective, rel=2e-6)


@needs_public_data
def test_a_published_warehouse_optimum_is_found():
    instance = families.or_library(PUBLIC_DATA / "orlib" / "cap41.txt")
    assert solved("deterministic", instance, CLOSE).objective == pytest.approx(
        1040444.375, rel=1e-6
    )


@needs_public_data
def test_a_published_optimum_of_the_location_test_bed_is_found():
    instance = families.avella_boccia(PUBLIC_DATA / "avella-boccia" / "i300_5.txt")
    assert solved("deterministic", instance, CLOSE).objective == pytest.approx(18037.61, abs=0.03)


@needs_public_data
def test_a_published_cvar_optimum_is_found():
    instance = families.cap41_cvar(PUBLIC_DATA / "orlib" / "cap41.txt", 100, 1)
    tail = make_parameters({"risk_weight": 1, "risk_level": 0.9, "tolerance": 1e-6})
    assert solved("hybrid", instance, tail).objective == pytest.approx(643401.317969, rel=2e-6)


def test_a_sweep_proves_a_map_given_as_tables(tmp_path):
    instance = families.on_a_map(100, 50, 30, 1)
    points, sites = (
        pd.Index(n, name="name") for n in (instance.access_point_names, instance.site_names)
    )
    costs = {"price": instance.price, "placement_cost": instance.fixed_cost, "storage_cost": 0}
    tables = {
        "sites": pd.DataFrame({"capacity": instance.capacity, **costs}, sites),
        "demand": pd.DataFrame({"forecast": instance.forecast}, points),
        "delays": pd.DataFrame(instance.delays, points, instance.site_names),
    }
    base = {"delay_weight": 1, "uncertainty_budget": 30, "tolerance": 1e-3, "min_sites": 0}
    for name, table in tables.items():
        table.to_csv(tmp_path / f"{name}.csv")
        base[name] = tmp_path / f"{name}.csv"
    spec = {"methods": ["deterministic", "adaptive", "static"], "base": base}
    edgero_dist.run(spec, tmp_path / "out", serial=True, progress=False)
    rows = edgero_dist.load(tmp_path / "out").set_index("method").loc[spec["methods"]]
    assert list(rows["status"]) == ["optimal"] * 3
    assert rows["objective"].is_monotonic_increasing
    robust = rows.loc["adaptive"]
    assert robust["sites_placed"] > 12
    plan = edgero_dist.Plan(robust["site_placed"], robust["site_vcpus"], robust["cloud_vcpus"])
    certificate = certify_plan(instance, plan, make_parameters({"tolerance": 1e-2}))
    assert certificate.worst_demand_cost <= robust["objective"] * (1 + 1e-9)
    assert certificate.worst_case_cost >= robust["lower_bound"]
