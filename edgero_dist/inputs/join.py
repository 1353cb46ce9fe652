"""One point's tables, matched with each other by name. Nothing here depends on the seed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgero_dist.errors import InputError, attributed_to
from edgero_dist.inputs.names import CLOUD, Names
from edgero_dist.inputs.networks import Candidates, Network, TabulatedNetwork, make_network
from edgero_dist.inputs.notes import Doubt, listing, quoted
from edgero_dist.inputs.plans import join_plan
from edgero_dist.inputs.sources import Files
from edgero_dist.inputs.tables.headers import word
from edgero_dist.inputs.tables.histories import History
from edgero_dist.inputs.tables.matrices import Matrix
from edgero_dist.inputs.tables.places import SITE_VALUES, Places
from edgero_dist.parameters import Parameters
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.plan import Plan
from edgero_dist.problem.uncertainty import DemandLimits


@dataclass(frozen=True, eq=False)
class Inputs:
    """Every array is in the order of the network's candidates."""

    files: Files
    network: Network
    sites: Places | dict[str, Floats]
    demand: Places | dict[str, Floats]
    """With `sites`: that table's columns, and none where there is no table."""
    history: Floats | None
    test_history: Floats | None
    transfer_costs: Floats | None
    """With a last column for the cloud, if the table has one."""
    limits: DemandLimits | None
    plan: Plan | None
    notes: tuple[str, ...]

    @property
    def estimates_forecast(self) -> bool:
        return self.history is not None and "forecast" not in self.demand

    @property
    def has_cloud_transfer_costs(self) -> bool:
        table = self.files.transfer_costs
        return table is not None and CLOUD in table.columns.index

    def absent_columns(self) -> Iterator[tuple[str, Places, list[str]]]:
        """Yield `sites` and `demand`, each with the columns that it leaves to the generator."""
        wanted = {"sites": SITE_VALUES, "demand": ("forecast",) if self.history is None else ()}
        for parameter, columns in wanted.items():
            table = getattr(self.files, parameter)
            if table and (absent := [column for column in columns if column not in table]):
                yield parameter, table, absent

    def size(self, parameters: Parameters) -> tuple[int, int]:
        """Return the true numbers of access points and sites."""
        access_points = self.network.access_points.count(parameters.access_points)
        return access_points, self.network.sites.count(parameters.edge_nodes)


def join_files(files: Files, parameters: Parameters) -> Inputs:
    if files.delays or files.topology:
        return _join(files, (0, 0))
    return _join(files, (parameters.access_points, parameters.edge_nodes))


@lru_cache(maxsize=32)
def _join(files: Files, generated_size: tuple[int, int]) -> Inputs:
    network = make_network(files, generated_size)
    notes = [note for file in files if file for note in file.notes]
    access_points = network.access_points
    with attributed_to("history"):
        history = _periods(files.history, access_points.names, notes)
    with attributed_to("test_history"):
        test_history = _periods(files.test_history, access_points.names, notes)
    with attributed_to("transfer_costs"):
        transfer_costs = _transfer_costs(files.transfer_costs, network, notes)
    notes += _unmatched_resources(files)
    limits = plan = None
    if table := files.demand_limits:
        with attributed_to("demand_limits"):
            factors = table.coefficients_for(_fixed(access_points, "access points", "demand"))
        limits = DemandLimits(table.names.values, factors, table.at_most)
    if files.plan:
        with attributed_to("plan"):
            plan = join_plan(files.plan, _fixed(network.sites, "sites", "sites"))
    return Inputs(
        files=files,
        network=network,
        sites=files.sites or {},
        demand=files.demand or {},
        history=history,
        test_history=test_history,
        transfer_costs=transfer_costs,
        limits=limits,
        plan=plan,
        notes=(*notes, *network.notes),
    )


def _fixed(candidates: Candidates, noun: str, table: str) -> Names:
    if candidates.drawn:
        raise InputError(
            f"This table names {noun}, but each seed draws its own from {candidates.names.file}. "
            f"List them in {table}."
        )
    return candidates.names


def _unmatched_resources(files: Files) -> Iterator[str]:
    """A misspelt resource would lose its capacity or its price unnoticed."""
    if not files.resources:
        return
    columns = files.sites.resource_columns if files.sites else ()
    resources = {word(name): name for name in files.resources.names.values}
    stems = {column: word(column).rpartition("_")[0] for column in columns}
    if stray := [column for column, stem in stems.items() if stem not in resources]:
        yield Doubt(f"sites: ignored {listing(stray)}, which name none of the resources.")
    if absent := [name for stem, name in resources.items() if stem not in stems.values()]:
        yield Doubt(
            f"sites has no column NAME_capacity or NAME_price for {listing(absent)}, so at the "
            "edge that is free and unlimited."
        )


def _periods(history: History | None, access_points: Names, notes: list[str]) -> Floats | None:
    if history is None:
        return None
    columns = history.names.locate(access_points, "demand")
    if len(unused := np.setdiff1d(history.places, columns)):
        names = listing(history.names.take(unused).values)
        notes.append(Doubt(f"{history.names.file}: ignored {names}, which are not access points."))
    return history.pick(columns)


def _transfer_costs(table: Matrix | None, network: Network, notes: list[str]) -> Floats | None:
    if table is None:
        return None
    rows = table.rows.locate(network.access_points.names, table.kinds[0])
    columns = table.columns.locate(network.sites.names, table.kinds[1])
    if CLOUD in table.columns.index:
        columns = np.append(columns, table.columns.index[CLOUD])
    costs = table.pick(rows, columns)
    unusable = np.zeros(costs.shape, dtype=bool)
    if isinstance(network, TabulatedNetwork):
        unusable[:, : len(network.sites.names)] = np.isinf(network.matrix)
        if network.cloud_delays is not None and CLOUD in table.columns.index:
            unusable[:, -1] = np.isinf(network.cloud_delays)
    # An empty cell could mean a free pair or a forbidden one.
    for row, column in np.argwhere(np.isinf(costs) & ~unusable):
        raise InputError(
            f"{table.rows.file} has no cost from {quoted(table.rows.values[rows[row]])} to "
            f"{quoted(table.columns.values[columns[column]])}. Write 0 if that is free; to rule "
            "a pair out, empty its cell in delays."
        )
    if unused := table.columns.others([*columns, *table.remarks]):
        notes.append(Doubt(f"{table.rows.file}: ignored {listing(unused)}, which are not sites."))
    return np.where(unusable, 0.0, costs)
