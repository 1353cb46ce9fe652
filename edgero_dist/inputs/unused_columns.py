"""Columns that were read but have no effect under these parameters, and columns that are absent."""

from collections.abc import Iterator

from edgero_dist.inputs.join import Inputs
from edgero_dist.parameters import Parameters
from edgero_dist.reading.names import CLOUD
from edgero_dist.reading.notes import Doubt, listing
from edgero_dist.reading.records import ParsedInput
from edgero_dist.reading.tables.place_columns import filling
from edgero_dist.reading.tables.places import DEVIATIONS, ON_DEMAND_PRICE

_Unused = tuple[ParsedInput, list[str], str, str]
"""A file, its unused columns, the cause, and the parameter that would explain it."""


def column_notes(inputs: Inputs, parameters: Parameters) -> Iterator[str]:
    yield from _absent(inputs)
    for table, columns, cause, switch in _unused(inputs, parameters):
        note = f"{table.file}: the columns {listing(columns)} have no effect, as {cause}."
        if switch in parameters.model_fields_set:  # it may be swept
            yield note
        else:
            stated = [column for column in columns if column in table.options.columns]
            others = [column for column in columns if column not in (*stated, *table.options.fill)]
            mend = {"columns": dict.fromkeys(stated), "ignore": others}
            advice = table.options.advice(**{name: each for name, each in mend.items() if each})
            yield Doubt(note + f" If that is right, write {advice}." * bool(stated or others))


def _absent(inputs: Inputs) -> Iterator[str]:
    for _, table, absent in inputs.absent_columns():
        options = table.options
        if not (unsaid := [column for column in absent if column not in options.columns]):
            continue
        note = f"{table.file} lacks {listing(unsaid)}. {filling(options, unsaid)}"
        drawn = f" To draw them, write {options.advice(columns=dict.fromkeys(unsaid))}."
        if table.unread_numbers:
            example = options.advice(columns={unsaid[0]: table.unread_numbers[0]})
            yield Doubt(
                f"{note}{drawn} If they are among {listing(table.unread_numbers)}, which are "
                f"ignored, say which is which, as in {example}."
            )
        else:
            yield Doubt(note + drawn) if options.fill and inputs.files.delays else note


def _unused(inputs: Inputs, parameters: Parameters) -> Iterator[_Unused]:
    files = inputs.files
    if sites := files.sites:
        own = "" if parameters.constraints is None else "constraints"
        columns = [column for column in sites.resource_columns if column != ON_DEMAND_PRICE]
        if columns and not files.resources:
            yield sites, columns, "`resources` is not set", own or "resources"
        if ON_DEMAND_PRICE in sites and not parameters.edge_on_demand:
            yield sites, [ON_DEMAND_PRICE], "edge_on_demand is false", own or "edge_on_demand"
    for table in (files.sites, files.demand):
        if table and table.locations and not (files.delays or files.topology):
            yield table, ["location"], "neither delays nor topology is set", ""
    if demand := files.demand:
        if "region" in demand and parameters.region_budget is None:
            yield demand, ["region"], "region_budget is not set", "region_budget"
        deviations = [column for column in DEVIATIONS if column in demand]
        if parameters.uncertainty_set == "history" and deviations and files.test_history:
            yield demand, deviations, "the periods of history make the set", ""
    if not parameters.cloud:
        for matrix in (files.delays, files.transfer_costs):
            if matrix and CLOUD in matrix.columns.index:
                yield matrix, [CLOUD], "cloud is false", "cloud"
        if files.resources and files.resources["cloud_price"].any():
            yield files.resources, ["cloud_price"], "cloud is false", "cloud"
