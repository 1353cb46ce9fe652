"""Tell requests that are dropped by choice from those that a plan cannot serve."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from edgero_dist.analysis.formatting import listed
from edgero_dist.evaluation.outcome import evaluate_plan
from edgero_dist.runs.plan_tables import RoutedDemand
from edgero_dist.views.plan.account import Account, share

_PROHIBITIVE_PENALTY = 1e15
"""With this as drop_penalty, operation serves every request that it can."""
_NOTICEABLE_SHARE = 5e-5
_MOST_RETESTS = 10_000

Drops = Iterator[tuple[str, float]]
"""Where requests are dropped, and what share of them."""


def cheap_dropping(account: Account) -> str | None:
    """Say so if dropping is cheaper than serving, which a robust plan does nothing to prevent."""
    if planned := _noticeable(_planned_drops(account)):
        reason = f"The plan pays drop_price for some requests rather than serve them: {planned}."
    elif avoidable := _noticeable(_avoidable_drops(account)):
        price = "drop_price"
        if account.instance.drop_prices is None:
            price = f"drop_penalty (${account.answer.drop_penalty:,g} for all requests)"
        reason = (
            f"Requests that the plan could serve are dropped, {avoidable}, because serving them "
            f"costs more than {price}."
        )
    else:
        return None
    return f"Dropping is cheaper than serving here. {reason} Raise it if they must be served."


def _noticeable(drops: Iterable[tuple[str, float]]) -> str:
    cases = [f"{share(part)} {where}" for where, part in drops if part > _NOTICEABLE_SHARE]
    return listed(cases) if cases else ""


def _planned_drops(account: Account) -> Drops:
    """A method that may drop requests also saves on the vCPUs that would have served them."""
    traits = account.traits
    if account.instance.drop_prices is not None and traits.optimises:
        for where, routing in list(account.routings.items())[: 2 if traits.adapts else 1]:
            yield where, routing.dropped_share


def _avoidable_drops(account: Account) -> Drops:
    """Operate the plan again with dropping as a last resort, and see how much less is dropped."""
    answer, instance, plan = account.answer, account.instance, account.plan
    unpriced = replace(instance, drop_prices=None)
    count = min(answer.parameters.test_scenarios, _MOST_RETESTS)
    usual = answer.parameters.model_copy(update={"test_scenarios": count})
    insisting = usual.model_copy(update={"drop_penalty": _PROHIBITIVE_PENALTY})
    if answer.mean_drop > _NOTICEABLE_SHARE:
        dropped = evaluate_plan(instance, plan, usual, answer.seed).mean_drop
        forced = evaluate_plan(unpriced, plan, insisting, answer.seed).mean_drop
        yield "in the tests", dropped - forced
    for where, routing in account.routings.items():
        down = np.compress(routing.down, instance.site_names)
        forced = RoutedDemand(unpriced, plan, insisting, routing.demand, down).dropped_share
        yield where, routing.dropped_share - forced
