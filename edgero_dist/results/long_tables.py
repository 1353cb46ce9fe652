"""List columns unrolled into tables with a row for each site, scenario or iteration."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True)
class LongTable:
    lists: dict[str, str]
    """Its own columns, each with the list column that it comes from."""
    counter: str | None = None
    first: int = 0

    @property
    def names(self) -> list[str]:
        return [*([self.counter] if self.counter else []), *self.lists]

    def unroll(self, runs: pa.RecordBatch, carried: Sequence[str]) -> pa.RecordBatch:
        """Repeat the `carried` columns of each run beside every item of its lists."""
        for source in self.lists.values():
            runs = runs.filter(runs[source].is_valid())
        leading = runs[next(iter(self.lists.values()))]
        lengths = pc.list_value_length(leading).to_numpy()
        parents = np.repeat(np.arange(len(runs)), lengths)
        columns = {name: runs[name].take(parents) for name in carried}
        if self.counter:
            starts = np.cumsum(lengths) - lengths
            columns[self.counter] = pa.array(np.arange(len(parents)) - starts[parents] + self.first)
        columns.update({name: runs[source].flatten() for name, source in self.lists.items()})
        return pa.RecordBatch.from_pydict(columns)


LONG_TABLES = {
    "sites": LongTable({"site": "site_names", "placed": "site_placed", "vcpus": "site_vcpus"}),
    "scenarios": LongTable({"cost": "scenario_costs"}, "scenario"),
    "iterations": LongTable(
        {"lower_bound": "lower_bounds", "upper_bound": "upper_bounds"}, "iteration", first=1
    ),
}
