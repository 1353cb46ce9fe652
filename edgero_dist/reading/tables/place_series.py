"""One series for each place, from the several that it may have: of pods, status codes, replicas.

A counter's rises are taken before any are added, and a sample that one series lost is a gap in
the sum.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, compress, islice

import numpy as np

from edgero_dist.problem.arrays import Floats
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.counters import (
    chained,
    in_turn,
    increments,
    plausible_rise,
    relieved,
    rises_between,
    running_total,
)
from edgero_dist.reading.tables.gaps import DONE, WHEN, gap_offers
from edgero_dist.reading.tables.number_columns import combine
from edgero_dist.reading.tables.series import (
    JUMP,
    REPLICA_LABEL,
    REQUEST_LABELS,
    TARGET_LABELS,
    Series,
)
from edgero_dist.reading.tables.table import InputTable
from edgero_dist.wording import counted

_HANDOVER_STEPS = 10
"""A new series may start so long before the one that it replaces ends."""
_FEWEST_SAMPLES = 3
"""Outside Prometheus, fewer rows of one label are rather events than a series."""
_MOST_PAIRS = 200


class PlaceSeries:
    """Merges the series of each place in turn, and then says what that took."""

    def __init__(self, table: InputTable, labels: list[int], step: float) -> None:
        self._table, self._options, self._labels, self._step = table, table.options, labels, step
        self._replicas = len(self._options.replicas)
        self._place = ""
        self._samples = self._lost = self._born = 0
        self._first_lost = ""
        self._loose_ends: list[str] = []
        self._possible_copies: dict[int, str] = {}
        """By label, two series that differ only in it, and may have been merged wrongly."""
        self.span = [-math.inf, math.inf]
        """The times between which every series that may have been running is known."""
        rules, is_explicit = self._options.gap_rules, not isinstance(self._options.gaps, str)
        is_sampled = table.sheet.is_prometheus or self._options.counter
        self._gap_rule = rules.get("rows") if is_sampled or is_explicit else None
        self._end_rule = rules.get("ends")

    def merged(self, place: str, series: list[Series]) -> Series:
        self._place, how = place, self._options.repeats
        times = np.unique(np.concatenate([each.times for each in series]))
        if self._options.counter:
            series = [each.known() for each in series if not np.isnan(each.values).all()]
        if not series:
            return Series(times, np.full(len(times), math.nan))
        if self._replicas:
            others = range(len(self._labels) - self._replicas)
            series = list(map(self._spliced, _grouped(series, others)))
        self._samples += sum(len(each.times) for each in series)
        self._find_copies(series)
        if self._options.counter and (how in (None, "sum") or in_turn(series)):
            return self._added_counters([self._once(each) for each in series], times)
        if how == "sum" and series[1:]:
            if self._options.gap_rules.get("rows") == "zero":
                series = self._without_empty_cells(series)
            series = [*series, *self._lost_rates(series, times)]
        elif how is None and not in_turn(series):
            self._question_turns(series)
        all_times, values = (np.concatenate([each[at] for each in series]) for at in (0, 1))
        groups = np.searchsorted(times, all_times)
        return Series(times, combine(groups, values, len(times), how or "max"))

    def _question_turns(self, series: list[Series]) -> None:
        if self._options.counter or self._options.every:
            raise self._table.header_fault(
                f"{quoted(self._place)} has {len(series)} series at once, such as "
                f"{self._title(series[0])}. To add them up, write "
                f"{self._table.advice(repeats='sum')}."
            )

    def _title(self, series: Series) -> str:
        pairs = zip(self._labels, series.labels, strict=True)
        return quoted(", ".join(f"{self._table.header[at]}={text}" for at, text in pairs))

    def _once(self, counter: Series) -> Series:
        """A counter has one total at a time, so an equal row says nothing new."""
        is_repeat = np.append(False, np.diff(counter.times) == 0)
        if np.any(np.diff(counter.values)[is_repeat[1:]]):
            raise self._options.fault(
                "repeats",
                f"is sum, but no column of {self._table.file} tells the counters of one place "
                f"apart. If they are readings of one counter, write "
                f"{self._table.advice(repeats='max')}.",
            )
        return Series(counter.times[~is_repeat], counter.values[~is_repeat], counter.labels)

    def _spliced(self, replicas: list[Series]) -> Series:
        """Take each sample, or each rise, from the longest replica that has it."""
        if self._options.counter:
            replicas = chained([self._once(each) for each in replicas], self._step)
        replicas = sorted(replicas, key=lambda each: (-len(each.known().times), each.labels))
        if len(replicas) == 1 or not len(replicas[0].known().times):
            return replicas[0]
        if not self._options.counter:
            known = [each.known() for each in replicas]
            times, firsts = np.unique(np.concatenate([k.times for k in known]), return_index=True)
            values = np.concatenate([each.values for each in known])
            return Series(times, values[firsts], replicas[0].labels)
        for each in replicas[1:]:
            replicas[0] = relieved(replicas[0], each, self._step)
        times = np.unique(np.concatenate([each.times for each in replicas]))
        rises, unseen = np.full(len(times) - 1, math.nan), np.ones(len(times) - 1, dtype=bool)
        for each in replicas:
            own, own_unseen = rises_between(each, times, self._step)
            better = ~np.isnan(own) & (np.isnan(rises) | (unseen & ~own_unseen))
            rises[better], unseen[better] = own[better], own_unseen[better]
        # Where no replica saw a step, its end is left out, so that it counts as a gap.
        kept = np.append(True, ~np.isnan(rises) & ~(unseen & np.append(unseen[1:], False)))
        start = min(replicas, key=lambda each: each.times[0]).values[0]
        totals = start + np.append(0, np.cumsum(_extended(rises, times)))
        return Series(times[kept], totals[kept], replicas[0].labels)

    def _added_counters(self, counters: list[Series], times: Floats) -> Series:
        if not in_turn(counters) and not self._options.repeats:
            self._question_turns(counters)
        chains = chained(counters, self._step)
        if len(chains) == 1 and in_turn(counters):
            return Series(times, chains[0].at(times))
        first, last = min(c.times[0] for c in chains), max(c.times[-1] for c in chains)
        live = times[(first <= times) & (times <= last)]
        # A counter that first shows with its first request has no rise of its own to go by.
        slight = 0.01 * sum(running_total(each)[-1] for each in chains) / len(live)
        are_new = [
            each.times[0] >= first + self._step
            and each.values[0] <= max(plausible_rise(self._step, each), slight)
            for each in chains
        ]
        starts = [each.times[0] for each in compress(chains, are_new)]
        self._born += len(starts)
        total, lost = np.zeros(len(live) - 1), np.zeros(len(live), dtype=bool)
        for each, is_new in zip(chains, are_new, strict=True):
            rises, unseen = rises_between(each, live, self._step)
            total += self._beyond_life(each, rises, live, is_new, starts)
            inner = unseen[1:] & ~np.isin(live[1:-1], each.times)
            if self._gap_rule == "interpolate":
                self._count_lost(each, int(inner.sum()))
            else:
                lost[1:-1] |= inner
        self._table.is_corrected |= not np.allclose(total, _plain_rises(counters, live), rtol=1e-9)
        totals = np.where(lost, math.nan, np.append(0, np.cumsum(total)))
        return Series(times, Series(live, totals).at(times))

    def _beyond_life(
        self, counter: Series, rises: Floats, times: Floats, is_new: bool, starts: list[float]
    ) -> Floats:
        """Complete a counter's rises before its first sample and after its last."""
        first, last = np.searchsorted(times, counter.times[[0, -1]])
        extended, rises = _extended(rises, times), np.nan_to_num(rises)
        is_busy = running_total(counter)[-1] > 0
        # Series that are scraped in turn start and end within one step of each other.
        is_late = counter.times[0] >= times[0] + self._step
        is_early = counter.times[-1] <= times[-1] - self._step
        if is_new:
            rises[first - 1] = counter.values[0]
        elif not is_late or (is_busy and self._loose_end(counter, 0)):
            rises[:first] = extended[:first]
        is_loose = is_early and is_busy and not self._is_replaced(counter, starts)
        if not is_early or (is_loose and self._loose_end(counter, -1)):
            rises[last:] = extended[last:]
        return rises

    def _without_empty_cells(self, series: list[Series]) -> list[Series]:
        """An empty cell that counts as 0 must not take the other series' values with it."""
        known = np.unique(np.concatenate([each.known().times for each in series]))
        result = []
        for each in series:
            empty = np.isnan(each.values) & np.isin(each.times, known)
            self._table.is_corrected |= bool(empty.any())
            self._table.tally("`gaps` took 0 for", int(empty.sum()), len(empty), "sample")
            result.append(each._replace(values=np.where(empty, 0.0, each.values)))
        return result

    def _lost_rates(self, series: list[Series], times: Floats) -> Iterator[Series]:
        """Yield what stands in for the samples that some series lack, where others have theirs."""
        least = 1 if self._table.sheet.is_prometheus else _FEWEST_SAMPLES
        series = [each for each in series if len(each.times) >= least and np.nansum(each.values)]
        starts = [each.times[0] for each in series if each.times[0] >= times[0] + self._step]
        ended = [each for each in series if each.times[-1] <= times[-1] - self._step]
        loose = {id(each) for each in ended if not self._is_replaced(each, starts)}
        for each in series:
            known, first, last = each.known(), each.times[0], each.times[-1]
            inner = np.setdiff1d(times[(first < times) & (times < last)], each.times)
            self._count_lost(each, len(inner))
            if len(inner) and self._gap_rule in ("interpolate", "drop"):
                self._table.is_corrected = True
                values = np.interp(inner, *known[:2])
                yield Series(inner, values * (math.nan if self._gap_rule == "drop" else 1))
            if first in starts and self._loose_end(each, 0):
                yield Series(times[times < first], np.full(np.sum(times < first), known.values[0]))
            if id(each) in loose and self._loose_end(each, -1):
                yield Series(times[times > last], np.full(np.sum(times > last), known.values[-1]))

    def _count_lost(self, series: Series, count: int) -> None:
        self._lost += count
        if count and not self._first_lost:
            self._first_lost = f"{self._title(series)} at {quoted(self._place)}"

    def _is_replaced(self, series: Series, starts: list[float]) -> bool:
        """Whether another series starts as this one ends. That start is then used up."""
        for start in sorted(starts, reverse=True):
            steps = (start - series.times[-1]) / self._step
            if -_HANDOVER_STEPS <= steps <= JUMP and start > series.times[0]:
                starts.remove(start)
                return True
        return False

    def _loose_end(self, series: Series, end: int) -> bool:
        """Record a late start or an early end with no sure cause. Return whether to extend it."""
        verb = "ends early" if end else "begins late"
        self._loose_ends.append(f"{self._title(series)} at {quoted(self._place)} {verb}")
        if self._end_rule == "drop":
            self.span[end] = (min if end else max)(self.span[end], series.times[end])
        return self._end_rule == "interpolate"

    def _find_copies(self, series: list[Series]) -> None:
        """Two collectors of the same requests must not be added, and two pods must."""
        options = self._options
        adds = options.repeats == "sum"
        if "replicas" in options.given or not (adds or (options.repeats and options.counter)):
            return
        for position, at in enumerate(self._labels):
            word = self._table.words[at]
            for one, other in () if at in self._possible_copies else _pairs(series, position):
                is_copy = word not in REQUEST_LABELS | TARGET_LABELS and self._are_alike(one, other)
                is_copy |= adds and bool(REPLICA_LABEL.fullmatch(word))
                if is_copy == adds:
                    pair = f"{self._title(one)} and {self._title(other)} at {quoted(self._place)}"
                    self._possible_copies[at] = pair
                    break

    def _question_copies(self) -> None:
        """Ask about all labels at once, as any answer ends the question."""
        table = self._table
        labels = sorted(
            self._possible_copies, key=lambda at: not REPLICA_LABEL.fullmatch(table.words[at])
        )
        offers = " ".join(
            f"If series that differ in {table.title(at)} count the same requests, write "
            f"{table.advice(replicas=[table.reference(at)], repeats='sum')}."
            for at in labels
        )
        table.doubt(
            f"`repeats` {'added' if self._options.repeats == 'sum' else 'did not add'} "
            f"{self._possible_copies[labels[0]]}. {offers} If each counts its own, write "
            f"{table.advice(replicas=[], repeats='sum')}."
        )

    def _are_alike(self, one: Series, other: Series) -> bool:
        if self._options.counter:  # two collectors scrape at different moments
            first, last = max(one.times[0], other.times[0]), min(one.times[-1], other.times[-1])
            times = np.union1d(one.times, other.times)  # one may only stand in for the other
            shared = times[(first <= times) & (times <= last)]
            apart = np.abs(np.interp(shared, *one[:2]) - np.interp(shared, *other[:2]))
            if len(shared) and np.median(apart) < plausible_rise(self._step, one, other):
                return True
            if self._options.repeats != "sum":  # their greatest or mean needs equal totals
                return False
            one, other = (Series(c.times[1:], increments(c.values)) for c in (one, other))
        _, ours, theirs = np.intersect1d(one.times, other.times, return_indices=True)
        near = np.abs(one.values[ours] - other.values[theirs]) < 0.02 * one.values[ours]
        are_long = min(len(one.times), len(other.times)) >= _FEWEST_SAMPLES
        return are_long and bool(near.sum() > len(ours) / 2)

    def report(self) -> None:
        table = self._table
        if self._possible_copies:
            self._question_copies()
        if self._born:
            table.note(f"took {counted(self._born, 'counter')} that began late to start from 0.")
        if self._lost and self._gap_rule is None:
            table.doubt(
                f"{self._first_lost} lacks samples that other series there have ({self._lost:,} in "
                f"all), and they count as 0. {gap_offers(table, 'rows', *WHEN)}"
            )
        elif self._gap_rule in ("zero", "interpolate"):
            action = f"in single series, `gaps` {DONE[self._gap_rule]}"
            table.tally(action, self._lost, self._lost + self._samples, "sample")
        if self._loose_ends and self._end_rule is None:
            rules = ("zero", "interpolate", "drop")
            table.doubt(
                f"{self._loose_ends[0]} ({counted(len(self._loose_ends), 'such end')} in all), and "
                f"counts as 0 beyond that. {gap_offers(table, 'ends', *rules)}"
            )
        elif self._loose_ends:
            ends = counted(len(self._loose_ends), "loose end")
            table.note(f"`gaps` took the rule {self._end_rule} for {ends} of a series.")


