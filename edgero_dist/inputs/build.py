"""Parameters, a seed and the input files become an instance."""

import math
from collections.abc import Iterator

import numpy as np

from edgero_dist.inputs.conflicts import check_point, overridden
from edgero_dist.inputs.demand import Demand, make_demand
from edgero_dist.inputs.layout import Layout, lay_out
from edgero_dist.inputs.networks import Physics
from edgero_dist.inputs.notes import Doubt, listing
from edgero_dist.inputs.outline import Outline, outline_of
from edgero_dist.inputs.sources import Sources
from edgero_dist.inputs.supply import download_costs, installed_at_start, make_supply
from edgero_dist.inputs.tables.places import SITE_VALUES
from edgero_dist.parameters import Parameters, Value, names_in
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.wording import counted

CHECKED_TOGETHER = names_in("files") | {
    "access_points",
    "edge_nodes",
    "installed_sites",
    "cloud",
    "uncertainty_set",
    "region_budget",
    "train_scenarios",
    "test_error",
}
"""The parameters whose values can alter the verdict of `check_inputs`. Of the others, only
whether they are set can."""


def check_inputs(parameters: Parameters, sources: Sources) -> None:
    """Raise the InputError that `build_instance` would raise under any seed."""
    _checked_outline(parameters, sources)


def _checked_outline(parameters: Parameters, sources: Sources) -> Outline:
    outline = outline_of(parameters, sources)
    check_point(outline, parameters)
    download_costs(outline, parameters.installed_sites)
    return outline


def build_instance(parameters: Parameters, seed: int, sources: Sources) -> Instance:
    """Build one run's instance. Its arrays are shared with other runs: never write to them."""
    outline = _checked_outline(parameters, sources)
    link_ms = (parameters.link_delay_min_ms, parameters.link_delay_max_ms)
    physics = Physics(seed, parameters.attachment_rate, link_ms, parameters.fibre_km_per_ms)
    layout = lay_out(outline.network, outline.size(parameters), physics)
    supply = make_supply(outline, layout, parameters, seed)
    demand = make_demand(outline, layout, parameters, seed)
    return Instance(
        access_point_names=layout.point_names,
        site_names=layout.site_names,
        forecast=demand.forecast.centre,
        deviation_up=demand.forecast.up,
        deviation_down=demand.forecast.down,
        uncertainty=demand.uncertainty,
        delays=layout.delays,
        cloud_delays=_cloud_delays(layout, parameters),
        capacity=supply.capacity,
        price=supply.price,
        placement_cost=supply.placement_cost,
        storage_cost=supply.storage_cost,
        cloud_price=parameters.cloud_price,
        vcpu_per_request=parameters.vcpu_per_request,
        delay_cost=parameters.delay_weight / (float(demand.forecast.centre.sum()) or 1.0),
        max_delay_ms=math.inf if parameters.max_delay_ms is None else parameters.max_delay_ms,
        budget=math.inf if parameters.budget is None else parameters.budget,
        min_sites=parameters.min_sites,
        whole_vcpus=parameters.whole_vcpus,
        site_failures=parameters.site_failures,
        history=demand.history,
        test_history=_test_history(outline, layout, parameters.demand_scale),
        coverage_reached=demand.coverage_reached,
        estimated=outline.estimates_forecast,
        resolved=_resolved(outline, layout, demand, parameters),
        notes=(*outline.notes, *_assumptions(outline, layout, parameters)),
    )


def _cloud_delays(layout: Layout, parameters: Parameters) -> Floats | None:
    if not parameters.cloud:
        return None
    stated = layout.network.cloud_delays
    return np.full(len(layout.points), parameters.cloud_delay_ms) if stated is None else stated


def _test_history(outline: Outline, layout: Layout, scale: float) -> Floats | None:
    if (periods := outline.test_history) is None:
        return None
    if layout.network.points.shuffled:
        periods = np.ascontiguousarray(periods[:, layout.points])
    return periods if scale == 1 else periods * scale


def _resolved(
    outline: Outline, layout: Layout, demand: Demand, parameters: Parameters
) -> dict[str, Value]:
    resolved: dict[str, Value] = dict.fromkeys(overridden(outline))
    if not any(outline.files):
        return resolved
    resolved |= {"access_points": len(layout.points), "edge_nodes": len(layout.sites)}
    if outline.history is not None:
        resolved |= {"uncertainty_budget": demand.budget, "train_scenarios": len(outline.history)}
    if outline.test_history is not None:
        resolved["test_scenarios"] = len(outline.test_history)
    if parameters.uncertainty_set == "history":
        resolved["region_budget"] = None
    return resolved


def _assumptions(outline: Outline, layout: Layout, parameters: Parameters) -> Iterator[str]:
    if not any(outline.files):
        return
    network = outline.network
    if network.uses_speed:
        yield f"Distances become delays at {parameters.fibre_km_per_ms:g} km/ms (fibre_km_per_ms)."
    for roster, chosen, noun in (
        (network.points, layout.points, "access point"),
        (network.sites, layout.sites, "site"),
    ):
        if roster.shuffled:
            yield f"Each seed draws {counted(len(chosen), noun)} from {len(roster.names):,} nodes."
    drawn = [column for column in SITE_VALUES if not outline.has("sites", column)]
    if outline.history is None and not outline.has("demand", "forecast"):
        drawn.append("forecast")
    if drawn:
        yield f"No file gives {', '.join(drawn)}, so the generator draws them by seed."
    for _, table, absent in outline.gaps():
        if table.unread_numbers:
            yield Doubt(
                f"{table.names.file}: if {listing(table.unread_numbers)} is {' or '.join(absent)}, "
                "rename it; as it is, it is ignored."
            )
    installed = installed_at_start(outline, parameters.installed_sites, len(layout.sites))
    if outline.files.download_costs and not installed.any():
        yield Doubt("No site is installed at the start, so none is a source in download_costs.")
    if parameters.uncertainty_set == "history":
        for name in ("uncertainty_budget", "region_budget"):
            if name in parameters.model_fields_set and getattr(parameters, name) is not None:
                yield Doubt(f"{name} has no effect where uncertainty_set is 'history'.")
    elif not outline.estimates_forecast and "coverage" in parameters.model_fields_set:
        yield Doubt("coverage has no effect where demand gives the budget set.")
    elif outline.estimates_forecast and outline.files.demand:
        yield f"Beside demand, Γ is not estimated; it is {parameters.uncertainty_budget:g}."
