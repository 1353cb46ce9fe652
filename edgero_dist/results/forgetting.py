"""Remove chosen runs from a folder, so that the next `run` solves them again."""

import json
import math
import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from edgero_dist.errors import InputError, suggest
from edgero_dist.parameters import DECLARATIONS, Value, is_argument, normalise
from edgero_dist.results.columns import COLUMNS
from edgero_dist.results.editor import Editor
from edgero_dist.results.files import StoredFile, list_files, read_files
from edgero_dist.results.folder import FAILURES, FORGOTTEN, RUNS, SUSPECTS, Folder
from edgero_dist.results.own_columns import stored_in, values_in
from edgero_dist.results.repeats import find_repeats
from edgero_dist.results.run_ids import RunIds, as_ids
from edgero_dist.results.schema import FAILURE_SCHEMA, SCHEMA, select
from edgero_dist.results.unproven import flags
from edgero_dist.specs.document import parse_document, resolve
from edgero_dist.specs.identity import ID_TYPE, Ids

Conditions = Mapping[str, Sequence[Value]]
"""A row matches if each of these columns has one of the listed values."""
Masks = dict[StoredFile, NDArray[np.bool_]]
"""For each file that has any chosen rows, which they are."""

_CHOOSABLE = {
    name: column.kind
    for name, column in COLUMNS.items()
    if column.kind in ("bool", "int", "float", "str")
}
_ROUNDING = 1e-12
_VALUES_SHOWN = 8


@dataclass(frozen=True)
class Selection:
    """What some conditions match in a folder, whichever spec it was run for."""

    ids: Ids
    rows: Masks
    """The row that counts of each of those runs."""
    copies: Masks
    """Rows that repeat a run, and either match or belong to one of those runs."""
    failures: Masks
    runs: Counter[tuple[str, str]]
    """The number of runs by method and status."""
    stored: int
    """The runs in the folder, matched or not."""


def read_conditions(texts: Iterable[str]) -> Conditions:
    """Read texts of the form NAME=VALUE."""
    conditions: dict[str, list[Value]] = {}
    for text in texts:
        name, equals, written = (part.strip() for part in text.partition("="))
        if not (equals and written):
            raise InputError(f"--where is {text!r}; write NAME=VALUE, such as seed=3.")
        if name in ("version", "versions"):
            name, written = "versions", f"edgero {written}" if written[0].isdigit() else written
        if name not in _CHOOSABLE and not is_argument(name):
            known = ["version", *_CHOOSABLE]
            raise InputError(f"Runs cannot be chosen by {name!r}. {suggest(name, known)}")
        conditions.setdefault(name, []).append(_read_value(name, written))
    return conditions


def mark_suspects(folder: Folder, ids: Sequence[str], releases: Sequence[str]) -> None:
    """Keep what a resume found, as only it has the input files. Newer rows will not match."""
    if ids:
        folder.write(SUSPECTS, json.dumps({"run_id": ids, "versions": releases}).encode())
    elif folder.read(SUSPECTS) is not None:
        folder.delete(SUSPECTS)


def among_suspects(folder: Folder, conditions: Conditions) -> Conditions:
    """Narrow some conditions to the runs that the last resume marked."""
    narrowed = dict(conditions)
    try:
        marked = json.loads(folder.read(SUSPECTS) or b"")
        for name in ("run_id", "versions"):
            narrowed[name] = list(set(marked[name]).intersection(narrowed.get(name, marked[name])))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{folder.location} has no list of suspect runs. `edgero run` makes one if it finds "
            "any as it resumes the folder."
        ) from None
    return narrowed


def find(folder: Folder, conditions: Conditions) -> Selection:
    """This writes nothing. Of a run's several rows, the one that readers take decides."""
    run_files = list_files(folder, RUNS)
    repeats = find_repeats(run_files)
    runs: Counter[tuple[str, str]] = Counter()
    matched: dict[StoredFile, list[NDArray[np.bool_]]] = {}
    found, stored = [np.empty(0, ID_TYPE)], 0
    schema = select(SCHEMA, ["run_id", "status", *stored_in(conditions)])
    for part in read_files(run_files, schema):
        matches, counts = _matches(part.rows, conditions), ~repeats.extra_in(part)
        matched.setdefault(part.file, []).append(matches & counts)
        stored, rows = stored + int(counts.sum()), part.rows.filter(matches & counts)
        found.append(as_ids(rows["run_id"]))
        runs.update((str(part.file.method), status) for status in rows["status"].to_pylist())
    ids = np.concatenate(found)
    forgotten = RunIds(ids)

    # Another row of a forgotten run would take its place, and the run would not be solved again.
    copies: dict[StoredFile, list[NDArray[np.bool_]]] = {}
    for part in read_files(repeats.extra, schema):
        matches = _matches(part.rows, conditions) | forgotten.mask(as_ids(part.rows["run_id"]))
        copies.setdefault(part.file, []).append(matches & repeats.extra_in(part))

    # The earlier failures of a forgotten run go too, or it would count as failed.
    failed: dict[StoredFile, list[NDArray[np.bool_]]] = {}
    applies = set(stored_in(conditions)) <= set(FAILURE_SCHEMA.names)
    schema = select(FAILURE_SCHEMA, ["run_id", *(stored_in(conditions) if applies else ())])
    for file, rows, _, _ in read_files(list_files(folder, FAILURES), schema):
        matches = forgotten.mask(as_ids(rows["run_id"]))
        failed.setdefault(file, []).append(matches | (applies and _matches(rows, conditions)))
    return Selection(ids, _masks(matched), _masks(copies), _masks(failed), runs, stored)


