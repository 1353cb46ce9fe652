"""Read a Pyomo model into arrays, and refuse whatever is not linear."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Block, Constraint, Objective, Var, maximize
from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression
from pyomo.repn.standard_repn import generate_standard_repn

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.solvers.deadline import Deadline

_DUST = 1e-9
"""A bound so near a whole number, as 0.3 / 0.1 is, counts as that number."""


class StandardForm(NamedTuple):
    """Optimise costs·x + offset, with lower ≤ x ≤ upper and row_lower ≤ A·x ≤ row_upper."""

    costs: Floats
    offset: float
    lower: Floats
    upper: Floats
    """The bounds of a fixed variable meet, and cross if it is fixed outside its range."""
    whole: Flags
    row_lower: Floats
    row_upper: Floats
    starts: Ints
    """A is stored by rows: row r is `starts[r]:starts[r + 1]` of `indices` and `factors`."""
    indices: Ints
    factors: Floats
    maximises: bool = False
    variables: Sequence[Any] = ()
    """The Pyomo variable of each column."""

    @property
    def rows(self) -> Ints:
        """The row of each entry of `factors`."""
        return np.repeat(np.arange(len(self.row_lower)), np.diff(self.starts))


def standard_form(
    block: Any, first: Iterable[Any] = (), deadline: Deadline | None = None
) -> StandardForm:
    """Read a block. The columns are `first`, then its other variables as they were declared.

    A block without an objective gets costs of zero.
    """
    parts: dict[type, list[Any]] = {Var: list(first), Constraint: [], Objective: []}
    _collect(block, parts)
    variables = list({id(variable): variable for variable in parts[Var]}.values())
    columns = {id(variable): column for column, variable in enumerate(variables)}
    lower, upper = np.array([bounds_of(v) for v in variables], float).reshape(-1, 2).T.copy()
    whole = np.array([not variable.is_continuous() for variable in variables], bool)

    starts, row_lower, row_upper = [0], [], []
    indices: list[int] = []
    factors: list[float] = []
    for constraint in parts[Constraint]:
        if deadline:
            deadline.check()
        try:
            low, body, high = constraint.to_bounded_expression(True)
            row_indices, row_factors, constant = _linear_terms(body, constraint, columns)
        except InputError:
            raise
        except (ArithmeticError, TypeError, ValueError) as error:
            raise InputError(
                f"'{constraint.getname()}' has a bound or a factor that is no number ({error}). "
                "Give it one, or leave that part out.",
                "constraints",
            ) from None
        indices += row_indices
        factors += row_factors
        starts.append(len(indices))
        row_lower.append(-math.inf if low is None else low - constant)
        row_upper.append(math.inf if high is None else high - constant)

    costs, offset, maximises = np.zeros(len(variables)), 0.0, False
    if parts[Objective]:
        (objective,) = parts[Objective]
        priced, prices, offset = _linear_terms(objective.expr, objective, columns)
        costs[priced], maximises = prices, objective.sense == maximize
    form = StandardForm(
        costs=costs,
        offset=float(offset),
        lower=lower,
        upper=upper,
        whole=whole,
        row_lower=np.array(row_lower, float),
        row_upper=np.array(row_upper, float),
        starts=np.array(starts, np.int64),
        indices=np.array(indices, np.int64),
        factors=np.array(factors, float),
        maximises=maximises,
        variables=variables,
    )
    scaling = block.model().component("scaling_factor")
    return _scaled(form, scaling) if scaling else form


def _scaled(form: StandardForm, scaling: Any) -> StandardForm:
    """Multiply variables by their factors in Pyomo's suffix, and bring their rows back to 1."""
    is_scaled = np.array([variable in scaling for variable in form.variables])
    units = 1 / np.array([scaling.get(variable, 1.0) for variable in form.variables])
    factors, rows = form.factors * units[form.indices], form.rows
    # A variable that is held at 0 must not set the size of its rows.
    factors[((form.lower == 0) & (form.upper == 0))[form.indices]] = 0.0
    sizes = np.zeros((2, len(form.row_lower)))
    np.maximum.at(sizes[0], rows, np.abs(factors))
    np.maximum.at(sizes[1], rows, np.abs(factors) * is_scaled[form.indices])
    # Only a scaled variable may shrink a row: a big-M on a binary one must keep its force.
    size = np.where(sizes[0] < 1, sizes[0], np.maximum(sizes[1], 1.0))
    size[size == 0] = 1.0
    return form._replace(
        costs=form.costs * units,
        lower=form.lower / units,
        upper=form.upper / units,
        row_lower=form.row_lower / size,
        row_upper=form.row_upper / size,
        factors=factors / size[rows],
    )


def bounds_of(variable: Any) -> tuple[float, float]:
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if variable.fixed:
        lower, upper = max(lower, variable.value), min(upper, variable.value)
    if (lower % 1 > 0 or upper % 1 > 0) and not variable.is_continuous():
        # A search that splits at whole numbers would never get past such a bound.
        return float(np.ceil(lower - _DUST)), float(np.floor(upper + _DUST))
    return lower, upper


def _collect(block: Any, parts: dict[type, list[Any]], active: bool = True) -> None:
    """Walk the components once; Pyomo's iterators would take a walk for each kind.

    As in Pyomo, a deactivated block loses its constraints and keeps its variables.
    """
    for component in block.component_map().values():
        if component.ctype is Var:
            parts[Var] += component.values()
        elif component.ctype in parts and active:
            parts[component.ctype] += [item for item in component.values() if item.active]
        elif component.ctype is Block:
            for inner in component.values():
                _collect(inner, parts, active and inner.active)


def _plain_terms(
    expression: Any, columns: dict[int, int]
) -> tuple[list[int], list[float], float] | None:
    """Read what `sums` builds, four times sooner than Pyomo does; None for anything else."""
    if type(expression) is not LinearExpression:
        return None
    terms = [
        term.args if type(term) is MonomialTermExpression else (1.0, term)
        for term in expression.args
    ]
    indices = [columns.get(id(variable), -1) for _, variable in terms]
    if -1 in indices or len(set(indices)) < len(indices):
        return None
    if not all(type(f) is float and 0 < abs(f) < math.inf and not v.fixed for f, v in terms):
        return None
    return indices, [factor for factor, _ in terms], 0.0


def _linear_terms(
    expression: Any, owner: Any, columns: dict[int, int]
) -> tuple[list[int], Sequence[float], float]:
    """Return the columns, factors and constant of an expression. Fixed variables are constant."""
    if plain := _plain_terms(expression, columns):
        return plain
    terms = generate_standard_repn(expression, quadratic=False)
    if terms.nonlinear_expr is not None:
        problem = (
            f"is not linear: it has the term {terms.nonlinear_expr}. State it with sums of "
            "variables times numbers, adding binary variables if need be."
        )
    elif not math.isfinite(sum(terms.linear_coefs, terms.constant)):
        problem = "holds a number that is infinite or NaN. Leave that term out."
    else:
        try:
            return [columns[id(v)] for v in terms.linear_vars], terms.linear_coefs, terms.constant
        except KeyError:
            stranger = next(v for v in terms.linear_vars if id(v) not in columns)
            problem = (
                f"uses the variable '{stranger.name}', which is not part of this model. Use the "
                "variables of the model that you are given, or add yours to it."
            )
    raise InputError(f"'{owner.getname()}' {problem}", "constraints")
