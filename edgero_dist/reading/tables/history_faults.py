"""What is wrong or doubtful in a history's values, and the options that settle it."""

import re
from contextlib import suppress
from itertools import compress

import numpy as np

from edgero_dist.errors import InputError
from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.reading.names import first_positions, fold
from edgero_dist.reading.notes import Doubt, listing, quoted
from edgero_dist.reading.tables.gaps import WHEN, Gaps, gap_offers
from edgero_dist.reading.tables.history_columns import PLACE_WORDS, Long, Wide, recur
from edgero_dist.reading.tables.periods import Periods
from edgero_dist.reading.tables.resampling import Resampled, Samples, as_duration
from edgero_dist.reading.tables.series import JUMP, REPLICA_LABEL, usual_step
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.reading.tables.totals import question_totals
from edgero_dist.reading.tables.zones import HOUR, zone_that_skips
from edgero_dist.wording import counted

_COUNTER_NAME = re.compile(r"[a-z]\w*_(total|count|sum|bucket)($|\{)")
_FEWEST_RISES = 4
_FEWEST_RISES_ALONE = 24
"""One place may rise for half a day by itself, but hardly for a whole one."""


def refuse_unlabelled_totals(table: InputTable, values: Floats) -> None:
    earlier, last = values[:-1], values[-1]
    if len(earlier) >= 5 and last.any() and np.allclose(earlier.sum(axis=0), last, rtol=1e-6):
        raise InputError(
            f"{table.file}, {table.row_title(-1)}: it holds the sums of all periods before it, so "
            f"these look like totals. To leave them out, write {table.skipping(table.lines[-1:])}."
        )


def question_total_periods(
    table: InputTable, times: list[int], samples: Samples, result: Resampled
) -> None:
    """Where words name the periods, one of them may stand for all the others."""
    if samples.periods.moments is not None or table.options.counter:
        return
    rows = np.unique(samples.periods.of_row, return_index=True)[1][result.starts.astype(int)]
    for at in times:
        firsts = sorted(first_positions([fold(table.columns[at][row]) for row in rows]).values())
        with suppress(InputError):  # labels that could not be names
            names = table.names(at, rows[firsts].tolist())
            question_totals(table, names, result.values[np.ix_(firsts, samples.places)])


def repeat_fault(table: InputTable, layout: Wide | Long, repeat: tuple[int, int]) -> InputError:
    """Name what tells two rows of one time and place apart, as that is the likely cause."""
    row, first = repeat
    at, value = layout[1:] if isinstance(layout, Long) else (layout.times[-1], None)
    is_long = value is not None
    what = "time and place" if is_long else "time"
    problem = f"{quoted(table.columns[at][row])} repeats the {what} of {table.row_title(first)}."
    differing = [c for c in table.used if table.columns[c][row] != table.columns[c][first]]
    varied = (c for c in differing if c != value and table.count_distinct(c) < len(table.lines))
    labels = [c for c in varied if table.header[c] and (is_long or table.holds_words(c))]
    if not differing:
        # Each counter is read once anyway, and others may be added.
        advice = table.advice(repeats="sum" if table.options.counter else "mean")
        mend = f"The rows are equal; to count them once, write {advice}."
    elif labels:
        mend = _label_mend(table, labels, first)
    elif not is_long and recur(table, layout.times):
        mend = (
            f"Most times do, so one column may hold places. {table.choices('place', differing)} "
            f"To add such rows up instead, write {table.advice(repeats='sum')}."
        )
    else:
        mend = (
            f"To add such rows up, write {table.advice(repeats='sum')}. To take their mean, write "
            f"{table.advice(repeats='mean')}; min and max work too."
        )
        if not table.options.timezone:
            mend += " If the clocks were put back then, give their zone as `timezone` instead."
    if is_long and table.words[at] not in PLACE_WORDS and "place" not in table.roles:
        mend += f" If there is a column per place, write {table.advice(columns={'place': None})}."
    return table.fault(row, at, f"{problem} {mend}")


def _label_mend(table: InputTable, labels: list[int], row: int) -> str:
    replicas = {table.locate(column, "replicas") for column in table.options.replicas}
    at = next((at for at in labels if at not in replicas), labels[0])
    column, text = table.reference(at), table.columns[at][row]
    mends = [f"They differ in {table.title(at)}."]
    if REPLICA_LABEL.fullmatch(table.words[at]):
        same = table.advice(replicas=[column])
        mends.append(f"If that only tells who counted the same requests, write {same}.")
    elif "place" not in table.roles:
        mends.append(f"If that holds the places, write {table.advice(columns={'place': column})}.")
    only = f"To keep only {quoted(text)}, write {table.advice(where={table.header[at]: text})}."
    add = f"To add such rows up, write {table.advice(repeats='sum')}."
    return " ".join([*mends, *((add, only) if "place" in table.roles else (only, add))])


def _label(table: InputTable, times: list[int], periods: Periods, period: int) -> tuple[int, str]:
    """Return a period's first row, and its time as the table writes it."""
    row = int(np.argmax(periods.of_row == period))
    return row, quoted(" ".join(table.columns[at][row] for at in times))


