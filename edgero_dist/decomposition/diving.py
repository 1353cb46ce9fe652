"""Diving: round the relaxation a few sites at a time, to reach a good placement early."""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.relaxation import Relaxation
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.problem.arrays import Floats, Ints

_ROUNDS = 3
_SHARE = 0.25
"""Of the fractional sites, how many one step fixes."""


def dive(master: Master, relaxation: Relaxation, branch: Branch, cutoff: float) -> Branch | None:
    """Return a part of a branch in which the placement is fixed, unless none below `cutoff` is met.

    Each step fixes the sites whose z is nearest to a whole number. A step that passes the cutoff is
    taken back once, and its least certain site goes the other way.
    """
    instead = None
    while True:
        relaxed = relaxation.solve(branch, cutoff, _ROUNDS)
        if relaxed.bound >= cutoff:
            if instead is None:
                return None
            branch, instead = instead, None
            continue
        branch = Branch(max(relaxed.bound, branch.bound), branch.lower, branch.upper, relaxed.inner)
        rounded = np.rint(master.values[master.sites])
        distance = np.abs(master.values[master.sites] - rounded)
        fractional = np.flatnonzero(distance > WHOLE)
        if not len(fractional):
            return _fixed(branch, np.arange(len(rounded)), rounded)
        nearest = fractional[np.argsort(distance[fractional], kind="stable")]
        chosen = nearest[: max(1, int(_SHARE * len(nearest)))]
        instead = _fixed(branch, chosen[-1:], 1 - rounded[chosen[-1:]])
        branch = _fixed(branch, chosen, rounded[chosen])


def _fixed(branch: Branch, columns: Ints, values: Floats) -> Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[columns] = upper[columns] = values
    return branch._replace(lower=lower, upper=upper)