def forget(folder: Folder, conditions: Conditions, say: Callable[[str], None]) -> Selection:
    """Remove what matches. If this is killed, doing it again finishes the job."""
    with closing(Editor(folder, say)) as editor:
        selection = find(folder, conditions)
        # The rows that count go last, since they are how a second attempt finds the others.
        for file, matches in selection.failures.items():
            editor.remove_rows(file, matches)
        for file, matches in selection.copies.items():
            editor.remove_rows(file, matches)
        if len(selection.ids):
            folder.write(f"{FORGOTTEN}/{uuid.uuid4().hex}.txt", b"\n".join(selection.ids.tolist()))
        for file, matches in selection.rows.items():
            copies = selection.copies.get(file)
            editor.remove_rows(file, matches if copies is None else matches[~copies])
    return selection


def forgotten_ids(folder: Folder) -> RunIds:
    """Return the runs that must be solved again, even if another time limit's row would serve."""
    lists = (folder.read(name) or b"" for name in folder.names(FORGOTTEN, ".txt"))
    return RunIds.joined(np.array(text.split(), ID_TYPE) for text in lists)


def some_values(folder: Folder, name: str) -> list[Value]:
    """Return a few of the values that a column has, as a hint to someone who matched none."""
    values: dict[Value, None] = {}
    for part in read_files(list_files(folder, RUNS), select(SCHEMA, stored_in([name]))):
        if is_argument(name):
            values.update(dict.fromkeys(values_in(part.rows, name)))
        else:
            values.update(dict.fromkeys(part.rows[name].unique()[:_VALUES_SHOWN].to_pylist()))
        if len(values) >= _VALUES_SHOWN:
            break
    return list(values)[:_VALUES_SHOWN]


def _masks(parts: Mapping[StoredFile, list[NDArray[np.bool_]]]) -> Masks:
    masks = {file: np.concatenate(each) for file, each in parts.items()}
    return {file: mask for file, mask in masks.items() if mask.any()}


def _read_value(name: str, written: str) -> Any:
    if is_argument(name):
        return (
            parse_document(written, "--where").plain() if written[0] in "'\"" else resolve(written)
        )
    kind, value = _CHOOSABLE[name], resolve(written)
    if value is None or kind == "str":
        return None if value is None else written
    if name in DECLARATIONS:
        return normalise(name, value)
    if kind == "bool" and isinstance(value, bool):
        return value
    if kind != "bool" and type(value) in (int, float) and value not in (math.inf, -math.inf):
        with suppress(pa.ArrowException, OverflowError):
            return pa.scalar(value).cast(SCHEMA.field(name).type).as_py()
    noun = {"bool": "true or false", "int": "a whole number", "float": "a number"}[kind]
    raise InputError(f"In --where, {name} is {written!r}; it must be {noun}, or null.")


def _matches(rows: pa.RecordBatch, conditions: Conditions) -> NDArray[np.bool_]:
    matches = np.ones(len(rows), np.bool_)
    for name, values in conditions.items():
        if name == "run_id":  # There may be very many.
            matches &= flags(pc.is_in(rows[name], pa.array(values, pa.string())))
        elif is_argument(name):
            matches &= np.array([each in values for each in values_in(rows, name)], np.bool_)
        else:
            matches &= np.any([flags(_equals(rows[name], name, each)) for each in values], axis=0)
    return matches


def _equals(column: pa.Array, name: str, value: Value) -> pa.Array:
    if value is None:
        return column.is_null()
    if name == "versions":  # It is a list such as "edgero 0.1.0, python 3.11.7".
        return pc.match_substring_regex(column, f"(^|, ){re.escape(str(value))}($|,)")
    if isinstance(value, float):
        return pc.less_equal(pc.abs(pc.subtract(column, value)), _ROUNDING * abs(value))
    return pc.equal(column, value)
