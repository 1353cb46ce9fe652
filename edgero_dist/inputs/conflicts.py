"""Parameters that the files make meaningless, and sizes that they put out of bounds."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.generator import RANGES
from edgero_dist.inputs.join import Inputs
from edgero_dist.inputs.networks import DelayNetwork
from edgero_dist.parameters import (
    MAX_ACCESS_POINTS,
    MAX_EDGE_NODES,
    MAX_PAIRS,
    MAX_TRAINING_VALUES,
    Parameters,
)
from edgero_dist.reading.notes import listing
from edgero_dist.reading.tables.place_columns import filling
from edgero_dist.reading.tables.places import DEVIATIONS, ON_DEMAND_PRICE, SITE_VALUES, PlaceTable
from edgero_dist.wording import counted

_RANDOM_NETWORK = ("attachment_rate", "link_delay_min_ms", "link_delay_max_ms")


@lru_cache(maxsize=32)
def overridden(inputs: Inputs) -> dict[str, str]:
    """Return the parameters that mean nothing beside these files, each with the reason."""
    return {name: reason for names, reason in _overrides(inputs) for name in names}


def _overrides(inputs: Inputs) -> Iterator[tuple[tuple[str, ...], str]]:
    files, network = inputs.files, inputs.network
    for name, places in (("access_points", network.access_points), ("edge_nodes", network.sites)):
        if places.named_by:
            yield (name,), f"{places.names.file} names all {len(places.names):,} of them"
    replaced = {
        "sites": {**RANGES, "installed": ("installed_sites",)},
        "demand": {**RANGES, **dict.fromkeys(DEVIATIONS, ("forecast_error",))},
    }
    replaced["demand"]["region"] = ("regions",)
    for table, columns in replaced.items():
        for column, names in columns.items():
            if column in getattr(inputs, table):
                yield names, f"{getattr(files, table).file} has a column '{column}'"
    if inputs.estimates_forecast:
        estimated = (*RANGES["forecast"], "forecast_error")
        yield estimated, "forecast and deviations are estimated from history"
    if not network.is_random:
        yield _RANDOM_NETWORK, "the delays come from your files, not from a random network"
    if files.delays and network.cloud_delays is not None:
        yield ("cloud_delay_ms",), f"{files.delays.file} gives delays to the cloud"
    if files.transfer_costs:
        yield ("edge_transfer_price",), "transfer_costs gives the costs to the sites"
    if inputs.terms.cloud_transfer_costs is not None:
        yield ("cloud_transfer_price",), "transfer_costs gives the costs to the cloud"
    if (prices := inputs.terms.stated_drop_prices) is not None and not np.isnan(prices).any():
        yield ("drop_price",), "demand gives every access point its own"
    trained_on = "scenarios" if files.scenarios else "history" if files.history else None
    if trained_on:
        reason = f"the periods of {trained_on} are the training scenarios"
        yield ("train_scenarios", "train_distribution"), reason
    if files.test_history:
        names = ("test_scenarios", "test_distribution", "test_error")
        yield names, "the periods of test_history are the test scenarios"
    if trained_on and files.test_history:
        yield ("correlation",), f"{trained_on} and test_history leave no demand to be drawn"


def refuse_conflicts(inputs: Inputs, parameters: Parameters) -> None:
    """Refuse whatever would be ignored, or would fail under some seed."""
    given = {name for name in parameters.model_fields_set if getattr(parameters, name) is not None}
    reasons = overridden(inputs) | _idle(inputs, parameters)
    for name in sorted(given & reasons.keys()):
        raise InputError(f"{name} would have no effect: {reasons[name]}. Leave it unset.", name)
    if parameters.uncertainty_set == "history" and inputs.history is None:
        raise InputError(
            "uncertainty_set is 'history', but no history is given. Set history to a table of "
            "observed demand.",
            "uncertainty_set",
        )
    if parameters.on_demand_price is not None and not parameters.cloud:
        raise InputError(
            "on_demand_price is the price of a vCPU at the cloud, but cloud is false. Set cloud "
            "to true, or leave on_demand_price unset.",
            "on_demand_price",
        )
    if parameters.edge_on_demand and inputs.files.sites:
        with attributed_to("sites"):
            inputs.files.sites.require([ON_DEMAND_PRICE])
    _check_columns(inputs, given)
    _check_sizes(inputs, parameters, given)
    _check_regions(inputs, parameters)
    _check_reach(inputs.network, parameters)


def _idle(inputs: Inputs, parameters: Parameters) -> dict[str, str]:
    """Return the parameters that nothing here uses.

    A switch that the user set may be swept, so what it governs stays allowed in all its positions.
    """
    reasons = {}
    switches = parameters.model_fields_set
    if not inputs.network.uses_speed:
        reasons["fibre_km_per_ms"] = "no delay is worked out from a length or from coordinates"
    if inputs.history is None:
        reasons["coverage"] = "there is no history to cover"
    elif not inputs.estimates_forecast and "uncertainty_set" not in switches:
        reasons["coverage"] = "demand gives the forecast, and uncertainty_set is not 'history'"
    if "region_budget" not in switches:
        reasons["regions"] = "region_budget is not set"
    return reasons


def _check_columns(inputs: Inputs, given: set[str]) -> None:
    """Beside real delays, a half-filled table is more likely a slip than a wish for chance."""
    if not inputs.files.delays:
        return
    for parameter, table, absent in inputs.absent_columns():
        own = [name for name in SITE_VALUES if name in table and name not in table.options.fill]
        is_bare = parameter == "demand" or not own
        is_answered = table.options.fill or not table.options.columns.keys().isdisjoint(absent)
        if is_bare and (is_answered or not table.unread_numbers):
            continue
        unsaid = [column for column in absent if column not in table.options.columns]
        if lacking := [column for column in unsaid if given.isdisjoint(RANGES.get(column, ()))]:
            raise InputError(_lacks(table, lacking), parameter)


def _lacks(table: PlaceTable, columns: list[str]) -> str:
    column, drawing = columns[0], table.options.advice(columns=dict.fromkeys(columns))
    bounds = " and ".join(RANGES.get(column, ()))
    return (
        f"{table.file} has no column '{column}'.{table.claims(column)} "
        f"{filling(table.options, columns)} To draw at random, write {drawing}."
    ) + f" To choose its range, set {bounds}." * bool(bounds)


def _check_sizes(inputs: Inputs, parameters: Parameters, given: set[str]) -> None:
    network = inputs.network
    access_points, sites = inputs.size(parameters)
    for name, candidates, count, limit in (
        ("access_points", network.access_points, access_points, MAX_ACCESS_POINTS),
        ("edge_nodes", network.sites, sites, MAX_EDGE_NODES),
    ):
        if name in given and getattr(parameters, name) > count:
            raise InputError(
                f"{name} is {getattr(parameters, name)}, but {candidates.names.file} has only "
                f"{counted(count, 'node')} to draw from. Lower it, or leave it unset.",
                name,
            )
        if count > limit:
            raise InputError(
                f"{candidates.names.file} names {count:,} {name.replace('_', ' ')}, above the "
                f"limit of {limit:,}. Merge some, or leave some out.",
                candidates.named_by,
            )
    if access_points * sites > MAX_PAIRS:
        raise InputError(
            f"{access_points:,} access points × {sites:,} sites are above the limit of "
            f"{MAX_PAIRS:,} pairs. Merge some, or leave some out.",
            network.sites.named_by or "edge_nodes",
        )
    is_drawn = inputs.history is None and inputs.scenarios is None
    if is_drawn and access_points * parameters.train_scenarios > MAX_TRAINING_VALUES:
        raise InputError(
            f"{access_points:,} access points × train_scenarios are above the limit of "
            f"{MAX_TRAINING_VALUES:,}. Lower train_scenarios.",
            "train_scenarios",
        )
    if parameters.installed_sites > sites:
        raise InputError(
            f"installed_sites is {parameters.installed_sites}, but there are only "
            f"{counted(sites, 'site')}. Lower it.",
            "installed_sites",
        )


def _check_regions(inputs: Inputs, parameters: Parameters) -> None:
    if parameters.region_budget is None:
        return
    if "region" in inputs.demand:
        with attributed_to("demand"):
            inputs.demand["region"]
    elif inputs.files.delays:
        raise InputError(
            "region_budget needs regions, and a table of delays has no graph to cut them from. "
            "Give demand a column 'region', or name one in `columns` under read.demand.",
            "region_budget",
        )


def _check_reach(network: DelayNetwork, parameters: Parameters) -> None:
    if network.matrix is None:
        return
    stranded = np.isinf(network.matrix).all(axis=1)
    if parameters.cloud:
        stranded &= network.cloud_delays is not None and np.isinf(network.cloud_delays)
    if stranded.any():
        names = network.access_points.names.take(np.flatnonzero(stranded))
        problem = f"{listing(names.values)} can reach no site and no cloud."
        mend = "Each needs a delay to at least one."
        mend += names.removal(range(len(names)), "To leave them out")
        raise InputError(f"{parameters.delays}: {problem} {mend}", "delays")
