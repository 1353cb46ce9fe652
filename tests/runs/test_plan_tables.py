import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import edgero_dist
from edgero_dist import InputError

SETTINGS = {"access_points": 6, "edge_nodes": 4, "site_failures": 1, "uncertainty_budget": 2}


@pytest.fixture(scope="module")
def answer():
    return edgero_dist.solve(**SETTINGS)


def test_the_routing_at_the_worst_case_costs_what_the_certificate_says(answer):
    routing = answer.routing_table(answer.worst_demand, answer.worst_failures)

    delay_cost = answer.instance.delay_cost * (routing["requests"] @ routing["delay_ms"])
    assert answer.payment + delay_cost == pytest.approx(answer.worst_case_cost, rel=1e-4)
    assert answer.worst_failures and not routing["node"].isin(answer.worst_failures).any()


def test_the_routing_at_the_forecast_is_that_of_a_plain_lp(answer):
    instance, routing = answer.instance, answer.routing_table()
    room, (points, nodes) = answer.to_plan().node_requests(instance), instance.node_delays.shape
    to_node, from_point = np.tile(np.eye(nodes), points), np.repeat(np.eye(points), nodes, axis=1)

    best = linprog(instance.node_delays.ravel(), to_node, room, from_point, instance.forecast)

    assert list(routing) == ["access_point", "node", "requests", "delay_ms"]
    assert routing["requests"] @ routing["delay_ms"] == pytest.approx(best.fun)
    sent = routing.groupby("access_point", sort=False)["requests"].sum()
    assert sent.to_dict() == pytest.approx(
        dict(zip(instance.access_point_names, instance.forecast, strict=True))
    )


def test_overflow_is_listed_as_dropped_or_as_bought_on_demand(answer):
    flood = 10 * answer.instance.forecast
    overflow = flood.sum() - answer.to_plan().node_requests(answer.instance).sum()
    same = SETTINGS | {"plan": answer.plan_table(), "max_delay_ms": None, "site_failures": 0}

    dropped = edgero_dist.solve(**same).routing_table(flood).query("node == 'dropped'")
    bought = edgero_dist.solve(**same, on_demand_price=0.1).routing_table(flood)

    assert dropped["requests"].sum() == pytest.approx(overflow)
    assert dropped["delay_ms"].isna().all()
    assert bought.query("node == 'on demand'")["requests"].sum() == pytest.approx(overflow)


def test_demand_by_name_may_come_in_any_order(answer):
    by_name = pd.Series(answer.worst_demand, answer.access_point_names)[::-1]

    for demand in (by_name, by_name.to_dict()):
        assert answer.routing_table(demand).equals(answer.routing_table(answer.worst_demand))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([[1, 2]], "a number for each of the 6 access points"),
        (["much"], "a number for each"),
        ([pd.DataFrame({"forecast": range(6)})], "a number for each"),
        ([[1, 2, 3, 4, 5, -6]], "at 'ap5' is -6"),
        ([{"ap0": 1}], "lacks 'ap1'"),
        ([{"apO": 1}], "'apO', which is no access point"),
        ([None, "en9"], "'en9', which is no site"),
    ],
)
def test_a_bad_demand_or_failure_is_refused(answer, arguments, message):
    with pytest.raises(InputError, match=message):
        answer.routing_table(*arguments)
