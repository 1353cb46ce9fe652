import numpy as np
import pytest

from edgero_dist.decomposition import worst_case
from edgero_dist.kernels.ascent import Adversary
from edgero_dist.kernels.deviations import deviations_of
from edgero_dist.kernels.price_search import Goal, PriceSearch, Question
from edgero_dist.model.deadline import Deadline
from tests import oracles
from tests.instances import random_instance

EXACT = Goal(-1e3, 1e-9, 0.0)
FEATURES = [(), ("skewed",), ("regions", "skewed")]


def question_of(seed, features, **size):
    instance, rng = random_instance(seed, *features, **size), np.random.default_rng(seed)
    uncertainty = instance.uncertainty
    unit = uncertainty.busiest.sum() or 1.0
    shares = rng.dirichlet(np.ones(instance.node_delays.shape[1]))
    capacity, shift = shares * rng.choice([1, 1.05, 1.5]), float(rng.choice([0, 12, 18]))
    question = Question(instance.node_delays, capacity, instance.forecast / unit, shift)
    return question, deviations_of(uncertainty, unit), uncertainty, unit


def by_prices(question, deviations):
    search = PriceSearch(question, deviations, -np.inf)
    assert search.advance(1_000_000, EXACT)
    return search.demand, search.best, search.bound


def by_milp(question, deviations):
    return worst_case.search_by_milp(question, deviations, 1e-9, Deadline(200))


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_both_searches_equal_enumeration(features):
    for seed in range(20):
        question, deviations, uncertainty, unit = question_of(seed, features)

        def value(demand, question=question):
            delay = oracles.least_delay(question.delays, question.capacity, demand)
            return delay - question.shift * demand.sum()

        greatest = max(map(value, oracles.extreme_points(uncertainty) / unit))
        for search in (by_prices, by_milp):
            demand, best, bound = search(question, deviations)
            assert [value(demand), best, bound] == pytest.approx([greatest] * 3, abs=1e-6), seed


@pytest.mark.parametrize("features", FEATURES, ids=str)
def test_the_searches_agree_on_mid_sized_instances(features):
    for seed in range(5):
        question, deviations, _, _ = question_of(seed, features, points=12, sites=4)
        deviations = deviations._replace(budget=4.5)
        question = question._replace(capacity=question.capacity * (1 + deviations.up.sum()))
        assert by_prices(question, deviations)[1:] == pytest.approx(
            by_milp(question, deviations)[1:], abs=1e-6
        )


def hard_question():
    question, deviations, _, _ = question_of(5, ("skewed",), points=14, sites=4)
    room = np.full(len(question.capacity), (1 + deviations.up.sum() / 2) / len(question.capacity))
    return question._replace(capacity=room, shift=0.0), deviations._replace(budget=4.0)


def test_the_bound_holds_at_every_step():
    question, deviations = hard_question()
    _, greatest, _ = by_prices(question, deviations)
    search, steps = PriceSearch(question, deviations, -np.inf), 0
    while not search.advance(1, EXACT):
        steps += 1
        assert search.best - 1e-9 <= greatest <= search.bound + 1e-9
    assert steps > 5


def test_a_long_search_falls_back_on_the_milp(monkeypatch):
    question, deviations = hard_question()
    calls, milp = [], worst_case.search_by_milp
    monkeypatch.setattr(worst_case, "EXACT_BOXES", 1)
    monkeypatch.setattr(worst_case, "PATIENCE_BOXES", 0)
    monkeypatch.setattr(worst_case, "search_by_milp", lambda *a: calls.append(a) or milp(*a))
    adversary = Adversary(question.centre[None], deviations, 4, 0)
    found = worst_case.find_worst(
        question.delays, 0.0, question.capacity, adversary, EXACT, Deadline(200)
    )
    assert calls
    assert [found.value, found.bound] == pytest.approx(
        by_prices(question, deviations)[1:], abs=1e-6
    )
