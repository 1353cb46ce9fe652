"""A budget set from observed demand.

The periods that may be missed are shared equally: the deviations leave out the half that lie
farthest from the mean, and Γ leaves out the rest.
"""

from typing import NamedTuple

import numpy as np

from edgero_dist.problem.arrays import Flags, Floats, Ints
from edgero_dist.problem.history_set import mean_demand, periods_needed, typical_periods

_ROUNDING = 1e-9


class Forecast(NamedTuple):
    """Expected demand, and how far it can move each way."""

    centre: Floats
    up: Floats
    down: Floats

    def scaled(self, factor: float) -> "Forecast":
        return Forecast(self.centre * factor, self.up * factor, self.down * factor)


def estimate_forecast(history: Floats, coverage: float) -> Forecast:
    """Return the mean, with deviations that reach the extremes of the typical periods."""
    mean = mean_demand(history)
    typical = history[typical_periods(history, (1 + coverage) / 2)]
    up, down = typical.max(axis=0) - mean, mean - typical.min(axis=0)
    return Forecast(mean, np.maximum(up, 0.0), np.maximum(down, 0.0))


def fit_budget(
    history: Floats,
    forecast: Forecast,
    coverage: float,
    gamma: float | None,
    region: Ints | None,
    region_budget: float | None,
    within_limits: Flags,
) -> tuple[float, float]:
    """Return Γ and the share of periods that the set covers. A `gamma` of None is estimated."""
    change = history - forecast.centre
    room = np.where(change > 0, forecast.up, forecast.down)
    slack = _ROUNDING * np.maximum(forecast.centre, room)
    inside = np.asarray((np.abs(change) <= room + slack).all(axis=1))
    g = np.minimum(np.divide(np.abs(change), room, out=np.zeros_like(room), where=room > 0), 1.0)
    spent = g.sum(axis=1)
    allowed = inside & within_limits
    if region is not None and region_budget is not None:
        for label in np.unique(region):
            allowed &= g[:, region == label].sum(axis=1) <= region_budget + _ROUNDING
    if gamma is None:
        # Where other limits put the coverage out of reach, Γ must not shrink the set further.
        needed = periods_needed(history, coverage)
        gamma = max(float(np.sort(spent[by])[:needed].max(initial=0)) for by in (inside, allowed))
    return gamma, float(np.mean(allowed & (spent <= gamma + _ROUNDING)))
