"""Keep what earlier specs proved when only `time_limit_s` has changed.

The limit is part of a run's id, but a run that ended within its limit would end the same way under
a higher one. Its row is copied under the new id, and the new limit.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.parameters import DECLARATIONS
from edgero_dist.problem.arrays import Floats
from edgero_dist.results.forgetting import forgotten_ids
from edgero_dist.results.reader import Results
from edgero_dist.results.run_ids import RunIds, as_ids, matching_pairs
from edgero_dist.results.schema import RUN_FILE_SCHEMA
from edgero_dist.results.unproven import DECIDING_COLUMNS, is_unproven
from edgero_dist.results.writer import Writer
from edgero_dist.specs import identity
from edgero_dist.specs.identity import Ids
from edgero_dist.specs.relations import covers_points, share_no_point, shared_methods, values_of
from edgero_dist.specs.study import Study

_LIMIT = "time_limit_s"


class _Copies(NamedTuple):
    """For each row to be made: the run to copy, in order, and its new id and limit."""

    sources: Ids
    ids: Ids
    limits: Floats


def carry_over(writer: Writer, study: Study, stored: Sequence[Study]) -> int:
    """Publish a row for each run of `study` that lacks one and needs no solving. Count them."""
    count = 0
    for earlier in reversed(stored):
        seeds = tuple(set(study.seeds).intersection(earlier.seeds))
        # A user's method is handed the limit, and may do anything with it.
        methods = tuple(
            method
            for method in shared_methods(study, earlier)
            if not identity.code_digest(method, study.digests)
        )
        if seeds and methods and _may_differ_in_limit_alone(study, earlier):
            new, old = (replace(each, seeds=seeds, methods=methods) for each in (study, earlier))
            count += _copy(writer, new, old)
    return count


def _may_differ_in_limit_alone(study: Study, earlier: Study) -> bool:
    limits = values_of(study, _LIMIT)
    if limits == values_of(earlier, _LIMIT) and (len(limits) == 1 or covers_points(study, earlier)):
        return False
    return not share_no_point(study, earlier, apart_from=_LIMIT)


def _copy(writer: Writer, new: Study, old: Study) -> int:
    results = Results(writer.folder, study=old)
    copies = _choose(results, new)
    if not len(copies.ids):
        return 0
    for file, rows in results.runs_by_file(RUN_FILE_SCHEMA.names):
        places, chosen = matching_pairs(copies.sources, as_ids(rows["run_id"]))
        if len(places):
            columns = dict(zip(rows.schema.names, rows.take(places).columns, strict=True))
            columns["run_id"] = pa.array(copies.ids[chosen]).cast(pa.string())
            columns[_LIMIT] = pa.array(copies.limits[chosen])
            writer.add_rows(str(file.method), pa.RecordBatch.from_pydict(columns, RUN_FILE_SCHEMA))
    writer.publish()
    return len(copies.ids)


def _choose(old: Results, new: Study) -> _Copies:
    ids = new.run_ids()
    present = RunIds.of_batches(Results(old.folder, study=new).runs(["run_id"]))
    lacking = np.flatnonzero(~present.mask(ids) & ~forgotten_ids(old.folder).mask(ids))
    if ids.size > new.run_count:  # A run comes again at each argument that it does not use.
        lacking = lacking[np.unique(ids[lacking], return_index=True)[1]]
    # Runs that differ only in their limit have one key.
    keys = new.run_ids(without=_LIMIT)[lacking]
    order = keys.argsort()
    keys, ids, limits = keys[order], ids[lacking[order]], _limits(new)[lacking[order]]

    old_ids, old_keys = RunIds(old.study.run_ids()), old.study.run_ids(without=_LIMIT)
    sources = np.zeros(len(ids), identity.ID_TYPE)
    for rows in old.runs(["run_id", *DECIDING_COLUMNS]):
        rows = rows.filter(~is_unproven(rows))
        stored = as_ids(rows["run_id"])
        places, chosen = matching_pairs(keys, old_keys[old_ids.places(stored)])
        # Under a lower limit, only a run that was quick enough would end the same way.
        took = pc.max_element_wise(rows["solve_s"], rows["evaluate_s"], 0.0)
        needed = pc.min_element_wise(took, rows[_LIMIT]).to_numpy()
        fits = needed[places] <= limits[chosen]
        sources[chosen[fits]] = stored[places[fits]]
    found = np.flatnonzero(sources != b"")
    found = found[sources[found].argsort()]
    return _Copies(sources[found], ids[found], limits[found])


def _limits(study: Study) -> Floats:
    """Return each run's time limit, in the order of `Study.run_ids`."""
    limits = np.full(study.point_count, study.base.get(_LIMIT, DECLARATIONS[_LIMIT].default))
    for number, indices in enumerate(study.indices_of(study.point_numbers())):
        if _LIMIT in (names := study.axes[number].names):
            limits = np.array(study.values_on(number, indices), object)[:, names.index(_LIMIT)]
    return np.repeat(limits.astype(float), len(study.seeds) * len(study.methods))
