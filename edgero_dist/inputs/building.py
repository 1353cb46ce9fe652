"""Parameters, a seed and the parsed files become an instance, in one pass.

The files are matched by name (`join`), the parameters are held against them (`conflicts`), the
seed picks the places (`positions`), and `supply` and `demand` fill in the rest.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from edgero_dist.errors import attributed_to
from edgero_dist.inputs.conflicts import overridden, refuse_conflicts
from edgero_dist.inputs.demand import Demand, make_demand
from edgero_dist.inputs.join import Inputs, join_files
from edgero_dist.inputs.networks import DelaySettings
from edgero_dist.inputs.positions import Positions, choose, cut_regions, lay_out
from edgero_dist.inputs.sources import Sources
from edgero_dist.inputs.supply import download_costs, installed_at_start, supply_fields
from edgero_dist.inputs.unused_columns import column_notes
from edgero_dist.parameters import RULES, Parameters, Value, names_in
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance, rule_fields
from edgero_dist.reading.names import CLOUD
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.reading.tables.places import ON_DEMAND_PRICE, SITE_VALUES
from edgero_dist.wording import counted


def checked_together(sources: Sources) -> frozenset[str]:
    """Return the parameters whose values can alter the verdict of `check_inputs`.

    Of the others, only whether they are set can.
    """
    names = names_in("files") | {"access_points", "edge_nodes", "installed_sites", "cloud"}
    names |= {"uncertainty_set", "region_budget", "train_scenarios", "test_error"}
    names |= {"on_demand_price", "drop_price", "edge_on_demand"}
    if "demand_limits" in sources.digests:
        names |= {"forecast_min", "forecast_max", "coverage", "demand_scale"}
    return names


def check_inputs(parameters: Parameters, sources: Sources, seeds: Sequence[int] = (0,)) -> Inputs:
    """Raise the InputError that `build_instance` would raise under any of the seeds."""
    inputs = _prepare(parameters, sources)
    download_costs(inputs, parameters.installed_sites)
    if inputs.terms.plan:
        sites = np.arange(inputs.size(parameters)[1])
        for seed in seeds[:1] if "capacity" in inputs.sites else seeds:
            supply_fields(inputs, sites, parameters, seed)
    if inputs.terms.limits:
        is_drawn = inputs.history is None and "forecast" not in inputs.demand
        for seed in seeds if is_drawn else seeds[:1]:
            with attributed_to("demand_limits"):
                make_demand(inputs, None, parameters, seed)
    return inputs


def _prepare(parameters: Parameters, sources: Sources) -> Inputs:
    inputs = join_files(sources.files(parameters), parameters)
    refuse_conflicts(inputs, parameters)
    return inputs


def site_names(parameters: Parameters, seed: int, sources: Sources) -> tuple[str, ...]:
    """Return the candidate sites of `build_instance`, without the work of building it."""
    inputs = _prepare(parameters, sources)
    return choose(inputs.network.sites, inputs.size(parameters)[1], seed, "sites")[1]


def build_instance(parameters: Parameters, seed: int, sources: Sources) -> Instance:
    """Build one run's instance."""
    inputs = _prepare(parameters, sources)
    files, network, size = inputs.files, inputs.network, inputs.size(parameters)
    link_ms = (parameters.link_delay_min_ms, parameters.link_delay_max_ms)
    settings = DelaySettings(seed, parameters.attachment_rate, link_ms, parameters.fibre_km_per_ms)
    layout = lay_out(inputs, size, settings)
    if parameters.region_budget is None:
        region = None
    elif "region" in inputs.demand:
        region = inputs.demand["region"].astype(np.int64)
    else:
        region = cut_regions(inputs, size, settings, parameters.regions)
    demand = make_demand(inputs, region, parameters, seed)
    cloud_delays = network.cloud_delays
    if cloud_delays is None:
        cloud_delays = np.full(size[0], parameters.cloud_delay_ms)
    return Instance(
        access_point_names=layout.access_point_names,
        site_names=layout.site_names,
        delays=layout.delays,
        cloud_delays=cloud_delays if parameters.cloud else None,
        geography=layout.geography,
        **supply_fields(inputs, layout.sites, parameters, seed),
        forecast=demand.forecast.centre,
        deviation_up=demand.forecast.up,
        deviation_down=demand.forecast.down,
        uncertainty=demand.uncertainty,
        history=demand.history,
        test_history=_periods(inputs.test_history, inputs, layout, parameters.demand_scale),
        scenarios=_periods(inputs.scenarios, inputs, layout, parameters.demand_scale),
        scenario_probabilities=files.scenarios.probabilities if files.scenarios else None,
        coverage_reached=demand.coverage_reached,
        estimated=inputs.estimates_forecast,
        vcpu_per_request=parameters.vcpu_per_request,
        delay_cost=parameters.delay_weight / (float(demand.forecast.centre.sum()) or 1.0),
        max_delay_ms=_bound(parameters.max_delay_ms),
        max_request_delay_ms=_bound(parameters.max_request_delay_ms),
        budget=_bound(parameters.budget),
        **rule_fields({name: getattr(parameters, name) for name in RULES}),
        whole_vcpus=parameters.whole_vcpus,
        site_failures=parameters.site_failures,
        transfer_costs=inputs.terms.transfer_costs(layout.access_points, layout.sites, parameters),
        on_demand_price=parameters.on_demand_price,
        drop_prices=inputs.terms.drop_prices(size[0], parameters.drop_price),
        constraints=sources.constraints(parameters, seed),
        site_columns=dict(files.sites.further) if files.sites else {},
        access_point_columns=dict(files.demand.further) if files.demand else {},
        resolved=_resolved(inputs, size, demand, parameters),
        notes=(*inputs.notes, *_assumptions(inputs, size, parameters)),
    )


