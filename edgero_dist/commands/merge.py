"""`edgero merge`."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from edgero_dist.wording import counted, printable

if TYPE_CHECKING:
    from edgero_dist.results.columns import Row
    from edgero_dist.results.merging import Merged


def merge(
    folders: Annotated[
        list[str], typer.Argument(metavar="DIR", help="The results folders to take runs from.")
    ],
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder to gather them in: new, or with results.")
    ],
) -> None:
    """Gather the runs of several folders in one, each run once, and say what differed."""
    from edgero_dist.results import merging

    merged = merging.merge(folders, out, lambda text: print(printable(text), file=sys.stderr))
    for line in (*_about_rows(merged), *_about_specs(merged)):
        print(printable(line))


def _about_rows(merged: "Merged") -> Iterator[str]:
    for location, count in merged.added.items():
        yield f"Took {counted(count, 'run')} from {location}."
    if merged.repeated:
        verdict = f"{merged.conflicts:,} of them differ" if merged.conflicts else "they agree"
        yield f"{counted(merged.repeated, 'run')} had several rows, and one is kept; {verdict}."
    for kept, dropped in merged.examples:
        yield f"  {kept['method']}, seed {kept['seed']}, run {kept['run_id']}"
        yield f"    kept:     {_outcome(kept)}"
        yield f"    left out: {_outcome(dropped)}"


def _outcome(row: "Row") -> str:
    from edgero_dist.results.merging import COMPARED

    figures = [f"{name} {row[name]:.6g}" for name in COMPARED if row[name] is not None]
    version = str(row["versions"] or "an unknown version").partition(",")[0]
    return f"{', '.join([str(row['status']), *figures])} ({row['folder']}, by {version})"


def _about_specs(merged: "Merged") -> Iterator[str]:
    from edgero_dist.results.reader import Results
    from edgero_dist.specs.relations import differences

    for location, study in merged.studies[1:]:
        first, first_study = merged.studies[0]
        if names := differences(first_study, study):
            yield f"The specs of {first} and {location} differ in {', '.join(names)}."
    runs = sum(map(len, Results(merged.folder, all_specs=True).runs(["seed"])))
    yield f"{merged.folder.location} now holds {counted(runs, 'run')}."
    if not merged.is_one_study:
        yield (
            f"No one spec covers them, so that of {merged.studies[-1][0]} is the latest. To see "
            "every run, analyse with --all, or run a spec that covers them into the folder."
        )
