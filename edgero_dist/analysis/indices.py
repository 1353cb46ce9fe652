"""Sensitivity indices of a complete sampled design, from SALib."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edgero_dist.analysis.estimates import Estimate, estimate
from edgero_dist.analysis.run_layout import Level
from edgero_dist.problem.arrays import Floats
from edgero_dist.specs.study import MORRIS_LEVELS, Design

LEAST_SIZE = {"sobol": 8, "morris": 2, "lhs": 20}
"""Below these sizes the estimators and their bootstraps mean nothing."""


class Estimator(NamedTuple):
    indices: tuple[str, ...]
    """Those that come with intervals; parameters are ranked by the first."""
    meaning: str


ESTIMATORS = {
    "main effects": Estimator(
        ("main_effect",),
        "A main effect is the gap between a parameter's dearest and cheapest values, each averaged "
        "over all values of the other parameters. Any intervals are 95%, over seeds.",
    ),
    "Sobol": Estimator(
        ("total", "first_order"),
        "Both indices are shares of variance: the first-order one for a parameter alone, the total "
        "one with its interactions. Intervals are 95%, by bootstrap.",
    ),
    "RBD-FAST": Estimator(
        ("first_order",),
        "The index is the share of variance that a parameter explains alone. Intervals are 95%, by "
        "bootstrap.",
    ),
    "Morris": Estimator(
        ("mu_star",),
        "μ* is the mean size of the change at each step, scaled to the parameter's whole range. "
        "Intervals are 95%, by bootstrap.",
    ),
    "matched pairs": Estimator(
        ("main_effect",),
        "By matched pairs, a main effect is the widest mean gap between two of a parameter's "
        "values, over the pairs of runs that differ in it alone and both have a plan. Any "
        "intervals are 95%, over seeds.",
    ),
    "correlation ratio": Estimator(
        ("first_order",),
        "The correlation ratio is a first-order index from given data: the share of variance, "
        "among the runs with a plan, that a parameter explains alone. Intervals are 95%, by "
        "bootstrap.",
    ),
}
INDEX_WORDS = {
    "main_effect": "main effect",
    "total": "total Sobol index",
    "first_order": "first-order index",
    "mu_star": "Morris μ*",
}
ESTIMATOR_OF_DESIGN = {"sobol": "Sobol", "morris": "Morris", "lhs": "RBD-FAST"}

ROUNDING = 1e-9
"""A relative effect this small is the solver's rounding, and counts as none."""

_BOOTSTRAP_SEED = 1  # SALib takes 0 for no seed
_MORRIS_STEP = MORRIS_LEVELS / (2 * (MORRIS_LEVELS - 1))


def design_indices(design: Design, rows: Sequence[Level], outputs: Floats) -> dict[str, Floats]:
    """Return columns with a value for each parameter. `rows` and `outputs` are in design order."""
    from SALib.analyze import morris, rbd_fast, sobol  # slow to import, and grids do without

    problem = {"num_vars": len(design.ranges), "names": list(design.ranges)}
    inputs = _unit_inputs(design, rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a resample of a stepped output can be constant
        if design.kind == "sobol":
            found = sobol.analyze(problem, outputs, calc_second_order=False, seed=_BOOTSTRAP_SEED)
        elif design.kind == "lhs":
            harmonics = min(10, len(outputs) // 10)
            found = rbd_fast.analyze(problem, inputs, outputs, harmonics, seed=_BOOTSTRAP_SEED)
        else:
            even = _at_even_steps(design, inputs, outputs)
            found = morris.analyze(
                problem, inputs, even, num_levels=MORRIS_LEVELS, seed=_BOOTSTRAP_SEED
            )
    noise = ROUNDING * (np.abs(outputs).max() if design.kind == "morris" else 1)

    def column(key: str) -> Floats:
        values = np.array(found[key], float)
        return np.where(np.abs(values) <= noise, 0.0, values)

    columns: dict[str, Floats] = {}
    for name in ESTIMATORS[ESTIMATOR_OF_DESIGN[design.kind]].indices:
        key = {"total": "ST", "first_order": "S1"}.get(name, name)
        value, margin = column(key), column(f"{key}_conf")
        columns |= {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}
    return columns | {key: column(key) for key in ("mu", "sigma") if key in found}


def rare_total(design: Design, outputs: Floats) -> Estimate:
    """Return Jansen's estimate of Sobol's total indices, for an output that is seldom above zero.

    SALib takes the variance from two rows of each block, which may all be zero. Here all count.
    """
    blocks = outputs.reshape(design.size, -1).T
    return estimate(np.square(blocks[1:-1] - blocks[0]) / (2 * outputs.var()))


def _unit_inputs(design: Design, rows: Sequence[Level]) -> Floats:
    """Place each value between 0 and 1 in its range, on the scale that it was drawn on."""
    table = np.array([*rows, *zip(*design.ranges.values(), strict=True)], dtype=np.float64)
    logarithmic = [name in design.logarithmic for name in design.ranges]
    table[:, logarithmic] = np.log(table[:, logarithmic])
    values, low, high = table[:-2], table[-2], table[-1]
    return (values - low) / (high - low)


def _at_even_steps(design: Design, inputs: Floats, outputs: Floats) -> Floats:
    """Rescale each change of the output to the step that SALib assumes was taken.

    A whole-number parameter's real step is longer or shorter than that.
    """
    paths = inputs.reshape(design.size, -1, inputs.shape[1])
    steps = np.abs(np.diff(paths, axis=1)).sum(axis=2)
    changes = np.diff(outputs.reshape(design.size, -1), axis=1)
    even = np.divide(changes * _MORRIS_STEP, steps, out=np.zeros_like(changes), where=steps > 0)
    return np.pad(even.cumsum(axis=1), ((0, 0), (1, 0))).ravel()
