"""The convex hull of observed periods, which keeps the correlations between access points."""

import math

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats
from edgero_dist.problem.uncertainty import UncertaintySet, hull_of


def mean_demand(history: Floats) -> Floats:
    """Return each access point's mean, the same to the last bit in any order of the periods."""
    ranked = np.sort(history, axis=0)
    return np.clip(ranked.mean(axis=0), ranked[0], ranked[-1])


def periods_needed(history: Floats, coverage: float) -> int:
    return max(1, math.ceil(coverage * len(history) - 1e-9))


def typical_periods(history: Floats, coverage: float) -> Flags:
    """Mark the `coverage` of the periods that lie nearest the mean, and any that tie with them.

    These fill a ball, so no other period lies in their hull: the share marked is the share covered.
    """
    distance = np.square(history - mean_demand(history)).sum(axis=1)
    return distance <= np.sort(distance)[periods_needed(history, coverage) - 1]


def history_set(history: Floats, coverage: float) -> UncertaintySet:
    """Return the hull of the typical periods of `history`, which is periods × access points."""
    return hull_of(history[typical_periods(history, coverage)])
