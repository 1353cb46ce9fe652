"""Means over seeds, with Student's 95% intervals."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from edgero_dist.problem.arrays import Flags, Floats


class Estimate(NamedTuple):
    """Arrays of one shape, or plain numbers. NaN stands for what too few seeds cannot tell."""

    mean: Any
    margin: Any
    seeds: Any

    @property
    def low(self) -> Any:
        return self.mean - self.margin

    @property
    def high(self) -> Any:
        return self.mean + self.margin

    def at(self, index: Any) -> "Estimate":
        return Estimate(*(part[index] for part in self))


def estimate(values: Floats, used: Flags | bool = True) -> Estimate:
    """Average the `used` values along the last axis.

    A NaN among them makes the mean NaN: skipping it would quietly change the set of seeds.
    """
    used = np.broadcast_to(used, values.shape)
    count = used.sum(axis=-1)
    quantiles = stdtrit(np.arange(-1, values.shape[-1]), 0.975)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = values.sum(axis=-1, where=used) / count
        squares = np.square(values - mean[..., None]).sum(axis=-1, where=used)
        return Estimate(mean, quantiles[count] * np.sqrt(squares / (count - 1) / count), count)
