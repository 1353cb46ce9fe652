"""Parameters, a seed and the input files become an instance."""

import csv
import math

import numpy as np

from edgero_dist.inputs.generator import draw_column, numbered, random_network
from edgero_dist.inputs.sources import Sources
from edgero_dist.inputs.text import decode
from edgero_dist.parameters import Parameters, names_in
from edgero_dist.problem.budget_set import budget_set
from edgero_dist.problem.instance import Instance

CHECKED_TOGETHER = names_in("files") | {"access_points", "edge_nodes", "uncertainty_set"}


def check_inputs(parameters: Parameters, sources: Sources) -> None:
    build_instance(parameters, 0, sources)


def build_instance(parameters: Parameters, seed: int, sources: Sources) -> Instance:
    p = parameters

    def rows(name):
        text = decode(sources.contents[name, getattr(p, name)], name)
        return {row["name"]: row for row in csv.DictReader(text.splitlines())}

    demand, sites = (rows(name) if getattr(p, name) else {} for name in ("demand", "sites"))
    point_names = tuple(demand) or numbered("ap", p.access_points)
    site_names = tuple(sites) or numbered("en", p.edge_nodes)
    m, n = len(point_names), len(site_names)

    def column(table, name, count):
        if table:
            return np.array([float(row[name]) for row in table.values()])
        return draw_column(name, count, p, seed)

    forecast = column(demand, "forecast", m) * p.demand_scale
    first = next(iter(demand.values()), {})
    deviation = forecast * p.forecast_error
    if "deviation" in first:
        deviation = column(demand, "deviation", m) * p.demand_scale
    region = np.arange(m) % p.regions
    if "region" in first:
        region = np.unique([row["region"] for row in demand.values()], return_inverse=True)[1]
    cloud = np.full(m, p.cloud_delay_ms)
    if p.delays:
        table = rows("delays")
        delays = np.array([[float(table[i][j]) for j in site_names] for i in point_names])
        cloud = np.array([float(table[i].get("cloud", p.cloud_delay_ms)) for i in point_names])
    else:
        network = random_network(p, seed, m, n)
        delays = network.delays(network.points[:m], network.sites[:n])
    return Instance(
        point_names, site_names, forecast, deviation, deviation,
        budget_set(forecast, deviation, deviation, p.uncertainty_budget, region, p.region_budget),
        delays, cloud if p.cloud else None,
        column(sites, "capacity", n), column(sites, "price", n),
        column(sites, "placement_cost", n) * (np.arange(n) >= p.installed_sites),
        column(sites, "storage_cost", n),
        p.cloud_price, p.vcpu_per_request, p.delay_weight / (forecast.sum() or 1.0),
        math.inf if p.max_delay_ms is None else p.max_delay_ms,
        math.inf if p.budget is None else p.budget,
        p.min_sites, p.whole_vcpus, p.site_failures,
    )  # fmt: skip
