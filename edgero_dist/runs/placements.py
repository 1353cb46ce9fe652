"""Solve with placements ruled out or fixed, and so rank the best ones."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Constraint

from edgero_dist.errors import InputError
from edgero_dist.methods.registry import solve_plan
from edgero_dist.problem.instance import Instance
from edgero_dist.problem.plan import Plan, Solution
from edgero_dist.runs.point import SoloPoint

Placement = frozenset[str]
"""The names of the sites that hold the service."""


def placement_of(instance: Instance, plan: Plan) -> Placement:
    sites = zip(instance.site_names, plan.placed, strict=True)
    return frozenset(name for name, is_placed in sites if is_placed)


def excluding(instance: Instance, placements: Sequence[Placement]) -> Instance:
    """Add a no-good cut for each placement: a plan must differ from it at some site."""
    return _with_distances(instance, list(placements), (1, None))


def fixing(instance: Instance, placement: Placement) -> Instance:
    """Leave only the vCPUs to be chosen."""
    return _with_distances(instance, [placement], (None, 0))


def _with_distances(
    instance: Instance, placements: list[Placement], limits: tuple[int | None, int | None]
) -> Instance:
    """Limit the Hamming distance from each placement, beside any constraints of the user's."""

    def constraints(model: Any, built: Instance) -> object:
        sites = list(model.placed.items())

        def distance(_: Any, number: int) -> Any:
            differing = sum(1 - z if name in placements[number] else z for name, z in sites)
            return limits[0], differing, limits[1]

        returned = instance.constraints(model, built) if instance.constraints else None
        name = unique_component_name(model, "distance")
        model.add_component(name, Constraint(range(len(placements)), rule=distance))
        return returned

    return replace(instance, constraints=constraints)


def check_has_alternatives(point: SoloPoint) -> None:
    if not point.traits.exact:
        raise InputError(
            f"Method '{point.method}' proves no plan optimal, so it has no next best placements. "
            "Leave out --alternatives, or use --method adaptive."
        )


def next_best(point: SoloPoint, best: Plan, count: int) -> Iterator[Solution]:
    """Yield up to `count` solutions, each the optimum among the placements not yet found.

    The last has no plan if no placement is left (infeasible) or if time ran out without one.
    """
    found = [placement_of(point.instance, best)]
    for _ in range(count):
        instance = excluding(point.instance, found)
        solution = solve_plan(point.method, instance, point.parameters, point.seed)
        yield solution
        if solution.plan is None:
            return
        found.append(placement_of(instance, solution.plan))
