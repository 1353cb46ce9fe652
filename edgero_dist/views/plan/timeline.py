"""The vCPUs that each period of the histories needs, drawn against those that are reserved."""

from typing import NamedTuple

import numpy as np

from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan

_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 1170, 26, 230


class Level(NamedTuple):
    vcpus: float
    y: float


class Stretch(NamedTuple):
    """One history."""

    name: str
    periods: int
    share_above: float
    x: float
    outline: str


class Timeline(NamedTuple):
    stretches: list[Stretch]
    reserved: Level
    with_quota: Level | None
    ticks: list[Level]
    is_thinned: bool
    frame: tuple[int, int, int, int] = (_LEFT, _RIGHT, _TOP, _BOTTOM)


def timeline_of(instance: Instance, plan: Plan) -> Timeline | None:
    histories = {"history": instance.history, "test_history": instance.test_history}
    per_request = instance.vcpu_per_request
    needs = {name: x.sum(axis=1) * per_request for name, x in histories.items() if x is not None}
    if not needs:
        return None
    reserved = float(plan.vcpus.sum() + plan.cloud_vcpus)
    quota = float(plan.extra_requests(instance).sum() * per_request)
    peak = max(reserved, *(each.max() for each in needs.values())) or 1.0
    # A far greater quota would flatten the demand.
    shows_quota = quota > 0 and reserved + quota <= 2 * peak
    top = 1.08 * max(peak, (reserved + quota) * shows_quota)

    def level(vcpus: float) -> Level:
        return Level(vcpus, _BOTTOM - vcpus / top * (_BOTTOM - _TOP))

    step = (_RIGHT - _LEFT) / sum(map(len, needs.values()))
    stretches, left = [], float(_LEFT)
    for name, need in needs.items():
        # Periods that share a pixel stand as their peak.
        starts = np.arange(0, len(need), max(int(1 / step), 1))
        ends, peaks = (
            left + step * np.append(starts[1:], len(need)),
            np.maximum.reduceat(need, starts),
        )
        bars = "".join(f"V{level(y).y:.1f}H{x:.1f}" for x, y in zip(ends, peaks, strict=True))
        above = float(np.mean(need > reserved * (1 + 1e-6)))
        stretches.append(
            Stretch(name, len(need), above, left, f"M{left:.1f},{_BOTTOM}{bars}V{_BOTTOM}")
        )
        left = float(ends[-1])
    decade = 10 ** np.floor(np.log10(top))
    ticks = [level(x) for x in np.arange(0, top, decade / 2 if top < 3 * decade else decade)]
    with_quota = level(reserved + quota) if shows_quota else None
    return Timeline(stretches, level(reserved), with_quota, ticks, step <= 0.5)
