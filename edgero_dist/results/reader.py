"""Read a results folder, finished or still being written."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from edgero_dist.errors import InputError, suggest
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.results.files import is_of_spec, list_files, read_files
from edgero_dist.results.folder import FAILURES, RUNS, Folder, Location
from edgero_dist.results.long_tables import LONG_TABLES
from edgero_dist.results.run_ids import RunIds
from edgero_dist.results.schema import FAILURE_SCHEMA, SCHEMA
from edgero_dist.results.specs import restore_study, stored_specs
from edgero_dist.specs.study import Study

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("runs", *LONG_TABLES, "failures")


def load(
    folder: Location,
    table: str = "runs",
    columns: Sequence[str] | None = None,
    all_specs: bool = False,
) -> "pd.DataFrame":
    """Read a table of a results folder, which may be `s3://`. Rows come in no set order.

    `runs` has a row for each run. `sites`, `scenarios` and `iterations` have one for each item
    of a run's lists, beside the run's id, seed, method and swept parameters, or beside `columns`
    if given. `failures` has the last failure of each run that still has no result.
    Only the latest spec's runs are read, unless `all_specs` is set.
    """
    return scan_table(folder, table, columns, all_specs).read_all().to_pandas()


def scan_table(
    folder: Location, table: str, columns: Sequence[str] | None = None, all_specs: bool = False
) -> pa.RecordBatchReader:
    """The streaming form of `load`."""
    if table not in TABLES:
        raise InputError(f"Unknown table {table!r}. {suggest(table, TABLES)}")
    results = Results(Folder.open(folder), all_specs)
    if table == "failures":
        return results.failures(columns).to_reader()
    if table == "runs":
        schema = _select(SCHEMA, columns)
        return pa.RecordBatchReader.from_batches(schema, results.runs(schema.names))

    long = LONG_TABLES[table]
    if columns is None:
        columns = ["run_id", "seed", "method", *results.varied()]
    carried = [name for name in _as_list(columns) if name not in long.names]
    schema = _select(SCHEMA, [*carried, *long.lists.values()])
    batches = (long.unroll(batch, carried) for batch in results.runs(schema.names))
    nothing = long.unroll(pa.RecordBatch.from_pylist([], schema), carried)
    return pa.RecordBatchReader.from_batches(nothing.schema, batches)


def read_study(folder: Location) -> Study:
    """Return the study of the spec that was last run into a folder."""
    return Results(Folder.open(folder)).study


class Results:
    """A folder as it stood at one moment: files published later are not seen."""

    def __init__(self, folder: Folder, all_specs: bool = False) -> None:
        self.folder = folder
        self._failure_files = list_files(folder, FAILURES)
        self._run_files = list_files(folder, RUNS)
        # Listed last: a spec is stored before its rows, so every row above belongs to one of these.
        self._specs = stored_specs(folder)
        self._all_specs = all_specs
        self._study: Study | None = None
        self._wanted: RunIds | None = None

    @property
    def study(self) -> Study:
        if not self._specs:
            raise InputError(
                f"{self.folder.location} holds no spec. Give it one with `edgero run`, which "
                "keeps any stored runs."
            )
        self._study = self._study or restore_study(self.folder, self._specs[-1])
        return self._study

    def studies(self) -> list[Study]:
        """Return every stored study, the latest last."""
        return [restore_study(self.folder, spec) for spec in self._specs]

    def varied(self) -> list[str]:
        """Name the parameters that can differ between the runs in view."""
        studies = self.studies() if self._all_specs else [self.study]
        swept = {name for study in studies for axis in study.axes for name in axis.names}
        return [
            name
            for name, declared in DECLARATIONS.items()
            if name in swept or len({each.base.get(name, declared.default) for each in studies}) > 1
        ]

    def runs(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        return self._scan(self._run_files, _select(SCHEMA, columns))

    def failures(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Return the last failure of each run that has no result."""
        names = _select(FAILURE_SCHEMA, columns).names
        schema = _select(FAILURE_SCHEMA, ["run_id", "finished_at", *names])
        table = pa.Table.from_batches(self._scan(self._failure_files, schema), schema)
        if table.num_rows:
            table = table.sort_by("finished_at")
            last = {run_id: place for place, run_id in enumerate(table["run_id"].to_pylist())}
            table = table.take(sorted(last.values()))
            done = RunIds.of_batches(self.runs(["run_id"]))
            table = table.filter(~done.mask(table["run_id"]))
        return table.select(names)

    def _scan(self, files: list[str], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
        latest = self._specs[-1].checksum if self._specs else None
        if self._all_specs or all(is_of_spec(name, latest) for name in files):
            yield from read_files(self.folder, files, schema)
            return
        if self._wanted is None:
            self._wanted = RunIds(run.run_id for run in self.study.runs())
        with_id = schema if "run_id" in schema.names else schema.append(SCHEMA.field("run_id"))
        for batch in read_files(self.folder, files, with_id):
            if len(kept := batch.filter(self._wanted.mask(batch["run_id"]))):
                yield kept.select(schema.names)


def _as_list(columns: Iterable[str]) -> list[str]:
    return [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))


def _select(schema: pa.Schema, columns: Sequence[str] | None) -> pa.Schema:
    if columns is None:
        return schema
    if not (names := _as_list(columns)):
        raise InputError("The list of columns is empty. Name some, or leave it out for all.")
    for name in names:
        if name not in schema.names:
            raise InputError(f"Unknown column {name!r}. {suggest(name, schema.names)}")
    return pa.schema([schema.field(name) for name in names], schema.metadata)
