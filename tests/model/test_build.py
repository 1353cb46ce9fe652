from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core import Constraint, Objective, Reals, SOSConstraint, Var, value

from edgero_dist.errors import InputError
from edgero_dist.model.build import build_model
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import add_scenario
from edgero_dist.solvers.deadline import Deadline
from edgero_dist.solvers.highs import Solver
from tests import oracles
from tests.instances import generated, random_terms


def test_the_scaled_model_equals_a_plain_milp_under_all_terms():
    feasible = 0
    for seed in range(50):
        instance = random_terms(seed)
        stage = FirstStage(instance, instance.forecast, 1.0)
        routing = add_scenario(stage, "forecast", instance.forecast, tighten=True)
        stage.model.cost = Objective(expr=stage.payment + routing.total_cost)
        solver = Solver(stage.model, Deadline(60), {}, stage.columns)
        cost = solver.solve().objective
        optimum = oracles.near(oracles.deterministic_optimum(instance))
        assert (cost and cost * stage.money_unit) == optimum, seed
        if cost is not None:
            feasible += 1
            plan = stage.plan(solver.values())
            assert oracles.allows(instance, plan), seed
            assert oracles.scenario_cost(instance, plan, instance.forecast) == optimum, seed
            assert plan.payment(instance).total == pytest.approx(oracles.payment(instance, plan))
    assert 20 < feasible < 50


def test_the_users_model_equals_a_plain_milp_under_all_terms():
    for seed in range(15):
        instance = random_terms(seed)
        demands = instance.forecast * np.random.default_rng(seed).uniform(0.5, 1.5, (2, 3))
        cost = Solver(build_model(instance, demands), Deadline(60), {}).solve().objective
        assert cost == oracles.near(oracles.extensive_optimum(instance, demands)), seed


def test_the_model_is_in_the_users_units_and_open_to_changes():
    instance = generated(access_points=4, edge_nodes=3)
    site, point = instance.site_names[instance.capacity.argmax()], instance.access_point_names[0]
    model = build_model(instance).clone()
    model.vcpus[site].fix(instance.capacity.max())  # far more than demand needs
    Highs().solve(model)
    assert model.placed[site].value == 1
    flows = [model.routing[0].flow[point, route].value for route in instance.route_names]
    assert sum(flows) == pytest.approx(instance.forecast[0])
    assert value(model.payment) > instance.price.min() * instance.capacity.max()
    assert value(model.cost) == pytest.approx(value(model.payment + model.routing[0].total_cost))


def test_a_frame_of_demands_is_matched_by_name():
    instance = generated(access_points=3)
    names = instance.access_point_names
    model = build_model(instance, pd.DataFrame([[3, 2, 1]], columns=names[::-1]))
    assert [model.routing[0].serve_demand[name].ub for name in names] == [1, 2, 3]


@pytest.mark.parametrize(
    ("demands", "message"),
    [
        ([1, 2], r"shape \(1, 2\)"),
        ([[1, 2, np.nan]], "row 0, access point .* is nan"),
        ([1, -2, 3], "is -2"),
        ("many", "not a table of numbers"),
        ({"nobody": 1}, "nothing for the access point"),
    ],
)
def test_bad_demands_are_refused(demands, message):
    with pytest.raises(InputError, match=message):
        build_model(generated(access_points=3), demands)


def first(variables):
    return next(iter(variables.values()))


STRANGER = Var()
STRANGER.construct()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda m: first(m.placed) == 1, "returned a constraint without adding it"),
        (lambda m: Constraint(expr=first(m.placed) == 1), "returned a constraint without"),
        (lambda m: m.add_component("goal", Objective(expr=m.cloud_vcpus)), "Objective 'goal'"),
        (lambda m: m.add_component("s", SOSConstraint(var=m.vcpus, sos=1)), "SOSConstraint 's'"),
        (lambda m: m.add_component("c", Constraint(expr=m.cloud_vcpus**2 <= 1)), "'c' is not lin"),
        (lambda m: m.add_component("c", Constraint(expr=STRANGER <= 1)), "not part of this model"),
        (lambda m: setattr(m, "placed", Var()), "replaced model.placed"),
        (lambda m: first(m.placed).fix(), "fixed 'placed.*' at None"),
        (lambda m: setattr(first(m.vcpus), "domain", Reals), "widened the domain"),
    ],
)
def test_constraints_that_would_be_lost_are_refused(rule, message):
    instance = replace(generated(), constraints=lambda model, _: rule(model))
    with pytest.raises(InputError, match=message) as refusal:
        FirstStage(instance, instance.forecast, 1.0)
    assert refusal.value.parameter == "constraints"
