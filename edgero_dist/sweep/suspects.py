"""What a resume says about stored runs: which may be wrong, and why some are done again.

A release that corrects results adds an entry to `FAULTS`.
"""

import re
import shlex
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from edgero_dist.own_code.versions import is_by_earlier_rule, version_of
from edgero_dist.problem.arrays import Flags
from edgero_dist.results.files import list_files, read_files
from edgero_dist.results.folder import RUNS, Folder
from edgero_dist.results.forgetting import mark_suspects
from edgero_dist.results.reader import Results
from edgero_dist.results.schema import SCHEMA, select
from edgero_dist.results.unproven import DECIDING_COLUMNS, flags, is_unproven
from edgero_dist.specs.spec import Spec
from edgero_dist.specs.study import Study
from edgero_dist.sweep.dear_costs import COST_COLUMNS, DEAR, DearCosts
from edgero_dist.wording import counted, printable

_EARLY = 0.9
"""The share of its limit before which a run cannot have run out of time."""


class Fault(NamedTuple):
    corrected_in: str
    description: str
    columns: Sequence[str]
    test_for: Callable[[Spec], Callable[[pa.RecordBatch], Flags]]
    """Given the spec that is resumed, tells which rows may have met the fault."""
    all_specs: bool = False
    """Whether the correction changed the rows' ids, so that only earlier specs have them."""


def _ended_early(rows: pa.RecordBatch) -> Flags:
    in_solve = pc.equal(rows["status"], "time_limit")
    took = pc.if_else(in_solve, rows["solve_s"], rows["evaluate_s"])
    return is_unproven(rows) & flags(pc.less(took, pc.multiply(rows["time_limit_s"], _EARLY)))


def _used_own_code(study: Study, rows: pa.RecordBatch) -> Flags:
    def is_among(methods: Sequence[str]) -> Flags:
        return flags(pc.is_in(rows["method"], pa.array(methods, pa.string())))

    constrained = flags(rows["constraints"].is_valid()) & ("constraints" in study.digests)
    own = is_among(list(study.digests.get("methods", ())))
    return own | (constrained & is_among(study.methods))


FAULTS = (
    Fault(
        "0.3.0",
        f"had a price, cost or delay worth {DEAR:,} usual requests or more, which could mislead "
        "the solver",
        COST_COLUMNS,
        DearCosts,
    ),
    Fault(
        "0.3.0",
        "stopped unproven well before the time limit",
        DECIDING_COLUMNS,
        lambda _: _ended_early,
    ),
    Fault(
        "0.3.0",
        "used your own code, which was not always honoured; it now has new run ids, so these rows "
        "show only under --all",
        ("method", "constraints"),
        lambda spec: partial(_used_own_code, spec.study),
        all_specs=True,
    ),
)


def review_stored_runs(folder: Folder, spec: Spec) -> str | None:
    """Mark the runs that may be wrong for `forget --suspect`, and return a warning of them."""
    parts = read_files(list_files(folder, RUNS), select(SCHEMA, ["versions"]))
    written_by = {text for part in parts for text in part.rows["versions"].unique().to_pylist()}
    views = {all_specs: Results(folder, all_specs) for all_specs in (False, True)}
    suspects: dict[str, str] = {}
    lines = []
    for fault in FAULTS:
        if not (faulty := [each for each in written_by if _is_before(each, fault.corrected_in)]):
            continue
        test, before = fault.test_for(spec), len(suspects)
        for rows in views[fault.all_specs].runs(["run_id", "versions", *fault.columns]):
            if len(rows := rows.filter(pc.is_in(rows["versions"], pa.array(faulty)))):
                found = rows.select(["run_id", "versions"]).filter(test(rows)).to_pydict()
                suspects.update(zip(found["run_id"], found["versions"], strict=True))
        if count := len(suspects) - before:
            lines.append(f"  {count:,} {fault.description}.")
    releases = sorted({text.partition(",")[0] for text in suspects.values()})
    mark_suspects(folder, list(suspects), releases)
    if not suspects:
        return None
    location = f"./{folder.location}" if folder.location.startswith("-") else folder.location
    lines = [
        f"{counted(len(suspects), 'run')} that {' or '.join(releases)} stored may be wrong:",
        *lines,
        "This removes just those, and the next run solves again what its spec asks for:",
        f"  edgero forget {shlex.quote(location)} --suspect --yes",
    ]
    return "\n".join(map(printable, lines))


def _is_before(versions: str | None, release: str) -> bool:
    written = re.match(r"edgero (\d+)\.(\d+)\.(\d+)", versions or "")
    return bool(written and [*map(int, written.groups())] < [*map(int, release.split("."))])


def why_repeated(study: Study, stored: Sequence[Study]) -> Iterator[str]:
    """Explain each own function that earlier specs had only in other versions."""
    earlier = [each for old in stored for each in _own_functions(old)]
    for name, digest in _own_functions(study):
        others = [theirs for their_name, theirs in earlier if their_name == name]
        if others and digest not in others:
            cause = (
                "was last run by an edgero before 0.3, which missed some edits"
                if is_by_earlier_rule(others[-1])
                else f"has changed from version {version_of(others[-1])} to {version_of(digest)}"
            )
            yield f"{name} {cause}, so its runs are done again. The old rows stay."


def _own_functions(study: Study) -> Iterator[tuple[str, str]]:
    for kind, noun in (("methods", "Your method"), ("constraints", "Your constraints function")):
        for name, digest in study.digests.get(kind, {}).items():
            label = re.fullmatch(r"<(.*) [0-9a-f]+>", name)  # A callable's holds its digest.
            yield f"{noun} {label[1] if label else name}", digest
