import numpy as np
import pytest

from edgero_dist import InputError
from edgero_dist.methods.registry import METHODS, solve_plan
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.runs.placements import fixing
from edgero_dist.runs.point import read_point
from edgero_dist.runs.thresholds import samples
from edgero_dist.runs.thresholds.dependence import Shape, dependence_on
from edgero_dist.runs.thresholds.threshold_search import ThresholdSearch
from edgero_dist.solvers.deadline import interrupted

SMALL = {"access_points": 5, "edge_nodes": 3, "uncertainty_budget": 2, "min_sites": 1}
SMALL |= {"forecast_min": 4000, "forecast_max": 9000, "delay_weight": 0.03, "train_scenarios": 5}


def searched(point, name, low, high, max_solves=1000):
    search = ThresholdSearch(point, name, low, high)
    search.run(max_solves)
    return search


def rows(search):
    return [
        (x.low, x.high, "".join(sorted(x.verdict.placement)) or x.verdict.kind, all(x.proven))
        for x in search.intervals
    ]


@pytest.fixture
def one_of(tmp_path):
    """One request of one vCPU, and exactly one of the sites A and B."""

    def make(sites, method="adaptive", delays="0,0", **settings):
        tables = {
            "sites": ["name,capacity,price,placement_cost,storage_cost", *sites],
            "demand": ["name,forecast,deviation", "town,1,0"],
            "delays": ["name,A,B", f"town,{delays}"],
        }
        if method == "given":
            tables["plan"] = ["name,vcpus", "A,1.75", "B,0.5"]
        for name, lines in tables.items():
            settings[name] = tmp_path / f"{name}.csv"
            settings[name].write_text("\n".join(lines))
        base = {"vcpu_per_request": 1, "delay_weight": 0, "max_delay_ms": None}
        return read_point(None, method, 0, base | {"min_sites": 1, "max_sites": 1} | settings)

    return make


# With the cloud at p, A costs 1 + min(p, 1), and B costs 1.25 + p / 2 once p passes 0.2.
A_AND_B = ["A,5,1,1,0", "B,0.5,0.2,1.15,0"]


@pytest.mark.parametrize("name", ["cloud_price", "cloud_delay_ms"])
def test_a_placement_that_is_best_only_between_two_that_agree_is_found(one_of, name):
    # The price is proven by concavity, and the delay, which costs the same, by monotonicity.
    point = one_of(A_AND_B, cloud_price=0, cloud_delay_ms=0, delay_weight=1)

    search = searched(point, name, 0.0, 9.0, max_solves=100)

    (_, one, *_), (two, three, *_), (four, *_) = found = rows(search)
    assert [row[2] for row in found] == ["A", "B", "A"]
    assert one <= 0.5 <= two <= one + 0.0011 and three <= 1.5 <= four <= three + 0.0011
    assert name != "cloud_price" or (search.is_complete and all(row[3] for row in found))


def test_a_rival_that_the_budget_rules_out_at_one_end_is_still_found_before_it(one_of):
    # As above, but A's dollar is a cost of delay, so only B's payment passes 1.8, at p = 1.1.
    sites = ["A,5,0,1,0", "B,0.5,0.2,1.15,0"]
    point = one_of(sites, delays="1,0", cloud_delay_ms=0, delay_weight=1, budget=1.8)

    first, second, third = rows(searched(point, "cloud_price", 0.0, 9.0))

    assert (first[2], second[2], third[2]) == ("A", "B", "A")
    assert second[1] <= 1.1 <= third[0] <= second[1] + 0.0011


def test_sites_that_always_tie_make_no_threshold(one_of):
    point = one_of(["A,5,1,1,0", "B,5,1,1,0"])

    ((low, high, _, is_proven),) = rows(searched(point, "cloud_price", 0.0, 9.0))

    assert (low, high, is_proven) == (0, 9, True)