def _bound(value: float | None) -> float:
    return math.inf if value is None else value


def _periods(
    periods: Floats | None, inputs: Inputs, layout: Positions, scale: float
) -> Floats | None:
    if periods is None:
        return None
    if inputs.network.access_points.drawn:
        periods = np.ascontiguousarray(periods[:, layout.access_points])
    return periods if scale == 1 else periods * scale


def _resolved(
    inputs: Inputs, size: tuple[int, int], demand: Demand, parameters: Parameters
) -> dict[str, Value]:
    resolved: dict[str, Value] = dict.fromkeys(overridden(inputs))
    if not any(inputs.files):
        return resolved
    resolved |= {"access_points": size[0], "edge_nodes": size[1]}
    if inputs.history is not None:
        resolved |= {"uncertainty_budget": demand.gamma, "train_scenarios": len(inputs.history)}
    if inputs.scenarios is not None:
        resolved["train_scenarios"] = len(inputs.scenarios)
    if inputs.test_history is not None:
        resolved["test_scenarios"] = len(inputs.test_history)
    if parameters.uncertainty_set == "history":
        resolved["region_budget"] = None
    return resolved


def _assumptions(inputs: Inputs, size: tuple[int, int], parameters: Parameters) -> Iterator[str]:
    if not any(inputs.files):
        return
    network, given = inputs.network, parameters.model_fields_set
    if network.uses_speed:
        yield f"Distances become delays at {parameters.fibre_km_per_ms:g} km/ms (fibre_km_per_ms)."
    for candidates, count, noun in (
        (network.access_points, size[0], "access point"),
        (network.sites, size[1], "site"),
    ):
        if candidates.drawn:
            yield f"Each seed draws {counted(count, noun)} from {len(candidates.names):,} nodes."
    drawn = [column for column in SITE_VALUES if column not in inputs.sites]
    if inputs.history is None and "forecast" not in inputs.demand:
        drawn.append("forecast")
    if drawn:
        yield f"No file gives {', '.join(drawn)}, so the generator draws them by seed."
    yield from column_notes(inputs, parameters)
    if "on_demand_markup" in given and ON_DEMAND_PRICE in inputs.sites:
        yield Doubt(f"on_demand_markup has no effect where sites has a column '{ON_DEMAND_PRICE}'.")
    installed = installed_at_start(inputs, parameters.installed_sites, size[1])
    if inputs.files.download_costs and not installed.any():
        yield Doubt("No site is installed at the start, so none is a source in download_costs.")
    if downloads := inputs.files.download_costs:
        columns = downloads.columns
        known = [*columns.search(network.sites.names), columns.index.get(CLOUD, -1)]
        if stray := columns.others([*known, *downloads.remarks]):
            yield Doubt(
                f"{downloads.file}: ignored {listing(stray)}: a source is a site or '{CLOUD}'."
            )
    unpriced = parameters.cloud and "cloud_transfer_price" not in given
    if inputs.files.transfer_costs and unpriced and inputs.terms.cloud_transfer_costs is None:
        yield Doubt(
            "transfer_costs has no column 'cloud', so sending a request there is free. Add the "
            "column, or set cloud_transfer_price."
        )
    if parameters.uncertainty_set == "history":
        for name in ("uncertainty_budget", "region_budget"):
            if name in given and getattr(parameters, name) is not None:
                yield Doubt(f"{name} has no effect where uncertainty_set is 'history'.")
    elif not inputs.estimates_forecast and "coverage" in given:
        yield Doubt("coverage has no effect where demand gives the budget set.")
    elif inputs.estimates_forecast and inputs.files.demand:
        yield f"Beside demand, Γ is not estimated; it is {parameters.uncertainty_budget:g}."
