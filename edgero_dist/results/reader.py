"""Read a results folder, finished or still being written."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.errors import InputError, suggest
from edgero_dist.methods.registry import NEVER_OWN
from edgero_dist.own_code.versions import version_of
from edgero_dist.parameters import DECLARATIONS, METRIC_PREFIX, Value, is_argument
from edgero_dist.results.files import StoredFile, list_files, read_files
from edgero_dist.results.folder import FAILURES, RUNS, Folder, Location
from edgero_dist.results.long_tables import LONG_TABLES
from edgero_dist.results.membership import Membership
from edgero_dist.results.own_columns import argument_fields, metric_fields, stored_in, unpacked
from edgero_dist.results.repeats import Repeats, find_repeats
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.results.schema import FAILURE_SCHEMA, SCHEMA, select
from edgero_dist.results.specs import intact_studies, restore_study, stored_specs
from edgero_dist.specs.relations import edited_in, values_of
from edgero_dist.specs.study import Axis, Study

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("runs", *LONG_TABLES, "failures")
_VERSIONED = {"method_version": "methods", "constraints_version": "constraints"}
_EVERY_STORED = pa.unify_schemas([SCHEMA, FAILURE_SCHEMA])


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
        schema = results.schema_of(columns)
        return pa.RecordBatchReader.from_batches(schema, results.runs(schema.names))

    long = LONG_TABLES[table]
    if columns is None:
        columns = ["run_id", "seed", "method", *results.varied()]
    carried = [name for name in _as_list(columns) if name not in long.names]
    schema = results.schema_of([*carried, *long.lists.values()])
    batches = (long.unroll(batch, carried) for batch in results.runs(schema.names))
    nothing = long.unroll(pa.RecordBatch.from_pylist([], schema), carried)
    return pa.RecordBatchReader.from_batches(nothing.schema, batches)


def read_study(folder: Location) -> Study:
    """Return the study of the spec that was last run into a folder."""
    return Results(Folder.open(folder)).study


class Results:
    """A folder as it stood at one moment: files published later are not seen.

    In view are the runs of its latest spec, of `all_specs`, or of the `study` given. Each comes
    once, even if several files hold it.
    """

    def __init__(self, folder: Folder, all_specs: bool = False, study: Study | None = None) -> None:
        self.folder = folder
        self._failure_files = list_files(folder, FAILURES)
        self._run_files = list_files(folder, RUNS)
        # Listed last: a spec is stored before its rows, so every row above belongs to one of these.
        self._specs = stored_specs(folder)
        self._all_specs = all_specs
        self._chosen = study

    @cached_property
    def study(self) -> Study:
        if not (self._chosen or self._specs):
            raise InputError(
                f"{self.folder.location} holds no spec. Give it one with `edgero run`, which "
                "keeps any stored runs."
            )
        return self._chosen or restore_study(self.folder, self._specs[-1])

    def studies(self) -> list[Study]:
        """Return every stored study, the latest last."""
        return [restore_study(self.folder, spec) for spec in self._specs]

    @cached_property
    def repeats(self) -> Repeats:
        """The runs that the files in view hold more than once."""
        return find_repeats(self._in_view(self._run_files))

    def varied(self) -> list[str]:
        """Name the parameters and versions that can differ between the runs in view."""
        studies = self.studies() if self._all_specs else [self.study]
        swept = {name for study in studies for name in study.swept}
        return [
            name
            for name, declared in DECLARATIONS.items()
            if name in swept or len({each.base.get(name, declared.default) for each in studies}) > 1
        ] + [
            *(
                name
                for name in sorted(_planned_arguments(studies))
                if name in swept or len({frozenset(values_of(each, name)) for each in studies}) > 1
            ),
            *(column for column, kind in _VERSIONED.items() if edited_in(studies, kind)),
        ]

    @cached_property
    def own_metrics(self) -> list[pa.Field]:
        """The columns `metric.NAME` of the runs in view."""
        return metric_fields(self._own_rows(self._run_files, "metric_names", "methods"))

    @cached_property
    def own_arguments(self) -> list[pa.Field]:
        """The columns `NAME.ARGUMENT` of the runs in view, stored or not."""
        files = self._run_files + self._failure_files
        planned = _planned_arguments(self._studies_in_view)
        return argument_fields(self._own_rows(files, "arguments", *_VERSIONED.values()), planned)

    def schema_of(self, columns: Sequence[str] | None, stored: pa.Schema = SCHEMA) -> pa.Schema:
        """Return the schema of some columns, or of all. Own ones are sought only if needed."""
        names = None if columns is None else _as_list(columns)
        unknown = set(names or ()).difference(stored.names)
        own = []
        if names is None or any(not name.startswith(METRIC_PREFIX) for name in unknown):
            own += self.own_arguments
        if (names is None or unknown) and "metric_names" in stored.names:
            own += self.own_metrics
        return _select(pa.schema([*stored, *own], stored.metadata), names)

    def runs(self, columns: Sequence[str] | None = None) -> Iterator[pa.RecordBatch]:
        return (rows for _, rows in self.runs_by_file(columns))

    def runs_by_file(
        self, columns: Sequence[str] | None = None, method: str | None = None
    ) -> Iterator[tuple[StoredFile, pa.RecordBatch]]:
        files = [file for file in self._run_files if method in (None, file.method)]
        return self._scan(files, self.schema_of(columns), self.repeats)

    def failures(self, columns: Sequence[str] | None = None) -> pa.Table:
        """Return the last failure of each run that has no result."""
        names = self.schema_of(columns, FAILURE_SCHEMA).names
        schema = self.schema_of(["run_id", "finished_at", *names], FAILURE_SCHEMA)
        found = (rows for _, rows in self._scan(self._failure_files, schema, Repeats()))
        table = pa.Table.from_batches(found, schema)
        if table.num_rows:
            table = table.sort_by("finished_at")
            last = {run_id: place for place, run_id in enumerate(table["run_id"].to_pylist())}
            table = table.take(sorted(last.values()))
            failed, is_open = RunIds(as_ids(table["run_id"])), np.ones(len(table), np.bool_)
            for rows in self.runs(["run_id"]):
                places = failed.places(as_ids(rows["run_id"]))
                is_open[places[places >= 0]] = False
            table = table.filter(is_open)
        return table.select(names)

    @cached_property
    def _membership(self) -> Membership | None:
        """None if every row is in view."""
        written_for = {file.spec_checksum for file in (*self._run_files, *self._failure_files)}
        if self._specs and not self._chosen:
            written_for.discard(self._specs[-1].checksum)
        if self._all_specs or not written_for:
            return None
        others = [spec for spec in self._specs if spec.checksum in written_for]
        studies = dict.fromkeys(written_for) | intact_studies(self.folder, others)
        return Membership(self.study, studies)

    def _in_view(self, files: list[StoredFile]) -> list[StoredFile]:
        return list(filter(self._membership.may_have_rows, files)) if self._membership else files

    def _scan(
        self, files: list[StoredFile], schema: pa.Schema, repeats: Repeats
    ) -> Iterator[tuple[StoredFile, pa.RecordBatch]]:
        files, membership = self._in_view(files), self._membership
        deciding = membership.columns_needed(files) if membership else []
        if "constraints_version" in schema.names:
            deciding.append("constraints")
        wide = select(_EVERY_STORED, [*stored_in(schema.names), *deciding])
        for part in read_files(files, wide):
            rows = repeats.without_extra_copies(part)
            if membership:
                rows = membership.own_rows(part.file, rows)
            if len(rows):
                yield part.file, unpacked(self._with_versions(part.file, rows), schema)

    @cached_property
    def _studies_in_view(self) -> list[Study]:
        return list(self._intact_studies.values()) if self._all_specs else [self.study]

    def _own_rows(
        self, files: list[StoredFile], column: str, *kinds: str
    ) -> Iterator[pa.RecordBatch]:
        """Read a column that only runs with some `kinds` of own code can fill."""
        studies = self._intact_studies if self._all_specs else {}

        def may_fill(file: StoredFile) -> bool:
            study = studies.get(file.spec_checksum) if self._all_specs else self.study
            return study is None or any(
                kind in study.digests
                and (kind != "methods" or file.method in (None, *study.digests[kind]))
                for kind in kinds
            )

        chosen = list(filter(may_fill, files))
        return (rows for _, rows in self._scan(chosen, select(SCHEMA, [column]), Repeats()))

    def _with_versions(self, file: StoredFile, rows: pa.RecordBatch) -> pa.RecordBatch:
        """Releases before 0.3 kept the versions of own code only in their specs."""
        for column in _VERSIONED.keys() & rows.schema.names:
            if column == "method_version":
                own = None if file.method in NEVER_OWN else file.method
                names = pa.repeat(pa.scalar(own, pa.string()), len(rows))
            else:
                names = rows["constraints"]
            if rows[column].null_count > names.null_count:
                study = self._intact_studies.get(file.spec_checksum)
                digests = study.digests.get(_VERSIONED[column], {}) if study else {}
                versions = pa.array(map(version_of, digests.values()), pa.string())
                found = versions.take(pc.index_in(names, pa.array(list(digests), pa.string())))
                place = rows.schema.get_field_index(column)
                rows = rows.set_column(place, column, pc.coalesce(rows[column], found))
        return rows

    @cached_property
    def _intact_studies(self) -> dict[str, Study]:
        return intact_studies(self.folder, self._specs)


def _planned_arguments(studies: Sequence[Study]) -> dict[str, list[Value]]:
    """Return the values that some studies give to each argument."""
    planned: dict[str, list[Value]] = {}
    for study in studies:
        for axis in (Axis(tuple(study.base), [tuple(study.base.values())]), *study.axes):
            for place, name in enumerate(axis.names):
                if is_argument(name):
                    planned.setdefault(name, []).extend(row[place] for row in axis.values)
    return planned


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
    return select(schema, names)
