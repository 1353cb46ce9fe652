"""The paper's budgeted uncertainty set, with optional limits by region."""

import math

import numpy as np

from edgero_dist.problem.arrays import Floats, Ints
from edgero_dist.problem.uncertainty import UncertaintySet


def budget_set(
    forecast: Floats,
    up: Floats,
    down: Floats,
    budget: float,
    region: Ints | None = None,
    region_budget: float | None = None,
) -> UncertaintySet:
    """Return the demands within Σ|g| ≤ `budget` of the forecast. Regions count from 0."""
    return UncertaintySet(
        centres=np.array([forecast], dtype=float),
        up=np.array(up, dtype=float),
        down=np.minimum(down, forecast).astype(float),  # demand is never negative
        budget=float(min(budget, len(forecast))),
        region=np.zeros(len(forecast), np.int64) if region is None else region.astype(np.int64),
        region_budget=math.inf if region_budget is None else float(region_budget),
    )
