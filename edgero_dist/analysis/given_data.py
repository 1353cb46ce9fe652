"""Effects from whichever runs have a plan, for a sweep in which some have none.

Values come by point and seed, with NaN in the holes. Nothing is put in their place.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edgero_dist.analysis.estimates import estimate
from edgero_dist.analysis.indices import ROUNDING
from edgero_dist.analysis.run_layout import Factor, Indices
from edgero_dist.analysis.summary import interval_columns
from edgero_dist.problem.arrays import Flags, Floats

LEAST_POINTS = 20
_MOST_BINS = 32
_RESAMPLES = 100
_MOST_PAIRED_LEVELS = 500


def correlation_ratios(
    parameters: Sequence[Indices], blocks: Indices, values: Floats
) -> dict[str, Floats]:
    """Return the share of the variance within seeds that bins of each parameter explain.

    `parameters` holds each one's rank at each point. SALib's estimators for given data resample
    single rows, but the points of one of the `blocks` share most values and go together here.
    """
    point, seed = np.nonzero(~np.isnan(values))
    y = values[point, seed] - np.nanmean(values)
    block = np.unique(blocks[point], return_inverse=True)[1]
    count = int(block.max()) + 1
    bins = min(max(math.isqrt(count), 4), _MOST_BINS)
    cells = [seed * bins + _binned(ranks[point], bins) for ranks in parameters]

    def ratios(weights: Indices) -> Floats:
        def squares_between(groups: Indices) -> float:
            sums, sizes = np.bincount(groups, weights * y), np.bincount(groups, weights)
            return float((sums**2 / np.maximum(sizes, 1)).sum())

        of_seeds = squares_between(seed)
        explained = np.array([squares_between(each) - of_seeds for each in cells])
        return explained / ((weights * y**2).sum() - of_seeds or math.inf)

    draws = np.random.default_rng(0)
    picks = (draws.integers(count, size=count) for _ in range(_RESAMPLES))
    resampled = np.array([ratios(np.bincount(each, minlength=count)[block]) for each in picks])
    # Bins explain some variance by chance, and about as much again in a resample.
    ratio = (2 * ratios(np.ones_like(block)) - resampled.mean(axis=0)).clip(0, 1)
    margin = 1.96 * resampled.std(axis=0, ddof=1)
    return {
        "first_order": ratio,
        "first_order_low": ratio - margin,
        "first_order_high": ratio + margin,
    }


def _binned(ranks: Indices, bins: int) -> Indices:
    """Share the runs about evenly among the bins, and never part equal values."""
    _, level, sizes = np.unique(ranks, return_inverse=True, return_counts=True)
    return level if len(sizes) <= bins else ((sizes.cumsum() - sizes) * bins // len(ranks))[level]


def has_pairs(factor: Factor, known: Flags) -> bool:
    return bool((factor.by_level(known).sum(axis=0) > 1).any())


def matched_effect(factor: Factor, values: Floats) -> dict[str, Any]:
    """Find the two levels of a grid's factor that differ most in runs that are otherwise alike."""
    levels, table = np.unique(factor.codes), factor.by_level(values)
    kept = np.flatnonzero(~np.isnan(table).all(axis=(1, 2)))
    kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), _MOST_PAIRED_LEVELS)).astype(int)]
    levels, table = levels[kept], table[kept]

    sums, seeds = np.zeros((2, len(levels), len(levels)))
    for one_seed in table.transpose(2, 0, 1):
        known = 1.0 * ~np.isnan(one_seed)
        totals, pairs = np.nan_to_num(one_seed) @ known.T, known @ known.T
        sums += (totals - totals.T) / np.maximum(pairs, 1)
        seeds += pairs > 0
    np.fill_diagonal(seeds, 0)
    if not seeds.any():
        return {"main_effect": np.nan}
    best = np.where(seeds > 0, sums / np.maximum(seeds, 1), -np.inf).argmax()
    high, low = np.unravel_index(best, sums.shape)
    gaps = (table[high] - table[low]).T
    by_seed = estimate(gaps, ~np.isnan(gaps))
    effect = estimate(by_seed.mean, by_seed.seeds > 0)
    if effect.mean <= ROUNDING * np.nanmax(np.abs(table)):
        return interval_columns("main_effect", estimate(np.zeros(effect.seeds)))
    ends = {"lowest_at": factor.label(levels[low]), "highest_at": factor.label(levels[high])}
    return interval_columns("main_effect", effect) | ends
