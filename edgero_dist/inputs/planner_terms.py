"""The planner's tables and prices: resources, transfer costs, demand limits, drops and a plan."""

import math
from typing import NamedTuple

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.networks import Candidates, DelayNetwork
from edgero_dist.inputs.plans import join_plan
from edgero_dist.inputs.sources import Files
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.uncertainty import DemandLimits
from edgero_dist.reading.names import CLOUD, Names, fold
from edgero_dist.reading.notes import Doubt, listing, quoted
from edgero_dist.reading.tables.headers import word
from edgero_dist.reading.tables.matrices import Matrix
from edgero_dist.reading.tables.places import ON_DEMAND_PRICE, PlaceTable


class Resources(NamedTuple):
    """Per site, the vCPUs that the other resources allow, and what they add to the price of one."""

    most_vcpus: Floats
    price: Floats
    cloud_price: float


class Terms(NamedTuple):
    """Arrays are in the order of the network's candidates. None stands for no table or column."""

    resources: Resources | None
    site_transfer_costs: Floats | None
    cloud_transfer_costs: Floats | None
    stated_drop_prices: Floats | None
    """NaN where the parameter decides."""
    limits: DemandLimits | None
    plan: Plan | None

    def transfer_costs(self, rows: Ints, sites: Ints, parameters: Parameters) -> Floats | None:
        """Return $ a request from the chosen access points to each node; None if all are free."""
        edge, cloud = parameters.edge_transfer_price, parameters.cloud_transfer_price
        if self.site_transfer_costs is None and not edge and not cloud:
            return None
        costs = np.full((len(rows), len(sites) + parameters.cloud), edge)
        if self.site_transfer_costs is not None:
            costs[:, : len(sites)] = self.site_transfer_costs[np.ix_(rows, sites)]
        if parameters.cloud:
            stated = self.cloud_transfer_costs
            costs[:, -1] = cloud if stated is None else stated[rows]
        return costs if costs.any() else None

    def drop_prices(self, count: int, price: float | None) -> Floats | None:
        if (stated := self.stated_drop_prices) is None:
            return None if price is None else np.full(count, price)
        prices = np.where(np.isnan(stated), math.inf if price is None else price, stated)
        return prices if np.isfinite(prices).any() else None


def join_terms(files: Files, network: DelayNetwork, notes: list[str]) -> Terms:
    resources = site_costs = cloud_costs = drop_prices = limits = plan = None
    if files.resources:
        with attributed_to("sites"):
            resources = _resources(files.resources, files.sites, notes)
    if files.transfer_costs:
        with attributed_to("transfer_costs"):
            site_costs, cloud_costs = _transfer_costs(files.transfer_costs, network, notes)
    if files.demand and "drop_price" in files.demand:
        drop_prices = files.demand["drop_price"]
    if table := files.demand_limits:
        with attributed_to("demand_limits"):
            names = _undrawn(network.access_points, "access points", "demand")
            limits = DemandLimits(table.names.values, table.coefficients_for(names), table.at_most)
    if files.plan:
        with attributed_to("plan"):
            plan = join_plan(files.plan, _undrawn(network.sites, "sites", "sites"))
    if (sites := files.sites) and "capacity" in sites and "owned_vcpus" in sites:
        for at in np.flatnonzero(sites["owned_vcpus"] > sites["capacity"])[:1]:
            problem = "owned_vcpus is above capacity, which includes them. Raise the capacity."
            notes.append(Doubt(sites.names.fault(at, problem)))
    return Terms(resources, site_costs, cloud_costs, drop_prices, limits, plan)


def _undrawn(candidates: Candidates, noun: str, table: str) -> Names:
    if candidates.drawn:
        raise InputError(
            f"This table names {noun}, but each seed draws its own from {candidates.names.file}. "
            f"List them in {table}."
        )
    return candidates.names


def _resources(table: PlaceTable, sites: PlaceTable | None, notes: list[str]) -> Resources:
    most_vcpus, price = np.array(math.inf), np.array(0.0)
    for name, need in zip(table.names.values, table["per_vcpu"], strict=True):
        capacity = sites.resource(name, "capacity") if sites else None
        unit_price = sites.resource(name, "price") if sites else None
        if capacity is not None:
            most_vcpus = np.minimum(most_vcpus, capacity / need)
        if unit_price is not None:
            price = price + need * unit_price
        elif capacity is None:
            either = f"{word(name)}_capacity or {word(name)}_price"
            notes.append(Doubt(f"sites has no column {either}, so there it is free and ample."))
    # A misspelt resource would lose its capacity or its price unnoticed.
    known = {*map(word, table.names.values), ON_DEMAND_PRICE.removesuffix("_price")}
    columns = sites.resource_columns if sites else ()
    if sites and (stray := [each for each in columns if each.rpartition("_")[0] not in known]):
        notes.append(Doubt(f"{sites.names.file}: ignored {listing(stray)}, of no known resource."))
    return Resources(most_vcpus, price, float(table["per_vcpu"] @ table["cloud_price"]))


def _transfer_costs(
    table: Matrix, network: DelayNetwork, notes: list[str]
) -> tuple[Floats, Floats | None]:
    rows = table.rows.locate(network.access_points.names, table.kinds[0])
    sites = table.columns.locate(network.sites.names, table.kinds[1])
    cloud = [table.columns.index[CLOUD]] if CLOUD in table.columns.index else []
    columns = np.array([*sites, *cloud])
    costs = table.pick(rows, columns)
    unusable = np.zeros(costs.shape, dtype=bool)
    if network.matrix is not None:
        unusable[:, : len(sites)] = np.isinf(network.matrix)
    if cloud and network.cloud_delays is not None:
        unusable[:, -1] = np.isinf(network.cloud_delays)
    # An empty cell could mean a free pair or a forbidden one.
    for row, column in np.argwhere(np.isinf(costs) & ~unusable):
        start, end = table.rows.values[rows[row]], table.columns.values[columns[column]]
        mend = "Write 0 if that is free; to rule a pair out, empty its cell in delays."
        back = table.rows.index.get(fold(end)), table.columns.index.get(fold(start))
        if fold(start) == fold(end):
            mend = f"If that is free, write {table.options.advice(diagonal=0)}."
        elif None not in back and np.isfinite(table.values[back]):
            mend = f"If it costs the same both ways, write {table.options.advice(symmetric=True)}."
        raise InputError(f"{table.file} has no cost from {quoted(start)} to {quoted(end)}. {mend}")
    if not table.is_square and (unused := table.columns.others([*columns, *table.remarks])):
        notes.append(Doubt(f"{table.file}: ignored {listing(unused)}, which are not sites."))
    costs[unusable] = 0.0
    return costs[:, : len(sites)], costs[:, -1] if cloud else None
