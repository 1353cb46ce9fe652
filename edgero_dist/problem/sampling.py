"""Random demand. A scenario depends on its seed, stream and number, and on nothing else drawn."""

from collections.abc import Callable

import numpy as np

from edgero_dist.parameters import Distribution
from edgero_dist.problem.arrays import Floats
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.streams import stream
from edgero_dist.problem.uncertainty import UncertaintySet

BLOCK = 128
"""Scenarios per generator. Each block is drawn one access point after another, so that fewer
access points, like fewer scenarios, see a prefix of the same numbers."""


def draw_rows(
    draw: Callable[[np.random.Generator, tuple[int, int]], Floats],
    seed: int,
    name: str,
    scenarios: range,
    width: int,
) -> Floats:
    """Return `width` random numbers for each of a range of scenarios."""
    first = scenarios.start // BLOCK
    blocks = range(first, -(-scenarios.stop // BLOCK))
    drawn = np.concatenate([draw(stream(seed, name, b), (width, BLOCK)).T for b in blocks])
    return drawn[scenarios.start - first * BLOCK : scenarios.stop - first * BLOCK]


def sample_demand(
    instance: Instance,
    distribution: Distribution,
    correlation: float,
    seed: int,
    name: str,
    scenarios: range,
) -> Floats:
    """Return one row of demand per scenario."""
    points = len(instance.forecast)
    if distribution in ("in_set", "extreme"):
        uniform = draw_rows(np.random.Generator.random, seed, name, scenarios, points + 3)
        sample = _inside if distribution == "in_set" else _extreme
        demand = sample(instance.uncertainty, uniform[:, :3], 2 * uniform[:, 3:] - 1)
        demand = instance.uncertainty.shrink_to_limits(demand)
    else:
        normal = draw_rows(np.random.Generator.standard_normal, seed, name, scenarios, points + 1)
        score = np.sqrt(correlation) * normal[:, :1] + np.sqrt(1 - correlation) * normal[:, 1:]
        demand = (_normal if distribution == "normal" else _lognormal)(instance, score)
    return np.ascontiguousarray(np.maximum(demand, 0.0))


def _pick_centres(uncertainty: UncertaintySet, uniform: Floats) -> Floats:
    return uncertainty.centres[(uniform * len(uncertainty.centres)).astype(int)]


def _inside(uncertainty: UncertaintySet, choice: Floats, g: Floats) -> Floats:
    """Scale g down to each budget that it passes, around a point between two centres."""
    if uncertainty.has_regions:
        for region in np.unique(uncertainty.region):
            inside = uncertainty.region == region
            g[:, inside] = _scale_to(g[:, inside], uncertainty.region_budget)
    centre = uncertainty.centres[0]
    if len(uncertainty.centres) > 1:
        one, other = (_pick_centres(uncertainty, choice[:, k]) for k in (0, 1))
        centre = one + choice[:, 2:] * (other - one)
    return centre + uncertainty.shift(_scale_to(g, uncertainty.budget))


def _scale_to(g: Floats, budget: float) -> Floats:
    used = np.abs(g).sum(axis=1, keepdims=True)
    return g * np.minimum(1.0, budget / np.maximum(used, 1e-300))


def _extreme(uncertainty: UncertaintySet, choice: Floats, g: Floats) -> Floats:
    """Spend the budgets in a random order, each in a random direction."""
    deviation = uncertainty.shift(np.copysign(uncertainty.spend(np.abs(g)), g))
    return _pick_centres(uncertainty, choice[:, 0]) + deviation


def _normal(instance: Instance, score: Floats) -> Floats:
    spread = np.where(score > 0, instance.deviation_up, instance.deviation_down) / 3
    return instance.forecast + score * spread


def _lognormal(instance: Instance, score: Floats) -> Floats:
    """The forecast is the mean; the variance is that of `normal` about the forecast."""
    variance = (instance.deviation_up**2 + instance.deviation_down**2) / 18
    shape = np.log1p(variance / np.where(instance.forecast > 0, instance.forecast, 1.0) ** 2)
    return instance.forecast * np.exp(np.sqrt(shape) * score - shape / 2)
