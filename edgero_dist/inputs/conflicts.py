"""Parameters that the files make meaningless, and sizes that they put out of bounds."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.inputs.generator import RANGES
from edgero_dist.inputs.networks import GeneratedNetwork, TabulatedNetwork
from edgero_dist.inputs.notes import listing
from edgero_dist.inputs.outline import Outline
from edgero_dist.inputs.sources import blaming
from edgero_dist.inputs.tables.places import DEVIATIONS, SITE_VALUES
from edgero_dist.parameters import (
    MAX_ACCESS_POINTS,
    MAX_EDGE_NODES,
    MAX_PAIRS,
    MAX_TRAINING_VALUES,
    Parameters,
)
from edgero_dist.wording import counted

_RANDOM_NETWORK = ("attachment_rate", "link_delay_min_ms", "link_delay_max_ms")


@lru_cache(maxsize=32)
def overridden(outline: Outline) -> dict[str, str]:
    """Return the parameters that mean nothing beside these files, each with the reason."""
    return {name: reason for names, reason in _overrides(outline) for name in names}


def _overrides(outline: Outline) -> Iterator[tuple[tuple[str, ...], str]]:
    files, network = outline.files, outline.network
    for name, roster in (("access_points", network.points), ("edge_nodes", network.sites)):
        if roster.named_by:
            yield (name,), f"{roster.names.file} names all {len(roster.names):,} of them"
    replaced = {
        "sites": {**RANGES, "installed": ("installed_sites",)},
        "demand": {**RANGES, **dict.fromkeys(DEVIATIONS, ("forecast_error",))},
    }
    replaced["demand"]["region"] = ("regions",)
    for table, columns in replaced.items():
        for column, names in columns.items():
            if outline.has(table, column):
                yield names, f"{getattr(files, table).names.file} has a column '{column}'"
    if outline.estimates_forecast:
        names = (*RANGES["forecast"], "forecast_error")
        yield names, "forecast and deviations are estimated from history"
    if not isinstance(network, GeneratedNetwork):
        yield _RANDOM_NETWORK, "the delays come from your files, not from a random network"
    if files.delays and network.cloud_delays is not None:
        yield ("cloud_delay_ms",), f"{files.delays.rows.file} gives delays to the cloud"
    if files.history:
        yield ("train_scenarios", "train_distribution"), "the periods of history are the scenarios"
    if files.test_history:
        names = ("test_scenarios", "test_distribution", "test_error")
        yield names, "the periods of test_history are the test scenarios"
    if files.history and files.test_history:
        yield ("correlation",), "history and test_history leave no demand to be drawn"


def check_point(outline: Outline, parameters: Parameters) -> None:
    """Refuse whatever would be ignored, or would fail under some seed."""
    given = {name for name in parameters.model_fields_set if getattr(parameters, name) is not None}
    reasons = overridden(outline) | _idle(outline, parameters)
    for name in sorted(given & reasons.keys()):
        raise InputError(f"{name} would have no effect: {reasons[name]}. Leave it unset.", name)
    if parameters.uncertainty_set == "history" and outline.history is None:
        raise InputError(
            "uncertainty_set is 'history', but no history is given. Set history to a table of "
            "observed demand.",
            "uncertainty_set",
        )
    _check_columns(outline, given)
    _check_sizes(outline, parameters, given)
    _check_regions(outline, parameters)
    if isinstance(outline.network, TabulatedNetwork):
        _check_reach(outline.network, parameters)


def _idle(outline: Outline, parameters: Parameters) -> dict[str, str]:
    """Return the parameters that nothing here uses.

    A switch that the user set may be swept, so what it governs stays allowed in all its positions.
    """
    reasons = {}
    switches = parameters.model_fields_set
    if not outline.network.uses_speed:
        reasons["fibre_km_per_ms"] = "no delay is worked out from a length or from coordinates"
    if outline.history is None:
        reasons["coverage"] = "there is no history to cover"
    elif not outline.estimates_forecast and "uncertainty_set" not in switches:
        reasons["coverage"] = "demand gives the forecast, and uncertainty_set is not 'history'"
    if "region_budget" not in switches:
        reasons["regions"] = "region_budget is not set"
    return reasons


def _check_columns(outline: Outline, given: set[str]) -> None:
    """Beside real delays, a half-filled table is more likely a slip than a wish for chance."""
    if not isinstance(outline.network, TabulatedNetwork):
        return
    for parameter, table, absent in outline.gaps():
        names_only = len(absent) == len(SITE_VALUES) or parameter == "demand"
        for column in () if names_only and not table.unread_numbers else absent:
            if given.isdisjoint(bounds := RANGES.get(column, ())):
                draw = f", or set {' and '.join(bounds)} to have it drawn" if bounds else ""
                raise InputError(
                    f"{table.names.file} has no column '{column}'. Add it{draw}.", parameter
                )


def _check_sizes(outline: Outline, parameters: Parameters, given: set[str]) -> None:
    network = outline.network
    points, sites = outline.size(parameters)
    for name, roster, count, limit in (
        ("access_points", network.points, points, MAX_ACCESS_POINTS),
        ("edge_nodes", network.sites, sites, MAX_EDGE_NODES),
    ):
        if name in given and getattr(parameters, name) > count:
            raise InputError(
                f"{name} is {getattr(parameters, name)}, but {roster.names.file} has only "
                f"{counted(count, 'node')} to draw from. Lower it, or leave it unset.",
                name,
            )
        if count > limit:
            raise InputError(
                f"{roster.names.file} names {count:,} {name.replace('_', ' ')}, above the limit "
                f"of {limit:,}. Merge some, or leave some out.",
                roster.named_by,
            )
    if points * sites > MAX_PAIRS:
        raise InputError(
            f"{points:,} access points × {sites:,} sites are above the limit of {MAX_PAIRS:,} "
            "pairs. Merge some, or leave some out.",
            network.sites.named_by or "edge_nodes",
        )
    if outline.history is None and points * parameters.train_scenarios > MAX_TRAINING_VALUES:
        raise InputError(
            f"{points:,} access points × train_scenarios are above the limit of "
            f"{MAX_TRAINING_VALUES:,}. Lower train_scenarios.",
            "train_scenarios",
        )
    if parameters.installed_sites > sites:
        raise InputError(
            f"installed_sites is {parameters.installed_sites}, but there are only "
            f"{counted(sites, 'site')}. Lower it.",
            "installed_sites",
        )


def _check_regions(outline: Outline, parameters: Parameters) -> None:
    if parameters.region_budget is None:
        return
    if outline.files.demand and outline.has("demand", "region"):
        with blaming("demand"):
            outline.files.demand["region"]
    elif isinstance(outline.network, TabulatedNetwork):
        raise InputError(
            "region_budget needs regions, and a table of delays has no graph to cut them from. "
            "Give demand a column 'region'.",
            "region_budget",
        )


def _check_reach(network: TabulatedNetwork, parameters: Parameters) -> None:
    stranded = np.isinf(network.matrix).all(axis=1)
    if parameters.cloud:
        stranded &= network.cloud_delays is not None and np.isinf(network.cloud_delays)
    if stranded.any():
        names = network.points.names.take(np.flatnonzero(stranded))
        raise InputError(
            f"{parameters.delays}: {listing(names.values)} can reach no site and no cloud. Give "
            "each a delay to at least one, or leave these access points out.",
            "delays",
        )
