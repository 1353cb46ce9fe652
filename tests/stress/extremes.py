"""Instances with every term, in which some amounts have any magnitude that a parameter may."""

import math
from dataclasses import replace

import numpy as np

from edgero_dist.problem.uncertainty import DemandLimits
from tests.instances import Rules

_DECADES = 15
PRICES = (
    *("price", "placement_cost", "storage_cost", "cloud_price", "delay_cost"),
    *("transfer_costs", "on_demand_price", "drop_prices", "site_on_demand_prices"),
)
DELAYS = ("delays", "cloud_delays", "max_delay_ms", "max_request_delay_ms")
AMOUNTS = ("capacity", "owned_vcpus", "min_site_vcpus", "vcpu_per_request", "budget", "demand")
ALL = (*PRICES, *DELAYS, *AMOUNTS)


def magnitude(rng):
    return 10 ** rng.uniform(-_DECADES, _DECADES)


def with_extremes(instance, rng, names):
    """Redraw one to four kinds of amount: one entry, one column or all of an array."""
    present = [name for name in names if name == "demand" or getattr(instance, name) is not None]
    for name in rng.choice(present, rng.choice([1, 1, 2, 2, 3, 4]), replace=False):
        if name == "demand":
            factors = _redrawn(np.ones(len(instance.forecast)), rng)
            instance = _with_demand_times(instance, factors / np.where(factors == 1, 1, 1e4))
        else:
            instance = replace(instance, **{name: _redrawn(getattr(instance, name), rng)})
    return instance


def _redrawn(value, rng):
    if not np.ndim(value):
        return magnitude(rng)
    chosen = np.zeros(value.shape, bool)
    match rng.integers(4):
        case 0:
            chosen.flat[rng.integers(value.size)] = True
        case 1:
            chosen[..., rng.integers(value.shape[-1])] = True
        case 2:
            chosen = rng.random(value.shape) < 0.4
        case _:  # all keep their proportions
            return value * (magnitude(rng) / (value[value < math.inf].max(initial=0) or 1))
    return np.where(chosen & (value < math.inf), magnitude(rng), value)


def _with_demand_times(instance, factors):
    old = instance.uncertainty
    limits = old.limits and replace(old.limits, factors=old.limits.factors / factors)
    scaled = {name: getattr(old, name) * factors for name in ("centres", "up", "down")}
    names = ["forecast", "deviation_up", "deviation_down"] + ["scenarios"] * (
        instance.scenarios is not None
    )
    return replace(
        instance,
        uncertainty=replace(old, limits=limits, **scaled),
        **{name: getattr(instance, name) * factors for name in names},
    )


def _times(instance, factor, names):
    values = {name: getattr(instance, name) for name in names}
    return replace(instance, **{name: v * factor for name, v in values.items() if v is not None})


# Each relation returns a changed instance, and the factor by which its optimum must differ.


def in_other_money(instance, rng):
    factor = 10 ** rng.uniform(-6, 6)
    return _times(instance, factor, (*PRICES, "budget")), factor


def in_other_time(instance, rng):
    factor = 2.0 ** rng.integers(-20, 20)  # exact, so that a delay equal to a limit stays so
    return _times(_times(instance, factor, DELAYS), 1 / factor, ["delay_cost"]), 1.0


def shuffled(instance, rng):
    points, sites = map(rng.permutation, instance.delays.shape)
    old, per_point = instance.uncertainty, {}
    for name in (
        "forecast",
        "deviation_up",
        "deviation_down",
        "cloud_delays",
        "drop_prices",
        "delays",
        "transfer_costs",
    ):
        if (value := getattr(instance, name)) is not None:
            per_point[name] = value[points]
    if instance.scenarios is not None:
        per_point["scenarios"] = instance.scenarios[:, points]
    limits = old.limits and DemandLimits(
        old.limits.names, old.limits.factors[:, points], old.limits.at_most
    )
    moved = {name: getattr(old, name)[..., points] for name in ("centres", "up", "down", "region")}
    instance = replace(instance, uncertainty=replace(old, limits=limits, **moved), **per_point)
    return _with_sites(instance, sites), 1.0


def with_useless_site(instance, rng):
    """Add a copy of a site that no request reaches, and that costs more than any other."""
    sites = len(instance.site_names)
    if instance.min_sites:  # it could make up their number
        return shuffled(instance, rng)
    wider, is_new = (
        _with_sites(instance, np.append(np.arange(sites), 0)),
        np.arange(sites + 1) == sites,
    )
    pinned = None if wider.pinned_open is None else wider.pinned_open & ~is_new
    delays, cost = np.where(is_new, math.inf, wider.delays), magnitude(rng)
    storage = np.where(is_new, cost, wider.storage_cost)
    return replace(wider, delays=delays, storage_cost=storage, pinned_open=pinned), 1.0


def _with_sites(instance, sites):
    """Take these sites in this order. Own constraints concern the first copy of each."""
    count, changes = len(instance.site_names), {}
    nodes = np.append(sites, [count] * instance.has_cloud).astype(int)
    for name in (
        "delays",
        "capacity",
        "price",
        "placement_cost",
        "storage_cost",
        "owned_vcpus",
        "site_on_demand_prices",
        "pinned_open",
        "pinned_closed",
        "transfer_costs",
    ):
        if (value := getattr(instance, name)) is not None:
            changes[name] = value[..., nodes if name == "transfer_costs" else sites]
    if instance.constraints is not None:
        columns = np.concatenate([sites, count + nodes, [-1]])
        is_first = np.isin(np.arange(len(columns)), np.unique(columns, return_index=True)[1])
        rows = instance.constraints.rows
        changes["constraints"] = Rules([(f[columns] * is_first, *ends) for f, *ends in rows])
    return replace(instance, site_names=tuple(f"en{j}" for j in range(len(sites))), **changes)


def with_dear_options(instance, price):
    """Open every option that is closed to requests, at a price for each request."""
    changes = {"drop_prices": np.full(len(instance.forecast), price)}
    if instance.drop_prices is not None:
        changes["drop_prices"] = np.where(
            instance.drop_prices < math.inf, instance.drop_prices, price
        )
    if instance.has_cloud and instance.on_demand_price is None:
        changes["on_demand_price"] = price / instance.vcpu_per_request
    return replace(instance, **changes)


RELATIONS = (in_other_money, in_other_time, shuffled, with_useless_site)
