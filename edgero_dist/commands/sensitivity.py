"""`edgero sensitivity`"""

from edgero_dist.commands import options


def sensitivity(
    folder: options.ResultsFolder,
    metric: options.RankedMetric = "objective",
    csv: options.CsvFile = None,
    all_specs: options.AllSpecs = False,
) -> None:
    """Rank the swept parameters by how much they move a result."""
    from edgero_dist.analysis import ranking
    from edgero_dist.views.spreadsheet import write_frame
    from edgero_dist.views.summary_text import show_ranking

    table = ranking.sensitivity(folder, metric, all_specs=all_specs)
    if csv is not None:
        write_frame(csv, table)
    show_ranking(table, metric)
