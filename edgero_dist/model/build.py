"""The model for users: the same rules as the methods', in their units and under their names."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyomo.core import (
    Block,
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeReals,
    Objective,
    Var,
)

from edgero_dist.errors import InputError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.second_stage import state_scenario
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.labels import Places, table_in_order


def build_model(instance: Instance, demands: ArrayLike | None = None) -> ConcreteModel:
    """Return a Pyomo model of the plan, with a routing for each of `demands`.

    `demands` has a row of requests for each scenario, in the order of
    `instance.access_point_names`. A DataFrame's columns, and a row that is a Series or a dict, are
    matched by name. The default is the forecast alone, which gives the model of `deterministic`.
    No site fails in these scenarios.

    Amounts are in $, vCPUs, requests and ms. The model has:

    - the variables `placed[site]`, `vcpus[site]` and, with a cloud, `cloud_vcpus`;
    - a block `routing[k]` for each demand, with `flow[access point, route]` on the usable routes
      of `instance.route_names`, and the expressions `total_cost` and `total_delay`; under
      `edge_on_demand` also `on_demand[site]`, the requests beyond those that `vcpus` can serve;
    - the objective `cost`, which is `payment` plus `worst_cost`, the greatest `total_cost`;
    - a block `own` with whatever the instance's `constraints` added.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"Got a {type(instance).__name__}; pass the Instance that make_instance() returns."
        )
    rows = _demand_rows(instance, instance.forecast if demands is None else demands)
    stage = FirstStage(instance, rows[rows.sum(axis=1).argmax()], None)
    model, scenarios = stage.model, range(len(rows))
    names = (instance.access_point_names, instance.route_names)
    model.name = "edgero"
    model.routing = Block(scenarios)
    for k, demand in enumerate(rows):
        state_scenario(stage, model.routing[k], demand, names=names)

    def cover_scenario(_: Any, k: int) -> Any:
        """(31): η ≥ the cost of each scenario's routing."""
        return model.worst_cost >= model.routing[k].total_cost

    model.payment = Expression(expr=stage.payment)
    model.worst_cost = Var(domain=NonNegativeReals)
    model.cover_scenario = Constraint(scenarios, rule=cover_scenario)
    model.cost = Objective(expr=model.payment + model.worst_cost)
    return model


def _demand_rows(instance: Instance, demands: Any) -> Floats:
    names = instance.access_point_names
    demands = table_in_order("demands", demands, None, Places("access point", names))
    try:
        rows = np.array(demands, float, ndmin=2)
    except (TypeError, ValueError):
        raise InputError("demands is not a table of numbers. Give rows of requests.") from None
    if rows.ndim != 2 or rows.shape[1] != len(names) or not len(rows):
        raise InputError(
            f"demands has the shape {rows.shape}. Give one row or more, each with a number for "
            f"each of the {len(names)} access points."
        )
    for k, i in np.argwhere(~(np.isfinite(rows) & (rows >= 0)))[:1]:
        raise InputError(
            f"demands, row {k}, access point '{names[i]}' is {rows[k, i]:g}; it must be a finite "
            "number, at least 0."
        )
    return rows