@pytest.mark.parametrize("sites", [["A,5,1,1,0", "B,5,2,1,0"], ["A,5,2,1,0", "B,5,1,1,0"]])
def test_a_tie_over_part_of_the_range_goes_to_the_placement_that_lasts(one_of, sites):
    cheaper = "A" if sites[0] == "A,5,1,1,0" else "B"

    assert rows(searched(one_of(sites), "cloud_price", 0.0, 9.0)) == [(0, 9, cheaper, True)]


def test_growth_breaks_a_given_plan_where_its_capacity_ends(one_of):
    point = one_of(A_AND_B, "given", max_sites=None)

    holds, breaks = searched(point, "demand_scale", 1.0, 4.0).intervals

    assert (holds.verdict.kind, breaks.verdict.kind) == ("plan", "broken")
    assert (holds.high, breaks.low) == (2.25, 2.251)
    assert all(holds.proven) and all(breaks.proven)


@pytest.mark.parametrize(
    ("method", "seed", "name", "low", "high", "settings"),
    [
        ("adaptive", 0, "edge_price_scale", 0.1, 12.0, {}),
        ("adaptive", 3, "edge_price_scale", 0.5, 12.0, {"budget": 5}),
        ("stochastic", 1, "delay_weight", 0.0, 0.5, {}),
        ("deterministic", 3, "demand_scale", 0.2, 4.0, {"cloud": False}),
        ("adaptive", 4, "max_delay_ms", 2.0, 40.0, {"delay_weight": 0.001}),
        ("hybrid", 0, "edge_price_scale", 0.1, 12.0, {"edge_on_demand": True, "risk_weight": 0.5}),
    ],
)
def test_the_intervals_agree_with_dense_solves(method, seed, name, low, high, settings):
    point = read_point(None, method, seed, SMALL | settings)

    intervals = searched(point, name, low, high, max_solves=60).intervals

    assert len(intervals) > 1 and (intervals[0].low, intervals[-1].high) == (low, high)
    assert any(any(each.proven) for each in intervals)
    for interval in intervals:
        for value in np.linspace(interval.low, interval.high, 6):
            there = point.changed(tolerance=1e-7, **{name: value})
            best = solve_plan(method, there.instance, there.parameters, seed)
            assert (best.status == "infeasible") == (interval.verdict.kind == "infeasible")
            if best.plan is not None:
                instance = fixing(there.instance, interval.verdict.placement)
                claimed = solve_plan(method, instance, there.parameters, seed)
                assert claimed.objective == pytest.approx(best.objective, rel=1e-4)


@pytest.mark.parametrize(("name", "high"), [("min_sites", 6), ("access_points", 7)])
def test_a_whole_parameter_gets_the_answer_of_every_value(name, high):
    point = read_point(None, "adaptive", 0, SMALL)
    expected = []
    for value in range(1, high + 1):
        there = point.changed(**{name: value})
        plan = solve_plan("adaptive", there.instance, there.parameters, 0).plan
        expected.append(plan and "".join(np.compress(plan.placed, there.instance.site_names)))

    found = rows(searched(point, name, 1, high))

    assert len(found) > 1 and all(row[3] for row in found)
    assert [x[2] for x in found for _ in range(x[0], x[1] + 1)] == [
        each or "infeasible" for each in expected
    ]


BURSTING = {"edge_on_demand": True, "risk_weight": 0.4, "risk_level": 0.4}


