import numpy as np

from edgero_dist.problem.history_set import history_set


def test_the_set_keeps_the_periods_nearest_the_mean():
    history = np.array([[10.0, 20], [20, 10], [90, 90], [15, 15]])
    uncertainty = history_set(history, 0.75)
    assert uncertainty.centres.tolist() == [[10, 20], [20, 10], [15, 15]]
    assert not uncertainty.deviates
    assert uncertainty.peaks.tolist() == [20, 20]
    assert uncertainty.busiest.sum() == 30  # the two never peak together


def test_more_coverage_only_adds_periods():
    history = np.random.default_rng(0).lognormal(size=(100, 3))
    kept = [set(map(tuple, history_set(history, share).centres)) for share in (1e-9, 0.07, 0.9, 1)]
    assert [len(periods) for periods in kept] == [1, 7, 90, 100]
    assert kept[0] < kept[1] < kept[2] < kept[3]


def test_equal_periods_stay_or_go_together():
    assert len(history_set(np.array([[1.0], [1], [1], [9]]), 0.25).centres) == 3
