"""`edgero summarize`"""

import sys
from typing import Annotated

import typer

from edgero_dist.commands.analysis_options import AllSpecs, CsvFile, ResultsFolder

_MOST_ROWS = 200


def summarize(
    folder: ResultsFolder,
    csv: CsvFile = None,
    metric: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Show this result column. May be repeated."),
    ] = None,
    own_seeds: Annotated[
        bool,
        typer.Option("--own-seeds", help="Average each method over all the seeds that it solved."),
    ] = False,
    all_specs: AllSpecs = False,
) -> None:
    """Show what each method costs at each point: means over seeds, with 95% intervals."""
    from edgero_dist.analysis import summary
    from edgero_dist.views import summary_text
    from edgero_dist.views.spreadsheet import write_frame

    shown = metric or summary_text.HEADLINE_METRICS
    read = shown if csv is None else metric or None
    whole = summary.summarize(folder, read, own_seeds=own_seeds, all_specs=all_specs)
    if csv is not None:
        write_frame(csv, whole)
    rows = whole.head(_MOST_ROWS)
    if not metric:
        shown = [name for name in shown if rows[name].notna().any()]
    print(summary_text.means_table(rows, shown))
    if differences := summary_text.differences_table(rows):
        print(f"\nObjectives against deterministic and static, paired by seed:\n{differences}")

    notes = ["Means ± 95% intervals over the seeds with an optimal or a supplied plan."]
    if own_seeds:
        notes.append("Each method has its own seeds, so compare only the paired differences.")
    elif left_out := int((whole["optimal"] + whole["supplied"] - whole["seeds"]).sum()):
        notes.append(
            f"Runs left out because another method lacks their seed: {left_out:,}. "
            "--own-seeds keeps them."
        )
    if len(whole) > len(rows):
        notes.append(f"These are the first {len(rows)} of {len(whole):,} rows; --csv has them all.")
    print("", *notes, sep="\n", file=sys.stderr)
