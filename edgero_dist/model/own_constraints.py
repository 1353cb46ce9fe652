"""Run the user's `constraints(model, instance)`, check what it added, and see what that implies."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, Constraint, Expression, Param, RangeSet, Set, SetOf, Var
from pyomo.core.base.component import Component
from pyomo.core.expr.relational_expr import RelationalExpression

from edgero_dist.errors import InputError
from edgero_dist.model.standard_form import standard_form
from edgero_dist.problem.arrays import Flags
from edgero_dist.problem.instance import Instance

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
    returned = instance.constraints(block, instance)
    _check_parts(model, block, returned)
    form, nodes = standard_form(model, bought), len(bought)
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


def _check_parts(model: Any, block: Any, returned: object) -> None:
    """Refuse whatever the solver would otherwise pass over in silence."""
    for item in returned if isinstance(returned, list | tuple) else [returned]:
        if isinstance(item, RelationalExpression) or (
            isinstance(item, Component) and item.model() is not model
        ):
            raise _refusal(
                "returned a constraint without adding it. Add it to the model, as in "
                "model.my_rule = Constraint(expr=...)."
            )
    for name in _SHARED:
        if getattr(block, name, None) is not model.component(name):
            raise _refusal(f"replaced model.{name}. Give your own component another name.")
    for part in model.component_objects(active=True):
        if part.ctype not in _LINEAR_PARTS:
            raise _refusal(
                f"added the {part.ctype.__name__} '{part.local_name}'. Add only variables and "
                "linear constraints."
            )
    for variable in model.component_data_objects(Var):
        if variable.fixed and (variable.value is None or not np.isfinite(variable.value)):
            raise _refusal(f"fixed '{variable.getname()}' at {variable.value}. Give it a number.")
        if not (variable.is_continuous() or variable.is_integer()):
            raise _refusal(
                f"gave '{variable.getname()}' a domain with gaps. Use real, integer or binary "
                "variables."
            )


def _refusal(deed: str) -> InputError:
    return InputError(f"The constraints function {deed}", "constraints")
