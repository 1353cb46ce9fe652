"""In-out stabilisation: where to take the next cuts.

With many sites placed, the LP's solutions zigzag, and cuts taken at them are soon useless. So cuts
are taken part of the way from an *inner* point, the best seen, to the LP's *outer* one.
"""

import math

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.tree import WHOLE, Branch
from edgero_dist.problem.arrays import Floats


def every_site_placed(master: Master) -> Floats:
    """Return a first inner point, in which each site can serve the access points nearest to it."""
    stage, recourse, sites = master.stage, master.recourse, master.sites
    point = np.zeros(len(master.upper))
    nearest = recourse.cost.cost[:, sites].argmin(axis=1)
    load = np.bincount(nearest, recourse.busiest, sites.stop) / stage.flow_per_purchase
    point[sites], point[master.purchases][sites] = 1.0, master.settings.first_capacity * load
    return _moved_within(master, point, point, point)


class InnerPoint:
    """The best point seen in one branch. It need not be feasible until it is to become a plan."""

    def __init__(self, master: Master, branch: Branch) -> None:
        self._master, self.point = master, branch.start
        if branch.start is not None:
            self.point = _moved_within(master, branch.start, branch.lower, branch.upper)
        self.cost = math.inf
        """In $, over the scenarios tried: an estimate of the relaxation's optimum from above."""
        self._leads = False
        """Whether the next cuts are to be taken near it, not at the outer point."""
        self._found_cut = True

    def follow(self, outer: Floats, whole: bool, stabilise: bool, enough: float) -> Floats:
        """Adapt to a new outer point, and return the inner one.

        If the outer is whole, the inner takes its whole-number decisions. Once its cost is down to
        `enough` it is about to become a plan, so it must then meet the first stage.
        """
        master, point = self._master, self.point
        if point is None or not (stabilise or self.cost <= enough):
            point = None
        elif whole and np.abs((point - outer)[master.is_whole]).max() > 2 * WHOLE:
            lower = np.where(master.is_whole, np.rint(outer), master.lower)
            upper = np.where(master.is_whole, lower, master.upper)
            point = np.clip(_moved_within(master, point, lower, upper), lower, upper)
            point, self.cost = point if master.admits(point) else None, math.inf
        elif whole and self.cost <= enough and not master.admits(point):
            point = None
        # After a round that found no cut, the way to the outer point is free.
        self._leads = point is not None and self._found_cut
        if point is None:
            point, self.cost = outer.copy(), math.inf
        self.point = point
        return point

    def toward(self, outer: Floats) -> Floats | None:
        """Return where to take the next cuts, or None for the outer point itself."""
        if self.point is None or not self._leads:
            return None
        sites, settings = self._master.sites, self._master.settings
        point = self.point + settings.in_out_step * (outer - self.point)
        faded = np.flatnonzero((point[sites] < settings.least_inner_z) & (outer[sites] <= WHOLE))
        if not point[faded].any():
            return point
        wanted = point.copy()
        wanted[faded] = 0.0
        return _moved_within(self._master, point, wanted, wanted)

    def update(self, point: Floats, cost: float, found_cut: bool, is_same: bool) -> None:
        """Take in a round's result. `is_same` says that it was a second look at the inner point."""
        self._found_cut = found_cut
        if is_same:
            self.cost = max(self.cost, cost)
        elif cost < self.cost or not found_cut:
            self.point, self.cost = point, cost


def with_capacity(master: Master, outer: Floats, capacity: Floats) -> Floats | None:
    """Return the outer point with other purchases, or None if the first stage forbids them."""
    stage, point = master.stage, outer.copy()
    bought = point[master.purchases]
    bought[:] = capacity[: len(bought)] / stage.flow_per_purchase
    return point if not master.is_whole[master.purchases].any() and master.admits(point) else None


def _moved_within(master: Master, point: Floats, lower: Floats, upper: Floats) -> Floats:
    """Move a point's z within bounds. Sites keep their sizes, and share any capacity lost.

    If they are full, their z grows. A point that is short of capacity gives slow, useless cuts.
    """
    moved, sites = np.maximum(point, master.lower), master.sites
    z, y, limit = moved[sites], moved[master.purchases], master.stage.limit[sites]
    edge, total = y[sites], y.sum()
    sizes = np.divide(edge, z, out=limit / 2, where=z > WHOLE)
    z[:] = np.clip(z, lower[sites], upper[sites])
    edge[:] = np.minimum(sizes, limit) * z
    spare, lost = limit * z - edge, total - y.sum()
    if lost <= 0:
        y *= total / (y.sum() or 1.0)
    else:
        edge += spare * _share(lost, spare)
        rise = (upper[sites] - z) * (z > 0)
        rise *= _share(total - y.sum(), rise * limit)
        z += rise
        edge += rise * limit
        y[sites.stop :] += max(total - y.sum(), 0.0)
    moved[master.count] = z.sum()
    return moved


def _share(wanted: float, offers: Floats) -> float:
    """Return how much of each offer is needed."""
    return min(max(wanted, 0.0) / (offers.sum() or 1.0), 1.0)
