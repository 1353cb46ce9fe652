"""One statement of a report."""

from typing import NamedTuple

import numpy as np

from edgero_dist.analysis.estimates import Estimate
from edgero_dist.analysis.formatting import money

TIE = 2e-4
"""Costs this close, relatively, can differ by the solver's default tolerance alone."""


class Statement(NamedTuple):
    headline: str
    detail: str
    is_warning: bool = False


def interval_of(mean: Estimate) -> str:
    if np.isnan(mean.margin):
        return ""
    return f" (95% interval {money(mean.low)} to {money(mean.high)})"
