"""Bisect a parameter's range until each change is located and each stretch between is proven."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from edgero_dist.errors import InputError
from edgero_dist.methods.registry import ignored_parameters
from edgero_dist.parameters import DECLARATIONS
from edgero_dist.runs.point import SoloPoint
from edgero_dist.runs.thresholds.dependence import Shape, dependence_on
from edgero_dist.runs.thresholds.proofs import holds_between
from edgero_dist.runs.thresholds.samples import Sample, Verdict
from edgero_dist.solvers.deadline import OutOfTimeError

_DIGITS = 4
"""A threshold is located between neighbouring numbers of so many digits."""
_LEAST_STEPS, _MOST_STEPS = 1_000, 1_000_000
"""Into which a range is divided, however narrow it is or however near to zero it comes."""
_EVEN_SAMPLES = 32
"""Where nothing can be proven, no two samples lie further apart than the range divided by this."""
_SHARE_OF_TOLERANCE = 1 / 3
"""For each solve, since a proof compares two solves and needs some slack of its own."""
_LEAST_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Interval:
    """Neighbouring samples at which one verdict holds."""

    verdict: Verdict
    samples: list[Sample]
    proven: list[bool]
    """For each stretch between two of the samples, whether the verdict is proven all along it."""

    @property
    def low(self) -> float:
        return self.samples[0].value

    @property
    def high(self) -> float:
        return self.samples[-1].value

    @property
    def proven_share(self) -> float:
        if all(self.proven):
            return 1.0
        stretches = zip(pairwise(self.samples), self.proven, strict=True)
        length = sum(high.value - low.value for (low, high), proven in stretches if proven)
        return length / (self.high - self.low)


class _Stretch(NamedTuple):
    low: float
    high: float
    has_threshold: bool


class ThresholdSearch:
    """Call `run`, then read `intervals`, which always cover the samples of a whole round.

    Each round bisects the stretches that hold a threshold or lack a proof. Choices depend on
    counts alone, so the answer is the same on any machine.
    """

    def __init__(self, point: SoloPoint, name: str, low: float, high: float) -> None:
        if point.traits.optimises and name in ignored_parameters(point.traits, point.parameters):
            raise InputError(
                f"The plan of method '{point.method}' does not depend on {name}. "
                "Vary another parameter, or use another method."
            )
        self.name, self.low, self.high = name, low, high
        self.is_whole = DECLARATIONS[name].kind is int
        self.method, self.traits = point.method, point.traits
        self.tolerance = point.parameters.tolerance
        self.dependence = dependence_on(name, point)
        self.intervals: list[Interval] = []
        self.solves = 0
        self.is_complete = False
        """Whether the search ended by itself, with nothing left that more solves could settle."""
        tighter = max(self.tolerance * _SHARE_OF_TOLERANCE, _LEAST_TOLERANCE)
        self._point = point.changed(tolerance=tighter)
        for end in (low, high):
            self._point_at(end)  # refuse a bad end before the first solve
        self._samples: dict[float, Sample] = {}

    def run(self, max_solves: int) -> None:
        """Search until done, until about `max_solves` are spent, or until Ctrl-C."""
        values = [self.low, self.high]
        try:
            while values:
                for value in values:
                    self._add_sample(value)
                self.intervals = [self._proven(*run) for run in self._runs_of_one_verdict()]
                values = self._next_values(max_solves - self.solves)
        except OutOfTimeError:
            return
        self.is_complete = not self._open_stretches()

    def _point_at(self, value: float) -> SoloPoint:
        return self._point.changed(method=self.method, **{self.name: value})

    def _add_sample(self, value: float) -> None:
        def count() -> None:
            self.solves += 1

        self._samples[value] = Sample(value, self._point_at(value), count)

    def _runs_of_one_verdict(self) -> list[tuple[Verdict, list[Sample]]]:
        """Group the samples. Among placements that tie, keep the one that holds the longest."""
        runs: list[tuple[Verdict, list[Sample]]] = []
        for _, sample in sorted(self._samples.items()):
            if runs and sample.allows(runs[-1][0]):
                runs[-1][1].append(sample)
                continue
            members = [sample]
            while runs and all(each.allows(sample.verdict) for each in reversed(runs[-1][1])):
                members = runs.pop()[1] + members
            runs.append((sample.verdict, members))
        return runs

    def _proven(self, verdict: Verdict, samples: list[Sample]) -> Interval:
        proven = [
            (self.is_whole and high.value - low.value == 1)
            or holds_between(low, high, verdict, self.dependence.shape, self.tolerance)
            for low, high in pairwise(samples)
        ]
        return Interval(verdict, samples, proven)

    def _open_stretches(self) -> list[_Stretch]:
        """List those that are worth bisecting: thresholds first, and then the widest."""
        stretches = [_Stretch(one.high, two.low, True) for one, two in pairwise(self.intervals)]
        can_prove = self.is_whole or self.dependence.shape is not Shape.UNKNOWN
        even = (self.high - self.low) / _EVEN_SAMPLES
        for interval in self.intervals:
            for (low, high), proven in zip(
                pairwise(interval.samples), interval.proven, strict=True
            ):
                is_hopeful = can_prove and interval.verdict.kind != "undecided"
                if not proven and (is_hopeful or high.value - low.value > even):
                    stretches.append(_Stretch(low.value, high.value, False))
        stretches = [each for each in stretches if self._middle(each) is not None]
        return sorted(stretches, key=lambda each: (not each.has_threshold, each.low - each.high))

    def _next_values(self, solves_left: int) -> list[float]:
        stretches = self._open_stretches()
        if thresholds := [each for each in stretches if each.has_threshold]:
            stretches = thresholds
        affordable = math.ceil(max(solves_left, 0) * len(self._samples) / self.solves)
        middles = (self._middle(each) for each in stretches[:affordable])
        return [middle for middle in middles if middle is not None]

    def _middle(self, stretch: _Stretch) -> float | None:
        """Return a short decimal near the middle, or None if the ends are as close as they get."""
        low, high, _ = stretch
        if self.is_whole:
            return (int(low) + int(high)) // 2 if high - low > 1 else None
        span = self.high - self.low
        step = min(max(high / 10 ** (_DIGITS - 1), span / _MOST_STEPS), span / _LEAST_STEPS)
        decimals = -math.floor(math.log10(step * (1 + 1e-9)))
        middle = round((low + high) / 2, decimals)
        return middle if low < middle < high else None
