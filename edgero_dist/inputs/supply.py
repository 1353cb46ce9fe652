"""What the sites offer and cost: from the `sites` table, with the rest drawn."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgero_dist.inputs.generator import draw_column
from edgero_dist.inputs.layout import Layout
from edgero_dist.inputs.names import CLOUD
from edgero_dist.inputs.outline import Outline
from edgero_dist.inputs.sources import blaming
from edgero_dist.inputs.tables.places import SITE_VALUES
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Supply:
    capacity: Floats
    price: Floats
    placement_cost: Floats
    storage_cost: Floats


def make_supply(outline: Outline, layout: Layout, parameters: Parameters, seed: int) -> Supply:
    table, count = outline.files.sites, len(layout.sites)
    capacity, price, placement, storage = (
        table[column] if table and column in table else draw_column(column, count, parameters, seed)
        for column in SITE_VALUES
    )
    installed = installed_at_start(outline, parameters.installed_sites, count)
    if (downloads := download_costs(outline, parameters.installed_sites)) is not None:
        sources = np.append(layout.sites[installed], -1)
        # The paper's f_j: the cheapest of the cloud and the sites that hold the service.
        placement = np.minimum(placement, downloads[np.ix_(layout.sites, sources)].min(axis=1))
    return Supply(capacity, price, np.where(installed, 0.0, placement), storage)


def installed_at_start(outline: Outline, installed_sites: int, count: int) -> Flags:
    if outline.files.sites and "installed" in outline.files.sites:
        return outline.files.sites["installed"] > 0
    return np.arange(count) < installed_sites


@lru_cache(maxsize=8)
def download_costs(outline: Outline, installed_sites: int) -> Floats | None:
    """Return f_jj′ among the candidate sites, with a last column for the cloud; inf if unstated.

    Each site that may be a source needs its column, and each other site its row.
    """
    if (table := outline.files.download_costs) is None:
        return None
    roster = outline.network.sites
    count = len(roster.names)
    installed = installed_at_start(outline, installed_sites, count)
    sources = np.flatnonzero(installed | (roster.shuffled and installed.any()))
    targets = np.flatnonzero(~installed | roster.shuffled)
    with blaming("download_costs"):
        rows = table.rows.locate(roster.names.take(targets), table.kinds[0])
        columns = table.columns.locate(roster.names.take(sources), table.kinds[1])
        if CLOUD in table.columns.index:
            sources = np.append(sources, count)
            columns = np.append(columns, table.columns.index[CLOUD])
        costs = np.full((count, count + 1), np.inf)
        costs[np.ix_(targets, sources)] = table.pick(rows, columns)
    return costs
