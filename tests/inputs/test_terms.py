"""The planner's terms, from parameters and tables to the instance."""

import math

import numpy as np
import pytest

from edgero_dist.errors import InputError
from edgero_dist.specs.describe import describe
from edgero_dist.specs.spec import read_spec
from tests.inputs.support import assert_refused, build, generate, read, warnings_of

SITES = """\
name,capacity,price,placement_cost,storage_cost,pinned,owned_vcpus,ram_capacity,ram_price,operator
y,8,0.05,1,0,open,6,16,0.01,Alpha
x,4,0.04,1,0,,,,0.02,Beta
=z,4,0.06,1,0,closed,,64,,Alpha
"""
DEMAND = "name,forecast,deviation\nb,2000,1000\na,1000,500\n"
DELAYS = "name,x,y,=z\na,1,2,3\nb,4,,6\n"
TABLES = {"sites": SITES, "demand": DEMAND, "delays": DELAYS}
RESOURCES = "name,per_vcpu,cloud_price\nRAM,4,0.005\n"
TRANSFER = "name,y,x,=z\nb,,4,6\na,2,1,3\n"
LIMITS = "name,b,a,at_most\ntotal,1,1,3200\ngap,1,-1,9000\n"
PLAN = "name,vcpus\ncloud,2.5\nY,8\n'=z,1\n"


def test_terms_at_their_defaults_leave_no_mark():
    instance = generate(edge_transfer_price=0, cloud=False, cloud_transfer_price=1)
    assert not instance.has_request_prices and instance.uncertainty.limits is None
    assert instance.pinned_open is instance.owned_vcpus is instance.given_plan is None


def test_columns_of_sites_follow_the_order_of_the_sites(tmp_path):
    instance = build(tmp_path, **TABLES)
    assert instance.site_names == ("=z", "x", "y")
    assert instance.pinned_open.tolist() == [False, False, True]
    assert instance.pinned_closed.tolist() == [True, False, False]
    assert instance.owned_vcpus.tolist() == [0, 0, 6]
    assert instance.site_columns["operator"] == ("Alpha", "Beta", "Alpha")


def test_resources_reduce_to_one_capacity_and_one_price(tmp_path):
    instance = build(tmp_path, **TABLES, resources=RESOURCES, edge_price_scale=2)
    assert instance.capacity.tolist() == [4, 4, 4] and instance.owned_vcpus.tolist() == [0, 0, 4]
    assert instance.price == pytest.approx([0.12, 0.24, 0.18])
    assert instance.cloud_price == pytest.approx(0.05)
    misspelt = warnings_of(tmp_path, **TABLES, resources=RESOURCES.replace("RAM", "memory"))
    assert (
        "ignored 'ram_capacity', 'ram_price'" in misspelt and "column memory_capacity" in misspelt
    )


def test_transfer_costs_come_from_prices_or_a_table(tmp_path):
    def costs(**settings):
        return build(tmp_path, **TABLES, **settings).transfer_costs.tolist()

    assert costs(edge_transfer_price=1, cloud_transfer_price=2) == [[1, 1, 1, 2]] * 2
    assert costs(transfer_costs=TRANSFER, cloud_transfer_price=9) == [[3, 1, 2, 9], [6, 4, 0, 9]]
    with_cloud = "name,cloud,y,x,=z\nb,8,,4,6\na,7,2,1,3\n"
    assert costs(transfer_costs=with_cloud) == [[3, 1, 2, 7], [6, 4, 0, 8]]
    assert costs(transfer_costs=with_cloud, cloud=False) == [[3, 1, 2], [6, 4, 0]]
    assert "no column 'cloud'" in warnings_of(tmp_path, **TABLES, transfer_costs=TRANSFER)


def test_transfer_costs_follow_the_nodes_that_a_seed_draws(tmp_path):
    names = build(tmp_path, topology="polska", access_points=12).access_point_names
    rows = [f"{a},{b},{100 * i + j}" for i, a in enumerate(names) for j, b in enumerate(names)]
    table = "\n".join(["from,to,cost", *rows])
    instance = build(tmp_path, 3, topology="polska", access_points=4, transfer_costs=table)
    assert instance.transfer_costs[:, :-1].tolist() == [
        [100 * names.index(a) + names.index(b) for b in instance.site_names]
        for a in instance.access_point_names
    ]


def test_the_drop_price_fills_the_cells_that_its_column_leaves_empty(tmp_path):
    demand = "name,forecast,drop_price\na,1,3\nb,1,\n"
    assert build(tmp_path, demand=demand).drop_prices.tolist() == [3, math.inf]
    assert build(tmp_path, demand=demand, drop_price=5).drop_prices.tolist() == [3, 5]
    assert generate(access_points=2, drop_price=0).drop_prices.tolist() == [0, 0]


def test_limits_scale_with_the_demand(tmp_path):
    limits = build(tmp_path, **TABLES, demand_limits=LIMITS, demand_scale=2).uncertainty.limits
    assert dict(zip(limits.names, zip(limits.factors.tolist(), limits.at_most))) == {  # noqa: B905
        "total": ([1, 1], 6400),
        "gap": ([-1, 1], 18000),
    }


