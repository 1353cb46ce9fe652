"""The one point at which a report holds the parameters that a figure does not vary."""

from collections.abc import Mapping

import numpy as np

from edgero_dist.analysis.cube import Cube, RunState
from edgero_dist.analysis.formatting import shown
from edgero_dist.analysis.run_layout import Factor, RunLayout
from edgero_dist.errors import InputError
from edgero_dist.parameters import declaration_of, is_argument, normalise
from edgero_dist.problem.arrays import Flags, Floats


def choose_focus(cube: Cube, at: Mapping[str, object]) -> int:
    """Pick the most typical of the points that match `at` and have the most to compare."""
    candidates = _matching(cube.layout, at)
    seeds = cube.shared.sum(axis=2)
    has_trace = (cube.status == RunState.TIME_LIMIT).any(axis=(1, 2))
    methods = np.where(seeds.any(axis=1), np.count_nonzero(seeds, axis=1), has_trace / 2)
    candidates &= methods == methods[candidates].max()
    candidates &= 2 * seeds.max(axis=1) > seeds[candidates].max() - 0.5
    distance = np.zeros(cube.layout.point_count)
    for factor in cube.layout.varying:
        distance += _distance_from_typical(cube.layout, factor)[factor.codes]
    return int(np.where(candidates, distance, np.inf).argmin())


def _distance_from_typical(layout: RunLayout, factor: Factor) -> Floats:
    """How far each level is from the defaults if they are swept, or else from the middle."""
    if factor.design:
        ranks = np.array(factor.levels, dtype=np.float64).argsort(axis=0).argsort(axis=0)
        return np.square(ranks / len(ranks) - 0.5).sum(axis=1)
    defaults = tuple(map(layout.default_of, factor.names))
    count = len(factor.levels)
    typical = factor.levels.index(defaults) if defaults in factor.levels else count // 2
    return np.abs(np.arange(count) - typical) / count


def _matching(layout: RunLayout, at: Mapping[str, object]) -> Flags:
    matching = np.ones(layout.point_count, dtype=np.bool_)
    for name, written in at.items():
        if not is_argument(name):
            declaration_of(name)
        factor = next((each for each in layout.factors if name in each.names), None)
        if factor is None:
            swept = ", ".join(name for each in layout.factors for name in each.names)
            mend = f"Choose from {swept}." if swept else "This sweep has a single point."
            raise InputError(f"Cannot focus on {name}: it is not swept. {mend}")
        own = [each.arguments[name] for each in layout.studies if name in each.arguments]
        value = own[-1].normalise(written) if own else normalise(name, written)
        swept_values = [level[factor.names.index(name)] for level in factor.levels]
        # The report prints a sampled value in short, and that form must lead back to it.
        forms = [(shown(each, factor.digits), shown(each)) for each in swept_values]
        here = np.array([shown(value) in each for each in forms])[factor.codes]
        if not (matching & here).any():
            offered = list(dict.fromkeys(forms[code][0] for code in factor.codes[matching]))
            raise InputError(
                f"No point has {name} = {shown(value)}. "
                f"Choose from {', '.join(offered[:12])}{', ...' if len(offered) > 12 else '.'}"
            )
        matching &= here
    return matching
