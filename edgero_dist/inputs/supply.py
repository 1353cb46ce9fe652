"""What the nodes offer and cost: from the tables `sites` and `resources`, with the rest drawn."""

from functools import lru_cache
from typing import Any

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.generator import draw_column
from edgero_dist.inputs.join import Inputs
from edgero_dist.inputs.plans import impossibilities
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.reading.names import CLOUD
from edgero_dist.reading.tables.places import ON_DEMAND_PRICE, SITE_VALUES


def supply_fields(inputs: Inputs, sites: Ints, parameters: Parameters, seed: int) -> dict[str, Any]:
    """Return the instance's fields about the chosen `sites` and the cloud."""
    table = inputs.sites
    capacity, price, placement, storage = (
        table[column] if column in table else draw_column(column, len(sites), parameters, seed)
        for column in SITE_VALUES
    )
    cloud_price = parameters.cloud_price
    if resources := inputs.terms.resources:
        capacity, price = np.minimum(capacity, resources.most_vcpus), price + resources.price
        cloud_price += resources.cloud_price
    installed = installed_at_start(inputs, parameters.installed_sites, len(sites))
    if (downloads := download_costs(inputs, parameters.installed_sites)) is not None:
        origins = np.append(sites[installed], -1)
        # The paper's f_j: the cheapest of the cloud and the sites that hold the service.
        placement = np.minimum(placement, downloads[np.ix_(sites, origins)].min(axis=1))
    fields: dict[str, Any] = {
        "capacity": capacity,
        "price": price * parameters.edge_price_scale,
        "placement_cost": np.where(installed, 0.0, placement),
        "storage_cost": storage,
        "cloud_price": cloud_price,
    }
    if parameters.edge_on_demand and ON_DEMAND_PRICE in table:
        fields["site_on_demand_prices"] = np.nan_to_num(table[ON_DEMAND_PRICE], nan=np.inf)
    elif parameters.edge_on_demand:
        fields["site_on_demand_prices"] = fields["price"] * parameters.on_demand_markup
    if "pinned" in table:
        pins = {"pinned_open": table["pinned"] > 0, "pinned_closed": table["pinned"] < 0}
        fields |= {name: flags for name, flags in pins.items() if flags.any()}
    if "owned_vcpus" in table and table["owned_vcpus"].any():
        fields["owned_vcpus"] = np.minimum(table["owned_vcpus"], capacity)
    if plan := inputs.terms.plan:
        fields["given_plan"], names = plan, inputs.network.sites.names.values
        for fault in impossibilities(plan, names, capacity, parameters.cloud):
            drawn = "" if "capacity" in table else f" (seed {seed} draws the capacities)"
            mend = "Correct the plan or the sites."
            raise InputError(f"The plan {parameters.plan} {fault}{drawn}. {mend}", "plan")
    return fields


def installed_at_start(inputs: Inputs, installed_sites: int, count: int) -> Flags:
    if "installed" in inputs.sites:
        return inputs.sites["installed"] > 0
    return np.arange(count) < installed_sites


@lru_cache(maxsize=8)
def download_costs(inputs: Inputs, installed_sites: int) -> Floats | None:
    """Return f_jj′ among the candidate sites, with a last column for the cloud; inf if unstated.

    Each site that may be a source needs its column, and each other site its row.
    """
    if (table := inputs.files.download_costs) is None:
        return None
    sites = inputs.network.sites
    count = len(sites.names)
    installed = installed_at_start(inputs, installed_sites, count)
    origins = np.flatnonzero(installed | (sites.drawn and installed.any()))
    targets = np.flatnonzero(~installed | sites.drawn)
    with attributed_to("download_costs"):
        rows = table.rows.locate(sites.names.take(targets), table.kinds[0])
        columns = table.columns.locate(sites.names.take(origins), table.kinds[1])
        if CLOUD in table.columns.index:
            origins = np.append(origins, count)
            columns = np.append(columns, table.columns.index[CLOUD])
        costs = np.full((count, count + 1), np.inf)
        costs[np.ix_(targets, origins)] = table.pick(rows, columns)
    return costs
