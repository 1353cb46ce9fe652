"""How the costs of several scenarios count as one: their mean, blended with their CVaR."""

from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Floats


class Risk(NamedTuple):
    """(1 − `weight`) × the mean + `weight` × the mean of the costliest 1 − `level` of the mass."""

    probabilities: Floats | None = None
    """None if all scenarios are equally likely."""
    weight: float = 0.0
    level: float = 0.0

    def shares(self, costs: Floats) -> Floats:
        """Return what each scenario counts for.

        The shares for any other costs give no more, so cuts may use them for every plan.
        """
        chances = self.probabilities
        if chances is None:
            chances = np.full(len(costs), 1 / len(costs))
        if not self.weight:
            return chances
        order, tail = np.argsort(-costs, kind="stable"), np.empty(len(costs))
        mass = np.minimum(np.cumsum(chances[order]) / (1 - self.level), 1.0)
        tail[order] = np.diff(mass, prepend=0.0)
        return (1 - self.weight) * chances + self.weight * tail
