"""Gather the runs of several folders in one, each run once."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import combinations, groupby

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.results.columns import Row
from edgero_dist.results.draft import LARGEST_FILE_BYTES, Draft
from edgero_dist.results.editor import Editor
from edgero_dist.results.files import StoredFile, list_files, new_name, read_files
from edgero_dist.results.folder import FAILURES, FIXED_RUNS, FORGOTTEN, RUNS, Folder, Location
from edgero_dist.results.repeats import Repeats, find_repeats
from edgero_dist.results.schema import RUN_FILE_SCHEMA
from edgero_dist.results.specs import add_earlier_specs, record_study, restore_study, stored_specs
from edgero_dist.specs.relations import union
from edgero_dist.specs.study import Study

COMPARED = ("objective", "payment", "mean_cost")
_CONFLICTS_KEPT = 5


@dataclass(frozen=True)
class Merged:
    folder: Folder
    added: Counter[str]
    """The rows taken from each other folder."""
    repeated: int
    """The runs that had more than one row."""
    conflicts: int
    """Those whose rows disagree."""
    examples: list[tuple[Row, Row]]
    """A few such pairs of rows, the kept one first, each with its `folder`."""
    studies: list[tuple[str, Study]]
    """Each folder's latest study before the merge."""
    is_one_study: bool
    """Whether the folder's latest study now has the runs of all those."""
    fixed_runs: int
    """The rows taken from the folders' runs of `regret`."""


def merge(locations: Sequence[Location], out: Location, say: Callable[[str], None]) -> Merged:
    """Only `out` is changed, and it may be one of the folders.

    New rows are published before those that they replace are removed, so a kill loses nothing,
    and the same merge then finishes the job.
    """
    target = Folder(out, say)
    opened = {folder.root: folder for folder in map(Folder.open, locations)}
    sources = [folder for root, folder in opened.items() if root != target.root]
    for source in sources:
        if target.root.startswith(f"{source.root}/"):
            raise InputError(f"--out is inside {source.location}. Choose a folder outside it.")
    theirs = [file for source in sources for file in list_files(source, RUNS)]
    studies = [each for source in sources for each in _latest_studies(source)]

    with closing(Editor(Folder.create(target), say)) as editor:
        studies = _latest_studies(target) + studies
        if len({bool(study.placements) for _, study in studies}) > 1:
            raise InputError(
                f"A folder {FIXED_RUNS} holds the runs of `regret`, which must not mix with yours. "
                "Give the folder that it lies in."
            )
        files = list_files(target, RUNS) + theirs
        repeats = find_repeats(files, ["method", "seed", "versions", *COMPARED])
        united = _unite([study for _, study in studies])
        if united:
            record_study(target, united[-1])
        for source in sources:
            add_earlier_specs(target, source)
            _copy_forgotten(target, source)
        added = _copy_runs(editor, theirs, repeats)
        editor.lead_with_all_columns()
        if any(file.folder is target for file in repeats.extra):
            # Sought anew: the other folders are not locked, so a better row may not have arrived.
            editor.remove_extra_copies(find_repeats(list_files(target, RUNS)))
        _copy_failures(target, sources)
        fixed = [each.location for source in sources if (each := source.of_fixed_runs())]
        fixed_runs = merge(fixed, target.fixed_runs_location, say).added.total() if fixed else 0
    copies = _compare_copies(repeats, files)
    return Merged(target, added, *copies, studies, len(united) <= 1, fixed_runs)


def _latest_studies(folder: Folder) -> list[tuple[str, Study]]:
    """There are several only if one folder was copied over another."""
    specs = stored_specs(folder)
    latest = (spec for spec in specs if spec.number == specs[-1].number)
    return [(folder.location, restore_study(folder, spec)) for spec in latest]


def _unite(studies: list[Study]) -> list[Study]:
    """Replace pairs of studies by their union while there are such. The last stays last."""
    for first, second in combinations(range(len(studies)), 2):
        if both := union(studies[first], studies[second]):
            studies[second] = both
            return _unite(studies[:first] + studies[first + 1 :])
    return studies


def _copy_runs(editor: Editor, files: list[StoredFile], repeats: Repeats) -> Counter[str]:
    """Write few and large files, with today's columns. Each stays of one method and one spec."""

    def destination(file: StoredFile) -> tuple[str, str]:
        return file.name.rpartition("/")[0], file.spec_checksum

    added: Counter[str] = Counter()
    for (place, checksum), group in groupby(sorted(files, key=destination), destination):
        parts = read_files(group, RUN_FILE_SCHEMA)
        is_full = True
        while is_full:
            with (
                editor.folder.explaining("write to"),
                closing(Draft(editor.folder, RUN_FILE_SCHEMA)) as draft,
            ):
                is_full = False
                for part in parts:
                    if len(rows := repeats.without_extra_copies(part)):
                        added[part.file.folder.location] += len(rows)
                        draft.add_rows(rows)
                    if is_full := draft.size >= LARGEST_FILE_BYTES:
                        break
                if draft.size:
                    editor.publish(draft, f"{place}/{new_name(checksum)}")
    return added


def _copy_forgotten(target: Folder, source: Folder) -> None:
    """Without these lists, a forgotten run could be carried over from another time limit."""
    for name in set(source.names(FORGOTTEN, ".txt")).difference(target.names(FORGOTTEN, ".txt")):
        if data := source.read(name):
            target.write(name, data)


def _copy_failures(target: Folder, sources: list[Folder]) -> None:
    present = {file.name for file in list_files(target, FAILURES)}
    for source in sources:
        for file in list_files(source, FAILURES):
            if file.name not in present and (data := source.read(file.name)):
                target.write(file.name, data)


def _compare_copies(
    repeats: Repeats, files: list[StoredFile]
) -> tuple[int, int, list[tuple[Row, Row]]]:
    """Count the repeated runs and those whose rows disagree, and give examples of the latter."""
    if (copies := repeats.copies) is None:
        return 0, 0, []
    counts = copies["counts"].to_numpy()
    kept = np.flatnonzero(counts)[counts.cumsum() - 1]
    statuses = copies["status"].to_numpy()
    differs = statuses != statuses[kept]
    tolerance = copies["tolerance"].fill_null(0.0).to_numpy()
    for name in COMPARED:
        values = copies[name].to_numpy()
        differs |= ~np.isclose(values, values[kept], rtol=tolerance, atol=0, equal_nan=True)
    conflicts, firsts = np.unique(kept[differs], return_index=True)

    def row_at(place: int) -> Row:
        (row,) = copies.slice(place, 1).to_pylist()
        return row | {"folder": files[row["file"]].folder.location}

    dropped = np.flatnonzero(differs)[firsts[:_CONFLICTS_KEPT]]
    examples = [(row_at(kept[place]), row_at(place)) for place in dropped]
    return len(np.unique(kept[~counts])), len(conflicts), examples
