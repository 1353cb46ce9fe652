"""Diving: round the relaxation a few sites at a time, to reach a good placement early."""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.relaxation import Relaxation
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.problem.arrays import Floats, Ints


def dive(master: Master, relaxation: Relaxation, branch: Branch, cutoff: float) -> Branch | None:
    """Return a part of a branch with all whole numbers fixed, unless none below `cutoff` is met.

    Each step fixes the columns that are nearest to a whole number, the sites before any others. A
    step that passes the cutoff is taken back once, and its least certain column goes the other way.
    """
    instead, sites = None, np.arange(master.sites.stop)
    while (branch.lower < branch.upper)[master.is_whole].any():
        relaxed = relaxation.solve(branch, cutoff, master.settings.rounds)
        if relaxed.bound >= cutoff:
            if instead is None:
                return None
            branch, instead = instead, None
            continue
        branch = Branch(max(relaxed.bound, branch.bound), branch.lower, branch.upper, relaxed.inner)
        rounded = np.rint(master.values)
        distance = np.abs(master.values - rounded) * master.is_whole
        if distance[master.sites].max() <= WHOLE:
            branch = _fixed(branch, sites, rounded[sites])
        else:
            distance[len(sites) :] = 0.0
        fractional = np.flatnonzero(distance > WHOLE)
        if not len(fractional):
            return _fixed(branch, np.flatnonzero(master.is_whole), rounded[master.is_whole])
        nearest = fractional[np.argsort(distance[fractional], kind="stable")]
        chosen = nearest[: max(1, int(master.settings.fixed_in_dive * len(nearest)))]
        last = chosen[-1:]
        instead = _fixed(branch, last, rounded[last] + np.sign(master.values - rounded)[last])
        branch = _fixed(branch, chosen, rounded[chosen])
    return branch


def with_placement(branch: Branch, placed: Floats) -> Branch:
    return _fixed(branch, np.arange(len(placed)), placed)


def _fixed(branch: Branch, columns: Ints, values: Floats) -> Branch:
    lower, upper = branch.lower.copy(), branch.upper.copy()
    lower[columns] = upper[columns] = values
    return branch._replace(lower=lower, upper=upper)
