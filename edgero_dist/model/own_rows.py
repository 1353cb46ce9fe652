"""Restate a user's rows whose numbers are too large, too small or too far apart for a solver.

A solver lets a row be broken by 1e-9, and takes 1e-9 for a whole number. So it would ignore a row
of tiny factors, and y ≤ 1e9·z would give a vCPU for nothing.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from pyomo.common.modeling import unique_component_name
from pyomo.core import Constraint, ConstraintList
from pyomo.repn.standard_repn import generate_standard_repn

from edgero_dist.errors import InputError
from edgero_dist.model.own_constraints import LARGEST_AMOUNT
from edgero_dist.solvers.standard_form import bounds_of
from edgero_dist.solvers.sums import weighted_sum

_LEAST_PLAIN, _GREATEST_PLAIN = 1e-2, 1e4
"""A row with all its factors in this range stays as it is written."""
_SPREAD = 10**6
"""How many times a row's least factor its greatest may be."""
_SPREAD_OF_UNITS = 10**10
"""The same where the row only converts units, such as vCPUs into a variable that counts bytes."""
_ENDLESS = Fraction(10**30)
"""Solvers take a bound of this size for none."""


class _Summand(NamedTuple):
    """Exact, since 1e16 − 5 must not round."""

    variable: Any
    factor: Fraction
    least_at: Fraction | None
    """The bound of the variable at which the term is least; None if there is none."""
    greatest_at: Fraction | None

    @property
    def span(self) -> Fraction | float:
        if self.least_at is None or self.greatest_at is None:
            return math.inf
        return self.factor * (self.greatest_at - self.least_at)


def restate_extreme_rows(model: Any) -> None:
    """Replace such rows by others that allow the same plans within the variables' bounds."""
    if (block := model.component("own")) is None:
        return
    restated: list[Any] = []
    for constraint in block.component_data_objects(Constraint, active=True):
        linear, sides = _linear_sides(constraint)
        is_plain = all(_LEAST_PLAIN <= abs(a) <= _GREATEST_PLAIN for a in linear.linear_coefs)
        if is_plain and all(abs(end - linear.constant) <= LARGEST_AMOUNT for _, end in sides):
            continue
        constraint.deactivate()
        for sign, end in sides:
            rounding = math.ulp(abs(end) + abs(linear.constant))
            restated += _restated(constraint, *_at_most(linear, sign, end), rounding)
    if restated:
        block.add_component(unique_component_name(block, "restated"), rows := ConstraintList())
        for row in restated:
            rows.add(row)


def implied_upper_bounds(model: Any, variables: list[Any]) -> list[float]:
    """Return the most that each variable can be, by its bound or by any one of the user's rows."""
    most = {id(variable): bounds_of(variable)[1] for variable in variables}
    block = model.component("own")
    for constraint in [] if block is None else block.component_data_objects(Constraint, True):
        linear, sides = _linear_sides(constraint)
        for terms, limit in (_at_most(linear, *side) for side in sides):
            if (least := _total(terms, greatest=False)) is None:
                continue
            for variable, factor, least_at, _ in terms:
                if factor > 0 and least_at is not None and id(variable) in most:
                    implied = least_at + max(limit - least, Fraction(0)) / factor
                    most[id(variable)] = min(most[id(variable)], float(min(implied, _ENDLESS)))
    return list(most.values())


def _linear_sides(constraint: Any) -> tuple[Any, list[tuple[int, float]]]:
    low, body, high = constraint.to_bounded_expression(True)
    sides = [(sign, end) for sign, end in ((-1, low), (1, high)) if end is not None]
    return generate_standard_repn(body, quadratic=False), sides


def _at_most(linear: Any, sign: int, end: float) -> tuple[list[_Summand], Fraction]:
    """Write one side of a row as Σ terms ≤ limit."""
    pairs = zip(linear.linear_vars, linear.linear_coefs, strict=True)
    terms = [_term(variable, sign * factor) for variable, factor in pairs if factor]
    return terms, sign * (_exact(end) - _exact(linear.constant))


def _exact(number: float) -> Fraction:
    """Read it as it was written, so that 0.1 + 0.2 is 0.3."""
    return Fraction(str(float(number)))


