"""The planner's terms of an instance in words, and those that look mistaken."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from edgero_dist.model.terms import broken_terms, terms_of
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.wording import counted


def describe_terms(
    instance: Instance, parameters: Parameters, adding_guarantee: Iterable[str] = ()
) -> Iterator[str]:
    """Yield a sentence for each term in use. A warning is a `Doubt`."""
    for term in terms_of(instance):
        yield from term.words(instance, parameters)
    if (owned := instance.owned_vcpus) is not None:
        owners = _named(instance.site_names, owned > 0)
        yield f"{owned.sum():,.6g} vCPUs at {owners} are owned, and cost nothing."
    yield from _request_terms(instance, parameters)
    yield from _edge_on_demand(instance)
    yield from _training_terms(instance, parameters)
    for method in adding_guarantee:
        yield from ways_around_guarantee(instance, method)
    if parameters.resources is not None:
        cloud = f", and {instance.cloud_price:.4g} at the cloud" if instance.has_cloud else ""
        yield (
            f"With its resources, a vCPU costs {_span(instance.price)} at the edge{cloud}; a site "
            f"has room for {_span(instance.capacity)}."
        )
    yield from _limit_terms(instance)
    if plan := instance.given_plan:
        yield (
            f"The given plan places {counted(int(plan.placed.sum()), 'site')} with "
            f"{plan.vcpus.sum():,.6g} vCPUs, buys {plan.cloud_vcpus:,.6g} at the cloud, and costs "
            f"{plan.payment(instance).total:,.4g}."
        )
        for broken in broken_terms(instance, plan):
            yield Doubt(f"{broken} 'given' is tested as it stands; other methods keep to this.")


def _request_terms(instance: Instance, parameters: Parameters) -> Iterator[str]:
    names, drop = instance.access_point_names, instance.drop_prices
    if (limit := parameters.max_request_delay_ms) is not None:
        slow = np.isfinite(instance.delays) & (instance.delays > limit)
        no_cloud = instance.has_cloud and np.isinf(instance.node_delays[:, -1]).all()
        yield (
            f"No request may take over {limit:g} ms, which rules out "
            f"{counted(int(slow.sum()), 'pair')}{' and the cloud' if no_cloud else ''}."
        )
        if (stranded := np.isinf(instance.node_delays.min(axis=1))).any():
            yield Doubt(
                f"{_named(names, stranded)} can reach no node within max_request_delay_ms "
                f"({limit:g}). Raise it, or add a site."
            )
    if instance.transfer_costs is not None:
        yield f"Sending a request costs {_span(instance.transfer_costs)}."
    if instance.on_demand_price is not None:
        yield f"Cloud vCPUs can be bought once demand is known, at {instance.on_demand_price:g}."
        if instance.on_demand_price < instance.cloud_price:
            yield Doubt(
                f"on_demand_price is below the cloud's price ({instance.cloud_price:g}), so no "
                "plan buys there in advance. Check that both are for the same time."
            )
    if drop is not None:
        droppable = np.isfinite(drop)
        yield (
            f"Plans may drop requests of {counted(int(droppable.sum()), 'access point')}, at "
            f"{_span(drop[droppable])} each, in place of drop_penalty."
        )
        if droppable.all() and "drop_penalty" in parameters.model_fields_set:
            yield Doubt("drop_penalty has no effect where every request has a drop_price.")
        prices = instance.node_prices * instance.vcpu_per_request
        serving = (instance.route_costs[:, : len(prices)] + prices).min(axis=1)
        if (cheaper := droppable & (drop < serving) & np.isfinite(serving)).any():
            yield Doubt(
                f"At {_named(names, cheaper)}, dropping a request costs less than buying vCPUs "
                f"to serve it ({_span(serving[cheaper])}). Check drop_price, which is per request."
            )


def ways_around_guarantee(instance: Instance, method: str) -> Iterator[str]:
    """Say where a guarantee that is not paid for holds by a way that no price discourages."""
    for name, price, way in (
        ("drop_price", instance.drop_prices, "dropping requests"),
        ("on_demand_price", instance.on_demand_price, "buying at the cloud on demand"),
    ):
        if price is not None:
            yield (
                f"{method} can meet its guarantee by {way}, however dear {name} is: the set's "
                f"demands must be served, but are not paid for. To rule that out, give no {name}."
            )


def _edge_on_demand(instance: Instance) -> Iterator[str]:
    if (prices := instance.site_on_demand_prices) is None:
        return
    if not (sells := prices < np.inf).any():
        yield Doubt("edge_on_demand has no effect, as on_demand_price in sites is empty.")
        return
    others = "" if sells.all() else f" None is on offer at {_named(instance.site_names, ~sells)}."
    yield (
        f"A placed site sells its unreserved vCPUs once demand is known, at {_span(prices[sells])}."
        f"{others} A guarantee assumes that those vCPUs can be had."
    )
    if (cheaper := prices < instance.price).any():
        yield Doubt(
            f"At {_named(instance.site_names, cheaper)}, a vCPU costs less on demand than "
            "reserved. Check that on_demand_price in sites is the whole price, for the same time."
        )


def _training_terms(instance: Instance, parameters: Parameters) -> Iterator[str]:
    if instance.scenarios is not None:
        chances = instance.scenario_probabilities
        odds = "all equally likely" if chances is None else f"of probability {_span(chances)}"
        yield (
            f"Training takes {counted(len(instance.scenarios), 'scenario')}, {odds}. Each must be "
            "served; they set neither the forecast nor the set."
        )
    if weight := parameters.risk_weight:
        yield (
            f"Training counts routing as {1 - weight:g} × its mean cost + {weight:g} × the mean of "
            f"its costliest {100 * (1 - parameters.risk_level):.6g}%."
        )


def _limit_terms(instance: Instance) -> Iterator[str]:
    if (limits := instance.uncertainty.limits) is None:
        return
    uncut = replace(instance.uncertainty, limits=None)
    cutting = np.array([row @ uncut.farthest(row) for row in limits.factors]) > limits.at_most
    if cutting.any():
        yield f"The set is cut by {_named(limits.names, cutting)} of demand_limits."
    if not cutting.all():
        yield f"No demand of the set passes {_named(limits.names, ~cutting)} of demand_limits."


def _named(names: tuple[str, ...], chosen: Flags) -> str:
    return listing(names[at] for at in np.flatnonzero(chosen))


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:,.4g}" for value in (values.min(), values.max())))
