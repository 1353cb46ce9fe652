"""Prove that what holds at two values of a parameter holds at every value between them."""

import math

from edgero_dist.runs.placements import Placement
from edgero_dist.runs.thresholds.dependence import Shape
from edgero_dist.runs.thresholds.samples import Sample, Verdict

Line = tuple[float, float]
"""A linear function of the parameter, by its values at the two samples."""


def holds_between(
    low: Sample, high: Sample, verdict: Verdict, shape: Shape, tolerance: float
) -> bool:
    """Both samples allow `verdict`. A placement is proven optimal to within `tolerance`."""
    if shape is Shape.UNKNOWN or verdict.kind == "undecided":
        return False
    if verdict.kind != "plan" or not low.point.traits.optimises:
        return True  # feasibility is monotone
    placement = verdict.placement
    if shape is not Shape.MONOTONE and _by_concavity(low, high, placement, shape, tolerance):
        return True
    return _by_monotonicity(low, high, placement, tolerance)


def _by_monotonicity(low: Sample, high: Sample, placement: Placement, tolerance: float) -> bool:
    """Even at its dearer end, the placement costs no more than any other at the cheaper end."""
    cheaper, dearer = sorted((low, high), key=lambda end: _cost(end, placement))
    needed = _cost(dearer, placement) * (1 - tolerance)

    def rivals_cost_enough(end: Sample) -> bool:
        # The optimum bounds the rivals too, and is known without another solve.
        return (end.best.lower_bound or 0.0) >= needed or end.rival_bound(placement) >= needed

    # The ends can cost the same for this placement and still differ for its rivals.
    return rivals_cost_enough(cheaper) and rivals_cost_enough(dearer)


def _by_concavity(
    low: Sample, high: Sample, placement: Placement, shape: Shape, tolerance: float
) -> bool:
    """The cheaper of the two ends' plans stays below the chord of the rivals' optimum.

    That optimum is a minimum of linear functions, so it is concave and lies above its chord. This
    is the test of Eisner and Severance's method for parametric problems.
    """
    any_budget = shape is Shape.LINEAR_PAYMENT  # a price moves plans in and out of the budget
    chord = low.rival_bound(placement, any_budget), high.rival_bound(placement, any_budget)
    if math.inf in chord:
        return True  # feasibility does not depend on the parameter here, so there is no rival
    lines = [_cost_line(end, low, high, placement, shape) for end in (low, high)]
    plans = [line for line in lines if line is not None]
    # The lower of two lines less the chord is greatest at an end, or where the lines cross.
    positions = [0.0, 1.0]
    if len(plans) == 2:
        at_low, at_high = (first - second for first, second in zip(*plans, strict=True))
        if at_low * at_high < 0:
            positions.append(at_low / (at_low - at_high))
    return bool(plans) and all(
        min(_at(plan, position) for plan in plans) * (1 - tolerance) <= _at(chord, position)
        for position in positions
    )


def _cost_line(
    end: Sample, low: Sample, high: Sample, placement: Placement, shape: Shape
) -> Line | None:
    """Return what one end's plan costs at both, or None if that is unknown or over the budget."""
    plan = end.with_placement(placement).plan
    assert plan is not None
    payment = plan.payment(end.point.instance).total
    second_stage = _cost(end, placement) - payment
    if shape is Shape.LINEAR_DELAY_COST:
        if end.value == 0:
            return None
        slope = second_stage / end.value
        return payment + slope * low.value, payment + slope * high.value
    at_low, at_high = (plan.payment(each.point.instance).total for each in (low, high))
    if end is low and at_high > end.point.instance.budget:
        return None
    return at_low + second_stage, at_high + second_stage


def _cost(sample: Sample, placement: Placement) -> float:
    objective = sample.with_placement(placement).objective
    assert objective is not None
    return objective


def _at(line: Line, position: float) -> float:
    return line[0] + position * (line[1] - line[0])
