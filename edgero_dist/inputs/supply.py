"""What the nodes offer and cost: from the tables `sites` and `resources`, with the rest drawn."""

from functools import lru_cache
from typing import Any

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.generator import draw_column
from edgero_dist.inputs.join import Inputs
from edgero_dist.inputs.names import CLOUD
from edgero_dist.inputs.plans import impossibilities
from edgero_dist.inputs.tables.places import SITE_VALUES
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats, Ints


def supply_fields(inputs: Inputs, sites: Ints, parameters: Parameters, seed: int) -> dict[str, Any]:
    """Return the instance's fields about the chosen `sites` and the cloud."""
    table = inputs.sites
    capacity, price, placement, storage = (
        table[column] if column in table else draw_column(column, len(sites), parameters, seed)
        for column in SITE_VALUES
    )
    cloud_price = parameters.cloud_price
    if inputs.files.resources:
        most_vcpus, added_price, added_cloud_price = resources_per_vcpu(inputs)
        capacity, price = np.minimum(capacity, most_vcpus), price + added_price
        cloud_price += added_cloud_price
    installed = installed_at_start(inputs, parameters.installed_sites, len(sites))
    if (downloads := download_costs(inputs, parameters.installed_sites)) is not None:
        origins = np.append(sites[installed], -1)
        # The paper's f_j: the cheapest of the cloud and the sites that hold the service.
        placement = np.minimum(placement, downloads[np.ix_(sites, origins)].min(axis=1))
    fields = {
        "capacity": capacity,
        "price": price * parameters.edge_price_scale,
        "placement_cost": np.where(installed, 0.0, placement),
        "storage_cost": storage,
        "cloud_price": cloud_price,
    }
    if "pinned" in table:
        pins = {"pinned_open": table["pinned"] > 0, "pinned_closed": table["pinned"] < 0}
        fields |= {name: flags for name, flags in pins.items() if flags.any()}
    if "owned_vcpus" in table and table["owned_vcpus"].any():
        fields["owned_vcpus"] = np.minimum(table["owned_vcpus"], capacity)
    if inputs.plan:
        _check_plan(inputs, capacity, parameters.cloud, seed)
        fields["given_plan"] = inputs.plan
    return fields


def _check_plan(inputs: Inputs, capacity: Floats, has_cloud: bool, seed: int) -> None:
    assert inputs.plan and inputs.files.plan
    names = inputs.network.sites.names.values
    for fault in impossibilities(inputs.plan, names, capacity, has_cloud):
        drawn = "" if "capacity" in inputs.sites else f" (seed {seed} draws the capacities)"
        raise InputError(
            f"{inputs.files.plan.names.file} {fault}{drawn}. Correct the plan or the sites.",
            "plan",
        )


@lru_cache(maxsize=8)
def resources_per_vcpu(inputs: Inputs) -> tuple[Floats | float, Floats | float, float]:
    """Return the vCPUs that the other resources allow, and what they add to the prices of one."""
    resources, sites = inputs.files.resources, inputs.files.sites
    assert resources
    most_vcpus: Floats | float = np.inf
    price: Floats | float = 0.0
    with attributed_to("sites"):
        for name, need in zip(resources.names.values, resources["per_vcpu"], strict=True):
            if sites and (capacity := sites.resource(name, "capacity")) is not None:
                most_vcpus = np.minimum(most_vcpus, capacity / need)
            if sites and (unit_price := sites.resource(name, "price")) is not None:
                price = price + need * unit_price
    return most_vcpus, price, float(resources["per_vcpu"] @ resources["cloud_price"])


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