def _term(variable: Any, factor: float) -> _Summand:
    lower, upper = (_exact(end) if math.isfinite(end) else None for end in bounds_of(variable))
    return _Summand(variable, _exact(factor), *((lower, upper) if factor > 0 else (upper, lower)))


def _restated(owner: Any, terms: list[_Summand], limit: Fraction, rounding: float) -> Iterator[Any]:
    """Yield Σ terms ≤ limit with factors near 1, unless the bounds imply it."""
    smallest = min((abs(term.factor) for term in terms), default=Fraction(1))
    # As in y ≥ 5 − 1e18·(1 − z), which has lost its 5.
    if rounding * _SPREAD > max(smallest, Fraction(1)):
        _check_spread(owner, terms)
    terms, limit = _without(terms, limit, lambda term: term.span == 0)
    least, greatest, dust = _total(terms, False), _total(terms, True), smallest / 10**9
    if greatest is not None and greatest <= limit + dust:
        return
    if least is not None and least > limit + dust:
        yield (None, weighted_sum([], []), -1.0)
        return
    if least is not None:  # A step that alone breaks the row need only be large enough to do so.
        terms, limit = _capped(terms, limit, max(2 * (limit - least), smallest), greatest=False)
    if (greatest := _total(terms, True)) is not None:  # Likewise one that alone meets it.
        terms, limit = _capped(terms, limit, greatest - limit, greatest=True)
    if least is not None and all(term.variable.is_continuous() for term in terms):
        negligible = (limit - least) / 10**12
        terms, limit = _without(terms, limit, lambda term: term.span < negligible)

    _check_spread(owner, terms)
    sizes = [abs(term.factor) for term in terms]
    unit = max(min(sizes), max(sizes) / int(_GREATEST_PLAIN))
    if limit / unit < -LARGEST_AMOUNT:
        raise InputError(
            f"'{owner.getname()}' asks for an amount beyond {LARGEST_AMOUNT:g}. State it in "
            "larger units.",
            "constraints",
        )
    factors = [float(term.factor / unit) for term in terms]
    body = weighted_sum(factors, [term.variable for term in terms])
    yield (None, body, float(min(limit / unit, _ENDLESS)))


def _check_spread(owner: Any, terms: list[_Summand]) -> None:
    if not terms:
        return
    small = min(terms, key=lambda term: abs(term.factor))
    is_users = small.variable.parent_block() is not owner.model()
    for term in terms:
        converts = is_users and small.variable.is_continuous() and term.variable.is_continuous()
        if abs(term.factor / small.factor) > (spread := _SPREAD_OF_UNITS if converts else _SPREAD):
            raise InputError(
                f"'{owner.getname()}' has a factor on '{term.variable.getname()}' over {spread:g} "
                f"times that on '{small.variable.getname()}', which no solver holds exactly. Bring "
                "them closer, or give its variables tight bounds with setlb and setub.",
                "constraints",
            )


def _without(
    terms: list[_Summand], limit: Fraction, is_idle: Callable[[_Summand], bool]
) -> tuple[list[_Summand], Fraction]:
    """Hold idle terms at their least."""
    held = _total(list(filter(is_idle, terms)), greatest=False) or 0
    return [term for term in terms if not is_idle(term)], limit - held


def _total(terms: list[_Summand], greatest: bool) -> Fraction | None:
    total = Fraction(0)
    for term in terms:
        if (end := term.greatest_at if greatest else term.least_at) is None:
            return None
        total += term.factor * end
    return total


def _capped(
    terms: list[_Summand], limit: Fraction, cap: Fraction, greatest: bool
) -> tuple[list[_Summand], Fraction]:
    """Cut the factors of whole numbers to `cap`. At one of their bounds the row is unchanged."""
    capped = []
    for term in terms:
        end = term.greatest_at if greatest else term.least_at
        if end is not None and abs(term.factor) > cap > 0 and not term.variable.is_continuous():
            factor = cap if term.factor > 0 else -cap
            limit -= (term.factor - factor) * end
            term = term._replace(factor=factor)
        capped.append(term)
    return capped, limit
