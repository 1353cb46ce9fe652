"""A plan that the user supplies, held against the sites and what they offer."""

from collections.abc import Iterator

import numpy as np

from edgero_dist.errors import suggest
from edgero_dist.problem.arrays import ROUNDING, Floats
from edgero_dist.problem.plan import Plan
from edgero_dist.reading.names import CLOUD, Names
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.places import PlaceTable


def join_plan(table: PlaceTable, sites: Names) -> Plan:
    """Put the table `plan` in the order of the sites. A site that it leaves out is not placed."""
    placed, vcpus, cloud_vcpus = np.zeros(len(sites), dtype=bool), np.zeros(len(sites)), 0.0
    rows: dict[int, int] = {}
    for row, site in enumerate(sites.match(table.names).tolist()):
        name = table.names.values[row]
        if row == table.names.index.get(CLOUD):
            cloud_vcpus = float(table["vcpus"][row])
            continue
        if site < 0:
            site = _find_unguarded(name, sites)
        if site < 0:
            problem = f"{quoted(name)} is not one of the sites. {suggest(name, sites.values)}"
            named = table.names.take([at for key, at in table.names.index.items() if key != CLOUD])
            if (mend := sites.reconciliation(named, sites.match(named))).changes:
                problem += f" {mend.condition}, write {table.options.advice(**mend.changes)}."
            raise table.names.fault(row, problem)
        if rows.setdefault(site, row) != row:
            raise table.names.fault(row, f"{quoted(sites.values[site])} has two rows. Keep one.")
        placed[site], vcpus[site] = table["placed"][row], table["vcpus"][row]
    return Plan(placed, vcpus, cloud_vcpus)


def _find_unguarded(name: str, sites: Names) -> int:
    """Our own exports put an apostrophe before what a spreadsheet would take for a formula."""
    bare = [site.replace("'", "") for site in sites.values]
    return bare.index(name) if bare.count(name := name.replace("'", "")) == 1 else -1


def impossibilities(
    plan: Plan, sites: tuple[str, ...], capacity: Floats, has_cloud: bool
) -> Iterator[str]:
    """Yield the ways in which a plan buys what is not on offer."""
    for at in np.flatnonzero(plan.vcpus > capacity * (1 + ROUNDING)):
        yield (
            f"has {plan.vcpus[at]:.7g} vCPUs at {quoted(sites[at])}, above its capacity of "
            f"{capacity[at]:.7g}"
        )
    for at in np.flatnonzero(~plan.placed & (plan.vcpus > 0)):
        yield f"has {plan.vcpus[at]:g} vCPUs at {quoted(sites[at])}, which it does not place"
    if plan.cloud_vcpus > 0 and not has_cloud:
        yield f"has {plan.cloud_vcpus:g} vCPUs at the cloud, but cloud is false"
