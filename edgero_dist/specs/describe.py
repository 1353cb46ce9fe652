"""What was understood from the input files, and what looks like a mistake of units."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.sources import Files, Sources
from edgero_dist.parameters import Parameters
from edgero_dist.problem.instance import Instance
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.specs.describe_terms import describe_terms
from edgero_dist.wording import counted

_DEMAND_UNITS = "Check the unit of demand against vcpu_per_request, or set demand_scale."


@dataclass(frozen=True)
class Description:
    """Sentences of plain text. They hold users' names, so never treat them as markup."""

    understood: list[str]
    warnings: list[str]


def describe(parameters: Parameters, sources: Sources, seed: int = 0) -> Description:
    """Describe one point. Whatever is drawn is described as `seed` draws it."""
    instance = build_instance(parameters, seed, sources)
    files = sources.files(parameters)
    understood = [f"{name}: {file.summary}" for name, file in files._asdict().items() if file]
    notes = [*instance.notes, *_totals(instance), *describe_terms(instance, parameters)]
    understood += [note for note in notes if not isinstance(note, Doubt)]
    warnings = [str(note) for note in notes if isinstance(note, Doubt)]
    warnings += [*_supply_doubts(instance), *_delay_doubts(instance, files)]
    warnings += _history_doubts(instance, parameters)
    return Description(understood, warnings)


def _totals(instance: Instance) -> Iterator[str]:
    access_points, sites = instance.delays.shape
    total, peak = instance.forecast.sum(), instance.uncertainty.busiest.sum()
    yield (
        f"The forecast of {counted(access_points, 'access point')} is {total:,.6g} requests, or "
        f"{total * instance.vcpu_per_request:,.4g} vCPUs; the busiest demand of the set needs "
        f"{peak * instance.vcpu_per_request:,.4g}. The capacity of {counted(sites, 'site')} is "
        f"{instance.capacity.sum():,.6g} vCPUs."
    )
    if instance.coverage_reached is not None:
        start = "Forecast and deviations are estimated from history. " if instance.estimated else ""
        gamma = instance.resolved["uncertainty_budget"]
        kind = "The hull of the periods kept" if gamma is None else f"The set with Γ = {gamma:.4g}"
        yield f"{start}{kind} covers {instance.coverage_reached:.1%} of the periods."


def _supply_doubts(instance: Instance) -> Iterator[str]:
    needed = instance.forecast.sum() * instance.vcpu_per_request
    capacity = instance.capacity.sum()
    owned = 0.0 if instance.owned_vcpus is None else instance.owned_vcpus.sum()
    least = max(needed - owned, 0.0) * instance.node_prices.min()
    least += np.sort(instance.fixed_cost)[: instance.min_sites].sum()
    must_buy = instance.on_demand_price is None and instance.drop_prices is None
    if must_buy and least > instance.budget:
        yield (
            f"Serving the forecast ({needed:,.4g} vCPUs) costs at least {least:,.4g}, above the "
            f"budget of {instance.budget:g}. Raise the budget if that is right. {_DEMAND_UNITS}"
        )
    if needed > capacity * (100 if instance.has_cloud else 1):
        yield (
            f"The forecast needs {needed:,.4g} vCPUs, but all sites together have {capacity:,.6g}. "
            f"{_DEMAND_UNITS}"
        )
    if needed == 0:
        yield "The forecast is zero everywhere. Check the demand and demand_scale."
    elif needed < 1e-3 * np.median(instance.capacity):
        yield f"The forecast needs only {needed:.3g} vCPUs, a sliver of one site. {_DEMAND_UNITS}"
    price = float(np.median(instance.price))
    low, high = sorted((price, instance.cloud_price))
    if instance.has_cloud and high > 50 * low > 0:
        yield (
            f"A vCPU costs about {price:g} at the edge and {instance.cloud_price:g} at the cloud. "
            "Check that price and cloud_price are for the same time and currency."
        )


def _delay_doubts(instance: Instance, files: Files) -> Iterator[str]:
    file = files.delays or files.topology
    # Options count in the file's own numbers, which are the delays only until one converts them.
    converts = file and (file.options.unit or file.options.round_trip or file.options.scale)

    def mend(otherwise: str, **option: object) -> str:
        return f"write {file.options.advice(**option)}" if file and not converts else otherwise

    usable = instance.delays[np.isfinite(instance.delays)]
    longest = usable.max(initial=0)
    by_length = files.topology is not None and not files.topology.ms.any()
    if 0 < longest < 0.5 and not by_length:  # A short distance is no mistake of units.
        seconds = mend("convert it to ms", unit="s")
        yield f"The longest delay is {longest:.3g} ms. If it is in seconds, {seconds}."
    if usable.size and np.median(usable) > 1000:
        if by_length:
            doubt = f"If the lengths are in metres, {mend('convert them to km', unit='m')}"
        else:
            doubt = f"If it is in µs, {mend('convert it to ms', unit='us')}"
        yield f"The median delay is {np.median(usable):,.0f} ms. {doubt}."
    if longest >= 999 and 0 < 5 * usable[usable < longest].max(initial=0) < longest:
        unusable = mend("empty its cell", missing=[longest]) if files.delays else "delete its link"
        yield (
            f"A delay of {longest:g} ms counts as real, and a bound on the average may let "
            f"some requests take it. If it marks a pair that cannot be used, {unusable}."
        )
    if len(remote := np.flatnonzero(np.isinf(instance.delays).all(axis=1))):
        names = listing(instance.access_point_names[at] for at in remote)
        yield f"{names} can reach only the cloud."
    nearest = instance.node_delays.min(axis=1)
    if (total := instance.forecast.sum()) and np.isfinite(nearest).all():
        best = instance.forecast @ nearest / total
        if best > instance.max_delay_ms:
            yield (
                f"Even with every site placed, the forecast's average delay is {best:,.4g} ms, "
                f"above max_delay_ms ({instance.max_delay_ms:g}). Raise it, or check the unit."
            )


def _history_doubts(instance: Instance, parameters: Parameters) -> Iterator[str]:
    total = instance.forecast.sum()
    for name, periods in (("history", instance.history), ("test_history", instance.test_history)):
        if (
            periods is not None
            and not total / 5 <= (mean := periods.sum(axis=1).mean()) <= total * 5
        ):
            yield (
                f"A period of {name} averages {mean:,.6g} requests, but the forecast is "
                f"{total:,.6g}. Check that both have the same unit and length of period."
            )
    reached = instance.coverage_reached
    if instance.estimated and reached is not None and reached < parameters.coverage - 1e-9:
        yield (
            f"The set covers {reached:.1%} of history, less than coverage "
            f"({parameters.coverage:.1%}). Raise uncertainty_budget, region_budget or "
            "demand_limits to cover more."
        )
