"""What was understood from the input files, and what looks like a mistake of units."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edgero_dist.inputs.building import build_instance
from edgero_dist.inputs.sources import Files, Sources
from edgero_dist.methods.registry import traits_of
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.reading.option_checks import HISTORIES
from edgero_dist.reading.tables.delays import outlier_among
from edgero_dist.reading.unit_words import KM_PER_UNIT, MS_PER_UNIT
from edgero_dist.specs.describe_terms import describe_terms
from edgero_dist.wording import counted

_DEMAND_UNITS = "Check the unit of demand against vcpu_per_request, or set demand_scale."


@dataclass(frozen=True)
class Description:
    """Sentences of plain text. They hold users' names, so never treat them as markup."""

    understood: list[str]
    warnings: list[str]


def describe(
    parameters: Parameters, sources: Sources, seed: int = 0, methods: Iterable[str] = ()
) -> Description:
    """Describe one point. Whatever is drawn is described as `seed` draws it."""
    instance = build_instance(parameters, seed, sources)
    files = sources.files(parameters)
    understood = [f"{name}: {file.summary}" for name, file in files._asdict().items() if file]
    adding = [each for each in methods if traits_of(each, sources.digests).adds_guarantee]
    notes = [*instance.notes, *_totals(instance), *describe_terms(instance, parameters, adding)]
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
    if must_buy and not instance.sells_on_demand.any() and least > instance.budget:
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


def _unit_doubts(delays: Floats, files: Files) -> Iterator[str]:
    """Go by the median, which one outlier cannot move."""
    if not (file := files.delays or files.topology) or not delays.any():
        return
    median, advice = np.median(delays[delays > 0]), file.options.advice
    by_length = files.topology is not None and not files.topology.ms.any()
    ours = "km" if by_length else "ms"
    if set(file.options.unit).isdisjoint(KM_PER_UNIT if by_length else MS_PER_UNIT):
        unit, spelt = ("m", "metres") if by_length else ("us", "µs")
        if is_small := median < 0.5 and not by_length:  # a short distance is no mistake of units
            unit, spelt = "s", "seconds"
        if is_small or median > 1000:
            yes, no = ([each] if file.options.unit else each for each in (unit, ours))
            yield (
                f"The median delay is {median:,.6g} ms. If the file counts in {spelt}, write "
                f"{advice(unit=yes)}; if not, write {advice(unit=no)}."
            )
    elif median > 1000 or (median < 0.01 and not by_length):
        section = f"read.{file.options.parameter}"
        yield f"The median delay is {median:,.6g} ms. Check `unit` under {section}."
    if files.topology and (longest := outlier_among(delays)):
        yield (
            f"A delay of {longest:g} ms counts as real. If a link on its path cannot be used, list "
            "that link's number in `missing` under read.topology."
        )


def _delay_doubts(instance: Instance, files: Files) -> Iterator[str]:
    yield from _unit_doubts(instance.delays[np.isfinite(instance.delays)], files)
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
    for name in HISTORIES:
        periods = getattr(instance, name)
        mean = total if periods is None else periods.sum(axis=1).mean()
        if not total / 5 <= mean <= total * 5:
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
