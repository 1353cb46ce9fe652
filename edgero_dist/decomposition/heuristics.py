"""Diving: round the relaxation a few sites at a time, to reach a good placement early."""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.relaxation import Relaxation
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.decomposition.tuning import T


def dive(master: Master, relaxation: Relaxation, branch: Branch, cutoff: float) -> Branch | None:
    """Return a part of a branch in which the placement is fixed, unless none below `cutoff` is met.

    Each step fixes the sites whose z is nearest to a whole number. A step that passes the cutoff is
    taken back once, and its least certain site goes the other way.
    """
    sites, undo = master.sites, None
    while True:
        relaxed = relaxation.solve(branch, cutoff, T.drounds)
        if relaxed.bound >= cutoff:
            if undo is None:
                return None
            branch, undo = undo, None
            continue
        z = master.values[sites].copy()
        if T.dive >= 2 and relaxed.inner is not None:
            z = np.where(np.abs(z - np.rint(z)) > WHOLE, (z + relaxed.inner[sites]) / 2, z)
        rounded = np.rint(z)
        distance = np.abs(z - rounded)
        fractional = np.flatnonzero(distance > WHOLE)
        branch = Branch(max(relaxed.bound, branch.bound), branch.lower, branch.upper, relaxed.inner)
        if not len(fractional):
            return _fixed(branch, np.arange(len(z)), rounded)
        if T.dive == 3:
            rounded[fractional] = 1
            distance = 1 - z
        nearest = fractional[np.argsort(distance[fractional], kind="stable")]
        chosen = nearest[: max(1, int(T.dfrac * len(nearest)))]
        undo = _fixed(branch, chosen[-1:], 1 - rounded[chosen[-1:]])
        if T.rins:
            chosen = np.concatenate(
                [chosen, np.flatnonzero(z <= WHOLE if T.rins == 1 else distance <= WHOLE)]
            )
        branch = _fixed(branch, chosen, rounded[chosen])


def _fixed(branch: Branch, columns: np.ndarray, values: np.ndarray) -> Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[columns] = upper[columns] = values
    return branch._replace(lower=lower, upper=upper)
