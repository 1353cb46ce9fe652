"""Linear sums, built several times sooner than Pyomo's operators would build them."""

from collections.abc import Iterable
from typing import Any

from pyomo.core.expr.numeric_expr import LinearExpression, MonomialTermExpression


def weighted_sum(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    pairs = zip(weights, variables, strict=True)
    return LinearExpression([MonomialTermExpression(pair) for pair in pairs])


def plain_sum(variables: Iterable[Any]) -> Any:
    """Return Σ variable. It is an expression even when empty, so that the solver judges it."""
    return LinearExpression(list(variables))
