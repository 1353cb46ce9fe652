"""What becomes of values that a history lacks. Each cause has its own rule, and its own count."""

import math

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.reading.names import Names
from edgero_dist.reading.notes import quoted
from edgero_dist.reading.tables.series import JUMP, steps_between
from edgero_dist.reading.tables.table import InputTable

TO_DROP = -math.inf
"""Marks a value whose whole period is to be left out. NaN marks one that no rule covers."""
DONE = {"interpolate": "interpolated", "zero": "took 0 for", "drop": "left out"}
WHEN = {
    "interpolate": "To draw a line across gaps",
    "zero": "If there was no demand",
    "drop": "To leave out each period with a gap",
}


def gap_offers(table: InputTable, cause: str, *rules: str) -> str:
    """Return a sentence for each rule that may settle the gaps of one cause."""
    return " ".join(f"{WHEN[rule]}, write {table.advice(gaps={cause: rule})}." for rule in rules)


class Gaps:
    """The cause is `periods` where no place was recorded, and `rows` where others were."""

    def __init__(self, table: InputTable, recorded: Floats, step: float) -> None:
        self._table, self.recorded, self._step = table, recorded, step
        self.rules = {cause: table.options.gap_rules.get(cause) for cause in ("rows", "periods")}
        self.found = dict.fromkeys(self.rules, 0)
        """How many values lack for each cause, at the places that count."""
        self._filled: dict[int, tuple[int, int]] = {}
        self.lost_periods = int(steps_between(recorded, step).sum()) - len(recorded[1:])
        self.periods = self.lost_periods + len(recorded)
        # Whoever names the cause has seen it.
        self._much = 0.2 if isinstance(table.options.gaps, str) else 0.5

    def unrecorded(self, times: Floats) -> Flags:
        """Flag the times that lie in a jump between the recorded ones, or beyond them."""
        after = np.searchsorted(self.recorded, times)
        is_jump = np.concatenate([[True], np.diff(self.recorded) > JUMP * self._step, [True]])
        return is_jump[after] & ~np.isin(times, self.recorded)

    def settled(
        self,
        place: int | None,
        times: Floats,
        values: Floats,
        unrecorded: Flags,
        estimates: Floats | None = None,
    ) -> Floats:
        """Apply the rules to the values that are NaN. They are counted for a `place`, if given."""
        absent, result = np.isnan(values), values.copy()
        estimates = values if estimates is None else estimates
        known = np.isfinite(estimates)
        for cause, among in (("rows", absent & ~unrecorded), ("periods", absent & unrecorded)):
            if place is not None:
                self.found[cause] += int(among.sum())
                if cause == "rows":
                    self._filled[place] = int(among.sum()), int(np.sum(~unrecorded))
            if (rule := self.rules[cause]) != "interpolate":
                result[among] = {"zero": 0.0, "drop": TO_DROP, None: math.nan}[rule]
            elif known.any():
                result[among] = np.interp(times[among], times[known], estimates[known])
        return result

    def report_dropped(self, edges: Floats, dropped: Flags) -> None:
        table = self._table
        if dropped.all():
            problem = f"is drop, but every period of {table.file} has a gap."
            raise table.options.fault("gaps", f"{problem} Use interpolate or zero.")
        bins = np.searchsorted(edges, self.recorded, side="right") - 1
        lost = dropped[np.isin(np.arange(len(dropped)), bins)]
        table.tally("`gaps` left out", int(lost.sum()), len(lost), "recorded period", self._much)

    def report(self, names: Names) -> None:
        table, options = self._table, self._table.options
        rows, periods = self.rules["rows"], self.rules["periods"]
        is_one_rule, much = isinstance(options.gaps, str), self._much
        if rows in ("zero", "interpolate") and self._filled:
            count, total = map(sum, zip(*self._filled.values(), strict=True))
            worst = max(self._filled, key=self._filled.__getitem__)
            mend = f"If that is right, write {table.advice(gaps={'rows': rows})}."
            mend *= is_one_rule and count <= total / 2
            table.tally(f"`gaps` {DONE[rows]}", count, total, "value", much, mend)
            if count <= much * total and 2 * self._filled[worst][0] > self._filled[worst][1]:
                name = quoted(names.values[worst])
                table.tally(f"at {name}, `gaps` {DONE[rows]}", *self._filled[worst], "value")
        if periods is None or not self.lost_periods:
            return
        action = f"where no place was recorded, `gaps` {DONE[periods]}"
        noun = "step" if options.every else "period"
        mend = f"If they were only not recorded, write {table.advice(gaps={'periods': 'drop'})}"
        if is_one_rule and 2 * self.lost_periods <= self.periods:
            mend += f"; if this is right, write {table.advice(gaps={'periods': periods})}"
        much = 1 if periods == "drop" else much
        is_warned = table.tally(action, self.lost_periods, self.periods, noun, much, f"{mend}.")
        if is_one_rule and periods == "zero" and self.found["rows"] and not is_warned:
            table.doubt(f"`gaps` took 0 both for absent rows and for whole periods. {mend}.")
