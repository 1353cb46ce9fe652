"""The points at which in-out stabilisation takes its cuts. They need only be near to feasible."""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.tree import WHOLE
from edgero_dist.problem.arrays import Floats

_STEP = 0.3
"""How far from the inner point toward the outer. From 0.15 to 0.5 the rounds hardly differ, and at
1 they are over three times as many."""
_FADED = 0.01
"""The z of a site that the LP has left falls geometrically. Below this it is dropped, which keeps
the routings small."""


def every_site_placed(master: Master) -> Floats:
    """Return a first inner point, with each site's capacity in proportion to its limit."""
    stage, point = master.stage, np.zeros(len(master.upper))
    limit, needed = stage.limit[master.sites], stage.total_flow / stage.flow_per_purchase
    point[master.sites], point[master.count] = 1.0, master.sites.stop
    bought = point[master.purchases]
    bought[master.sites] = limit * min(1.0, needed / (limit.sum() or 1.0))
    bought[master.sites.stop :] = needed - bought.sum()
    return point


def between(master: Master, inner: Floats, outer: Floats) -> Floats:
    point = inner + _STEP * (outer - inner)
    faded = np.flatnonzero((point[master.sites] < _FADED) & (outer[master.sites] <= WHOLE))
    if not point[faded].any():
        return point
    wanted = point.copy()
    wanted[faded] = 0.0
    return moved_within(master, point, wanted, wanted)


def at_placement(master: Master, inner: Floats, outer: Floats) -> Floats:
    """Give the inner point the outer's whole-number decisions, if it then meets every row.

    This one must be feasible, since it can become a plan. Failing that, return the outer point.
    """
    lower = np.where(master.is_whole, np.rint(outer), master.lower)
    upper = np.where(master.is_whole, lower, master.upper)
    point = np.clip(moved_within(master, inner, lower, upper), lower, upper)
    return point if master.admits(point) else outer.copy()


def with_capacity(master: Master, outer: Floats, capacity: Floats) -> Floats | None:
    """Return the outer point with other purchases, or None if the first stage forbids them."""
    stage, point = master.stage, outer.copy()
    bought = point[master.purchases]
    bought[:] = capacity[: len(bought)] / stage.flow_per_purchase
    within = (point >= master.lower - WHOLE) & (point <= master.upper + WHOLE)
    allowed = within.all() and not stage.instance.whole_vcpus and master.admits(point)
    return point if allowed else None


def moved_within(master: Master, point: Floats, lower: Floats, upper: Floats) -> Floats:
    """Move a point's z within bounds. Sites keep their sizes, and share any capacity lost."""
    moved, sites = point.copy(), master.sites
    z, y, limit = moved[sites], moved[master.purchases], master.stage.limit[sites]
    edge, total = y[sites], y.sum()
    sizes = np.divide(edge, z, out=limit / 2, where=z > WHOLE)
    z[:] = np.clip(z, lower[sites], upper[sites])
    edge[:] = np.minimum(sizes, limit) * z
    spare, lost = limit * z - edge, total - y.sum()
    if lost < 0:
        y *= total / y.sum()
    elif spare.sum() > lost:
        edge += spare * (lost / spare.sum())
    else:
        edge += spare
        y[sites.stop :] += lost - spare.sum()
    moved[master.count] = z.sum()
    return moved