@pytest.mark.parametrize(
    ("method", "settings"), [("adaptive", {}), ("static", {}), ("hybrid", BURSTING)]
)
def test_every_shape_that_a_proof_relies_on_is_seen_in_solves(method, settings):
    """Scale each parameter that has a known shape, with the placement fixed."""
    starts = {"max_request_delay_ms": 60, "max_sites": 2, "min_site_vcpus": 2, "region_budget": 1}
    starts |= {"edge_transfer_price": 1e-5, "cloud_transfer_price": 1e-5, "site_failures": 1}
    starts |= {"on_demand_price": 0.03, "drop_price": 2e-5, "budget": 1.5, "max_delay_ms": 9}
    starts |= {"edge_price_min": 0.02, "placement_cost_min": 0.1, "storage_cost_min": 0.05}
    starts |= {"edge_price_max": 0.1, "placement_cost_max": 0.5, "storage_cost_max": 0.3}
    starts |= {"on_demand_markup": 2, "risk_weight": 0.4, "risk_level": 0.4}
    settings = SMALL | settings | {"delay_weight": 0.002, "tolerance": 1e-7}
    point = read_point(None, method, 1, settings)
    varied = set()
    for name, declared in DECLARATIONS.items():
        shape = dependence_on(name, point).shape
        if shape is Shape.UNKNOWN or name in ("fibre_km_per_ms", *METHODS[method].refuses):
            continue
        costs = []
        for factor in (0.5, 1, 1.5, 2):
            value = declared.kind(factor * starts.get(name, getattr(point.parameters, name)))
            there = point.changed(**{name: value})
            instance = fixing(there.instance, frozenset({"en0", "en1"}))
            costs.append(solve_plan(method, instance, there.parameters, 1).objective or 1e9)
        steps = np.diff(costs)
        assert (steps >= -1e-6).all() or (steps <= 1e-6).all(), (name, costs)
        assert shape is Shape.MONOTONE or (np.diff(steps) <= 1e-6).all(), (name, costs)
        varied |= {name} if np.abs(steps).max() > 1e-6 else set()
    assert len(varied) >= 18
    assert method != "hybrid" or varied >= {"on_demand_markup", "risk_weight", "risk_level"}


@pytest.mark.parametrize("method", ["deterministic", "adaptive", "hybrid"])
def test_edge_prices_are_not_linear_once_they_are_paid_on_demand(method):
    point = read_point(None, method, 0, SMALL | {"edge_on_demand": True})

    assert dependence_on("edge_price_scale", point).shape is Shape.MONOTONE
    assert dependence_on("cloud_price", point).shape is Shape.LINEAR_PAYMENT


def test_the_size_of_the_set_is_monotone_for_hybrid_unless_it_moves_the_scenarios():
    def shape(name, **settings):
        return dependence_on(name, read_point(None, "hybrid", 0, SMALL | settings)).shape

    assert shape("uncertainty_budget") is Shape.MONOTONE
    assert shape("uncertainty_budget", train_distribution="in_set") is Shape.UNKNOWN
    assert shape("forecast_error") is Shape.UNKNOWN


def test_a_parameter_that_allows_no_proof_is_called_sampled():
    search = searched(read_point(None, "stochastic", 0, SMALL), "forecast_error", 0.1, 0.2)

    assert search.is_complete and "need not move one way" in search.dependence.obstacle
    assert not any(any(each.proven) for each in search.intervals)
    assert sum(len(each.samples) for each in search.intervals) >= 33


def test_a_solve_that_runs_out_of_time_decides_nothing():
    point = read_point(None, "adaptive", 0, SMALL | {"time_limit_s": 1e-9})

    assert rows(searched(point, "cloud_price", 0.0, 1.0)) == [(0, 1, "undecided", False)]


def test_ctrl_c_keeps_the_last_whole_round(one_of, monkeypatch):
    search = ThresholdSearch(one_of(A_AND_B), "cloud_price", 0.0, 1.0)
    solve = samples.solve_method

    def solve_until_interrupted(*arguments):
        if search.solves == 12:
            interrupted.set()
        return solve(*arguments)

    monkeypatch.setattr(samples, "solve_method", solve_until_interrupted)
    try:
        search.run(1000)
    finally:
        interrupted.clear()

    assert search.solves == 12 and not search.is_complete
    assert [row[2] for row in rows(search)] == ["A", "B"]


def test_a_parameter_that_the_method_ignores_is_refused():
    with pytest.raises(InputError, match="'deterministic' does not depend on forecast_error"):
        ThresholdSearch(read_point(None, "deterministic", 0, SMALL), "forecast_error", 0.0, 1.0)