@pytest.mark.parametrize("kind", ["budget", "history"])
def test_periods_beyond_a_limit_do_not_count_as_covered(tmp_path, kind):
    history = "step,a,b\n1,10,10\n2,20,10\n3,10,20\n4,20,20\n"
    settings = {"history": history, "coverage": 1, "uncertainty_set": kind}
    limits = "name,a,b,at_most\ntotal,1,1,30\n"
    assert build(tmp_path, **settings, demand_limits=limits).coverage_reached == 0.75


def test_a_plan_is_matched_by_name(tmp_path):
    plan = build(tmp_path, **TABLES, plan=PLAN).given_plan
    assert plan.placed.tolist() == [True, False, True]
    assert (plan.vcpus.tolist(), plan.cloud_vcpus) == ([1, 0, 8], 2.5)


def test_positions_come_from_tables_or_the_topology(tmp_path):
    sites = "name,latitude,longitude\nWarsaw,52,21\n"
    instance = build(tmp_path, topology="polska", sites=sites, access_points=3)
    geography = instance.geography
    assert geography.site_positions.tolist() == [[21, 52]] and len(geography.links) == 18
    expected = [geography.node_positions[name] for name in instance.access_point_names]
    assert np.array_equal(geography.access_point_positions, expected)
    assert generate().geography.site_positions is None


@pytest.mark.parametrize(
    ("name", "value", "others", "message"),
    [
        ("on_demand_price", 1, {"cloud": False}, "cloud is false"),
        ("edge_transfer_price", 1, TABLES | {"transfer_costs": TRANSFER}, "no effect"),
        ("drop_price", 1, {"demand": "name,drop_price\na,1\n"}, "no effect"),
        ("transfer_costs", TRANSFER.replace("a,2", "a,"), TABLES, "no cost from 'a' to 'y'"),
        ("transfer_costs", TRANSFER.replace("x", "w"), TABLES, "'x' has no column"),
        (
            "demand_limits",
            LIMITS.replace("3200", "2999"),
            TABLES,
            "the forecast breaks the limit 'total'",
        ),
        ("demand_limits", LIMITS.replace(",a,", ",c,"), TABLES, "'c'"),
        ("demand_limits", LIMITS, {"topology": "polska"}, "each seed draws its own"),
        ("plan", PLAN.replace("Y,8", "Y,8.1"), TABLES, "8.1 vCPUs at 'y', above its capacity of 8"),
        ("plan", PLAN, TABLES | {"resources": RESOURCES}, "above its capacity of 4"),
        ("plan", PLAN.replace("Y", "yy"), TABLES, "'yy' is not one of the sites"),
        ("plan", PLAN, TABLES | {"cloud": False}, "cloud is false"),
        ("plan", PLAN, {"topology": "polska"}, "each seed draws its own"),
    ],
)
def test_a_term_that_cannot_hold_is_refused(tmp_path, name, value, others, message):
    assert assert_refused(tmp_path, message, **others, **{name: value}).parameter == name


def test_what_a_seed_draws_is_checked_for_every_seed_before_a_sweep(tmp_path):
    drawn = [generate(seed) for seed in range(20)]
    least, most = drawn[0].capacity[1], drawn[0].forecast[0]
    for name, text, breaks in (
        ("plan", f"name,vcpus\nen1,{least}", lambda each: each.capacity[1] < least),
        ("demand_limits", f"name,ap0,at_most\nx,1,{most}", lambda each: each.forecast[0] > most),
    ):
        (tmp_path / "table.csv").write_text(text)
        seed = next(seed for seed, each in enumerate(drawn) if breaks(each))
        spec = {"base": {name: tmp_path / "table.csv"}}
        read_spec(spec | {"seeds": seed})
        with pytest.raises(InputError, match=f"seed {seed} draws"):
            read_spec(spec | {"seeds": 20})


@pytest.mark.parametrize(
    ("settings", "understood", "warning"),
    [
        ({}, "Every plan places 'y'", None),
        ({"max_sites": 1}, "at most 1 site", "min_sites is 2, above max_sites"),
        ({"min_site_vcpus": 5}, "at least 5 vCPUs", "'=z', 'x' cannot be placed"),
        ({"max_request_delay_ms": 3}, "2 pairs and the cloud", "'b' can reach no node"),
        ({"edge_transfer_price": 1e-6}, "costs 0 to 1e-06", None),
        ({"on_demand_price": 0.01}, "at 0.01", "below the cloud's price"),
        ({"drop_price": 1e-6}, "at 1e-06 each", "dropping a request costs less"),
        ({"drop_price": 1}, "2 access points", None),
        ({"drop_price": 1, "drop_penalty": 9}, "in place of", "drop_penalty has no effect"),
        ({"resources": RESOURCES}, "0.06 to 0.12 at the edge", None),
        ({"demand_limits": LIMITS}, "cut by 'total'", None),
        ({"plan": PLAN}, "2 sites with 9 vCPUs", "pinned closed"),
    ],
)
def test_check_describes_each_term(tmp_path, settings, understood, warning):
    description = describe(*read(tmp_path, **TABLES, **settings))
    assert understood in "\n".join(description.understood)
    warnings = [line for line in description.warnings if "`resources` is not set" not in line]
    assert [warning in line for line in warnings] == [True] * bool(warning)
