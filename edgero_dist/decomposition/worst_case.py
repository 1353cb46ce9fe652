"""The exact search for the demand and failures that are worst for a plan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from edgero_dist.kernels.ascent import Adversary
from edgero_dist.kernels.deviations import Deviations
from edgero_dist.kernels.price_search import Goal, PriceSearch, Question
from edgero_dist.kernels.transport import least_delays
from edgero_dist.model.deadline import Deadline, OutOfTimeError
from edgero_dist.model.kkt import WorstCaseModel
from edgero_dist.model.solver import QUICK_MILP
from edgero_dist.problem.arrays import Flags, Floats

EXACT_BOXES = 200
"""A search this short is taken to full precision, whatever gap it was allowed."""
PATIENCE_BOXES = 300_000
MILP_PAIRS = 150
"""After `PATIENCE_BOXES`, a search with no more pairs than this turns to the MILP."""
_EXACT = 1e-11
_CHUNK_PAIRS = 300_000


@dataclass(frozen=True, eq=False)
class Finding:
    """A scenario, its value T − shift·Σλ, and a proven bound on every scenario's value."""

    demand: Floats
    failed: Flags
    value: float
    bound: float


def find_worst(
    delays: Floats,
    shift: float,
    capacity: Floats,
    adversary: Adversary,
    goal: Goal,
    deadline: Deadline,
    enough: float = math.inf,
) -> Finding:
    """Search every largest set of failures. Whatever survives must be able to serve all demand.

    The search stops at a value above `enough`, or at the deadline; the bound may then be inf.
    """
    found = Finding(adversary.centres[0], np.zeros(len(capacity), bool), -math.inf, -math.inf)
    for failed in _failure_sets(capacity, adversary):
        if found.value > enough or (found.value > -math.inf and not deadline.left):
            return replace(found, bound=math.inf)
        alive = (capacity > 0) & ~failed
        usable = delays.compress(alive, axis=1)
        usable[np.isinf(usable).all(axis=1)] = 0.0  # whoever reaches no node has no demand
        question = Question(usable, capacity[alive], found.demand, shift)
        demand, value, bound = _search(question, adversary, found.value, goal, deadline, enough)
        if value <= found.value:
            demand, failed, value = found.demand, found.failed, found.value
        found = Finding(demand, failed, value, max(bound, found.bound))
    return found


def _failure_sets(capacity: Floats, adversary: Adversary) -> Iterator[Flags]:
    """Yield the sets of k open sites, the largest sites first. Fewer failures are never worse."""
    largest = np.argsort(-capacity[: adversary.sites], kind="stable")
    open_sites = largest[capacity[largest] > 0].tolist()
    for down in combinations(open_sites, min(adversary.failures, len(open_sites))):
        failed = np.zeros(len(capacity), bool)
        failed[list(down)] = True
        yield failed


def _search(
    question: Question,
    adversary: Adversary,
    best: float,
    goal: Goal,
    deadline: Deadline,
    enough: float,
) -> tuple[Floats, float, float]:
    """Return a demand, its value and a bound; the demand counts only if it beats `best`."""
    centres, deviations = adversary.centres, adversary.deviations
    if not len(question.capacity):  # then there is no demand either
        return centres[0], 0.0, 0.0
    if deviations.budget == 0:
        return _search_centres(question, centres, deadline)
    demand, bound = centres[0], -math.inf
    for centre in centres:
        around = question._replace(centre=centre)
        found, value, proven = _search_around(around, deviations, best, goal, deadline, enough)
        if value > best:
            demand, best = found, value
        bound = max(bound, proven)
    return demand, best, bound


def _search_centres(
    question: Question, centres: Floats, deadline: Deadline
) -> tuple[Floats, float, float]:
    """Delay is convex in demand, so the worst of a hull is one of its corners."""
    demand, best = centres[0], -math.inf
    for chunk in in_chunks(centres, len(question.capacity)):
        if best > -math.inf and not deadline.left:
            return demand, best, math.inf
        values = _values(question, chunk)
        if values.max() > best:
            demand, best = chunk[values.argmax()], float(values.max())
    return demand, best, best


def in_chunks(demands: Floats, nodes: int) -> Iterator[Floats]:
    """Yield as many rows at a time as a kernel may take between two looks at the clock."""
    size = max(1, _CHUNK_PAIRS // (demands.shape[1] * nodes))
    return (demands[start : start + size] for start in range(0, len(demands), size))


def _search_around(
    question: Question,
    deviations: Deviations,
    best: float,
    goal: Goal,
    deadline: Deadline,
    enough: float,
) -> tuple[Floats, float, float]:
    search = PriceSearch(question, deviations, best)
    boxes, pairs = 0, question.delays.size
    chunk = max(1, min(EXACT_BOXES, _CHUNK_PAIRS // pairs))
    while not search.advance(chunk, goal._replace(gap=_EXACT) if boxes < EXACT_BOXES else goal):
        boxes += chunk
        if search.best > enough or not deadline.left:
            break
        if boxes >= PATIENCE_BOXES and pairs <= MILP_PAIRS:
            demand, value, bound = search_by_milp(question, deviations, goal.gap, deadline)
            if value <= search.best:
                demand, value = search.demand, search.best
            return demand, value, max(min(bound, search.bound), value)
    return search.demand, search.best, search.bound


def search_by_milp(
    question: Question, deviations: Deviations, gap: float, deadline: Deadline
) -> tuple[Floats, float, float]:
    """The search to fall back on. It suffers from size, where the price search does from ties."""
    options = {**QUICK_MILP, "mip_abs_gap": gap / 2}
    try:
        result, demand = WorstCaseModel(question, deviations).solve(deadline, options)
    except OutOfTimeError:
        return question.centre, -math.inf, math.inf
    bound = math.inf if result.bound is None else result.bound
    if demand is None:
        return question.centre, -math.inf, bound
    return demand, float(_values(question, demand[None])[0]), bound


def _values(question: Question, demands: Floats) -> Floats:
    delay = least_delays(question.delays, question.capacity, demands)
    return delay - question.shift * demands.sum(axis=1)
