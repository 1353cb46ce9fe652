"""Rows and columns that sum up the others, under whatever name."""

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.names import Names, is_declared
from edgero_dist.reading.notes import Doubt, quoted
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.unit_words import words_in

_SURE_WORDS = {
    *("total", "totals", "subtotal", "sum", "overall", "average", "avg", "mean", "median"),
    *("gesamt", "insgesamt", "summe", "mittelwert", "totale", "totaal", "somme", "moyenne", "合计"),
}
_LIKELY_WORDS = {"all", "alle", "combined", "world", "global", "min", "max", "minimum", "maximum"}
_LEAST_EVIDENCE = 3
"""Fewer numbers than this add up to another too easily by chance."""


def question_totals(
    table: InputTable, names: Names, values: Floats, is_mixed: bool = False
) -> None:
    """Warn of names that stand for all the others. `values` has a row for each, in file order.

    In a mixed table, the columns hold different things, and only some of them add up.
    """
    if len(names) < 2:
        return
    signs = _signs(names, values, is_mixed, by_name=table.options.parameter != "demand_limits")
    suspects = [at for at in sorted(signs) if not is_declared(names.values[at], table.options)]
    if not suspects or len(suspects) == len(names):
        return
    problem = f"{quoted(names.values[suspects[0]])} {signs[suspects[0]]}."
    if removal := names.removal(suspects, "If it is a total"):
        kept = {names.written(at): names.values[at] for at in suspects}
        problem += f"{removal[:-1]}; if not, write {table.advice(rename=kept)}."
    table.notes.append(Doubt(names.fault(suspects[0], problem)))


def _signs(names: Names, values: Floats, is_mixed: bool, by_name: bool) -> dict[int, str]:
    words = [words_in(name) if by_name else [] for name in names.values]
    signs = {
        at: "is called like a total"
        for at, parts in enumerate(words)
        if _SURE_WORDS.intersection(parts[:1] + parts[-1:])
    }
    known = np.isfinite(values)
    filled = np.where(known, values, 0.0)
    telling = known & (filled.any(axis=0) & (known.sum(axis=0) > 2))
    likely = {at for at, parts in enumerate(words) if _LIKELY_WORDS.intersection(parts)}
    last, largest = len(names) - 1, int(np.abs(filled).sum(axis=1).argmax())
    for at in {0, last, largest, *sorted(likely)[:10]}:
        if not telling[at].any():
            continue
        own, others = values[at, telling[at]], np.delete(filled, at, 0)[:, telling[at]]
        counts = known.sum(axis=0)[telling[at]] - 1
        varies = np.ptp(others, axis=0) > 0
        sums = np.isclose(own, others.sum(axis=0), rtol=2e-4, atol=0)
        parts = np.count_nonzero(others, axis=0)
        rounding = np.minimum(np.where(own % 1, 0.05, 0.5), 0.02 * np.abs(own))
        means = np.abs(others.sum(axis=0) / counts - own) <= rounding
        evidence = parts[sums & (parts > 1)].sum()
        is_named, is_at_end = at in likely, at in (0, last)
        adds_up = sums.all() or is_named or (is_mixed and at == last)
        could_be_mean = is_named or (is_at_end and varies.sum() > 1 and counts.min() > 2)
        if adds_up and evidence >= (1 if is_named else _LEAST_EVIDENCE):
            signs[at] = "is the sum of the others"
        elif could_be_mean and means.all() and varies.any():
            signs[at] = "is the mean of the others"
        elif is_named and any((own == pick(others, axis=0)).all() for pick in (np.min, np.max)):
            signs[at] = "is the least or the greatest of the others"
    return signs
