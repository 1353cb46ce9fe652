"""Run the user's `constraints(model, instance)`, check what it added, and see what that implies."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, Constraint, Expression, Param, RangeSet, Set, SetOf, Var

from edgero_dist.errors import InputError
from edgero_dist.model.lost_constraints import ConstraintAudit
from edgero_dist.problem.arrays import ROUNDING, Flags
from edgero_dist.problem.instance import Instance
from edgero_dist.solvers.standard_form import bounds_of, standard_form

LARGEST_AMOUNT = 1e9
"""Beyond this, a solver's tolerance is below the rounding of a number."""
_SHARED = ("placed", "vcpus", "cloud_vcpus")
_LINEAR_PARTS = (Block, Constraint, Expression, Param, RangeSet, Set, SetOf, Var)


class Restraints(NamedTuple):
    """For each node, whether the user's constraints might forbid a change of its vCPUs."""

    from_falling: Flags
    from_rising: Flags


def add_own_constraints(model: Any, instance: Instance, bought: Sequence[Any]) -> Restraints:
    """Call the user's function on `model.own`, a block that shows the plan's variables.

    In a block of their own, the user's names cannot replace ours, nor ours theirs.
    """
    assert instance.constraints is not None
    block = model.own = Block(concrete=True)
    for name in _SHARED:
        object.__setattr__(block, name, model.component(name))  # Pyomo would claim the component
    shared, before = list(model.component_data_objects(Var)), _outline(model)
    audit = ConstraintAudit(model)
    with audit.recording():
        returned = instance.constraints(block, instance)
    for fault in _faults_of_parts(model, block, before):
        raise _refusal(fault)
    for variable in model.component_data_objects(Var):
        _check_variable(variable)
    for variable in shared:
        variable.setub(variable.ub)  # inf becomes None
        if variable.is_integer() and variable.lb is None:  # Integers: the sign goes without saying
            variable.setlb(0)
    form, nodes = standard_form(model, bought), len(bought)
    for loss in audit.losses(block, returned, shared):
        raise _refusal(loss)
    if (
        (form.lower[:nodes] < 0).any()
        or not all(placed.is_binary() for placed in model.placed.values())
        or (instance.whole_vcpus and not form.whole[:nodes].all())
    ):
        raise _refusal("widened the domain of placed or vcpus. Leave their domains as they are.")
    # A row with a floor resists the fall of a column with a positive factor, and so on.
    floor, ceiling = np.isfinite([form.row_lower, form.row_upper])[:, form.rows]
    from_falling, from_rising = form.lower > 0, form.upper < np.inf
    from_falling[form.indices[np.where(form.factors > 0, floor, ceiling)]] = True
    from_rising[form.indices[np.where(form.factors > 0, ceiling, floor)]] = True
    return Restraints(from_falling[:nodes], from_rising[:nodes])


def _outline(model: Any) -> dict[str, Any]:
    """Return all that the function must leave alone, each under the words for changing it."""
    parts = {
        f"changed '{name}' outside the model that it was given": id(part)
        for name, part in model.component_map().items()
    }
    for name in _SHARED:
        if (shared := model.component(name)) is not None:
            parts |= {f"added or deleted {name}[{key}]": id(v) for key, v in shared.items()}
            parts |= {
                f"set model.{name}.{key}, which means nothing to Pyomo": 0 for key in vars(shared)
            }
    return parts


def _faults_of_parts(model: Any, block: Any, before: dict[str, Any]) -> Iterator[str]:
    for name in _SHARED:
        if getattr(block, name, None) is not model.component(name):
            yield (
                f"replaced model.{name}. To hold a variable at a value, call its fix(); give a "
                "component of your own another name."
            )
    for deed, _ in sorted(before.items() ^ _outline(model).items()):
        yield f"{deed}. Add to the model, or call fix, setlb or setub on single variables."
    if not (model.active and block.active):
        yield "deactivated the whole model. Deactivate single constraints, or unset constraints."
    for part in model.component_objects(active=True):
        if part.ctype not in _LINEAR_PARTS:
            yield (
                f"added the {part.ctype.__name__} '{part.local_name}'. Add only variables and "
                "linear constraints."
            )


def _check_variable(variable: Any) -> None:
    name, value = variable.getname(), variable.value
    if not (variable.is_continuous() or variable.is_integer()):
        raise _refusal(f"gave '{name}' a domain with gaps. Use real, integer or binary variables.")
    if variable.fixed:
        if value is None or not math.isfinite(value):
            raise _refusal(f"fixed '{name}' at {value}. Give it a number.")
        if variable.is_integer():
            if abs(value - round(value)) > ROUNDING:
                raise _refusal(f"fixed '{name}' at {value}. Give it a whole number, as it is one.")
            variable.fix(round(value), skip_validation=True)
    try:
        lower, upper = bounds_of(variable)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise _refusal(
            f"gave '{name}' a bound that is no number ({error}). Use None for no bound."
        ) from None
    if (forced := max(lower, -upper)) > LARGEST_AMOUNT:
        raise _refusal(
            f"holds '{name}' at a size of {forced:g} or more. Keep it within {LARGEST_AMOUNT:g}."
        )


def _refusal(deed: str) -> InputError:
    return InputError(f"The constraints function {deed}", "constraints")
