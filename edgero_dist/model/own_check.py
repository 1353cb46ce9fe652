"""Hold a plan against the user's `constraints`."""

import math
from dataclasses import replace

import numpy as np
from pyomo.core import Constraint

from edgero_dist.errors import InputError
from edgero_dist.model.first_stage import FirstStage
from edgero_dist.model.own_rows import restate_extreme_rows
from edgero_dist.problem.arrays import ROUNDING
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan
from edgero_dist.solvers.deadline import Deadline, OutOfTimeError
from edgero_dist.solvers.highs import Solver, SolverError
from edgero_dist.solvers.standard_form import bounds_of

_LEAST_S = 2.0
"""Without the check, a solve that has used up its time or was interrupted would lose its plan."""


def meets_constraints(instance: Instance, plan: Plan, seconds: float = math.inf) -> bool:
    """Whether the user's `constraints` allow a plan, for some values of their own variables.

    Finding such values can be hard, so this may raise OutOfTimeError.
    """
    if instance.constraints is None:
        return True
    unpinned = replace(instance, pinned_open=None, pinned_closed=None)
    stage = FirstStage(unpinned, instance.forecast, None)
    for constraint in stage.model.component_objects(Constraint, descend_into=False):
        constraint.deactivate()  # ours: the user's are in the block `own`
    bought = np.append(plan.vcpus, [plan.cloud_vcpus] * instance.has_cloud)
    wanted = np.concatenate([plan.placed, bought])
    slack = ROUNDING * np.concatenate([np.zeros(len(plan.placed)), np.maximum(bought, 1.0)])
    for column, low, high in zip(stage.columns, wanted - slack, wanted + slack, strict=True):
        lower, upper = bounds_of(column)
        column.bounds = max(lower, float(low)), min(upper, float(high))
    restate_extreme_rows(stage.model)
    try:
        status = Solver(stage.model, Deadline(seconds, _LEAST_S), {}).solve().status
    except SolverError as error:
        raise InputError(
            f"constraints: The plan could not be checked against them ({error}). "
            "Restate them with numbers of more similar sizes.",
            "constraints",
        ) from None
    if status == "time_limit":
        raise OutOfTimeError
    return status == "optimal"
