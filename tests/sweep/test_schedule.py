import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from edgero_dist.sweep.messages import Failure, Pace, Report
from edgero_dist.sweep.order import RUN
from edgero_dist.sweep.schedule import MAX_BATCH, Schedule


def schedule_of(count, sharing=1, parts=1):
    runs = np.zeros(count, RUN)
    runs["point"] = np.arange(count)
    runs["solve"] = runs["point"] // sharing
    return Schedule(iter(np.array_split(runs, parts)), count, methods=1)


def sizes_when_each_run_takes(schedule, seconds, batch_s=1.0, solve_s=0.0):
    sizes = []
    while not schedule.is_finished:
        for number, runs in list(schedule.batches(4, batch_s)):
            solves = [None, *runs["solve"]]
            times = [seconds + solve_s * (s != before) for before, s in pairwise(solves)]
            schedule.settle(Report(number, times, ended=True))
            sizes.append(len(runs))
    return sizes


@pytest.mark.parametrize(
    ("seconds", "cpus", "count", "size"),
    [(1e-6, 2, 50_000, MAX_BATCH), (0.03, 2, 5000, 67), (0.018, 1000, 10_000, 1112), (5, 2, 50, 1)],
)
def test_batches_start_small_grow_with_the_cluster_and_shrink_at_the_end(
    seconds, cpus, count, size
):
    sizes = sizes_when_each_run_takes(schedule_of(count), seconds, Pace.for_cpus(cpus).batch_s)
    assert (sizes[0], sizes[4]) == (1, size)
    assert sizes[-1] * seconds <= max(Pace.for_cpus(cpus).batch_s / 5, seconds)


def test_runs_that_share_a_solve_stay_in_one_batch():
    sizes = sizes_when_each_run_takes(schedule_of(700, sharing=7), 0.1, solve_s=0.1)
    assert set(sizes) == {7, 14}


@pytest.mark.parametrize(("solve_s", "largest"), [(0.0, 8), (2.0, 168), (60.0, 1000)])
def test_a_long_row_of_runs_is_parted_only_where_solving_again_costs_little(solve_s, largest):
    sizes = sizes_when_each_run_takes(schedule_of(8000, sharing=1000), 0.125, solve_s=solve_s)
    assert sizes[:4] == [1000] * 4  # nothing is timed yet
    assert max(sizes[4:]) == pytest.approx(largest, rel=0.15)


def test_work_in_flight_is_bounded():
    schedule = schedule_of(100)
    assert len(list(schedule.batches(6, 1.0))) == 6
    assert list(schedule.batches(6, 1.0)) == []


@pytest.mark.parametrize("seed", range(20))
def test_each_run_gets_one_outcome_through_losses_handbacks_and_late_reports(seed):
    chance = random.Random(seed)
    schedule, poison = schedule_of(300, sharing=3, parts=4), {17, 200}
    in_flight, failed, deaths = {}, {}, Counter()
    while not schedule.is_finished:
        for number, runs in schedule.batches(chance.randint(1, 5), 1.0):
            in_flight[number] = runs["point"].tolist()
        number = chance.choice(list(in_flight))
        points, finished = in_flight[number], []
        report = Report(number, ended=chance.random() < 0.2, lost_next_job=chance.random() < 0.5)
        for _ in range(chance.randint(1, len(points))):
            if points[0] in poison:
                deaths[points[0]] += 1
                report.loss = Failure("lost", "Gone.")
                break
            finished.append(points.pop(0))
            report.seconds.append(0.02)
        report.ended = report.ended or bool(report.loss) or not points
        settled = schedule.settle(report)
        assert np.delete(settled.runs["point"], list(settled.failures)).tolist() == finished
        for place, point in enumerate(settled.runs["point"].tolist()):
            assert point not in failed
            failed[point] = place in settled.failures
        if report.ended:
            del in_flight[number]
            assert schedule.settle(Report(number, [0.0], ended=True)) is None

    assert failed == {point: point in poison for point in range(300)}
    assert all(2 <= deaths[point] <= 4 for point in poison)


def test_a_run_that_loses_its_worker_once_is_not_failed_for_a_neighbours_losses():
    schedule, kills, failed = schedule_of(3, sharing=3), {0: 100, 1: 1, 2: 0}, []
    while not schedule.is_finished:
        for number, runs in list(schedule.batches(1, 1.0)):
            report = Report(number, [0.1] * len(runs), ended=True)
            if killer := [point for point in runs["point"] if kills[point]][:1]:
                kills[killer[0]] -= 1
                report = Report(number, ended=True, loss=Failure("lost", "Lost."))
            settled = schedule.settle(report)
            failed += [settled.runs["point"][place] for place in settled.failures]
    assert failed == [0]


def test_where_ray_kills_every_worker_for_one_runs_memory_only_that_run_fails():
    schedule, hoarders = schedule_of(60), {5, 6, 7, 40}
    failed = {}
    while batches := list(schedule.batches(8, 1.0)):
        is_short = any(hoarders.intersection(runs["point"]) for _, runs in batches)
        for number, runs in batches:
            loss = Failure("memory", "Killed.") if is_short else None
            seconds = [] if is_short else [0.3] * len(runs)
            settled = schedule.settle(Report(number, seconds, ended=True, loss=loss))
            failed |= {p: n in settled.failures for n, p in enumerate(settled.runs["point"])}
    assert failed == {point: point in hoarders for point in range(60)}
