"""`edgero sensitivity`"""

import sys

from edgero_dist.commands.analysis_options import AllSpecs, CsvFile, RankedMetric, ResultsFolder


def sensitivity(
    folder: ResultsFolder,
    metric: RankedMetric = "objective",
    csv: CsvFile = None,
    all_specs: AllSpecs = False,
) -> None:
    """Rank the swept parameters by how much they move a result."""
    from edgero_dist.analysis import ranking
    from edgero_dist.analysis.indices import MEANINGS
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import ranking_table

    table = ranking.sensitivity(folder, metric, all_specs=all_specs)
    if csv is not None:
        write_frame(csv, table)
    print(ranking_table(table))
    for line in ranking.explanations(table):
        print(f"\nNot ranked for {line}")
    meaning = next(text for index, text in MEANINGS.items() if index in table)
    print(f"\nEffects on {metric}. {meaning}", file=sys.stderr)
