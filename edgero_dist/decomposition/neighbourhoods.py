"""Small parts of the tree around the best plan, in which a better one is quickly found.

A *neighbourhood* leaves the sites near one placed site free, and fixes all others as they are.
"""

import numpy as np

from edgero_dist.decomposition.master import Master
from edgero_dist.decomposition.tree import Branch
from edgero_dist.problem.arrays import Flags, Floats, Ints


class Neighbourhoods:
    """Visits every part of the map in turn. After a tour without a gain, the parts grow."""

    def __init__(self, master: Master) -> None:
        self._master, self._size = master, master.settings.first_neighbourhood
        self._visited = np.zeros(master.sites.stop, bool)
        """The sites whose surroundings have been searched since they last changed."""
        self._placed = self._visited.copy()
        costs = master.recourse.cost.cost[:, master.sites]
        self._costs = np.minimum(costs, 2 * master.recourse.dearest[master.sites].max()).T.copy()

    def around(self, point: Floats, bound: float) -> Branch | None:
        """Return the next neighbourhood of a plan, or None once it would hold most sites."""
        master, placed = self._master, point[self._master.sites] > 0.5
        for site in np.flatnonzero(placed != self._placed).tolist():
            self._visited[self._nearest(site, placed, self._size // 2)] = False
        self._placed = placed
        if self._visited[placed].all():
            self._visited[:], self._size = False, self._size + master.settings.neighbourhood_growth
        if self._size > master.settings.widest_neighbourhood * placed.sum():
            return None
        centre = np.flatnonzero(placed & ~self._visited)[0]
        self._visited[self._nearest(centre, placed, self._size // 2)] = self._visited[centre] = True
        fixed = np.setdiff1d(np.arange(len(placed)), self._nearest(centre, placed, self._size))
        lower, upper = master.lower.copy(), master.upper.copy()
        lower[fixed] = upper[fixed] = placed[fixed]
        return Branch(bound, lower, upper, point)

    def _nearest(self, site: int, placed: Flags, count: int) -> Ints:
        """Return the sites that serve most like one, up to and with `count` placed ones."""
        order = np.argsort(np.abs(self._costs - self._costs[site]).sum(axis=1), kind="stable")
        return order[np.cumsum(placed[order]) <= count]