def gap_fault(
    table: InputTable, layout: Wide | Long, samples: Samples, result: Resampled, at: int
) -> str:
    options, periods, name = table.options, samples.periods, quoted(samples.names.values[at])
    if not len(known := samples.series[at].known().times):
        mend = samples.names.removal([at], "To leave it out")
        return str(samples.names.fault(at, f"{name} has no value at all.{mend}"))
    start, times = result.starts[np.isnan(result.values[:, at]).argmax()], periods.times
    period = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
    row, when = _label(table, layout.times, periods, period)
    is_counted = options.counter and known[0] <= start < known[-1]
    mend = _gap_mend(table, result.gaps, may_be_zero=not is_counted)
    step = usual_step(*(samples.series[place].times for place in samples.places))
    if options.every or options.counter:
        problem = f"{name} lacks a sample in the period that follows {when}."
    elif isinstance(layout, Wide):
        return str(table.fault(row, layout.named[at], f"there is no value. {mend}"))
    else:
        lacks = "value" if start in samples.series[at].times else "row"
        problem = f"the period {when} has no {lacks} for {name}."
    if periods.clock and not options.every and step > JUMP * usual_step(times):
        every = table.advice(every=as_duration(max(round(step), 1)))
        mend = f"If the places are sampled at different moments, write {every}. {mend}"
    if options.every or options.counter:
        mend = _spring_advice(table, periods) + mend
    return str(table.fault(row, (layout.times or table.used)[0], f"{problem} {mend}"))


def _gap_mend(table: InputTable, gaps: Gaps, may_be_zero: bool) -> str:
    """Offer a rule for each cause that the table has, so that none covers another unseen."""
    causes = [cause for cause, count in gaps.found.items() if count and not gaps.rules[cause]]
    has_both = gaps.found["rows"] and gaps.lost_periods
    has_both = has_both and not (gaps.rules["periods"] or table.options.counter)
    offers = []
    for rule in WHEN if may_be_zero else ("interpolate", "drop"):
        value: object = dict.fromkeys(causes or ["rows"], rule) if table.options.gaps else rule
        if has_both:
            value = {"rows": gaps.rules["rows"] or rule, "periods": "drop"}
        offers.append(f"{WHEN[rule]}, write {table.advice(gaps=value)}.")
    if has_both:
        offers.append(
            f"These lines leave out the {gaps.lost_periods:,} of {gaps.periods:,} times at which "
            "no place was recorded. If there was no demand at any gap, write "
            f"{table.advice(gaps={'rows': 'zero', 'periods': 'zero'})}."
        )
    return " ".join(offers)


def _jumps(periods: Periods) -> tuple[Ints, float]:
    """Return the periods after which time jumps, and the usual step."""
    steps = np.diff([] if periods.moments is None else periods.moments)
    step = usual_step(periods.times)
    return np.flatnonzero(steps > JUMP * step), step


def _spring_advice(table: InputTable, periods: Periods) -> str:
    """Return the mend for a jump that is the hour which summer time skips, if there is one."""
    jumps, step = _jumps(periods)
    times = periods.times
    skips = jumps[np.diff(times)[jumps] == step + HOUR]
    for jump in skips[:50] if periods.clock == "local" else ():
        if zone := zone_that_skips(times[jump] + step, times):
            return (
                f"Clocks go forward then in {zone}. If that is the cause, write "
                f"{table.advice(timezone=zone)}, or your own zone. "
            )
    return ""


def question_jumps(table: InputTable, columns: list[int], periods: Periods, gaps: Gaps) -> None:
    jumps, rule = _jumps(periods)[0], gaps.rules["periods"]
    is_resampled = table.options.every or table.options.counter
    if not len(jumps) or rule == "drop" or (is_resampled and not rule):
        return
    (_, before), (row, after) = (_label(table, columns, periods, jumps[0] + n) for n in (0, 1))
    problem = f"time jumps from {before} to {after} ({counted(len(jumps), 'gap')} in all)."
    mend = _spring_advice(table, periods)
    if rule is None:
        kept = table.advice(gaps={"periods": "drop"})
        mend += f"Only the periods listed count; if that is right, write {kept}. "
        mend += gap_offers(table, "periods", "zero", "interpolate")
    elif mend:
        problem = "`gaps` filled an hour that may never have been."
        mend += f"If the times do not follow summer time, write {table.advice(timezone='UTC')}."
    if mend:
        table.notes.append(Doubt(table.fault(row, columns[0], f"{problem} {mend}")))


def question_counters(table: InputTable, samples: Samples) -> None:
    """Warn if all series rise nearly always, or one does so for long. Counters seldom restart."""
    names, sources = samples.names, samples.sources
    changes = [np.diff(each.known().values) for _, each in sources]
    rises, falls = (np.array([np.sum(sign * change > 0) for change in changes]) for sign in (1, -1))
    rising = (rises >= _FEWEST_RISES) & (10 * falls <= rises)
    if not np.all(rising | (rises + falls < _FEWEST_RISES) & (falls <= table.sheet.is_prometheus)):
        rising &= rises >= _FEWEST_RISES_ALONE
    suspects = names.take(sorted({at for at, _ in compress(sources, rising)})).values
    sign = f"the demand at {listing(suspects, 3)} hardly ever falls" if suspects else ""
    for at in table.used:
        for text in (table.header[at], table.columns[at][0]):
            is_metric = text == table.header[at] or table.words[at] in ("_name_", "metric")
            if is_metric and _COUNTER_NAME.match(text) and 3 * falls.sum() <= rises.sum():
                sign = sign or f"{quoted(text)} is named as Prometheus names counters"
    if sign:
        table.doubt(
            f"{sign}, so it may be a counter. If these are running totals, write "
            f"{table.advice(counter=True)}; if not, write {table.advice(counter=False)}."
        )