def _grouped(series: list[Series], positions: Sequence[int]) -> Iterable[list[Series]]:
    """Group the series that agree in the labels at some positions."""
    groups = defaultdict(list)
    for each in series:
        groups[tuple(each.labels[at] for at in positions)].append(each)
    return groups.values()


def _pairs(series: list[Series], position: int) -> Iterator[tuple[Series, Series]]:
    """Yield series that live at the same time, and differ only in the label at one position."""
    groups = _grouped(series, [at for at in range(len(series[0].labels)) if at != position])
    pairs = (pair for group in groups for pair in combinations(group, 2))
    return (pair for pair in islice(pairs, _MOST_PAIRS) if not in_turn(pair))


def _plain_rises(counters: list[Series], times: Floats) -> Floats:
    """Add each rise where it is seen, and ignore labels that change only over time.

    Releases before 0.3 read counters so, and their runs still hold wherever the result agrees.
    """
    kept = [at for at in range(len(counters[0].labels)) if not in_turn(_joined(counters, [at]))]
    rises = np.zeros(len(times))
    for each in _joined(counters, kept):
        np.add.at(rises, np.searchsorted(times, each.times[1:]), increments(each.values))
    return rises[1:]


def _joined(series: list[Series], positions: list[int]) -> list[Series]:
    samples = (np.hstack([each[:2] for each in group]) for group in _grouped(series, positions))
    return [Series(*each[:, np.argsort(each[0])]) for each in samples]


def _extended(rises: Floats, times: Floats) -> Floats:
    """Fill the unknown rises at the rate of the known ones next to them."""
    known, spans = ~np.isnan(rises), np.diff(times)
    if not known.any():
        return np.zeros(len(rises))
    rates = np.interp(times[:-1], times[:-1][known], (rises / spans)[known])
    return np.where(known, rises, rates * spans)
